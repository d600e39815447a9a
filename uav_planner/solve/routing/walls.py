"""The outline of the free space, filed in a grid, and whether a segment crosses it."""

import math
from typing import Any, NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel

_PADDING = 1e-6  # of a cell's side, so that rounding loses no edge between two cells


class Walls(NamedTuple):
    edges: np.ndarray  # x and y of both ends, cell by cell, so that an edge may come several times
    starts: np.ndarray  # per cell, its first row of `edges`
    west: float
    south: float
    side: float
    size: int  # cells each way; 0 in the open air


def no_walls() -> Walls:
    return Walls(np.empty((0, 4)), np.zeros(1, np.int64), 0.0, 0.0, 1.0, 0)


def walls_of(rings: list[np.ndarray]) -> Walls:
    """Each ring has its corners once."""
    import shapely

    edges = np.vstack([np.hstack((ring, np.roll(ring, -1, axis=0))) for ring in rings])
    west, south = edges[:, :2].min(axis=0) - 1.0
    size = math.ceil(math.sqrt(len(edges)))
    side = (float(np.ptp(edges[:, :2], axis=0).max()) + 2.0) / size
    rows, columns = np.divmod(np.arange(size * size), size)
    x, y, pad = west + side * columns, south + side * rows, _PADDING * side
    boxes = shapely.box(x - pad, y - pad, x + side + pad, y + side + pad)
    lines: Any = shapely.linestrings(edges.reshape(-1, 2, 2))
    cells, members = shapely.STRtree(lines).query(boxes, predicate="intersects")
    starts = np.searchsorted(cells, np.arange(size * size + 1))
    return Walls(edges[members], starts, float(west), float(south), side, size)


@inner_kernel
def _crosses_in(walls: Walls, cell: int, x: float, y: float, east: float, north: float) -> bool:
    edges = walls.edges
    for row in range(walls.starts[cell], walls.starts[cell + 1]):
        one_x, one_y = edges[row, 0] - x, edges[row, 1] - y
        other_x, other_y = edges[row, 2] - x, edges[row, 3] - y
        if (east * one_y > north * one_x) == (east * other_y > north * other_x):
            continue
        at_first = one_x * other_y - one_y * other_x
        at_last = (one_x - east) * (other_y - north) - (one_y - north) * (other_x - east)
        if at_first * at_last <= 0.0:
            return True
    return False


@kernel
def crosses(walls: Walls, x: float, y: float, to_x: float, to_y: float) -> bool:
    """Walks the cells along the segment, so that a wall nearby ends the search early."""
    if walls.size == 0:
        return False
    across, up = (x - walls.west) / walls.side, (y - walls.south) / walls.side
    east, north = to_x - x, to_y - y
    column, row = math.floor(across), math.floor(up)
    # The shares of the segment that a cell takes, and those at which the next lines are reached.
    wide = walls.side / abs(east) if east else math.inf
    tall = walls.side / abs(north) if north else math.inf
    next_column = wide * (column + 1 - across if east >= 0.0 else across - column)
    next_row = tall * (row + 1 - up if north >= 0.0 else up - row)
    while 0 <= column < walls.size and 0 <= row < walls.size:
        if _crosses_in(walls, row * walls.size + column, x, y, east, north):
            return True
        if min(next_column, next_row) > 1.0:
            return False
        if next_column < next_row:
            column, next_column = column + (1 if east > 0.0 else -1), next_column + wide
        else:
            row, next_row = row + (1 if north > 0.0 else -1), next_row + tall
    return True
