"""When a zone is in force, in the words of ED-269 and ED-318."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta, timezone
from typing import Any, NamedTuple

from uav_planner.formats.airspace.fields import unpacked

_DAY, _ANY_TIME_ZONE = timedelta(hours=24), timedelta(hours=14)
_YEARS = range(1900, 3000)  # others stand for always or never
_WHOLE_DATE = re.compile(r"\d{4}-?\d\d-?\d\d")


class Period(NamedTuple):
    """A moment with no zone is in UTC or in local time."""

    begins: datetime | None = None
    ends: datetime | None = None
    is_whole: bool = True  # false if it holds only at some hours, or cannot be read


def periods_of(properties: Mapping[str, Any]) -> tuple[Period, ...]:
    """None if it is permanent."""
    given = properties.get("applicability") or properties.get("limitedApplicability")
    entries, periods = unpacked(given) or [], []
    for entry in entries if isinstance(entries, list) else [entries]:
        if not isinstance(entry, dict):
            entry = {"schedule": "unreadable"}
        if str(entry.get("permanent")).upper() in ("YES", "TRUE"):
            return ()
        periods.append(_period(entry))
    return tuple(periods)


def _period(entry: Mapping[str, Any]) -> Period:
    texts = entry.get("startDateTime"), entry.get("endDateTime")
    begins, ends = map(_moment, texts)
    is_read = (bool(begins), bool(ends)) == tuple(map(bool, texts)) and any(texts)
    # A last day runs to its end, also where a database has written both days as midnights.
    is_date = bool(_WHOLE_DATE.fullmatch(str(texts[1]).strip()))
    if ends and (is_date or all(not each or each.time() == time() for each in (begins, ends))):
        ends += _DAY
    if begins and ends and _in_utc(begins) > _in_utc(ends):
        return Period(is_whole=False)
    has_hours = entry.get("schedule") or entry.get("dailyPeriod")
    return Period(begins, ends, is_whole=is_read and not has_hours)


def _moment(text: Any) -> datetime | None:
    from dateutil.parser import isoparse

    if not (isinstance(text, str) and _WHOLE_DATE.match(text.strip())):
        return None
    try:
        moment = isoparse(text.strip())
        moment.utcoffset()  # which refuses an offset of a day or more
    except (ValueError, OverflowError):
        return None
    return moment if moment.year in _YEARS else None


def _in_utc(moment: datetime, offset: timedelta = timedelta()) -> datetime:
    return moment if moment.tzinfo else moment.replace(tzinfo=timezone.utc) - offset


def in_force(periods: Sequence[Period], start: datetime, longitude: float) -> list[Period]:
    """Those that may hold within a day of the start. One that has not begun is not whole."""
    doubt = timedelta() if start.tzinfo else _ANY_TIME_ZONE
    solar = timedelta(hours=longitude / 15.0)
    # Clocks are at most an hour behind the sun, and three ahead of it.
    offsets = timedelta(), start.utcoffset() or timedelta()
    behind = min(*offsets, solar - timedelta(hours=1))
    ahead = max(*offsets, solar + timedelta(hours=3))
    start, found = _in_utc(start), []
    for period in periods:
        has_ended = period.ends and _in_utc(period.ends, behind) + doubt < start
        is_far_off = period.begins and _in_utc(period.begins, ahead) - doubt - _DAY > start
        has_begun = not period.begins or _in_utc(period.begins) <= start
        if not (has_ended or is_far_off):
            found.append(period._replace(is_whole=period.is_whole and has_begun))
    return found
