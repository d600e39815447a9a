"""What the tests share: random problems, a ROS harness and a test autopilot."""
