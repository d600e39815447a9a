"""The ROS 2 nodes, one executable to a file. Nothing outside this package imports ROS."""

import sys
from importlib import import_module

# The variable in which a launch file names its mission. A parameter would lose to the old id in a
# file from `ros2 param dump`, and revive that mission.
LAUNCHED_MISSION = "UAV_PLANNER_MISSION_ID"
UNNAMED_LAUNCH = "UAV_PLANNER_UNNAMED_LAUNCH"  # set if that id ends with the launch


def missing_part() -> str | None:
    """What this installation lacks to run a node, and how to get it."""
    try:
        import_module("rclpy")
    except ImportError as error:
        return (
            f"this needs ROS 2, and rclpy cannot be imported ({error}); source a ROS 2 "
            "installation, or on Linux x86-64 install this package with its `ros` extra"
        )
    try:
        import_module("uav_planner.msg").FlightPlan.__import_type_support__()
    except Exception:  # rosidl has an error class of its own, which may be missing too
        return (
            "the uav_planner messages are not built; with colcon, build it, source "
            "install/setup.bash and leave the source folder; with pip, install a C++ compiler and "
            "then this package again, with no cache"
        )
    return None


# Under `python -m uav_planner.nodes.NAME`, this is the last moment before the node's own imports.
_AS_A_NODE = sys.argv[:1] == ["-m"] and any(word.startswith(__name__) for word in sys.orig_argv)
if _AS_A_NODE and (_missing := missing_part()):
    print(f"error: {_missing}", file=sys.stderr)
    sys.exit(2)
