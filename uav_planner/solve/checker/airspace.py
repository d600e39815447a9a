"""Zones, fences and heights, by distances and samples of the checker's own."""

import math

import numpy as np

from uav_planner.model import Plan, Problem, Zone
from uav_planner.model.airspace import Airspace, fence_name, zone_name
from uav_planner.model.zone import distance_to_segment, in_parts
from uav_planner.solve.checker.faults import require
from uav_planner.solve.checker.moves import Place

_CLEARANCE = 0.02  # m
_HEIGHT, _HEIGHT_IN_A_TURN = 0.25, 1.5  # m
_SAMPLES_PER_CELL = 4


def keep_within(
    problem: Problem, plan: Plan, turns: list[tuple[Place, list[Place]]], *, rolls: bool
) -> None:
    """`turns` has each corner, and the places flown through there.

    A plan cannot help the way to its first corner, nor that out of a zone which it starts in.
    """
    airspace, start = problem.airspace, problem.initial_state
    assert airspace
    corners = [corner for corner, _ in turns]
    may_escape = plan.escapes and (rolls or (start.x, start.y) != tuple(problem.depot))
    first = _end_of_first_line(corners) if may_escape else 0
    flown = [turns[first][1][-1], *(place for _, places in turns[first + 1 :] for place in places)]
    line = np.array([place for place, _ in (*flown, flown[-1])])
    for zone in airspace.zones_near(line):
        holds = _stays_off(zone, line, airspace.clearance, is_fence=False)
        require(holds, f"comes too near {zone_name(zone)}")
    for fence in airspace.fences:
        holds = _stays_off(fence, line, airspace.clearance, is_fence=True)
        require(holds, f"comes too near {fence_name(fence)}")
    if airspace.terrain:
        # A start in motion, or at a height of its own, has one segment to get between the limits.
        first = min(first + (rolls or start.z is not None), len(turns) - 1)
        _keep_heights(airspace, corners[first:], _HEIGHT)
        flown = [
            turns[first][1][-1],
            *(each for _, places in turns[first + 1 :] for each in places),
        ]
        _keep_heights(airspace, flown, _HEIGHT_IN_A_TURN)


def _end_of_first_line(corners: list[Place]) -> int:
    origin, end = corners[0][0], min(1, len(corners) - 1)
    for number, (place, _) in enumerate(corners[2:], 2):
        last = corners[end][0]
        if abs(last - origin) + abs(place - last) > abs(place - origin) + 1e-9:
            break
        end = number
    return end


def _stays_off(zone: Zone, line: np.ndarray, clearance: float, *, is_fence: bool) -> bool:
    least, ones, others = clearance - _CLEARANCE, line[:-1], line[1:]
    if zone.radius and is_fence:
        return bool(zone.distance(line).max() <= -least)
    if zone.radius:
        nearest = distance_to_segment(np.array(complex(zone.x, zone.y)), ones, others).min()
        return bool(nearest >= zone.radius + least)
    if zone.distance(line[:1])[0] * (-1.0 if is_fence else 1.0) < least:
        return False
    west, south, east, north = zone.bounds
    centre, half = (
        complex(west + east, south + north) / 2.0,
        math.hypot(east - west, north - south) / 2.0,
    )
    near = np.flatnonzero(distance_to_segment(np.array(centre), ones, others) <= half + clearance)
    first, last = zone.edges.T
    for rows in in_parts(near, len(first)):
        one, other = ones[rows, None], others[rows, None]
        gaps = np.minimum(
            distance_to_segment(other, first, last), distance_to_segment(first, one, other)
        )
        is_split = _side(one, other, first) * _side(one, other, last) < 0.0
        crosses = is_split & (_side(first, last, one) * _side(first, last, other) < 0.0)
        if crosses.any() or (gaps < least).any():
            return False
    return True


def _side(one: np.ndarray, other: np.ndarray, point: np.ndarray) -> np.ndarray:
    return ((point - one) * (other - one).conj()).imag


def _keep_heights(airspace: Airspace, places: list[Place], tolerance: float) -> None:
    assert airspace.terrain
    line, heights = (np.array(column) for column in zip(*places, strict=True))
    counts = np.ceil(np.abs(np.diff(line)) * _SAMPLES_PER_CELL / airspace.terrain.spacing) + 1
    steps = np.append(0.0, np.cumsum(counts))
    points, z = (np.interp(np.arange(steps[-1] + 1), steps, known) for known in (line, heights))
    above = z - airspace.ground(points.real, points.imag)
    require(not np.isnan(above).any(), "flies over ground whose height is not known")
    require(above.min() >= airspace.altitude - tolerance, "is too near the ground")
    require(above.max() <= airspace.top + tolerance, "is too far above the ground")
    require(z.max() <= airspace.highest_z + tolerance, "is above the height limit")
