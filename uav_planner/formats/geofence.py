"""The fence of a `.plan` file: as much of the airspace as an autopilot has room for."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from uav_planner.formats.airspace.thinning import thinned
from uav_planner.formats.scenario import Scenario
from uav_planner.model import Plan, Zone

_ROOM, _SMALL_ROOM = 560, 304  # bytes, on ArduPilot's usual boards and its small ones
_HEAD, _CIRCLE, _POLYGON, _CORNER = 4, 13, 2, 8  # bytes
_NEAR_THE_ROUTE = 300.0  # m

_log = logging.getLogger(__name__)


def geofence(plan: Plan, scenario: Scenario) -> dict[str, Any]:
    """The fence, then its holes, and then the zones near the route."""
    origin, airspace = scenario.origin, scenario.problem().airspace
    assert origin
    route = np.array([scenario.depot, *((stop.x, stop.y) for stop in plan.waypoints)])
    points = route @ (1.0, 1j)
    box = np.concatenate((points - _NEAR_THE_ROUTE * (1 + 1j), points + _NEAR_THE_ROUTE * (1 + 1j)))
    fences = _fitted(scenario.fence, route, airspace.margin) if airspace else []
    exclusions, left_out = list[Zone](), []
    for group in (_holes(fences), airspace.zones_near(box) if airspace else []):
        for zone in sorted(group, key=lambda zone: zone.distance(points).min()):
            if zone.holes or _stored_size([*fences, *exclusions, zone]) > _ROOM:
                left_out.append(zone.id)
            else:
                exclusions.append(zone)
    if left_out:
        names = ", ".join(dict.fromkeys(left_out))[:200]
        _log.warning(
            "the route avoids these zones, but the file's fence cannot hold them: %s", names
        )
    if (size := _stored_size([*fences, *exclusions])) > _SMALL_ROOM:
        _log.warning(
            "the file's fence takes %d bytes, and ArduPilot has room for %d, or %d on a small "
            "board: if it is refused, give the fence or the zones fewer corners",
            *(size, _ROOM, _SMALL_ROOM),
        )
    fence: dict[str, Any] = {"version": 2, "circles": [], "polygons": []}
    for number, area in enumerate([*fences, *exclusions]):
        entry = {"version": 1, "inclusion": number < len(fences)}
        if area.radius:
            circle = {"center": origin.to_geodetic(area.x, area.y), "radius": area.radius}
            fence["circles"].append(entry | {"circle": circle})
        else:
            corners = [origin.to_geodetic(*corner) for corner in area.polygon]
            fence["polygons"].append(entry | {"polygon": corners})
    return fence


def _fitted(fences: Sequence[Zone], route: np.ndarray, room: float) -> list[Zone]:
    """Those that no board could hold are thinned, if possible until a small one can."""
    whole = [*fences, *_holes(fences)]
    if _stored_size(whole) <= _ROOM:
        return list(fences)
    polygons = sum(not each.radius for each in fences)
    spare = _SMALL_ROOM - _stored_size(whole) + _CORNER * _corners(whole)
    corners = max(spare // _CORNER // max(polygons, 1), 12)
    fitted = [each if each.radius else thinned(each, route, room, corners) for each in fences]
    if fitted != list(fences):
        _log.warning(
            "the fence has %d corners, too many for ArduPilot; the file has one of %d, "
            "inside it and around the route",
            *(_corners(whole), _corners([*fitted, *_holes(fitted)])),
        )
    return fitted


def _holes(fences: Sequence[Zone]) -> list[Zone]:
    return [Zone("a hole in the fence", polygon=hole) for each in fences for hole in each.holes]


def _corners(areas: Sequence[Zone]) -> int:
    return sum(len(area.polygon) for area in areas)


def _stored_size(areas: Sequence[Zone]) -> int:
    """In bytes, as ArduPilot keeps a fence. Holes count only if they are listed."""
    heads = sum(_CIRCLE if area.radius else _POLYGON for area in areas)
    return _HEAD + heads + _CORNER * _corners(areas)
