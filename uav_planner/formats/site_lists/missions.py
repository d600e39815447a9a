"""The waypoints of a ground station's mission, as sites. Its home is the depot."""

import logging
import math
import re
from collections.abc import Sequence
from typing import Any

from uav_planner.autopilot.mission_items import CHANGE_SPEED, LAND, TAKEOFF, WAYPOINT, Item
from uav_planner.formats.files import located
from uav_planner.formats.quantities import quantity
from uav_planner.formats.site_lists.records import Feature
from uav_planner.model import InputError

_LOITER_TIME, _RETURN, _SPLINE_WAYPOINT, _DELAY = 19, 20, 82, 93  # MAV_CMD
_STOPS = WAYPOINT, _LOITER_TIME, _SPLINE_WAYPOINT
_OURS_TO_PLAN = TAKEOFF, LAND, CHANGE_SPEED, _RETURN
_GLOBAL_FRAMES = 0, 3, 5, 6, 10, 11  # MAV_FRAME
_AT_HOME = 2e-5  # degrees; about 2 m

_log = logging.getLogger(__name__)


def is_plan(document: Any) -> bool:
    return isinstance(document, dict) and document.get("fileType") == "Plan"


def has_fence(document: dict[str, Any]) -> bool:
    fence = document.get("geoFence")
    return isinstance(fence, dict) and any(map(fence.get, ("polygon", "polygons", "circles")))


def plan_features(document: dict[str, Any], source: object) -> list[Feature]:
    mission = document.get("mission")
    if not isinstance(mission, dict) or not isinstance(mission.get("items"), list):
        raise InputError("mission.items: must be a list")
    items: list[Item | None] = []
    for number, entry in enumerate(mission["items"], 1):
        with located(f"item {number}"):
            match entry:
                case {"type": "ComplexItem"}:
                    items.append(None)
                case {"command": command, "frame": frame, "params": list(params)}:
                    items.append(_item([frame, command, *params, *entry.get("coordinate", ())]))
                case _:
                    raise InputError("must have a command, a frame and params")
    home: Item | None
    match mission.get("plannedHomePosition"):
        case [lat, lon, altitude]:
            home = _item(["0", str(WAYPOINT), *["0"] * 4, lat, lon, altitude])
        case _:
            home = None
    return _features(home, items, source)


def waypoints_items(text: str) -> list[Item]:
    items = []
    for line, row in enumerate(text.strip().splitlines()[1:], 2):
        if row.strip() and not row.startswith("#"):
            with located(f"line {line}"):
                items.append(_item(row.split()[2:-1]))
    return items


def waypoints_features(text: str, source: object) -> list[Feature]:
    items = waypoints_items(text)
    # Mission Planner's row 0 is its home. QGroundControl leaves that out for PX4.
    has_row_0 = bool(re.search(r"^[ \t]*0[ \t]+\d", text, re.MULTILINE))
    has_home = has_row_0 and items[0].command == WAYPOINT and items[0].frame == 0
    return _features(items[0] if has_home else None, items[has_home:], source)


def _item(cells: Sequence[Any]) -> Item:
    """From a frame, a command and seven parameters."""
    if len(cells) != 9:
        raise InputError("does not have the seven parameters of a mission item")
    texts = ("0" if cell is None or str(cell).lower() == "nan" else str(cell) for cell in cells)
    numbers = [quantity(text, mark="," if "," in text else ".") for text in texts]
    if not all(map(math.isfinite, numbers)):
        raise InputError("has a number that is not finite")
    frame, command, first, second, third, fourth, lat, lon, altitude = numbers
    return Item(int(command), int(frame), (first, second, third, fourth), lat, lon, altitude)


def _features(home: Item | None, items: Sequence[Item | None], source: object) -> list[Feature]:
    home = home if home and (home.lat or home.lon) else None
    stops: list[tuple[int, Item]] = []
    hovers: dict[int, float] = {}
    skipped = []
    for number, item in enumerate(items, 1):
        if item is None:
            skipped.append(f"{number} (a survey or another pattern)")
        elif item.command in _STOPS and (item.lat or item.lon):
            if item.frame not in _GLOBAL_FRAMES:
                raise InputError(f"item {number}: its frame {item.frame} is not in degrees")
            stops.append((number, item))
            hovers[number] = max(item.params[0], 0.0)
        elif item.command in (*_STOPS, _DELAY) and stops and item.params[0] >= 0.0:
            hovers[stops[-1][0]] += item.params[0]  # a wait where the vehicle is
        elif item.command not in _OURS_TO_PLAN:
            skipped.append(f"{number} (command {item.command})")
    if skipped:
        _log.warning("%s: items not used: %s", source, ", ".join(skipped)[:300])
    features = []
    if home:
        elevation = {"elevation": repr(home.altitude)} if home.altitude else {}
        features.append(Feature("home", [(home.lon, home.lat)], {"id": "depot"} | elevation))
    for number, item in stops:
        is_home = home and math.dist((item.lat, item.lon), (home.lat, home.lon)) < _AT_HOME
        if hovers[number] or not is_home:
            properties = {"id": str(number), "service_time": repr(hovers[number])}
            features.append(Feature(f"item {number}", [(item.lon, item.lat)], properties))
    return features
