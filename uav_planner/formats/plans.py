"""A plan's waypoints and track as values for JSON, and back."""

import base64
import math
from typing import Any

import numpy as np

from uav_planner.model import InputError, Plan, Service, Status, Waypoint
from uav_planner.model.actions import Action, is_sound
from uav_planner.model.errors import require_number
from uav_planner.model.plan import track_from
from uav_planner.model.request import MAX_COORDINATE, MAX_TIME
from uav_planner.model.trajectory import COLUMNS, TIME, X, Y

_LARGEST = 1e15  # of any number
_LONGEST = 1e7  # m
_FLOATS = "<f8"


def plan_values(plan: Plan) -> dict[str, Any]:
    rows = np.array(plan.track, _FLOATS)
    rows[:, TIME] = np.maximum.accumulate(rows[:, TIME])  # or it would be read as damaged
    return {
        "takeoff": plan.takeoff,
        "waypoints": list(map(_stop_values, plan.waypoints)),
        "track": base64.b64encode(rows.tobytes()).decode(),  # as text, it would be slow to write
    }


def _stop_values(stop: Waypoint) -> dict[str, Any]:
    service = stop.service and {k: v for k, v in vars(stop.service).items() if v not in (None, ())}
    values = vars(stop) | {"service": service, "in_approach": stop.in_approach or None}
    return {key: value for key, value in values.items() if value not in (None, math.inf)}


def plan_from(values: dict[str, Any]) -> Plan:
    """Raises ValueError, LookupError or TypeError for bad values."""
    rows = np.frombuffer(base64.b64decode(values["track"], validate=True), _FLOATS)
    rows, stops = rows.reshape(-1, COLUMNS), tuple(map(_waypoint, values["waypoints"]))
    if not (_is_a_track(rows) and stops and not (stops[-1].request_id or stops[-1].passes)):
        raise InputError("the route is not one that could be flown")
    takeoff, track = _number("takeoff", values["takeoff"]), track_from(rows.tolist())
    return Plan(
        status=Status.FEASIBLE, waypoints=stops, start_time=takeoff, takeoff=takeoff, track=track
    )


def _is_a_track(rows: np.ndarray) -> bool:
    if len(rows) < 2 or not (np.abs(rows) < _LARGEST).all():
        return False
    times, places = rows[:, TIME], rows[:, X] + 1j * rows[:, Y]
    is_in_order = 0.0 <= times[0] <= times[-1] < MAX_TIME and (np.diff(times) > -1e-3).all()
    is_near = np.abs(places).max() < 2.0 * MAX_COORDINATE
    return bool(is_in_order and is_near and np.abs(np.diff(places)).sum() < _LONGEST)


def _number(name: str, value: Any) -> float:
    require_number(f"the route's {name}", value, -_LARGEST, _LARGEST)
    return float(value)


def _typed(values: dict[str, Any], text: str, flags: set[str]) -> dict[str, Any]:
    """All the others are numbers."""
    kinds: dict[str, Any] = {text: str} | dict.fromkeys(flags, bool)
    return {k: kinds[k](v) if k in kinds else _number(k, v) for k, v in dict(values).items()}


def _service(values: dict[str, Any]) -> Service:
    actions = tuple(Action(*each) for each in values.pop("actions", ()))
    if not all(map(is_sound, actions)):
        raise InputError("the route has an action that cannot be done")
    return Service(**_typed(values, "id", {"in_flight"}), actions=actions)


def _waypoint(given: dict[str, Any]) -> Waypoint:
    values = dict(given)
    service = values.pop("service", None)
    service = _service(dict(service)) if service else None
    values = _typed(values, "request_id", {"passes", "is_mark", "swaps", "waits", "in_approach"})
    return Waypoint(**{"request_id": None, "z": 0.0, **values}, service=service)
