# Which aircraft of a fleet has a request. It is sent before the statuses that this leads to.

std_msgs/Header header
string request_id
# Empty while none has it.
string aircraft
