"""The free space about the depot: a square, less all that must be passed at a margin."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely

from uav_planner.model import InputError, Terrain, Zone
from uav_planner.model.airspace import Airspace, fence_name, zone_name
from uav_planner.model.separation import is_made_by_us
from uav_planner.solve.routing.graph import NUDGE

MAX_CORNERS = 20_000  # of the free space; the graph's work grows with their square
_MAX_GIVEN_CORNERS = 25 * MAX_CORNERS  # before they are thinned out
_LEAST_MARGIN = 1e-3  # m; it closes the gap between two zones that touch
_SPARE = 1.011  # a buffer first smooths its input, by up to 1 % of its width
_MITRE = 1.1  # a sharper corner becomes two
_THINNING = 0.1  # of the margin, by which an outline with many corners may move
_CIRCLE_ERROR, _CIRCLE_SHARE = 0.25, 1e-3  # in metres, or of the radius if that is more
_EXIT_STEP, _MOST_EXITS = 2.0, 20_000  # m between the places that are tried as a way out
_EDGE_STEP = 500.0  # m between the corners of the terrain's outline


class Obstacle(NamedTuple):
    name: str  # to follow "inside", or "outside" if it is a fence
    shape: Any
    radius: float = 0.0  # about the shape, which is then a point
    is_fence: bool = False
    is_solid: bool = False  # a mast or a column, which not even a trapped vehicle may cross

    def gap(self, other: Any) -> float:
        """Metres from the side that is closed; 0 if it reaches there."""
        if not self.is_fence:
            return max(self.shape.distance(other) - self.radius, 0.0)
        if self.radius:
            return max(self.radius - shapely.hausdorff_distance(self.shape, other), 0.0)
        parts = shapely.get_parts(self.shape)
        outlines = [part.boundary if part.area else part for part in parts]
        is_inside = any(part.area and part.covers(other) for part in parts)
        return float(shapely.distance(outlines, other).min()) if is_inside else 0.0


@lru_cache(maxsize=1024)
def _obstacle(zone: Zone, is_fence: bool) -> Obstacle:
    name = fence_name(zone) if is_fence else zone_name(zone)
    if zone.radius:
        return Obstacle(
            name, shapely.Point(zone.x, zone.y), zone.radius, is_fence, is_made_by_us(zone)
        )
    shape = shapely.Polygon(zone.polygon, zone.holes)
    parts = [shape] if shape.is_valid else _untangled(zone, shape.boundary)
    return Obstacle(name, shapely.GeometryCollection(parts), 0.0, is_fence)


def _untangled(zone: Zone, outline: Any) -> list[Any]:
    """The faces inside it, and the lines that bound none. `make_valid` takes seconds on these."""
    lines = shapely.get_parts(shapely.union_all(shapely.get_parts(outline)))
    faces = shapely.get_parts(shapely.polygonize(lines))
    within = shapely.get_coordinates(shapely.point_on_surface(faces)) @ (1.0, 1j)
    faces = faces[zone.distance(within) < 0.0]
    bounding = shapely.STRtree(faces).query(lines, predicate="covered_by")[0]
    return [*faces, *np.delete(lines, bounding)]


def _grown(shape: Any, width: float) -> Any:
    """Or shrunk, by a negative width. It is never short of that width."""
    tolerance = _THINNING * abs(width) if abs(width) > 10 * _LEAST_MARGIN else 0.0
    thinned = shape.simplify(tolerance)
    if shapely.get_num_coordinates(thinned) < 0.7 * shapely.get_num_coordinates(shape):
        shape, width = thinned, width + math.copysign(tolerance, width)
    return shape.buffer(_SPARE * width, cap_style="square", join_style="mitre", mitre_limit=_MITRE)


def _circle(centre: Any, radius: float, *, is_around: bool) -> Any:
    if radius <= 0.0:
        return shapely.Polygon()
    error = max(_CIRCLE_ERROR, _CIRCLE_SHARE * radius)
    sides = 4 * max(math.ceil(math.pi / math.acos(radius / (radius + error)) / 4), 2)
    reach = radius / math.cos(math.pi / sides) if is_around else radius
    angles = np.arange(sides) * math.tau / sides
    return shapely.Polygon(
        centre.coords[0] + reach * np.column_stack((np.cos(angles), np.sin(angles)))
    )


def _less(free: Any, fence: Obstacle, margin: float) -> Any:
    if fence.radius:
        return free & _circle(fence.shape, fence.radius - margin, is_around=False)
    parts = shapely.get_parts(fence.shape)
    free &= shapely.union_all([_grown(part, -margin) for part in parts if part.area])
    return free - shapely.union_all([_grown(part, margin) for part in parts if not part.area])


def _on_map(terrain: Terrain, shape: Any) -> Any:
    dense = shape.segmentize(_EDGE_STEP / terrain.spacing)
    return shapely.transform(dense, terrain.place).simplify(0.0)


def _cells_beside(terrain: Terrain, window: tuple[slice, slice], is_bad: np.ndarray) -> Any:
    """The cells that have such a node."""
    rows, columns = np.nonzero(np.diff(is_bad, axis=1, prepend=False, append=False))
    if len(rows) > _MAX_GIVEN_CORNERS // 10:
        raise InputError("the terrain has too many holes or peaks to plan round; fill them in")
    rows, columns = rows[::2] + window[0].start, columns + window[1].start
    boxes = shapely.box(columns[::2] - 1, rows - 1, columns[1::2], rows + 1)
    return _on_map(terrain, shapely.union_all(boxes))


def _of_terrain(airspace: Airspace, terrain: Terrain, half_side: float) -> list[Obstacle]:
    rows, columns = terrain.heights.shape
    outline = _on_map(terrain, shapely.box(0, 0, columns - 1, rows - 1))
    found = [Obstacle("the terrain data", outline, is_fence=True)]
    window = terrain.window(*airspace.depot, half_side + airspace.margin)
    heights = terrain.heights[window]
    too_high = heights > airspace.depot_elevation + airspace.highest_ground
    limit = f"the ground that is too high for the height limit of {airspace.highest_z:g} m"
    for name, is_bad in (("a hole in the terrain data", np.isnan(heights)), (limit, too_high)):
        if is_bad.any():
            found.append(Obstacle(name, _cells_beside(terrain, window, is_bad)))
    return found


class Space:
    """The part of it that the depot is in."""

    def __init__(self, airspace: Airspace, half_side: float) -> None:
        self._airspace, (x, y) = airspace, airspace.depot
        self._square = shapely.box(x - half_side, y - half_side, x + half_side, y + half_side)
        zones = airspace.zones_near(complex(x, y) + half_side * np.array([-1 - 1j, 1 + 1j]))
        _limit_corners(sum(len(zone.polygon) or 8 for zone in zones), _MAX_GIVEN_CORNERS, half_side)
        _limit_corners(3 * len(zones), MAX_CORNERS, half_side)
        self._obstacles = [_obstacle(zone, is_fence=False) for zone in zones]
        self._obstacles += [_obstacle(fence, is_fence=True) for fence in airspace.fences]
        if airspace.terrain:
            self._obstacles += _of_terrain(airspace, airspace.terrain, half_side)
        self._margin = max(airspace.margin, _LEAST_MARGIN)
        self._parts = shapely.get_parts(self._free(half_side))
        depot = shapely.Point(x, y)
        self.free: Any = min(self._parts, key=depot.distance, default=shapely.Polygon())
        # Gates are in this one, so that they are clear of the walls.
        self._inner = self.free.buffer(-10 * NUDGE, join_style="mitre")
        if self._inner.is_empty:
            raise InputError(
                f"the fence and the zones leave no room at a margin of {self._margin:g} m"
            )
        shapely.prepare(self.free)
        self._way_out = lru_cache(maxsize=256)(self._nearest_way_out)
        if fault := self.fault(x, y):
            raise InputError(f"the depot {fault.removeprefix('it ')}")

    def _free(self, half_side: float) -> Any:
        free: Any = self._square
        margin, closed = self._margin, []
        for obstacle in self._obstacles:
            if obstacle.is_fence:
                free = _less(free, obstacle, margin)
            elif obstacle.radius:
                closed.append(_circle(obstacle.shape, obstacle.radius + margin, is_around=True))
            else:
                closed += [_grown(part, margin) for part in shapely.get_parts(obstacle.shape)]
        _limit_corners(int(shapely.get_num_coordinates(closed).sum()), 2 * MAX_CORNERS, half_side)
        free -= shapely.union_all(closed)
        _limit_corners(int(shapely.get_num_coordinates(free)), MAX_CORNERS, half_side)
        return free

    def rings(self) -> list[np.ndarray]:
        """Each with the free space to its left."""
        free = shapely.geometry.polygon.orient(self.free.simplify(0.0))
        return [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(free)]

    def is_free(self, points: np.ndarray) -> np.ndarray:
        return shapely.contains_xy(self.free, points[:, 0], points[:, 1])

    def is_open_among(self, points: np.ndarray, reach: float) -> bool:
        """Whether all is free between the points, and for that far around them."""
        return bool(self.free.contains(shapely.MultiPoint(points).convex_hull.buffer(1.01 * reach)))

    def gates(self, points: np.ndarray) -> np.ndarray:
        """Each point or, if it is not free, the nearest one that is."""
        gates, is_closed = points.copy(), ~self.is_free(points)
        lines = shapely.shortest_line(self._inner, shapely.points(points[is_closed]))
        gates[is_closed] = shapely.get_coordinates(lines)[::2]
        return gates

    def exits(self, points: np.ndarray) -> np.ndarray:
        """Like `gates`, for a vehicle that is there: its way out must cross nothing else."""
        exits = points.copy()
        for row in np.flatnonzero(~self.is_free(points)):
            exits[row] = self._way_out(*points[row].tolist())[0]
        return exits

    def is_trapped(self, x: float, y: float) -> bool:
        """Whether every straight way out of there crosses something that it is not in."""
        return not (self.is_free(np.array([[x, y]]))[0] or self._way_out(x, y)[1])

    def _nearest_way_out(self, x: float, y: float) -> tuple[np.ndarray, bool]:
        """Where it ends, and whether it is clear. If none is, it still misses what is solid."""
        point, here = shapely.Point(x, y), np.array([[x, y]])
        gate = self.gates(here)
        if self.fault(x, y) is None:
            return gate[0], True
        others = self._others(point)
        if (end := self._first_clear(others, here, gate)) is not None:
            return end, True
        end = self._first_clear([pair for pair in others if pair[0].is_solid], here, gate)
        return gate[0] if end is None else end, False

    def _first_clear(
        self, obstacles: list[tuple[Obstacle, float]], here: np.ndarray, gate: np.ndarray
    ) -> np.ndarray | None:
        """The nearest free place to which the straight line is clear of these."""
        if _clear_of(obstacles, here, gate)[0]:
            return gate[0]
        rim = self._inner.boundary
        ends = shapely.get_coordinates(rim.segmentize(max(_EXIT_STEP, rim.length / _MOST_EXITS)))
        ends = ends[np.argsort(np.hypot(*(ends - here).T))]
        for batch in np.array_split(ends, 1 + len(ends) // 256):
            if (is_clear := _clear_of(obstacles, here, batch)).any():
                return batch[np.argmax(is_clear)]
        return None

    def is_hemmed_in(self, x: float, y: float) -> bool:
        """Whether even the way out of there that crosses zones meets something solid."""
        here = np.array([[x, y]])
        others = self._others(shapely.Point(x, y))
        solid = [pair for pair in others if pair[0].is_solid]
        return not _clear_of(solid, here, self.exits(here))[0]

    def _others(self, point: Any) -> list[tuple[Obstacle, float]]:
        """Those that it is not in. It may keep as near to each as it is already."""
        gaps = [(obstacle, obstacle.gap(point)) for obstacle in self._obstacles]
        return [(each, min(gap, self._airspace.clearance) - NUDGE) for each, gap in gaps if gap]

    def may_join_outside(self, points: np.ndarray) -> bool:
        """Whether a point that is cut off from the depot may be reached from beyond the square."""
        rim, cut_off = self._square.exterior, shapely.points(points[~self.is_free(points)])
        if not (len(cut_off) and self.free.intersects(rim)):
            return False
        others = [part for part in self._parts if part is not self.free and part.intersects(rim)]
        return any((shapely.distance(part, cut_off) < 2.0 * self._margin).any() for part in others)

    def fault(self, x: float, y: float) -> str | None:
        """Why the vehicle cannot stop there. It can at the clearance, by a spur from its gate."""
        if self.is_free(np.array([[x, y]]))[0]:
            return None
        point, clearance = shapely.Point(x, y), self._airspace.clearance
        nearest = self._nearest(point)
        gap = nearest.gap(point)
        if gap == 0.0:
            return f"it is {'outside' if nearest.is_fence else 'inside'} {nearest.name}"
        if gap < clearance:
            return (
                f"it is {math.floor(10 * gap) / 10:g} m from the edge of {nearest.name}, "
                f"and the clearance is {clearance:g} m"
            )
        spur = shapely.shortest_line(self._inner, point)
        nearest = self._nearest(spur)
        if nearest.gap(spur) >= max(clearance - 1e-9, NUDGE):
            return None
        return f"it is cut off from the depot by {nearest.name}"

    def _nearest(self, other: Any) -> Obstacle:
        _, shapes, radii, are_fences, _ = zip(*self._obstacles, strict=True)
        gaps = np.maximum(shapely.distance(shapes, other) - radii, 0.0)
        for index in np.flatnonzero(are_fences):
            gaps[index] = self._obstacles[index].gap(other)
        return self._obstacles[int(np.nanargmin(gaps))]


def _clear_of(
    obstacles: list[tuple[Obstacle, float]], origin: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """Whether the line to each end stays that many metres from each obstacle."""
    lines = shapely.linestrings(np.stack(np.broadcast_arrays(origin, ends), axis=1))
    is_clear = np.ones(len(ends), bool)
    for obstacle, least in obstacles:
        if not obstacle.is_fence:
            gaps = shapely.distance(obstacle.shape, lines[is_clear]) - obstacle.radius
        else:
            gaps = np.array([obstacle.gap(line) for line in lines[is_clear]])
        is_clear[is_clear] = gaps > max(least, 0.0)
    return is_clear


def _limit_corners(count: int, most: int, half_side: float) -> None:
    if count > most:
        raise InputError(
            f"the zones within {half_side / 1e3:g} km of the depot have too many corners: "
            f"the limit is {MAX_CORNERS:,}, once they are thinned out. "
            "Leave some out, or simplify them"
        )
