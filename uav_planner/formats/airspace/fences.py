"""The autopilots' fences: that of a `.plan`, and the text files of ArduPilot and PX4."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from uav_planner.autopilot.fence_items import areas_in
from uav_planner.formats.airspace import features
from uav_planner.formats.airspace.limits import radius_in
from uav_planner.formats.airspace.measures import Datum
from uav_planner.formats.airspace.shapes import Form, Limit, Shape, ring_of
from uav_planner.formats.files import located
from uav_planner.formats.quantities import quantity
from uav_planner.formats.site_lists.missions import waypoints_items
from uav_planner.model import InputError

_FARTHEST = 1.0  # degrees; a return point or a corner is nearer than this to the next


def _shape(number: int, corners: Any, radius: float, is_fence: bool | None) -> Shape:
    """These files have latitude first."""
    name = f"exclusion {number}" if is_fence is False else "fence"
    places = ring_of(corners)[:, ::-1].tolist()
    (shape,) = features.point(places[0], radius) if radius else features.polygon([places])
    if not radius and shape.form is not Form.AREA:
        raise InputError("a polygon needs at least three different corners")
    return replace(shape, name=name, is_fence=is_fence)


def of_plan(document: dict[str, Any]) -> Iterator[Shape]:
    match document.get("geoFence") or {}:
        case {"polygon": list(corners)}:  # the first version of the format
            areas = [{"polygon": corners}] if corners else []
        case dict(fence) if all(
            isinstance(fence.get(key, []), list) for key in ("polygons", "circles")
        ):
            areas = [*fence.get("polygons", []), *fence.get("circles", [])]
        case _:
            raise InputError("geoFence: must hold lists of polygons and circles")
    for number, area in enumerate(areas, 1):
        with located(f"geoFence: area {number}"):
            is_fence = area.get("inclusion", True) if isinstance(area, dict) else None
            match area:
                case {"polygon": corners} if isinstance(is_fence, bool):
                    yield _shape(number, corners, 0.0, is_fence)
                case {"circle": {"center": centre, "radius": size}} if isinstance(is_fence, bool):
                    yield _shape(number, [centre], radius_in({"radius": size}), is_fence)
                case _:
                    raise InputError("must be a polygon or a circle, with inclusion true or false")


def of_waypoints(text: str) -> list[Shape]:
    areas = areas_in(waypoints_items(text))
    if not areas:
        raise InputError("has no fence items; is it a mission?")
    return [_shape(number, *area) for number, area in enumerate(areas, 1)]


def of_points(text: str) -> list[Shape]:
    """A latitude and a longitude on each line.

    In ArduPilot's file a return point may come before the closed ring. PX4's begins with the
    least and the most height above sea level, which count only if they are in that order.
    """
    rows = []
    for line, row in enumerate(text.splitlines(), 1):
        try:
            rows += _pair_in(row.partition("#")[0].replace('"', "").strip())
        except ValueError:
            raise InputError(
                f"line {line}: is not a latitude and a longitude, and the file is not "
                "GeoJSON, ED-269, ED-318, KML, a shapefile, a GeoPackage or an autopilot's fence"
            ) from None
    has_heights = len(rows) > 3 and _is_apart(*rows[:2]) and not _is_apart(*rows[1:3])
    has_return_point = len(rows) > 4 and rows[1] == rows[-1]
    shape = _shape(1, rows[has_heights or has_return_point :], 0.0, None)
    if not has_heights:
        return [shape]
    shape, (least, most) = replace(shape, is_fence=True), rows[0]
    if most <= least:
        return [shape]
    floor = Limit(least, Datum.SEA) if least else shape.floor
    return [replace(shape, floor=floor, ceiling=Limit(most, Datum.SEA))]


def _is_apart(one: list[float], other: list[float]) -> bool:
    across = abs(one[1] - other[1])
    is_over_date_line = abs(one[1]) <= 180.0 and abs(across - 360.0) < _FARTHEST
    return abs(one[0] - other[0]) > _FARTHEST or (across > _FARTHEST and not is_over_date_line)


def _pair_in(row: str) -> list[list[float]]:
    """None for an empty row. Raises ValueError."""
    # A comma parts the two numbers, unless it is their decimal mark.
    mark = "." if "." in row else ","
    cells = re.findall(r"[^\s,;]+" if mark == "." else r"[^\s;]+", row.removeprefix("DMS"))
    numbers = [quantity(cell, mark=mark) for cell in cells]
    if row.startswith("DMS") and len(numbers) == 6:  # PX4 adds the parts up, whatever their signs
        numbers = [numbers[at] + numbers[at + 1] / 60.0 + numbers[at + 2] / 3600.0 for at in (0, 3)]
    if len(numbers) not in (0, 2):
        raise ValueError
    return [numbers] if numbers else []
