# Closes an area to the vehicle, or opens it again.

uint8 ADD=0       # or replace the one with this id
uint8 WITHDRAW=1  # only the id is read

# The frame is as for a request: in "wgs84", x is the longitude and y the latitude.
# A message with an older stamp than the last about this id is ignored. Zero means now.
std_msgs/Header header
uint8 action
Zone zone
