"""Windows as people write them: durations, times of day and dates, as seconds from the start."""

import contextlib
import logging
import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, timedelta, timezone
from typing import NamedTuple

from uav_planner.formats import quantities
from uav_planner.model import InputError

Moment = datetime | time

_log = logging.getLogger(__name__)
_DAY = 86400.0
_TOMORROW_WITHIN = 12 * 3600.0  # s after the start; further off, a time has passed and is not ahead
_FIRST_UNIX_TIME, _FIRST_UNIX_MILLISECONDS = 1e9, 1e12  # both in 2001
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SPREADSHEET_DAYS = 36526, 73050  # the years 2000 to 2099
_LAST_YEAR = 2200
_NEAR_DAYS = 31  # from the start, within which a whole number is taken for a spreadsheet's date
_ZONE = r"(?:\s*(?:z|utc|gmt|(?:utc|gmt)?\s*[+-]\d{1,2}(?::?\d\d)?))"
_HOURS = r"\d{1,2}:[0-5]\d(?::[0-5]\d(?:[.,]\d+)?)?"
_TIME_OF_DAY = re.compile(
    rf"(?:{_HOURS}|\d{{1,2}}(?:\.[0-5]\d)?(?=\s*[ap])|\d{{1,2}}h[0-5]\d)(?:\s*[ap]\.?\s?m\.?)?{_ZONE}?"
)
_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?([-/.])\d\d?\1(\d\d|\d{4})(?![\d.])|\d{8}t\d{4}"
    r"|\d\d?-[a-z]{3}-\d\d"
    r"|(?=.*\d{4})(?=.*\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))"
)
_FOUR_DIGITS = re.compile(r"([01]\d|2[0-3])([0-5]\d)")
_CURE = "give the mission's start with --start or start_time"
_AS_DURATION = f"was read as a duration of {{:g}} s; if it is a time of day or a date, {_CURE}"


class Clock(NamedTuple):
    """It shows `start` at the time `zero`. With no start, it counts seconds from then."""

    start: Moment | None
    zero: float


class Cell(NamedTuple):
    """One limit, as it stands in a file."""

    text: str
    scale: float = 1.0  # of the unit in its column's title
    unit: str = ""  # as that title has it
    mark: str | None = "."
    title: str = ""
    date: str = ""  # from a column of its own

    @property
    def is_duration(self) -> bool:
        """Whether its title says so. A title such as `hh:mm` suits a time of day too."""
        return bool(self.unit) and not re.match(r"hh?:|utc|gmt", self.unit)


def is_time_of_day(text: str) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(quantities.fold(text)))


def _written_moment(text: str, near: date | None = None) -> Moment | date | None:
    """A date, a time of day or both; None if it is neither. Raises InputError for a bad one."""
    value = quantities.fold(text)
    is_dated = bool(_DATE.match(value))
    if len(value) > 60 or not (is_dated or _TIME_OF_DAY.fullmatch(value)):
        return None
    from dateutil import parser

    # dateutil would turn the sign of UTC+2 round, and knows no 24:00.
    value = re.sub(r"(utc|gmt)\s*(?=[+-])", "", value)
    value = re.sub(r"([ap])\.?\s?m\b\.?", r"\1m", value)
    if not is_dated:
        value = re.sub(r"^(\d+)[.h](?=\d)", r"\1:", value)
    value = (
        re.sub(r"(?<=\d )(\d\d)([0-5]\d)$", r"\1:\2", value)
        if is_dated and re.match(r"\d{4}", value)
        else value
    )
    value, ends_day = re.subn(r"(?<![\d:])24:00(:00)?", "23:59:59.999999", value)

    def zone(name: str | None, offset: int | None) -> timezone | None:
        if name and offset is None:
            raise InputError(f"{text!r}: write the zone as an offset, such as +02:00")
        return None if offset is None else timezone(timedelta(seconds=offset))

    orders = (
        (False,)
        if re.match(r"\d{4}", value) or re.search("[a-z]{3}", value) or not is_dated
        else (False, True)
    )
    try:
        readings = {parser.parse(value.upper(), dayfirst=each, tzinfos=zone) for each in orders}
    except InputError:
        raise
    except (ValueError, OverflowError):
        if not is_dated and _is_duration(text):  # such as 45:00
            return None
        raise InputError(f"{text!r} is not a valid date or time") from None
    if len(readings) > 1 and near is None:
        raise InputError(f"{text!r} could have its day or its month first; write it as 2026-05-04")
    moment = min(readings, key=lambda each: abs(each.date() - (near or each.date())))
    if not is_dated:
        return moment.timetz()
    if moment.year > _LAST_YEAR:  # a way to write "never"
        return datetime(_LAST_YEAR, 1, 1)
    moment += timedelta(microseconds=ends_day)
    return moment if re.search(r":|\dt\d|\d\s*[ap]\.?m", value) else moment.date()


