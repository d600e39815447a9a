"""The planner alone, for a vehicle that you connect yourself."""

from uav_planner.nodes import launching


def generate_launch_description():
    return launching.describe(lambda arguments: [launching.planner(arguments, "planner")])
