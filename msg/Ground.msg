# The terrain near the depot, for the console. It is not a public interface.

std_msgs/Header header

# The first height is at (west, south). Each row runs east, and the rows run north.
float64 west
float64 south
float64 spacing
uint32 columns
# Metres, with NaN where the terrain has none. Empty if there is no terrain.
float32[] heights
