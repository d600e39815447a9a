"""A file of zones, or a fence. Its content says which format it has."""

import json
import logging
from pathlib import Path
from typing import Any

from uav_planner.formats import containers
from uav_planner.formats.airspace import fences, geozones, kml
from uav_planner.formats.airspace.placing import Placer, Site
from uav_planner.formats.airspace.shapes import Shape
from uav_planner.formats.files import decoded, read_bytes
from uav_planner.formats.site_lists import maps, missions
from uav_planner.model import InputError, Zone

MAX_BYTES = 100_000_000
_log = logging.getLogger(__name__)


def read_areas(path: Path, site: Site, *, as_fence: bool) -> tuple[list[Zone], list[Zone]]:
    """The zones and the fences. `as_fence` settles those of which the file does not say."""
    shapes, crs = _shapes_in(path)
    placed = Placer(site, path, crs).zones(shapes, as_fence=as_fence)
    zones, borders = list[Zone](), list[Zone]()
    for zone, is_fence in placed:
        (borders if is_fence else zones).append(zone)
    if not (borders or zones) and as_fence:
        raise InputError("has no fence near the depot")
    if not shapes:
        _log.warning("%s: has no zone that restricts flying", path)
    around = [border for border in borders if border.distance_from(*site.depot) < 0.0]
    if around and len(around) < len(borders):
        _log.warning("%s: only the parts of the fence that hold the depot are used", path)
    return zones, around or borders


def _shapes_in(path: Path) -> tuple[list[Shape], str | None]:
    """And their projection, if the file names one."""
    data = read_bytes(path, MAX_BYTES)
    if containers.is_zip(data):
        data = containers.kml_in(containers.open_zip(data), MAX_BYTES)
    containers.refuse_other_format(data, path)
    text = decoded(data, path, containers.declared_encoding(data)).strip()
    if text.startswith("<"):
        return list(kml.shapes_in(containers.parse_xml(text))), None
    if text.startswith("QGC WPL"):
        return fences.of_waypoints(text), None
    if not text.startswith(("{", "[")):
        return fences.of_points(text), None
    document = _from_json(text)
    if missions.is_plan(document):
        return list(fences.of_plan(document)), None
    crs = maps.geojson_projection(document) if isinstance(document, dict) else None
    return list(geozones.shapes_in(document)), crs


def _from_json(text: str) -> Any:
    """Not as a scenario is read, which would be far too slow for a country's feed."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("is nested too deeply, or has a number that is too long") from None
