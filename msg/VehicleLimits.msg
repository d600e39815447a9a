# What a vehicle knows about itself that the planner must keep to. Repeat it about once a second.

std_msgs/Header header

# Seconds from receiving a plan with another route until the vehicle flies it, or can take off.
float64 change_latency
# Seconds that it then loses in leaving a leg, beyond those of the turn itself.
float64 change_delay
# The autopilot flies no faster than this, in m/s. Zero means no limit.
float64 max_speed

# No stop may be further than fence_radius from fence_centre, in metres. Zero means no fence.
geometry_msgs/Point fence_centre
float64 fence_radius
# It stays inside each of these, and outside each of the zones.
Zone[] fences
Zone[] zones
# The greatest height above the depot, in metres. Zero means no limit.
float64 height_limit

# The most waypoints, without the marks, that it can hold at once. Zero means no limit.
uint32 max_waypoints
# Whether it changes height at its full rate, and does not hold the slope to a waypoint.
bool leaves_slopes
