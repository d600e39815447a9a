"""Zones drawn in Google Earth, or exported as KML."""

import html
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import PurePosixPath
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from uav_planner.formats.airspace import features
from uav_planner.formats.airspace.limits import Setting
from uav_planner.formats.airspace.measures import datum_of, number_in
from uav_planner.formats.airspace.shapes import Limit, Shape, unclear
from uav_planner.formats.files import located
from uav_planner.formats.site_lists.maps import placemark_properties
from uav_planner.model import InputError

_STYLING = re.compile(r"</?(b|i|u|em|strong|span|font|p|div|br)\b[^<>]*>", re.IGNORECASE)
_TABLE_ROW = re.compile(r"<t[dh][^<>]*>([^<>]*)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", re.IGNORECASE)


def shapes_in(root: Element, setting: Setting, beside: Collection[str] = ()) -> Iterator[Shape]:
    """`beside` names the other layers of its archive, which are read anyway."""
    if root.tag not in ("kml", "Document", "Folder"):
        raise InputError(f"is XML with the root <{root.tag[:40]}>, not KML")
    for link in root.iter("NetworkLink"):
        target = unquote(link.findtext(".//href", "").strip())
        if ":" in target or PurePosixPath(target).name not in beside:
            raise InputError("has a network link, which is not fetched; save what it shows as KML")
    for overlay in root.iter("GroundOverlay"):
        name = overlay.findtext("name") or "overlay"
        yield Shape(name=name, rings=[], skipped="it is a picture, which cannot be read")
    for number, element in enumerate(root.iter("Placemark"), 1):
        with located(place := f"placemark {number}"):
            own = placemark_properties(element)
            # ArcGIS puts the attributes into a table in the description.
            rows = _TABLE_ROW.findall(_STYLING.sub("", own.get("description", "")))
            table = {key.strip(" :"): html.unescape(value) for key, value in rows}
            yield from features.shapes_of(_parts(element, setting), table | own, setting, place)


def _positions(element: Element) -> list[list[str]]:
    text = ",".join(part.strip() for part in element.findtext(".//coordinates", "").split(","))
    return [position.split(",") for position in text.split()]


def _parts(placemark: Element, setting: Setting) -> list[Shape]:
    parts = [part for each in placemark.iter("Polygon") for part in _of_polygon(each, setting)]
    boundaries = set(placemark.iterfind(".//Polygon//LinearRing"))
    for ring in placemark.iter("LinearRing"):
        parts += [] if ring in boundaries else features.polygon([_positions(ring)])
    for line in placemark.iter("LineString"):
        parts += _with_roof(features.line(_positions(line)), line, setting)
    for track in placemark.iter("Track"):
        parts += features.line([(each.text or "").split() for each in track.iter("coord")])
    for point in placemark.iter("Point"):
        parts += [part for place in _positions(point) for part in features.point(place)]
    for model in placemark.iterfind(".//Model/Location"):
        parts += features.point([model.findtext("longitude"), model.findtext("latitude")])
    # A solid's roof and its base have the same outline.
    return list({(part.roof, *(r.tobytes() for r in part.rings)): part for part in parts}.values())


def _of_polygon(polygon: Element, setting: Setting) -> list[Shape]:
    outline, holes = (
        polygon.findall(f"{side}BoundaryIs/LinearRing") for side in ("outer", "inner")
    )
    if len(outline) > 1 or (not outline and _positions(polygon)):
        raise InputError("a polygon must have one outer boundary")
    rings = list(map(_positions, (*outline, *holes)))
    return _with_roof(features.polygon(rings), polygon, setting)


def _with_roof(parts: list[Shape], drawn: Element, setting: Setting) -> list[Shape]:
    """Only what is drawn as a solid says how high it reaches. A line may hang above its points."""
    datum = datum_of(drawn.findtext("altitudeMode", ""))
    heights = [number_in(place[2]) if place[2:] else 0.0 for place in _positions(drawn)]
    top = (min if setting.as_fence else max)(heights, default=0.0)
    if not (datum and top > 0.0) or (drawn.tag != "Polygon" and not setting.as_fence):
        return parts
    if drawn.findtext("extrude", "").strip() in ("1", "true"):
        return [replace(part, roof=Limit(top, datum)) for part in parts]
    doubt = unclear(f"it is drawn at {top:g} m, but not down to the ground", is_stated=False)
    return [replace(part, roof=doubt) for part in parts] if setting.as_fence else parts