def _is_duration(text: str) -> bool:
    try:
        quantities.quantity(text, quantities.TIME)
    except InputError:
        return False
    return True


def _unix_time(number: float) -> datetime:
    seconds = number / 1e3 if number >= _FIRST_UNIX_MILLISECONDS else number
    try:
        return datetime.fromtimestamp(seconds, timezone.utc)
    except (ValueError, OverflowError, OSError):
        raise InputError(f"{number:g} is too large for a time") from None


def parse_start(value: str | Moment) -> Moment:
    """Raises InputError."""
    if isinstance(value, datetime | time):
        return value
    text = quantities.fold(value)
    if text == "now":
        return datetime.now().replace(microsecond=0)
    if digits := _FOUR_DIGITS.fullmatch(text):
        return time(int(digits[1]), int(digits[2]))
    if re.fullmatch(r"\d{10}(\d{3}|\.\d+)?", text):
        return _unix_time(float(text))
    moment = _written_moment(text)
    if not isinstance(moment, datetime | time):
        raise InputError(f"{value[:60]!r} is not a start such as 14:25 or 2026-05-04T14:25")
    return moment


def moment_after(start: Moment, seconds: float) -> Moment:
    """To the nearest second, and with a date if the start has one."""
    later = timedelta(seconds=round(seconds))
    if isinstance(start, datetime):
        return start + later
    return (datetime.combine(date.min, start) + later).timetz()


