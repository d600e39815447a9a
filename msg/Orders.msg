# All that the dispatcher wants of one aircraft. Each message stands alone, and replaces the last.

std_msgs/Header header

# The dispatcher's mission, and a number that rises with every change within it.
string mission_id
uint64 serial

# To serve. Their stamps are zero, and their `timeout` and `earliest` are times on the clock.
SiteRequest[] requests
# To give up. An id stays here until the aircraft has said what became of it.
string[] recalled

# Those that came in flight, with the masts, and the ids of those that are open again.
Zone[] zones
string[] withdrawn_zones

# "hold", "return_home", or empty. It is obeyed once for each value of command_serial, so that an
# aircraft can be given a command of its own afterwards.
string command
uint64 command_serial

# There are rounds, so the aircraft may land between their visits.
bool has_rounds
