# One thing for the payload to do.

std_msgs/Header header
string request_id

# photo, servo, actuator, gripper or heading.
string kind
# The number of the servo's output, or of the actuator.
uint8 channel
# A servo's microseconds, an actuator's -1 to 1, a gripper's 0 to release or 1 to grab,
# or a heading's degrees clockwise from true north.
float64 value
