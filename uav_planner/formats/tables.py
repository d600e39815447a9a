"""Tables as spreadsheets save them: finds the delimiter, the header, and what each column holds."""

import csv
import difflib
import io
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from uav_planner.formats.quantities import Units, decimal_mark, fold
from uav_planner.model import InputError

_TITLE_ROWS = 30
_MOMENTS = (
    "local",
    "localtime",
    "iso",
    "iso8601",
    "unix",
    "epoch",
    "24h",
    "am/pm",
    "utc",
    "gmt",
)  # as units
_END = "\uffff"  # not a character, so no file has it


class Kind(NamedTuple):
    """One thing that a column can hold. Of several such columns, the first name wins."""

    names: str  # separated by spaces, in lower case with no punctuation
    units: Units


class Column(NamedTuple):
    position: int
    title: str
    scale: float  # the SI size of the unit in the title
    unit: str
    name: str = ""  # which of its kind's names the title has


Row = tuple[int, list[str]]  # with its line number


class Table(NamedTuple):
    titles: list[str]
    rows: list[Row]
    delimiter: str

    def mark(self, columns: Mapping[str, Column]) -> str | None:
        """The decimal mark in these columns."""
        cells = (row[column.position] for _, row in self.rows for column in columns.values())
        return decimal_mark(cells, "," if self.delimiter == ";" else ".")


def _squeeze(text: str) -> str:
    return re.sub(r"[\W_]+", "", text)


def words(title: str) -> list[str]:
    """Those of its name, without a bracketed unit."""
    text = fold(re.sub(r"(?<=[a-z])(?=[A-Z])|[(\[].*", " ", title))
    return re.findall(r"[^\W_]+", text)


def _readings(title: str) -> list[tuple[str, str, bool]]:
    """The ways to split a title into a name and a unit, and whether the unit was bracketed."""
    text = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))
    if bracketed := re.fullmatch(r"(.*?)\s*[(\[](?:in )?(.*)[)\]]\W*", text):
        return [(_squeeze(bracketed[1]), bracketed[2].replace(" ", ""), True)]
    splits = [match.span() for match in re.finditer(r"[\s_/,.-]+(?:in[\s_]+)?", text)]
    return [(_squeeze(text), "", False)] + [
        (_squeeze(text[:a]), text[b:], False) for a, b in splits
    ]


def find_columns(titles: Sequence[str], kinds: Mapping[str, Kind]) -> dict[str, Column]:
    """The column for each kind that the titles name."""
    readings, found = [_readings(title[:200]) for title in titles], {}
    for key, kind in kinds.items():
        names = kind.names.split()
        matches = [
            column
            for position, title in enumerate(titles)
            if (column := _column(position, title, readings[position], kind))
        ]
        if not matches:
            continue
        best, *others = sorted(matches, key=lambda column: names.index(column.name))
        if others and others[0].name == best.name:
            raise InputError(f"the columns {best.title!r} and {others[0].title!r} both give {key}")
        if kind.units and _plain_unit(best.unit) not in ("", *kind.units):
            some = ", ".join(list(kind.units)[:20])
            raise InputError(f"column {best.title!r}: unknown unit; use one of {some}")
        found[key] = best
    return found


def _plain_unit(unit: str) -> str:
    """In a pattern such as h:mm, the first part is the unit of a bare number."""
    if unit in _MOMENTS:
        return ""
    first, colon, _ = unit.partition(":")
    return {"hh": "h", "mm": "min"}.get(first, first) if colon else unit


def _column(
    position: int, title: str, readings: list[tuple[str, str, bool]], kind: Kind
) -> Column | None:
    names = kind.names.split()
    for name, unit, bracketed in readings:
        if name in names and (not unit or unit in kind.units or bracketed):
            scale = kind.units.get(_plain_unit(unit), 1.0)
            return Column(position, title, scale, "" if unit in _MOMENTS[:-2] else unit, name)
    return None


