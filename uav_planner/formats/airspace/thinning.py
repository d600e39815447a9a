"""A fence with fewer corners, which lies inside the original and still holds a route."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from uav_planner.formats.airspace.outlines import area_of
from uav_planner.model import Zone

_WIGGLE = 0.25  # m; detail below this goes at once, since the rest goes one corner at a time
_LEAST_CORNERS = 4


def thinned(fence: Zone, route: np.ndarray, room: float, corners: int) -> Zone:
    """With about so many corners in its outline and holes together, if the route allows that.

    `route` has rows of x and y. It keeps its `room` from the fence, or as much as it had.
    """
    import shapely
    from shapely.geometry.polygon import orient

    line = shapely.LineString(route)
    inside = area_of(fence).buffer(-_WIGGLE, join_style="mitre").simplify(_WIGGLE)
    area = next((part for part in shapely.get_parts(inside) if part.covers(line)), None)
    if area is None:
        return fence
    kept = line.buffer(0.99 * min(room, area.boundary.distance(line))) | line
    shapely.prepare(kept)
    outline, *holes = (
        np.array(ring.coords)[:-1] @ (1.0, 1j) for ring in shapely.get_rings(orient(area))
    )
    share = max(corners // 2 // max(len(holes), 1), _LEAST_CORNERS)
    holes = [_thinned_ring(hole, kept, share) for hole in holes]
    outline = _thinned_ring(outline, kept, max(corners - sum(map(len, holes)), corners // 2))
    polygon, *others = (_pairs(ring).tolist() for ring in (outline, *holes))
    return Zone(fence.id, polygon=polygon, holes=others, ceiling=fence.ceiling)


def _pairs(points: np.ndarray) -> np.ndarray:
    return np.stack((points.real, points.imag), axis=-1)


def _cross(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return (one.conj() * other).imag


def _thinned_ring(ring: np.ndarray, kept: Any, corners: int) -> np.ndarray:
    """Gives up the smallest triangle of the side that may be flown, its left, again and again."""
    import shapely

    barred: set[bytes] = set()
    while len(ring) > corners:
        for at, triangle, is_edge in _triangles(ring):
            if triangle.tobytes() in barred:
                continue
            rest = np.roll(ring, -at)[1 + is_edge :]
            fewer = np.append(rest, triangle[0]) if is_edge else rest
            is_clear = not kept.intersects(shapely.MultiPoint(_pairs(triangle)).convex_hull)
            if is_clear and shapely.LinearRing(_pairs(fewer)).is_simple:
                ring = fewer
                break
            barred.add(triangle.tobytes())
        else:
            break
    return ring


def _triangles(ring: np.ndarray) -> Iterator[tuple[int, np.ndarray, bool]]:
    """What can be cut off at each corner, the smallest first.

    That is the corner itself, or the edge after it, in whose place its two neighbours meet.
    """
    before, after, beyond = (np.roll(ring, by) for by in (1, -1, -2))
    coming, going = ring - before, beyond - after
    with np.errstate(all="ignore"):
        meeting = ring + coming * _cross(after - ring, going) / _cross(coming, going)
        triangles = np.column_stack(
            (np.append(before, meeting), np.tile(ring, 2), np.tile(after, 2))
        )
        areas = _cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    usable = np.flatnonzero((areas >= 0.0) & np.isfinite(areas))
    for index in usable[np.argsort(areas[usable])].tolist():
        yield index % len(ring), triangles[index], index >= len(ring)
