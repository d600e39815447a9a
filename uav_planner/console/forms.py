"""Reads what an operator has typed, with the units and the forms of a list of sites."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from uav_planner.console.news import MissionSummary
from uav_planner.formats import quantities
from uav_planner.formats.coordinates import pair_of_degrees
from uav_planner.formats.files import located
from uav_planner.formats.times import is_time_of_day, parse_start, seconds_of_day
from uav_planner.model import InputError, Request
from uav_planner.model.frames import Origin
from uav_planner.model.problem import Vector
from uav_planner.model.rounds import DAY

# With their labels on the page.
FIELDS = {
    "position": "Position",
    "deadline": "Deadline",
    "earliest": "Not before",
    "service": "Service",
    "priority": "Priority",
    "range": "Range",
    "site_height": "Site height",
    "hover_height": "Hover height",
    "actions": "Actions",
    "every": "Repeat every",
    "aircraft": "Aircraft",
}
_IF_EMPTY = {
    "deadline": math.inf,
    "earliest": 0.0,
    "priority": 1.0,
    "range": None,
    "site_height": 0.0,
    "hover_height": None,
    "actions": (),
    "every": None,
    "aircraft": None,
}
_UNITS = {
    "priority": quantities.PLAIN,
    "range": quantities.LENGTH,
    "site_height": quantities.LENGTH,
    "hover_height": quantities.LENGTH,
    "every": quantities.TIME,
}
_HAS_PASSED = 6 * 3600.0  # s; a time of day less far back is not tomorrow's


def filled_in(user: Request, fields: Mapping[str, str], summary: MissionSummary) -> Request:
    """Raises InputError."""
    for name, text in fields.items():
        with located(FIELDS[name]):
            user = replace(user, **_read(name, text.strip(), summary))
    if user.deadline <= summary.time:
        raise InputError("Deadline: that time has passed")
    if user.deadline <= user.earliest:
        raise InputError("the deadline must come after the time in Not before")
    is_new_span = not fields.keys().isdisjoint(("deadline", "every"))
    if is_new_span and user.every and user.deadline < max(user.earliest, summary.time) + user.every:
        raise InputError("a round ends at its deadline, so this one would not repeat")
    return user


def _read(name: str, text: str, summary: MissionSummary) -> dict[str, Any]:
    if name == "position":
        return dict(zip("xy", position(text, summary.origin), strict=True))
    if name == "service":
        if re.search(r"bit|byte|\d\s*[kmg]?b$", text.lower()):
            with located("give data in bit, kbit, Mbit or Gbit"):
                bits = quantities.quantity(text, quantities.DATA)
            return {"service_time": 0.0, "data_bits": bits}
        return {"service_time": quantities.quantity(text or "0", quantities.TIME), "data_bits": 0.0}
    if not text:
        return {name: _IF_EMPTY[name]}
    if name in ("deadline", "earliest"):
        return {name: _moment(text, summary)}
    if name == "actions":
        return {name: tuple(filter(None, map(str.strip, re.split("[;,]", text))))}
    if name == "aircraft":
        return {name: text}
    return {name: quantities.quantity(text, _UNITS[name])}


def position(text: str, origin: Origin | None) -> Vector:
    """Degrees if there is an origin, unless it ends in a unit of length. Raises InputError."""
    text = quantities.fold(text)
    if not text:
        raise InputError("type one, or pick it on the map")
    if origin and not re.search(r"\d\s*k?m$", text):
        return origin.to_local(*pair_of_degrees(text, longitude_first=False))
    parts = re.split(r"\s*[,;]\s*|\s+(?=[+\d-])", text)
    if len(parts) != 2:
        raise InputError(f"{text[:60]!r} is not metres east and north, such as 120, -40 m")
    scale = 1e3 if text.endswith("km") else 1.0
    east, north = (quantities.quantity(part, quantities.LENGTH, scale) for part in parts)
    if not origin and not text.endswith("m") and all(re.search(r"\.\d{4}", p) for p in parts):
        raise InputError("that looks like degrees, but the mission has no origin; give metres")
    return east, north


def _moment(text: str, summary: MissionSummary) -> float:
    """What the page's clock will show, or else a duration from now."""
    (start, zero), now = summary.clock, summary.time
    if start is None and ":" in text:
        return zero + quantities.quantity(text, quantities.TIME)
    if start is None or not (":" in text or is_time_of_day(text)):
        return now + quantities.quantity(text, quantities.TIME)
    try:
        moment = parse_start(text)
    except InputError:
        raise InputError(f"{text[:60]!r} is not a time of day; write a duration as 5 min") from None
    if moment.tzinfo or isinstance(moment, datetime):
        raise InputError("give the time as the page's clock shows it, with no zone or date")
    ahead = (seconds_of_day(moment) - seconds_of_day(start) - (now - zero)) % DAY
    return now if ahead > DAY - _HAS_PASSED else now + ahead
