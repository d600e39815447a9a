# What the planner knows now, in its own frame, for a display.

std_msgs/Header header
string mission_id
geometry_msgs/Point depot

geometry_msgs/Point position
geometry_msgs/Vector3 velocity
# Seconds. Infinite if no pose has been heard, and the two fields above then mean nothing.
float64 pose_age

# Fractions of a full battery. The charge is NaN if the battery has no limit.
float64 charge
float64 reserve

# The newest plan, and what is left of it, from the next waypoint to the depot.
uint64 plan_id
string plan_reason
float64[] route_x
float64[] route_y

# The open requests, with one element for each in every list.
string[] request_ids
float64[] x
float64[] y
# The metres within which each can be served.
float64[] ranges
