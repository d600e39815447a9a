"""Positions as people write them: degrees in any notation, WKT, and projected coordinates."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from uav_planner.extras import install_line
from uav_planner.formats import quantities
from uav_planner.model import InputError
from uav_planner.model.frames import Origin
from uav_planner.model.problem import Vector

_HEMISPHERES = {"lat": "ns", "lon": "ew"}
_PART = r"\d+(?:[.,]\d+)?"
_SEXAGESIMAL = re.compile(
    rf"([nsew])?\s*([+-])?({_PART})\s*(?:°|o|d|deg)?"
    rf"(?:(?<=\D)[\s:]*|[:-])?(?:(?<=\D)({_PART})\s*['′m]?"  # noqa: RUF001
    rf"(?:[\s:-]*(?<=\D)({_PART})\s*(?:''|′′|[\"”])?)?)?\s*([nsew])?"  # noqa: RUF001
)
_WKT = re.compile(r"(?:srid=(\d+);)?\s*([a-z]+?)\s*(?:z|m|zm)?\s*(\(.*\)|empty)", re.DOTALL)
_SHAPES = ("linestring", "polygon", "multilinestring", "multipolygon", "geometrycollection")
_HUDDLE = 4.0  # as degrees, well beyond what one battery can fly
_WGS84 = re.compile(r"([\w:/.]*[:/])?(4326|4979|crs84)|wgs ?84", re.IGNORECASE)


class NeedsOriginError(InputError):
    """Places are in degrees, and nothing says where x = y = 0 is. A vehicle may yet say so."""

    def __init__(self) -> None:
        super().__init__("is in latitude and longitude, so the depot must be given in those too")


def degrees(text: str, axis: str, sign: float = 1.0) -> float:
    """`axis` is "lat" or "lon". `sign` is that of the hemisphere in the column's title."""
    value = re.sub(rf"(m\s*{_PART})s", r'\1"', quantities.fold(text))
    match = _SEXAGESIMAL.fullmatch(value) if len(value) < 60 else None
    if match is None or not (match[1] or match[4] or match[6]):
        mark = "," if "," in value else "."  # no angle is in the thousands
        return quantities.quantity(text, quantities.ANGLE, sign, mark)
    before, minus, *parts, after = match.groups()
    whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    letter = before or after
    if letter and letter not in _HEMISPHERES[axis]:
        raise InputError(f"{text!r} is not a {'latitude' if axis == 'lat' else 'longitude'}")
    has_fraction_within = (parts[1] and whole % 1.0) or (parts[2] and minutes % 1.0)
    contradicts = (before and after) or (minus == "-" and letter in ("n", "e"))
    if max(minutes, seconds) > 60.0 or has_fraction_within or contradicts:
        raise InputError(f"{text!r} is not an angle, such as 47.3985 or 47°23'54.6\"N")
    if letter or minus == "-":
        sign = -1.0 if letter in ("s", "w") or minus == "-" else 1.0
    return sign * (whole + minutes / 60.0 + seconds / 3600.0)


def pair_of_degrees(text: str, *, longitude_first: bool) -> Vector:
    """Latitude and longitude from one cell. Letters of the hemispheres settle the order."""
    value = quantities.fold(text).strip("()[] ")
    splits = (r"\s*[;/|]\s*", r",\s+", ",", r"(?<=[nsew])\s+(?=[+\d-])", r"\s+(?=[nsew])", r"\s+")
    for pattern in splits:
        parts = re.split(pattern, value)
        if len(parts) == 2 or (len(parts) == 3 and all("." in part for part in parts[:2])):
            first, second = parts[:2]
            if re.search(r"^[nsew]|[nsew]$", first):
                longitude_first = bool(re.search(r"^[ew]|[ew]$", first))
            lat, lon = (second, first) if longitude_first else (first, second)
            return degrees(lat, "lat"), degrees(lon, "lon")
    raise InputError(f"{text[:60]!r} is not a latitude and longitude, such as 47.3985, 8.547")


