"""Builds the legs from one place to others: the way round, with fewer corners, and its heights."""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel, nested_kernel
from uav_planner.solve.routing.ground import (
    DISTANCE,
    Ground,
    add_samples,
    lift_at,
    sample_space,
)
from uav_planner.solve.routing.profile import fill_bends, move_to_corner
from uav_planner.solve.routing.walls import Walls, crosses

# A place's columns. Its gate is the nearest free point, which nearly always is the place itself.
X, Y, Z, GATE_X, GATE_Y = range(5)
AT_GATE = 5e-4  # m
TOO_LONG = -1
LEAST_DETOUR = 2e-6  # of a length, so that the slightest one still shows in single precision
_WORTH = 0.25  # m of detour that it is worth to lengthen a short segment by a metre


class Ways(NamedTuple):
    """The shortest ways from one place, and the corners that each of the others sees."""

    corners: np.ndarray
    distance: np.ndarray  # per corner
    previous: np.ndarray
    starts: np.ndarray  # per place, its first row of the next two
    seen: np.ndarray
    seen_distance: np.ndarray


class Scratch(NamedTuple):
    plan: np.ndarray  # a leg's corners on the map: x, y and the distance along it
    samples: np.ndarray
    rows: np.ndarray
    bends: np.ndarray


def scratch_for(ground: Ground, corners: int) -> Scratch:
    samples = sample_space(ground)
    rows, bends = np.empty(len(samples) + 2, np.int64), np.empty((len(samples) + 2, 2))
    return Scratch(np.empty((corners + 4, 3)), samples, rows, bends)


@nested_kernel
def _add(plan: np.ndarray, count: int, x: float, y: float) -> int:
    plan[count, X], plan[count, Y] = x, y
    return count + 1


@inner_kernel
def _has_gate(place: np.ndarray) -> bool:
    return math.hypot(place[X] - place[GATE_X], place[Y] - place[GATE_Y]) > AT_GATE


@inner_kernel
def _last_corner(ways: Ways, target: int) -> tuple[int, float]:
    """And the length of the way by it."""
    last, least = len(ways.corners), math.inf
    for row in range(ways.starts[target], ways.starts[target + 1]):
        length = ways.distance[ways.seen[row]] + ways.seen_distance[row]
        if length < least:
            last, least = int(ways.seen[row]), length
    return last, least


@inner_kernel
def _joint(plan: np.ndarray, row: int, run: float) -> tuple[float, float, float]:
    """Where the segments on either side of this row's meet, and the gain from going there."""
    x, y = plan[row, X], plan[row, Y]
    in_x, in_y = x - plan[row - 1, X], y - plan[row - 1, Y]
    east, north = plan[row + 1, X] - x, plan[row + 1, Y] - y
    out_x, out_y = plan[row + 2, X] - plan[row + 1, X], plan[row + 2, Y] - plan[row + 1, Y]
    turn = in_x * out_y - in_y * out_x
    first, second = in_x * north - in_y * east, east * out_y - north * out_x
    if first * turn <= 0.0 or second * turn <= 0.0:
        return x, y, 0.0
    on_x, on_y, length = in_x * second / turn, in_y * second / turn, math.hypot(east, north)
    added = math.hypot(on_x, on_y) + math.hypot(east - on_x, north - on_y) - length
    return x + on_x, y + on_y, _WORTH * (run - length) - added


@nested_kernel
def _join_corners(walls: Walls, plan: np.ndarray, count: int, run: float) -> int:
    """A segment shorter than `run` caps the speed, so one wider corner can beat two."""
    limit = math.inf
    while True:
        best, most = -1, 0.0
        for row in range(1, count - 2):
            gain = _joint(plan, row, run)[2]
            if most < gain < limit:
                best, most = row, gain
        if best < 0:
            return count
        x, y, limit = _joint(plan, best, run)
        if crosses(walls, plan[best - 1, X], plan[best - 1, Y], x, y):
            continue
        if crosses(walls, x, y, plan[best + 2, X], plan[best + 2, Y]):
            continue
        plan[best, X], plan[best, Y], count, limit = x, y, count - 1, math.inf
        for row in range(best + 1, count):
            plan[row, X], plan[row, Y] = plan[row + 1, X], plan[row + 1, Y]


@inner_kernel
def _lay_out(
    walls: Walls,
    ways: Ways,
    places: np.ndarray,
    pair: tuple[int, int],
    run: float,
    plan: np.ndarray,
) -> int:
    """On the map, from the second of the pair back to the first. Returns how many points."""
    source, target = places[pair[0]], places[pair[1]]
    count = _add(plan, 0, target[X], target[Y])
    if math.hypot(source[X] - target[X], source[Y] - target[Y]) > AT_GATE:
        if _has_gate(target):
            count = _add(plan, count, target[GATE_X], target[GATE_Y])
        first = count - 1
        if crosses(walls, source[GATE_X], source[GATE_Y], target[GATE_X], target[GATE_Y]):
            corner = _last_corner(ways, pair[1])[0]
            while corner < len(ways.corners):
                count = _add(plan, count, ways.corners[corner, X], ways.corners[corner, Y])
                corner = int(ways.previous[corner])
        count = _add(plan, count, source[GATE_X], source[GATE_Y])
        count = first + _join_corners(walls, plan[first:], count - first, run)
        count -= not _has_gate(source)
    return _add(plan, count, source[X], source[Y])


