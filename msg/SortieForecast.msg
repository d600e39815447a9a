# One flight of a Forecast.

# Among the mission's flights and among its batteries, from 1.
uint32 number
uint32 battery

builtin_interfaces/Time takeoff
builtin_interfaces/Time landing
# The fraction of a full battery that is left on landing. NaN if the battery has no limit.
float64 charge

# Whom it has yet to serve, first to last, and when each will be finished, in seconds on the clock.
string[] request_ids
float64[] finishes

# From the depot and back. Empty for the sortie whose route is in Overview.
float64[] route_x
float64[] route_y
