"""An area to stay out of or, as a fence, to stay in."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property

import numpy as np

from uav_planner.model.errors import InputError, require_number
from uav_planner.model.request import MAX_COORDINATE, require_id

Ring = tuple[tuple[float, float], ...]
_CIRCLE_STEPS = 72
_PAIRS_AT_ONCE = 500_000  # of points and edges, which bounds the memory


@dataclass(frozen=True)
class Zone:
    """A circle about (x, y), or a polygon. `floor` and `ceiling` are heights above the ground.

    A point is in a polygon if a ray from it crosses the outline and the holes an odd number of
    times. That also gives a meaning to an outline that crosses itself.
    """

    id: str
    x: float = 0.0
    y: float = 0.0
    radius: float = 0.0
    _: KW_ONLY
    polygon: Sequence[Sequence[float]] = field(default=(), repr=False)
    holes: Sequence[Sequence[Sequence[float]]] = field(default=(), repr=False)
    floor: float = 0.0
    ceiling: float = math.inf

    def __post_init__(self) -> None:
        require_id(self.id)
        require_number("x", self.x, -MAX_COORDINATE, MAX_COORDINATE)
        require_number("y", self.y, -MAX_COORDINATE, MAX_COORDINATE)
        require_number("radius", self.radius, 0.0, MAX_COORDINATE)
        require_number("floor", self.floor, 0.0)
        require_number("ceiling", self.ceiling, self.floor, unlimited=True)
        if bool(len(self.polygon)) == bool(self.radius) or (self.radius and len(self.holes)):
            raise InputError("a zone needs either a radius above 0 or a polygon")
        object.__setattr__(self, "polygon", _ring(self.polygon) if len(self.polygon) else ())
        object.__setattr__(self, "holes", tuple(map(_ring, self.holes)))

    def __hash__(self) -> int:
        """Quick, since sets of zones are the keys of caches."""
        return hash((self.id, self.radius, len(self.polygon)))

    @cached_property
    def edges(self) -> np.ndarray:
        """A polygon's, as rows of two complex ends."""
        rings = [np.array(ring) @ (1.0, 1j) for ring in (self.polygon, *self.holes)]
        return np.vstack([np.column_stack((ring, np.roll(ring, -1))) for ring in rings])

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north."""
        if self.radius:
            x, y, radius = self.x, self.y, self.radius
            return x - radius, y - radius, x + radius, y + radius
        ends = self.edges
        return ends.real.min(), ends.imag.min(), ends.real.max(), ends.imag.max()

    def outlines(self) -> list[np.ndarray]:
        """Closed lines of complex points, for drawing."""
        if self.radius:
            angles = np.linspace(0.0, math.tau, _CIRCLE_STEPS + 1)
            return [complex(self.x, self.y) + self.radius * np.exp(1j * angles)]
        return [np.array([*ring, ring[0]]) @ (1.0, 1j) for ring in (self.polygon, *self.holes)]

    def distance(self, points: np.ndarray) -> np.ndarray:
        """From each complex point to the outline. It is negative inside."""
        if self.radius:
            return np.abs(points - complex(self.x, self.y)) - self.radius
        first, last = self.edges.T
        distances = []
        for part in in_parts(points, len(first)):
            here = part[:, None]
            spans = (first.imag > here.imag) != (last.imag > here.imag)
            is_left = ((here - first) * (last - first).conj()).imag > 0.0
            crossings = (spans & (is_left == (last.imag > first.imag))).sum(axis=1)
            nearest = distance_to_segment(here, first, last).min(axis=1)
            distances.append(np.where(crossings % 2, -nearest, nearest))
        return np.concatenate(distances)

    def distance_from(self, x: float, y: float) -> float:
        return float(self.distance(np.array([complex(x, y)]))[0])


def moved(zone: Zone, way: complex) -> Zone:
    if zone.radius:
        return replace(zone, x=zone.x + way.real, y=zone.y + way.imag)
    polygon, *holes = (np.add(ring, (way.real, way.imag)) for ring in (zone.polygon, *zone.holes))
    return replace(zone, polygon=polygon.tolist(), holes=[hole.tolist() for hole in holes])


def in_parts(rows: np.ndarray, others: int) -> list[np.ndarray]:
    """Few enough at a time to pair each with so many others."""
    return np.array_split(rows, min(1 + len(rows) * others // _PAIRS_AT_ONCE, max(len(rows), 1)))


def distance_to_segment(point: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    way = last - first
    along = ((point - first) * way.conj()).real / np.maximum(np.abs(way) ** 2, 1e-300)
    return np.abs(point - first - np.clip(along, 0.0, 1.0) * way)


def _ring(corners: Sequence[Sequence[float]]) -> Ring:
    try:
        points = np.array(corners, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError("a polygon must be a list of corners, each an x and a y")
    if not (np.abs(points) <= MAX_COORDINATE).all():
        raise InputError(f"a polygon's corners must be finite, and within {MAX_COORDINATE:g} m")
    points = points[(points != np.roll(points, -1, axis=0)).any(axis=1)]
    ring = tuple((x, y) for x, y in points.tolist())
    if len(set(ring)) < 3:
        raise InputError("a polygon needs at least three different corners")
    return ring
