"""QGroundControl `.plan` and Mission Planner `.waypoints` files."""

import json
import math
from pathlib import Path

from uav_planner.autopilot.mission_items import Autopilot, Item, home_item, mission_items
from uav_planner.formats.files import write_text
from uav_planner.formats.scenario import Scenario
from uav_planner.model import Plan
from uav_planner.model.itinerary import points_of

SUFFIXES = (".plan", ".waypoints")
_QUADROTOR = 2  # MAV_TYPE


def write_mission(path: Path, plan: Plan, scenario: Scenario, autopilot: Autopilot) -> None:
    depot, origin, altitude = plan.waypoints[-1], scenario.origin, scenario.vehicle.altitude
    assert origin
    home = home_item(origin, depot.x, depot.y)._replace(altitude=scenario.elevation or 0.0)
    items = mission_items(
        points_of(plan.waypoints) if plan.is_path else plan.waypoints,
        origin,
        altitude,
        autopilot,
        takeoff_from=(depot.x, depot.y),
        corner_radius=scenario.vehicle.corner_radius,
    )
    if path.suffix.lower() == ".plan":
        write_text(path, _plan_text(home, items, autopilot, depot.speed))
    else:
        write_text(path, _waypoints_text([home, *items]))


def _plan_text(home: Item, items: list[Item], autopilot: Autopilot, speed: float) -> str:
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
        "geoFence": {"version": 2, "circles": [], "polygons": []},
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
