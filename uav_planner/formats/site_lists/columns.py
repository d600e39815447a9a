"""What each title of a list of sites means, and the values under it."""

import logging
import re
from collections.abc import Mapping, Sequence
from typing import Any

from uav_planner.formats import coordinates, quantities
from uav_planner.formats.files import located
from uav_planner.formats.tables import Column, Kind, find_columns, near_miss, words
from uav_planner.formats.times import Cell, is_time_of_day
from uav_planner.model import InputError

WINDOW_KEYS = "earliest", "deadline", "appears_at"
_NAMES = (
    "name user sensor site label sitename stopname locationname pointname customername title "
    "customer stop waypoint node"
)
# Routing tools close a window when service starts, and we close it when service ends.
_ROUTING_ENDS = (
    "duedate latest latesttime lateststart latestarrival timewindowend timewindowend1 twend twlate "
    "windowend timewindowto timeto"
)
KINDS = {
    "id": Kind(
        f"id requestid userid sensorid siteid {_NAMES} stopid customerid custno locationid nodeid "
        "pointid orderid",
        quantities.PLAIN,
    ),
    "x": Kind("x east easting xcoord xcoordinate coordx pointx", quantities.LENGTH),
    "y": Kind("y north northing ycoord ycoordinate coordy pointy", quantities.LENGTH),
    "lat": Kind(
        "lat latitude decimallatitude gpslat gpslatitude stoplat locationlat ylat",
        quantities.LATITUDE,
    ),
    "lon": Kind(
        "lon longitude lng long decimallongitude gpslon gpslng gpslongitude stoplon locationlng "
        "locationlon xlon xlong",
        quantities.LONGITUDE,
    ),
    "lat_lon": Kind(
        "wkt geometry geom thegeom latlon latlng latlong latitudelongitude coordinates coords "
        "coordinate gps gpscoordinates geopoint position location point",
        quantities.PLAIN,
    ),
    "lon_lat": Kind("lonlat lnglat longlat longitudelatitude", quantities.PLAIN),
    "crs": Kind("crs epsg srid projection", quantities.PLAIN),
    "elevation": Kind("elevation elev ele amsl altitudeamsl altamsl", quantities.PLAIN),
    "deadline": Kind(
        f"deadline due dueby duetime timeout deadlinetime deadlinedate dueat finishby completeby "
        f"latestfinish notafter {_ROUTING_ENDS} endtime closetime closingtime closes",
        quantities.TIME,
    ),
    "earliest": Kind(
        "earliest earlieststart earliesttime notbefore ready readytime earliestarrival releasetime "
        "timewindowstart timewindowstart1 twstart twearly windowstart timewindowfrom timefrom "
        "starttime opentime openingtime opens",
        quantities.TIME,
    ),
    "window": Kind("timewindow timewindows window tw", quantities.TIME),
    "service_time": Kind(
        "servicetime service hovertime hover dwell duration serviceduration dwelltime stoptime "
        "stopduration visitduration holdtime loitertime",
        quantities.TIME,
    ),
    "data_bits": Kind("databits data", quantities.DATA),
    "min_rate": Kind("minrate", quantities.RATE),
    "range": Kind("range radiorange", quantities.LENGTH),
    "site_height": Kind("siteheight mastheight structureheight towerheight", quantities.LENGTH),
    "hover_height": Kind("hoverheight", quantities.LENGTH),
    "every": Kind("every repeatevery", quantities.TIME),
    "actions": Kind("actions", quantities.PLAIN),
    "aircraft": Kind("aircraft", quantities.PLAIN),
    "priority": Kind("priority prio", quantities.PLAIN),
    "appears_at": Kind("appearsat appears", quantities.TIME),
}
_PLACES = "x", "y", "lat", "lon", "lat_lon", "lon_lat", "crs"
_LIMITS = "deadline", "earliest", "service_time", "data_bits", "min_rate", "priority", "appears_at"
_HEIGHTS = "site_height", "hover_height"
_KIND_OF = {name: key for key in _LIMITS for name in KINDS[key].names.split()}
# Only the first few names: the rest are near too many ordinary words.
_MISSPELLABLE = {
    key: kind._replace(names=" ".join(kind.names.split()[:5])) for key, kind in KINDS.items()
}
_LIMIT_WORDS = re.compile(
    r"\b(deadlines?|due|earliest|windows?|tw|expir\w+|until|before|cut ?off|time ?limit|"
    r"max time|priority|urgency|dwell|hover|duration|(service|stop|visit) time|time on site|"
    r"later than|(arrive|\w+ed|\w+er) by$|time ?windows?\w*)\b"
)
# These name a limit only above a time: `To` may be a person, and `Open` may be yes or no.
_MAYBE_LIMIT_WORDS = re.compile(r"\b(start|end|from|to|latest|clos\w+|open\w*|available|finish)\b")
_A_TIME = re.compile(r"\d:\d\d|\d\s*[ap]\.?m\b|^\d{4}-\d\d-\d\d|^\d+\s*(s|min|h)$", re.IGNORECASE)
_LIMIT_IN_TEXT = re.compile(
    r"\b(deadline|due|earliest|service.?time|time.?windows?)\b\W{0,3}(\s*</?\w+>\s*)*[\W_]{0,4}\d",
    re.IGNORECASE,
)
_HEMISPHERES = {"ns": "lat", "ew": "lon", "latdir": "lat", "londir": "lon"}
_HEMISPHERES |= {
    "latref": "lat",
    "lonref": "lon",
    "gpslatituderef": "lat",
    "gpslongituderef": "lon",
}
_AUTHORSHIP = re.compile(r"\b(?!(need|serv|requir|finish|complet|visit|deliver)ed)\w+ed by$")
_BLANKS = ("", "-", "n/a", "na", "none", "null", "[]")

