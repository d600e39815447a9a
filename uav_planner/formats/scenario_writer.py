"""A scenario as YAML, for the nodes that `sim` starts."""

import math
from dataclasses import asdict
from typing import Any

import yaml

from uav_planner.formats.airspace import Sources, zone_values
from uav_planner.formats.fleets import aircraft_values
from uav_planner.formats.scenario import OF_THE_JOB, Scenario
from uav_planner.formats.site_lists import WINDOW_KEYS
from uav_planner.formats.vehicles import vehicle_values
from uav_planner.model import InputError


def scenario_text(scenario: Scenario) -> str:
    """YAML that `load_scenario` reads back to the same scenario."""
    depot: dict[str, Any] = dict(zip("xy", scenario.depot, strict=True))
    if scenario.origin:
        depot = asdict(scenario.origin)
    if scenario.elevation is not None:
        depot["elevation"] = scenario.elevation
    requests = [
        asdict(user) | ({"appears_at": time} if (time := scenario.appears_at.get(user.id)) else {})
        for user in scenario.requests
    ]
    document: dict[str, Any] = {
        "version": 1,
        "start_time": scenario.start_time and scenario.start_time.isoformat(),
        "return_by": scenario.return_by,
        **{key: getattr(scenario, key) for key in OF_THE_JOB},
        "vehicle": vehicle_values(scenario.vehicle),
        "depot": depot,
        "wind": dict(zip(("east", "north"), scenario.wind, strict=True)),
        "requests": requests,
    }
    if fleet := scenario.aircraft:
        document["aircraft"] = [aircraft_values(a, scenario.setup_of(a.id)) for a in fleet]
    sources = scenario.sources
    if sources == Sources():
        fences = [zone_values(fence) for fence in scenario.fence]
        if scenario.terrain or len(fences) > 1:
            raise InputError(
                "terrain, or a fence of several parts, can be written only as its file"
            )
        sources = Sources(tuple(map(zone_values, scenario.zones)), next(iter(fences), None))
    document |= {"zones": list(sources.zones), "fence": sources.fence, "terrain": sources.terrain}
    document |= sources.about_terrain
    # With their units, so that none can be taken for degrees or a time of day.
    units = {"x": "m"} | dict.fromkeys((*WINDOW_KEYS, "return_by"), "s")
    for values in (document, *requests):
        for key in units.keys() & values.keys():
            if math.isfinite(values[key]):
                values[key] = f"{float(values[key])!r} {units[key]}"
    return yaml.safe_dump(document, sort_keys=False, allow_unicode=True)
