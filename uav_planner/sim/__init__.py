"""The simulated vehicle. It is given the time, and shares no hop model with the planner."""
