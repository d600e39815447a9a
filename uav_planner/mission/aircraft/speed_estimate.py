"""Learns the speed that a vehicle really makes, where that is less than it is told to fly.

One slow leg does not say why it was slow. It is taken for a headwind that nobody reported, which
leaves the other directions alone. A second one, on another bearing, gives the wind that explains
both. If none can, it is a limit of the vehicle.
"""

import itertools
import math
from collections import deque
from typing import NamedTuple

from uav_planner.model.problem import Vector

_STRETCH, _STRETCHES = 2.0, 3  # s over which a speed is measured, and how many in a row
_TOO_SLOW = 0.85  # of the commanded speed; a gust seldom takes more than that for so long
_STEADY = 0.93  # the slowest stretch's share of the fastest; below this the speed is not steady
_STANDSTILL = 1.0  # m/s; slower than this, the vehicle is held up and not flying
_MEMORY = 180.0  # s; a vehicle that is told to fly slowly never shows that the wind has dropped
_SAME_BEARING = math.cos(math.radians(30.0))
_STRONGEST = 0.75  # of the top speed; no stronger wind is inferred from two legs


class _Mark(NamedTuple):
    time: float
    place: Vector


class SpeedEstimate:
    def __init__(self) -> None:
        self.hidden_wind: Vector = (0.0, 0.0)
        self.top_speed = math.inf
        self.made = math.inf  # m/s on the last slow leg
        self._heading = 0j  # of that leg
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
        heading, hidden = complex(math.cos(bearing), math.sin(bearing)), complex(*self.hidden_wind)
        if not hidden or (heading / self._heading).real > _SAME_BEARING:
            along = complex(*wind) / heading
            expected = along.real + math.sqrt(max(max_speed**2 - along.imag**2, 0.0))
            hidden += (made - expected) * heading
        else:
            reported = complex(*wind) - hidden
            legs = self.made * self._heading - reported, made * heading - reported
            if not (hidden := _wind_for_both(*legs, max_speed)):
                self.top_speed = max(made, self.made)
        self.hidden_wind = hidden.real, hidden.imag
        self.made, self._heading, self._learnt_at = made, heading, now
        self.interrupt()

    def forget_if_old(self, now: float) -> None:
        if abs(now - self._learnt_at) > _MEMORY:
            self.hidden_wind, self.top_speed, self.made = (0.0, 0.0), math.inf, math.inf


def _wind_for_both(one: complex, other: complex, airspeed: float) -> complex:
    """The lightest in which both velocities take that airspeed; zero if there is no such wind."""
    middle, half = (one + other) / 2.0, (other - one) / 2.0
    if not 0.0 < abs(half) < airspeed:
        return 0j
    across = 1j * half / abs(half) * math.sqrt(airspeed**2 - abs(half) ** 2)
    wind = min(middle + across, middle - across, key=abs)
    return wind if abs(wind) < _STRONGEST * airspeed else 0j
