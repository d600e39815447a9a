# One request as the mission has it, for the console. It is not a public interface.

# The stamp is when it changed or ended.
std_msgs/Header header
string mission_id
RequestStatus status

# Its stamp is zero, and its `timeout` and `earliest` are times on the clock.
# Of one that has ended there is only the position, which is NaN if it is not known.
SiteRequest site
# The metres within which it can be served.
float64 reach
# The round that it is a visit of, if any.
string round_id

# The finish with which it was first accepted. Zero if it never was.
builtin_interfaces/Time promised
# How often a vehicle has served it, and the aircraft and the sortie that last did.
uint32 tries
string aircraft
uint32 sortie
