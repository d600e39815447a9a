"""The planner and the MAVLink bridge."""

from uav_planner.nodes.launchers import launch_files


def nodes(arguments):
    return [
        launch_files.planner(arguments, "autopilot", **launch_files.FOR_AN_AUTOPILOT),
        launch_files.node(
            "mavlink_bridge",
            arguments,
            connection=arguments["connection"],
            system_id=int(arguments["system_id"]),
            auto_start=launch_files.is_true(arguments["auto_start"]),
        ),
    ]


def generate_launch_description():
    return launch_files.describe(
        nodes,
        connection=(None, "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or /dev/NAME,BAUD."),
        system_id=("1", "The vehicle's MAVLink system id."),
        auto_start=("false", "Arm and take off whenever there is a plan, without a call to start."),
    )
