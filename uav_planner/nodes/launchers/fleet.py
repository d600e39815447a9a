"""The nodes of `fleet.launch.py`."""

from pathlib import Path

from launch.logging import get_logger
from launch_ros.actions import Node

from uav_planner.formats.scenario import Scenario, read_scenario
from uav_planner.model.aircraft import no_such_aircraft, plain_name
from uav_planner.nodes.launchers import launch_files
from uav_planner.nodes.launchers.launch_files import Arguments, is_true
from uav_planner.sim.pace import dispatcher_timing, planner_timing


def groups(arguments: Arguments) -> list[list[Node]]:
    """The dispatcher's, and one for each aircraft that runs on this computer."""
    scenario = read_scenario(arguments["scenario"])
    if not scenario.aircraft:
        raise ValueError(f"{arguments['scenario']} lists no aircraft; use sim.launch.py for one")
    if is_true(arguments["rviz"]):
        raise ValueError("rviz shows one aircraft; start it in its namespace, or use web")
    names = _chosen(scenario, arguments["aircraft"])
    has_dispatcher = is_true(arguments["dispatcher"])
    if not (names or has_dispatcher):
        raise ValueError("with aircraft:=none and dispatcher:=false, there is nothing to start")
    mocks = [name for name in names if not scenario.setup_of(name).connection]
    is_simulated = has_dispatcher and len(mocks) == len(scenario.aircraft)
    if mocks and any(scenario.setup_of(each.id).connection for each in scenario.aircraft):
        get_logger("uav_planner").warning(
            f"a mock flies for {', '.join(mocks)}, for want of a connection: "
            "what it reports as served is not"
        )
    arguments = {**arguments, "use_sim_time": arguments["use_sim_time"] or str(is_simulated)}
    speedup = None
    if is_simulated and is_true(arguments["use_sim_time"]):
        speedup = launch_files.number("speedup", arguments["speedup"], float)
    found = [_of_aircraft(scenario, name, arguments, speedup) for name in names]
    if has_dispatcher:
        timing = dispatcher_timing(speedup or 1.0)
        found.insert(0, [launch_files.resuming("dispatcher", arguments, "dispatcher", **timing)])
        if is_true(arguments["play"]):
            player = launch_files.node("request_player", arguments, wait_for_plan=is_simulated)
            found[0].append(player)
    return found


def _chosen(scenario: Scenario, text: str) -> list[str]:
    fleet = [each.id for each in scenario.aircraft]
    if text in ("all", "none") and text not in fleet:
        return fleet if text == "all" else []
    names = list(dict.fromkeys(name.strip() for name in text.split(",")))
    for name in names:
        if name not in fleet:
            raise ValueError(no_such_aircraft(name, fleet))
    return names


def _of_aircraft(
    scenario: Scenario, name: str, arguments: Arguments, speedup: float | None
) -> list[Node]:
    """With a `speedup`, the mocks own the clock."""
    own, setup, file = plain_name(name), scenario.setup_of(name), Path(arguments["state_file"])
    above = arguments["namespace"]
    arguments = {
        **arguments,
        "namespace": f"{above.rstrip('/')}/{own}" if above else own,
        "state_file": str(file.with_stem(f"{file.stem}-{own}")) if file.name else "",
        "report_file": "",  # the dispatcher keeps the record
    }
    if setup.connection:
        options = launch_files.FOR_AN_AUTOPILOT
        link = {"connection": setup.connection, "system_id": setup.system_id}
        auto_start = is_true(arguments["auto_start"])
        vehicle = launch_files.node(
            "mavlink_bridge", arguments, aircraft=name, auto_start=auto_start, **link
        )
    else:
        options = planner_timing(speedup or 1.0)
        clock = {"publish_clock": bool(speedup), "speedup": speedup or 1.0}
        vehicle = launch_files.node(
            "mock_uav", arguments, aircraft=name, slow_for_planning=True, **clock
        )
    return [launch_files.planner(arguments, "fleet", aircraft=name, **options), vehicle]
