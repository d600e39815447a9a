"""How near two aircraft come, whatever their timing. It knows nothing of bands or columns."""

import itertools
from collections.abc import Mapping

import numpy as np

from uav_planner.model import Plan, Problem
from uav_planner.solve.checker.faults import require

_TOLERANCE = 0.05  # m
_AT_ONCE = 2000  # segments, which bounds the memory


def check_separation(
    shares: Mapping[str, Problem], plans: Mapping[str, Plan], separation: float
) -> None:
    if not separation:
        return
    flown = {name: _segments(shares[name], plan) for name, plan in plans.items()}
    for one, other in itertools.combinations(flown, 2):
        nearest = _nearest(flown[one], flown[other], separation)
        fault = f"brings {one!r} and {other!r} within {nearest:.1f} m of each other"
        require(nearest >= separation - _TOLERANCE, fault)


def _segments(problem: Problem, plan: Plan) -> np.ndarray:
    """[segment, end, axis]: from waypoint to waypoint, along the track, and above the depot."""
    lines = []
    for sortie in plan.sorties:
        depot = sortie.waypoints[-1]
        places = [(stop.x, stop.y, stop.z) for stop in (depot, *sortie.waypoints)]
        lines.append([*places, (depot.x, depot.y, 0.0)])
        lines.append([(point.x, point.y, point.z) for point in sortie.track])
    pairs = (np.stack((line[:-1], line[1:]), axis=1) for line in map(np.array, lines) if len(line))
    segments = np.unique(np.concatenate(list(pairs)).round(3), axis=0)
    if problem.terrain:
        segments[:, :, 2] += problem.terrain.height(*problem.depot)
    return segments


def _nearest(ones: np.ndarray, others: np.ndarray, within: float) -> float:
    """Exact if it is less than `within`."""
    import shapely

    low, high = others.min(axis=1), others.max(axis=1)
    tree, nearest = shapely.STRtree(shapely.box(*low.T[:2], *high.T[:2])), within
    for first in range(0, len(ones), _AT_ONCE):
        part = ones[first : first + _AT_ONCE]
        least, most = part.min(axis=1) - within, part.max(axis=1) + within
        rows, columns = tree.query(shapely.box(*least.T[:2], *most.T[:2]))
        is_level = (least[rows, 2] < high[columns, 2]) & (low[columns, 2] < most[rows, 2])
        gaps = _gaps(part[rows[is_level]], others[columns[is_level]])
        nearest = min(nearest, float(gaps.min(initial=within)))
    return nearest


def _gaps(ones: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Between each two segments: the lines' nearest points, each then held to its segment."""
    way, other_way = ones[:, 1] - ones[:, 0], others[:, 1] - others[:, 0]
    offset = ones[:, 0] - others[:, 0]

    def dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", left, right)

    def share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
        return np.clip(part / np.maximum(whole, 1e-12), 0.0, 1.0)

    length, other_length, both = dot(way, way), dot(other_way, other_way), dot(way, other_way)
    along, other_along = dot(way, offset), dot(other_way, offset)
    here = share(both * other_along - other_length * along, length * other_length - both**2)
    there = share(both * here + other_along, other_length)
    here = share(both * there - along, length)
    return np.linalg.norm(offset + here[:, None] * way - there[:, None] * other_way, axis=1)
