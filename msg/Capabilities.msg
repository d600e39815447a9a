# What a vehicle can do at a stop.

std_msgs/Header header
# Kinds, as in PayloadAction. A request for any other is refused.
string[] actions
