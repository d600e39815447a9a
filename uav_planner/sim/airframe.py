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
_SWING = 0.35  # settling times that the airframe takes to follow, per unit of a change of heading
_SLOWEST_ARC = 3.0  # m/s; an autopilot that turns on arcs all but stops for a tighter one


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
        # At a corner the last leg's reference brakes on, from zero, while the next one starts.
        self._braking: np.ndarray | None = None
        self._random = random.Random(conditions.seed)
        self._gust, self._gust_until = 0j, time
        self._max_airspeed = vehicle.max_speed * (1.0 + conditions.airspeed_headroom)
        acceleration = min(vehicle.max_acceleration, 1e3)
        self._limits = acceleration, min(vehicle.max_jerk, acceleration / dynamics.STEP)

    @property
    def position(self) -> Vector:
        place = complex(self._state[dynamics.POSITION] + self._state[dynamics.OFFSET])
        if self._braking is not None:
            place += complex(self._braking[dynamics.POSITION] - self._braking[dynamics.TARGET])
        return place.real, place.imag

    @property
    def velocity(self) -> Vector:
        velocity = self._steered_velocity + complex(self._state[dynamics.OFFSET_VELOCITY])
        return velocity.real, velocity.imag

    @property
    def _steered_velocity(self) -> complex:
        braking = 0j if self._braking is None else self._braking[dynamics.VELOCITY]
        return complex(self._state[dynamics.VELOCITY] + braking)

    @property
    def is_turning(self) -> bool:
        return self._braking is not None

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
        before = self._steered_velocity
        if math.isinf(vehicle.max_acceleration) and math.isinf(vehicle.max_jerk):
            seconds, arrived, velocity = self._glide(complex(*target), speed, air, seconds)
            push = 0.0
        else:
            limits = self._max_airspeed, *self._limits
            seconds, arrived = dynamics.advance(
                state, complex(*target), float(speed), air, self._gust, *limits, float(seconds)
            )
            if (old := self._braking) is not None:
                corner, pace = old[dynamics.TARGET], max(abs(old[dynamics.VELOCITY]), 0.1)
                if dynamics.advance(old, corner, pace, air, 0j, *limits, seconds)[1]:
                    state[dynamics.OFFSET] += old[dynamics.POSITION] - corner
                    self._braking = None
            after = self._steered_velocity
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

    def may_turn(self, corner: Vector, onward: Vector) -> bool:
        """Whether the leg after this corner can begin now, and still pass it closely enough."""
        state, vehicle = self._state, self.vehicle
        gap, speed = complex(*corner) - state[dynamics.POSITION], abs(state[dynamics.VELOCITY])
        way = complex(*onward) - complex(*corner)
        if self.is_turning or not (speed and gap and way):
            return False
        push = (state[dynamics.ACCELERATION] * gap.conjugate()).real / abs(gap)
        if push >= 0.0 or dynamics.stopping_distance(speed, push, *self._limits) < 0.9 * abs(gap):
            return False
        turn = abs(way / abs(way) - gap / abs(gap))
        if vehicle.corner_acceleration:
            tangent = max(math.sqrt(max(4.0 - turn**2, 0.0)) / max(turn, 1e-9), 1.0)
            arc_speed = math.sqrt(vehicle.corner_acceleration * vehicle.corner_radius * tangent)
            if arc_speed < max(speed, _SLOWEST_ARC):
                return False
        # Braking mirrors a run up, and the two legs are equally far from the corner halfway.
        half = self._run_up_time(vehicle.corner_radius / max(turn, 1e-9))
        seconds = 2.0 * half - _SWING * vehicle.settling_time * turn
        # The next leg must not be braking already before this one has ended.
        return bool(abs(gap) <= min(self._run_up(max(seconds, 0.0)), 0.5 * abs(way)))

    def _run_up_time(self, distance: float) -> float:
        seconds = 1.0
        for _ in range(12):  # the distance grows with between the square and the cube of the time
            seconds *= (distance / max(self._run_up(seconds), 1e-12)) ** 0.4
        return seconds

    def _run_up(self, seconds: float) -> float:
        """Metres covered in that time from rest, with no limit on the speed."""
        vehicle = self.vehicle
        bend = min(vehicle.max_acceleration / vehicle.max_jerk, seconds)
        push = min(vehicle.max_acceleration, vehicle.max_jerk * seconds)
        return push * (0.5 * seconds * (seconds - bend) + bend * bend / 6.0)

    def turn(self, corner: Vector) -> None:
        """The next leg starts from rest at the corner."""
        self._braking, state = self._state.copy(), self._state
        self._braking[[dynamics.OFFSET, dynamics.OFFSET_VELOCITY]] = 0j
        state[dynamics.POSITION] = complex(*corner)
        state[[dynamics.VELOCITY, dynamics.ACCELERATION, dynamics.AXIS]] = 0j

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
        self._state[dynamics.VELOCITY :], self._braking = 0j, None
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
