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
_CLOSING_TIME = 5.0  # s, for a corner that a new plan has put beside the way
_OVER, _LEVEL = 0.5, 0.3  # m from a point, over the ground and in height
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
        self._level_limits = acceleration, min(vehicle.max_jerk, acceleration / dynamics.STEP)
        self._limits = self._braking_limits = self._level_limits  # over the ground, on each leg
        self._aim: tuple[Vector, float | None] | None = None
        self._slope = 0.0
        self._rise_in_braking = 0.0  # m that the last leg has yet to climb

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

    def fly_to(self, target: Vector, speed: float, seconds: float, z: float | None = None) -> bool:
        """Along a straight slope, or level with no `z`."""
        if self._aim and target != self._aim[0]:
            self._break_turn_off()
        gap, braking_gap = self._gaps(target)
        rise = 0.0 if z is None else z - self.height - self._rise_in_braking
        if gap < _OVER and abs(rise) > _LEVEL and not self.is_turning:
            self.move_vertically(self.height + rise, seconds)
            return False
        if (target, z) != self._aim:
            self._aim = target, z
            self._take_slope(rise / max(gap, _OVER))
        vehicle, began, height = self.vehicle, self.time, self.height
        if self._slope:
            rate = vehicle.climb_speed if self._slope > 0.0 else vehicle.descent_speed
            speed = min(speed / math.hypot(1.0, self._slope), rate / abs(self._slope))
        arrived = self._fly_level(target, speed, seconds)
        gap_now, braking_gap_now = self._gaps(target)
        owed = self._rise_in_braking * (1.0 - min(braking_gap_now / max(braking_gap, 1e-9), 1.0))
        share = min((gap - gap_now) / max(gap, 1e-9), 1.0)
        self._rise_in_braking -= owed
        self.height += owed + rise * (1.0 if arrived and abs(rise) <= _LEVEL else max(share, 0.0))
        self._pay_for(self.height - height)
        self.climb_rate = (self.height - height) / max(self.time - began, 1e-9) * (not arrived)
        is_there = arrived and (z is None or abs(z - self.height) <= _LEVEL)
        if not is_there and self.time == began:  # over the point, while the last turn goes on
            self.hover(seconds)
        return is_there

    def _break_turn_off(self) -> None:
        """Once past the corner, go on from the true motion, and not from the new leg's run-up."""
        old, state = self._braking, self._state
        if old is None or abs(old[dynamics.VELOCITY]) > abs(state[dynamics.VELOCITY]):
            return
        state[dynamics.POSITION] += old[dynamics.POSITION] - old[dynamics.TARGET]
        state[dynamics.VELOCITY] += old[dynamics.VELOCITY]
        # In a hairpin both legs push the same way, which is more than one leg can take back.
        push = state[dynamics.ACCELERATION] + old[dynamics.ACCELERATION]
        state[dynamics.ACCELERATION] = push / max(abs(push) / self._limits[0], 1.0)
        self._braking = None
        self._rise_in_braking = 0.0

    def _gaps(self, target: Vector) -> tuple[float, float]:
        """Over the ground, to this leg's end and to the last one's."""
        old = self._braking
        behind = 0.0 if old is None else abs(old[dynamics.TARGET] - old[dynamics.POSITION])
        return abs(complex(*target) - self._state[dynamics.POSITION]), behind

    def _take_slope(self, slope: float) -> None:
        (acceleration, jerk), self._slope = self._level_limits, slope
        acceleration, jerk = (limit / math.hypot(1.0, slope) for limit in (acceleration, jerk))
        if slope:
            acceleration = min(acceleration, self.vehicle.vertical_acceleration / abs(slope))
        self._limits = acceleration, jerk

    def _pay_for(self, rise: float) -> None:
        vehicle = self.vehicle
        joules = abs(rise) * (vehicle.climb_energy if rise > 0 else vehicle.descent_energy)
        self.energy_used += joules * self.conditions.power_factor
        self.battery -= joules * self.conditions.power_factor

    def _fly_level(self, target: Vector, speed: float, seconds: float) -> bool:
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
                corner = old[dynamics.TARGET]
                closing = abs(corner - old[dynamics.POSITION]) / _CLOSING_TIME
                pace = max(abs(old[dynamics.VELOCITY]), closing, 0.1)
                limits = self._max_airspeed, *self._braking_limits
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

    def may_turn(self, corner: Vector, onward: Vector, rise: float = 0.0) -> bool:
        """Whether the leg after this corner can begin now, and still pass it closely enough.

        `rise` is that leg's.
        """
        state, vehicle = self._state, self.vehicle
        gap, speed = complex(*corner) - state[dynamics.POSITION], abs(state[dynamics.VELOCITY])
        way = complex(*onward) - complex(*corner)
        if self.is_turning or not (speed and gap and way):
            return False
        if (state[dynamics.VELOCITY] * gap.conjugate()).real <= 0.0:  # a new plan put it behind
            return False
        push = (state[dynamics.ACCELERATION] * gap.conjugate()).real / abs(gap)
        if push >= 0.0 or dynamics.stopping_distance(speed, push, *self._limits) < 0.9 * abs(gap):
            return False
        length, stretch = math.hypot(abs(way), rise), math.hypot(1.0, self._slope)
        sideways = abs(way / length - gap / abs(gap) / stretch)
        turn = math.hypot(sideways, rise / length - self._slope / stretch)
        if vehicle.corner_acceleration:
            tangent = max(math.sqrt(max(4.0 - turn**2, 0.0)) / max(turn, 1e-9), 1.0)
            arc_speed = math.sqrt(vehicle.corner_acceleration * vehicle.corner_radius * tangent)
            if arc_speed < max(speed, _SLOWEST_ARC):
                return False
        # Braking mirrors a run up, and the two legs are equally far from the corner halfway.
        half = self._run_up_time(vehicle.corner_radius / max(turn, 1e-9))
        seconds = 2.0 * half - _SWING * vehicle.settling_time * turn
        # The next leg must not be braking already before this one has ended.
        return bool(stretch * abs(gap) <= min(self._run_up(max(seconds, 0.0)), 0.5 * length))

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

    def turn(self, corner: Vector, z: float | None = None) -> None:
        """The next leg starts from rest at the corner."""
        self._rise_in_braking = 0.0 if z is None else z - self.height
        self._braking_limits = self._limits
        self._braking, state = self._state.copy(), self._state
        self._braking[dynamics.TARGET] = complex(*corner)  # a new plan may just have brought it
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
        self._limits, self._aim = self._level_limits, None
        self._fly_level((0.0, 0.0), 0.0, seconds)
        if not self.is_turning:
            self._rise_in_braking = 0.0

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
        self._pay_for(self.height - first)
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
            self.height = max(self.height + moved, min(height, 0.0, self.height))
