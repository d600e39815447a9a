"""A first path for an order: the shortest line through its discs, with its idle points left out."""

from dataclasses import replace

import numpy as np

from uav_planner.model import Request
from uav_planner.model.hops import has_inertia, ramp_time
from uav_planner.model.vehicle import without_inertia
from uav_planner.solve.close_enough.points import shortest_points
from uav_planner.solve.close_enough.world import (
    HOW,
    ON_THE_WAY,
    SITE,
    SPEED,
    THROUGH,
    Field,
    Guide,
    X,
    Y,
    Z,
    sites_of,
)
from uav_planner.solve.instance import Instance
from uav_planner.solve.speeds.prices import top_price

_CORNER_SHARE = 0.15  # of a stop's lost time, which a usual corner loses
_CHORD = 1.6  # radii that a usual pass flies in range
_DEPTH = 0.5  # of the way flown in a service, by which a usual pass reaches past the disc's edge
_STRAIGHT = 1e-3  # of a radius; a point that adds less to the path is left out
EXACT, _ROUGH = 1e-7, 1e-3  # of the length


def stop_loss(field: Field) -> float:
    """Seconds that a stop loses beside its hover."""
    physics = field.world.physics
    return ramp_time(physics, physics.max_speed) + physics.settling_time


def radii_of(field: Field) -> np.ndarray:
    """A pass must cut a chord for its service, which leaves a smaller disc for a line to touch."""
    users = field.users
    depth = _DEPTH * field.world.physics.max_speed * field.seconds_overhead() * users.in_flight
    return np.sqrt(np.maximum(users.radius**2 - depth**2, (0.3 * users.radius) ** 2))


def seconds_lost(field: Field) -> np.ndarray:
    """Per site, about what its service adds to a flight at top speed."""
    users, seconds, loss = field.users, field.seconds_overhead(), stop_loss(field)
    beyond_the_chord = np.maximum(
        seconds - _CHORD * users.radius / field.world.physics.max_speed, 0.0
    )
    lost = np.where(users.in_flight, beyond_the_chord + _CORNER_SHARE * loss, seconds + loss)
    lost[[0, -1]] = 0.0
    return lost


def outline(field: Field, users: list[int], tolerance: float = _ROUGH) -> Guide:
    """It may break the rules a little, and knows nothing of zones."""
    path, physics = field.path(users), field.world.physics
    route = sites_of(path)
    work = 2e3 / tolerance**0.5 * min(len(route), 50) ** 0.5
    radii = radii_of(field)[route]
    points = shortest_points(field.centres[route], radii, tolerance=tolerance, most_work=work)
    path[:, X : Y + 1] = field.allowed(route, points)
    path[field.users.in_flight[route], HOW] = THROUGH
    path[1:, Z] = field.least_z(path[1:, X : Y + 1])
    delay = (
        _set_speeds(field, path) if top_price(physics) or field.users.earliest.max() > 0 else 0.0
    )
    if has_inertia(physics) or physics.settling_time:
        _straighten(path, _STRAIGHT * radii.max())
    return path, delay


def _set_speeds(field: Field, path: np.ndarray) -> float:
    """As for a vehicle that loses as much time, but has no inertia. Returns the delay."""
    lost, loss = seconds_lost(field), stop_loss(field)
    stand_ins = []
    for site, (x, y) in zip(
        sites_of(path)[1:-1].tolist(), path[1:-1, X : Y + 1].tolist(), strict=True
    ):
        user = field.requests[site - 1]
        deadline = max(user.deadline - 0.5 * loss, 0.0)  # for the start from rest
        stand_ins.append(Request(user.id, x, y, deadline, lost[site], earliest=user.earliest))
    vehicle = without_inertia(field.problem.vehicle)
    instance = Instance(replace(field.problem.in_open_air(), vehicle=vehicle), stand_ins)
    route = np.arange(len(path))
    if (schedule := instance.schedule(route)) is None:
        return 0.0
    # A limit that only the wind sets must not outlast the heading.
    is_slower = schedule.speeds < instance.at_top_speed(route).speeds
    path[1:, SPEED] = np.where(
        is_slower, np.maximum(schedule.speeds, vehicle.min_speed), vehicle.max_speed
    )
    return schedule.delay


def _straighten(path: np.ndarray, least: float) -> None:
    """Leave out the points that cost a corner or a stop and lead nowhere."""
    last, points = 0, (path[:, X] + 1j * path[:, Y]).tolist()
    for row in range(1, len(path) - 1):
        onward = abs(points[row + 1] - points[row])
        added = abs(points[row] - points[last]) + onward - abs(points[row + 1] - points[last])
        if (added if path[row, HOW] == THROUGH else onward) < least:
            path[row, HOW] = ON_THE_WAY
        else:
            last = row


def with_what_holds(path: np.ndarray, old_paths: list[np.ndarray], depot: int) -> np.ndarray:
    """Where a user has the same neighbours as in an old path, it is served as it was there."""
    stretches = {}
    for old in old_paths:
        rows = np.flatnonzero(old[:, SITE] <= depot).tolist()
        sites = [*sites_of(old)[rows].tolist(), None]
        for index in range(1, len(rows)):
            stretches[tuple(sites[index - 1 : index + 2])] = old[
                rows[index - 1] + 1 : rows[index] + 1
            ]
    sites = [*sites_of(path).tolist(), None]
    parts = (
        stretches.get(tuple(sites[row - 1 : row + 2]), path[row : row + 1])
        for row in range(1, len(path))
    )
    return np.vstack((path[:1], *parts))
