"""A plan with ranges: its track is built again, and each service is followed along it."""

import bisect
import itertools
import math

from uav_planner.model import Plan, Problem, Request, Service, Waypoint
from uav_planner.model.corners import SHORTEST
from uav_planner.model.vertical import vertical_legs
from uav_planner.solve.checker.faults import SECONDS, require
from uav_planner.solve.checker.moves import Move, overlap, ramp_seconds

_TIME, _PLACE = 0.02, 0.02  # s and m; a mark this near a corner is merged with it
_SAMPLES = 12  # of each service
_AT_REST = 0.01  # m/s
_GAUSS = (0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18)


class _Track:
    """Its times count from the end of the climb."""

    def __init__(self, problem: Problem, plan: Plan, epoch: float) -> None:
        self._vehicle, self._wind = problem.vehicle, complex(*problem.wind)
        start, self._epoch = problem.initial_state, epoch
        self._origin = self._place = complex(start.x, start.y)
        self.moves: list[Move] = []
        self.time, self._is_rolling = 0.0, False
        stops = [stop for stop in plan.waypoints if not stop.is_mark]
        if ramp := ramp_seconds(self._vehicle, math.hypot(*start.velocity)):
            self._brake(complex(*start.velocity), ramp, stops[0])
        for stop, following in itertools.zip_longest(stops, stops[1:]):
            self._fly_to(stop, following)
        self._begins = [move.begins for move in self.moves]

    def _brake(self, velocity: complex, ramp: float, first: Waypoint) -> None:
        """The start is the middle of a move that ends where the vehicle can stop."""
        way = 0.5 * ramp * velocity
        move = Move(self._vehicle, self._place - way, self._place + way, abs(velocity))
        self._place = complex(first.x, first.y)
        require(abs(self._origin + way - self._place) < _PLACE, "does not begin by flying on")
        move.begins, self.time, self._is_rolling = -ramp, ramp, True
        self.moves.append(move)

    def _move(self, stop: Waypoint) -> Move | None:
        target, limit = complex(stop.x, stop.y), self._vehicle.max_speed
        require(0.0 < stop.speed <= limit + 1e-6, "is too fast")
        if abs(target - self._place) < SHORTEST:
            return None
        wind = self._wind * abs(target - self._place) / (target - self._place)
        require(abs(stop.speed - wind) <= limit + 1e-4, "is too fast")
        return Move(self._vehicle, self._place, target, stop.speed)

    def _fly_to(self, stop: Waypoint, following: Waypoint | None) -> None:
        if move := self._move(stop):
            move.begins, self._place = self.time, complex(stop.x, stop.y)
            self.moves.append(move)
            self.time, self._is_rolling = move.ends, True
        onward = self._move(following) if following and stop.passes else None
        saved = -self._vehicle.settling_time * self._is_rolling
        if onward and self._is_rolling:
            saved = overlap(self._vehicle, self.moves[-1], onward)
        arrival = self.time - (saved / 2.0 if saved > 0.0 else saved)
        name = stop.request_id or "a corner or the depot"
        require(
            abs(self._epoch + arrival - stop.arrival) < _TIME, f"misstates the arrival at {name}"
        )
        self.time, self._is_rolling = self.time - saved, False
        if following and not stop.passes:
            leaves = max(stop.arrival, stop.earliest) + stop.service_time
            require(abs(leaves - stop.departure) < SECONDS, f"misstates leaving {name}")
            self.time += stop.departure - stop.arrival

    def at(self, time: float) -> tuple[complex, complex]:
        """The place and the velocity."""
        last = bisect.bisect_right(self._begins, time)
        moves = self.moves[max(last - 2, 0) : last]
        place, velocity = moves[0].origin if moves else self._origin, 0j
        for move in moves:
            displacement, own_velocity = move.at(time)
            place, velocity = place + displacement, velocity + own_velocity
        return place, velocity

    def energy(self) -> float:
        breaks = (time for move in self.moves for time in move.breaks() if time > 0.0)
        energy = 0.0
        for first, last in itertools.pairwise(sorted({0.0, *breaks, self.time})):
            for share, weight in _GAUSS:
                velocity = self.at(first + share * (last - first))[1]
                power = self._vehicle.power(abs(velocity - self._wind))
                power = power if velocity else self._vehicle.holding_power(abs(self._wind))
                energy += weight * (last - first) * power
        return energy


def fly_path(problem: Problem, plan: Plan) -> float:
    """Returns the joules."""
    climb, descent = vertical_legs(problem, serves_anyone=True)
    epoch, depot = plan.takeoff + climb[0], plan.waypoints[-1]
    track, users = _Track(problem, plan, epoch), {user.id: user for user in problem.requests}
    require(abs(depot.arrival + descent[0] - depot.departure) < SECONDS, "misstates its landing")
    free, talking = epoch, 0.0
    for service in plan.services:
        require(service.start >= free - SECONDS, f"serves {service.id} before the radio is free")
        _follow(problem, users[service.id], service, track, epoch)
        free, talking = service.finish, talking + service.finish - service.start
    require(free <= depot.arrival + SECONDS, "serves during its landing")
    return climb[1] + track.energy() + talking * problem.vehicle.transmit_power + descent[1]


def _follow(problem: Problem, user: Request, service: Service, track: _Track, epoch: float) -> None:
    vehicle, seconds = problem.vehicle, service.finish - service.start
    require(service.start >= user.earliest - SECONDS, f"is early for {user.id}")
    due = user.deadline - vehicle.deadline_margin
    require(service.finish <= due + SECONDS, f"is late for {user.id}")
    require(seconds >= user.service_time - SECONDS, f"serves {user.id} too briefly")
    reach, rates = user.reach(vehicle), []
    for sample in range(_SAMPLES + 1):
        place, velocity = track.at(service.start - epoch + seconds * sample / _SAMPLES)
        distance = abs(place - complex(user.x, user.y))
        require(distance <= reach + _PLACE, f"is out of the range of {user.id}")
        # A vehicle with no inertia has its whole speed in the instant of arriving.
        if 0 < sample < _SAMPLES and seconds > _TIME and not (vehicle.serve_in_flight and reach):
            require(abs(velocity) < _AT_REST, f"is moving while it serves {user.id}")
        rates.append(vehicle.rate_at(distance) if user.data_bits else 0.0)
    most = sum(map(max, rates, rates[1:])) * (seconds + SECONDS) / _SAMPLES
    require(most >= user.data_bits * (1.0 - 1e-3), f"does not send all the data of {user.id}")
