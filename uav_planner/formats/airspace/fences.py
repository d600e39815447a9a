"""A ground station's fences: that of a `.plan`, and ArduPilot's two kinds of text file."""

import re
from collections.abc import Iterator
from typing import Any

from uav_planner.autopilot.fence_items import areas_in
from uav_planner.formats.airspace.shapes import Shape, radius_of, ring_of
from uav_planner.formats.files import located
from uav_planner.formats.quantities import quantity
from uav_planner.formats.site_lists.missions import waypoints_items
from uav_planner.model import InputError


def _shape(number: int, corners: Any, radius: float, is_fence: bool | None) -> Shape:
    """These files have latitude first."""
    name = f"exclusion {number}" if is_fence is False else "fence"
    return Shape(name=name, rings=[ring_of(corners)[:, ::-1]], radius=radius, is_fence=is_fence)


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
                    yield _shape(number, [centre], radius_of(size), is_fence)
                case _:
                    raise InputError("must be a polygon or a circle, with inclusion true or false")


def of_waypoints(text: str) -> list[Shape]:
    areas = areas_in(waypoints_items(text))
    if not areas:
        raise InputError("has no fence items; is it a mission?")
    return [_shape(number, *area) for number, area in enumerate(areas, 1)]


def of_points(text: str) -> list[Shape]:
    """A latitude and a longitude on each line. A return point may come before the closed ring."""
    rows = []
    for line, row in enumerate(text.splitlines(), 1):
        row = row.partition("#")[0].replace('"', "")
        # A comma parts the two numbers, unless it is their decimal mark.
        mark = "." if "." in row else ","
        cells = re.findall(r"[^\s,;]+" if mark == "." else r"[^\s;]+", row)
        try:
            if cells:
                lat, lon = (quantity(cell, mark=mark) for cell in cells)
                rows.append([lat, lon])
        except ValueError:
            raise InputError(
                f"line {line}: is not a latitude and a longitude, and the file is not "
                "GeoJSON, ED-269, ED-318, KML or a ground station's fence"
            ) from None
    has_return_point = len(rows) > 4 and rows[1] == rows[-1]
    return [_shape(1, rows[has_return_point:], 0.0, None)]
