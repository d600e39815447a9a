"""Tables as spreadsheets save them: finds the delimiter, the header, and what each column holds."""

import csv
import difflib
import io
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from uav_planner.formats.quantities import Units, decimal_mark, fold
from uav_planner.model import InputError

_TITLE_ROWS = 30
_END = "\uffff"  # not a character, so no file has it


class Kind(NamedTuple):
    """One thing that a column can hold. Of several such columns, the first name wins."""

    names: str  # separated by spaces, in lower case with no punctuation
    units: Units


class Column(NamedTuple):
    position: int
    title: str
    scale: float  # the SI size of the unit in the title
    has_unit: bool


class Table(NamedTuple):
    titles: list[str]
    rows: list[tuple[int, list[str]]]  # with their line numbers
    delimiter: str

    def mark(self, columns: Mapping[str, Column]) -> str | None:
        """The decimal mark in these columns."""
        cells = (row[column.position] for _, row in self.rows for column in columns.values())
        return decimal_mark(cells, "," if self.delimiter == ";" else ".")


def _squeeze(text: str) -> str:
    return re.sub(r"[\W_]+", "", text)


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
    found: dict[str, tuple[int, Column]] = {}
    for (position, title), (key, kind) in itertools.product(enumerate(titles), kinds.items()):
        names = kind.names.split()
        for name, unit, bracketed in _readings(title):
            if name not in names or (unit and unit not in kind.units and not bracketed):
                continue
            if ":" in unit:  # such as h:mm; its first part is the unit of a bare number
                unit = {"hh": "h", "mm": "min"}.get(first := unit.partition(":")[0], first)
            if unit and kind.units and unit not in kind.units:
                raise InputError(
                    f"column {title!r}: unknown unit; use one of {', '.join(kind.units)}"
                )
            rank = names.index(name)
            if key in found and found[key][0] == rank:
                raise InputError(
                    f"the columns {found[key][1].title!r} and {title!r} both give {key}"
                )
            if key not in found or rank < found[key][0]:
                scale = kind.units.get(unit, 1.0)
                found[key] = rank, Column(position, title, scale, bool(unit))
            break
    return {key: column for key, (_, column) in found.items()}


def near_miss(title: str, kinds: Mapping[str, Kind]) -> str | None:
    """The kind whose name this title nearly is."""
    names = {
        name: key for key, kind in kinds.items() for name in kind.names.split() if len(name) > 3
    }
    for name, _, _ in _readings(title):
        if close := difflib.get_close_matches(name, names, n=1, cutoff=0.82):
            return names[close[0]]
    return None


def _rows(text: str, delimiter: str, limit: int | None = None) -> list[tuple[int, list[str]]]:
    """With no limit, a quote left open is an error, since it would swallow the later rows."""
    # After an open quote, this last line never comes out as a row of its own.
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    rows: list[tuple[int, list[str]]] = []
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


def read_table(text: str, kinds: Mapping[str, Kind]) -> Table:
    """The header is the early row that names the most known columns, under any delimiter."""
    known = {name for kind in kinds.values() for name in kind.names.split()}

    def score(cells: list[str]) -> tuple[int, int]:
        named = (any(name in known for name, _, _ in _readings(cell[:80])) for cell in cells[:500])
        return sum(named), len(cells)

    _, delimiter, line = max(
        (
            (score(cells), delimiter, -line)
            for delimiter in ",;\t|"
            for line, cells in _rows(text, delimiter, _TITLE_ROWS)
        ),
        default=((0, 0), ",", 0),
    )
    body = [row for row in _rows(text, delimiter) if row[0] >= -line]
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
