"""Request tables and GeoJSON points, read into the same entries as a scenario's requests."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from uav_planner.formats import quantities
from uav_planner.formats.files import located
from uav_planner.formats.tables import Column, Kind, find_columns, near_miss, read_table
from uav_planner.model import InputError

Entry = tuple[str, dict[str, Any]]  # where it stands in the file, and its values

_log = logging.getLogger(__name__)
_KINDS = {
    "id": Kind("id requestid userid sensorid siteid name user sensor site label", quantities.PLAIN),
    "x": Kind("x east easting", quantities.LENGTH),
    "y": Kind("y north northing", quantities.LENGTH),
    "lat": Kind("lat latitude", quantities.ANGLE),
    "lon": Kind("lon longitude lng long", quantities.ANGLE),
    "deadline": Kind("deadline due dueby duetime timeout", quantities.TIME),
    "earliest": Kind("earliest earlieststart earliesttime notbefore ready", quantities.TIME),
    "service_time": Kind("servicetime service hovertime hover dwell duration", quantities.TIME),
    "data_bits": Kind("databits data", quantities.DATA),
    "min_rate": Kind("minrate", quantities.RATE),
    "priority": Kind("priority prio", quantities.PLAIN),
    "appears_at": Kind("appearsat appears", quantities.TIME),
}
_TOTALS = ("total", "totals", "grand total", "sum")
_BLANKS = ("", "-", "n/a", "na", "none", "null")


def table_entries(text: str, source: object) -> list[Entry]:
    table = read_table(text, _KINDS)
    columns = _columns(table.titles, source)
    pair = ("lat", "lon") if "lat" in columns or "lon" in columns else ("x", "y")
    for key in ("id", *pair):
        if key not in columns:
            raise InputError(f"no column for {key}; the header has {', '.join(table.titles)[:200]}")
    mark = table.mark({key: column for key, column in columns.items() if key != "id"})
    entries = []
    for line, cells in table.rows:
        with located(f"row {line}"):
            values = _values(cells, columns, mark)
            if line == table.rows[-1][0] and values.get("id", "").lower().rstrip(":") in _TOTALS:
                raise InputError("this looks like a row of totals; remove it, or rename the site")
        entries.append((f"row {line}", values))
    if pair == ("x", "y") and not columns["x"].unit and _look_like_degrees(entries):
        raise InputError(
            "x and y look like degrees; name the columns lon and lat, or else x (m) and y (m)"
        )
    return entries


def _look_like_degrees(entries: list[Entry]) -> bool:
    """As metres, these sites would all lie within a hand's breadth, and away from the origin."""
    points = {(values["x"], values["y"]) for _, values in entries if {"x", "y"} <= values.keys()}
    axes = list(zip(*points, strict=True))
    return len(points) > 1 and all(
        max(axis) - min(axis) < 0.2 and 0.2 < max(map(abs, axis)) <= 180 for axis in axes
    )


def is_geojson(document: Any) -> bool:
    return isinstance(document, dict) and document.get("type") in ("FeatureCollection", "Feature")


def geojson_entries(document: dict[str, Any], source: object) -> list[Entry]:
    features = [document] if document["type"] == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError("features: must be a list")
    points = []
    for number, feature in enumerate(features):
        with located(f"features[{number}]"):
            points.append(_point(feature))
    titles = list(dict.fromkeys(title for _, properties in points for title in properties))
    columns = _columns(titles, source, unused=("x", "y", "lat", "lon"))
    entries = []
    for number, (place, properties) in enumerate(points):
        cells = ["" if (cell := properties.get(title)) is None else str(cell) for title in titles]
        with located(f"features[{number}]"):
            values = _values(cells, columns, ".") | place
            for title in properties.keys() - {column.title for column in columns.values()}:
                if (key := near_miss(title, _KINDS)) and key not in (*values, "id", "x", "y"):
                    raise InputError(f"unknown key {title!r}; did you mean {key!r}?")
        values.setdefault("id", str(features[number].get("id") or number + 1))
        entries.append((f"features[{number}]", values))
    return entries


def _point(feature: Any) -> tuple[dict[str, float], dict[str, Any]]:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [str(lon), str(lat), *_]}}:
            properties = feature.get("properties") or {}
            if not isinstance(properties, dict):
                raise InputError("properties must be a mapping of keys to values")
            return {"lon": quantities.quantity(lon), "lat": quantities.quantity(lat)}, properties
    raise InputError("must be a Point with coordinates [longitude, latitude]")


def _columns(
    titles: Sequence[str], source: object, unused: Sequence[str] = ()
) -> dict[str, Column]:
    columns = {key: c for key, c in find_columns(titles, _KINDS).items() if key not in unused}
    used = {column.position for column in columns.values()}
    others = [title for position, title in enumerate(titles) if title and position not in used]
    for title in others:
        key = near_miss(title, _KINDS)
        if key and key not in columns and key not in unused:
            raise InputError(f"unknown column {title!r}; did you mean {key!r}?")
    if "priority" in columns and columns["priority"].unit:
        _log.warning("%s: priority is a weight: the higher, the more important", source)
    if others:
        _log.warning("%s: columns not used: %s", source, ", ".join(map(repr, others))[:300])
    return columns


def _values(
    cells: Sequence[str], columns: Mapping[str, Column], mark: str | None
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, column in columns.items():
        cell = cells[column.position]
        if key == "id" and cell:
            values[key] = cell
        elif quantities.fold(cell) not in _BLANKS:
            with located(f"column {column.title!r}"):
                values[key] = quantities.quantity(cell, _KINDS[key].units, column.scale, mark)
    return values
