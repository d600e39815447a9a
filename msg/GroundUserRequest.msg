# A ground user asks to be served, changes that request, or cancels it.

uint8 SERVE=0
uint8 CANCEL=1

# A zero stamp means "on receipt". An empty frame_id means the planner's frame.
# With frame_id "wgs84", position.x is longitude and position.y is latitude, in degrees.
std_msgs/Header header

# Names the request. An id that is still open is updated.
string id
uint8 action

# Where the user is, in metres. z is not used: the vehicle keeps its cruise altitude.
geometry_msgs/Point position

# Service must have finished this long after the stamp. Zero means no deadline.
builtin_interfaces/Duration timeout
# Service may not start sooner than this after the stamp.
builtin_interfaces/Duration earliest

# Give seconds of hovering, or bits to send over the vehicle's radio, not both.
float64 service_time
float64 data_bits
# The request is refused if the link is slower than this, in bit/s.
float64 min_rate

# A weight, used when not everyone can be served. Zero means 1.
float64 priority 1.0
