"""Units and datums, in a value, a name or a projection: for zones, fences and terrain alike."""

import math
import re
from enum import Enum
from typing import Any, NamedTuple

from uav_planner.formats import coordinates, quantities
from uav_planner.model import InputError


class Datum(Enum):
    GROUND = "the ground"
    SEA = "sea level"
    ELLIPSOID = "the ellipsoid"
    PRESSURE = "a standard pressure"


# The most by which a height above each datum differs from one above sea level, in metres.
DOUBT = {Datum.SEA: 0.0, Datum.ELLIPSOID: 110.0, Datum.PRESSURE: 900.0}
FOOT, FLIGHT_LEVEL = 0.3048, 30.48

_SURVEY_FOOT = 1200 / 3937
_UNITS = {
    **quantities.LENGTH,
    **dict.fromkeys(("'", "\u2032", "internationalfoot", "internationalfeet"), FOOT),
    **dict.fromkeys(("usft", "ftus", "footus", "ussurveyfoot", "ussurveyfeet"), _SURVEY_FOOT),
    **dict.fromkeys(("fl", "flightlevel"), FLIGHT_LEVEL),
    **dict.fromkeys(("nauticalmile", "nauticalmiles"), 1852.0),
    **dict.fromkeys(("sm", "statutemile", "statutemiles"), 1609.344),
    "dm": 0.1,
}
_DATUM_NAMES = {
    Datum.GROUND: "agl gnd sfc asfc ground surface aboveground abovegroundlevel relativetoground",
    Datum.SEA: "amsl msl asl qnh sea sealevel abovesealevel meansealevel abovemeansealevel "
    "absolute orthometric egm96 egm2008 navd88 ngvd29 aod odn nhn nap ahd",
    Datum.ELLIPSOID: "wgs84 w84 hae ellipsoid ellipsoidal",
    Datum.PRESSURE: "std standard qne",
}
_DATUMS = {name: datum for datum, names in _DATUM_NAMES.items() for name in names.split()}
_UNLIMITED = "unl", "unlim", "unltd", "unlimited", "inf", "infinity"
_NUMBER = re.compile(r"(fl ?)?([+-]?\d(?:[\d.,' ]*\d)?(?:e[+-]?\d+)?)(.*)")


class Measure(NamedTuple):
    """A number with as much as its own text says of it."""

    number: float  # NaN if it cannot be read
    unit: float | None = None  # in metres
    datum: Datum | None = None


class Projection(NamedTuple):
    """What a projection says of heights."""

    unit: float | None  # of its own heights, if it has those
    datum: Datum | None
    level_unit: float | None  # of its x and y, unless they are degrees


def _squeezed(text: Any) -> str:
    return re.sub(r"[\s_.()/-]+", "", quantities.fold(str(text)[:60]))


def unit_of(text: Any) -> float | None:
    """In metres."""
    return _UNITS.get(_squeezed(text))


def datum_of(text: Any) -> Datum | None:
    return _DATUMS.get(_squeezed(text))


def named_in(text: Any) -> Measure:
    """The unit and the datum in words with no number, such as `feet AGL`."""
    is_words = isinstance(text, str) and not text.strip()[:1].isdigit()
    return measure_in(f"1 {text}") if is_words else Measure(math.nan)


def is_unlimited(text: Any) -> bool:
    return _squeezed(text) in _UNLIMITED


def number_in(value: Any) -> float:
    """NaN if it is none."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def measure_in(value: Any) -> Measure:
    """From a number, or from text such as `400 ft AGL`, `FL65`, `0.5 NM`, `SFC` or `UNL`."""
    if not isinstance(value, str):
        return Measure(number_in(value))
    if is_unlimited(value):
        return Measure(math.inf)
    if datum := datum_of(value):
        return Measure(0.0 if datum in (Datum.GROUND, Datum.SEA) else math.nan, None, datum)
    match = _NUMBER.fullmatch(quantities.fold(value)) if len(value) <= 60 else None
    if match is None:
        return Measure(math.nan)
    rest = "fl" * bool(match[1]) + _squeezed(match[3])
    for length in range(len(rest), -1, -1):  # the two may run together, as in 120mAGL
        unit, datum = _UNITS.get(rest[:length]), _DATUMS.get(rest[length:])
        if (unit or not length) and (datum or length == len(rest)):
            return Measure(_number(match[2], unit), unit, datum)
    return Measure(math.nan)


def may_be_thousands(value: Any) -> bool:
    """Whether its point may part thousands, as in the German `1.500 m` or `10.000 ft`."""
    pattern = r"[1-9]\.\d{3}(?!\d)|[1-9]\d\.\d00 ?[a-z']"
    return isinstance(value, str) and bool(re.match(pattern, value.strip().lower()))


def _number(text: str, unit: float | None) -> float:
    if unit == FOOT and re.fullmatch(r"[1-9]\d?,\d\d0", text):  # as charts write 2,500 ft
        text = text.replace(",", "")
    try:
        return quantities.quantity(text)
    except InputError:
        return math.nan


def of_projection(crs: str | None) -> Projection:
    """Raises InputError."""
    if crs is None or coordinates.is_wgs84(crs):
        return Projection(None, None, None)
    system, level_unit = coordinates.projection(crs), coordinates.level_unit(crs)
    for axis in system.axis_info:
        if axis.direction == "up":
            is_ellipsoidal = "ellipsoid" in f"{axis.name} {system.name}".lower()
            datum = Datum.ELLIPSOID if is_ellipsoidal else Datum.SEA
            return Projection(axis.unit_conversion_factor, datum, level_unit)
        if axis.direction == "down":
            raise InputError("its projection gives depths, not heights")
    return Projection(None, None, level_unit)
