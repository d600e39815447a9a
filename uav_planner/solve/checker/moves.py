"""The checker's own moves from rest to rest, and its own overlap of two.

A place is a complex number, with its height beside it.
"""

import itertools
import math
from collections.abc import Callable

from uav_planner.model import Vehicle
from uav_planner.model.corners import ARC_CREEP, LEAST_ARC_TANGENT, STRAIGHT_LAG

Place = tuple[complex, float]

_LEAST_SINE = math.sqrt(0.5e-12)  # the model takes no corner for straighter than this


def greatest(holds: Callable[[float], bool], most: float) -> float:
    """The greatest value up to `most` for which something holds, as it does at 0."""
    low, high = (most, most) if holds(most) else (0.0, most)
    while high - low > 1e-11 * most:
        middle = 0.5 * (low + high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def ramp_phases(vehicle: Vehicle, speed: float, up: float) -> list[tuple[float, float, float]]:
    """From rest to a speed: each phase's seconds, its first acceleration and its jerk.

    `up` is the rise for each metre flown.
    """
    top = min(vehicle.max_acceleration, math.sqrt(speed * vehicle.max_jerk)) if speed else math.inf
    top = min(top, vehicle.vertical_acceleration / abs(up)) if up and speed else top
    if math.isinf(top):
        return []
    bending, jerk = top / vehicle.max_jerk, vehicle.max_jerk
    phases = [(bending, 0.0, jerk), (speed / top - bending, top, 0.0), (bending, top, -jerk)]
    return [phase for phase in phases if phase[0] > 0.0]


def ramp_seconds(vehicle: Vehicle, speed: float, up: float = 0.0) -> float:
    return sum(seconds for seconds, _, _ in ramp_phases(vehicle, speed, up))


class Move:
    def __init__(self, vehicle: Vehicle, origin: Place, target: Place, speed: float) -> None:
        self.origin, self.target = origin, target
        way, rise = target[0] - origin[0], target[1] - origin[1]
        self.length = math.hypot(abs(way), rise)
        self.heading, self.up = way / self.length, rise / self.length
        if rise:
            limit = vehicle.climb_speed if rise > 0.0 else vehicle.descent_speed
            speed = min(speed, limit / abs(self.up))
        room, up = self.length * (1.0 + 1e-9), self.up
        self.speed = greatest(lambda peak: peak * ramp_seconds(vehicle, peak, up) <= room, speed)
        self._phases = ramp_phases(vehicle, self.speed, up)
        self.ramp = ramp_seconds(vehicle, self.speed, up)
        self.duration = self.length / self.speed + self.ramp
        self.begins = 0.0

    @property
    def ends(self) -> float:
        return self.begins + self.duration

    def breaks(self) -> list[float]:
        """The times at which the jerk changes."""
        sums = [0.0, *itertools.accumulate(seconds for seconds, _, _ in self._phases)]
        return [*(self.begins + time for time in sums), *(self.ends - time for time in sums)]

    def from_rest(self, time: float) -> tuple[float, float]:
        """The distance and the speed, so long after it begins."""
        distance = speed = 0.0
        for seconds, acceleration, jerk in self._phases:
            span = min(seconds, time)
            distance += span * (speed + span * (acceleration / 2.0 + span * jerk / 6.0))
            speed += span * (acceleration + span * jerk / 2.0)
            if (time := time - seconds) <= 0.0:
                return distance, speed
        return distance + time * self.speed, self.speed

    def at(self, time: float) -> tuple[float, float]:
        """The distance flown, and the speed."""
        gone = time - self.begins
        if not 0.0 < gone < self.duration:
            return (self.length if gone > 0.0 else 0.0), 0.0
        distance, speed = self.from_rest(min(gone, self.duration - gone))
        return distance if gone < 0.5 * self.duration else self.length - distance, speed


def overlap(vehicle: Vehicle, before: Move, after: Move) -> float:
    """Seconds by which one move begins before the other ends."""
    shorter = before if before.ramp < after.ramp else after
    ramp, turn = shorter.ramp, math.hypot(abs(after.heading - before.heading), after.up - before.up)

    def is_close_enough(seconds: float) -> bool:
        return shorter.from_rest(seconds / 2.0)[0] * turn <= vehicle.corner_radius

    seconds = greatest(is_close_enough, ramp) if ramp else 0.0
    sine = min(max(turn / 2.0, _LEAST_SINE), 1.0)  # of half the change of heading
    if not vehicle.corner_acceleration:
        return seconds - vehicle.settling_time * (STRAIGHT_LAG + (1.0 - STRAIGHT_LAG) * sine**4)
    radius = vehicle.corner_radius * max(math.sqrt(1.0 - sine**2) / sine, LEAST_ARC_TANGENT)
    speed = min(before.speed, after.speed)
    drop = max(speed - math.sqrt(vehicle.corner_acceleration * radius), 0.0)
    lost = drop / speed * (ramp_seconds(vehicle, drop) + ARC_CREEP * vehicle.settling_time)
    return min(seconds, ramp - lost)
