"""Whether a track that was planned in one airspace can still be flown in another."""

import math
from dataclasses import replace

import numpy as np

from uav_planner.model.airspace import Airspace

_STEP = 1.0  # m between samples
_TOLERANCE = 0.3  # m of height


def first_closed(track: np.ndarray, planned_in: Airspace | None, now: Airspace | None) -> float:
    """The first time at which it cannot; infinite if there is none. Its rows are time, x, y, z."""
    if now is None or now == planned_in:
        return math.inf
    known = {*planned_in.zones, *planned_in.fences} if planned_in else set()
    new = replace(
        now,
        zones=tuple(zone for zone in now.zones if zone not in known),
        fences=tuple(fence for fence in now.fences if fence not in known),
    )
    steps = np.cumsum(np.append(0.0, np.ceil(np.hypot(*np.diff(track[1:3])) / _STEP) + 1.0))
    times, x, y, z = (np.interp(np.arange(steps[-1] + 1.0), steps, row) for row in track)
    # Something thin may lie between two samples.
    is_closed = replace(new, clearance=max(new.clearance, 0.5 * _STEP)).room(x + 1j * y) < 0.0
    if now.terrain:
        is_closed |= (z > now.highest_z + _TOLERANCE) | (
            z > now.ground(x, y) + now.top + _TOLERANCE
        )
    return float(times[np.argmax(is_closed)]) if is_closed.any() else math.inf
