# Where the vehicle may fly, from every source that the planner has.

std_msgs/Header header
# It stays outside all of these,
Zone[] zones
# and inside each of these.
Zone[] fences
