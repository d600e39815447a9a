"""Lists of sites in other programs' formats. A file's content says which, where it can."""

import re
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from uav_planner.formats import containers, gis
from uav_planner.formats.documents import parse_document
from uav_planner.formats.files import (
    MAX_BYTES,
    decoded,
    located,
    read_bytes,
    read_text,
    require_size,
)
from uav_planner.formats.site_lists import maps, missions
from uav_planner.formats.site_lists.columns import KINDS, WINDOW_KEYS
from uav_planner.formats.site_lists.records import Entry, Feature, feature_entries
from uav_planner.formats.site_lists.rows import table_entries
from uav_planner.formats.site_lists.workbook import workbook_table
from uav_planner.formats.tables import read_table
from uav_planner.model import InputError

__all__ = ["WINDOW_KEYS", "Entry", "read_sites"]

_TABLES = (".csv", ".tsv", ".txt", ".tab")
_MISNAMED_TABLES = (".xls", ".xlsx")  # programs export text under these names


def read_sites(path: Path, encoding: str | None, crs: str | None) -> tuple[list[Entry] | None, Any]:
    """The sites, or none for a file that may be a scenario; and that document, or a `.plan`'s."""
    data, suffix = read_bytes(path, containers.MAX_ARCHIVE_BYTES), path.suffix.lower()
    if containers.is_zip(data):
        return _from_archive(data, path, crs), None
    if gis.is_gis(data, path):
        return _from_gis(gis.read_file(path, containers.MAX_ARCHIVE_BYTES), path, crs), None
    containers.refuse_other_format(data, path)
    require_size(len(data), MAX_BYTES)
    text = decoded(data, path, encoding or containers.declared_encoding(data))
    if re.match(r"\s*<(!doctype html|html|table)", text, re.IGNORECASE):
        raise InputError("is a web page; save its table as CSV")
    if re.match(r"\s*<([?!]|\w+[\s>:])", text) and (suffix not in _TABLES or "</" in text):
        return feature_entries(_xml_features(text, path), path, None), None
    if text.lstrip().startswith("QGC WPL"):
        return feature_entries(missions.waypoints_features(text, path), path, None), None
    if suffix in (*_TABLES, *_MISNAMED_TABLES):
        projection = path.with_suffix(".prj")  # as GIS programs write beside a table
        crs = crs or (read_text(projection) if projection.is_file() else None)
        return table_entries(read_table(text, KINDS), path, crs), None
    document = parse_document(text, path)
    if maps.is_geojson(document):
        crs = crs or maps.geojson_projection(document)
        return feature_entries(maps.geojson_features(document), path, crs), None
    if missions.is_plan(document):
        return feature_entries(missions.plan_features(document, path), path, None), document
    match document:
        case {"type": "Topology"}:
            raise InputError("is TopoJSON; export its points as GeoJSON")
        case {"features": list(), "spatialReference": _}:
            raise InputError("is Esri JSON; export its points as GeoJSON")
    return None, document


def _xml_features(text: str, path: Path) -> list[Feature]:
    return maps.xml_features(containers.parse_xml(text), path)


def _from_gis(layers: list[gis.Layer], path: Path, crs: str | None) -> list[Entry]:
    features = [each for layer in layers for each in maps.gis_features(layer, crs or layer.crs)]
    return feature_entries(features, path, None)


def _from_archive(data: bytes, path: Path, crs: str | None) -> list[Entry]:
    archive = containers.open_zip(data)
    if "xl/workbook.xml" in archive.namelist():
        return table_entries(workbook_table(data, path), path, crs)
    if layers := gis.read_archive(archive, containers.MAX_EXPANDED_BYTES):
        return _from_gis(layers, path, crs)
    if not containers.members_of(archive, ".kml", ".wpml"):
        raise containers.other_archive(archive)
    # DJI's .wpml repeats the waypoints of its .kml, if that has any.
    features = _kml_features(archive, ".kml", path)
    if not any(feature.points for feature in features):
        features += _kml_features(archive, ".wpml", path)
    return feature_entries(features, path, None)


def _kml_features(archive: ZipFile, suffix: str, path: Path) -> list[Feature]:
    members, features = containers.members_of(archive, suffix), []
    for member in members:
        kml = containers.unpacked(archive, member, MAX_BYTES)
        with located(member.filename):
            found = _xml_features(decoded(kml, path, containers.declared_encoding(kml)), path)
        prefix = f"{member.filename}: " * (len(members) > 1)
        features += [each._replace(place=prefix + each.place) for each in found]
    return features
