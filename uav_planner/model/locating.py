"""Where on a track a vehicle is.

Velocity only tells the way out from the way back, so an overshoot or a gust is no delay.
"""

import numpy as np

from uav_planner.model.path_validity import Track
from uav_planner.model.problem import Vector
from uav_planner.model.trajectory import EAST_SPEED, NORTH_SPEED

POSITION_ERROR = 1.5  # m
LOOK_AHEAD = 50.0  # m along the track
_LOOK_BACK = 30.0
_LOOK_STEP = 0.5
_MOST_LOOKS = 20_000
_SAME_WAY = 4.0  # (m/s)^2, of the product of two velocities


def locate(
    track: Track, place: Vector, velocity: Vector, before: float, expected: float
) -> tuple[float, float]:
    """The track's time that fits the place and is nearest to `expected`, and the metres off it.

    `before` is the track's time at which the vehicle was last found.
    """
    last = track.along(min(before, expected))
    here = track.along(expected)
    back = here - last + _LOOK_BACK
    ahead = 0.3 * (here - last) + LOOK_AHEAD
    step = max(_LOOK_STEP, (back + ahead) / _MOST_LOOKS)
    behind = round(back / step)
    along = here + step * np.arange(-behind, round(ahead / step))
    times = track.time_at(along)
    times[behind] = expected
    distances = np.abs(track.places_at(along) - complex(*place))
    near = times[distances <= distances.min() + POSITION_ERROR]
    agreement = _agreement(track, near, velocity)
    if agreement.max() > _SAME_WAY:  # a track may come back along its own line
        near = near[agreement > -_SAME_WAY]
    return float(near[np.argmin(np.abs(near - expected))]), float(distances.min())


def opposes(track: Track, time: float, velocity: Vector) -> bool:
    """Whether a velocity is clearly against the track's at that time."""
    return bool(_agreement(track, time, velocity) < -2.0 * _SAME_WAY)


def _agreement(track: Track, times: float | np.ndarray, velocity: Vector) -> np.ndarray:
    return velocity[0] * track.at(times, EAST_SPEED) + velocity[1] * track.at(times, NORTH_SPEED)
