"""CSV logs, read row by row: one table, or an export with a column or a file for each message."""

import csv
import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import islice
from pathlib import Path

import numpy as np

from uav_planner.formats import quantities
from uav_planner.formats.files import decoded, encoding_of, read_start
from uav_planner.formats.logs.autopilots import (
    DATAFLASH_MESSAGES,
    MAVLINK_MESSAGES,
    PX4_TOPICS,
    UNUSED_CELL,
)
from uav_planner.formats.logs.sheets import KINDS, Sheet, columns_in
from uav_planner.formats.schema import suggestion
from uav_planner.formats.tables import Column, Row, find_header
from uav_planner.model import InputError

_HEAD = 200_000  # bytes, from which the encoding, the header and the decimal mark are taken
_BLANKS = ("", "nan", "na", "n/a", "null", "none", "--.--")
_EXTRAS = ("pack", "fix", "valid", "armed")  # words in these columns are no error
_NAMES = "|".join(sorted((*DATAFLASH_MESSAGES, *MAVLINK_MESSAGES, *PX4_TOPICS), key=len)[::-1])
_MESSAGE_IN_NAME = re.compile(rf"(?:(.*?)[-_. ])??({_NAMES})(?:_(\d))?", re.IGNORECASE)
_LIST = re.compile(r"(?<!\")\[(-?\d+(?:, -?\d+)+)\]")
_NUMBERED_PACK = re.compile(
    r"(bat\w*?|volt(?:age)?|curr(?:ent)?)[ _]?([1-9])[ _]?(.*)", re.IGNORECASE
)
_MESSAGE_IN_TITLE = re.compile(r"([\w/.\[\]]*[a-z][\w\[\].]*)[./]([a-z_].*)", re.IGNORECASE)


def message_of(path: Path) -> tuple[str, str] | None:
    """For a file such as log_battery_status_0.csv: the log's name, and the message's."""
    match = _MESSAGE_IN_NAME.fullmatch(path.stem)
    return match and (match[1] or "", f"{match[2]}[{match[3] or 0}]")


def read_csv(path: Path, mapping: Mapping[str, str], encoding: str | None) -> list[Sheet]:
    """`mapping` names the column for a kind, as `title` or `title:unit`."""
    head = read_start(path, _HEAD)
    if len(head) == _HEAD:  # it must not end within a character
        head = head[: len(head.rstrip(bytes(range(0x80, 0x100))))]
    encoding = encoding or encoding_of(head, path)
    head = head[: len(head) // 4 * 4] if encoding.startswith(("utf-16", "utf-32")) else head
    delimiter, header = find_header(decoded(head, path, encoding), KINDS)
    rows = _rows(path, encoding, delimiter, header)
    _, titles = next(rows, (0, []))
    titles = [title.strip().lstrip("\ufeff") for title in titles]
    message = message_of(path)
    groups = _groups(titles, message[1] if message else "", mapping)
    wanted = {column.position: (key, column) for g in groups.values() for key, column in g.items()}
    first = list(islice(rows, 1000))
    cells = (cell for _, row in first for at, cell in enumerate(row) if at in wanted)
    mark = quantities.decimal_mark(cells, "," if delimiter == ";" else ".")
    values = _numbers([iter(first), rows], titles, wanted, mark)
    return [
        Sheet(
            name, columns, {k: values[c.position] for k, c in columns.items()}, frozenset(mapping)
        )
        for name, columns in groups.items()
    ]


def _rows(path: Path, encoding: str, delimiter: str, header: int) -> Iterator[Row]:
    with path.open(encoding=encoding, errors="replace") as file:
        lines = (_tidied(line) for line in file)
        reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
        try:
            for row in reader:
                if line >= header and any(row):
                    yield line, row
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"row {line}: {error}; is a quote left open?") from None


def _tidied(line: str) -> str:
    """mavlogdump writes a list with its commas and no quotes. The one that matters is of cells."""
    line = line.replace("\x00", "").replace("\x1a", "")
    return _LIST.sub(_sum_of_cells, line) if "[" in line else line


def _sum_of_cells(match: re.Match[str]) -> str:
    return str(sum(cell for cell in map(float, match[1].split(",")) if cell != UNUSED_CELL))


