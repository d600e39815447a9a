"""Cuts a plan short at some moment."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

from uav_planner.model.actions import actions_from
from uav_planner.model.plan import (
    Plan,
    TrackPoint,
    Waypoint,
    as_corner,
    service_at,
)
from uav_planner.model.request import Request
from uav_planner.model.vehicle import Vehicle

ROUNDING = 1e-6  # s
_AT_REST = 1e-3  # m/s


def _speed(point: TrackPoint) -> float:
    return math.hypot(point.east_speed, point.north_speed)


def steady_moments(plan: Plan, soonest: float) -> Iterator[float]:
    """The first of each stretch, and the ends of its services. The last is over the depot."""
    track, services = plan.track, plan.services
    for before, point, after in zip((track[0], *track), track[:-2], track[1:], strict=False):
        time = max(point.time, soonest)
        ends_climb = point.z > before.z and (point.x, point.y) == (before.x, before.y)
        if point.is_steady and time <= after.time + ROUNDING:
            yield time
            yield from (each.finish for each in services if time < each.finish <= after.time)
        elif ends_climb and point.time >= soonest and not _speed(point):
            yield time
    yield max(track[-2].time, soonest)


def top_of_speed(plan: Plan, time: float) -> float:
    """The first moment from then on at which the vehicle is not gathering speed."""
    for point, after in itertools.pairwise(plan.track):
        if point.time <= time < after.time and _speed(after) > _speed(point):
            time = after.time
    return time


def track_until(plan: Plan, time: float) -> tuple[TrackPoint, ...]:
    """It ends with a point at just that time, and has no descent."""
    track = plan.track[:-1]
    count = max(sum(point.time < time - ROUNDING for point in track), 1)
    one, other = track[count - 1], track[min(count, len(track) - 1)]
    share = min(max(time - one.time, 0.0) / max(other.time - one.time, ROUNDING), 1.0)
    values = (old + share * (new - old) for old, new in zip(one[1:-1], other[1:-1], strict=True))
    last = TrackPoint._make((time, *values, False))
    if _speed(last) < _AT_REST:
        last = last._replace(east_speed=0.0, north_speed=0.0)
    # A vehicle may be found a moment before its track begins.
    return *(point for point in track[:count] if point.time <= time), last


def waypoints_until(plan: Plan, time: float) -> Iterator[Waypoint]:
    """A stop whose service is not over by then is still a place that the path goes by."""
    place = None
    for stop in plan.waypoints[:-1]:
        if stop.departure <= time + ROUNDING:
            yield stop
        elif stop.arrival <= time + ROUNDING and (stop.x, stop.y) != place:
            yield as_corner(replace(stop, arrival=time))
        place = stop.x, stop.y


def hover_for(
    user: Request, vehicle: Vehicle, place: tuple[float, float, float], start: float, end: float
) -> Waypoint:
    """The stop for a service that is under way, to put before a plan that does not have it."""
    (x, y, z), reach = place, user.reach(vehicle)
    stop = Waypoint(user.id, x, y, vehicle.max_speed, start, end, earliest=user.earliest, z=z)
    stop = replace(stop, service_time=user.duration(vehicle))
    service = replace(service_at(stop), x=user.x, y=user.y, start=start, range=reach)
    if user.has_own_stop(vehicle):
        actions, is_off_level = (
            actions_from(user.actions),
            user.stop_height(vehicle) != vehicle.altitude,
        )
        service = replace(service, hover_height=user.hover_height, actions=actions)
        return replace(stop, service=service, in_approach=is_off_level)
    service = replace(service, service_time=user.service_time, data_bits=user.data_bits)
    return replace(stop, service=service) if reach else stop
