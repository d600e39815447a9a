# A service that the vehicle has completed.

string request_id
builtin_interfaces/Time finished
