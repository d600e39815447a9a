# The batteries of a mission, and the sorties that come after the one in the FlightPlan.

std_msgs/Header header
string mission_id

# The number of the battery on board, from 1, and how many there are in all.
uint32 battery
uint32 batteries

# The vehicle is on the ground, and gets no plan to fly until its battery has been changed.
bool awaits_battery
# By when that should be done. Zero unless it awaits one.
builtin_interfaces/Time swap_due

Sortie[] later
