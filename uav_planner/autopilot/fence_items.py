"""The areas of a fence, from its MAVLink items."""

from collections.abc import Sequence
from typing import NamedTuple

from uav_planner.autopilot.mission_items import Item
from uav_planner.model import InputError

_INSIDE_POLYGON, _OUTSIDE_POLYGON, _INSIDE_CIRCLE, _OUTSIDE_CIRCLE = range(5001, 5005)  # MAV_CMD


class Area(NamedTuple):
    corners: list[tuple[float, float]]  # latitude and longitude; a circle has its centre
    radius: float
    is_inclusion: bool


def areas_in(items: Sequence[Item]) -> list[Area]:
    """Each corner of a polygon says how many there are. Raises InputError."""
    areas, seq = [], 0
    while seq < len(items):
        command, size, count = items[seq].command, items[seq].params[0], 1
        if command in (_INSIDE_POLYGON, _OUTSIDE_POLYGON):
            count = int(size) if 3 <= size <= len(items) - seq else 0
            corners = items[seq : seq + count]
            if {(each.command, each.params[0]) for each in corners} != {(command, size)}:
                raise InputError(f"item {seq}: the polygon does not have its {size:g} corners")
            places = [(each.lat, each.lon) for each in corners]
            areas.append(Area(places, 0.0, command == _INSIDE_POLYGON))
        elif command in (_INSIDE_CIRCLE, _OUTSIDE_CIRCLE):
            if not size > 0.0:
                raise InputError(f"item {seq}: the circle has no radius")
            areas.append(Area([(items[seq].lat, items[seq].lon)], size, command == _INSIDE_CIRCLE))
        seq += count
    return areas
