"""Scenarios: from YAML or JSON, or from a list of sites."""

import logging
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from uav_planner.formats import coordinates, quantities
from uav_planner.formats.airspace import Site, Sources
from uav_planner.formats.airspace.placing import Skipped
from uav_planner.formats.files import located
from uav_planner.formats.fleets import Setup, fleet_from, require_level
from uav_planner.formats.schema import place_of, suggestion, validated
from uav_planner.formats.site_lists import WINDOW_KEYS, Entry, read_sites
from uav_planner.formats.site_lists.missions import has_fence
from uav_planner.formats.times import Cell, Moment, Windows, parse_start
from uav_planner.formats.vehicles import vehicle_named
from uav_planner.formats.winds import parse_wind, wind_from
from uav_planner.model import Aircraft, InputError, Problem, Request, Terrain, Vehicle, Zone, preset
from uav_planner.model.aircraft import no_such_aircraft
from uav_planner.model.bands import Bands
from uav_planner.model.errors import require_number
from uav_planner.model.fleet import members_of
from uav_planner.model.frames import MAX_RANGE, Origin
from uav_planner.model.problem import Vector, charged_to
from uav_planner.model.request import MAX_TIME

EXAMPLES = {
    path.stem: path for path in sorted((Path(__file__).parents[1] / "examples").glob("*.yaml"))
}
DEFAULT_EXAMPLE = "emergency"
_PLACE = "x", "y", "lat", "lon"
_ABOUT_PLACE = (*_PLACE, "elevation", "x_has_unit", "y_has_unit")
OF_THE_JOB = "batteries", "swap_time", "charge", "land_to_wait", "objective", "separation"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Scenario:
    """A mission as a file describes it. Times are seconds from its start."""

    requests: tuple[Request, ...] = ()
    vehicle: Vehicle = field(default_factory=lambda: preset("quad"))
    depot: Vector = (0.0, 0.0)
    wind: Vector = (0.0, 0.0)
    origin: Origin | None = None  # the depot's, if it was given in latitude and longitude
    appears_at: Mapping[str, float] = field(default_factory=dict)
    start_time: Moment | None = None  # what a clock shows at time 0
    return_by: float = math.inf
    elevation: float | None = None  # of the depot, in m above sea level
    zones: tuple[Zone, ...] = ()
    fence: tuple[Zone, ...] = ()
    terrain: Terrain | None = field(default=None, compare=False)
    sources: Sources = field(default_factory=Sources, repr=False, compare=False)  # of those three
    batteries: int = 1
    swap_time: float = 0.0
    charge: float = 1.0  # of the battery on board
    # What the files of zones hold beside those that apply.
    skipped: tuple[Skipped, ...] = field(default=(), repr=False, compare=False)
    out_of_reach: int = field(default=0, repr=False, compare=False)
    land_to_wait: bool = False
    objective: str = "energy"
    aircraft: tuple[Aircraft, ...] = ()
    separation: float = 10.0
    setups: Mapping[str, Setup] = field(default_factory=dict, repr=False)  # of those aircraft

    def placed(self) -> "Scenario":
        """With the zones, fence and terrain that its sources give for this depot and vehicle."""
        if self.sources == Sources():
            return self
        flying = [self.alone(each.id) for each in self.aircraft] or [self]
        reach = max(own.vehicle.farthest + math.dist(own.depot, self.depot) for own in flying)
        site = Site(
            origin=self.origin,
            depot=self.depot,
            reach=min(reach, MAX_RANGE),
            clearance=max(own.vehicle.clearance for own in flying),
            elevation=self.elevation,
            start_time=self.start_time,
        )
        areas, terrain = self.sources.placed(site)
        return replace(
            self,
            zones=tuple(areas.zones),
            fence=tuple(areas.fences),
            terrain=terrain,
            skipped=tuple(areas.skipped),
            out_of_reach=areas.out_of_reach,
        )

    def problem(self) -> Problem:
        """The mission with everything known ahead: `appears_at` acts as `earliest`."""
        requests = [
            replace(user, earliest=max(user.earliest, self.appears_at.get(user.id, 0.0)))
            for user in self.requests
        ]
        require_number("charge", self.charge, 0.0, 1.0)
        fleet = [
            a if a.charge is not None else replace(a, charge=self.charge) for a in self.aircraft
        ]
        return Problem(
            requests,
            self.vehicle,
            depot=self.depot,
            wind=self.wind,
            return_by=self.return_by,
            start_time=self.start_time,
            zones=self.zones,
            fence=self.fence,
            terrain=self.terrain,
            start=None if fleet else charged_to(self.vehicle, self.depot, self.charge),
            batteries=self.batteries,
            swap_time=self.swap_time,
            land_to_wait=self.land_to_wait,
            objective=self.objective,
            aircraft=fleet,
            separation=self.separation,
        )

    def setup_of(self, name: str) -> Setup:
        return self.setups.get(name, Setup())

    def alone(self, name: str) -> "Scenario":
        """One of its aircraft, as if there were no others. Raises InputError."""
        fleet = {each.id: each for each in self.aircraft}
        if name not in fleet:
            raise InputError(no_such_aircraft(name, fleet))
        own = {key: value for key, value in vars(fleet[name]).items() if value is not None}
        del own["id"]
        elevation = self.setup_of(name).elevation
        if elevation is None and not (self.terrain or self.sources.terrain):
            elevation = self.elevation
        return replace(self, **own, elevation=elevation, aircraft=(), setups={})

    def bands(self, name: str) -> Bands:
        return Bands.of(name, self._members)

    @cached_property
    def _members(self) -> dict[str, Problem]:
        return members_of(self.problem())

    def parts(self) -> dict[str, "Scenario"]:
        """Each aircraft's, with what keeps it apart from the others. Raises InputError."""
        alone = {each.id: self.alone(each.id) for each in self.aircraft}
        if self.separation and not self.terrain:
            require_level([own.elevation for own in alone.values()])
        return {
            name: replace(
                alone[name],
                vehicle=member.vehicle,
                zones=tuple(member.zones),
                batteries=member.batteries,
                sources=Sources(),
            )
            for name, member in self._members.items()
        }


