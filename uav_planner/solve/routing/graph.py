"""The visibility graph: the corners that a shortest path can bend at, and which see each other.

A shortest path only grazes a corner, so a line that would run into its obstacle is never tested.
"""

from functools import lru_cache, partial

import numpy as np

from uav_planner.jit import inner_kernel, kernel
from uav_planner.solve.routing.walls import Walls, crosses

NUDGE = 1e-5  # m by which a corner stands off the walls, so that no segment touches one
_ALONG = 20 * NUDGE  # m from the line of a wall, within which a point is on it
_PLACES_KEPT = 4096  # with the corners that they see, since a replan asks for most of them again

Sights = tuple[np.ndarray, np.ndarray, np.ndarray]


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


def _seen_from(walls: Walls, corners: np.ndarray, x: float, y: float, own: int = -1) -> np.ndarray:
    seen = np.empty(len(corners), np.int32)
    return seen[: _fill_seen(walls, corners, x, y, own, seen)].copy()


class Graph:
    def __init__(self, walls: Walls, corners: np.ndarray) -> None:
        from scipy.sparse import csr_matrix

        self.corners = corners
        self._seen_from = lru_cache(_PLACES_KEPT)(partial(_seen_from, walls, corners))
        places, size = corners[:, :2], len(corners)
        later = [
            _seen_from(walls, corners, x, y, own) for own, (x, y) in enumerate(places.tolist())
        ]
        starts, seen, lengths = self._as_rows(places, later)
        one_way = csr_matrix((lengths, seen, starts), shape=(size, size))
        self._edges = one_way + one_way.T

    def sights(self, places: np.ndarray) -> Sights:
        """Where each place's rows begin; the corners that they see; and how far those are."""
        return self._as_rows(places, [self._seen_from(x, y) for x, y in places.tolist()])

    def _as_rows(self, places: np.ndarray, found: list[np.ndarray]) -> Sights:
        found = [np.empty(0, np.int32), *found]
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
