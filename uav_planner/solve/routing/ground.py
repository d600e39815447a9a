"""The terrain for kernels, and the band of heights that may be flown above a segment."""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel, nested_kernel
from uav_planner.model.airspace import MOST_LIFT, Airspace

DISTANCE, LOW, HIGH, TAUT = range(4)  # the columns of the samples along a leg
MOST_SAMPLES = 500_000
SAG = 0.05  # m by which the ground may bulge between two samples
_STRETCH = 500.0  # m, over which a straight line is straight on the grid too


class Ground(NamedTuple):
    heights: np.ndarray  # empty where it is flat
    to_grid: np.ndarray
    depot_elevation: float
    altitude: float
    top: float  # the most height, and the highest z, less the headroom
    highest_z: float
    cut: float


def flat_ground(altitude: float) -> Ground:
    heights, to_grid = np.empty((0, 0), np.float32), np.empty((0, 0))
    return Ground(heights, to_grid, 0.0, altitude, altitude, math.inf, 0.0)


def ground_of(airspace: Airspace) -> Ground:
    if airspace.terrain is None:
        return flat_ground(airspace.altitude)
    return Ground(
        heights=airspace.terrain.heights,
        to_grid=airspace.terrain.to_grid,
        depot_elevation=airspace.depot_elevation,
        altitude=airspace.altitude,
        top=airspace.top - airspace.headroom,
        highest_z=airspace.highest_z - airspace.headroom,
        cut=airspace.cut,
    )


def sample_space(ground: Ground) -> np.ndarray:
    """Only the rows that get used take memory."""
    return np.empty((MOST_SAMPLES if len(ground.heights) else 0, 4))


@inner_kernel
def _on_grid(ground: Ground, axis: int, x: float, y: float) -> float:
    by = ground.to_grid[axis]
    return by[0] + x * (by[1] + by[3] * x + by[4] * y) + y * (by[2] + by[5] * y)


@inner_kernel
def _cell(ground: Ground, across: float, up: float) -> tuple[float, float, float, float]:
    """The z at a cell's first node, its rise along each axis, and its twist."""
    heights, column, row = ground.heights, math.floor(across), math.floor(up)
    if not (0 <= column < heights.shape[1] - 1 and 0 <= row < heights.shape[0] - 1):
        return math.nan, 0.0, 0.0, 0.0
    first = float(heights[row, column])
    along, above = float(heights[row, column + 1]) - first, float(heights[row + 1, column]) - first
    twist = float(heights[row + 1, column + 1]) - first - along - above
    return first - ground.depot_elevation, along, above, twist


@inner_kernel
def _within(cell: tuple[float, float, float, float], across: float, up: float) -> float:
    return cell[0] + across * cell[1] + up * (cell[2] + across * cell[3])


@kernel
def ground_at(ground: Ground, x: float, y: float) -> float:
    """Its z; NaN where that is not known."""
    if not len(ground.heights):
        return 0.0
    across, up = _on_grid(ground, 0, x, y), _on_grid(ground, 1, x, y)
    return _within(_cell(ground, across, up), across % 1.0, up % 1.0)


@nested_kernel
def lift_at(ground: Ground, x: float, y: float) -> float:
    """How much higher than a straight segment a corner must be, since it is cut."""
    cut = ground.cut
    if cut == 0.0:
        return 0.0
    east = 0.5 * (ground_at(ground, x + cut, y) - ground_at(ground, x - cut, y))
    north = 0.5 * (ground_at(ground, x, y + cut) - ground_at(ground, x, y - cut))
    lift = math.sqrt(cut * cut + east * east + north * north)
    return lift if lift < MOST_LIFT * cut else MOST_LIFT * cut


@inner_kernel
def _next_line(first: float, way: float, share: float) -> float:
    """The share of the way at which the next line of the grid is crossed."""
    if way == 0.0:
        return math.inf
    here = first + share * way
    line = math.floor(here + 1e-9) + 1 if way > 0.0 else math.ceil(here - 1e-9) - 1
    return (line - first) / way


@nested_kernel
def add_samples(
    ground: Ground, ends: tuple[float, float, float, float], samples: np.ndarray, count: int
) -> int:
    """Go on from the last of `count` samples, which is at the first end. Returns the new count.

    There is one at each line of the grid, and enough between that none misses a bulge. If they do
    not fit, the count is that of all the rows.
    """
    x, y, east, north = ends[0], ends[1], ends[2] - ends[0], ends[3] - ends[1]
    length, before = math.sqrt(east * east + north * north), samples[count - 1, DISTANCE]
    stretches = math.ceil(length / _STRETCH)
    for stretch in range(stretches):
        near, far = stretch / stretches, (stretch + 1) / stretches
        across = _on_grid(ground, 0, x + near * east, y + near * north)
        up = _on_grid(ground, 1, x + near * east, y + near * north)
        wide = _on_grid(ground, 0, x + far * east, y + far * north) - across
        tall = _on_grid(ground, 1, x + far * east, y + far * north) - up
        share = 0.0
        while share < 1.0:
            end = min(_next_line(across, wide, share), _next_line(up, tall, share))
            end = end if end < 1.0 - 1e-9 else 1.0
            column = math.floor(across + 0.5 * (share + end) * wide)
            row = math.floor(up + 0.5 * (share + end) * tall)
            cell = _cell(ground, column + 0.5, row + 0.5)
            bulge = 0.25 * abs(cell[3] * wide * tall) * (end - share) ** 2
            parts = math.ceil(math.sqrt(bulge / SAG)) if bulge > SAG else 1
            if count + parts >= len(samples):
                return len(samples)
            for part in range(1, parts + 1):
                at = share + (end - share) * part / parts
                z = _within(cell, across + at * wide - column, up + at * tall - row)
                samples[count, DISTANCE] = before + length * (stretch + at) / stretches
                samples[count, LOW] = low = z + ground.altitude
                samples[count, HIGH] = max(min(z + ground.top, ground.highest_z), low)
                count += 1
            share = end
    return count
