# A service that the vehicle has completed.

string request_id
builtin_interfaces/Time finished
# The waypoint's position. If the user is over 50 m from there by now, it has not been served.
# Leave it all zero to be taken at your word.
geometry_msgs/Point position
