"""The features of GeoJSON, KML and GPX files."""

import logging
import re
from typing import Any
from xml.etree.ElementTree import Element

from uav_planner.formats.files import located
from uav_planner.formats.quantities import quantity
from uav_planner.formats.site_lists.records import Feature
from uav_planner.model import InputError

_SHAPES = ("LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection")
_log = logging.getLogger(__name__)


def is_geojson(document: Any) -> bool:
    kinds = ("FeatureCollection", "Feature", "Point", "MultiPoint", *_SHAPES)
    return isinstance(document, dict) and document.get("type") in kinds


def geojson_projection(document: dict[str, Any]) -> str | None:
    match document.get("crs"):
        case None:
            return None
        case {"properties": {"name": str(name)}} | {"properties": {"code": str(name)}}:
            return name
    raise InputError("crs: must name a projection, such as EPSG:32632")


def geojson_features(document: dict[str, Any]) -> list[Feature]:
    if document["type"] == "FeatureCollection":
        features = document.get("features")
    else:
        features = [document if document["type"] == "Feature" else {"geometry": document}]
    if not isinstance(features, list):
        raise InputError("features: must be a list")
    found = []
    for number, feature in enumerate(features):
        with located(place := f"features[{number}]"):
            positions, properties = _positions(feature), feature.get("properties") or {}
            if not isinstance(properties, dict):
                raise InputError("properties must be a mapping of keys to values")
            points = [(quantity(x), quantity(y)) for x, y, *_ in positions]
        texts = {key: "" if value is None else str(value) for key, value in properties.items()}
        found.append(Feature(place, points, texts, str(feature.get("id") or number + 1)))
    return found


def _positions(feature: Any) -> list[list[str]]:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": position}}:
            positions = [position]
        case {"geometry": {"type": "MultiPoint", "coordinates": list(positions)}}:
            pass
        case {"geometry": {"type": kind}} if kind in _SHAPES:
            return []
        case _:
            positions = [None]
    for position in positions:
        is_list = isinstance(position, list) and len(position) >= 2
        if not (is_list and all(isinstance(part, str) for part in position[:2])):
            raise InputError("must be a Point with coordinates [longitude, latitude]")
    return positions


def xml_features(root: Element, source: object) -> list[Feature]:
    if root.tag == "gpx":
        return _gpx_features(root)
    if root.tag in ("kml", "Document", "Folder"):
        if root.find(".//NetworkLink") is not None:
            _log.warning("%s: its network links are not fetched", source)
        placemarks = enumerate(root.iter("Placemark"), 1)
        return [_placemark(element, f"placemark {number}") for number, element in placemarks]
    kinds = {"osm": "OpenStreetMap XML", "Workbook": "an Excel 2003 XML workbook"}
    kind = kinds.get(root.tag, f"XML with the root <{root.tag[:40]}>")
    raise InputError(f"is {kind}; export its points as KML, GPX, GeoJSON or CSV")


def placemark_properties(element: Element) -> dict[str, str]:
    properties = {tag: element.findtext(tag, "") for tag in ("name", "description")}
    for data in (*element.iter("Data"), *element.iter("SimpleData")):
        title = data.findtext("displayName") or data.get("name", "")
        title = title.lower() if title.lower() in ("name", "description") else title
        properties[title] = properties.get(title) or data.findtext("value", data.text or "")
    return {title: text for title, text in properties.items() if text}


def _placemark(element: Element, place: str) -> Feature:
    properties = placemark_properties(element)
    for tag, title in (("begin", "earliest"), ("end", "deadline")):
        if limit := element.findtext(f"TimeSpan/{tag}"):
            properties.setdefault(title, limit)
    if hovers := [each.text or "" for each in element.iter("hoverTime")]:  # DJI's actions
        with located(f"{place}: hoverTime"):
            properties["service_time"] = repr(sum(map(quantity, hovers)))
    points = []
    for point in element.iter("Point"):
        parts = re.split(r"\s*,\s*", point.findtext("coordinates", "").strip())
        with located(place):
            if len(parts) not in (2, 3):
                raise InputError("its coordinates must be longitude,latitude")
            points.append((quantity(parts[0]), quantity(parts[1])))
        if len(parts) == 3 and point.findtext("altitudeMode") == "absolute":
            properties["elevation"] = parts[2]
    return Feature(place, points, properties)


def _gpx_features(root: Element) -> list[Feature]:
    """A route's points are often the waypoints again, so they count only where there are none."""
    waypoints, features = root.findall("wpt"), []
    for number, element in enumerate(waypoints or root.findall("rte/rtept"), 1):
        with located(place := f"waypoint {number}"):
            point = quantity(element.get("lon", "")), quantity(element.get("lat", ""))
        parts = (
            *map(element.find, ("name", "ele", "desc", "cmt")),
            *element.findall("extensions//"),
        )
        properties = {part.tag.lower(): part.text or "" for part in parts if part is not None}
        features.append(Feature(place, [point], properties))
    lines = root.findall("trk") + (root.findall("rte") if waypoints else [])
    return features + [Feature(f"track {number + 1}", [], {}) for number in range(len(lines))]
