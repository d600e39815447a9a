"""What any vehicle does with a plan, whether it is the mock or an autopilot."""
