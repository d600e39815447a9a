# What one aircraft is expected to do from now on, for the console. It is not a public interface.

std_msgs/Header header
string mission_id

# "hold", "return_home", or empty.
string command
bool is_aloft
# The flights that have begun.
uint32 flights

# The one under way, or else the next, comes first.
SortieForecast[] sorties
