"""Where and when a mission flies, and what of a file's coordinates is in reach of it."""

import math
from dataclasses import dataclass

import numpy as np

from uav_planner.formats.times import Moment
from uav_planner.model import Terrain
from uav_planner.model.frames import Origin
from uav_planner.model.problem import Vector

_METRES_PER_DEGREE = 110_500.0  # of latitude, at the least
_SMALL = 30.0  # degrees


@dataclass(frozen=True, kw_only=True)
class Site:
    """A file's places are longitude and latitude or, with no origin, the scenario's own metres."""

    origin: Origin | None
    depot: Vector
    reach: float
    clearance: float = 0.0
    elevation: float | None = None
    terrain: Terrain | None = None
    terrain_doubt: float = 0.0  # m by which its heights may differ from those above sea level
    start_time: Moment | None = None

    def box(self, extra: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The corners of what is in reach, in the file's units."""
        reach = self.reach + extra
        if self.origin is None:
            return np.subtract(self.depot, reach), np.add(self.depot, reach)
        tall = (math.hypot(*self.depot) + reach) / _METRES_PER_DEGREE
        wide = min(tall / math.cos(math.radians(min(abs(self.origin.lat) + tall, 90.0))), 180.0)
        centre = np.array([self.origin.lon, self.origin.lat])
        return centre - (wide, tall), centre + np.array([wide, tall])

    def beside_us(self, ring: np.ndarray) -> np.ndarray:
        """Longitudes on our side of the date line. A ring round the world stays as it is."""
        origin = self.origin
        if origin is None or np.abs(ring[:, 0] - origin.lon).max() <= 180.0:
            return ring
        lons = np.unwrap(ring[:, 0], period=360.0)
        is_whole_world = not np.ptp(lons) and np.ptp(ring[:, 0])
        if max(np.ptp(lons), np.ptp(ring[:, 1])) > _SMALL or is_whole_world:
            return ring
        return np.column_stack(
            (lons - 360.0 * round((lons.mean() - origin.lon) / 360.0), ring[:, 1])
        )

    def reaches(self, ring: np.ndarray, radius: float) -> bool:
        (low, high), outline = self.box(radius), self.beside_us(ring)
        return bool((outline.min(axis=0) <= high).all() and (outline.max(axis=0) >= low).all())

    def local(self, points: np.ndarray) -> np.ndarray:
        if self.origin is None:
            return points
        return np.column_stack(self.origin.to_plane(points[:, 1], points[:, 0]))
