"""From a file's shapes to zones about the depot: those in reach and in force, with their limits."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from uav_planner.formats import coordinates
from uav_planner.formats.airspace import outlines, schedules
from uav_planner.formats.airspace.measures import DOUBT, Datum
from uav_planner.formats.airspace.shapes import Form, Layer, Limit, Shape, unclear
from uav_planner.formats.airspace.site import Site
from uav_planner.formats.coordinates import NeedsOriginError
from uav_planner.formats.files import located
from uav_planner.model import InputError, Zone

_log = logging.getLogger(__name__)
_NAMED = 5  # zones in a note, the nearest first
_AT_THE_DEPOT = 3.0  # m, or the clearance
_NEEDS_ELEVATION = "needs terrain or the depot's elevation"


class Skipped(NamedTuple):
    """Something in reach that does not count."""

    name: str
    reason: str
    areas: tuple[Zone, ...]  # none if the file does not say where it is


@dataclass
class Areas:
    """What files hold for one site."""

    zones: list[Zone] = field(default_factory=list)
    fences: list[Zone] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    out_of_reach: int = 0

    def add(self, other: "Areas") -> None:
        self.zones += other.zones
        self.fences += other.fences
        self.skipped += other.skipped
        self.out_of_reach += other.out_of_reach


class Placer:
    """For one file. `as_fence` says what its shapes are, where it does not itself."""

    def __init__(self, site: Site, source: object, *, as_fence: bool) -> None:
        self._site, self._source, self._as_fence = site, source, as_fence
        self._areas, self._fields = Areas(), list[Zone]()
        self._notes: dict[str, list[tuple[str, Sequence[Zone]]]] = defaultdict(list)

    def areas(self, layers: Sequence[Layer]) -> Areas:
        shapes = self._in_degrees(layers)
        drawn = [shape for shape in shapes if shape.rings]
        near = [each for each in shapes if not each.rings or each.is_fence or self._reaches(each)]
        for shape in near:
            name = re.sub(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff]+", " ", shape.name).strip()[:80]
            with located(f"zone {name!r}"):
                self._place(shape, name or "zone")
        self._areas.out_of_reach = len(shapes) - len(near)
        if drawn and len(drawn) == self._areas.out_of_reach:
            self._refuse_if_swapped(drawn)
            reach = self._site.reach / 1e3
            _log.warning(
                "%s: none of its areas is within %.0f km of the depot", self._source, reach
            )
        self._join_fields()
        self._give_notes()
        return self._areas

    def _join_fields(self) -> None:
        inner = outlines.nested(self._fields)
        self._areas.fences += outlines.joined([e for e in self._fields if e not in inner])
        for zone in inner:
            if zone.distance_from(*self._site.depot) < 0.0:
                self._note("kept inside too, as it lies within the fence and holds the depot", zone)
                self._areas.fences.append(zone)
            else:
                self._note("taken as closed, as it lies within the fence", zone)
                self._areas.zones.append(replace(zone, ceiling=math.inf))

    def _give_notes(self) -> None:
        def distance(entry: tuple[str, Sequence[Zone]]) -> float:
            return min((zone.distance_from(*self._site.depot) for zone in entry[1]), default=0.0)

        for note, entries in self._notes.items():
            names = list(dict.fromkeys(name for name, _ in sorted(entries, key=distance)))
            more = f" and {len(names) - _NAMED} further off" * (len(names) > _NAMED)
            listed = ", ".join(repr(name[:40]) for name in names[:_NAMED])
            _log.warning("%s: %s: %s%s", self._source, note, listed, more)

    def _in_degrees(self, layers: Sequence[Layer]) -> list[Shape]:
        """With no origin, numbers that cannot be degrees are the scenario's own metres."""
        origin = self._site.origin
        shapes = [
            _unprojected(shape, layer.crs) if layer.crs and origin else shape
            for layer in layers
            for shape in layer.shapes
        ]
        drawn = [shape for shape in shapes if shape.rings]
        beyond = (e for e in drawn if any((np.abs(r) > (360.0, 90.0)).any() for r in e.rings))
        outside = next(beyond, None)
        if origin and outside:
            self._refuse_if_swapped(drawn)
            raise InputError(
                f"zone {outside.name[:80]!r}: its coordinates are not degrees, and the file does "
                "not name their projection, as with a crs or a .prj file"
            )
        if drawn and not (origin or outside):
            raise NeedsOriginError
        # Projected, they are metres in the scenario's frame only if its depot is in the same one.
        if outside and not any(map(self._reaches, drawn)):
            raise NeedsOriginError
        return shapes

    def _refuse_if_swapped(self, shapes: list[Shape]) -> None:
        swapped = (replace(shape, rings=[shape.rings[0][:, ::-1]]) for shape in shapes)
        if self._site.origin and any(map(self._reaches, swapped)):
            raise InputError("its latitudes and longitudes look swapped")

    def _reaches(self, shape: Shape) -> bool:
        return self._site.reaches(shape.rings[0], shape.radius)

    def _place(self, shape: Shape, name: str) -> None:
        if shape.fault:
            raise InputError(shape.fault)
        zones = outlines.zones_of(shape, self._site, name) if shape.rings else []
        if shape.rings and not zones:
            if shape.is_fence:
                raise InputError("the depot is outside the fence, which is out of reach")
            return
        is_fence = self._as_fence if shape.is_fence is None else shape.is_fence
        if reason := shape.skipped or self._why_not(shape, zones, is_fence=is_fence):
            self._skip(name, reason, zones)
            return
        for zone in zones:
            if shape.note:
                self._note(shape.note, zone)
            if is_fence:
                fences = self._areas.fences if shape.is_fence else self._fields
                fences.append(replace(zone, ceiling=self._lid(shape, zone)))
                continue
            floor, ceiling = self._limits(shape, zone)
            if ceiling > 0.0:
                self._areas.zones.append(replace(zone, floor=floor, ceiling=ceiling))
            else:
                self._skip(name, "its ceiling is below the ground", [zone])

    def _note(self, note: str, zone: Zone) -> None:
        self._notes[note].append((zone.id, [zone]))

    def _skip(self, name: str, reason: str, zones: Sequence[Zone]) -> None:
        self._notes[f"skipped, as {reason}"].append((name, zones))
        self._areas.skipped.append(Skipped(name, reason, tuple(zones)))

    def _why_not(self, shape: Shape, zones: list[Zone], *, is_fence: bool) -> str | None:
        """Why it does not count."""
        is_pin = shape.form is Form.POINT and not shape.radius
        if is_fence and (is_pin or shape.form is Form.LINE):
            return "a point or a line is no part of a fence"
        near = max(_AT_THE_DEPOT, self._site.clearance)
        if is_pin and zones[0].distance_from(*self._site.depot) < near:
            return "it is a point at the depot"
        if shape.periods and not self._is_in_force(shape, zones[0]):
            return "it is not in force within a day of the start"
        if is_pin:
            self._note("a point with no radius is kept clear of by the clearance alone", zones[0])
        return None

    def _is_in_force(self, shape: Shape, zone: Zone) -> bool:
        start, origin = self._site.start_time, self._site.origin
        if not isinstance(start, datetime):
            self._note(
                "taken as closed, as the start has no date to compare its schedule with", zone
            )
            return True
        periods = schedules.in_force(shape.periods, start, origin.lon if origin else 0.0)
        if periods and not any(period.is_whole for period in periods):
            self._note("taken as closed at all hours, whatever its schedule", zone)
        return bool(periods)

    def _lid(self, fence: Shape, zone: Zone) -> float:
        """A fence's ceiling above the ground, at its lowest."""
        ceiling = fence.ceiling
        if self._above_ground(fence.floor, zone, is_floor=False) > 0.0 < fence.floor.metres:
            self._note("a fence's floor is not kept to", zone)
        if ceiling.doubt and ceiling.is_stated:
            raise InputError(f"the fence's ceiling is unclear, as {ceiling.doubt}")
        if ceiling.doubt or ceiling.metres == 0.0:
            self._note(f"its ceiling is not used, as {ceiling.doubt or 'it is 0'}", zone)
            return math.inf
        lid = self._above_ground(ceiling, zone, is_floor=True)
        if math.isnan(lid):
            raise InputError(f"a fence's ceiling {_NEEDS_ELEVATION}")
        if lid <= 0.0:
            height = f"{ceiling.metres:g} m above {ceiling.datum.value}"
            raise InputError(f"the fence's ceiling, {height}, leaves no room over the ground")
        return lid

    def _limits(self, shape: Shape, zone: Zone) -> tuple[float, float]:
        """Above the ground, at their widest."""
        lower, upper = shape.floor, shape.ceiling
        # Feeds write such a ceiling for one that they do not know.
        if upper.metres == 0.0 or (upper.metres < 0.0 and upper.datum is Datum.GROUND):
            upper = unclear(f"the ceiling is {upper.metres:g}")
        if lower.datum is upper.datum and lower.metres > upper.metres:
            self._note("taken as closed, as its floor is above its ceiling", zone)
            return 0.0, math.inf
        floor = self._above_ground(lower, zone, is_floor=True)
        ceiling = self._above_ground(upper, zone, is_floor=False)
        if math.isnan(floor + ceiling):
            doubt = lower.doubt or upper.doubt
            why = f"is missing or unclear ({doubt})" if doubt else _NEEDS_ELEVATION
            self._note(f"taken as closed beyond a limit that {why}", zone)
        floor = floor if 0.0 < floor < math.inf else 0.0
        if floor > max(ceiling, 0.0):  # which shows only now that both have the same datum
            self._note("taken as closed, as its floor is above its ceiling", zone)
            return 0.0, math.inf
        return floor, math.inf if math.isnan(ceiling) else ceiling

    def _above_ground(self, limit: Limit, zone: Zone, *, is_floor: bool) -> float:
        if limit.datum is Datum.GROUND:
            return limit.metres
        lowest, highest = self._elevations(zone)
        doubt = DOUBT[limit.datum] + self._site.terrain_doubt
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


def _unprojected(shape: Shape, crs: str) -> Shape:
    rings = (coordinates.unprojected(ring[:, 0], ring[:, 1], crs)[::-1] for ring in shape.rings)
    return replace(shape, rings=list(map(np.column_stack, rings)))