_log = logging.getLogger(__name__)


def _is_blank(cell: str) -> bool:
    return quantities.fold(cell) in _BLANKS


def _looks_like_a_limit(title: str) -> bool:
    text = " ".join(words(title))
    return bool(_LIMIT_WORDS.search(_AUTHORSHIP.sub("", text)))


class Columns:
    """The meaning of one file's titles. `placed` sites have their position apart from these."""

    def __init__(self, titles: Sequence[str], source: object, *, placed: bool = False) -> None:
        self._titles, self._source = titles, source
        kinds = {key: kind for key, kind in KINDS.items() if not (placed and key in _PLACES)}
        self.found = found = find_columns(titles, kinds)
        is_wkt = "lat_lon" in found and found["lat_lon"].name == "wkt"
        if {"lat", "lon"} <= found.keys() or ({"x", "y"} <= found.keys() and not is_wkt):
            found.pop("lat_lon", None)
        self._hemispheres = {
            axis: at
            for at, title in enumerate(titles)
            if (axis := _HEMISPHERES.get("".join(words(title)))) in found
        }
        self.has_place = placed or bool(found.keys() & {"lat_lon", "lon_lat"})
        used = {column.position for column in found.values()} | {*self._hemispheres.values()}
        self._others = {at: title for at, title in enumerate(titles) if title and at not in used}
        self._names = [
            at
            for at, title in enumerate(titles)
            if "".join(words(title)) in (*_NAMES.split(), "type", "kind", "role")
        ]
        self._dates = {
            at: self._others.pop(at)
            for at, title in list(self._others.items())
            if "".join(words(title)) in ("date", "duedate")
            and found.keys() & {*WINDOW_KEYS, "window"}
        }
        self._near_misses = self._find_near_misses()

    def _find_near_misses(self) -> dict[int, str]:
        """Raises InputError for a title that is nearly one which the file lacks."""
        placed = self.has_place or any(
            {*pair} <= self.found.keys() for pair in (("x", "y"), ("lat", "lon"))
        )
        wanted = (*_LIMITS, *_HEIGHTS, *(() if placed else ("x", "y", "lat", "lon")))
        kinds, misses = {key: _MISSPELLABLE[key] for key in wanted}, {}
        for at, title in self._others.items():
            if key := near_miss(title, kinds):
                misses[at] = key
                if key not in self.found:
                    raise InputError(f"unknown column {title!r}; did you mean {key!r}?")
        return misses

    def refuse_misspelt_keys(self, cells: Sequence[str], values: Mapping[str, Any]) -> None:
        """For features, each of which spells its own keys."""
        for at, key in self._near_misses.items():
            if cells[at] and key not in values:
                raise InputError(f"unknown key {self._titles[at]!r}; did you mean {key!r}?")

    def give_notes(self) -> None:
        source, found = self._source, self.found
        if "priority" in found and found["priority"].unit:
            _log.warning("%s: priority is a weight: the higher, the more important", source)
        closes = found.get("window") or found.get("deadline")
        is_routing = closes and (closes.name in _ROUTING_ENDS.split() or "window" in found)
        if closes and is_routing and "service_time" in found:
            _log.warning(
                "%s: the deadline in %r is read as the end of service, not its start",
                source,
                closes.title,
            )
        for title in self._others.values():
            if words(title)[:1] == ["height"] and "site_height" not in found:
                _log.warning(
                    "%s: %r may be above the sea, so it is not used; "
                    "call it site_height if it is a structure's, or hover_height to serve from it",
                    source,
                    title,
                )
        if self._others:
            unused = ", ".join(map(repr, self._others.values()))
            _log.warning("%s: columns not used: %s", source, unused[:300])

    @property
    def has_unique_ids(self) -> bool:
        """Names may repeat, but ids may not."""
        return "id" in self.found and self.found["id"].position not in self._names

    def values(self, cells: Sequence[str], mark: str | None) -> dict[str, Any]:
        """One site's. Its window is left as Cells, since reading them takes the start."""
        self._refuse_dropped_limits(cells)
        values: dict[str, Any] = {}
        for key, column in self.found.items():
            cell = cells[column.position]
            if cell and key in self._hemispheres:
                cell += f" {cells[self._hemispheres[key]]}"
            if key == "id" and cell:
                values[key] = cell
            elif not _is_blank(cell):
                with located(f"column {column.title!r}"):
                    new = _read(key, cell, column, mark)
                    if twice := new.keys() & values.keys():
                        raise InputError(f"gives {twice.pop()} a second time")
                    values |= new
        self._add_date(values, cells)
        names = [cells[at] for at in self._names if cells[at]]
        if "id" not in values and (own := [at for at in self._names if self._is_name(at, cells)]):
            values["id"] = cells[own[0]]
        if "depot" in map(str.lower, names):
            values["is_called_depot"] = True
        return values

    def _is_name(self, at: int, cells: Sequence[str]) -> bool:
        return bool(cells[at]) and "".join(words(self._titles[at])) in _NAMES.split()

    def _add_date(self, values: dict[str, Any], cells: Sequence[str]) -> None:
        """Where the date and the time of day have a column each."""
        for at, title in self._dates.items():
            times = {key: values[key] for key in WINDOW_KEYS if key in values}
            times = {key: cell for key, cell in times.items() if is_time_of_day(cell.text)}
            if cells[at] and not times and _looks_like_a_limit(title):
                raise _dropped_limit(title)
            values |= {key: cell._replace(date=cells[at]) for key, cell in times.items()}

    def _refuse_dropped_limits(self, cells: Sequence[str]) -> None:
        for at, title in self._others.items():
            cell = cells[at]
            if _is_blank(cell):
                continue
            own = self.found.get(_KIND_OF.get("".join(words(title)), ""))
            if own and cells[own.position] == cell:  # the same limit twice
                continue
            is_time = _MAYBE_LIMIT_WORDS.search(" ".join(words(title))) and _A_TIME.search(cell)
            if own or is_time or _looks_like_a_limit(title) or _LIMIT_IN_TEXT.search(cell):
                raise _dropped_limit(title)


