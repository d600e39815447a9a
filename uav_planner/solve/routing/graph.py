"""The visibility graph: the corners that a shortest path can bend at, and which see each other.

A shortest path only grazes a corner, so a line that would run into its obstacle is never tested.
"""

import numpy as np

from uav_planner.jit import inner_kernel, kernel
from uav_planner.solve.routing.walls import Walls, crosses

NUDGE = 1e-5  # m by which a corner stands off the walls, so that no segment touches one
_ALONG = 20 * NUDGE  # m from the line of a wall, within which a point is on it


def corners_of(rings: list[np.ndarray]) -> np.ndarray:
    """The free space is to the left of each ring. A row has the place, and both walls' headings."""
    found = []
    for ring in rings:
        points = ring @ (1.0, 1j)
        back, on = np.roll(points, 1) - points, np.roll(points, -1) - points
        back, on = back / np.abs(back), on / np.abs(on)
        outwards = 1j * (on - back)
        places = points + NUDGE * outwards / np.maximum(np.abs(outwards), 1e-300)
        found.append(np.column_stack((places, back, on))[(on * back.conj()).imag > 0.0])
    return np.ascontiguousarray(np.vstack(found)).view(float)


@inner_kernel
def _grazes(corners: np.ndarray, corner: int, east: float, north: float) -> bool:
    one = east * corners[corner, 3] - north * corners[corner, 2]
    other = east * corners[corner, 5] - north * corners[corner, 4]
    return one * other >= 0.0 or min(abs(one), abs(other)) < _ALONG


@kernel
def _fill_seen(
    walls: Walls, corners: np.ndarray, x: float, y: float, own: int, seen: np.ndarray
) -> int:
    """From a place, or from the corner `own` to the later ones. Returns how many."""
    count = 0
    for corner in range(own + 1, len(corners)):
        to_x, to_y = corners[corner, 0], corners[corner, 1]
        if own >= 0 and not _grazes(corners, own, to_x - x, to_y - y):
            continue
        if _grazes(corners, corner, to_x - x, to_y - y) and not crosses(walls, x, y, to_x, to_y):
            seen[count] = corner
            count += 1
    return count


class Graph:
    def __init__(self, walls: Walls, corners: np.ndarray) -> None:
        from scipy.sparse import csr_matrix

        self._walls, self.corners = walls, corners
        places, size = corners[:, :2], len(corners)
        starts, seen, lengths = self.sights(places, are_corners=True)
        one_way = csr_matrix((lengths, seen, starts), shape=(size, size))
        self._edges = one_way + one_way.T

    def sights(
        self, places: np.ndarray, *, are_corners: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where each place's rows begin; the corners that they see; and how far those are."""
        scratch = np.empty(len(self.corners), np.int32)
        found = [scratch[:0]]
        for index, (x, y) in enumerate(places.tolist()):
            own = index if are_corners else -1
            count = _fill_seen(self._walls, self.corners, x, y, own, scratch)
            found.append(scratch[:count].copy())
        counts, seen = list(map(len, found)), np.concatenate(found)
        ways = self.corners[seen, :2] - np.repeat(places, counts[1:], axis=0)
        return np.cumsum(counts), seen, np.maximum(np.hypot(*ways.T), 1e-12)

    def trees(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Per place and corner: the shortest distance, and the corner before on that way.

        That is past the last corner where the place itself comes before.
        """
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        edges, (starts, seen, lengths) = self._edges, self.sights(places)
        size = len(self.corners) + len(places)
        rows = np.append(edges.indptr, edges.nnz + starts[1:])
        parts = np.append(edges.data, lengths), np.append(edges.indices, seen), rows
        sources = np.arange(len(self.corners), size)
        graph = csr_matrix(parts, shape=(size, size))
        return dijkstra(graph, indices=sources, return_predecessors=True)
