"""The features of GeoJSON, KML and GPX files, shapefiles and GeoPackages."""

import logging
import math
import re
from typing import Any
from xml.etree.ElementTree import Element

from uav_planner.formats import gis
from uav_planner.formats.coordinates import unprojected
from uav_planner.formats.files import located
from uav_planner.formats.quantities import quantity
from uav_planner.formats.site_lists.columns import KINDS
from uav_planner.formats.site_lists.records import Feature
from uav_planner.formats.tables import words
from uav_planner.model import InputError

_SHAPES = ("LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection")
_TOTALS = "numberMatched", "totalFeatures", "totalCount", "total"
_NEXTS = "next", "nextPage", "next_page", "nextPageToken", "hasMore", "has_more"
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
        case {"type": "EPSG", "properties": {"code": int(code)}}:
            return f"EPSG:{code}"
    raise InputError("crs: must name a projection, such as EPSG:32632")


def require_whole(document: dict[str, Any]) -> None:
    """Refuses one page of several, in the words of ArcGIS, WFS, the OGC's API and openAIP."""
    said = dict(document)
    for key in ("properties", "metadata", "meta", "pagination", "links"):
        said |= document[key] if isinstance(document.get(key), dict) else {}
    listed = said.get("features", said.get("items"))
    count = len(listed) if isinstance(listed, list) else math.inf
    links = said["links"] if isinstance(said.get("links"), list) else []
    signs = {
        "exceededTransferLimit": str(said.get("exceededTransferLimit")).lower() == "true",
        "totalPages": _count(said.get("totalPages")) > 1,
        "links": any(isinstance(link, dict) and link.get("rel") == "next" for link in links),
        **{key: bool(said.get(key)) for key in _NEXTS},
        **{key: _count(said.get(key)) > count for key in _TOTALS},
    }
    # A server may offer a next page without having looked whether there is one.
    if any(_count(said.get(key)) == count > 0 for key in _TOTALS):
        del signs["links"]
    if sign := next(filter(signs.get, signs), None):
        raise InputError(
            f"is only one page of what the server has, as its {sign} says; "
            "ask for a smaller area, or download the whole layer"
        )


def _count(value: Any) -> int:
    return int(value) if re.fullmatch(r"[0-9]{1,15}", str(value)) else 0


def geojson_features(document: dict[str, Any]) -> list[Feature]:
    require_whole(document)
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


def gis_features(layer: gis.Layer, crs: str | None) -> list[Feature]:
    """In degrees, since each layer has a projection of its own."""
    found = []
    for number, feature in enumerate(layer.features, 1):
        with located(place := f"{layer.name} {number}"):
            match feature["geometry"]:
                case {"type": "Point", "coordinates": (x, y)}:
                    points = [(x, y)]
                case {"type": "MultiPoint", "coordinates": [_, *_] as points}:
                    pass
                case {"type": kind} if kind in _SHAPES:
                    points = []
                case _:
                    raise InputError("has no place")
            points = [unprojected(x, y, crs)[::-1] if crs else (x, y) for x, y in points]
        texts = {_whole_title(key): _text(value) for key, value in feature["properties"].items()}
        found.append(Feature(place, points, texts))
    return found


def _whole_title(title: str) -> str:
    """A shapefile cuts `service_time` to `service_ti`."""
    start = "".join(words(title)) if len(title) == gis.SHAPEFILE_KEY else None
    names = {name: key for key, kind in KINDS.items() for name in kind.names.split()}
    longer = [name for name in names if start and name.startswith(start)]
    is_clear = start not in names and len({names[name] for name in longer}) == 1
    return longer[0] if is_clear else title


def _text(value: Any) -> str:
    """A column of whole numbers comes as floats if any of its cells is empty."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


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
