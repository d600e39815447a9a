"""What was understood of the zones, the fence, the ground and the wind, so that a slip shows."""

import math
from typing import Any

import numpy as np

from uav_planner.cli.common import finite
from uav_planner.formats import Scenario
from uav_planner.formats.airspace.outlines import area_of
from uav_planner.formats.winds import bearing_of, wind_text
from uav_planner.model import Plan, Zone
from uav_planner.model.airspace import Airspace
from uav_planner.model.separation import is_made_by_us

_NEAR_THE_ROUTE = 300.0  # m
_SAMPLES_PER_CELL = 4
_MOVES = 1e-6  # m; a take-off and a landing do not


def briefing_of(scenario: Scenario, plan: Plan | None = None) -> dict[str, Any]:
    """Values for JSON. A part that the scenario does not have is None."""
    airspace = scenario.problem().airspace
    track = np.array([(p.x, p.y, p.z) for p in plan.track] if plan and plan.order else [])
    briefing: dict[str, Any] = dict.fromkeys(("zones", "fence", "ground", "wind"))
    zones = [zone for zone in scenario.zones if not is_made_by_us(zone)]
    if zones or scenario.skipped or scenario.sources.zones:
        closed = set(airspace.zones if airspace else ())
        passable = [((z.id, z.floor, z.ceiling), z) for z in zones if z not in closed]
        skipped = [((e.name, e.reason), area) for e in scenario.skipped for area in e.areas]
        briefing["zones"] = {
            "apply": len(zones),
            "above_or_below": len(passable),
            "skipped": len(scenario.skipped),
            "out_of_reach": scenario.out_of_reach,
            "skipped_near_route": [
                {"id": name, "reason": reason}
                for name, reason in _near(track, _NEAR_THE_ROUTE, skipped)
            ],
            "crossed": [
                {"id": name, "floor": floor, "ceiling": finite(ceiling)}
                for name, floor, ceiling in _near(track, scenario.vehicle.clearance, passable)
            ],
        }
    if scenario.fence:
        briefing["fence"] = {"ceiling": finite(min(each.ceiling for each in scenario.fence))}
    if airspace and airspace.terrain:
        briefing["ground"] = {
            "lowest": float(np.nanmin(airspace.terrain.heights)),
            "highest": float(np.nanmax(airspace.terrain.heights)),
            "depot": airspace.depot_elevation,
            "least_height": _least_height(airspace, track) if len(track) else None,
        }
    if any(scenario.wind):
        east, north = scenario.wind
        briefing["wind"] = {"east": east, "north": north, "speed": math.hypot(east, north)}
        briefing["wind"]["from"] = bearing_of(scenario.wind)
    return briefing


def _near(track: np.ndarray, reach: float, areas: list[tuple[Any, Zone]]) -> list[Any]:
    """The labels of those within reach of it, the nearest first."""
    if not (areas and len(track)):
        return []
    import shapely

    route = shapely.LineString(track[:, :2])
    distances = shapely.distance([area_of(area) for _, area in areas], route)
    nearest = (areas[at][0] for at in np.argsort(distances, kind="stable") if distances[at] < reach)
    return list(dict.fromkeys(nearest))


def _least_height(airspace: Airspace, track: np.ndarray) -> float | None:
    assert airspace.terrain
    lengths, least = np.hypot(*np.diff(track[:, :2], axis=0).T), math.inf
    for at in np.flatnonzero(lengths > _MOVES):
        count = 2 + int(_SAMPLES_PER_CELL * lengths[at] / airspace.terrain.spacing)
        x, y, z = np.linspace(track[at], track[at + 1], count).T
        least = min(least, float((z - airspace.ground(x, y)).min()))
    return finite(least)


def lines_of(briefing: dict[str, Any]) -> list[str]:
    zones, fence, ground, wind = (briefing[key] for key in ("zones", "fence", "ground", "wind"))
    lines = _of_zones(zones) if zones else []
    if fence:
        lid = fence["ceiling"]
        lines += ["Fence: " + ("no ceiling." if lid is None else f"its ceiling is {lid:.1f} m.")]
    if ground:
        least = ground["least_height"]
        lines += [
            "Ground: from {lowest:.0f} to {highest:.0f} m, and {depot:.0f} m at the depot.".format(
                **ground
            )
            + ("" if least is None else f" The route is at least {least:.1f} m above it.")
        ]
    if wind:
        lines += [f"Wind: {wind_text((wind['east'], wind['north']))}."]
    return lines


def _of_zones(zones: dict[str, Any]) -> list[str]:
    text = f"Zones: {zones['apply']} {'applies' if zones['apply'] == 1 else 'apply'}"
    if zones["above_or_below"]:
        text += f" ({zones['above_or_below']} above or below the flight)"
    text += f", {zones['skipped']} skipped"
    if zones["out_of_reach"]:
        text += f", {zones['out_of_reach']} out of reach"
    names: dict[str, list[str]] = {}
    for each in zones["skipped_near_route"]:
        names.setdefault(each["reason"], []).append(repr(each["id"]))
    near = (f"Skipped near the route, as {why}: {', '.join(ids)}." for why, ids in names.items())
    crossed = ", ".join(f"{each['id']!r} ({_span(each)})" for each in zones["crossed"])
    return [f"{text}.", *[f"Passed under or over: {crossed}."] * bool(crossed), *near]


def _span(zone: dict[str, Any]) -> str:
    if zone["ceiling"] is None:
        return f"from {zone['floor']:.0f} m up"
    return f"{zone['floor']:.0f} to {zone['ceiling']:.0f} m"
