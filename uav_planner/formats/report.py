"""The record of a job: a CSV file with one row for each request, made for a spreadsheet."""

import codecs
import csv
import io
import math
import os
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from uav_planner.formats.files import written_whole
from uav_planner.formats.times import Moment, moment_after, time_of_day
from uav_planner.model import InputError
from uav_planner.model.frames import Origin
from uav_planner.model.problem import Vector

COLUMNS = (
    *("id", "x", "y", "lat", "lon", "sortie", "deadline", "promised", "finished"),
    *("outcome", "reason", "tries", "recorded", "time_zone", "mission", "aircraft"),
)
_TIMES = "deadline", "promised", "finished", "recorded"
_HEADER = ",".join(COLUMNS).encode()
_BEGINS_A_FORMULA = tuple("=+-@")
_LOOKS_BACK = 1 << 16  # bytes, for rows that were written before a crash


class Row(NamedTuple):
    id: str
    outcome: str
    reason: str
    place: Vector | None = None
    sortie: int | None = None
    deadline: float = math.inf
    promised: float = math.inf
    finished: float = math.inf
    tries: int | None = None
    recorded: float = math.inf
    mission: str = ""
    aircraft: str = ""

    def counted_from(self, zero: float) -> "Row":
        return self._replace(**{name: getattr(self, name) - zero for name in _TIMES})


def _text(value: str) -> str:
    """On one line, and such that no spreadsheet runs it."""
    value = "".join(letter if letter.isprintable() else " " for letter in value)
    return f"'{value}" if value.lstrip().startswith(_BEGINS_A_FORMULA) else value


def _time(start: Moment | None, seconds: float) -> str:
    if not math.isfinite(seconds):
        return ""
    if start is None:
        return f"{seconds:.1f}"
    if not isinstance(start, datetime):
        return time_of_day(start, seconds)
    try:
        return f"{moment_after(start, seconds):%Y-%m-%d %H:%M:%S}"
    except OverflowError:  # a way to write "never"
        return ""


def line_of(row: Row, start: Moment | None, origin: Origin | None) -> str:
    """`start` is what a clock shows at time 0. With none, the times are seconds."""
    values = row._asdict()
    values |= {name: _text(values[name]) for name in ("id", "reason", "mission", "aircraft")}
    for name in _TIMES:
        values[name] = _time(start, values[name])
    if offset := start and f"{start:%z}":
        values["time_zone"] = f"UTC{offset[:3]}:{offset[3:5]}"
    if row.place:
        values["x"], values["y"] = (f"{round(part, 1) + 0.0:.1f}" for part in row.place)
    if row.place and origin:
        values["lat"], values["lon"] = (f"{part:.7f}" for part in origin.to_geodetic(*row.place))
    text = io.StringIO()
    csv.DictWriter(text, COLUMNS, extrasaction="ignore").writerow(values)
    return text.getvalue()


def _with_header(lines: Iterable[bytes]) -> bytes:
    """Without the byte-order mark, Excel would take it for a code page."""
    return b"".join((codecs.BOM_UTF8, _HEADER, b"\r\n", *lines))


def report_of(rows: Iterable[Row], start: Moment | None, origin: Origin | None) -> bytes:
    return _with_header(line_of(row, start, origin).encode() for row in rows)


def write_report(
    path: Path, rows: Iterable[Row], start: Moment | None, origin: Origin | None
) -> None:
    with written_whole(path) as draft:
        draft.write_bytes(report_of(rows, start, origin))


def require_report(path: Path) -> None:
    """Refuse a file that holds anything else. Raises InputError."""
    if not os.path.exists(path):
        return
    if not path.is_file():
        raise InputError(f"{path}: the report file must be a regular file")
    try:
        with path.open("rb") as file:
            first = file.readline(2 * len(_HEADER))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if first and first.removeprefix(codecs.BOM_UTF8).replace(b'"', b"").strip() != _HEADER:
        raise InputError(f"{path}: is not a report, so it is left as it is; give another name")


def append_lines(path: Path, lines: Sequence[str]) -> None:
    """Add those that it does not end with already, and mend a torn one. Raises InputError."""
    require_report(path)
    encoded = list(dict.fromkeys(line.encode(errors="replace") for line in lines))
    try:
        if not (path.exists() and path.stat().st_size):
            path.parent.mkdir(parents=True, exist_ok=True)
            with written_whole(path) as draft:
                draft.write_bytes(_with_header(()))
        with path.open("ab+") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - _LOOKS_BACK - sum(map(len, encoded)), 0))
            whole, _, torn = file.read().rpartition(b"\n")
            written = set(whole.splitlines())
            new = [line for line in encoded if line.rstrip(b"\r\n") not in written]
            begun = torn.rstrip(b"\0")  # a power cut may leave zeros
            if torn and (not begun or any(line.startswith(begun) for line in new)):
                file.truncate(size - len(torn))
            elif torn:
                file.write(b"\r\n")
            file.write(b"".join(new))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
