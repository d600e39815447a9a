"""QGroundControl `.plan` and Mission Planner `.waypoints` files."""

import json
import logging
import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from uav_planner.autopilot.mission_items import Autopilot, Item, home_item, mission_items
from uav_planner.formats.files import written_whole
from uav_planner.formats.geofence import geofence
from uav_planner.formats.scenario import Scenario
from uav_planner.model import Plan
from uav_planner.model.plan import points_of

SUFFIXES = (".plan", ".waypoints")
_QUADROTOR = 2  # MAV_TYPE

_log = logging.getLogger(__name__)


def write_missions(path: Path, plan: Plan, scenario: Scenario, autopilot: Autopilot) -> list[Path]:
    """One file for each sortie, all or none. If there may be several, their names are numbered."""
    sorties = [sortie for sortie in plan.sorties if sortie.order]
    *numbered, one_more = (
        path.with_stem(f"{path.stem}-{number}") for number in range(1, len(sorties) + 2)
    )
    are_several = scenario.batteries > 1 or len(sorties) > 1
    paths = numbered if are_several else [path]
    with ExitStack() as drafts:  # none takes its place before the last is written
        for each, sortie in zip(paths, sorties, strict=True):
            text = _mission_text(each, sortie, scenario, autopilot)
            drafts.enter_context(written_whole(each)).write_text(text, encoding="utf-8")
    if are_several and one_more.exists():
        _log.warning(
            "%s and any after it are not of this plan, and must not be flown with it", one_more
        )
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
        return _plan_text(home, items, autopilot, depot.speed, geofence(plan, scenario))
    return _waypoints_text([home, *items])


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
