"""How long the vehicle can go on with the route on board, before that parts from the plan."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from uav_planner.autopilot.route import Route
from uav_planner.autopilot.telemetry import Telemetry
from uav_planner.execution.trail import is_beside
from uav_planner.model import Kind, Vehicle, Waypoint
from uav_planner.model.vehicle import braking_time

IN_TURN = 50.0  # m from a corner; ArduCopter counts it as reached only once the turn is over


class Parting(NamedTuple):
    """The times are until the vehicle would have to brake, so as not to go further."""

    seconds: float
    # Up to there, it can come straight back to the plan along the line that it has flown.
    seconds_on_line: float
    last_stop: Waypoint | None  # of those that the two share


def parting_of(
    route: Route,
    wanted: Sequence[Waypoint],
    vehicle: Telemetry,
    believed: Vehicle,
    hover_left: float | None,
) -> Parting:
    """`hover_left` is for a vehicle that is at rest over the route's present stop."""
    assert vehicle.position
    here = replace(route.stop, x=vehicle.position[0], y=vehicle.position[1])
    first = route.index
    is_turning = route.stop.passes and _distance(here, route.stop) < IN_TURN
    if is_turning and not route.shared(first, wanted):
        first += bool(route.shared(first + 1, wanted))
    count = route.shared(first, wanted)
    if count == len(wanted):
        return Parting(math.inf, math.inf, None)

    def flight_time(one: Waypoint, other: Waypoint) -> float:
        return _distance(one, other) / max(other.speed, vehicle.speed)

    seconds = 0.0
    if route.is_climb(vehicle.current_item):
        seconds = max(route.altitude - vehicle.height, 0.0) / believed.climb_speed
    last_stop = None
    for index in range(first, first + count):
        stop = route.stops[index]
        is_there = index == route.index and hover_left is not None
        seconds += (
            (hover_left or 0.0) if is_there else flight_time(here, stop) + route.hover_at(index)
        )
        last_stop = stop if stop.kind is Kind.STOP else last_stop
        here = stop
    braking = braking_time(believed, vehicle.speed) / 2.0
    branch, onward = wanted[count], route.stops[first + count]
    if not is_beside(branch, here, onward):
        seconds -= 0.0 if here is last_stop else braking
        return Parting(seconds, seconds, last_stop)
    to_branch, to_onward = (flight_time(here, point) - braking for point in (branch, onward))
    return Parting(seconds + to_branch, seconds + to_onward, last_stop)


def _distance(one: Waypoint, other: Waypoint) -> float:
    return math.dist((one.x, one.y), (other.x, other.y))
