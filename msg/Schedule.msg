# The services of one FlightPlan, and how its waypoints are flown. It is published with every plan.

uint8 STOP=0    # the vehicle comes to rest there
uint8 CORNER=1  # it flies through, and may cut inside by its corner_radius
uint8 MARK=2    # a place on a straight segment, at which a service finishes: do not steer for it

std_msgs/Header header
uint64 plan_id
string mission_id

# Whether the waypoints' heights follow the ground. Fly a straight slope from each to the next.
bool over_terrain
# One for each of the plan's waypoints.
uint8[] waypoint_kinds
# First to last. They never overlap.
PlannedService[] services
