# The vehicle's report on its plan. Each message stands alone, so any may be lost or repeated.

uint8 LANDED=0
uint8 CLIMBING=1
uint8 FLYING=2
uint8 WAITING=3  # over a user, before its earliest time
uint8 SERVING=4
uint8 LANDING=5
uint8 PAUSED=6   # in the air, but not following the plan: a pilot or a failsafe has it

std_msgs/Header header

# The plan being flown. Zero and empty before the first one.
uint64 plan_id
string mission_id

uint8 phase
# The request being flown to or served. Empty on the way home.
string request_id
# Seconds of service still to go, while SERVING.
float64 service_left

# The latest services of this mission, under any plan, oldest first.
FinishedService[] finished
# Joules used in this mission, as the vehicle measures them. NaN if unknown.
float64 energy_used
