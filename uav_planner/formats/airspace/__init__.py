"""Zones, a fence and terrain: as a scenario gives them, and placed about its depot."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from uav_planner.formats.airspace.placing import Areas
from uav_planner.formats.airspace.site import Site
from uav_planner.formats.airspace.terrain_files import SAMPLE, TERRAIN_KEYS, Stated, with_terrain
from uav_planner.formats.airspace.zone_files import read_areas
from uav_planner.formats.coordinates import position
from uav_planner.formats.files import located
from uav_planner.model import Terrain, Zone
from uav_planner.model.frames import Origin

__all__ = ["TERRAIN_KEYS", "Site", "Sources", "zone_from", "zone_values"]

Source = str | Mapping[str, Any]  # a file, or the values that the schema has passed
File = str | Path


@dataclass(frozen=True)
class Sources:
    zones: tuple[Source, ...] = ()
    fence: Source | None = None
    terrain: str | None = None
    about_terrain: Mapping[str, str] = field(default_factory=dict)  # such as terrain_unit

    @classmethod
    def of(cls, values: Mapping[str, Any], folder: Path) -> "Sources":
        """From a scenario's keys. Files are relative to `folder`."""
        zones, fence, terrain = (values.get(key) for key in ("zones", "fence", "terrain"))
        is_sample = terrain == SAMPLE and not (folder / SAMPLE).exists()
        return cls(
            zones=tuple(_anchored(each, folder) for each in zones or ()),
            fence=fence and _anchored(fence, folder),
            terrain=terrain if is_sample or not terrain else _anchored(terrain, folder),
            about_terrain=_about_terrain(values),
        )

    def with_files(
        self, zones: Sequence[File], fence: File | None, terrain: File | None, **about: Any
    ) -> "Sources":
        """Zones are added. A fence or terrain replaces what there is, and what is said of it."""
        keys = {"zones": list(map(str, zones)), "fence": fence and str(fence)}
        given = Sources.of(keys | {"terrain": terrain and str(terrain)} | about, Path())
        is_same_terrain = given.terrain in (None, "", self.terrain)
        return Sources(
            self.zones + given.zones,
            given.fence or self.fence,
            given.terrain or self.terrain,
            {**(self.about_terrain if is_same_terrain else {}), **given.about_terrain},
        )

    def placed(self, site: Site) -> tuple[Areas, Terrain | None]:
        """Raises InputError."""
        if self.terrain:
            with located(self.terrain):
                site = with_terrain(site, Path(self.terrain), Stated.of(self.about_terrain))
        areas = Areas()
        listed = [(f"zones[{n}]", source) for n, source in enumerate(self.zones)]
        for place, source in [*listed, *[("fence", self.fence)] * bool(self.fence)]:
            as_fence = place == "fence"
            if isinstance(source, str):
                with located(source):
                    areas.add(read_areas(Path(source), site, as_fence=as_fence))
            elif source:
                with located(place):
                    zone = zone_from({"id": place, **source}, site.origin)
                (areas.fences if as_fence else areas.zones).append(zone)
        return areas, site.terrain


def _about_terrain(values: Mapping[str, Any]) -> dict[str, str]:
    texts = {key: str(values[key]) for key in TERRAIN_KEYS if values.get(key) not in (None, "")}
    Stated.of(texts)  # so that a slip is refused where it was made
    return texts


def _anchored(source: Any, folder: Path) -> Any:
    """So that another process finds a file, wherever it runs."""
    if not isinstance(source, str):
        return source
    return os.path.abspath(folder / os.path.expanduser(source))


def zone_from(values: Mapping[str, Any], origin: Origin | None) -> Zone:
    """From the keys that a scenario gives a zone."""
    limits = {key: values[key] for key in ("radius", "floor", "ceiling") if key in values}
    if "polygon" not in values:
        return Zone(
            values["id"], *position(values, origin), holes=values.get("holes", ()), **limits
        )
    polygon, *holes = (
        [position(corner, origin) for corner in ring]
        for ring in (values["polygon"], *values.get("holes", ()))
    )
    return Zone(values["id"], polygon=polygon, holes=holes, **limits)


def zone_values(zone: Zone) -> dict[str, Any]:
    """The inverse of `zone_from`."""
    values: dict[str, Any] = {"id": zone.id, "floor": float(zone.floor)}
    if zone.ceiling < float("inf"):
        values["ceiling"] = float(zone.ceiling)
    if zone.radius:
        return values | {"x": float(zone.x), "y": float(zone.y), "radius": float(zone.radius)}
    polygon, *holes = ([{"x": x, "y": y} for x, y in ring] for ring in (zone.polygon, *zone.holes))
    return values | {"polygon": polygon, "holes": holes}
