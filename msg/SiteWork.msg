# What one FlightPlan has the vehicle do at its sites. It is published with every plan.

std_msgs/Header header
uint64 plan_id
string mission_id

# The waypoints, counted from 0, that lead off the route to a service at a height of its own,
# and back. Leave them only by the way that they were entered.
uint32[] approach_waypoints
# Each runs once, at rest, 2 s before its request's service is planned to finish.
PayloadAction[] actions
