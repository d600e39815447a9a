"""The random changes that annealing tries on a path. Every point stays within its user's radius."""

import math

import numpy as np

from uav_planner.jit import inner_kernel, kernel
from uav_planner.solve.annealing.rng import below, uniform
from uav_planner.solve.close_enough.detours import is_corner, settle
from uav_planner.solve.close_enough.world import (
    HOW,
    ON_THE_WAY,
    SITE,
    SPEED,
    STOP,
    THROUGH,
    Users,
    World,
    X,
    Y,
    Z,
)

_DECADES = 2.5  # of step sizes, below the greatest
_CORNER_STEP, _HEIGHT_STEP = 60.0, 20.0  # m
_LONGEST_STRETCH = 12  # rows whose speeds change together


@kernel
def step(random: np.ndarray, greatest: float) -> float:
    """Of either sign, and as often small as large."""
    return greatest * (2.0 * uniform(random) - 1.0) * 10.0 ** (-_DECADES * uniform(random) ** 2)


@kernel
def clipped(users: Users, site: int, x: float, y: float) -> tuple[float, float]:
    east, north = x - users.x[site], y - users.y[site]
    distance = math.sqrt(east * east + north * north)
    if distance <= users.radius[site]:
        return x, y
    share = users.radius[site] / distance
    return users.x[site] + share * east, users.y[site] + share * north


@kernel
def nearest_between(
    x: float, y: float, one: tuple[float, float], other: tuple[float, float]
) -> tuple[float, float]:
    east, north = other[0] - one[0], other[1] - one[1]
    along = ((x - one[0]) * east + (y - one[1]) * north) / max(east * east + north * north, 1e-30)
    along = min(max(along, 0.0), 1.0)
    return one[0] + along * east, one[1] + along * north


@kernel
def point_from(path: np.ndarray, row: int, direction: int) -> int:
    """The nearest row that has a point, from this one on."""
    while path[row, HOW] == ON_THE_WAY:
        row += direction
    return row


@kernel
def _place(world: World, entry: np.ndarray, x: float, y: float) -> None:
    if not is_corner(world, entry):
        x, y = clipped(world.users, int(entry[SITE]), x, y)
    elif entry[HOW] == STOP:
        entry[HOW] = THROUGH
    entry[X], entry[Y] = x, y
    settle(world, entry)


@kernel
def nudge(world: World, path: np.ndarray, row: int, scale: float, random: np.ndarray) -> None:
    """Move the point that the row leads to, or the one before."""
    entry = path[point_from(path, row, 1 if below(random, 2) else -1)]
    reach = _CORNER_STEP if is_corner(world, entry) else world.users.radius[int(entry[SITE])]
    size = abs(step(random, min(reach, scale)))
    if len(world.ground.heights) and entry[SITE] != 0.0:
        entry[Z] += step(random, _HEIGHT_STEP)
    angle = math.tau * uniform(random)
    _place(world, entry, entry[X] + size * math.cos(angle), entry[Y] + size * math.sin(angle))


@inner_kernel
def _level(entry: np.ndarray, last: np.ndarray, next_: np.ndarray) -> None:
    behind = math.hypot(entry[X] - last[X], entry[Y] - last[Y])
    ahead = math.hypot(entry[X] - next_[X], entry[Y] - next_[Y])
    entry[Z] = last[Z] + (next_[Z] - last[Z]) * behind / max(behind + ahead, 1e-30)


@kernel
def serve_anew(world: World, path: np.ndarray, row: int, random: np.ndarray) -> None:
    """Choose again how a user is served, near where the path goes without it.

    A corner is left out, or taken in again.
    """
    users, entry, site = world.users, path[row], int(path[row, SITE])
    if is_corner(world, entry):
        entry[HOW] = THROUGH if entry[HOW] == ON_THE_WAY else ON_THE_WAY
        return
    last, next_ = path[point_from(path, row - 1, -1)], path[point_from(path, row + 1, 1)]
    how = (ON_THE_WAY, ON_THE_WAY, THROUGH, THROUGH, STOP)[below(random, 5)]
    if how == THROUGH and not users.in_flight[site]:
        how = STOP
    if how == ON_THE_WAY and below(random, 2):  # a neighbouring point comes over to help
        helper = last if users.in_flight[site] and below(random, 2) else next_
        x, y = clipped(users, site, helper[X], helper[Y])
        inwards = 0.5 * uniform(random) ** 2
        _place(world, helper, x + inwards * (users.x[site] - x), y + inwards * (users.y[site] - y))
    if entry[HOW] == ON_THE_WAY:
        x, y = users.x[site], users.y[site]
        near = nearest_between(x, y, (last[X], last[Y]), (next_[X], next_[Y]))
        near, inwards = clipped(users, site, near[0], near[1]), 0.5 * uniform(random) ** 2
        _place(world, entry, near[0] + inwards * (x - near[0]), near[1] + inwards * (y - near[1]))
        _level(entry, last, next_)
        entry[SPEED] = next_[SPEED]
    entry[HOW] = how
    settle(world, entry)


@kernel
def change_speeds(world: World, path: np.ndarray, row: int, random: np.ndarray) -> None:
    """Of one segment, or of a stretch. It may instead be given the speed of the one before."""
    physics, first = world.physics, point_from(path, row, 1)
    end = min(first + 1 + (below(random, _LONGEST_STRETCH) if below(random, 2) else 0), len(path))
    change, is_levelled = step(random, 0.5 * physics.max_speed), below(random, 4) == 0
    level = path[point_from(path, first - 1, -1), SPEED]
    for later in range(first, end):
        speed = level if is_levelled else path[later, SPEED] + change
        path[later, SPEED] = min(max(speed, physics.min_speed), physics.max_speed)


@inner_kernel
def _copy_row(source: np.ndarray, target: np.ndarray) -> None:
    for column in range(len(source)):
        target[column] = source[column]


@kernel
def copy_rows(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for row in range(count):
        _copy_row(source[row], target[row])


@kernel
def exchange(world: World, path: np.ndarray, row: int, random: np.ndarray) -> None:
    """Two neighbouring users change places in the order, or one hands its point to the other."""
    one, other, keeps_order = path[row], path[row + 1], below(random, 2)
    first, end = (1, path.shape[1]) if keeps_order else (0, 1)
    if (is_corner(world, one) or is_corner(world, other)) and below(random, 2):
        first, end = 0, path.shape[1]
    for column in range(first, end):
        one[column], other[column] = other[column], one[column]
    _place(world, one, one[X], one[Y])
    _place(world, other, other[X], other[Y])


@kernel
def take_out(path: np.ndarray, count: int, row: int) -> None:
    for later in range(row, count - 1):
        _copy_row(path[later + 1], path[later])


@kernel
def put_in(
    world: World, path: np.ndarray, count: int, site: int, row: int, random: np.ndarray
) -> None:
    for later in range(count, row, -1):
        _copy_row(path[later - 1], path[later])
    path[row, SITE], path[row, HOW] = site, ON_THE_WAY
    serve_anew(world, path, row, random)
