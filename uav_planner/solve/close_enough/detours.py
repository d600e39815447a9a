"""Keeps a path within its airspace: tests its segments, and mends those that are blocked."""

import math

import numpy as np

from uav_planner.jit import inner_kernel, kernel, nested_kernel
from uav_planner.model.zone import distance_to_segment
from uav_planner.solve.close_enough.world import (
    HOW,
    ON_THE_WAY,
    SITE,
    SPEED,
    STOP,
    THROUGH,
    Field,
    World,
    X,
    Y,
    Z,
    sites_of,
)
from uav_planner.solve.routing.ground import (
    DISTANCE,
    HIGH,
    LOW,
    SAG,
    add_samples,
    ground_at,
    lift_at,
    sample_space,
)
from uav_planner.solve.routing.paths import AT_GATE
from uav_planner.solve.routing.walls import crosses

_LEEWAY = 2.2 * SAG  # m; the router may use one, and these samples lie between its own


@nested_kernel
def is_corner(world: World, entry: np.ndarray) -> bool:
    """Whether this row of a path belongs to nobody."""
    return entry[SITE] >= len(world.users.x)


@nested_kernel
def _lift(world: World, entry: np.ndarray) -> float:
    is_cut = entry[HOW] != STOP and entry[SITE] != 0.0
    return lift_at(world.ground, entry[X], entry[Y]) if is_cut else 0.0


@nested_kernel
def settle(world: World, entry: np.ndarray) -> None:
    """A stop is at the altitude, for the radio's sake. Any other point is at least that high."""
    if entry[SITE] != 0.0:
        least = ground_at(world.ground, entry[X], entry[Y]) + world.ground.altitude
        entry[Z] = least if entry[HOW] == STOP else max(entry[Z], least + _lift(world, entry))


@inner_kernel
def _is_on(spur: np.ndarray, entry: np.ndarray) -> bool:
    to_anchor = math.hypot(entry[X] - spur[0], entry[Y] - spur[1])
    to_gate = math.hypot(entry[X] - spur[2], entry[Y] - spur[3])
    return to_anchor + to_gate < math.hypot(spur[2] - spur[0], spur[3] - spur[1]) + 1e-9


@inner_kernel
def _is_walled_off(world: World, last: np.ndarray, here: np.ndarray) -> bool:
    """A spur leads through a wall, and nothing else may begin beyond one."""
    spurs, ends = world.users.spurs, 0
    for site in (0, int(last[SITE]), int(here[SITE])):
        if site < len(spurs) and (spurs[site, 0], spurs[site, 1]) != (
            spurs[site, 2],
            spurs[site, 3],
        ):
            spur = spurs[site]
            if _is_on(spur, last) and _is_on(spur, here):
                return False
            for entry in (last, here):
                is_inside = math.hypot(entry[X] - spur[2], entry[Y] - spur[3]) > AT_GATE
                ends += is_inside and _is_on(spur, entry)
    return ends > 0 or crosses(world.walls, last[X], last[Y], here[X], here[Y])


@nested_kernel
def is_blocked(world: World, last: np.ndarray, here: np.ndarray, samples: np.ndarray) -> bool:
    """Whether the segment between two rows of a path may not be flown."""
    if world.walls.size == 0:
        return False
    if _is_walled_off(world, last, here):
        return True
    if not len(samples):
        return False
    samples[0, DISTANCE] = 0.0
    count = add_samples(world.ground, (last[X], last[Y], here[X], here[Y]), samples, 1)
    first, final = last[Z] - _lift(world, last), here[Z] - _lift(world, here)
    for row in range(1, count):
        z = first + (final - first) * samples[row, DISTANCE] / samples[count - 1, DISTANCE]
        if not samples[row, LOW] - _LEEWAY <= z <= samples[row, HIGH] + _LEEWAY:
            return True
    most = ground_at(world.ground, here[X], here[Y]) + world.ground.top
    return here[SITE] != 0.0 and not final <= min(most, world.ground.highest_z) + _LEEWAY