def time_of_day(start: Moment, seconds: float) -> str:
    """Such as 09:30:00, or 09:30:00 +1d after a midnight."""
    text = f"{moment_after(start, seconds):%H:%M:%S}"
    days = int((seconds_of_day(start) + round(seconds)) // 86400)
    return f"{text} +{days}d" if days else text


def seconds_of_day(moment: Moment) -> float:
    """24:00 is held as the day's last microsecond, which this rounds up."""
    return round(
        3600.0 * moment.hour + 60.0 * moment.minute + moment.second + moment.microsecond / 1e6, 5
    )


class Windows:
    """Reads the limits of one file. Each kind of note is given once."""

    def __init__(self, start: Moment | None, source: object, cells: Iterable[Cell]) -> None:
        self._start, self._source = start, source
        self._noted: set[str] = set()
        # 1430 may be seconds, but not in a file that also has 0930.
        self._has_four_digit_times = any(
            _FOUR_DIGITS.fullmatch(cell.text) and cell.text.startswith("0") for cell in cells
        )

    def _note(self, text: str, template: str, *values: object) -> None:
        if template not in self._noted:
            self._noted.add(template)
            _log.warning("%s: %r %s", self._source, text, template.format(*values))

    def read(self, cell: Cell, *, is_end: bool) -> float | time:
        """Seconds from the start, or a time of day that `place` has yet to give a day."""
        start = self._start
        if start is None:
            return self._without_start(cell)
        near = start.date() if isinstance(start, datetime) else None
        moment: Moment | date | float | None = None
        if not (cell.is_duration and _is_duration(cell.text)):
            day = cell.date if near else ""
            moment = _written_moment(f"{day} {cell.text}".strip(), near or date.today())
        if moment is None:
            moment = self._from_number(cell, near)
        if isinstance(moment, float):
            return moment
        if cell.unit in ("utc", "gmt") and isinstance(moment, datetime | time):
            moment = moment.replace(tzinfo=moment.tzinfo or timezone.utc)
        if isinstance(moment, time):
            return self._in_our_zone(moment, cell.text)
        if not isinstance(start, datetime):
            raise InputError(
                f"{cell.text!r} has a date, so give the start one too, as in 2026-05-04T14:25"
            )
        if not isinstance(moment, datetime):  # a whole day
            moment = datetime.combine(moment + timedelta(days=is_end), time())
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=start.tzinfo)
        elif start.tzinfo is None:
            start = self._zoned(start, cell.text)
        return (moment - start).total_seconds()

    def _zoned(self, start: datetime, text: str) -> datetime:
        start = start.astimezone()
        note = "has a zone and the start has none, so the start is in this computer's, {}"
        self._note(text, note, start.tzname())
        return start

    def _in_our_zone(self, moment: time, text: str) -> time:
        if moment.tzinfo is None:
            return moment
        start = self._start
        assert start is not None
        start = start if isinstance(start, datetime) else datetime.combine(date.today(), start)
        start = start if start.tzinfo else self._zoned(start, text)
        return datetime.combine(start.date(), moment).astimezone(start.tzinfo).time()

    def _from_number(self, cell: Cell, near: date | None) -> Moment | date | float:
        seconds = quantities.quantity(cell.text, quantities.TIME, cell.scale, cell.mark)
        if _FIRST_UNIX_TIME <= seconds < float("inf"):
            return _unix_time(seconds)
        if cell.is_duration or not _is_bare(cell.text):
            return seconds
        number, digits = seconds / cell.scale, _FOUR_DIGITS.fullmatch(cell.text)
        if digits and self._has_four_digit_times:
            return time(int(digits[1]), int(digits[2]))
        if 0.0 < number < 1.0:
            return moment_after(time(), number * _DAY)
        if _SPREADSHEET_DAYS[0] <= number < _SPREADSHEET_DAYS[1]:
            moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(number * _DAY))
            if number % 1.0:
                return moment
            if near and abs((moment.date() - near).days) <= _NEAR_DAYS:
                return moment.date()
        if re.fullmatch(r"20\d\d[01]\d[0-3]\d", cell.text):
            with contextlib.suppress(ValueError):
                return datetime.strptime(cell.text, "%Y%m%d").date()
        if digits or re.fullmatch(r"\d\d?[.,][0-5]\d|[1-9]|1\d|2[0-4]", cell.text):
            note = "was read as a duration of {:g} s; write a time of day with a colon"
            self._note(cell.text, note, seconds)
        return seconds

    def _without_start(self, cell: Cell) -> float:
        moment = _written_moment(cell.text, date.today())
        if moment is not None and not _is_duration(cell.text):
            raise InputError(f"{cell.text!r} is a time of day or a date; {_CURE}")
        seconds = quantities.quantity(cell.text, quantities.TIME, cell.scale, cell.mark)
        if _FIRST_UNIX_TIME <= seconds < float("inf"):
            raise InputError(f"{cell.text!r} is a Unix time; {_CURE}, with its date")
        number = seconds / cell.scale
        may_be_moment = _is_bare(cell.text) and (
            0.0 < number < 1.0
            or _SPREADSHEET_DAYS[0] <= number < _SPREADSHEET_DAYS[1]
            or (self._has_four_digit_times and _FOUR_DIGITS.fullmatch(cell.text))
        )
        if (moment is not None or may_be_moment) and not cell.is_duration:
            self._note(cell.text, _AS_DURATION, seconds)
        return seconds

    def place(
        self, limits: Mapping[str, float | time], cells: Mapping[str, Cell]
    ) -> dict[str, float]:
        """One site's limits as `read` gave them, with a day chosen for each time of day."""
        opens, closes = limits.get("earliest"), limits.get("deadline")
        seconds = {
            key: self._until(limit) if isinstance(limit, time) else limit
            for key, limit in limits.items()
        }
        if isinstance(opens, time) and isinstance(closes, time):
            length = seconds_of_day(closes) - seconds_of_day(opens)
            if length < 0.0:  # it passes midnight, so it is open now or opens before it ends
                seconds["deadline"] %= _DAY
            seconds["earliest"] = seconds["deadline"] - (length + _DAY if length < 0.0 else length)
        for key, limit in limits.items():
            if seconds[key] >= 0.0 or cells[key].text.lstrip().startswith(("-", "\u2212")):
                is_tomorrow = isinstance(limit, time) and self._is_before_start(limit)
                if is_tomorrow and seconds[key] > 0.0:
                    self._note(cells[key].text, "is taken to be on the day after the start")
                continue
            if key in ("deadline", "return_by"):
                self._note(cells[key].text, "has passed by the start")
            seconds[key] = 0.0
        return seconds

    def _is_before_start(self, moment: time) -> bool:
        assert self._start is not None
        return seconds_of_day(moment) < seconds_of_day(self._start)

    def _until(self, moment: time) -> float:
        """Negative if it has passed."""
        assert self._start is not None
        seconds = seconds_of_day(moment) - seconds_of_day(self._start)
        return seconds + _DAY if seconds + _DAY <= _TOMORROW_WITHIN else seconds


def _is_bare(text: str) -> bool:
    return bool(re.fullmatch(r"\d*[.,]?\d+(e[+-]?\d+)?", quantities.fold(text)))
