"""How the test autopilots move, from what the real ones were seen to do.

None of it is the mock's physics or the planner's model, so that a wrong belief about flight shows.
Horizontal vectors are complex: east + i * north.
"""

import cmath
import math


def towards(value, target, step):
    return target if abs(target - value) <= step else value + step * unit(target - value)


def unit(vector):
    return vector / abs(vector) if vector else 0j


class Move:
    """A rest-to-rest S-curve, as ArduCopter plans each leg. A new speed stretches its time."""

    def __init__(self, way, speed, acceleration, jerk):
        self.way, self.time, self.rate, self._jerk = way, 0.0, 1.0, jerk
        while True:
            self._peak = min(acceleration, math.sqrt(speed * jerk))
            self._ramp = speed / self._peak + self._peak / jerk
            if speed * self._ramp <= abs(way) or speed < 0.01:
                break
            speed *= 0.99
        self.speed, self.duration = speed, abs(way) / speed + self._ramp if way else 0.0

    def _ramping(self, time):
        """Distance and acceleration on the way up to the speed."""
        bend, ramp = self._peak / self._jerk, self._ramp
        time = max(time, 0.0)
        if time > ramp / 2:
            distance, push = self._ramping(ramp - time)
            return self.speed * (time - ramp / 2) + distance, push
        rest = max(time - bend, 0.0)
        return self._jerk * (time**3 - rest**3) / 6, min(self._jerk * time, self._peak)

    def distance_after(self, time):
        return self._ramping(time)[0]

    @property
    def is_braking(self):
        return self.time >= self.duration - self._ramp

    def covered(self):
        """With the vehicle ahead of its reference while that brakes, which is its overshoot."""
        if not self.is_braking:
            return unit(self.way) * self._ramping(self.time)[0]
        left, push = self._ramping(self.duration - self.time)
        return self.way + unit(self.way) * (push * self.rate**2 - left)


class ArduCopterMotion:
    """Moves add up, so a corner is one leg braking while the next speeds up."""

    AIRSPEED, SETTLING = 10.7, 0.8

    def __init__(self, parameters):
        self._parameters, self.wind = parameters, 0j
        self.position = self.velocity = self._base = self._drift = 0j
        self._moves, self._target = [], None

    def release(self):
        """The next leg starts from rest, at the point where the vehicle can stop."""
        if self._moves and self._moves[-1].time < self._moves[-1].duration:
            self._drift = 2.2 * self.velocity
            self._base, self._moves = self.position + self._drift, []
        self._target = None

    def _may_turn_for(self, place):
        """Whether the next leg can start now, and still pass the corner within the radius."""
        move, way = self._moves[-1], place - self._target
        left, following = move.duration - move.time, Move(way, move.speed, *self._limits)
        miss = following.distance_after(left / 2) * abs(unit(way) - unit(move.way))
        return left <= following.duration / 2 and miss <= self._parameters["WPNAV_RADIUS"] / 100

    @property
    def _limits(self):
        return self._parameters["WPNAV_ACCEL"] / 100, self._parameters["WPNAV_JERK"]

    def fly(self, target, speed, seconds, *, radius=0.0, onward=None):
        """Returns whether the waypoint counts as reached. A corner has a place `onward`."""
        if target != self._target:
            way = target - self._base - sum(move.way for move in self._moves)
            self._moves.append(Move(way if abs(way) > 0.05 else 0j, speed, *self._limits))
            self._target, self._planned_speed = target, speed
        move = self._moves[-1]
        tailwind = (self.wind * unit(move.way).conjugate()).real
        rate = min(speed / self._planned_speed, (self.AIRSPEED + tailwind) / move.speed)
        move.rate = towards(move.rate, rate, 0.25 * seconds).real
        self.hold(seconds)
        if onward is None:
            return move.time >= move.duration + self.SETTLING
        return move.is_braking and self._may_turn_for(onward)

    def hold(self, seconds):
        for move in self._moves:
            move.time += move.rate * seconds
        self._drift *= math.exp(-seconds / 2.2)
        place = self._base - self._drift + sum(move.covered() for move in self._moves)
        self.position, self.velocity = place, (place - self.position) / seconds

    def climb_rate(self, _height):
        return 2.5

    def descent_rate(self, height):
        return 1.5 if height > 10 else 0.5


class Px4Motion:
    """It flies the speed from which it could stop after a delay, and so creeps to a stop."""

    def __init__(self, parameters):
        self._parameters, self.wind = parameters, 0j
        self.position = self.velocity = self._push = 0j
        self._target = None

    def release(self):
        self._target = None

    def fly(self, target, speed, seconds, *, radius=0.0, onward=None):
        limit, jerk = self._parameters["MPC_ACC_HOR"], self._parameters["MPC_JERK_AUTO"]
        gap, delay = target - self.position, 2 * limit * limit / jerk
        arc = 0.0
        if onward is not None:  # the speed of an arc that fits the radius
            turn = abs(cmath.phase(unit(onward - target) * unit(gap).conjugate()))
            arc = math.sqrt(0.5 * limit * radius / max(math.tan(turn / 2), 1e-6))
        safe = max(math.sqrt(delay * delay + 2 * limit * abs(gap) + arc * arc) - delay, arc)
        self._target = target
        self._steer(unit(gap) * min(speed, safe, self._parameters["MPC_XY_VEL_MAX"]), seconds)
        return abs(gap) < (radius or self._parameters["NAV_ACC_RAD"])

    def hold(self, seconds):
        if self._target is None:
            self._steer(0j, seconds)
        else:
            self.fly(self._target, 5.0, seconds)

    def _steer(self, velocity, seconds):
        limit, jerk = self._parameters["MPC_ACC_HOR"], self._parameters["MPC_JERK_AUTO"]
        miss = velocity - self.velocity
        wanted = unit(miss) * min(limit, math.sqrt(jerk * abs(miss)), 3 * abs(miss))
        self._push = towards(self._push, wanted, jerk * seconds)
        self.velocity += self._push * seconds
        self.position += self.velocity * seconds

    def climb_rate(self, height):
        return 3.0 if height > 10 else 1.4

    def descent_rate(self, height):
        return 1.5 if height > 10 else 0.7