@kernel
def _fill_faults(world: World, points: np.ndarray, samples: np.ndarray, faults: np.ndarray) -> None:
    """Settles the points, and tests the segment that leads to each."""
    for row in range(1, len(points)):
        settle(world, points[row])
        faults[row] = is_blocked(world, points[row - 1], points[row], samples)


@kernel
def _fill_lifts(world: World, points: np.ndarray, lifts: np.ndarray) -> None:
    for row in range(len(points)):
        lifts[row] = _lift(world, points[row])


def without_users(field: Field, path: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """The legs to and from their points are routed anew. The others keep their corners."""
    is_dropped = np.isin(path[:, SITE], sites)
    ends = np.flatnonzero((path[:, SITE] <= field.depot) & (path[:, HOW] != ON_THE_WAY))
    corners = np.flatnonzero(path[:, SITE] > field.depot)
    after = np.searchsorted(ends, corners)
    is_dropped[corners] = is_dropped[ends[after - 1]] | is_dropped[ends[after]]
    return routed(field, path[~is_dropped])


def routed(field: Field, path: np.ndarray) -> np.ndarray:
    """A copy that may be flown. Between two users' points, what is blocked is routed anew."""
    if field.router is None:
        return path.copy()
    path = path[(path[:, SITE] <= field.depot) | (path[:, HOW] != ON_THE_WAY)]
    is_own, has_point = path[:, SITE] <= field.depot, path[:, HOW] != ON_THE_WAY
    ends, rows = np.flatnonzero(is_own & has_point), np.flatnonzero(has_point)
    path[ends, X : Y + 1] = field.allowed(sites_of(path)[ends], path[ends, X : Y + 1])
    ground, lifts = field.world.ground, np.empty(len(ends))
    _fill_lifts(field.world, path[ends], lifts)
    least = field.least_z(path[ends, X : Y + 1])
    most = np.minimum(least - ground.altitude + ground.top, ground.highest_z)
    path[ends[1:], Z] = np.fmin(path[ends, Z], most + lifts)[1:]
    points, faults = path[rows], np.zeros(len(rows), bool)
    _fill_faults(field.world, points, sample_space(ground), faults)
    path[rows] = points
    blocked = np.unique(np.searchsorted(ends, rows[faults]))
    if len(blocked):
        places = path[ends, X : Z + 1] - lifts[:, None] * (0.0, 0.0, 1.0)
        legs, parts, done = field.router.between(places[blocked - 1], places[blocked]), [], 0
        for number, end in enumerate(blocked):
            first, last = ends[end - 1] + 1, ends[end]
            passed = field.without_corners(path[first:last])
            parts += [path[done:first], _along(field, legs.of(number), passed, path[last, SPEED])]
            done = last
        path = np.vstack((*parts, path[done:]))
    return numbered(field, path)


def corner_rows(field: Field, points: np.ndarray, speed: float) -> np.ndarray:
    rows = np.empty((len(points), 6))
    rows[:, SITE], rows[:, HOW], rows[:, SPEED] = field.depot + 1, THROUGH, speed
    rows[:, X : Z + 1] = points
    return rows


def numbered(field: Field, path: np.ndarray) -> np.ndarray:
    """Gives each corner a site of its own."""
    corners = np.flatnonzero(path[:, SITE] > field.depot)
    path[corners, SITE] = field.depot + 1 + np.arange(len(corners))
    return path


def _along(field: Field, leg: np.ndarray, passed: np.ndarray, speed: float) -> np.ndarray:
    """A leg's corners, with each user who is served on the way at the segment nearest to it."""
    line, users = leg[:, :2] @ (1.0, 1j), field.centres[sites_of(passed)] @ (1.0, 1j)
    nearest = distance_to_segment(users[:, None], line[:-1], line[1:]).argmin(axis=1)
    corners = corner_rows(field, leg[1:-1], speed)
    return np.insert(corners, np.maximum.accumulate(nearest), passed, axis=0)
