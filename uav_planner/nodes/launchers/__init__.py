"""Starts the nodes together, under `ros2 launch` or for `uav-planner sim`."""
