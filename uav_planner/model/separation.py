"""Keeps a fleet apart by construction, since links drop and aircraft run late.

Each aircraft has a band of heights. It crosses the lower bands only straight above its depot, and
that column is a zone to those who fly in them.
"""

import bisect
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uav_planner.model.aircraft import naming
from uav_planner.model.airspace import COLUMN, least_band
from uav_planner.model.approach import site_of
from uav_planner.model.errors import InputError
from uav_planner.model.problem import Problem
from uav_planner.model.terrain import Terrain
from uav_planner.model.vehicle import Vehicle
from uav_planner.model.zone import Zone

_THINNEST_COLUMN = 0.01  # m of radius, where the clearance alone keeps the separation
_IN_TURNS = 3.0  # m by which two aircraft may leave their bands over terrain, in cutting corners
_MOST_EXTRA = 15.0  # m for a band over terrain; a thicker one saves less than the others climb
_STEP = 0.5  # m, to which gaps and bands are rounded


class Band(NamedTuple):
    """Heights above the ground. The route is at the altitude or, over terrain, above it."""

    lowest: float
    altitude: float
    highest: float


def band_of(vehicle: Vehicle) -> Band:
    return Band(vehicle.min_height, vehicle.altitude, max(vehicle.max_height, vehicle.altitude))


def kept_apart(alone: Mapping[str, Problem], separation: float) -> dict[str, Problem]:
    """Each with its band and the columns in its way, from the lowest up. Raises InputError."""
    ranked = dict(sorted(alone.items(), key=lambda pair: pair[1].vehicle.altitude))
    if not separation or len(ranked) < 2:
        return dict(alone)
    names, apart = list(ranked), {}
    for rank, band in enumerate(_bands(ranked, separation)):
        own = ranked[names[rank]]
        radius = max(separation - own.vehicle.clearance, _THINNEST_COLUMN)
        columns = []
        for name in names[rank + 1 :]:
            _require_room(ranked, (names[rank], name), radius + own.vehicle.clearance, separation)
            columns.append(Zone(name + COLUMN, *ranked[name].depot, radius))
        vehicle = replace(
            own.vehicle, min_height=band.lowest, altitude=band.altitude, max_height=band.highest
        )
        with naming(f"{names[rank]!r}, at {band.altitude:g} m"):
            apart[names[rank]] = replace(own, vehicle=vehicle, zones=(*own.zones, *columns))
    return apart


def is_made_by_us(zone: Zone) -> bool:
    """A column or a mast, as against an area that somebody has closed."""
    return zone.id.endswith(COLUMN) or site_of(zone) is not None


def _require_room(
    fleet: Mapping[str, Problem], pair: tuple[str, str], least: float, separation: float
) -> None:
    distance = math.dist(*(fleet[name].depot for name in pair))
    if distance >= least:
        return
    limit = "separation" if least == separation else "clearance"
    raise InputError(
        f"the depots of {pair[0]!r} and {pair[1]!r} are {math.floor(10 * distance) / 10:g} m "
        f"apart, and the {limit} needs {math.ceil(10 * least) / 10:g} m; "
        "give each aircraft a depot of its own"
    )


def _bands(fleet: Mapping[str, Problem], separation: float) -> list[Band]:
    """Stretched to the job's hover heights, and thick over terrain, as far as there is room."""
    members = list(fleet.values())
    gap, ceilings = _gap(members[0], separation), list(map(_ceiling, members))
    hovers = sorted({user.hover_height or 0.0 for user in members[0].requests})

    def spare(tops: Sequence[float]) -> float:
        return min(ceiling - top for ceiling, top in zip(ceilings, tops, strict=True))

    def overflows(count: int) -> bool:
        return spare(_stacked(members, gap, 0.0, hovers[:count])[1]) < 0.0

    stops = hovers[: bisect.bisect(range(1, len(hovers) + 1), False, key=overflows)]
    altitudes, tops = _stacked(members, gap, 0.0, stops)
    if spare(tops) < 0.0:
        raise InputError(_too_many(fleet, separation, gap, tops, ceilings))
    if members[0].terrain:
        extra = _STEP * math.floor(min(spare(tops) / len(members), _MOST_EXTRA) / _STEP)
        thick = _stacked(members, gap, extra, stops)
        altitudes, tops = thick if spare(thick[1]) >= 0.0 else (altitudes, tops)
    lowest = [members[0].vehicle.min_height, *altitudes[1:]]
    below_next = [*(altitude - gap for altitude in altitudes[1:]), math.inf]
    return [
        Band(low, altitude, max(min(limit, own.vehicle.max_height), top))
        for own, low, altitude, top, limit in zip(
            members, lowest, altitudes, tops, below_next, strict=True
        )
    ]


