"""A shape's outline in metres about the depot, and several fields as one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uav_planner.formats.airspace.shapes import Form, Shape
from uav_planner.formats.airspace.site import Site
from uav_planner.model import Zone

_EDGE_STEP = 0.005  # degrees; an edge that is straight in degrees bows by centimetres over this
_STRAIGHT = 0.05  # m
_THIN = 0.1  # m about a line or a point that has no radius; the clearance comes on top
_ARC_STEPS = 4  # in a quarter turn of a line's margin
_SEAM = 0.5  # m; fields that were drawn this near touch


def zones_of(shape: Shape, site: Site, name: str) -> list[Zone]:
    """As much of it as is in reach, with no limits."""
    if shape.form is Form.POINT:
        ((x, y),) = site.local(shape.rings[0]).tolist()
        return [Zone(name, x, y, shape.radius or _THIN)]
    import shapely

    outline, *holes = map(site.beside_us, shape.rings)
    is_line, (low, high) = shape.form is Form.LINE, site.box(shape.radius)
    parts = [shapely.LineString(outline) if is_line else shapely.Polygon(outline, holes)]
    if (outline < low).any() or (outline > high).any():
        inside = shapely.make_valid(parts[0]) & shapely.box(*low, *high)
        parts = shapely.get_parts(shapely.get_parts(inside))
        parts = [part for part in parts if (part.length if is_line else part.area)]
    if not is_line:
        rings = ([_local(ring, site) for ring in shapely.get_rings(part)] for part in parts)
        zones = [Zone(name, polygon=outline, holes=holes) for outline, *holes in rings]
        if not shape.radius:
            return zones
    # The chords of each arc must keep the radius too.
    width = (shape.radius or _THIN) / math.cos(math.pi / (2 * _ARC_STEPS))
    cores = (shapely.LineString(_local(e, site)) for e in parts) if is_line else map(area_of, zones)
    strips = (core.buffer(width, _ARC_STEPS if shape.radius else 1) for core in cores)
    return [zone_of(name, part) for strip in strips for part in shapely.get_parts(strip)]


def _local(line: Any, site: Site) -> list[list[float]]:
    import shapely

    if site.origin and len((dense := line.segmentize(_EDGE_STEP)).coords) > len(line.coords):
        bowed = shapely.LineString(site.local(shapely.get_coordinates(dense)))
        return list(shapely.get_coordinates(bowed.simplify(_STRAIGHT)).tolist())
    return list(site.local(shapely.get_coordinates(line)).tolist())


def zone_of(name: str, polygon: Any) -> Zone:
    holes = [list(hole.coords) for hole in polygon.interiors]
    return Zone(name, polygon=list(polygon.exterior.coords), holes=holes)


def area_of(zone: Zone) -> Any:
    """As shapely has it. A circle becomes a polygon within it."""
    import shapely

    if zone.radius:
        return shapely.Point(zone.x, zone.y).buffer(zone.radius, 32)
    return shapely.make_valid(shapely.Polygon(zone.polygon, zone.holes))


def nested(fields: Sequence[Zone]) -> list[Zone]:
    """Those that lie within a larger one, and so are no neighbours of it."""
    if len(fields) < 2:
        return []
    import shapely

    areas = np.array(list(map(area_of, fields)))
    outer, inner = shapely.STRtree(areas).query(shapely.buffer(areas, _SEAM), predicate="covers")
    is_smaller = shapely.area(areas[inner]) < 0.99 * shapely.area(areas[outer])
    return [fields[at] for at in np.unique(inner[is_smaller])]


def joined(fields: Sequence[Zone]) -> list[Zone]:
    """Fields that overlap or touch become one, under the lowest of their ceilings."""
    if len(fields) < 2:
        return list(fields)
    import shapely

    widened = [area_of(field).buffer(_SEAM / 2, join_style="mitre") for field in fields]
    tree, sites = shapely.STRtree(widened), []
    for whole in shapely.get_parts(shapely.union_all(widened)):
        members = [fields[at] for at in sorted(tree.query(whole, predicate="intersects"))]
        if len(members) == 1:
            sites += members
            continue
        ceiling = min(member.ceiling for member in members)
        for part in shapely.get_parts(whole.buffer(-_SEAM / 2, join_style="mitre")):
            sites += [replace(zone_of("fence", part), ceiling=ceiling)] if part.area else []
    return list(dict.fromkeys(sites))
