"""What the launch files share."""

import os
import re
import secrets
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

Arguments = Mapping[str, str]

_COMMON = {
    "namespace": ("", "Namespace of the nodes and their topics."),
    "use_sim_time": ("false", "Whether to follow /clock."),
    "params_file": ("", "A parameter file. Its values win over the launch arguments."),
    "log_level": ("info", "debug, info, warn, error or fatal."),
    "scenario": ("", "A scenario file or example, for its vehicle, depot and wind."),
    "vehicle": ("", "A preset or a file; by default the scenario's, or quad."),
    "state_file": ("", "Where the planner saves its mission; by default under ROS_HOME."),
    "mission_id": ("", "The mission to resume from the state file; by default a new one."),
}


def describe(
    nodes: Callable[[Arguments], list[Node]], **own: tuple[str | None, str]
) -> LaunchDescription:
    """A launch file with the common arguments, and its own as (default, description)."""
    arguments = {**_COMMON, **own}

    def start(context: Any) -> list[Node]:
        return nodes({name: context.launch_configurations[name] for name in arguments})

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def is_true(text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"expected true or false, not {text!r}")
    return text.lower() in ("true", "1")


def node(
    executable: str, arguments: Arguments, *, respawn: bool = False, **parameters: Any
) -> Node:
    """Any node that is not respawned ends the launch when it stops."""
    parameters |= {"use_sim_time": is_true(arguments["use_sim_time"])}
    parameters |= {name: arguments[name] for name in ("scenario", "vehicle") if arguments[name]}
    # Text is marked as such, or an id like 1e5 would be read as a number.
    typed = {
        k: ParameterValue(v, value_type=str) if isinstance(v, str) else v
        for k, v in parameters.items()
    }
    file = arguments["params_file"]
    if file and not os.path.isfile(file):
        raise FileNotFoundError(f"params_file {file} does not exist")
    return Node(
        package="uav_planner",
        executable=executable,
        namespace=arguments["namespace"],
        parameters=[typed, file] if file else [typed],
        ros_arguments=["--log-level", arguments["log_level"]],
        output="screen",
        respawn=respawn,
        respawn_delay=0.5,
        on_exit=_stop_on_bad_input if respawn else Shutdown(),
    )


def _stop_on_bad_input(event: Any, _context: Any) -> list[Shutdown]:
    """Respawning cannot mend a wrong parameter."""
    return [Shutdown()] if event.returncode == 2 else []


def planner(arguments: Arguments, kind: str, **parameters: Any) -> Node:
    """It is respawned with this launch's mission id, so it resumes its own file and no other."""
    home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
    name = re.sub(
        r"\W+", "-", f"{kind} {os.environ.get('ROS_DOMAIN_ID', '0')} {arguments['namespace']}"
    )
    return node(
        "planner",
        arguments,
        respawn=True,
        state_file=arguments["state_file"] or str(home / "uav_planner" / f"{name.strip('-')}.json"),
        mission_id=arguments["mission_id"] or secrets.token_hex(6),
        **parameters,
    )
