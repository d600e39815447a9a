"""The simulated aircraft: its motion, the air around it, and its battery."""

import math
import random
from dataclasses import dataclass

import numpy as np

from uav_planner.model import Vehicle
from uav_planner.model.problem import Vector
from uav_planner.sim import dynamics

_GRAVITY = 9.81
_GUST_STEP = 0.5  # s between changes
_GUST_MEMORY = 4.0  # s


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """What is really so, whatever the planner believes."""

    wind: Vector = (0.0, 0.0)
    gust: float = 0.0  # m/s: the standard deviation of each component
    seed: int = 0
    power_factor: float = 1.0
    airspeed_headroom: float = 0.2  # drag holds the airspeed to max_speed times 1 + this


class Airframe:
    """Each motion runs for up to the seconds given, moves `time` on, and says if it is complete."""

    def __init__(
        self, vehicle: Vehicle, conditions: Conditions, position: Vector, time: float
    ) -> None:
        self.vehicle, self.conditions, self.time = vehicle, conditions, time
        self.height = self.climb_rate = self.energy_used = 0.0
        self.battery = vehicle.battery_energy
        self._state = np.zeros(dynamics.AXIS + 1, complex)
        self._state[dynamics.POSITION] = complex(*position)
        self._random = random.Random(conditions.seed)
        self._gust, self._gust_until = 0j, time
        self._max_airspeed = vehicle.max_speed * (1.0 + conditions.airspeed_headroom)

    @property
    def position(self) -> Vector:
        place = complex(self._state[dynamics.POSITION] + self._state[dynamics.OFFSET])
        return place.real, place.imag

    @property
    def velocity(self) -> Vector:
        velocity = complex(self._state[dynamics.VELOCITY] + self._state[dynamics.OFFSET_VELOCITY])
        return velocity.real, velocity.imag

    @property
    def charge(self) -> float:
        """The fraction of the battery that is left."""
        full = self.vehicle.battery_energy
        return max(self.battery, 0.0) / full if math.isfinite(full) else 1.0

    def shift(self, seconds: float) -> None:
        self.time, self._gust_until = self.time + seconds, self._gust_until + seconds

    def _air(self, seconds: float) -> tuple[complex, float]:
        """The air's velocity, and for how many of these seconds it stays so."""
        if self.time >= self._gust_until - 1e-6:
            keep = math.exp(-_GUST_STEP / _GUST_MEMORY)
            noise = complex(self._random.gauss(0.0, 1.0), self._random.gauss(0.0, 1.0))
            self._gust = keep * self._gust + self.conditions.gust * math.sqrt(1 - keep**2) * noise
            self._gust_until = self.time + _GUST_STEP
        return complex(*self.conditions.wind) + self._gust, min(
            seconds, self._gust_until - self.time
        )

    def _spend(self, seconds: float, power: float) -> None:
        joules = seconds * power * self.conditions.power_factor
        self.time += seconds
        self.energy_used += joules
        self.battery -= joules

    def fly_to(self, target: Vector, speed: float, seconds: float) -> bool:
        """A speed of 0 brakes and hovers."""
        vehicle, state = self.vehicle, self._state
        air, seconds = self._air(seconds)
        before = complex(state[dynamics.VELOCITY])
        if math.isinf(vehicle.max_acceleration) and math.isinf(vehicle.max_jerk):
            seconds, arrived, velocity = self._glide(complex(*target), speed, air, seconds)
            push = 0.0
        else:
            limit = min(vehicle.max_acceleration, 1e3)
            jerk = min(vehicle.max_jerk, limit / dynamics.STEP)
            seconds, arrived = dynamics.advance(
                *(state, complex(*target), float(speed), air, self._gust),
                *(self._max_airspeed, limit, jerk, float(seconds)),
            )
            after = complex(state[dynamics.VELOCITY])
            velocity, push = (
                0.5 * (before + after),
                abs(after - before) / max(seconds, dynamics.STEP),
            )
        power = (
            vehicle.power(abs(velocity - air))
            if abs(velocity) > 0.01
            else vehicle.holding_power(abs(air))
        )
        # Accelerating takes more thrust than the weight, and induced power grows with thrust.
        power += vehicle.induced_power * ((1.0 + (push / _GRAVITY) ** 2) ** 0.75 - 1.0)
        self._spend(seconds, power)
        return arrived

    def _glide(
        self, target: complex, speed: float, air: complex, seconds: float
    ) -> tuple[float, bool, complex]:
        """An ideal vehicle changes speed at once."""
        gap = target - complex(self._state[dynamics.POSITION])
        self._state[dynamics.VELOCITY] = 0j
        if speed == 0.0 or abs(gap) < 1e-9:
            return (0.0, True, 0j) if speed else (seconds, False, 0j)
        heading = gap / abs(gap)
        velocity = heading * dynamics.reachable_speed(
            heading, float(speed), air, self._max_airspeed
        )
        if abs(velocity) * seconds >= abs(gap):
            self._state[dynamics.POSITION] = target
            return abs(gap) / abs(velocity), True, velocity
        self._state[dynamics.POSITION] += velocity * seconds
        self._state[dynamics.VELOCITY] = velocity
        return seconds, False, velocity

    def hover(self, seconds: float) -> None:
        self.fly_to((0.0, 0.0), 0.0, seconds)

    def rest(self, seconds: float) -> None:
        """On the ground, with the motors off."""
        self._state[dynamics.POSITION] = complex(*self.position)
        self._state[dynamics.VELOCITY :] = 0j
        self.time += seconds

    def move_vertically(self, height: float, seconds: float) -> bool:
        vehicle, began, first = self.vehicle, self.time, self.height
        unlimited = math.isinf(
            vehicle.climb_speed
            if height > first
            else min(vehicle.descent_speed, vehicle.landing_speed)
        )
        if unlimited and math.isinf(vehicle.vertical_acceleration):
            self.height = height
        else:
            self.hover(seconds)
            steps = math.ceil((self.time - began) / 0.1)
            for _ in range(steps):
                self._vertical_step(height, (self.time - began) / steps)
        rise = self.height - first
        joules = abs(rise) * (vehicle.climb_energy if rise > 0 else vehicle.descent_energy)
        self.energy_used += joules * self.conditions.power_factor
        self.battery -= joules * self.conditions.power_factor
        return self.height == height

    def _vertical_step(self, height: float, step: float) -> None:
        vehicle, gap = self.vehicle, height - self.height
        push = min(vehicle.vertical_acceleration, 1e3)
        if gap >= 0.0:
            wanted = min(vehicle.climb_speed, math.sqrt(2.0 * push * gap))
        else:
            slow = min(vehicle.landing_speed, vehicle.descent_speed, 1e3) if height == 0.0 else 0.0
            above = max(self.height - (vehicle.landing_height if height == 0.0 else height), 0.0)
            wanted = -min(vehicle.descent_speed, math.sqrt(slow * slow + 2.0 * push * above))
        self.climb_rate += min(max(wanted - self.climb_rate, -push * step), push * step)
        moved = self.climb_rate * step
        if moved * gap >= gap * gap:
            self.height, self.climb_rate = height, 0.0
        else:
            self.height = max(self.height + moved, 0.0)
