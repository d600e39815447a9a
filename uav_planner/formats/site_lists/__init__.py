"""Lists of sites in other programs' formats. A file's content says which, where it can."""

import re
from pathlib import Path
from typing import Any

from uav_planner.formats import containers
from uav_planner.formats.documents import parse_document
from uav_planner.formats.files import MAX_BYTES, decoded, read_bytes, read_text, require_size
from uav_planner.formats.site_lists import maps, missions
from uav_planner.formats.site_lists.columns import KINDS, WINDOW_KEYS
from uav_planner.formats.site_lists.records import Entry, feature_entries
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
    containers.refuse_other_format(data, path)
    require_size(len(data), MAX_BYTES)
    text = decoded(data, path, encoding or containers.declared_encoding(data))
    if re.match(r"\s*<(!doctype html|html|table)", text, re.IGNORECASE):
        raise InputError("is a web page; save its table as CSV")
    if re.match(r"\s*<([?!]|\w+[\s>:])", text) and (suffix not in _TABLES or "</" in text):
        return _from_xml(text, path), None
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


def _from_xml(text: str, path: Path) -> list[Entry]:
    return feature_entries(maps.xml_features(containers.parse_xml(text), path), path, None)


def _from_archive(data: bytes, path: Path, crs: str | None) -> list[Entry]:
    archive = containers.open_zip(data)
    if "xl/workbook.xml" in archive.namelist():
        return table_entries(workbook_table(data, path), path, crs)
    kml = containers.kml_in(archive, MAX_BYTES)
    return _from_xml(decoded(kml, path, containers.declared_encoding(kml)), path)
