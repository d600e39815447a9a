"""From one feature of any map format to its shapes. No part of it is dropped."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uav_planner.formats.airspace.limits import Properties, Setting
from uav_planner.formats.airspace.schedules import periods_of
from uav_planner.formats.airspace.shapes import UNLIMITED, Form, Shape, ring_of
from uav_planner.model import InputError

_FLAT = 1e-6  # a ring's width over its length, below which it has no area
_GAP = 0.05  # of its width, between the ends of a path that is meant as an outline
_ANY_RADIUS = 100e3  # m, within which a zone of unknown size may matter
_EXCLUSION = re.compile(
    r"(?<![a-z])(exclu(sion|ded?)|no[ _-]?(fly|go)|keep[ _-]?out|nfz)", re.IGNORECASE
)
_NAMES = "name", "identifier", "id", "title", "label", "designator", "generated_name_en"


def polygon(rings: Sequence[Any]) -> list[Shape]:
    """One with no area, such as a vertical wall, is a line. An empty one is nothing."""
    if not rings or (isinstance(rings[0], list | tuple) and not rings[0]):
        return []
    outline, *holes = (ring_of(ring) for ring in rings if ring not in ([], ()))
    if len(outline) < 3:  # they may be the opposite corners of a box
        return [replace(_line(outline), fault="a polygon needs at least three different corners")]
    if not _has_area(outline):
        return [_line(outline)]
    return [Shape(rings=[outline, *filter(_has_area, holes)])]


def line(positions: Any) -> list[Shape]:
    """A closed one is an outline."""
    if positions in ([], ()):
        return []
    ring = ring_of(positions)
    is_closed = (ring[0] == ring[-1]).all() and _has_area(ring)
    return [Shape(rings=[ring]) if is_closed else _line(ring)]


def point(position: Any, radius: float = 0.0) -> list[Shape]:
    if position in ([], ()):
        return []
    return [Shape(form=Form.POINT, rings=[ring_of([position])], radius=radius)]


def _line(ring: np.ndarray) -> Shape:
    if (ring == ring[0]).all():
        return Shape(form=Form.POINT, rings=[ring[:1]])
    return Shape(form=Form.LINE, rings=[ring])


def _has_area(ring: np.ndarray) -> bool:
    with np.errstate(all="ignore"):
        ways = (ring - ring[0]) @ (1.0, 1j)
        longest = ways[np.abs(ways).argmax()]
        return bool(longest and np.abs((ways / longest).imag).max() > _FLAT)


def with_heights(
    parts: Sequence[Shape], values: Mapping[str, Any], setting: Setting
) -> list[Shape]:
    """For a volume that has limits of its own."""
    floor, ceiling = Properties(values, setting).heights()
    limits: dict[str, Any] = {"floor": floor, "ceiling": ceiling, "has_own_limits": True}
    return [part if part.has_own_limits else replace(part, **limits) for part in parts]


def shapes_of(
    parts: Sequence[Shape], values: Mapping[str, Any], setting: Setting, unnamed: str
) -> list[Shape]:
    """`values` are its properties. `unnamed` is what to call it if they have no name."""
    name = _name(values) or unnamed
    if not parts:
        return [Shape(name=name, rings=[], skipped="it has no place")]
    if setting.as_fence and _is_exclusion(values, f"{unnamed} {name}"):
        setting = setting._replace(as_fence=False)
        parts = [replace(part, is_fence=False) for part in parts]
    elif setting.as_fence:
        parts = list(map(_closed_if_nearly, parts))
    properties = Properties(values, setting)
    floor, ceiling = properties.heights()
    is_bare = any(part.form is not Form.AREA and not part.radius for part in parts)
    try:
        radius = properties.radius() if is_bare else 0.0
        margin = 0.0 if setting.as_fence else properties.radius(of_area=True)
    except InputError as error:
        return [replace(part, name=name, radius=_ANY_RADIUS, fault=str(error)) for part in parts]
    note = "numbers with no unit are taken to be in feet, as its projection is"
    kind = values.get("restriction") or values.get("type")
    periods, shapes = periods_of(values), []
    for part in parts if radius else _without_trimmings(parts):
        if not part.has_own_limits:
            top = part.roof if part.roof and ceiling == UNLIMITED else ceiling
            part = replace(part, floor=floor, ceiling=top)
        shapes.append(
            replace(
                part,
                name=name,
                radius=margin if part.form is Form.AREA else part.radius or radius,
                periods=periods,
                note=note * properties.takes_projections_unit,
                skipped="it does not restrict flying" * (str(kind).upper() == "NO_RESTRICTION"),
            )
        )
    return shapes


def _is_exclusion(values: Mapping[str, Any], names: str) -> bool:
    """Whether a file of fences says that this one is to be stayed out of."""
    by_key = {key.lower(): str(value)[:100].lower() for key, value in values.items()}
    is_named = _EXCLUSION.search(f"{names} {by_key.get('type')} {by_key.get('kind')}")
    return bool(is_named) or by_key.get("inclusion") in ("false", "0", "no")


def _closed_if_nearly(part: Shape) -> Shape:
    """A boundary that was drawn or walked as a path seldom ends just where it began."""
    ring = part.rings[0]
    is_near = np.abs(ring[-1] - ring[0]).max() < _GAP * np.ptp(ring, axis=0).min()
    is_loop = part.form is Form.LINE and is_near and _has_area(ring)
    return replace(part, form=Form.AREA) if is_loop else part


def _without_trimmings(parts: Sequence[Shape]) -> Sequence[Shape]:
    """Without the walls and the label's pin that a drawing has on its areas."""
    bare = [part for part in parts if part.form is not Form.AREA and not part.radius]
    if len(parts) == 1 or not bare:
        return parts
    import shapely

    kept = [part for part in parts if part.form is Form.AREA or part.radius]
    lines = [shapely.LineString(part.rings[0]) for part in bare if part.form is Form.LINE]
    if not kept:  # walls with no roof enclose an area all the same
        enclosed = shapely.polygonize(shapely.get_parts(shapely.union_all(lines)))
        kept = [Shape(rings=[np.array(each.exterior.coords)]) for each in enclosed.geoms]
    areas = [shapely.Polygon(each.rings[0], each.rings[1:]) for each in kept if not each.radius]
    tree = shapely.STRtree(shapely.make_valid(areas)) if areas else shapely.STRtree([])
    for part in bare:
        ring = part.rings[0]
        drawn = shapely.LineString(ring) if part.form is Form.LINE else shapely.Point(ring[0])
        if not tree.query(drawn, predicate="covered_by").size:
            kept.append(part)
    return kept


def _name(values: Mapping[str, Any]) -> str:
    by_key = {key.lower(): value for key, value in reversed(list(values.items())) if value}
    for key in _NAMES:
        match by_key.get(key):
            case [{"text": str(text)}, *_] | str(text) if text.strip():
                return text
    return ""
