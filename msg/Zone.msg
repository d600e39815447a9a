# An area: a circle or, if it has an outline, a polygon.

string id

geometry_msgs/Point centre
float64 radius

geometry_msgs/Point[] outline
Ring[] holes

# Heights above the ground, in metres. A ceiling of zero means none.
float64 floor
float64 ceiling
