"""The random changes that annealing tries on a path. Every point stays within its user's radius."""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel, nested_kernel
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

_SPREAD = 4.6  # step sizes reach down to a hundredth of the greatest
_CORNER_STEP, _HEIGHT_STEP = 60.0, 20.0  # m
_LONGEST_STRETCH = 12  # rows whose speeds change together
# Of every 100 changes, those below each number are of that kind, and the rest move a user.
_NUDGE, _SERVE_ANEW, _SPEEDS, _DELAY, _EXCHANGE = 52, 66, 76, 78, 84


class Draft(NamedTuple):
    path: np.ndarray  # with room for every user
    rest: np.ndarray  # its count of rows, and the delay of its take-off


class Scope(NamedTuple):
    near: np.ndarray  # per site; with no columns, the users and their order are kept
    step: float  # m, the greatest
    longest_delay: float


@nested_kernel
def step(random: np.ndarray, greatest: float) -> float:
    """Of either sign, and as often small as large."""
    return greatest * (2.0 * uniform(random) - 1.0) * math.exp(-_SPREAD * uniform(random) ** 2)


@nested_kernel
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


@nested_kernel
def point_from(path: np.ndarray, row: int, direction: int) -> int:
    """The nearest row that has a point, from this one on."""
    while path[row, HOW] == ON_THE_WAY:
        row += direction
    return row


@nested_kernel
def _place(world: World, entry: np.ndarray, x: float, y: float) -> None:
    if not is_corner(world, entry):
        x, y = clipped(world.users, int(entry[SITE]), x, y)
    elif entry[HOW] == STOP:
        entry[HOW] = THROUGH
    entry[X], entry[Y] = x, y
    settle(world, entry)


@nested_kernel
def nudge(world: World, path: np.ndarray, row: int, scale: float, random: np.ndarray) -> None:
    """Move the point that the row leads to, or the one before."""
    entry = path[point_from(path, row, 1 if below(random, 2) else -1)]
    reach = _CORNER_STEP if is_corner(world, entry) else world.users.radius[int(entry[SITE])]
    size = abs(step(random, min(reach, scale)))
    if len(world.ground.heights) and entry[SITE] != 0.0 and below(random, 3) == 0:
        entry[Z] += step(random, _HEIGHT_STEP)
        size *= below(random, 2)
    east, north = 2.0 * uniform(random) - 1.0, 2.0 * uniform(random) - 1.0
    _place(world, entry, entry[X] + size * east, entry[Y] + size * north)


@inner_kernel
def _level(entry: np.ndarray, last: np.ndarray, next_: np.ndarray) -> None:
    behind = math.hypot(entry[X] - last[X], entry[Y] - last[Y])
    ahead = math.hypot(entry[X] - next_[X], entry[Y] - next_[Y])
    entry[Z] = last[Z] + (next_[Z] - last[Z]) * behind / max(behind + ahead, 1e-30)


@nested_kernel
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


@nested_kernel
def change_speeds(world: World, path: np.ndarray, row: int, random: np.ndarray) -> bool:
    """Of one segment, or of a stretch, perhaps to that of the one before. False if all stay."""
    physics, first = world.physics, point_from(path, row, 1)
    end = min(first + 1 + (below(random, _LONGEST_STRETCH) if below(random, 2) else 0), len(path))
    change, is_levelled = step(random, 0.5 * physics.max_speed), below(random, 4) == 0
    level = path[point_from(path, first - 1, -1), SPEED]
    has_changed = False
    for later in range(first, end):
        speed = level if is_levelled else path[later, SPEED] + change
        speed = min(max(speed, physics.min_speed), physics.max_speed)
        has_changed |= speed != path[later, SPEED]
        path[later, SPEED] = speed
    return has_changed


@inner_kernel
def _copy_row(source: np.ndarray, target: np.ndarray) -> None:
    for column in range(len(source)):
        target[column] = source[column]


@nested_kernel
def copy_rows(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for row in range(count):
        _copy_row(source[row], target[row])


@nested_kernel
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


@nested_kernel
def take_out(path: np.ndarray, count: int, row: int) -> None:
    for later in range(row, count - 1):
        _copy_row(path[later + 1], path[later])


@nested_kernel
def put_in(
    world: World, path: np.ndarray, count: int, site: int, row: int, random: np.ndarray
) -> None:
    for later in range(count, row, -1):
        _copy_row(path[later - 1], path[later])
    path[row, SITE], path[row, HOW] = site, ON_THE_WAY
    serve_anew(world, path, row, random)


@inner_kernel
def _row_of(path: np.ndarray, rows: tuple[int, int], site: int) -> int:
    for row in range(rows[0] - 1, rows[1]):
        if path[row, SITE] == site:
            return row
    return -1


@inner_kernel
def _relocate(
    world: World, trial: Draft, rows: tuple[int, int], row: int, neighbour: int, random: np.ndarray
) -> bool:
    """Move a user to beside a neighbour, or else change who is served."""
    path, count = trial.path, int(trial.rest[0])
    site, there, is_whole = int(path[row, SITE]), _row_of(path, rows, neighbour), rows == (1, count)
    if there >= 0 and row < count - 1:
        take_out(path, rows[1], row)
        if is_whole and below(random, 4) == 0:
            trial.rest[0] -= 1
        else:
            gap = there - (there > row) + below(random, 2)
            put_in(
                world,
                path,
                rows[1] - 1,
                site,
                min(max(gap, rows[0]), rows[1] - 1, count - 2),
                random,
            )
        return True
    if there >= 0 or not is_whole:
        return False
    # The neighbour is left out: it comes in here, perhaps in place of someone.
    put_in(world, path, count, neighbour, min(row + below(random, 2), count - 1), random)
    if world.users.due[neighbour] < math.inf and below(random, 2):
        trial.rest[1] *= uniform(random) ** 2  # it may need an earlier take-off
    if count > 2 and below(random, 2):
        take_out(path, count + 1, 1 + below(random, count - 1))
    else:
        trial.rest[0] += 1
    return True


@nested_kernel
def change(
    world: World, trial: Draft, scope: Scope, rows: tuple[int, int], row: int, random: np.ndarray
) -> bool:
    """At a row that is within a range of rows. False if this one cannot be made."""
    path, near = trial.path[: int(trial.rest[0])], scope.near
    kind = below(random, 100 if near.shape[1] else _DELAY)
    may_exchange = row + 1 < min(rows[1], len(path) - 1)
    if may_exchange and kind >= _SPEEDS and below(random, 2):
        is_beside_corner = is_corner(world, path[row]) or is_corner(world, path[row + 1])
        kind = -1 if is_beside_corner else kind
    if kind < 0 or _DELAY <= kind < _EXCHANGE:
        if may_exchange:
            exchange(world, path, row, random)
        return may_exchange
    if kind < _NUDGE:
        nudge(world, path, row, scope.step, random)
    elif kind < _SERVE_ANEW and row < len(path) - 1:
        serve_anew(world, path, row, random)
    elif kind < _SPEEDS:
        return change_speeds(world, path[: point_from(path, rows[1] - 1, 1) + 1], row, random)
    elif kind < _DELAY:
        if scope.longest_delay == 0.0:
            return False
        delay = trial.rest[1] + step(random, scope.longest_delay)
        trial.rest[1] = min(max(delay, 0.0), scope.longest_delay)
    elif is_corner(world, path[row]):
        return False
    else:
        neighbour = near[int(path[row, SITE]), below(random, 1 + below(random, near.shape[1]))]
        return neighbour >= 0 and _relocate(world, trial, rows, row, neighbour, random)
    return True
