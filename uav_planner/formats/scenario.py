"""Scenarios: from YAML, JSON, a request table or GeoJSON."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from uav_planner.formats import sites
from uav_planner.formats.documents import read_document
from uav_planner.formats.files import located, read_text
from uav_planner.formats.schema import place_of, suggestion, validated
from uav_planner.formats.vehicles import load_vehicle, vehicle_from, vehicle_values
from uav_planner.model import InputError, Problem, Request, Vehicle, preset
from uav_planner.model.errors import require_number
from uav_planner.model.frames import Origin
from uav_planner.model.problem import Vector
from uav_planner.model.request import MAX_TIME

EXAMPLES = {
    path.stem: path for path in sorted((Path(__file__).parents[1] / "examples").glob("*.yaml"))
}
DEFAULT_EXAMPLE = "emergency"
_PLACE = "x", "y", "lat", "lon"


@dataclass(frozen=True)
class Scenario:
    """A mission as a file describes it. Times are seconds from its start."""

    requests: tuple[Request, ...] = ()
    vehicle: Vehicle = field(default_factory=lambda: preset("quad"))
    depot: Vector = (0.0, 0.0)
    wind: Vector = (0.0, 0.0)
    origin: Origin | None = None  # the depot's, if it was given in latitude and longitude
    appears_at: Mapping[str, float] = field(default_factory=dict)

    def problem(self) -> Problem:
        """The mission with everything known ahead: `appears_at` acts as `earliest`."""
        requests = [
            replace(user, earliest=max(user.earliest, self.appears_at.get(user.id, 0.0)))
            for user in self.requests
        ]
        return Problem(requests, self.vehicle, depot=self.depot, wind=self.wind)


def load_scenario(
    path: str | Path,
    *,
    vehicle: Vehicle | None = None,
    depot: Vector | None = None,
    encoding: str | None = None,
) -> Scenario:
    """Read a file, or a bundled example by its name. Raises InputError.

    `vehicle` and `depot` replace the file's. `depot` is latitude and longitude if the file has any.
    """
    path = Path(os.path.expanduser(path))
    if not path.suffix and not path.exists():
        if str(path) not in EXAMPLES:
            raise InputError(f"{path}: no such file or example; {suggestion(str(path), EXAMPLES)}")
        path = EXAMPLES[str(path)]
    with located(path):
        settings, entries = _read(path, encoding)
        home = settings.get("depot", {})
        geodetic = any("lat" in values for values in (home, *(values for _, values in entries)))
        if depot is not None:
            home = dict(zip(("lat", "lon") if geodetic else ("x", "y"), depot, strict=True))
        with located("depot"):
            origin = _origin(home, geodetic)
            position = (0.0, 0.0) if origin or not home else _position(home, None)
        with located("vehicle"):
            given = vehicle or settings.get("vehicle", "quad")
            if not isinstance(given, Vehicle):
                given = (
                    vehicle_from(given)
                    if isinstance(given, dict)
                    else load_vehicle(given, path.parent)
                )
        wind = settings.get("wind", {})
        requests, appears_at = _requests(entries, origin)
        scenario = Scenario(
            requests,
            given,
            position,
            (wind.get("east", 0.0), wind.get("north", 0.0)),
            origin,
            appears_at,
        )
        scenario.problem()  # so that its refusals name the file too
    return scenario


def _read(path: Path, encoding: str | None) -> tuple[dict[str, Any], list[sites.Entry]]:
    if path.suffix.lower() in (".csv", ".tsv", ".txt", ".tab"):
        entries = sites.table_entries(read_text(path, encoding), path)
    elif sites.is_geojson(document := read_document(path, encoding)):
        entries = sites.geojson_entries(document, path)
    else:
        settings = validated(document, "scenario")
        requests = enumerate(settings["requests"])
        return settings, [(place_of(settings, ("requests", n)), values) for n, values in requests]
    depots = [entry for entry in entries if entry[1].get("id", "").lower() == "depot"]
    for place, values in depots:
        if place != depots[0][0]:
            raise InputError(f"{place}: a second depot; the first is in {depots[0][0]}")
        if extra := [key for key in values if key not in ("id", *_PLACE) and values[key]]:
            raise InputError(f"{place}: the depot takes no {extra[0]}")
    return {"depot": depots[0][1]} if depots else {}, [e for e in entries if e not in depots]


def _origin(home: dict[str, float], geodetic: bool) -> Origin | None:
    if not geodetic:
        return None
    if not {"lat", "lon"} <= home.keys() or home.keys() & {"x", "y"}:
        raise InputError("must be given as lat and lon, in the file or with --depot LAT,LON")
    return Origin(home["lat"], home["lon"])


def _position(values: dict[str, Any], origin: Origin | None) -> Vector:
    given = [key for key in _PLACE if key in values]
    if given == ["x", "y"]:
        return values["x"], values["y"]
    if given == ["lat", "lon"] and origin:
        return origin.to_local(values["lat"], values["lon"])
    raise InputError(
        f"needs x and y, or lat and lon, but has {' and '.join(given) or 'none of them'}"
    )


def _requests(
    entries: list[sites.Entry], origin: Origin | None
) -> tuple[tuple[Request, ...], dict[str, float]]:
    requests, appears_at, places = [], {}, dict[str, str]()
    for place, values in entries:
        with located(place):
            x, y = _position(values, origin)
            rest = {k: v for k, v in values.items() if k not in (*_PLACE, "appears_at")}
            request = Request(rest.pop("id", ""), x, y, **rest)
            if request.id in places:
                raise InputError(f"duplicate id {request.id!r}, first used in {places[request.id]}")
            if "appears_at" in values:
                require_number("appears_at", values["appears_at"], 0.0, MAX_TIME)
                appears_at[request.id] = values["appears_at"]
        places[request.id] = place
        requests.append(request)
    return tuple(requests), appears_at


def scenario_text(scenario: Scenario) -> str:
    """YAML that `load_scenario` reads back to the same scenario."""
    depot = (
        asdict(scenario.origin) if scenario.origin else dict(zip("xy", scenario.depot, strict=True))
    )
    document = {
        "version": 1,
        "vehicle": vehicle_values(scenario.vehicle),
        "depot": depot,
        "wind": dict(zip(("east", "north"), scenario.wind, strict=True)),
        "requests": [
            asdict(user)
            | ({"appears_at": time} if (time := scenario.appears_at.get(user.id)) else {})
            for user in scenario.requests
        ],
    }
    return yaml.safe_dump(document, sort_keys=False, allow_unicode=True)
