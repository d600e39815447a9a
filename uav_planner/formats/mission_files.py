"""QGroundControl `.plan` and Mission Planner `.waypoints` files."""

import json
import logging
import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from uav_planner.autopilot.mission_items import Autopilot, Item, home_item, mission_items
from uav_planner.formats.files import written_whole
from uav_planner.formats.scenario import Scenario
from uav_planner.model import Plan, Zone
from uav_planner.model.plan import points_of
from uav_planner.model.sorties import flights_of

SUFFIXES = (".plan", ".waypoints")
_QUADROTOR = 2  # MAV_TYPE
_FENCE_ROOM, _SMALL_FENCE_ROOM = 560, 304  # bytes, on ArduPilot's usual boards and its small ones
_NEAR_THE_ROUTE = 300.0  # m

_log = logging.getLogger(__name__)


def write_missions(path: Path, plan: Plan, scenario: Scenario, autopilot: Autopilot) -> list[Path]:
    """One file for each sortie, all or none. With several batteries their names are numbered."""
    sorties = [sortie for _, sortie in flights_of(plan)]
    *numbered, one_more = (
        path.with_stem(f"{path.stem}-{number}") for number in range(1, len(sorties) + 2)
    )
    paths = numbered if scenario.batteries > 1 else [path]
    with ExitStack() as drafts:  # none takes its place before the last is written
        for each, sortie in zip(paths, sorties, strict=True):
            text = _mission_text(each, sortie, scenario, autopilot)
            drafts.enter_context(written_whole(each)).write_text(text, encoding="utf-8")
    if scenario.batteries > 1 and one_more.exists():
        _log.warning("%s is not of this plan, and must not be flown with it", one_more)
    return paths


def _mission_text(path: Path, plan: Plan, scenario: Scenario, autopilot: Autopilot) -> str:
    depot, origin, altitude = plan.waypoints[-1], scenario.origin, scenario.vehicle.altitude
    assert origin
    elevation = scenario.elevation
    if elevation is None and scenario.terrain:
        elevation = float(scenario.terrain.height(depot.x, depot.y))
    home = home_item(origin, depot.x, depot.y)._replace(altitude=elevation or 0.0)
    items = mission_items(
        points_of(plan.waypoints),
        origin,
        altitude,
        autopilot,
        takeoff_from=(depot.x, depot.y),
        corner_radius=scenario.vehicle.corner_radius,
    )
    if path.suffix.lower() == ".plan":
        return _plan_text(home, items, autopilot, depot.speed, _geofence(plan, scenario))
    return _waypoints_text([home, *items])


def _geofence(plan: Plan, scenario: Scenario) -> dict[str, Any]:
    """The fence, and as many of the zones near the route as an autopilot has room for."""
    origin, airspace = scenario.origin, scenario.problem().airspace
    assert origin
    areas = [(fence, True) for fence in scenario.fence]
    areas += [(Zone("hole", polygon=hole), False) for each in scenario.fence for hole in each.holes]
    route = np.array([complex(stop.x, stop.y) for stop in plan.waypoints])
    box = np.concatenate((route - _NEAR_THE_ROUTE * (1 + 1j), route + _NEAR_THE_ROUTE * (1 + 1j)))
    near = airspace.zones_near(box) if airspace else []
    left_out = []
    for zone in sorted(near, key=lambda zone: zone.distance(route).min()):
        if zone.holes or _stored_size([*areas, (zone, False)]) > _FENCE_ROOM:
            left_out.append(zone.id)
        else:
            areas.append((zone, False))
    if left_out:
        names = ", ".join(dict.fromkeys(left_out))[:200]
        _log.warning(
            "the route avoids these zones, but the file's fence cannot hold them: %s", names
        )
    if (size := _stored_size(areas)) > _SMALL_FENCE_ROOM:
        _log.warning(
            "the file's fence takes %d bytes, and ArduPilot has room for %d, or %d on a small "
            "board: if it is refused, give the fence or the zones fewer corners",
            *(size, _FENCE_ROOM, _SMALL_FENCE_ROOM),
        )
    fence: dict[str, Any] = {"version": 2, "circles": [], "polygons": []}
    for area, is_inclusion in areas:
        entry = {"version": 1, "inclusion": is_inclusion}
        if area.radius:
            circle = {"center": origin.to_geodetic(area.x, area.y), "radius": area.radius}
            fence["circles"].append(entry | {"circle": circle})
        else:
            corners = [origin.to_geodetic(*corner) for corner in area.polygon]
            fence["polygons"].append(entry | {"polygon": corners})
    return fence


def _stored_size(areas: list[tuple[Zone, bool]]) -> int:
    """In bytes, as ArduPilot keeps a fence."""
    return 4 + sum(13 if area.radius else 2 + 8 * len(area.polygon) for area, _ in areas)


def _plan_text(
    home: Item, items: list[Item], autopilot: Autopilot, speed: float, fence: dict[str, Any]
) -> str:
    entries = [
        {
            "type": "SimpleItem",
            "doJumpId": number,
            "command": item.command,
            "frame": item.frame,
            "autoContinue": True,
            "params": [None if math.isnan(value) else value for value in (*item.params, *item[3:])],
        }
        for number, item in enumerate(items, 1)
    ]
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "uav_planner",
        "mission": {
            "version": 2,
            "firmwareType": int(autopilot),
            "vehicleType": _QUADROTOR,
            # Mission Planner reads these as integers. The items carry the true speeds.
            "cruiseSpeed": max(round(speed), 1),
            "hoverSpeed": max(round(speed), 1),
            "plannedHomePosition": [home.lat, home.lon, home.altitude],
            "items": entries,
        },
        "geoFence": fence,
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=2) + "\n"


def _waypoints_text(items: list[Item]) -> str:
    lines = ["QGC WPL 110"]
    for number, item in enumerate(items):
        values = (f"{value:.8f}" for value in (*item.params, *item[3:]))
        cells = (number, int(number == 0), item.frame, item.command, *values, 1)
        lines.append("\t".join(map(str, cells)))
    return "\n".join(lines) + "\n"
