"""From a file's shapes to zones about the depot: those in reach and in force, with their limits."""

import logging
import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from uav_planner.formats import coordinates
from uav_planner.formats.airspace.shapes import UNCLEAR, Datum, Limit, Shape
from uav_planner.formats.coordinates import NeedsOriginError
from uav_planner.formats.files import located
from uav_planner.formats.times import Moment
from uav_planner.model import InputError, Terrain, Zone
from uav_planner.model.frames import Origin
from uav_planner.model.problem import Vector

_log = logging.getLogger(__name__)
_METRES_PER_DEGREE = 110_500.0  # of latitude, at the least
_EDGE_STEP = 0.005  # degrees; an edge that is straight in degrees bows by centimetres over this
_SMALL = 30.0  # degrees
_STRAIGHT = 0.05  # m
# The most by which a height above each datum differs from one above sea level.
_DOUBT = {Datum.SEA: 0.0, Datum.ELLIPSOID: 110.0, Datum.PRESSURE: 900.0}
_MISSION, _ANY_TIME_ZONE = timedelta(hours=24), timedelta(hours=14)
_NAMED = 3  # zones in a note


@dataclass(frozen=True, kw_only=True)
class Site:
    """Where and when a mission flies."""

    origin: Origin | None
    depot: Vector
    reach: float
    elevation: float | None = None
    terrain: Terrain | None = None
    start_time: Moment | None = None


