# A mission as a whole, for the console. It is not a public interface.

std_msgs/Header header
string mission_id

# The ids of a fleet, whose topics are in their namespaces. Empty for one aircraft alone.
string[] aircraft
# "hold", "return_home", or empty.
string command

# Of x = y = 0, in degrees. NaN if there is no origin.
float64 latitude
float64 longitude

# What a clock shows at `clock_zero`, as an ISO 8601 time, with or without a date.
# If it is empty, times are told in seconds from `clock_zero`.
string clock
builtin_interfaces/Time clock_zero

# How many requests have ended in each state, by the number of the state.
uint32[] ended
