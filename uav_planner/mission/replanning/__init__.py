"""When to plan again, from where, and what a new plan must keep."""