def load_scenario(
    path: str | Path,
    *,
    vehicle: Vehicle | None = None,
    depot: Vector | None = None,
    encoding: str | None = None,
    start_time: str | Moment | None = None,
    crs: str | None = None,
    zones: Sequence[str | Path] = (),
    fence: str | Path | None = None,
    terrain: str | Path | None = None,
    terrain_unit: str | None = None,
    terrain_datum: str | None = None,
    terrain_nodata: float | str | None = None,
) -> Scenario:
    """Read a file, or a bundled example by its name. Raises InputError.

    The keywords replace what the file says. `depot` is latitude and longitude if the file has any.
    `crs` is the projection of its x and y, such as "EPSG:32632". `zones` are files whose
    zones are added to its own.
    """
    scenario = read_scenario(
        path, vehicle=vehicle, depot=depot, encoding=encoding, start_time=start_time, crs=crs
    )
    sources = scenario.sources.with_files(
        zones,
        fence,
        terrain,
        terrain_unit=terrain_unit,
        terrain_datum=terrain_datum,
        terrain_nodata=terrain_nodata,
    )
    with located(path):
        scenario = replace(scenario, sources=sources).placed()
        scenario.parts()
    return scenario


def read_scenario(
    path: str | Path,
    *,
    vehicle: Vehicle | None = None,
    depot: Vector | None = None,
    encoding: str | None = None,
    start_time: str | Moment | None = None,
    crs: str | None = None,
) -> Scenario:
    """Like `load_scenario`, but not `placed` yet."""
    path = Path(os.path.expanduser(path))
    if not path.suffix and not path.exists():
        if str(path) not in EXAMPLES:
            raise InputError(f"{path}: no such file or example; {suggestion(str(path), EXAMPLES)}")
        path = EXAMPLES[str(path)]
    with located(path):
        settings, entries = _settings_and_entries(path, encoding, start_time, crs)
        listed = settings.get("aircraft", [])
        homes = [values.get("depot", {}) for values in listed]
        home = settings.get("depot", homes[0] if homes and all(homes) else {})
        places = home, *homes, *(values for _, values in entries)
        geodetic = any("lat" in values for values in places)
        if depot is not None:
            in_metres = {"x_has_unit": home.get("x_has_unit")}
            home = dict(zip(("lat", "lon") if geodetic else ("x", "y"), depot, strict=True))
            home |= in_metres
        _check_metres(home, entries)
        with located("depot"):
            origin = _origin(home, geodetic)
            position = (0.0, 0.0) if origin or not home else coordinates.position(home, None)
        with located("vehicle"):
            vehicle = vehicle or vehicle_named(settings.get("vehicle", "quad"), path.parent)
        with located("wind"):
            wind = _wind(settings.get("wind", {}))
        requests, appears_at = _requests(entries, origin)
        fleet, setups = fleet_from(listed, origin, path.parent)
        scenario = Scenario(
            requests=requests,
            vehicle=vehicle,
            depot=position,
            wind=wind,
            origin=origin,
            appears_at=appears_at,
            start_time=settings["start_time"],
            return_by=settings.get("return_by", math.inf),
            elevation=home.get("elevation"),
            aircraft=fleet,
            setups=setups,
            sources=Sources.of(settings, path.parent),
            **{key: settings[key] for key in OF_THE_JOB if key in settings},
        )
        problem = scenario.problem()  # so that its refusals name the file too
    return replace(scenario, batteries=problem.batteries)


