# The payload's word on a service. The planner heeds it if `confirm_services` is set.

std_msgs/Header header
string request_id
bool success
# Why it failed, for the request's status and the report.
string reason
