"""Finds the plan in the mission that a restarted bridge reads from the autopilot."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

from uav_planner.autopilot.mission_items import (
    CHANGE_SPEED,
    FRAME_MISSION,
    LAND,
    PAUSE,
    TAKEOFF,
    WAYPOINT,
    Item,
)
from uav_planner.autopilot.route import NOBODY, Route
from uav_planner.autopilot.telemetry import Telemetry
from uav_planner.model import InputError, Waypoint
from uav_planner.model.flight import Dispatch
from uav_planner.model.plan import points_of

_SAME_PLACE = 3.0  # m; home, and with it the origin, moves a little at each arming
_SAME_HEIGHT = 1.0  # m


def recognise(items: list[Item], dispatch: Dispatch, vehicle: Telemetry) -> Route | None:
    """The route that is being flown or, on the ground, the one most like the plan."""
    try:
        routes = [route for route in _routes_in(items, dispatch, vehicle) if route]
    except InputError:  # it is somewhere else on Earth
        return None
    if vehicle.armed:
        return next((route for route in routes if route.holds(vehicle.current_item)), None)
    planned = set(dispatch.plan.order)
    return max(
        routes,
        key=lambda route: len(planned & {stop.request_id for stop in route.stops}),
        default=None,
    )


def _routes_in(items: list[Item], dispatch: Dispatch, vehicle: Telemetry) -> Iterator[Route | None]:
    offset = vehicle.stack.first_item
    for seq, item in enumerate(items[offset:], offset):
        if item.command == LAND:
            yield _route_of(items[offset : seq + 1], offset, dispatch, vehicle)
            offset = seq + 1


def _route_of(
    items: list[Item], offset: int, dispatch: Dispatch, vehicle: Telemetry
) -> Route | None:
    """None unless the items have our form, the plan's altitude and its depot."""
    origin, plan = vehicle.origin, dispatch.plan
    *users, depot = points_of(plan.waypoints)
    assert origin
    speeds = [at for at, item in enumerate(items) if item.command == CHANGE_SPEED]
    lead_in = speeds[0] if speeds else 0
    parts = (items[first:end] for first, end in itertools.pairwise([*speeds, len(items) - 1]))
    found = (next((item for item in part if item.command == WAYPOINT), None) for part in parts)
    waypoints = list(filter(None, found))
    if not speeds or lead_in > 1 or len(waypoints) < len(speeds):
        return None
    has_approach = any(one[3:5] == other[3:5] for one, other in itertools.pairwise(waypoints))
    level = waypoints[-1:] if dispatch.over_terrain or has_approach else waypoints
    if any(abs(item.altitude - dispatch.altitude) > 0.1 for item in level):
        return None
    *places, home = (origin.to_local(item.lat, item.lon) for item in waypoints)
    if not _is_at(depot, home):
        return None
    stops = []
    # From the end, where the route and the plan agree: a corner may come twice.
    for place, item in reversed(list(zip(places, waypoints, strict=False))):
        there = (stop for stop in reversed(users) if _is_at(stop, place))
        known = next((stop for stop in there if _has_height_of(stop, item, dispatch)), None)
        if known:
            users.remove(known)
        # One that the plan no longer has was served or cancelled.
        unknown = replace(
            depot, x=place[0], y=place[1], z=item.altitude, passes=item.params[0] < 2.0 * PAUSE
        )
        stops.append(known or replace(unknown, request_id=None if unknown.passes else NOBODY))
    first = origin.to_local(items[0].lat, items[0].lon) if lead_in else None
    return Route(
        stops=[*reversed(stops), depot],
        items=[
            item
            if item.command in (WAYPOINT, TAKEOFF, LAND)
            else item._replace(frame=FRAME_MISSION)
            for item in items
        ],
        altitude=dispatch.altitude,
        plan_id=0,  # nothing says that it is still safe
        over_terrain=dispatch.over_terrain,
        climbs_at=first,
        offset=offset,
    )


def _is_at(stop: Waypoint, place: tuple[float, float]) -> bool:
    return math.dist((stop.x, stop.y), place) < _SAME_PLACE


def _has_height_of(stop: Waypoint, item: Item, dispatch: Dispatch) -> bool:
    """An approach has several points over one place."""
    return abs((dispatch.altitude if stop.z is None else stop.z) - item.altitude) < _SAME_HEIGHT