def _settings_and_entries(
    path: Path, encoding: str | None, start: str | Moment | None, crs: str | None
) -> tuple[dict[str, Any], list[Entry]]:
    entries, document = read_sites(path, encoding, crs)
    if entries is not None:
        return _from_sites(entries, document, path, start)
    settings, entries = _from_document(document, path, start, crs)
    if not isinstance(name := settings["requests"], str):
        return settings, entries
    table, place = path.parent / os.path.expanduser(name), f"requests: {name}"
    with located(place):
        entries, document = read_sites(table, encoding, crs)
        if entries is None:
            raise InputError("is not a list of sites, such as a CSV file")
        own, entries = _from_sites(entries, document, table, settings["start_time"])
    if "depot" in own and "depot" in settings:
        _log.warning("%s: its depot is not used, since the scenario has its own", table)
        own = {key: value for key, value in own.items() if key not in ("depot", "return_by")}
    return own | settings, [(f"{place}: {row}", values) for row, values in entries]


def _wind(given: str | dict[str, Any]) -> Vector:
    if isinstance(given, str):
        return parse_wind(given)
    if given.keys() == {"speed", "from"}:
        return wind_from(given["from"], given["speed"])
    if given.keys() - {"east", "north"}:
        raise InputError("give east and north, or else speed and from")
    return given.get("east", 0.0), given.get("north", 0.0)


def _read_windows(entries: list[Entry], path: Path, start: str | Moment | None) -> Moment | None:
    """Put seconds in place of every Cell of a window. Returns the start."""
    with located("start_time"):
        start_time = None if start is None else parse_start(start)
    keys = (*WINDOW_KEYS, "return_by")
    written = [
        {key: values[key] for key in keys if isinstance(values.get(key), Cell)}
        for _, values in entries
    ]
    windows = Windows(start_time, path, (cell for cells in written for cell in cells.values()))
    for (place, values), cells in zip(entries, written, strict=True):
        limits = {}
        for key, cell in cells.items():
            where = f"{place}: column {cell.title!r}" if cell.title else f"{place}.{key}"
            with located(where.lstrip(".")):
                limits[key] = windows.read(cell, is_end=key in ("deadline", "return_by"))
        values |= windows.place(limits, cells)
    return start_time


def _from_document(
    document: Any, path: Path, start: str | Moment | None, crs: str | None
) -> tuple[dict[str, Any], list[Entry]]:
    """The windows are read first, since the schema knows only numbers."""
    raw: list[Entry] = []
    if isinstance(document, dict):
        own_start = document.pop("start_time", None)
        start = start or (str(own_start) if _is_given(own_start) else None)
        listed = document.get("requests")
        raw = [("", document)] + [
            (place_of(document, ("requests", number)), values)
            for number, values in enumerate(listed if isinstance(listed, list) else ())
            if isinstance(values, dict)
        ]
    for place, values in raw:
        for key in WINDOW_KEYS if place else ("return_by",):
            if isinstance(values.get(key), str) and _is_given(values[key]):
                values[key] = Cell(values[key])
    start_time = _read_windows(raw, path, start)
    if isinstance(document, dict) and _is_given(document.get("zones")):
        zones = document["zones"]
        document["zones"] = zones if isinstance(zones, list) else [zones]
    settings = validated(document, "scenario") | {"start_time": start_time}
    requests = settings["requests"] if isinstance(settings["requests"], list) else []
    entries = [(place, typed) for (place, _), typed in zip(raw[1:], requests, strict=True)]
    pairs = [(written, typed) for (_, written), typed in zip(raw[1:], requests, strict=True)]
    owners = zip(document.get("aircraft") or (), settings.get("aircraft", ()), strict=False)
    depots = [
        (one.get("depot"), other.get("depot")) for one, other in ((document, settings), *owners)
    ]
    for written, typed in (*depots, *pairs):
        if typed and crs and {"x", "y"} <= typed.keys():
            typed["lat"], typed["lon"] = coordinates.unprojected(
                typed.pop("x"), typed.pop("y"), crs
            )
        elif typed and "x" in typed and written["x"][-1].isalpha():
            typed["x_has_unit"] = True
    for corner in _corners([settings.get("zones"), settings.get("fence")]):
        if crs:
            x, y = corner.pop("x"), corner.pop("y")
            corner["lat"], corner["lon"] = coordinates.unprojected(x, y, crs)
    return settings, entries


def _corners(values: Any) -> list[dict[str, Any]]:
    """Everything in them that has an x and a y."""
    if isinstance(values, dict) and {"x", "y"} <= values.keys():
        return [values]
    parts = (
        values.values() if isinstance(values, dict) else values if isinstance(values, list) else ()
    )
    return [corner for part in parts for corner in _corners(part)]


