"""Waypoints for a vehicle that does not hold a slope, but changes height at its full rate.

PX4 1.18 does that. On a gentle descent it would be down long before the ground is. So it is kept
level until its own rate takes it to the waypoint, and slowed where a slope is too steep for it.
"""

import math
from dataclasses import replace

import numpy as np

from uav_planner.model.airspace import Airspace
from uav_planner.model.plan import Plan, Waypoint
from uav_planner.model.problem import Problem
from uav_planner.model.vehicle import Vehicle

_LEVEL = 1.0  # m; a smaller change of height is left alone
_NEARLY = 0.95  # of the full rate, from which a slope is flown as it is
_NO_ARC = 1e-12  # m/s^2; zero would blend the legs
_SAMPLES = 50


def resting_at_corners(vehicle: Vehicle) -> Vehicle:
    """The one to plan for. Unless it stops before a change of height, it may miss the corner."""
    return replace(vehicle, corner_acceleration=_NO_ARC)


def with_stairs(problem: Problem, plan: Plan) -> Plan:
    if not problem.terrain:
        return plan
    last, waypoints, marks = _origin(problem, plan), list[Waypoint](), list[Waypoint]()
    for stop in plan.waypoints:
        if stop.is_mark:
            marks.append(stop)
            continue
        if stop.in_approach:  # it has no slopes
            waypoints.append(last := stop)
            continue
        assert problem.airspace
        limit, corners = _keeping_up(problem, last, stop), []
        stop = replace(stop, speed=min(stop.speed, limit))
        if 0.0 < (share := stop.speed / limit) < _NEARLY:
            corners = _steps(problem.airspace, last, stop, share)
        waypoints += [*sorted([*marks, *corners], key=lambda each: each.arrival), stop]
        last, marks = stop, []
    return replace(plan, waypoints=tuple(waypoints))


def _origin(problem: Problem, plan: Plan) -> Waypoint:
    """Where the first segment is entered: after any climb."""
    level = next(point for point in plan.track if point.is_steady)
    time = plan.start_time if problem.initial_state.height is None else level.time
    times, *columns = np.array([(each.time, each.x, each.y, each.z) for each in plan.track]).T
    x, y, z = (float(np.interp(time, times, column)) for column in columns)
    return Waypoint(None, x, y, speed=0.0, arrival=time, departure=time, z=z)


def _shape(one: Waypoint, other: Waypoint) -> tuple[float, float]:
    """The rise, and the length over the ground."""
    return (other.z or 0.0) - (one.z or 0.0), math.dist((one.x, one.y), (other.x, other.y))


def _keeping_up(problem: Problem, one: Waypoint, other: Waypoint) -> float:
    """The ground speed at which the full rate just follows the slope."""
    vehicle, (rise, length) = problem.vehicle, _shape(one, other)
    rate = vehicle.climb_speed if rise > 0.0 else vehicle.descent_speed
    return max(rate * length / abs(rise), vehicle.min_speed) if abs(rise) > _LEVEL else math.inf


def _steps(airspace: Airspace, last: Waypoint, stop: Waypoint, share: float) -> list[Waypoint]:
    """As few as keep it below the most height. `share` of each is flown at the full rate."""
    rise, along = _shape(last, stop)[0], np.linspace(0.0, 1.0, _SAMPLES)
    x, y = last.x + along * (stop.x - last.x), last.y + along * (stop.y - last.y)
    above = (last.z or 0.0) + along * rise - airspace.ground(x, y)
    soonest = above + rise * (np.minimum(along / share, 1.0) - along)
    if rise < 0.0 and soonest.min() >= airspace.altitude - _LEVEL / 2.0:
        return []
    room = airspace.top - above
    least_room = float(np.min(room, initial=math.inf, where=~np.isnan(room)))
    count = max(math.ceil(abs(rise) * (1.0 - share) / max(least_room, _LEVEL)), 1)
    corners = []
    for step in range(count):
        landing = _between(last, stop, step / count)
        corners += [landing] if step else []
        if rise < 0.0:
            corners.append(replace(_between(last, stop, (step + 1.0 - share) / count), z=landing.z))
    return corners


def _between(one: Waypoint, other: Waypoint, share: float) -> Waypoint:
    def blend(first: float | None, second: float | None) -> float:
        return (first or 0.0) + share * ((second or 0.0) - (first or 0.0))

    time = blend(one.departure, other.arrival)
    return Waypoint(
        request_id=None,
        x=blend(one.x, other.x),
        y=blend(one.y, other.y),
        z=blend(one.z, other.z),
        speed=other.speed,
        arrival=time,
        departure=time,
        energy=blend(one.energy, other.energy),
        passes=True,
    )
