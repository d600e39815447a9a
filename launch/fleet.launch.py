"""A dispatcher, and for each aircraft a planner with a mock or a bridge."""

from uav_planner.nodes.launchers import fleet, launch_files


def generate_launch_description():
    return launch_files.describe_groups(
        fleet.groups,
        scenario=("fleet", "A scenario file or example that lists aircraft."),
        use_sim_time=("", "Whether to follow /clock; by default only if all are mocks, and here."),
        aircraft=("all", "Those that run on this computer: all, none, or ids with commas between."),
        dispatcher=("true", "Whether the dispatcher runs on this computer."),
        play=("true", "Whether the dispatcher is given the scenario's requests."),
        speedup=("1.0", "Simulated seconds per second, if all are mocks."),
        auto_start=("false", "Arm and take off whenever there is a plan, without a call to start."),
    )