def _is_given(value: Any) -> bool:
    return value not in (None, "", "~", "null")


def _from_sites(
    entries: list[Entry], document: Any, path: Path, start: str | Moment | None
) -> tuple[dict[str, Any], list[Entry]]:
    depots = [entry for entry in entries if entry[1]["id"].lower() == "depot"]
    for _, values in depots:  # a routing tool leaves every cell of its depot's row at zero
        if "deadline" in values and not values["deadline"].text.strip("0.,"):
            del values["deadline"]
    settings: dict[str, Any] = {"start_time": _read_windows(entries, path, start)}
    for place, values in depots:
        if place != depots[0][0]:
            raise InputError(f"{place}: a second depot; the first is in {depots[0][0]}")
        settings["return_by"] = values.pop("deadline", math.inf)
        if values.get("earliest"):
            raise InputError(f"{place}: the depot takes no earliest time; give it as --start")
        if extra := [key for key in values if key not in ("id", *_ABOUT_PLACE) and values[key]]:
            raise InputError(f"{place}: the depot takes no {extra[0]}")
        if cell := values.get("elevation"):
            with located(f"{place}: elevation"):
                values["elevation"] = quantities.quantity(
                    cell.text, quantities.LENGTH, cell.scale, cell.mark
                )
        settings["depot"] = values
    if document and has_fence(document):
        settings["fence"] = os.path.abspath(path)
    return settings, [entry for entry in entries if entry not in depots]


def _check_metres(home: dict[str, Any], entries: list[Entry]) -> None:
    """Refuse an x and a y that cannot have been meant as metres from here."""
    local = [values for _, values in entries if {"x", "y"} <= values.keys()]
    points = [(values["x"], values["y"]) for values in local]
    pair = ("lon", "lat") if "lat" in home else ("x", "y")
    depot = (home[pair[0]], home[pair[1]]) if {*pair} <= home.keys() else None
    has_unit = any(each.get("x_has_unit") or each.get("y_has_unit") for each in (home, *local))
    if not has_unit and coordinates.look_like_degrees(points, depot):
        raise InputError(
            "x and y look like degrees; name them lon and lat or, if they are metres, "
            "give the unit, as in the title x (m) or the value 8.5 m"
        )
    nearest = min((math.hypot(*point) for point in points), default=0.0)
    is_far = MAX_RANGE < nearest < math.inf
    if is_far and depot and max(map(abs, depot)) <= 180.0 and any(part % 1.0 for part in depot):
        raise InputError(
            "the depot is in degrees and the sites are not; name their projection with --crs"
        )
    if is_far and depot is None:
        raise InputError(
            f"no depot was given, and 0, 0 is {nearest / 1e3:,.0f} km away; give --depot X,Y "
            "or a site named depot"
        )


def _origin(home: dict[str, float], geodetic: bool) -> Origin | None:
    if not geodetic:
        return None
    if not {"lat", "lon"} <= home.keys() or home.keys() & {"x", "y"}:
        raise InputError("must be given as lat and lon, in the file or with --depot LAT,LON")
    return Origin(home["lat"], coordinates.wrapped(home["lon"]))


def _requests(
    entries: list[Entry], origin: Origin | None
) -> tuple[tuple[Request, ...], dict[str, float]]:
    requests, appears_at, places = [], {}, dict[str, str]()
    for place, values in entries:
        with located(place):
            x, y = coordinates.position(values, origin)
            rest = {k: v for k, v in values.items() if k not in (*_ABOUT_PLACE, "appears_at")}
            rest["actions"] = _actions(rest.get("actions", []))
            request = Request(rest.pop("id", ""), x, y, **rest)
            if request.id in places:
                raise InputError(f"duplicate id {request.id!r}, first used in {places[request.id]}")
            if "appears_at" in values:
                require_number("appears_at", values["appears_at"], 0.0, MAX_TIME)
                appears_at[request.id] = values["appears_at"]
        places[request.id] = place
        requests.append(request)
    return tuple(requests), appears_at


def _actions(given: str | list[Any]) -> list[str]:
    """From a line such as `heading 90; photo`, or a list, whose `heading: 90` is a mapping."""
    if isinstance(given, str):
        return [text.strip() for text in re.split("[;,]", given) if text.strip()]
    return [" ".join(_words(each)) for each in given]


def _words(value: Any) -> list[str]:
    if isinstance(value, dict):
        return [word for pair in value.items() for word in _words(list(pair))]
    if isinstance(value, list):
        return [word for part in value for word in _words(part)]
    return [str(value)] if _is_given(value) else []
