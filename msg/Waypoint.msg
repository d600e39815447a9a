# One stop of a FlightPlan. The vehicle comes to rest at each.

# Empty for the depot, where the vehicle lands.
string request_id
# Metres east and north; z is the height above the depot.
geometry_msgs/Point position
# Cruise ground speed of the hop that leads here, in m/s.
float64 speed

# The vehicle hovers until `earliest` (zero: no wait), then for `service_time` seconds.
builtin_interfaces/Time earliest
float64 service_time
# When service must have finished. Zero means no deadline.
builtin_interfaces/Time deadline

# Predictions. At the depot, `departure` is the touchdown.
builtin_interfaces/Time arrival
builtin_interfaces/Time departure
# Joules used from the plan's start until `departure`.
float64 energy
