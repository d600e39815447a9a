"""What the launch files share."""

import os
import re
import secrets
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python import get_package_share_directory, has_resource
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessExit
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from uav_planner.console.access import Access
from uav_planner.console.tiles import checked_map
from uav_planner.formats.airspace import TERRAIN_KEYS
from uav_planner.nodes import LAUNCHED_MISSION, UNNAMED_LAUNCH
from uav_planner.sim.pace import for_a_console

Arguments = Mapping[str, str]

# ArduCopter hovers for whole seconds only, and flies through a waypoint with no hover.
FOR_AN_AUTOPILOT = {"service_step": 1.0, "min_service_time": 1.0}

_BAD_INPUT = 2  # a node's exit status
_COMMON = {
    "namespace": ("", "Namespace of the nodes and their topics."),
    "use_sim_time": ("false", "Whether to follow /clock."),
    "params_file": ("", "A parameter file. Its values win over the launch arguments."),
    "log_level": ("info", "debug, info, warn, error or fatal."),
    "scenario": ("", "A scenario file or example, for its vehicle, depot and wind."),
    "vehicle": ("", "A preset or a file; by default the scenario's, or quad."),
    "zones": ("", "A file of zones to stay out of, beside the scenario's."),
    "fence": ("", "A file with the fence to stay in; by default the scenario's."),
    "terrain": ("", "A file of heights, or a folder of them; by default the scenario's."),
    **{key: ("", f"{meaning.capitalize()}.") for key, meaning in TERRAIN_KEYS.items()},
    "batteries": ("", "How many in all, with the one on board; by default the scenario's."),
    "swap_time": ("", "Seconds from a touchdown until the next take-off can begin."),
    "objective": ("", "energy, or time to land soonest; by default the scenario's."),
    "state_file": ("", "Where the planner saves its mission; by default under ROS_HOME."),
    "report_file": ("", "A CSV file with a row for each request; by default none."),
    "mission_id": ("", "The mission to resume from the state file; by default a new one."),
    "shutdown_on_exit": ("false", "Whether a node that stops also ends an including launch."),
    "web": ("", "[HOST:]PORT at which to serve the browser console; by default none."),
    "map": ("", "For the console: an MBTiles file, or a tile URL with {z}, {x} and {y}."),
    "map_credit": ("", "Shown on that map; by default the file's own, or the URL's host."),
    "rviz": ("false", "Whether to open RViz on the flight."),
}


def describe(
    nodes: Callable[[Arguments], list[Node]], **own: tuple[str | None, str]
) -> LaunchDescription:
    """A launch file with the common arguments, and its own as (default, description)."""
    return describe_groups(lambda arguments: [nodes(arguments)], **own)


def describe_groups(
    groups: Callable[[Arguments], list[list[Node]]], **own: tuple[str | None, str]
) -> LaunchDescription:
    """A node that stops ends only the others of its group. The viewers go with the first."""
    arguments = {**_COMMON, **own}

    def start(context: Any) -> list[Any]:
        values = {name: context.launch_configurations[name] for name in arguments}
        values["pushed_namespace"] = context.launch_configurations.get("ros_namespace", "")
        actions, ours = [], groups(values)
        viewers = [_rviz(values)] if is_true(values["rviz"]) else []
        viewers += [_console(values)] if values["web"] else []
        for nodes in ours:
            handlers = _stopping_together(nodes, viewers, is_true(values["shutdown_on_exit"]))
            actions += [*handlers, *nodes, *viewers]
            viewers = []
        return actions

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


class _Respawned(Node):
    """A node that is started again if it dies."""

    def __init__(self, **options: Any) -> None:
        super().__init__(respawn=True, respawn_delay=0.5, **options)


def _stopping_together(
    nodes: list[Node], viewers: list[Node], ends_launch: bool
) -> list[RegisterEventHandler]:
    """When a node stops for good, so does the rest. A launch that includes ours goes on."""

    def on_exit(event: Any, context: Any) -> list[Any]:
        # Respawning cannot mend a wrong parameter.
        comes_back = isinstance(event.action, _Respawned) and event.returncode != _BAD_INPUT
        if comes_back or context.is_shutdown:
            return []
        if ends_launch:
            return [Shutdown()]
        return [
            EmitEvent(event=ShutdownProcess(process_matcher=matches_action(each)))
            for each in (*nodes, *viewers)
        ]

    return [RegisterEventHandler(OnProcessExit(target_action=n, on_exit=on_exit)) for n in nodes]


