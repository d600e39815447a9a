"""A file of zones, or a fence. Its content says which format it has."""

import json
import logging
import re
from collections.abc import Collection
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import ZipFile

from uav_planner.formats import containers, gis
from uav_planner.formats.airspace import fences, geozones, kml, measures
from uav_planner.formats.airspace.limits import Setting
from uav_planner.formats.airspace.placing import Areas, Placer
from uav_planner.formats.airspace.shapes import Layer
from uav_planner.formats.airspace.site import Site
from uav_planner.formats.files import decoded, located, read_bytes
from uav_planner.formats.site_lists import maps, missions
from uav_planner.model import InputError

MAX_BYTES = 100_000_000
_TEXTS = ".kml", ".geojson", ".json"
_UNREAD = ".zip", ".kmz", ".gml", ".gpx", ".dxf", ".dwg", ".tab", ".mif", ".gdbtable", ".fgb"
_TABLES = ".csv", ".xlsx", ".txt", ".xml"
_HAS_PLACES = re.compile(rb"coordinates|geometry|geoFence|\x00")  # or is in UTF-16
_log = logging.getLogger(__name__)


def read_areas(path: Path, site: Site, *, as_fence: bool) -> Areas:
    """`as_fence` settles what they are where the file does not say."""
    layers = _layers_in(path, Setting(as_fence))
    areas = Placer(site, path, as_fence=as_fence).areas(layers)
    if not (areas.fences or areas.zones) and as_fence:
        raise InputError("has no fence near the depot")
    if all(shape.skipped for layer in layers for shape in layer.shapes):
        _log.warning("%s: has no zone that restricts flying", path)
    around = [fence for fence in areas.fences if fence.distance_from(*site.depot) < 0.0]
    if around and len(around) < len(areas.fences):
        _log.warning("%s: only the parts of the fence that hold the depot are used", path)
        areas.fences = around
    return areas


def _layers_in(path: Path, setting: Setting) -> list[Layer]:
    data = read_bytes(path, MAX_BYTES)
    if containers.is_zip(data):
        return _of_archive(containers.open_zip(data, MAX_BYTES), path, setting)
    if gis.is_gis(data, path):
        return [_of_gis(layer, setting) for layer in gis.read_file(path, MAX_BYTES)]
    return [_of_text(data, path, setting)]


def _of_archive(archive: ZipFile, path: Path, setting: Setting) -> list[Layer]:
    """Every layer in it."""
    layers = [_of_gis(layer, setting) for layer in gis.read_archive(archive, MAX_BYTES)]
    texts = containers.members_of(archive, *_TEXTS)
    names = {PurePosixPath(member.filename).name for member in texts}
    unread = [
        each
        for each in containers.members_of(archive, *_TABLES)
        if not each.filename.lower().endswith((".shp.xml", ".aux.xml"))  # which describe a layer
    ]
    for member in texts:
        with located(member.filename):
            data = containers.unpacked(archive, member, MAX_BYTES)
            if member.filename.lower().endswith(".json") and not _HAS_PLACES.search(data):
                unread.append(member)
            else:
                layers.append(_of_text(data, path, setting, names))
    if not layers:
        raise containers.other_archive(archive)
    for member in containers.members_of(archive, *_UNREAD):
        raise InputError(
            f"holds {member.filename[:80]}, which may have zones too; unpack it, and give each file"
        )
    if unread:
        _log.warning("%s: not read: %s", path, ", ".join(each.filename for each in unread)[:200])
    return layers


def _of_text(data: bytes, path: Path, setting: Setting, beside: Collection[str] = ()) -> Layer:
    containers.refuse_other_format(data, path)
    text = decoded(data, path, containers.declared_encoding(data)).strip()
    if text.startswith("<"):
        return Layer(list(kml.shapes_in(containers.parse_xml(text), setting, beside)))
    if text.startswith("QGC WPL"):
        return Layer(fences.of_waypoints(text))
    if not text.startswith(("{", "[")):
        return Layer(fences.of_points(text))
    document = _from_json(text)
    if missions.is_plan(document):
        return Layer(list(fences.of_plan(document)))
    crs = maps.geojson_projection(document) if isinstance(document, dict) else None
    return Layer(list(geozones.shapes_in(document, _projected(setting, crs))), crs)


def _of_gis(layer: gis.Layer, setting: Setting) -> Layer:
    setting, shapes = _projected(setting, layer.crs), []
    for number, feature in enumerate(layer.features, 1):
        with located(place := f"{layer.name} {number}"):
            shapes += geozones.of_feature(feature, setting, place)
    return Layer(shapes, layer.crs)


def _projected(setting: Setting, crs: str | None) -> Setting:
    projection = measures.of_projection(crs)
    unit = projection.unit or projection.level_unit
    return setting._replace(unit=None if unit == 1.0 else unit, has_datum=bool(projection.datum))


def _from_json(text: str) -> Any:
    """Not as a scenario is read, which would be far too slow for a country's feed."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("is nested too deeply, or has a number that is too long") from None
