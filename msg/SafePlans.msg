# Which plans may still be flown to their end. It is sent with each plan.
# A vehicle that still has an older one on board must stop before that parts from the newest.

std_msgs/Header header
string mission_id
# The id of the oldest. Those before it may cross a zone, or outlast the battery.
uint64 oldest_id
# The operator has called `hold` or `return_home`. That withdraws any leave to take off.
bool is_commanded
