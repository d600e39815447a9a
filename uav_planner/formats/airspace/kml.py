"""Zones drawn in Google Earth, or exported as KML."""

import re
from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element

from uav_planner.formats.airspace import limits
from uav_planner.formats.airspace.shapes import UNLIMITED, Datum, Limit, Shape, number_in, ring_of
from uav_planner.formats.files import located
from uav_planner.formats.site_lists.maps import placemark_properties
from uav_planner.model import InputError

_DATUMS = {"relativeToGround": Datum.GROUND, "absolute": Datum.SEA}


def shapes_in(root: Element) -> Iterator[Shape]:
    """One with no rings stands for a point or a line."""
    if root.tag not in ("kml", "Document", "Folder"):
        raise InputError(f"is XML with the root <{root.tag[:40]}>, not KML")
    if root.find(".//NetworkLink") is not None:
        raise InputError("has a network link, which is not fetched; save what it shows as KML")
    for number, element in enumerate(root.iter("Placemark"), 1):
        with located(place := f"placemark {number}"):
            properties = placemark_properties(element)
            if not limits.only_informs(properties):
                floor, ceiling = limits.of_properties(properties)
                name = properties.get("name", place)
                yield from _of(element, Shape(name=name, rings=[], floor=floor, ceiling=ceiling))


def _positions(element: Element) -> list[list[str]]:
    text = re.sub(r"\s*,\s*", ",", element.findtext(".//coordinates", ""))
    return [position.split(",") for position in text.split()]


def _of(placemark: Element, zone: Shape) -> Iterator[Shape]:
    polygons = list(placemark.iter("Polygon"))
    for polygon in polygons:
        outline, holes = (
            polygon.findall(f"{side}BoundaryIs/LinearRing") for side in ("outer", "inner")
        )
        if len(outline) != 1:
            raise InputError("a polygon must have one outer boundary")
        rings = list(map(_positions, (*outline, *holes)))
        part = replace(zone, rings=list(map(ring_of, rings)))
        # Only a polygon that is drawn as a solid says how high it reaches.
        datum = _DATUMS.get(polygon.findtext("altitudeMode", "").strip())
        is_solid = polygon.findtext("extrude", "").strip() in ("1", "true")
        top = max(number_in(position[2]) if position[2:] else 0.0 for position in rings[0])
        if datum and is_solid and top > 0.0 and zone.ceiling == UNLIMITED:
            part = replace(part, ceiling=Limit(top, datum))
        yield part
    lines = [*placemark.iter("LineString"), *([] if polygons else placemark.iter("LinearRing"))]
    for positions in map(_positions, lines):
        is_closed = len(positions) > 3 and positions[0] == positions[-1]
        yield replace(zone, rings=[ring_of(positions)]) if is_closed else zone
    if not (polygons or lines):
        yield zone
