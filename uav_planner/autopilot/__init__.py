"""Flying plans on ArduCopter and PX4, over MAVLink. Nothing here imports ROS or reads a clock."""
