"""A plan as the list of MAVLink mission items that an autopilot flies."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from uav_planner.model.actions import (
    ACTION_TIME,
    ACTUATOR,
    GRIPPER,
    HEADING,
    PHOTO,
    SERVO,
    Action,
    heading_in,
)
from uav_planner.model.frames import Origin
from uav_planner.model.plan import Waypoint, actions_at

WAYPOINT, LAND, TAKEOFF, CHANGE_SPEED = 16, 21, 22, 178  # MAV_CMD
CONDITION_YAW, SET_SERVO, SET_ACTUATOR = 115, 183, 187
DIGICAM_CONTROL, DO_GRIPPER, IMAGE_START_CAPTURE = 203, 211, 2000
FRAME_GLOBAL, FRAME_MISSION, FRAME_RELATIVE = 0, 2, 3  # MAV_FRAME
PAUSE = 0.1  # s; the hover of a corner that is stopped at
_SHORTEST_HOVER = 1.0  # s; ArduCopter drops fractions of one, and with none it does not stop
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
ACTIONS = {
    Autopilot.ARDUPILOT: (PHOTO, SERVO, GRIPPER, HEADING),
    Autopilot.PX4: (PHOTO, ACTUATOR, GRIPPER, HEADING),
}


class Item(NamedTuple):
    command: int
    frame: int
    params: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    lat: float = 0.0  # these three are only more parameters in FRAME_MISSION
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
    seconds -= ACTION_TIME * bool(actions_at(stop))  # which follows as a hover of its own
    if autopilot is Autopilot.PX4:
        return seconds + _PX4_STILL_SLOWING
    return max(float(math.ceil(seconds - 1e-4)), _SHORTEST_HOVER)


def yaw_params(heading: float) -> tuple[float, float, float, float]:
    """Of CONDITION_YAW: from north, by the shorter way and at the usual rate."""
    return heading, 0.0, 0.0, 0.0


def _action_item(action: Action, autopilot: Autopilot) -> Item:
    kind, channel, value = action
    if kind == PHOTO and autopilot is Autopilot.PX4:
        # It would run IMAGE_START_CAPTURE again whenever the mission is resumed.
        return Item(DIGICAM_CONTROL, FRAME_MISSION, lat=1.0)
    if kind == PHOTO:
        return Item(IMAGE_START_CAPTURE, FRAME_MISSION, (0.0, 0.0, 1.0, 0.0))
    if kind == ACTUATOR:
        one, two, three, four = (value if n == channel else math.nan for n in range(1, 5))
        return Item(SET_ACTUATOR, FRAME_MISSION, (one, two, three, four))
    command, number = (DO_GRIPPER, 1) if kind == GRIPPER else (SET_SERVO, channel)
    return Item(command, FRAME_MISSION, (float(number), value, 0.0, 0.0))


def _with_actions(hover: Item, actions: Sequence[Action], autopilot: Autopilot) -> list[Item]:
    """They run as a hover ends, and nothing waits for them. So a second hover follows.

    The vehicle turns to a heading on its way to the first.
    """
    turn, heading = [], heading_in(actions)
    if heading is not None and autopilot is Autopilot.PX4:
        hover = hover._replace(params=(*hover.params[:3], heading))
    elif heading is not None:
        turn = [Item(CONDITION_YAW, FRAME_MISSION, yaw_params(heading))]
    items = [_action_item(each, autopilot) for each in actions if each.kind != HEADING]
    return [*turn, hover, *items, hover._replace(params=(ACTION_TIME, *hover.params[1:]))]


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
    """Any take-off, a speed item, a waypoint and any actions for each stop, and the landing."""
    items = []
    if takeoff_from is not None:
        items.append(item_over(TAKEOFF, (*takeoff_from, altitude), origin, autopilot))
    hovers = hovers or [hover_time(stop, autopilot) for stop in stops]
    for stop, hover, following in zip(stops, hovers, [*stops[1:], stops[-1]], strict=True):
        is_in_approach = stop.in_approach or following.in_approach
        # PX4 1.18 hunts about its height if the next one differs, and may then fly past the corner.
        if autopilot is Autopilot.PX4 and stop.passes and (following.z != stop.z or is_in_approach):
            hover = PAUSE
        elif stop.passes and is_in_approach:  # a cut corner could bring it near a mast
            hover = _SHORTEST_HOVER
        items.append(Item(CHANGE_SPEED, FRAME_MISSION, speed_params(stop.speed)))
        # To PX4, a radius of zero is its own default.
        radius = max(corner_radius, _PX4_ACCEPTANCE_RADIUS) if stop.passes else 0.0
        z = altitude if stop.z is None else stop.z
        place = stop.x, stop.y, z if abs(z) >= _NOT_ZERO else _NOT_ZERO
        item, actions = (
            item_over(WAYPOINT, place, origin, autopilot, hover, radius),
            actions_at(stop),
        )
        items += _with_actions(item, actions, autopilot) if actions else [item]
    return [*items, item_over(LAND, (stops[-1].x, stops[-1].y, 0.0), origin, autopilot)]