def _console(arguments: Arguments) -> Node:
    access = Access.parse(arguments["web"])
    of_the_map = {"map_credit": arguments["map_credit"]} if arguments["map_credit"] else {}
    of_the_map |= {"map": checked_map(arguments["map"])} if arguments["map"] else {}
    arguments = {**arguments, "use_sim_time": "false"}  # it goes by the stamps that it hears
    return node("console", arguments, host=access.host, port=access.port, **of_the_map)


def _rviz(arguments: Arguments) -> Node:
    if not has_resource("packages", "rviz2"):
        raise FileNotFoundError("rviz:=true needs RViz: sudo apt install ros-$ROS_DISTRO-rviz2")
    configuration = Path(get_package_share_directory("uav_planner"), "config", "flight.rviz")
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=arguments["namespace"],
        arguments=["--display-config", str(configuration)],
        parameters=[{"use_sim_time": is_true(arguments["use_sim_time"])}],
    )


def is_true(text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"expected true or false, not {text!r}")
    return text.lower() in ("true", "1")


def number(name: str, text: str, kind: type) -> Any:
    try:
        return kind(text)
    except ValueError:
        whole = "whole " if kind is int else ""
        raise ValueError(f"{name} must be a {whole}number, not {text!r}") from None


def node(executable: str, arguments: Arguments, **parameters: Any) -> Node:
    return Node(**_options(executable, arguments, parameters))


def _options(executable: str, arguments: Arguments, parameters: dict[str, Any]) -> dict[str, Any]:
    parameters |= {"use_sim_time": is_true(arguments["use_sim_time"])}
    parameters |= {name: arguments[name] for name in ("scenario", "vehicle") if arguments[name]}
    for name, kind in (("batteries", int), ("swap_time", float)):
        parameters |= {name: number(name, arguments[name], kind)} if arguments[name] else {}
    # Text is marked as such, or an id like 1e5 would be read as a number.
    typed = {
        k: ParameterValue(v, value_type=str) if isinstance(v, str) else v
        for k, v in parameters.items()
    }
    file = arguments["params_file"]
    if file and not os.path.isfile(file):
        raise FileNotFoundError(f"params_file {file} does not exist")
    return {
        "package": "uav_planner",
        "executable": executable,
        "namespace": arguments["namespace"],
        "parameters": [typed, file] if file else [typed],
        "ros_arguments": ["--log-level", arguments["log_level"]],
        "output": "screen",
    }


def planner(arguments: Arguments, kind: str, **parameters: Any) -> Node:
    return resuming("planner", arguments, kind, **parameters)


def resuming(executable: str, arguments: Arguments, kind: str, **parameters: Any) -> Node:
    """It is respawned with this launch's mission id, so it resumes its own file and no other."""
    home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
    namespace = f"{arguments['pushed_namespace']} {arguments['namespace']}"
    name = re.sub(r"\W+", "-", f"{kind} {os.environ.get('ROS_DOMAIN_ID', '0')} {namespace}")
    default_file = home / "uav_planner" / f"{name.strip('-')}.json"
    parameters["state_file"] = arguments["state_file"] or str(default_file)
    of_its_files = "report_file", "zones", "fence", "terrain", *TERRAIN_KEYS
    parameters |= {key: arguments[key] for key in of_its_files if arguments[key]}
    parameters |= {"objective": arguments["objective"]} if arguments["objective"] else {}
    parameters = for_a_console(parameters) if arguments["web"] else parameters
    return _Respawned(
        additional_env={
            LAUNCHED_MISSION: arguments["mission_id"] or secrets.token_hex(6),
            UNNAMED_LAUNCH: "" if arguments["mission_id"] else "1",
        },
        **_options(executable, arguments, parameters),
    )
