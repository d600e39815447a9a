"""Zones in JSON: GeoJSON, which ED-318 and openAIP extend, and ED-269."""

from collections.abc import Iterator
from typing import Any

from uav_planner.formats.airspace import features
from uav_planner.formats.airspace.fields import Role, fields_of
from uav_planner.formats.airspace.limits import Setting, radius_in
from uav_planner.formats.airspace.measures import named_in
from uav_planner.formats.airspace.shapes import Shape
from uav_planner.formats.files import located
from uav_planner.formats.quantities import ANGLE, fold
from uav_planner.formats.site_lists.maps import require_whole
from uav_planner.model import InputError

_LISTS = "features", "UASZoneList", "UASZones", "items"
_MOST_DEPTH = 5
_SIMPLE = {"Polygon": features.polygon, "LineString": features.line, "Point": features.point}
_MULTIPLE = {f"Multi{kind}": kind for kind in _SIMPLE}


def shapes_in(document: Any, setting: Setting, depth: int = 0) -> Iterator[Shape]:
    lists = [document if isinstance(document, list) else [document]]
    if _is_collection(document):
        require_whole(document)
        lists = [document[key] for key in _LISTS if key in document]
        setting = _sharing(setting, {k: v for k, v in document.items() if k not in _LISTS})
    if not all(isinstance(each, list) for each in lists):
        raise InputError("features: must be a list")
    for number, feature in enumerate(feature for each in lists for feature in each):
        with located(f"features[{number}]"):
            if _is_collection(feature) and depth < _MOST_DEPTH and "crs" not in feature:
                yield from shapes_in(feature, setting, depth + 1)
            elif isinstance(feature, dict):
                yield from of_feature(feature, setting, f"zone {number + 1}")
            else:
                raise InputError("must be a GeoJSON feature or an ED-269 zone")


def _sharing(setting: Setting, values: dict[str, Any]) -> Setting:
    """With the units and datums that are given around a feature's properties."""
    shared = (
        each
        for each in fields_of(values)
        if each.meaning.role is not Role.VALUE or named_in(each.value).unit
        if fold(str(each.value)[:60]) not in ANGLE  # which is that of the positions
    )
    return setting._replace(fields=(*shared, *setting.fields))


def _is_collection(value: Any) -> bool:
    return isinstance(value, dict) and any(key in value for key in _LISTS)


def of_feature(feature: dict[str, Any], setting: Setting, unnamed: str) -> list[Shape]:
    others = {key: value for key, value in feature.items() if key not in ("geometry", "geometries")}
    properties = feature.get("properties") or others
    if not isinstance(properties, dict):
        raise InputError("properties must be a mapping of keys to values")
    if properties is not others and others.keys() - {"type", "id", "properties", "bbox"}:
        setting = _sharing(setting, others | {"properties": None})
    geometry = feature.get("geometry", feature)
    if isinstance(geometry, list):
        parts = [part for volume in geometry for part in _of_volume(volume, setting)]
    else:
        parts = _of_geometry(geometry, setting, 0) if geometry else []
    return features.shapes_of(parts, properties, setting, str(feature.get("id") or unnamed))


def _of_volume(volume: Any, setting: Setting) -> list[Shape]:
    """ED-269."""
    match volume:
        case {"horizontalProjection": {"type": "Circle", "center": centre} as circle}:
            # Feeds differ on whether the heights' unit is the radius's too. Metres are safe.
            parts = features.point(centre, radius_in(circle))
        case {"horizontalProjection": area}:
            parts = _of_geometry(area, setting, 0)
        case _:
            raise InputError("each of its volumes must have a horizontalProjection")
    return features.with_heights(parts, volume, setting)


def _of_geometry(geometry: Any, setting: Setting, depth: int) -> list[Shape]:
    match geometry:
        case {"type": "Point", "coordinates": centre, "extent": {"radius": _} as circle}:
            parts = features.point(centre, radius_in(circle))
        case {"type": str(kind), "coordinates": [*places]} if kind in _SIMPLE:
            parts = _SIMPLE[kind](places)
        case {"type": str(kind), "coordinates": [*members]} if kind in _MULTIPLE:
            each = ({"type": _MULTIPLE[kind], "coordinates": one} for one in members)
            parts = [part for one in each for part in _of_geometry(one, setting, depth)]
        case {"type": "GeometryCollection", "geometries": list(members)} if depth < _MOST_DEPTH:
            parts = [part for one in members for part in _of_geometry(one, setting, depth + 1)]
        case {"rings": _} | {"paths": _} | {"x": _, "y": _}:
            raise InputError("is Esri JSON; ask the server for f=geojson")
        case {"error": {"message": message}} | {"error": message}:
            raise InputError(f"is a server's error, not its zones: {str(message)[:100]}")
        case _:
            raise InputError("its geometry must be a polygon, a line or a point")
    if isinstance(layer := geometry.get("layer"), dict):  # ED-318, in metres unless it says not
        return features.with_heights(parts, {"uom": "m"} | layer, setting)
    return parts
