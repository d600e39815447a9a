"""The planner alone, for a vehicle that you connect yourself."""

from uav_planner.nodes.launchers import launch_files


def generate_launch_description():
    return launch_files.describe(lambda arguments: [launch_files.planner(arguments, "planner")])
