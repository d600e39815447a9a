# Whom the payload talks to, and when.

string request_id
# Where the user is, and within how many metres over the ground it can be served.
# With a range of zero, the vehicle hovers straight above.
geometry_msgs/Point position
float64 range
# Whether the service may run while the vehicle moves.
bool in_flight

# It needs this many seconds in range without a break, or else this many bits.
float64 service_time
float64 data_bits
# It may not start sooner. Zero means at any time.
builtin_interfaces/Time earliest

# Predictions. Begin as soon as the user is in range and the service before has finished.
builtin_interfaces/Time start
builtin_interfaces/Time finish
