"""Zones in JSON: GeoJSON, which ED-318 and openAIP extend, and ED-269."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from uav_planner.formats.airspace import limits
from uav_planner.formats.airspace.shapes import Shape, radius_of, ring_of
from uav_planner.formats.files import located
from uav_planner.model import InputError

_LISTS = "features", "UASZoneList", "UASZones", "items"
_NO_AREA = "Point", "MultiPoint", "LineString", "MultiLineString"
_MOST_DEPTH = 5


def shapes_in(document: Any) -> Iterator[Shape]:
    """One with no rings stands for a point or a line."""
    features = document if isinstance(document, list) else [document]
    if isinstance(document, dict):
        features = next((document[key] for key in _LISTS if key in document), features)
    if not isinstance(features, list):
        raise InputError("features: must be a list")
    for number, feature in enumerate(features):
        with located(f"features[{number}]"):
            if not isinstance(feature, dict):
                raise InputError("must be a GeoJSON feature or an ED-269 zone")
            yield from _of_feature(feature, f"zone {number + 1}")


def _of_feature(feature: dict[str, Any], unnamed: str) -> Iterator[Shape]:
    properties = feature.get("properties") or feature
    if not isinstance(properties, dict):
        raise InputError("properties must be a mapping of keys to values")
    if limits.only_informs(properties):
        return
    floor, ceiling = limits.of_properties(properties)
    zone = Shape(
        name=_name(properties) or str(feature.get("id") or unnamed),
        rings=[],
        floor=floor,
        ceiling=ceiling,
        periods=limits.periods_of(properties),
    )
    geometry = feature.get("geometry", feature)
    if not geometry:
        yield zone
        return
    if not isinstance(geometry, list):
        yield from _of_geometry(geometry, zone, properties.get("radius"), 0)
        return
    for volume in geometry:
        if not isinstance(volume, dict):
            raise InputError("each of its volumes must have a horizontalProjection")
        floor, ceiling = limits.of_volume(volume)
        part, area = replace(zone, floor=floor, ceiling=ceiling), volume.get("horizontalProjection")
        match area:
            case {"type": "Circle", "center": centre, "radius": radius}:
                # Feeds differ on whether the heights' unit is the radius's too. Metres are safe.
                yield replace(part, rings=[ring_of([centre])], radius=radius_of(radius))
            case _:
                yield from _of_geometry(area, part, None, 0)


def _name(properties: dict[str, Any]) -> str:
    for key in ("name", "Name", "NAME", "identifier", "id", "title"):
        match properties.get(key):
            case [{"text": str(text)}, *_] | str(text) if text.strip():
                return text
    return ""


def _of_geometry(geometry: Any, zone: Shape, radius: Any, depth: int) -> Iterator[Shape]:
    if isinstance(geometry, dict) and "layer" in geometry:
        floor, ceiling = limits.of_layer(geometry["layer"])
        zone = replace(zone, floor=floor, ceiling=ceiling)
    match geometry:
        case {"type": "Polygon", "coordinates": [_, *_] as rings}:
            yield replace(zone, rings=list(map(ring_of, rings)))
        case {"type": "MultiPolygon", "coordinates": list(polygons)}:
            for rings in polygons:
                yield from _of_geometry(
                    {"type": "Polygon", "coordinates": rings}, zone, None, depth
                )
        case {"type": "GeometryCollection", "geometries": list(parts)} if depth < _MOST_DEPTH:
            for part in parts:
                yield from _of_geometry(part, zone, radius, depth + 1)
        case {"type": "Point", "coordinates": centre, "extent": {"radius": size}}:
            yield replace(zone, rings=[ring_of([centre])], radius=radius_of(size))
        case {"type": "Point", "coordinates": centre} if radius is not None:
            yield replace(zone, rings=[ring_of([centre])], radius=radius_of(radius))
        case {"type": "LineString", "coordinates": [first, _, _, *_, last] as ring} if (
            first == last
        ):
            yield replace(zone, rings=[ring_of(ring)])
        case {"type": str(kind)} if kind in _NO_AREA:
            yield zone
        case _:
            raise InputError("its geometry must be a polygon, or a point with a radius")