def _stacked(
    members: Sequence[Problem], gap: float, extra: float, stops: Sequence[float]
) -> tuple[list[float], list[float]]:
    """The altitudes and the tops. A band takes in the stops that would fall in the gap above."""
    altitudes, tops = list[float](), list[float]()
    for own, above in itertools.zip_longest(members, members[1:]):
        altitudes.append(max(own.vehicle.altitude, tops[-1] + gap if tops else 0.0))
        top = altitudes[-1] + (least_band(own.vehicle) + extra if own.terrain else 0.0)
        for height in stops if above else ():
            if top < height < max(top + gap, above.vehicle.altitude):
                top = height
        tops.append(top)
    return altitudes, tops


def _ceiling(own: Problem) -> float:
    vehicle = own.vehicle
    over_depot = (
        zone.floor - vehicle.clearance
        for zone in own.zones
        if zone.floor > vehicle.altitude and zone.distance_from(*own.depot) < vehicle.clearance
    )
    limits = own.height_limit, *(fence.ceiling for fence in own.fences), *over_depot
    return min(max(vehicle.max_height, vehicle.altitude), *limits)


def _too_many(
    fleet: Mapping[str, Problem],
    separation: float,
    gap: float,
    tops: Sequence[float],
    ceilings: Sequence[float],
) -> str:
    rank = next(rank for rank, top in enumerate(tops) if top > ceilings[rank])
    text = (
        f"{len(fleet)} aircraft do not fit {separation:g} m apart: {list(fleet)[rank]!r} would "
        f"need {tops[rank]:g} m, and may fly no higher than {ceilings[rank]:g} m; "
        "lower the altitude or the separation, or raise max_height"
    )
    if gap > separation:
        text += f". The steepest ground takes {gap:g} m between bands: a fence can leave it out"
    return text


def _gap(problem: Problem, separation: float) -> float:
    """Between two bands. Over a slope, the lower aircraft may be beside the upper one."""
    if problem.terrain is None:
        return separation
    slope, rise = _roughness(problem.terrain, problem.fences, separation)
    needed = min(separation * math.hypot(1.0, slope), separation + rise) + _IN_TURNS
    return _STEP * math.ceil(needed / _STEP)


def _roughness(terrain: Terrain, fences: Sequence[Zone], reach: float) -> tuple[float, float]:
    """The steepest slope, and the most that the ground rises within reach of any place."""
    from scipy.ndimage import maximum_filter

    heights = terrain.heights
    for west, south, east, north in (fence.bounds for fence in fences):
        half_side = 0.5 * max(east - west, north - south) + reach
        part = terrain.heights[terrain.window((west + east) / 2, (south + north) / 2, half_side)]
        heights = part if min(part.shape) > 1 and part.size < heights.size else heights
    across, up = (np.abs(np.diff(heights, axis=axis)) for axis in (1, 0))
    across, up = np.fmax(across[1:], across[:-1]), np.fmax(up[:, 1:], up[:, :-1])
    east, north = np.abs(terrain.to_grid[:, 1:3].T)
    slopes = np.hypot(east[0] * across + east[1] * up, north[0] * across + north[1] * up)
    cells = 2 * (math.ceil(reach / terrain.spacing) + 1) + 1
    rises = maximum_filter(np.nan_to_num(heights, nan=-1e5), cells) - heights
    return float(np.nan_to_num(slopes).max()), float(np.nan_to_num(rises).max())
