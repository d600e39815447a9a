"""The stops at a height of their own, the ways to them, and their actions."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from uav_planner.model import Plan, Problem, Request, Waypoint
from uav_planner.model.actions import ACTION_TIME, actions_from
from uav_planner.model.airspace import fence_name, zone_name
from uav_planner.solve.checker.faults import SECONDS, require

_METRES = 0.02
_STEP = 0.25  # m


def check_own_stops(problem: Problem, plan: Plan) -> None:
    """The problem has its structures among its zones."""
    users = {user.id: user for user in problem.requests}
    for stop in plan.waypoints:
        user = users.get(stop.request_id or "")
        if user and user.has_own_stop(problem.vehicle):
            _check_stop(problem, user, stop)
        else:
            require(not (user and stop.in_approach), f"leaves its altitude for {stop.request_id}")
    first = 0
    for in_approach, group in itertools.groupby(plan.waypoints, lambda stop: stop.in_approach):
        count = len(list(group))
        if in_approach:
            require(first > 0, "begins within an approach")
            _check_approach(problem, plan.waypoints[first - 1 : first + count])
        first += count


def _check_approach(problem: Problem, points: Sequence[Waypoint]) -> None:
    """From its base, and back to it."""
    apart = math.dist(_place(points[0]), _place(points[-1]))
    require(apart < _METRES, "does not return to its route")
    stop = points[len(points) // 2]
    for last, point in itertools.pairwise(points):
        _check_leg(problem, last, point, problem.ground(stop.x, stop.y))


def _place(stop: Waypoint) -> tuple[float, float, float]:
    return stop.x, stop.y, stop.z or 0.0


def _check_stop(problem: Problem, user: Request, stop: Waypoint) -> None:
    vehicle, service = problem.vehicle, stop.service
    require(service is not None and not stop.passes, f"does not stop for {user.id}")
    assert service
    height = user.hover_height
    if height is None:
        height = max(
            vehicle.altitude, (user.site_height + vehicle.clearance) * bool(user.site_height)
        )
    place = user.x, user.y, problem.ground(user.x, user.y) + height
    require(math.dist(_place(stop), place) < _METRES, f"is not at its height over {user.id}")
    require(height <= max(vehicle.max_height, vehicle.altitude), "is too far above the ground")
    require(place[2] <= problem.height_limit, "is above the height limit")
    require(service.start >= max(stop.arrival, user.earliest) - SECONDS, f"is early for {user.id}")
    due = min(stop.departure, user.deadline - vehicle.deadline_margin)
    require(service.finish <= due + SECONDS, f"is late for {user.id}")
    needed = user.service_time + user.data_bits / vehicle.rate_at(0.0, height - user.site_height)
    needed += ACTION_TIME if user.actions else 0.0
    require(service.finish - service.start >= needed - SECONDS, f"serves {user.id} too briefly")
    require(service.actions == actions_from(user.actions), f"misstates the actions of {user.id}")


def _check_leg(problem: Problem, last: Waypoint, stop: Waypoint, ground: float) -> None:
    vehicle, (one, other) = problem.vehicle, np.array([_place(last), _place(stop)])
    length, rise = math.dist(one[:2], other[:2]), other[2] - one[2]
    require(min(length, abs(rise)) < _METRES, "approaches a stop along a slope")
    rate = vehicle.climb_speed if rise > 0.0 else vehicle.descent_speed
    least = max(length / vehicle.max_speed, abs(rise) / rate)
    require(stop.arrival - last.departure >= least - SECONDS, "approaches a stop too fast")
    x, y, z = np.linspace(one, other, 2 + int((length + abs(rise)) / _STEP)).T
    points, heights = x + 1j * y, z - ground
    for zone in problem.zones:
        is_level_with = heights < zone.ceiling + vehicle.clearance - _METRES
        is_level_with &= (heights > zone.floor - vehicle.clearance + _METRES) | (not zone.floor)
        gap = zone.distance(points[is_level_with]).min() if is_level_with.any() else math.inf
        require(gap >= vehicle.clearance - _METRES, f"comes too near {zone_name(zone)}")
    for fence in problem.fences:
        is_inside = fence.distance(points).max() <= _METRES - vehicle.clearance
        require(is_inside and heights.max() <= fence.ceiling, f"leaves {fence_name(fence)}")
