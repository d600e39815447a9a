"""The sheet of an xlsx workbook that lists the sites."""

import io
import logging
import warnings
from datetime import date, time, timedelta
from typing import Any

from uav_planner.extras import install_line
from uav_planner.formats.documents import MAX_VALUES
from uav_planner.formats.site_lists.columns import KINDS
from uav_planner.formats.tables import Row, Table, find_columns, table_from_rows
from uav_planner.model import InputError

_MOST_COLUMNS = 500
_MOST_CELLS = 20 * MAX_VALUES  # empty ones too, since a few bytes can name a far corner
_log = logging.getLogger(__name__)


def workbook_table(data: bytes, source: object) -> Table:
    try:
        from openpyxl import load_workbook
    except ImportError:
        line = install_line("openpyxl", "python3-openpyxl")
        raise InputError(f"a workbook needs openpyxl: {line}") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no sites
            results, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=each, keep_links=False)
                for each in (True, False)
            )
            sheets = [sheet for sheet in results.worksheets if sheet.sheet_state == "visible"]
            cells = _Cells()
            rows = {sheet.title: cells.rows(sheet, formulas[sheet.title]) for sheet in sheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parts raise
        cause = str(error).partition("\n")[0][:100]
        raise InputError(f"is a damaged workbook ({cause}); save the sheet as CSV") from None
    tables = {name: table_from_rows(each, KINDS) for name, each in rows.items() if each}
    placed = [name for name, table in tables.items() if _has_places(table)]
    if not tables:
        raise InputError("is empty")
    name = placed[0] if placed else next(iter(tables))
    if len(placed) > 1:
        _log.warning("%s: read the sheet %r, and not %s", source, name, ", ".join(placed[1:]))
    return tables[name]


def _has_places(table: Table) -> bool:
    return bool(
        find_columns(table.titles, {k: KINDS[k] for k in ("x", "lat", "lat_lon", "lon_lat")})
    )


class _Cells:
    """Counts them over all the sheets."""

    def __init__(self) -> None:
        self._count = 0

    def rows(self, results: Any, formulas: Any) -> list[Row]:
        for sheet in (results, formulas):
            sheet.reset_dimensions()  # the stated ones are often wrong
        rows = []
        for line, pair in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
            self._count += max(len(pair[0]), 1)
            if self._count > _MOST_CELLS:
                raise InputError(f"holds more than {_MOST_CELLS} cells")
            cells = [_text(*each) for each in zip(*pair, strict=True)][:_MOST_COLUMNS]
            if any(cells):
                rows.append((line, cells))
        return rows


def _text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:
        # A program wrote it and nothing has worked it out. Taken as blank, a limit would be lost.
        is_unknown = formula.data_type == "f" and cell.data_type == "n"
        return "#UNCALCULATED (open the workbook and save it)" if is_unknown else ""
    if isinstance(value, time) and "h" not in cell.number_format.lower():
        value = timedelta(0, value.second, value.microsecond, 0, value.minute, value.hour)
    if isinstance(value, timedelta) and "h" in cell.number_format.lower():  # it may be either
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f} s"
    if isinstance(value, date | time):
        text = value.isoformat()
        return text if "h" in cell.number_format.lower() else text.removesuffix("T00:00:00")
    return str(value).strip()
