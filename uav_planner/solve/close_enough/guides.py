"""From a plan back to its path, for a search to go on from."""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from uav_planner.model import Plan, Waypoint
from uav_planner.model.corners import SHORTEST
from uav_planner.solve.close_enough.detours import corner_rows, numbered
from uav_planner.solve.close_enough.world import (
    HOW,
    ON_THE_WAY,
    SPEED,
    STOP,
    THROUGH,
    Field,
    Guide,
    X,
    Y,
    sites_of,
)

_AT_START = 1.0  # m
_FAR_OWNERS = 3  # users after a corner that may take it, where it would be lost otherwise


def guide_from(field: Field, plan: Plan, numbers: Mapping[str, int]) -> Guide:
    """The plan's path, for those of its users whose sites are in `numbers`.

    Each corner goes to a user beside it who has it in range. In an airspace, the others stay too.
    """
    stops = [stop for stop in plan.waypoints if stop.request_id in numbers or not stop.is_mark]
    names = (stop.request_id for stop in stops if stop.request_id)
    path = field.path([numbers[name] for name in names if name in numbers])
    path[1:-1, HOW], path[-1, SPEED] = ON_THE_WAY, stops[-1].speed
    sites, row, free = sites_of(path), 0, 1  # the rows before `free` can take no corner
    corners, corner_places = [corner_rows(field, np.empty((0, 3)), 0.0)], []
    for stop, following in itertools.pairwise(stops):
        is_served = stop.request_id in numbers
        row += is_served
        if stop.is_mark or not (is_served or stop.passes):
            continue
        owner, place = row, np.array([stop.x, stop.y])
        z = (
            stop.z
            if field.problem.terrain and stop.z is not None
            else field.problem.vehicle.altitude
        )
        if not is_served:
            if stop.arrival < field.start.time or math.dist(place, path[0, X : Y + 1]) < _AT_START:
                continue
            rows = _rows_beside(row, stop, following)
            spare = [] if field.router else range(free, min(row + _FAR_OWNERS + 1, len(path) - 1))
            in_turn = [*rows, *sorted(spare, key=lambda other: abs(other - row - 0.6))]
            owners = [n for n in in_turn if n >= free and _is_in_range(field, sites[n], place)]
            if not owners:
                if field.router:
                    free = max(free, rows[0] + 1)
                    corners.append(corner_rows(field, np.array([[*place, z]]), stop.speed))
                    corner_places.append(free)
                continue
            owner = owners[0]
        elif row > 1 and not stop.passes and (path[row - 1, X : Y + 1] == place).all():
            path[row - 1, HOW] = ON_THE_WAY  # one stop for both
        path[owner, HOW:], free = (
            (THROUGH if stop.passes else STOP, *place, z, stop.speed),
            owner + 1,
        )
    physics = field.world.physics
    path[:, X : Y + 1] = field.clipped(sites, path[:, X : Y + 1])
    path = numbered(field, np.insert(path, corner_places, np.vstack(corners), axis=0))
    path[:, SPEED] = np.clip(path[:, SPEED], physics.min_speed, physics.max_speed)
    delay = max(plan.takeoff - field.start.time, 0.0) if field.start.on_ground else 0.0
    return path, delay


def _rows_beside(row: int, corner: Waypoint, following: Waypoint) -> list[int]:
    """That a corner may come just after. `row` is the last user's whose service ends before it.

    A row's service may end in the segment after its point, but cannot begin long before its own.
    """
    if not (following.is_mark and following.service):
        return [row]
    return [row + 1] if following.service.start < corner.arrival else [row, row + 1]


def _is_in_range(field: Field, site: int, place: np.ndarray) -> bool:
    return bool(math.dist(field.centres[site], place) < field.users.radius[site] + SHORTEST)
