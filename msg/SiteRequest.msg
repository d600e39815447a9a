# A request with all that can be asked for at its site.

GroundUserRequest request
# As in RangedRequest. Below zero, it is the vehicle's.
float64 range -1.0

# Metres that the site stands above its ground. Every leg clears it, and its antenna is at the top.
float64 site_height
# Serve from straight above, this many metres over the ground. Zero means the usual height.
float64 hover_height

# Such as "photo", "servo 9 1900", "actuator 1 -0.5", "gripper release" or "heading 90".
string[] actions

# The longest gap between two visits. Zero means one visit.
# The visits begin at the request's `earliest`, and end at its `timeout`.
builtin_interfaces/Duration every

# Which aircraft of a fleet is to serve it. Empty means any. A planner of one aircraft does not read this.
string aircraft
