# What has become of one request.

# Open states
uint8 PENDING=0    # heard, not planned yet
uint8 ACCEPTED=1   # in the current plan
uint8 DEFERRED=2   # does not fit now; tried again until its deadline
uint8 SERVING=3    # the service is under way
# Final states
uint8 SERVED=4
uint8 LATE=5       # served, but finished after its deadline
uint8 EXPIRED=6    # its deadline passed unserved
uint8 CANCELLED=7
uint8 REFUSED=8    # not a valid request

std_msgs/Header header
string id
uint8 state
string reason

# When service should finish, or did. Zero if it is not planned.
builtin_interfaces/Time expected_finish
# Zero means no deadline.
builtin_interfaces/Time deadline
