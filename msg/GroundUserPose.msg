# A user with an open request has moved. The rest of the request stands.

# Frames are as in GroundUserRequest.
std_msgs/Header header
string id
geometry_msgs/Point position
