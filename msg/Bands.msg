# The heights that keep a fleet apart, as one planner has worked them out.

# Its own aircraft.
string aircraft
# Metres.
float64 separation

# One element for each aircraft, from the lowest up. The heights are above the ground.
string[] ids
float64[] lowest
float64[] highest
geometry_msgs/Point[] depots
