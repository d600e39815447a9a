"""The parameters that say where a node is and what flies there."""

import math
from dataclasses import replace
from typing import Any

from rclpy.node import Node

from uav_planner.formats import Scenario, load_vehicle
from uav_planner.formats.files import located
from uav_planner.formats.scenario import read_scenario
from uav_planner.model import InputError, Vehicle
from uav_planner.model.aircraft import no_such_aircraft
from uav_planner.model.frames import Origin
from uav_planner.model.problem import MAX_BATTERIES
from uav_planner.model.request import MAX_SERVICE
from uav_planner.nodes.common.runtime import declare

_OF_THE_VEHICLE = {
    "radio_range": "Metres over the ground within which a user can be served; 0 for overhead.",
    "slant_range": "Metres in a straight line within which a user can be served; 0 for no limit.",
    "serve_in_flight": "Whether a service may run while the vehicle moves.",
    "corner_radius": "The most by which the vehicle cuts a corner, in m.",
    "clearance": "Kept from zones and the fence, in m.",
    "max_flight_time": "From a take-off to its touchdown, in s; 0 for no limit.",
    "recharge_time": "From empty to full on the depot's dock, in s; 0 for no dock.",
}
_ZERO_FOR_NONE = "max_flight_time", "recharge_time"


def declare_pair(node: Node, name: str, description: str) -> tuple[float, float] | None:
    """A parameter of two numbers; None if it is left unset."""
    value: Any = declare(node, name, [math.nan, math.nan], description)
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2:
        raise InputError(f"parameter {name} must be a list of two numbers, not {value!r}")
    if not all(isinstance(part, int | float) for part in value):
        raise InputError(f"parameter {name} must be a list of two numbers, not {value!r}")
    return None if all(map(math.isnan, value)) else (float(value[0]), float(value[1]))


def declare_start(node: Node) -> str | None:
    about = "Replaces the scenario's start_time, from which its times of day are counted."
    return declare(node, "start_time", "", about) or None


def _with_overrides(node: Node, vehicle: Vehicle) -> Vehicle:
    """Each parameter's default is the vehicle's value."""
    changes: dict[str, Any] = {}
    for name, description in _OF_THE_VEHICLE.items():
        own = getattr(vehicle, name)
        value = declare(node, name, 0.0 if own == math.inf else own, description)
        changes[name] = math.inf if name in _ZERO_FOR_NONE and not value else value
    with located("a parameter"):
        return replace(vehicle, **changes)


def declare_scenario(node: Node) -> tuple[Scenario, str]:
    """The scenario with any overrides, not yet `placed`; and the frame's name."""
    path = declare(
        node, "scenario", "", "A scenario file or example, for its vehicle, depot and wind."
    )
    start = declare_start(node)
    name = declare(node, "vehicle", "", "A preset or a file; empty for the scenario's, or quad.")
    depot = declare_pair(
        node, "depot", "[x, y] of the depot, in m; unset for the scenario's, or 0, 0."
    )
    origin = declare_pair(node, "origin", "[latitude, longitude] of x = y = 0, in degrees.")
    frame_id = declare(node, "frame_id", "map", "The frame of all positions: east, north, up.")
    scenario = read_scenario(path, start_time=start) if path else Scenario()
    with located("parameter vehicle"):
        scenario = replace(scenario, vehicle=load_vehicle(name) if name else scenario.vehicle)
    scenario = replace(scenario, vehicle=_with_overrides(node, scenario.vehicle))
    about = "From a touchdown until the next take-off can begin, in s."
    scenario = replace(
        scenario,
        batteries=declare(
            node,
            "batteries",
            scenario.batteries,
            "In all, with the one on board.",
            (1, MAX_BATTERIES),
        ),
        swap_time=declare(node, "swap_time", float(scenario.swap_time), about, (0.0, MAX_SERVICE)),
        separation=declare(
            node, "separation", float(scenario.separation), "Between aircraft, in m.", (0.0, 1e4)
        ),
    )
    with located("parameter origin"):
        scenario = replace(scenario, origin=Origin(*origin) if origin else scenario.origin)
    with located("parameter depot"):
        scenario = replace(scenario, depot=depot or scenario.depot)
        replace(scenario, wind=(0.0, 0.0)).problem()
    return scenario, frame_id


def declare_aircraft(node: Node, scenario: Scenario) -> str:
    """Empty unless the scenario has a fleet."""
    about = "Which of the scenario's aircraft this node is for."
    name = str(declare(node, "aircraft", "", about, any_type=True))
    names = [each.id for each in scenario.aircraft]
    if name and not names:
        raise InputError(f"parameter aircraft is {name!r}, but the scenario lists no aircraft")
    if names and not name:
        raise InputError(
            "the scenario has a fleet: use fleet.launch.py, or set the parameter aircraft to one "
            f"of {', '.join(names)}"
        )
    if names and name not in names:
        raise InputError(f"parameter aircraft: {no_such_aircraft(name, names)}")
    return name


def declare_vehicle(node: Node) -> tuple[Scenario, Scenario, str]:
    """For a mock or a bridge: the scenario as its vehicle has it, the whole, and the frame."""
    whole, frame_id = declare_scenario(node)
    name = declare_aircraft(node, whole)
    return whole.alone(name) if name else whole, whole, frame_id
