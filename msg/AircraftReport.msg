# What an aircraft's planner tells the dispatcher. Each message stands alone.

std_msgs/Header header

# The Orders that this answers. Empty and zero before the first.
string mission_id
uint64 serial

# For each request of those orders, with the services of it that the payload has failed.
# One that was recalled is CANCELLED only once the vehicle is sure not to serve it.
RequestStatus[] statuses
uint32[] tries

Bands bands

# Whether the planner hears its vehicle.
bool has_contact
# Why it takes no requests now. Empty if it does.
string unavailable

# Where it is, and from when it can turn to something new.
geometry_msgs/Point position
builtin_interfaces/Time ready
geometry_msgs/Vector3 wind

# Of the flight under way. Zero on the ground.
builtin_interfaces/Time took_off
# Of that flight or the next. Zero if none is planned.
builtin_interfaces/Time landing
# The flights that have begun.
uint32 flights

# The joules above the reserve that new requests may use, and the batteries beside the one on board.
float64 usable_energy
uint32 spare_batteries

# The current one first. Only their request_ids are filled in.
Sortie[] sorties
