"""Learns the speed that a vehicle really makes, where that is less than it is told to fly.

One slow leg does not say why it was slow. It is taken for a headwind that nobody reported, which
leaves the other directions alone. A slow leg with that wind behind it shows a limit of the vehicle.
"""

import itertools
import math
from collections import deque
from typing import NamedTuple

from uav_planner.model.problem import Vector

_STRETCH, _STRETCHES = 4.0, 4  # s over which a speed is measured, and how many in a row
_TOO_SLOW = 0.85  # of the commanded speed; a gust seldom takes more than that for so long
_STEADY = 0.9  # the slowest stretch's share of the fastest; below this the speed is not steady
_STANDSTILL = 1.0  # m/s; slower than this, the vehicle is held up and not flying
_MEMORY = 180.0  # s; a vehicle that is told to fly slowly never shows that the wind has dropped


class _Mark(NamedTuple):
    time: float
    place: Vector


class SpeedEstimate:
    def __init__(self) -> None:
        self.hidden_wind: Vector = (0.0, 0.0)
        self.top_speed = math.inf
        self.made = math.inf  # m/s on the last slow leg
        self._marks: deque[_Mark] = deque(maxlen=_STRETCHES + 1)
        self._learnt_at = -math.inf

    def interrupt(self) -> None:
        """The vehicle is not cruising, so the stretch under way says nothing."""
        self._marks.clear()

    def shortfall(self, time: float, place: Vector, commanded: float) -> float | None:
        """The speed made, once it has been steadily too low."""
        marks = self._marks
        if not marks or time - marks[-1].time >= _STRETCH:
            marks.append(_Mark(time, place))
        if len(marks) <= _STRETCHES:
            return None
        speeds = [
            math.dist(a.place, b.place) / (b.time - a.time) for a, b in itertools.pairwise(marks)
        ]
        fastest = max(speeds)
        is_steady = min(speeds) > max(_STANDSTILL, _STEADY * fastest)
        return fastest if is_steady and fastest < _TOO_SLOW * commanded else None

    def learn(
        self, made: float, bearing: float, wind: Vector, max_speed: float, now: float
    ) -> None:
        """`wind` and `max_speed` are what the leg was planned with."""
        east, north = math.cos(bearing), math.sin(bearing)
        hidden_east, hidden_north = self.hidden_wind
        if hidden_east * east + hidden_north * north > 0.0:
            self.hidden_wind, self.top_speed = (0.0, 0.0), max(made, self.made)
        else:
            tailwind, crosswind = wind[0] * east + wind[1] * north, wind[0] * north - wind[1] * east
            change = made - math.sqrt(max(max_speed**2 - crosswind**2, 0.0)) - tailwind
            self.hidden_wind = hidden_east + change * east, hidden_north + change * north
        self.made, self._learnt_at = made, now
        self.interrupt()

    def forget_if_old(self, now: float) -> None:
        if abs(now - self._learnt_at) > _MEMORY:
            self.hidden_wind, self.top_speed, self.made = (0.0, 0.0), math.inf, math.inf
