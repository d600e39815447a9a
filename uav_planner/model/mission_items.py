"""A plan as the list of MAVLink mission items that an autopilot flies."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from uav_planner.model.frames import Origin
from uav_planner.model.plan import Waypoint

WAYPOINT, LAND, TAKEOFF, CHANGE_SPEED = 16, 21, 22, 178  # MAV_CMD
FRAME_GLOBAL, FRAME_MISSION, FRAME_RELATIVE = 0, 2, 3  # MAV_FRAME
SLOWEST = 0.2  # m/s; ArduCopter accepts no less


class Autopilot(IntEnum):
    """Numbered as MAV_AUTOPILOT."""

    ARDUPILOT = 3
    PX4 = 12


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


def hover_time(stop: Waypoint, autopilot: Autopilot) -> float:
    """The wait and the service together. ArduCopter drops fractions of a second, so round up."""
    if stop.request_id is None:
        return 0.0
    seconds = max(stop.departure - stop.arrival, stop.service_time)
    return float(math.ceil(seconds - 1e-4)) if autopilot is Autopilot.ARDUPILOT else seconds


def home_item(origin: Origin, x: float, y: float) -> Item:
    """ArduPilot's item 0, which it overwrites with its own home and never flies."""
    lat, lon = origin.to_geodetic(x, y)
    return Item(WAYPOINT, FRAME_GLOBAL, lat=lat, lon=lon)


def mission_items(
    stops: Sequence[Waypoint],
    origin: Origin,
    altitude: float,
    autopilot: Autopilot,
    takeoff_from: tuple[float, float] | None,
) -> list[Item]:
    """A take-off if asked for, a speed item and a waypoint for each stop, and the landing."""
    # To PX4 a yaw of 0 means north, and it would turn there before leaving. ArduCopter does not use
    # the field, and its text files have no agreed way to write NaN.
    yaw = math.nan if autopilot is Autopilot.PX4 else 0.0

    def over(command: int, x: float, y: float, height: float, hover: float = 0.0) -> Item:
        return Item(
            command, FRAME_RELATIVE, (hover, 0.0, 0.0, yaw), *origin.to_geodetic(x, y), height
        )

    items = [] if takeoff_from is None else [over(TAKEOFF, *takeoff_from, altitude)]
    for stop in stops:
        items.append(Item(CHANGE_SPEED, FRAME_MISSION, speed_params(stop.speed)))
        items.append(over(WAYPOINT, stop.x, stop.y, altitude, hover_time(stop, autopilot)))
    return [*items, over(LAND, stops[-1].x, stops[-1].y, 0.0)]