class Placer:
    """For one file. `crs` is its projection, if it names one."""

    def __init__(self, site: Site, source: object, crs: str | None) -> None:
        self._site, self._source, self._crs = site, source, crs
        self._notes: dict[str, list[str]] = defaultdict(list)

    def zones(self, shapes: list[Shape], *, as_fence: bool) -> list[tuple[Zone, bool]]:
        """Each with whether it is a fence. `as_fence` settles that where the file does not."""
        for shape in shapes:
            if not shape.rings:
                self._notes["skipped, as a point or a line has no area"].append(shape.name)
        shapes, found = self._in_degrees([shape for shape in shapes if shape.rings]), []
        near = [shape for shape in shapes if shape.is_fence or self._is_in_reach(shape)]
        for shape in filter(self._is_in_force, near):
            name = re.sub(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff]+", " ", shape.name).strip()[:80]
            with located(f"zone {name!r}"):
                for zone in self._placed(shape, name or "zone"):
                    if as_fence if shape.is_fence is None else shape.is_fence:
                        found.append((replace(zone, ceiling=self._lid(shape, zone)), True))
                        continue
                    floor, ceiling = self._limits(shape, zone)
                    if ceiling > 0.0:
                        found.append((replace(zone, floor=floor, ceiling=ceiling), False))
                    else:
                        self._notes["skipped, as its ceiling is below the ground"].append(name)
        if shapes and not near:
            self._refuse_if_swapped(shapes)
            reach = self._site.reach / 1e3
            _log.warning(
                "%s: none of its areas is within %.0f km of the depot", self._source, reach
            )
        for note, names in self._notes.items():
            names = list(dict.fromkeys(names))
            more = f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
            listed = ", ".join(repr(name[:40]) for name in names[:_NAMED])
            _log.warning("%s: %s: %s%s", self._source, note, listed, more)
        return found

    def _in_degrees(self, shapes: list[Shape]) -> list[Shape]:
        """With no origin, numbers that cannot be degrees are the scenario's own metres."""
        if self._crs and self._site.origin:
            shapes = [
                replace(each, rings=list(map(self._unprojected, each.rings))) for each in shapes
            ]
        beyond = (each for each in shapes if (np.abs(each.rings[0]) > (360.0, 90.0)).any())
        outside = next(beyond, None)
        if self._site.origin and outside:
            self._refuse_if_swapped(shapes)
            raise InputError(f"zone {outside.name[:80]!r}: its coordinates are not degrees")
        if shapes and not (self._site.origin or outside):
            raise NeedsOriginError
        # Projected, they are metres in the scenario's frame only if its depot is in the same one.
        if outside and not any(map(self._is_in_reach, shapes)):
            raise NeedsOriginError
        return shapes

    def _unprojected(self, ring: np.ndarray) -> np.ndarray:
        assert self._crs
        return np.array([coordinates.unprojected(x, y, self._crs)[::-1] for x, y in ring.tolist()])

    def _refuse_if_swapped(self, shapes: list[Shape]) -> None:
        swapped = (replace(shape, rings=[shape.rings[0][:, ::-1]]) for shape in shapes)
        if self._site.origin and any(map(self._is_in_reach, swapped)):
            raise InputError("its latitudes and longitudes look swapped")

    def _box(self, extra: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The corners of what is in reach, in the file's units."""
        site = self._site
        if site.origin is None:
            return np.subtract(site.depot, site.reach + extra), np.add(
                site.depot, site.reach + extra
            )
        tall = (math.hypot(*site.depot) + site.reach + extra) / _METRES_PER_DEGREE
        wide = min(tall / math.cos(math.radians(min(abs(site.origin.lat) + tall, 90.0))), 180.0)
        centre = np.array([site.origin.lon, site.origin.lat])
        return centre - (wide, tall), centre + np.array([wide, tall])

    def _beside_us(self, ring: np.ndarray) -> np.ndarray:
        """Longitudes on our side of the date line. A ring round the world stays as it is."""
        origin = self._site.origin
        if origin is None or np.abs(ring[:, 0] - origin.lon).max() <= 180.0:
            return ring
        lons = np.unwrap(ring[:, 0], period=360.0)
        if max(np.ptp(lons), np.ptp(ring[:, 1])) > _SMALL or not np.ptp(lons):
            return ring
        return np.column_stack(
            (lons - 360.0 * round((lons.mean() - origin.lon) / 360.0), ring[:, 1])
        )

    def _is_in_reach(self, shape: Shape) -> bool:
        (low, high), outline = self._box(shape.radius), self._beside_us(shape.rings[0])
        return bool((outline.min(axis=0) <= high).all() and (outline.max(axis=0) >= low).all())

    def _is_in_force(self, shape: Shape) -> bool:
        start, periods = self._site.start_time, shape.periods
        if periods and isinstance(start, datetime):
            doubt = timedelta() if start.tzinfo else _ANY_TIME_ZONE
            start = start.replace(tzinfo=start.tzinfo or timezone.utc)
            first, last = start - doubt, start + doubt + _MISSION
            periods = tuple(
                each
                for each in periods
                if (each.ends or last) >= first and (each.begins or first) <= last
            )
            if not periods:
                self._notes["skipped, as not in force within a day of the start"].append(shape.name)
                return False
            if not any(each.is_whole and (each.begins or first) <= start for each in periods):
                self._notes["taken as closed at all hours, whatever its schedule"].append(
                    shape.name
                )
        elif periods:
            note = "taken as closed, as the start has no date to compare its schedule with"
            self._notes[note].append(shape.name)
        return True

    def _local(self, points: np.ndarray) -> np.ndarray:
        origin = self._site.origin
        return np.column_stack(origin.to_plane(points[:, 1], points[:, 0])) if origin else points

    def _placed(self, shape: Shape, name: str) -> list[Zone]:
        if shape.radius:
            ((x, y),) = self._local(shape.rings[0]).tolist()
            return [Zone(name, x, y, shape.radius)]
        import shapely

        outline, *holes = rings = list(map(self._beside_us, shape.rings))
        if any(len(np.unique(ring, axis=0)) < 3 for ring in rings):
            raise InputError("a polygon needs at least three different corners")
        polygons, (low, high) = [shapely.Polygon(outline, holes)], self._box()
        if (outline < low).any() or (outline > high).any():
            inside = shapely.make_valid(polygons[0]) & shapely.box(*low, *high)
            polygons = [part for part in shapely.get_parts(shapely.get_parts(inside)) if part.area]
        if shape.is_fence and not polygons:
            raise InputError("the depot is outside the fence, which is out of reach")
        zones = []
        for polygon in polygons:
            outline, *holes = map(self._local_ring, shapely.get_rings(polygon))
            zones.append(
                Zone(name, polygon=outline.tolist(), holes=[hole.tolist() for hole in holes])
            )
        return zones

    def _local_ring(self, ring: Any) -> np.ndarray:
        import shapely

        if self._site.origin and len((dense := ring.segmentize(_EDGE_STEP)).coords) > len(
            ring.coords
        ):
            line = shapely.LineString(self._local(shapely.get_coordinates(dense)))
            return np.asarray(line.simplify(_STRAIGHT).coords)
        return self._local(shapely.get_coordinates(ring))

    def _lid(self, fence: Shape, zone: Zone) -> float:
        """A fence's ceiling above the ground, at its lowest."""
        if math.isnan(fence.ceiling.metres) or fence.ceiling.metres <= 0.0:
            self._notes["its ceiling is missing or unclear, and is not used"].append(fence.name)
            return math.inf
        lid = self._above_ground(fence.ceiling, zone, is_floor=True)
        if math.isnan(lid):
            raise InputError("a fence's ceiling needs terrain or the depot's elevation")
        return max(lid, 0.0)

    def _limits(self, shape: Shape, zone: Zone) -> tuple[float, float]:
        """Above the ground, at their widest."""
        if shape.ceiling.metres == 0.0:  # feeds write this for a ceiling that they do not know
            shape = replace(shape, ceiling=UNCLEAR)
        floor = self._above_ground(shape.floor, zone, is_floor=True)
        ceiling = self._above_ground(shape.ceiling, zone, is_floor=False)
        if shape.floor.datum is shape.ceiling.datum and shape.floor.metres > shape.ceiling.metres:
            self._notes["taken as closed, as its floor is above its ceiling"].append(shape.name)
            return 0.0, math.inf
        if math.isnan(floor + ceiling):
            limits = (shape.floor, shape.ceiling)
            if any(each.datum is not Datum.GROUND and each.metres >= 0.0 for each in limits):
                note = "taken as closed beyond a limit that needs terrain or the depot's elevation"
            else:
                note = "taken as closed beyond a limit that is missing or unclear"
            self._notes[note].append(shape.name)
        floor = floor if 0.0 < floor < math.inf else 0.0
        return floor, math.inf if math.isnan(ceiling) else max(ceiling, floor)

    def _above_ground(self, limit: Limit, zone: Zone, *, is_floor: bool) -> float:
        if limit.datum is Datum.GROUND or (is_floor and limit.metres <= 0.0):
            return limit.metres
        lowest, highest = self._elevations(zone)
        doubt = _DOUBT[limit.datum]
        return limit.metres - highest - doubt if is_floor else limit.metres - lowest + doubt

    def _elevations(self, zone: Zone) -> tuple[float, float]:
        """The least and the most of the ground under a zone."""
        terrain, elevation = self._site.terrain, self._site.elevation
        if terrain is None:
            return (math.nan, math.nan) if elevation is None else (elevation, elevation)
        west, south, east, north = zone.bounds
        half = max(east - west, north - south) / 2.0
        heights = terrain.heights[terrain.window((west + east) / 2.0, (south + north) / 2.0, half)]
        known = heights[~np.isnan(heights)]
        return (float(known.min()), float(known.max())) if known.size else (math.nan, math.nan)
