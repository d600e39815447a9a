# A request with a radio range of its own, in place of the vehicle's.

GroundUserRequest request
# Metres over the ground. With zero, it is served from straight above.
float64 range
