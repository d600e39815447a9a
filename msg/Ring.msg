# The corners of a polygon, in order. The z is not used.

geometry_msgs/Point[] corners