def wkt_points(text: str) -> tuple[list[Vector], str | None] | None:
    """The points and any projection; no points for another shape, and None if it is not WKT."""
    match = _WKT.fullmatch(quantities.fold(text))
    if match is None or match[2] not in ("point", "multipoint", *_SHAPES):
        return None
    crs = match[1] and f"EPSG:{match[1]}"
    if match[2] in _SHAPES:
        return [], crs
    points = [part.strip("() ").split() for part in match[3].split(",")]
    if not all(2 <= len(point) <= 4 for point in points):
        raise InputError(f"{text[:60]!r} is not a point such as POINT (8.547 47.3985)")
    return [(quantities.quantity(x), quantities.quantity(y)) for x, y, *_ in points], crs


def is_wgs84(crs: str) -> bool:
    return bool(_WGS84.fullmatch(crs.strip()))


def unprojected(x: Any, y: Any, crs: str, *, in_metres: bool = False) -> tuple[Any, Any]:
    """Latitude and longitude, from numbers or arrays in the projection's own unit."""
    if is_wgs84(crs):
        return y, x
    unit = (in_metres and level_unit(crs.strip())) or 1.0
    lon, lat = transformer(crs.strip(), "EPSG:4326")(x / unit, y / unit)
    if not np.isfinite((lat, lon)).all():
        place = f"{np.ravel(x)[0]:g}, {np.ravel(y)[0]:g}"
        raise InputError(f"{place} is no place in the projection {crs[:60]}")
    return lat, lon


@cache
def projection(crs: str) -> Any:
    """pyproj's."""
    try:
        import pyproj
    except ImportError:
        line = install_line("pyproj", "python3-pyproj")
        raise InputError(f"the projection {crs[:60]} needs pyproj: {line}") from None
    pyproj.network.set_network_enabled(False)
    try:
        return pyproj.CRS(int(crs) if crs.isdecimal() else crs)
    except (pyproj.exceptions.ProjError, ValueError):
        raise _no_projection(crs) from None


def _no_projection(crs: str) -> InputError:
    return InputError(f"{crs[:60]!r} is not a projection such as EPSG:32632")


def level_unit(crs: str) -> float | None:
    """The metres in the unit of its x and y, unless those are degrees."""
    system = projection(crs)
    return None if system.is_geographic else float(system.axis_info[0].unit_conversion_factor)


@cache
def transformer(source: str, target: str) -> Callable[[Any, Any], Vector]:
    """East comes first on both sides. A place that has no image becomes infinite."""
    systems = projection(source), projection(target)
    import pyproj

    try:
        return pyproj.Transformer.from_crs(*systems, always_xy=True).transform
    except pyproj.exceptions.ProjError:
        raise _no_projection(target if is_wgs84(source) else source) from None


def look_like_degrees(sites: Sequence[Vector], depot: Vector | None) -> bool:
    """Whether these x and y would be absurd as metres, and fit one field as degrees."""
    points = set(sites)
    if not points or not all(sorted(map(abs, point)) <= [90, 360] for point in points):
        return False
    if max(abs(part) for point in points for part in point) > 360:
        return False

    def extent(points: set[Vector]) -> float:
        return max(max(axis) - min(axis) for axis in zip(*points, strict=True))

    def any_finer_than(decimals: int) -> bool:
        return any(all(round(part, decimals) != part for part in point) for point in points)

    # Millimetres, all in one huddle.
    if any_finer_than(2) and extent(points) < _HUDDLE and (len(points) > 1 or depot is None):
        return True
    # Different places, all within a stride. The depot may have been given as latitude first.
    groups = [points]
    if depot is not None and any(depot):
        groups += [points | {depot}, points | {(depot[1], depot[0])}]
    stride = 1.0 if any_finer_than(0) else 0.2
    return any(0.0 < extent(group) < stride for group in groups) and any(map(any, points))


def position(values: Mapping[str, Any], origin: Origin | None) -> Vector:
    given = [key for key in ("x", "y", "lat", "lon") if key in values]
    if given == ["x", "y"]:
        return values["x"], values["y"]
    if given == ["lat", "lon"] and origin is None:
        raise NeedsOriginError
    if given == ["lat", "lon"] and origin:
        return origin.to_local(values["lat"], wrapped(values["lon"]))
    raise InputError(
        f"needs x and y, or lat and lon, but has {' and '.join(given) or 'none of them'}"
    )


def wrapped(lon: float) -> float:
    """Some programs count east all the way round."""
    return lon - 360.0 if 180.0 < lon <= 360.0 else lon
