"""What the zones and the ground add to every straight hop, roughly, without finding its leg."""

from typing import NamedTuple

import numpy as np

from uav_planner.model import Problem
from uav_planner.solve.routing.paths import LEAST_DETOUR
from uav_planner.solve.routing.router import router_for

_ROWS_AT_ONCE = 64


class Detours(NamedTuple):
    """Each is [from, to]."""

    metres: np.ndarray  # on the map
    seconds: np.ndarray  # of waiting for the climbs and descents
    joules: np.ndarray  # for their heights


def detours_between(problem: Problem, places: np.ndarray) -> Detours:
    """The ground is looked at halfway only."""
    airspace, vehicle = problem.airspace, problem.vehicle
    assert airspace
    lengths = router_for(problem).lengths(places)
    found = Detours(*np.zeros((3, *lengths.shape)))
    x, y, z = places.T
    for first in range(0, len(places), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        straight = np.sqrt((x[rows, None] - x) ** 2 + (y[rows, None] - y) ** 2)
        added = lengths[rows] - straight
        found.metres[rows] = added * (added > 0.5 * LEAST_DETOUR * straight)
        if airspace.terrain:
            middle = airspace.ground(0.5 * (x[rows, None] + x), 0.5 * (y[rows, None] + y))
            top = np.fmax(np.maximum(z[rows, None], z), middle + vehicle.altitude)
            rise, fall = top - z[rows, None], top - z
            vertical = rise / vehicle.climb_speed + fall / vehicle.descent_speed
            found.seconds[rows] = np.maximum(vertical - lengths[rows] / vehicle.max_speed, 0.0)
            found.joules[rows] = rise * vehicle.climb_energy + fall * vehicle.descent_energy
    return found
