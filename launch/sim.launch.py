"""The planner, the mock UAV and the request player."""

from uav_planner.nodes.launchers import launch_files
from uav_planner.sim.pace import planner_timing


def nodes(arguments):
    owns_clock = launch_files.is_true(arguments["use_sim_time"])
    speedup = float(arguments["speedup"]) if owns_clock else 1.0
    return [
        launch_files.planner(arguments, "sim", **planner_timing(speedup)),
        launch_files.node(
            "mock_uav", arguments, publish_clock=owns_clock, speedup=speedup, slow_for_planning=True
        ),
        launch_files.node("request_player", arguments, wait_for_plan=True),
    ]


def generate_launch_description():
    return launch_files.describe(
        nodes,
        use_sim_time=("true", "Whether the mock UAV owns /clock. If not, it flies in real time."),
        scenario=("emergency", "A scenario file or example."),
        speedup=("1.0", "Simulated seconds per second, except while a plan is being made."),
    )