def near_miss(title: str, kinds: Mapping[str, Kind]) -> str | None:
    """The kind whose name this title nearly is."""
    names = {
        name: key for key, kind in kinds.items() for name in kind.names.split() if len(name) > 3
    }
    for name, _, _ in _readings(title):
        if close := difflib.get_close_matches(name, names, n=1, cutoff=0.82):
            return names[close[0]]
    return None


def _rows(text: str, delimiter: str, limit: int | None = None) -> list[Row]:
    """With no limit, a quote left open is an error, since it would swallow the later rows."""
    # After an open quote, this last line never comes out as a row of its own.
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    line = 1
    try:
        for row in reader:
            if row == [_END] or len(rows) == limit:
                return rows
            if any(cells := [cell.strip() for cell in row]):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {line}: {error}; is a quote left open?") from None
    if limit is None:
        raise InputError(f"row {rows[-1][0]}: a quote is left open")
    return rows


def _header_score(cells: list[str], kinds: Mapping[str, Kind]) -> tuple[int, int]:
    """The header is the early row that names the most known columns."""
    known = {name for kind in kinds.values() for name in kind.names.split()}
    named = (
        any(
            name in known
            for part in {cell, re.split(r"[./]", cell)[-1]}
            for name, _, _ in _readings(part[:80])
        )
        for cell in cells[:500]
    )
    return sum(named), len(cells)


def find_header(text: str, kinds: Mapping[str, Kind]) -> tuple[str, int]:
    """The delimiter, and the header's line."""
    _, delimiter, line = max(
        (
            (_header_score(cells, kinds), delimiter, -line)
            for delimiter in ",;\t|"
            for line, cells in _rows(text, delimiter, _TITLE_ROWS)
        ),
        default=((0, 0), ",", 0),
    )
    return delimiter, -line


def read_table(text: str, kinds: Mapping[str, Kind]) -> Table:
    delimiter, line = find_header(text, kinds)
    return _table([row for row in _rows(text, delimiter) if row[0] >= line], delimiter)


def table_from_rows(rows: list[Row], kinds: Mapping[str, Kind]) -> Table:
    """From a sheet's rows, of which there must be some."""
    header = max(rows[:_TITLE_ROWS], key=lambda row: _header_score(row[1], kinds)[0])
    width = max(len(cells) for _, cells in rows)
    body = [
        (line, cells + [""] * (width - len(cells))) for line, cells in rows if line >= header[0]
    ]
    return _table(body, ",")


def with_units_row(table: Table, kinds: Mapping[str, Kind]) -> Table:
    """A row of units under the header becomes part of the titles."""
    if not table.rows:
        return table
    line, cells = table.rows[0]
    given = [
        (column, kinds[key].units, fold(cells[column.position]).strip("()[] "))
        for key, column in find_columns(table.titles, kinds).items()
        if key != "id"
    ]
    has_number = any(re.match(r"[+-]?\.?\d", unit) for _, _, unit in given)
    if has_number or not any(unit in units for _, units, unit in given):
        return table
    titles = list(table.titles)
    for column, units, unit in given:
        if unit in ("", "-"):
            continue
        if not column.unit:
            titles[column.position] += f" ({unit})"
        elif unit != column.unit and units.get(_plain_unit(unit)) != column.scale:
            raise InputError(f"row {line}: {unit!r} is not the unit in the title {column.title!r}")
    return Table(titles, table.rows[1:], table.delimiter)


def _table(body: list[Row], delimiter: str) -> Table:
    if not body:
        raise InputError("has no header row")
    (_, titles), *body = body
    rows = []
    for number, cells in body:
        if cells == titles or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if any(cells[len(titles) :]):
            raise InputError(
                f"row {number}: has {len(cells)} cells under {len(titles)} titles; "
                f"put quotes around any value with a {delimiter!r} in it"
            )
        rows.append((number, cells + [""] * (len(titles) - len(cells))))
    return Table(titles, rows, delimiter)
