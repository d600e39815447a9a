"""Sites from the rows of a CSV file or a workbook."""

import re

from uav_planner.formats import coordinates
from uav_planner.formats.files import located
from uav_planner.formats.site_lists.columns import KINDS, Columns
from uav_planner.formats.site_lists.records import Entry, finished
from uav_planner.formats.tables import Table, with_units_row
from uav_planner.model import InputError

_TOTALS = ("total", "totals", "grand total", "sum")
_STATED_PROJECTION = re.compile(r"[\s_]*[(\[]?\bepsg[\s:_]*(\d+)[)\]]?", re.IGNORECASE)


def table_entries(table: Table, source: object, crs: str | None) -> list[Entry]:
    stated = [f"EPSG:{m[1]}" for title in table.titles if (m := _STATED_PROJECTION.search(title))]
    titles = [_STATED_PROJECTION.sub("", title) for title in table.titles]
    table = with_units_row(table._replace(titles=titles), KINDS)
    columns = Columns(table.titles, source)
    found = columns.found
    pair = ("lat", "lon") if "lat" in found or "lon" in found else ("x", "y")
    for key in () if columns.has_place else pair:
        if key not in found:
            raise InputError(f"no column for {key}; the header has {', '.join(table.titles)[:200]}")
    mark = table.mark({key: column for key, column in found.items() if key != "id"})
    entries = []
    for line, cells in table.rows:
        with located(f"row {line}"):
            values = columns.values(cells, mark)
            if line == table.rows[-1][0] and values.get("id", "").lower().rstrip(":") in _TOTALS:
                raise InputError("this looks like a row of totals; remove it, or rename the site")
        entries.append((f"row {line}", values))
    crs = crs or next(iter(stated), None)
    if not crs and _has_arcgis_degrees(columns, entries):
        crs = "EPSG:4326"
    return finished(entries, columns, source, crs)


def _has_arcgis_degrees(columns: Columns, entries: list[Entry]) -> bool:
    """POINT_X and POINT_Y are in the layer's own coordinates, of which the table says nothing."""
    x, y = (columns.found.get(axis) for axis in "xy")
    if not (x and y and (x.name, y.name) == ("pointx", "pointy")) or x.unit:
        return False
    points = [(each["x"], each["y"]) for _, each in entries if {"x", "y"} <= each.keys()]
    return coordinates.look_like_degrees(points, None)
