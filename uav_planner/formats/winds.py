"""The wind, as a velocity or as a forecast gives it, and in words that say which way it blows."""

import math
import re

from uav_planner.formats import quantities
from uav_planner.model import InputError
from uav_planner.model.frames import wind_from_bearing
from uav_planner.model.problem import Vector

_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_COMPASS = _POINTS.split()
_WORDS = {"n": "north", "e": "east", "s": "south", "w": "west"}
_NUMBER = r"\d+(?:[.,]\d+)?"
_SPEED = rf"(?P<speed>{_NUMBER}(?: ?(?:{'|'.join(quantities.SPEED)}))?)"
_BEARING = rf"(?P<bearing>{_NUMBER}) ?(?:°|deg|degrees)"
_POINT = rf"(?P<bearing>{'|'.join(_COMPASS)})"
_DIRECTION = rf"(?P<bearing>{_NUMBER}|{'|'.join(_COMPASS)}) ?(?:°|deg|degrees)?"
_JOINT = r"(?: at |[ ,@/]+)"
# Two bare numbers are in none of these, since pilots and programs put them in opposite orders.
_FORECASTS = [
    re.compile(pattern)
    for pattern in (
        rf"{_SPEED}[ ,]*from {_DIRECTION}",
        rf"from {_DIRECTION}{_JOINT}{_SPEED}",
        rf"{_POINT}{_JOINT}{_SPEED}",
        rf"{_SPEED}{_JOINT}{_POINT}",
        rf"{_BEARING}{_JOINT}{_SPEED}",
        rf"{_SPEED}{_JOINT}{_BEARING}",
        rf"(?P<bearing>\d{{1,3}}){_JOINT}{_SPEED}(?<=[a-z])",
        rf"{_SPEED}(?<=[a-z]){_JOINT}(?P<bearing>\d{{1,3}})",
        r"(?P<bearing>\d{3})(?P<speed>\d\d(?:kt|mps))",  # as in a METAR
    )
]
_STRONGEST = 100.0  # m/s; a larger number was meant as a bearing
_FORMS = "write it as '5 m/s from 270', '10 kt from NW', or the air's velocity as EAST,NORTH"


def parse_wind(text: str) -> Vector:
    """The air's velocity. Raises InputError."""
    value = _abbreviated(text[:80])
    if value in ("0", "calm"):
        return 0.0, 0.0
    if velocity := re.fullmatch(r"([+-]?\d*\.?\d+) ?, ?([+-]?\d*\.?\d+)", value):
        east, north = map(float, velocity.groups())
        if math.hypot(east, north) < _STRONGEST:
            return east, north
    for pattern in _FORECASTS:
        if match := pattern.fullmatch(value):
            speed = quantities.quantity(match["speed"], quantities.SPEED)
            return wind_from(match["bearing"], speed)
    raise InputError(f"{text[:60]!r} is not a wind; {_FORMS}")


def wind_from(direction: str, speed: float) -> Vector:
    """`direction` is where it comes from: degrees from true north, or a point of the compass."""
    point = _abbreviated(direction)
    if point in _COMPASS:
        bearing = 22.5 * _COMPASS.index(point)
    else:
        bearing = quantities.quantity(direction, quantities.ANGLE)
    if not 0.0 <= bearing <= 360.0:
        raise InputError(f"a wind comes from 0 to 360 degrees, not {bearing:g}")
    east, north = wind_from_bearing(bearing, speed)
    return round(east, 9) + 0.0, round(north, 9) + 0.0


def _abbreviated(text: str) -> str:
    """With `the north-west` and `northwesterly` as `nw`."""
    value = " ".join(re.sub(r"\bthe\b", "", quantities.fold(text)).split())
    return re.sub(
        r"(north|south|east|west)(?:erly|[- ](?=north|south|east|west))?",
        lambda word: word[1][0],
        value,
    )


def bearing_of(wind: Vector) -> float:
    """Where it comes from, in degrees clockwise from true north."""
    return math.degrees(math.atan2(-wind[0], -wind[1])) % 360.0


def wind_text(wind: Vector) -> str:
    bearing = bearing_of(wind)
    source, target = (
        "-".join(_WORDS[letter] for letter in _COMPASS[2 * round(each / 45.0) % 16])
        for each in (bearing, bearing + 180.0)
    )
    return (
        f"{math.hypot(*wind):.1f} m/s, coming from the {source} ({round(bearing) % 360} degrees) "
        f"and blowing towards the {target}"
    )