@nested_kernel
def _emit(ground: Ground, out: np.ndarray, used: int, x: float, y: float, z: float) -> int:
    out[used, X], out[used, Y], out[used, Z] = x, y, z + lift_at(ground, x, y)
    return used + 1


@inner_kernel
def _over_terrain(
    ground: Ground, scratch: Scratch, count: int, ends: tuple[float, float], out: np.ndarray
) -> int:
    """The points between the ends: the plan's corners and the bends, in turn. Returns how many."""
    plan, samples, bends, size = scratch.plan, scratch.samples, scratch.bends, 1
    plan[0, 2] = samples[0, DISTANCE] = 0.0
    for row in range(1, count):
        segment = plan[row - 1, X], plan[row - 1, Y], plan[row, X], plan[row, Y]
        size = add_samples(ground, segment, samples, size)
        if size == len(samples):
            return TOO_LONG
        plan[row, 2] = samples[size - 1, DISTANCE]
    if size == 1:
        return 0
    last = fill_bends(samples[:size], ends, scratch.rows, bends) - 1
    corner = 1
    for bend in range(1, last):
        while corner < count - 2 and plan[corner, 2] + plan[corner + 1, 2] < 2.0 * bends[bend, 0]:
            corner += 1
        if count > 2:
            move_to_corner(samples[:size], bends, bend, plan[corner, 2])
    used, corner, bend = 0, 1, 1
    while corner < count - 1 or bend < last:
        distance = min(plan[corner, 2], bends[bend, 0])
        along = (distance - plan[corner - 1, 2]) / max(plan[corner, 2] - plan[corner - 1, 2], 1e-12)
        x = plan[corner - 1, X] + along * (plan[corner, X] - plan[corner - 1, X])
        y = plan[corner - 1, Y] + along * (plan[corner, Y] - plan[corner - 1, Y])
        along = (distance - bends[bend - 1, 0]) / max(bends[bend, 0] - bends[bend - 1, 0], 1e-12)
        z = bends[bend - 1, 1] + along * (bends[bend, 1] - bends[bend - 1, 1])
        is_corner, is_bend = (
            plan[corner, 2] < distance + AT_GATE,
            bends[bend, 0] < distance + AT_GATE,
        )
        if is_corner and corner < count - 1:
            x, y = plan[corner, X], plan[corner, Y]
        elif is_corner and is_bend:  # what is left is at the end itself
            break
        used = _emit(ground, out, used, x, y, z)
        corner, bend = min(corner + is_corner, count - 1), min(bend + is_bend, last)
    return used


@nested_kernel
def _reverse(rows: np.ndarray) -> None:
    for row in range(len(rows) // 2):
        one, other = rows[row], rows[len(rows) - 1 - row]
        for column in range(3):
            one[column], other[column] = other[column], one[column]


@inner_kernel
def _fill_leg(
    walls: Walls,
    ground: Ground,
    ways: Ways,
    places: np.ndarray,
    pair: tuple[int, int],
    run: float,
    scratch: Scratch,
    out: np.ndarray,
) -> int:
    """From the second of a pair of places to the first. Returns how many points, or TOO_LONG."""
    plan, source, target = scratch.plan, places[pair[0]], places[pair[1]]
    count = _lay_out(walls, ways, places, pair, run, plan)
    between = count - 2
    if len(ground.heights):
        # The bends depend on the direction, and a leg must not depend on which end asked for it.
        is_backwards = (target[X], target[Y]) > (source[X], source[Y])
        ends = (source[Z], target[Z]) if is_backwards else (target[Z], source[Z])
        _reverse(plan[: count * is_backwards])
        between = _over_terrain(ground, scratch, count, ends, out[1:])
        if between == TOO_LONG:
            return TOO_LONG
        _reverse(out[1 : 1 + between * is_backwards])
    else:
        for row in range(1, count - 1):
            _emit(ground, out, row, plan[row, X], plan[row, Y], ground.altitude)
    for column in range(3):
        out[0, column], out[between + 1, column] = target[column], source[column]
    return between + 2


@kernel
def fill_legs(
    walls: Walls,
    ground: Ground,
    ways: Ways,
    places: np.ndarray,
    source: int,
    targets: np.ndarray,
    run: float,
    scratch: Scratch,
    out: np.ndarray,
    counts: np.ndarray,
) -> int:
    """One after another, while `out` surely has room for one more. Returns how many."""
    used = 0
    for index in range(len(targets)):
        if len(out) - used < len(scratch.plan) + len(scratch.bends):
            return index
        pair = source, targets[index]
        counts[index] = _fill_leg(walls, ground, ways, places, pair, run, scratch, out[used:])
        used += max(counts[index], 0)
    return len(targets)


@kernel
def fill_lengths(
    walls: Walls, ways: Ways, places: np.ndarray, source: int, lengths: np.ndarray
) -> None:
    """Between the gates of a place and of each one before it."""
    x, y = places[source, GATE_X], places[source, GATE_Y]
    for target in range(source + 1):
        to_x, to_y = places[target, GATE_X], places[target, GATE_Y]
        length = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
        if crosses(walls, x, y, to_x, to_y):
            way = _last_corner(ways, target)[1]
            length = max(way if way < math.inf else 0.0, (1.0 + LEAST_DETOUR) * length)
        lengths[source, target] = lengths[target, source] = length