def _dropped_limit(title: str) -> InputError:
    return InputError(
        f"column {title!r} looks like a limit that would not be kept; remove it, or give each "
        "limit once, in a column titled deadline, earliest, service_time or priority"
    )


def _read(key: str, cell: str, column: Column, mark: str | None) -> Mapping[str, Any]:
    if key in WINDOW_KEYS:
        return {key: Cell(cell, column.scale, column.unit, mark, column.title)}
    if key == "window":
        limits = zip(("earliest", "deadline"), _window(cell), strict=True)
        return {
            name: Cell(text, column.scale, column.unit, mark, column.title) for name, text in limits
        }
    if key in ("lat", "lon"):
        return {key: coordinates.degrees(cell, key, column.scale)}
    if key in ("lat_lon", "lon_lat"):
        return _place(
            cell, longitude_first=key == "lon_lat" or column.unit.startswith(("lo", "ln"))
        )
    if key in ("actions", "aircraft"):
        return {key: cell}
    if key == "crs":
        return {key: cell} if any(map(str.isdigit, cell)) else {}  # not one such as "local"
    if key == "elevation":  # it matters only at the depot, so it is read only there
        return {key: Cell(cell, quantities.LENGTH.get(column.unit, 1.0), mark=mark)}
    values = {key: quantities.quantity(cell, KINDS[key].units, column.scale, mark)}
    if key in ("x", "y") and (column.unit in quantities.LENGTH or cell[-1].isalpha()):
        return values | {f"{key}_has_unit": True}
    return values


def _place(cell: str, *, longitude_first: bool) -> dict[str, Any]:
    if (wkt := coordinates.wkt_points(cell)) is not None:
        points, crs = wkt
        return {"points": points} | ({"crs": crs} if crs else {})
    # GeoJSON has its pairs in square brackets and KML has a height, both with the longitude first.
    longitude_first |= cell.startswith("[") or bool(re.fullmatch(r"([-\d]+\.\d+,){2}[-\d.]+", cell))
    lat, lon = coordinates.pair_of_degrees(cell, longitude_first=longitude_first)
    return {"points": [(lon, lat)]}


def _with_shared_half_day(first: str, last: str) -> list[str]:
    """In 2:30-3:00 PM both are in the afternoon, and in 11-1 PM only the last."""
    ends = re.fullmatch(r"(\d+)[:.\d]*\s*([ap])\.?m\.?", last, re.IGNORECASE)
    begins = re.fullmatch(r"(\d\d?)(?:[:.]\d\d)?", first)
    if not (ends and begins and int(begins[1]) <= 12):
        return [first, last]
    is_afternoon = (ends[2].lower() == "p") != (int(begins[1]) % 12 > int(ends[1]) % 12)
    return [f"{first} {'pm' if is_afternoon else 'am'}", last]


def _window(cell: str) -> list[str]:
    text = re.sub(r"[][()'\"]", "", cell).strip()
    for pattern in (r"\s+(?:to|-)\s+|\s*(?:\u2013|\.\.|;)\s*", r"\s*,\s*", "/", "-", r"\s+"):
        if len(ends := re.split(pattern, text)) == 2:
            return _with_shared_half_day(*ends)
    raise InputError(f"{cell[:60]!r} is not one window, such as 14:00-14:30 or [0, 20]")
