# One flight, from the depot and back, on one battery.

# That of its battery, from 1.
uint32 number
builtin_interfaces/Time takeoff
builtin_interfaces/Time landing
# Joules.
float64 energy
# Whom it serves, first to last.
string[] request_ids
