"""A plan as the list of MAVLink mission items that an autopilot flies."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from uav_planner.model.frames import Origin
from uav_planner.model.plan import Waypoint

WAYPOINT, LAND, TAKEOFF, CHANGE_SPEED = 16, 21, 22, 178  # MAV_CMD
FRAME_GLOBAL, FRAME_MISSION, FRAME_RELATIVE = 0, 2, 3  # MAV_FRAME
PAUSE = 0.1  # s; the hover of a corner that is stopped at
_NOT_ZERO = 0.02  # m; to ArduCopter, a height of zero means the one that it is at
SLOWEST = 0.2  # m/s; ArduCopter accepts no less
# PX4 starts a hover's timer on coming this close, where it is still slowing down. Its default
# radius is up to 10 m, which leaves little of a short hover.
_PX4_ACCEPTANCE_RADIUS = 1.0  # m
_PX4_STILL_SLOWING = 0.7  # s


class Autopilot(IntEnum):
    """Numbered as MAV_AUTOPILOT."""

    ARDUPILOT = 3
    PX4 = 12


# The vehicles that have each autopilot's default limits.
STOCK_PRESETS = {Autopilot.ARDUPILOT: "quad", Autopilot.PX4: "px4"}
# Seconds by which each takes a corner more slowly than planned, on average.
CORNER_LOSSES = {Autopilot.ARDUPILOT: 0.0, Autopilot.PX4: 0.5}


class Item(NamedTuple):
    command: int
    frame: int
    params: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    lat: float = 0.0
    lon: float = 0.0
    altitude: float = 0.0


def speed_params(speed: float) -> tuple[float, float, float, float]:
    """Of DO_CHANGE_SPEED: ground speed, with the throttle left alone."""
    return 1.0, max(speed, SLOWEST), -1.0, 0.0


def hover_time(stop: Waypoint, autopilot: Autopilot, extra: float = 0.0) -> float:
    """What to ask for, so that the vehicle stands still for the wait and the service."""
    if stop.request_id is None:
        return 0.0
    seconds = max(stop.departure - stop.arrival, stop.service_time) + extra
    if autopilot is Autopilot.PX4:
        return seconds + _PX4_STILL_SLOWING
    # ArduCopter drops fractions of a second, and with no hover it does not stop.
    return float(max(math.ceil(seconds - 1e-4), 1))


def home_item(origin: Origin, x: float, y: float) -> Item:
    """ArduPilot's item 0, which it overwrites with its own home and never flies."""
    lat, lon = origin.to_geodetic(x, y)
    return Item(WAYPOINT, FRAME_GLOBAL, lat=lat, lon=lon)


def item_over(
    command: int,
    place: tuple[float, float, float],
    origin: Origin,
    autopilot: Autopilot,
    hover: float = 0.0,
    corner_radius: float = 0.0,
) -> Item:
    """An item at x, y and a height above home. ArduCopter has one radius for all corners."""
    px4 = autopilot is Autopilot.PX4
    radius = (_PX4_ACCEPTANCE_RADIUS if hover else corner_radius) if px4 else 0.0
    # To PX4 a yaw of 0 means north, and it would turn there before leaving. ArduCopter does not use
    # the field, and its text files have no agreed way to write NaN.
    yaw = math.nan if px4 else 0.0
    lat, lon = origin.to_geodetic(*place[:2])
    return Item(command, FRAME_RELATIVE, (hover, radius, 0.0, yaw), lat, lon, place[2])


def mission_items(
    stops: Sequence[Waypoint],
    origin: Origin,
    altitude: float,
    autopilot: Autopilot,
    *,
    takeoff_from: tuple[float, float] | None,
    corner_radius: float,
    hovers: Sequence[float] | None = None,
) -> list[Item]:
    """A take-off if asked for, a speed item and a waypoint for each stop, and the landing."""
    items = []
    if takeoff_from is not None:
        items.append(item_over(TAKEOFF, (*takeoff_from, altitude), origin, autopilot))
    hovers = hovers or [hover_time(stop, autopilot) for stop in stops]
    for stop, hover, following in zip(stops, hovers, [*stops[1:], stops[-1]], strict=True):
        # PX4 1.18 hunts about its height if the next one differs, and may then fly past the corner.
        if autopilot is Autopilot.PX4 and stop.passes and following.z != stop.z:
            hover = PAUSE
        items.append(Item(CHANGE_SPEED, FRAME_MISSION, speed_params(stop.speed)))
        # To PX4, a radius of zero is its own default.
        radius = max(corner_radius, _PX4_ACCEPTANCE_RADIUS) if stop.passes else 0.0
        z = altitude if stop.z is None else stop.z
        place = stop.x, stop.y, z if abs(z) >= _NOT_ZERO else _NOT_ZERO
        items.append(item_over(WAYPOINT, place, origin, autopilot, hover, radius))
    return [*items, item_over(LAND, (stops[-1].x, stops[-1].y, 0.0), origin, autopilot)]