def _groups(
    titles: Sequence[str], name: str, mapping: Mapping[str, str]
) -> dict[str, dict[str, Column]]:
    """The columns of each message. Titles such as BAT.Volt name theirs."""
    own: dict[str, list[str]] = defaultdict(lambda: [""] * len(titles))
    own[name] = list(titles)
    for at, title in enumerate(titles):
        if match := _MESSAGE_IN_TITLE.fullmatch(title):
            own[match[1]][at] = match[2]
        elif match := _NUMBERED_PACK.fullmatch(title):  # packs side by side
            own[f"{name}#{match[2]}"][at] = f"{match[1]} {match[3]}".strip()
    groups = {group: columns_in(own[group], group, but=mapping) for group in own}
    groups[name] |= _mapped(titles, mapping)
    clock = next((columns["time"] for columns in groups.values() if "time" in columns), None)
    if clock is None:
        raise InputError("no column for time; name one with --column time=TITLE")
    shared = {"time": clock} if "time" in groups[name] else {}
    groups = {group: {"time": clock} | columns | shared for group, columns in groups.items()}
    return {group: _needed(columns, mapping) for group, columns in groups.items()}


def _needed(columns: dict[str, Column], mapping: Mapping[str, str]) -> dict[str, Column]:
    """Leave out what a better column gives, which saves memory and spares it the checks."""
    spare = {"voltage", "current"} if "power" in columns else set()
    if {"lat", "lon"} <= columns.keys() or {"x", "y"} <= columns.keys():
        spare |= {"vx", "vy", "speed"}
    if "z" in columns:
        spare.add("vz")
    for pair in ({"voltage", "current"}, {"vx", "vy"}):
        spare -= pair if pair & mapping.keys() else set()
    return {key: column for key, column in columns.items() if key in mapping or key not in spare}


def _mapped(titles: Sequence[str], mapping: Mapping[str, str]) -> dict[str, Column]:
    columns = {}
    for key, wanted in mapping.items():
        title, _, unit = (wanted, "", "") if wanted in titles else wanted.partition(":")
        if title not in titles:
            raise InputError(f"no column {title!r}; {suggestion(title, titles)}")
        if unit and unit.lower() not in KINDS[key].units:
            raise InputError(f"unknown unit {unit!r}; use one of {', '.join(KINDS[key].units)}")
        scale = KINDS[key].units.get(unit.lower(), 1.0)
        columns[key] = Column(titles.index(title), title, scale, unit.lower())
    return columns


def _numbers(
    parts: Sequence[Iterator[Row]],
    titles: list[str],
    wanted: Mapping[int, tuple[str, Column]],
    mark: str | None,
) -> dict[int, np.ndarray]:
    """A blank is NaN: loggers leave out the readings that did not arrive."""
    columns = [(at, array("d")) for at in wanted]
    clocks = [at for at, (key, _) in wanted.items() if key == "time"]
    clock, latest = dict(columns)[clocks[0]] if len(clocks) == 1 else None, -math.inf
    for line, cells in _without_cut_row((row for part in parts for row in part), len(titles)):
        if len(cells) != len(titles) and not (cells := _padded(line, cells, titles)):
            continue
        if cells[0] == titles[0] and [cell.strip() for cell in cells] == titles:
            continue
        for at, numbers in columns:
            cell = cells[at]
            try:
                numbers.append(math.nan if not cell else float(cell if mark == "." else "?"))
            except ValueError:
                numbers.append(_number(line, cell.strip(), *wanted[at], mark))
        if clock and not math.isnan(clock[-1]):
            if clock[-1] < latest and not any("." in title for title in titles):
                raise InputError(f"row {line}: time runs backwards")
            latest = clock[-1]
    values = {at: np.frombuffer(numbers) for at, numbers in columns}
    for at, (_, column) in wanted.items():
        values[at] *= column.scale
    return values


def _without_cut_row(rows: Iterator[Row], width: int) -> Iterator[Row]:
    """A logger that loses its power ends in the midst of a row."""
    last = next(rows, None)
    for row in rows:
        assert last
        yield last
        last = row
    if last and len(last[1]) >= width:
        yield last


def _padded(line: int, cells: list[str], titles: list[str]) -> list[str]:
    """No cells for a comment."""
    if any(map(str.strip, cells[len(titles) :])):
        raise InputError(f"row {line}: has {len(cells)} cells under {len(titles)} titles")
    return [] if cells[0].startswith("#") else cells + [""] * len(titles)


def _number(line: int, cell: str, key: str, column: Column, mark: str | None) -> float:
    """In the column's unit."""
    try:
        if cell.lower() in _BLANKS:
            return math.nan
        if mark == "," and "." not in cell and cell.lstrip("-").replace(",", "", 1).isdecimal():
            return float(cell.replace(",", "."))
        if key == "time" and cell[4:5] == "-" and cell[7:8] == "-":
            return datetime.fromisoformat(cell.replace("Z", "+00:00")).timestamp() / column.scale
        return quantities.quantity(cell, KINDS[key].units, column.scale, mark) / column.scale
    except ValueError as error:
        if key in _EXTRAS:
            return {"true": 1.0, "false": 0.0}.get(cell.lower(), math.nan)
        raise InputError(f"row {line}: column {column.title!r}: {error}") from None
