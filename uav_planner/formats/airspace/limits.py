"""Floors, ceilings and schedules, in the words of ED-269, ED-318, openAIP and our own."""

import math
import re
from collections.abc import Mapping
from datetime import datetime, timezone
from typing import Any

from uav_planner.formats import quantities
from uav_planner.formats.airspace.shapes import (
    SURFACE,
    UNCLEAR,
    UNLIMITED,
    Datum,
    Limit,
    Period,
    number_in,
)
from uav_planner.model import InputError

# openAIP numbers its units and datums.
_UNITS = {"m": 1.0, "ft": 0.3048, "fl": 30.48, "0": 1.0, "1": 0.3048, "6": 30.48}
_DATUMS = {
    **dict.fromkeys(("agl", "gnd", "sfc", "0"), Datum.GROUND),
    **dict.fromkeys(("amsl", "msl", "1"), Datum.SEA),
    **dict.fromkeys(("std", "2"), Datum.PRESSURE),
    "wgs84": Datum.ELLIPSOID,
}
_NO_CEILING = 30_000.0  # m; feeds write 99999 for none
_LIKE_A_LIMIT = re.compile(r"lower|upper|floor|ceil|alt(?!e)|height", re.IGNORECASE)


def _limit(value: Any, unit: Any, datum: Any) -> Limit:
    size, known = _UNITS.get(str(unit).lower(), math.nan), _DATUMS.get(str(datum).lower())
    if number_in(value) == 0.0 and known in (Datum.GROUND, Datum.SEA):
        return Limit(0.0, known or Datum.GROUND)
    if number_in(value) * size > _NO_CEILING:
        return UNLIMITED
    return Limit(number_in(value) * size, known) if known else UNCLEAR


def of_volume(volume: Mapping[str, Any]) -> tuple[Limit, Limit]:
    """ED-269."""
    unit = volume.get("uomDimensions")
    lower, upper = (
        _limit(volume.get(f"{side}Limit"), unit, volume.get(f"{side}VerticalReference"))
        for side in ("lower", "upper")
    )
    return lower, upper


def of_layer(layer: Any) -> tuple[Limit, Limit]:
    """ED-318, where the unit is metres unless it is given."""
    if not isinstance(layer, dict):
        return UNCLEAR, UNCLEAR
    lower, upper = (
        _limit(layer.get(side), layer.get("uom", "m"), layer.get(f"{side}Reference"))
        for side in ("lower", "upper")
    )
    return lower, upper


def of_properties(properties: Mapping[str, Any]) -> tuple[Limit, Limit]:
    if "uomDimensions" in properties:
        return of_volume(properties)
    lower, upper = _named(properties, "lower", "floor"), _named(properties, "upper", "ceiling")
    if not (lower or upper) and any(map(_LIKE_A_LIMIT.search, properties)):
        return UNCLEAR, UNCLEAR
    return lower or SURFACE, upper or UNLIMITED


def _named(properties: Mapping[str, Any], side: str, ours: str) -> Limit | None:
    match properties.get(f"{side}Ceiling") or properties.get(f"{side}Limit"):
        case {"value": value, "unit": unit, "referenceDatum": datum}:
            return _limit(value, unit, datum)
    if properties.get(ours) in (None, ""):
        return None
    try:
        return Limit(quantities.quantity(str(properties[ours]), quantities.LENGTH))
    except InputError:
        return UNCLEAR


def only_informs(properties: Mapping[str, Any]) -> bool:
    kind = properties.get("restriction") or properties.get("type")
    return str(kind).upper() == "NO_RESTRICTION"


def periods_of(properties: Mapping[str, Any]) -> tuple[Period, ...]:
    entries = properties.get("applicability") or properties.get("limitedApplicability") or []
    periods = []
    for entry in entries if isinstance(entries, list) else [entries]:
        if not isinstance(entry, dict):
            entry = {"schedule": "unreadable"}
        if str(entry.get("permanent")).upper() in ("YES", "TRUE"):
            return ()
        texts = entry.get("startDateTime"), entry.get("endDateTime")
        begins, ends = map(_moment, texts)
        is_read = (bool(begins), bool(ends)) == tuple(map(bool, texts)) and any(texts)
        has_hours = entry.get("schedule") or entry.get("dailyPeriod")
        periods.append(Period(begins, ends, is_whole=is_read and not has_hours))
    return tuple(periods)


def _moment(text: Any) -> datetime | None:
    from dateutil.parser import isoparse

    try:
        moment = isoparse(text) if isinstance(text, str) else None
    except (ValueError, OverflowError):
        return None
    return moment and moment.replace(tzinfo=moment.tzinfo or timezone.utc)
