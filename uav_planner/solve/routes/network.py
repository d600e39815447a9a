"""All that the search over routes knows of a job.

Sites 1 to `users` are the users, and the others are starts and depots. One battery, several
batteries and several aircraft differ only in their list of routes.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel

# The columns of a hop. ENERGY is at its most economical speed, and TIME at top speed. Where those
# differ, SPARE is the seconds between them, and HASTE the joules.
ENERGY, TIME, SPARE, HASTE = range(4)


def records(count: int, **fields: type) -> np.ndarray:
    """An array of zeroed rows whose fields are attributes, compiled or not."""
    return np.zeros(count, np.dtype((np.record, list(fields.items())), align=True))


def site_table(count: int) -> np.ndarray:
    """A user with a `radius` is passed at a point of the search's choice."""
    sites = records(
        count,
        x=float,
        y=float,
        radius=float,
        opens=float,  # the earliest finish
        due=float,
        priority=float,
        seconds=float,  # these two are added to every hop that ends here
        joules=float,
        barred=np.int64,  # a bit for each vehicle that may not serve it
    )
    sites["opens"] = -math.inf
    sites["due"] = math.inf
    return sites


def vehicle_table(count: int) -> np.ndarray:
    return records(
        count,
        holding_power=float,
        haste_exponent=float,  # saving a share s of SPARE takes s to this power of HASTE
        pace=float,  # s/m at top speed; these two price the way between points
        cruise_power=float,
    )


def route_table(count: int) -> np.ndarray:
    return records(
        count,
        start=np.int64,
        depot=np.int64,
        vehicle=np.int64,
        allowance=float,
        ready=float,
        follows=bool,  # it begins when the route before it has ended, and not at `ready`
        is_aloft=bool,  # so it cannot wait before it begins
        start_offset=complex,  # from the point of that site, which several aircraft may share
        depot_offset=complex,
    )


class Network(NamedTuple):
    hops: np.ndarray  # [vehicle, from, to, column], from one finish to the next
    sites: np.ndarray
    vehicles: np.ndarray
    routes: np.ndarray
    near: np.ndarray  # per site, the sites that are nearest first; it may have no columns
    users: int
    wind: tuple[float, float]
    has_points: bool  # the hops then hold only what comes on top of the way between two points
    has_windows: bool
    has_openings: bool


@inner_kernel
def cruise_time(east: float, north: float, pace: float, wind: tuple[float, float]) -> float:
    """With neither the ground speed nor the airspeed above the top speed."""
    squared = east * east + north * north
    along = (east * wind[0] + north * wind[1]) * pace
    spare = 1.0 - (wind[0] * wind[0] + wind[1] * wind[1]) * pace * pace
    in_the_air = (math.sqrt(along * along + spare * squared) - along) * (1.0 / spare)
    return max(math.sqrt(squared), in_the_air) * pace
