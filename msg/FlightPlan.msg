# What the vehicle should fly from now on. It replaces every earlier plan.

uint8 OPTIMAL=0     # serves every open request, proven within 0.1 % of the least energy
uint8 FEASIBLE=1    # serves every open request
uint8 PARTIAL=2     # serves some of them
uint8 INFEASIBLE=3  # serves none of them, and only goes home

std_msgs/Header header

# Rises with each plan of a mission.
uint64 id
# Changes when the planner starts afresh. A vehicle then forgets whom it has served.
string mission_id

uint8 status
# Why this plan was made, as a sentence.
string reason

# A vehicle finishes a service that is under way before it changes plan, unless this is set.
bool urgent

# Joules until touchdown, and a bound that no plan can beat (NaN if unknown).
float64 energy
float64 lower_bound

# A vehicle on the ground stays there until this time.
builtin_interfaces/Time takeoff
# The last is the depot. With the depot alone, a vehicle on the ground stays there.
Waypoint[] waypoints
