"""The route under way as the state file holds it, so that a restarted planner is not blind."""

import base64
import math
from functools import lru_cache
from typing import Any

import numpy as np

from uav_planner.mission.aircraft.progress import RouteProgress
from uav_planner.mission.aircraft.route import Route
from uav_planner.mission.settings import Settings
from uav_planner.model import InputError, Plan, Service, Status, Waypoint
from uav_planner.model.errors import require_number
from uav_planner.model.plan import track_from
from uav_planner.model.request import MAX_COORDINATE, MAX_TIME
from uav_planner.model.trajectory import COLUMNS, TIME, X, Y

_LARGEST = 1e15  # of any number
_LONGEST = 1e7  # m
_FLOATS = "<f8"


def route_values(progress: RouteProgress) -> dict[str, Any]:
    return _values_of(progress.route) | {
        "plan_id": progress.plan_id,
        "time": progress.time,
        "reached": progress.reached,
        "over": sorted(progress.over),
    }


@lru_cache(maxsize=1)
def _values_of(route: Route) -> dict[str, Any]:
    stops = [
        _given(vars(stop) | {"service": stop.service and vars(stop.service)})
        for stop in route.plan.waypoints
    ]
    rows = route.track.columns.T.astype(_FLOATS)
    return {
        "takeoff": route.plan.takeoff,
        "wind": route.wind,
        "waypoints": stops,
        "track": base64.b64encode(rows.tobytes()).decode(),  # as text, it would be slow to write
    }


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value not in (None, math.inf)}


def _number(value: Any, name: str = "a value") -> float:
    require_number(f"{name} of the route", value, -_LARGEST, _LARGEST)
    return float(value)


def _checked(values: dict[str, Any], flags: set[str], text: str) -> dict[str, Any]:
    return {
        key: str(value) if key == text else bool(value) if key in flags else _number(value, key)
        for key, value in values.items()
    }


def _waypoint(values: dict[str, Any]) -> Waypoint:
    values, service = dict(values), None
    if given := values.pop("service", None):
        service = Service(**_checked(dict(given), {"in_flight"}, "id"))
    values = _checked(values, {"passes", "is_mark", "swaps"}, "request_id")
    return Waypoint(**{"request_id": None, "z": 0.0, **values}, service=service)


def progress_from(values: dict[str, Any] | None, settings: Settings) -> RouteProgress | None:
    """Earlier releases saved none. Raises what bad values do."""
    if values is None:
        return None
    rows = np.frombuffer(base64.b64decode(values["track"], validate=True), _FLOATS)
    rows, stops = rows.reshape(-1, COLUMNS), tuple(map(_waypoint, values["waypoints"]))
    places = rows[:, X] + 1j * rows[:, Y]
    if not (
        len(rows) > 1
        and (np.abs(rows) < _LARGEST).all()
        and (np.diff(rows[:, TIME]) > -1e-3).all()
        and np.abs(places).max() < MAX_COORDINATE
        and np.abs(np.diff(places)).sum() < _LONGEST
        and rows[-1, TIME] < MAX_TIME
        and not (stops[-1].request_id or stops[-1].passes)
    ):
        raise InputError("the route is not one that could be flown")
    takeoff, time, reached = (_number(values[key], key) for key in ("takeoff", "time", "reached"))
    track = track_from(rows.tolist())
    plan = Plan(
        status=Status.FEASIBLE, waypoints=stops, start_time=takeoff, takeoff=takeoff, track=track
    )
    east, north = map(_number, values["wind"])
    route = Route.of(plan, settings, (east, north), None)
    progress = RouteProgress(route, int(_number(values["plan_id"])), time)
    progress.reached, progress.over = reached, frozenset(map(str, values["over"]))
    return progress
