"""The places of a problem and their time windows, as arrays that a kernel can take.

Site 0 is the start, sites 1 to n are the users, and site n + 1 is the depot. Times count from the
moment at which the vehicle could first be at cruise altitude.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inline_kernel, kernel
from uav_planner.model.hops import Hop, Physics, hop_from_rest, hop_in_motion, hop_time

TIME_TOLERANCE = 1e-9


class Sites(NamedTuple):
    xy: np.ndarray
    lengths: np.ndarray  # the user's distances between sites; empty for straight lines
    service: np.ndarray
    opens: np.ndarray  # the earliest finish of the service; minus infinity if there is none
    due: np.ndarray  # the latest finish, less the margin
    speed_east: float  # at the start
    speed_north: float


@inline_kernel
def hop_between(physics: Physics, sites: Sites, origin: int, target: int) -> Hop:
    east = sites.xy[target, 0] - sites.xy[origin, 0]
    north = sites.xy[target, 1] - sites.xy[origin, 1]
    if len(sites.lengths):
        return hop_from_rest(physics, east, north, sites.lengths[origin, target])
    if origin == 0:
        return hop_in_motion(physics, east, north, sites.speed_east, sites.speed_north)
    return hop_from_rest(physics, east, north, math.sqrt(east * east + north * north))


@inline_kernel
def is_mirrored(physics: Physics, sites: Sites) -> bool:
    """Whether a hop between users costs the same both ways."""
    return physics.wind_east == 0.0 and physics.wind_north == 0.0 and not len(sites.lengths)


@kernel
def fill_quickest(physics: Physics, sites: Sites, times: np.ndarray) -> None:
    """Seconds for each hop at top speed, plus the service at its end: a_jk of Algorithm 3."""
    mirrored = is_mirrored(physics, sites) and len(times) > 1
    for origin in range(len(times)):
        for target in range(times.shape[1]):
            if mirrored and 0 < target < origin:
                continue
            hop = hop_between(physics, sites, origin, target)
            seconds = hop_time(physics, hop, hop.fastest)
            times[origin, target] = seconds + sites.service[target]
            if mirrored and 0 < origin < target:
                times[target, origin] = seconds + sites.service[origin]
