"""The places of a problem and their time windows, as arrays that a kernel can take.

Site 0 is the start, sites 1 to n are the users, and site n + 1 is the depot. Times count from the
moment at which the vehicle could first be at cruise altitude.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel, nested_kernel
from uav_planner.model.corners import Steering, fly_points
from uav_planner.model.hops import (
    Hop,
    Physics,
    hop_energy,
    hop_from_rest,
    hop_in_motion,
    hop_time,
)

TIME_TOLERANCE = 1e-9


class Sites(NamedTuple):
    xy: np.ndarray
    lengths: np.ndarray  # the user's distances between sites; empty for straight lines
    service: np.ndarray
    opens: np.ndarray  # the earliest finish of the service; minus infinity if there is none
    due: np.ndarray  # the latest finish, less the margin
    velocity: tuple[float, float, float]  # at the start
    points: np.ndarray  # these two are `Legs`, and empty in the open air
    spans: np.ndarray
    steering: Steering


def open_air() -> Sites:
    """No sites, and straight hops."""
    table, row = np.empty((0, 0)), np.empty(0)
    spans, steering = np.empty((0, 0, 2), np.int32), Steering(*[0.0] * len(Steering._fields))
    return Sites(table, table, row, row, row, (0.0, 0.0, 0.0), table, spans, steering)


class Leg(NamedTuple):
    """The way between two sites: a straight hop or, in an airspace, a path."""

    hop: Hop
    origin: int
    target: int
    slowest: float
    fastest: float


@inner_kernel
def hop_between(physics: Physics, sites: Sites, origin: int, target: int) -> Hop:
    east = sites.xy[target, 0] - sites.xy[origin, 0]
    north = sites.xy[target, 1] - sites.xy[origin, 1]
    if len(sites.lengths):
        return hop_from_rest(physics, east, north, sites.lengths[origin, target])
    if origin == 0:
        return hop_in_motion(physics, east, north, sites.velocity[0], sites.velocity[1])
    return hop_from_rest(physics, east, north, math.sqrt(east * east + north * north))


@nested_kernel
def _fly_path(
    physics: Physics, sites: Sites, origin: int, target: int, speed: float
) -> tuple[float, float, float]:
    span = int(sites.spans[origin, target, 0]), int(sites.spans[origin, target, 1])
    velocity = sites.velocity if origin == 0 else (0.0, 0.0, 0.0)
    return fly_points(physics, sites.steering, sites.points, span, velocity, speed)


@kernel
def leg_between(physics: Physics, sites: Sites, origin: int, target: int) -> Leg:
    hop = hop_between(physics, sites, origin, target)
    if not len(sites.spans):
        return Leg(hop, origin, target, hop.slowest, hop.fastest)
    fastest = _fly_path(physics, sites, origin, target, physics.max_speed)[2]
    if fastest == 0.0:
        return Leg(hop, origin, target, physics.max_speed, physics.max_speed)
    return Leg(hop, origin, target, min(physics.min_speed, fastest), fastest)


@kernel
def leg_time(physics: Physics, sites: Sites, leg: Leg, speed: float) -> float:
    if len(sites.spans):
        return _fly_path(physics, sites, leg.origin, leg.target, speed)[0]
    return hop_time(physics, leg.hop, speed)


@kernel
def fly_at(physics: Physics, sites: Sites, leg: Leg, speed: float) -> tuple[float, float]:
    """Seconds and joules."""
    if len(sites.spans):
        return _fly_path(physics, sites, leg.origin, leg.target, speed)[:2]
    return hop_time(physics, leg.hop, speed), hop_energy(physics, leg.hop, speed)


@inner_kernel
def is_mirrored(physics: Physics, sites: Sites) -> bool:
    """Whether a hop between users costs the same both ways."""
    is_still = physics.wind_east == 0.0 and physics.wind_north == 0.0
    return is_still and not (len(sites.lengths) or len(sites.spans))


@kernel
def fill_quickest(physics: Physics, sites: Sites, times: np.ndarray, energies: np.ndarray) -> None:
    """Seconds for each hop at top speed, plus the service at its end: a_jk of Algorithm 3.

    The hop's own joules go into `energies`, unless that is empty.
    """
    mirrored = is_mirrored(physics, sites) and len(times) > 1 and not len(energies)
    for origin in range(len(times)):
        for target in range(times.shape[1]):
            if mirrored and 0 < target < origin:
                continue
            hop = hop_between(physics, sites, origin, target)
            seconds = hop_time(physics, hop, hop.fastest)
            times[origin, target] = seconds + sites.service[target]
            if mirrored and 0 < origin < target:
                times[target, origin] = seconds + sites.service[origin]
            if len(energies):
                energies[origin, target] = hop_energy(physics, hop, hop.fastest)


@kernel
def fill_paths(
    physics: Physics, sites: Sites, lengths: np.ndarray, seconds: np.ndarray, joules: np.ndarray
) -> None:
    """For each leg that is known: its length, and what it takes beyond a hop of that length."""
    points, xy = sites.points, sites.xy
    for origin in range(len(lengths)):
        for target in range(len(lengths)):
            first, last = sites.spans[origin, target, 0], sites.spans[origin, target, 1]
            if first < 0:
                continue
            length = 0.0
            for row in range(min(first, last), max(first, last)):
                east, north = (
                    points[row + 1, 0] - points[row, 0],
                    points[row + 1, 1] - points[row, 1],
                )
                length += math.sqrt(east * east + north * north)
            east, north = xy[target, 0] - xy[origin, 0], xy[target, 1] - xy[origin, 1]
            hop = hop_from_rest(physics, east, north, length)
            time, energy, _ = _fly_path(physics, sites, origin, target, physics.max_speed)
            lengths[origin, target] = length
            seconds[origin, target] = time - hop_time(physics, hop, hop.fastest)
            joules[origin, target] = energy - hop_energy(physics, hop, hop.fastest)
