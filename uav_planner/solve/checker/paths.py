"""A plan that is a path: its track is built again, and each service is followed along it."""

import bisect
import itertools
import math

from uav_planner.model import Plan, Problem, Request, Service, Waypoint
from uav_planner.model.braking import pivot_of
from uav_planner.model.corners import SHORTEST
from uav_planner.model.vertical import vertical_legs
from uav_planner.solve.checker.airspace import keep_within
from uav_planner.solve.checker.faults import SECONDS, require
from uav_planner.solve.checker.moves import Move, Place, overlap, ramp_seconds

_TIME, _PLACE = 0.02, 0.02  # s and m; a mark this near a corner is merged with it
_SAMPLES = 12  # of each service
_CHORDS = 8  # of each corner
_LEVEL, _SLANT = 0.3, 0.1  # m
_AT_REST = 0.01  # m/s
_GAUSS = (0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18)


class _Track:
    """Its times count from the end of the climb."""

    def __init__(self, problem: Problem, plan: Plan, epoch: float) -> None:
        self._vehicle, self._wind = problem.vehicle, complex(*problem.wind)
        start, self._epoch = problem.initial_state, epoch
        self._origin = self._place = complex(start.x, start.y), problem.start_z
        self._altitude = None if problem.terrain else problem.vehicle.altitude
        self.moves: list[Move] = []
        self.time, self._is_rolling = 0.0, False
        stops = [stop for stop in plan.waypoints if not stop.is_mark]
        climb_rate = pivot_of(problem)[1][2]
        self.rolls = ramp_seconds(self._vehicle, math.hypot(*start.velocity, climb_rate)) > 0.0
        if self.rolls:
            self._brake(complex(*start.velocity), climb_rate, stops[0])
        for stop, following in itertools.zip_longest(stops, stops[1:]):
            self._fly_to(stop, following)
        self._begins = [move.begins for move in self.moves]

    def _place_of(self, stop: Waypoint) -> Place:
        z = self._vehicle.altitude if stop.z is None else stop.z
        require(self._altitude in (None, z), "leaves its altitude")
        return complex(stop.x, stop.y), z

    def _brake(self, velocity: complex, climb_rate: float, first: Waypoint) -> None:
        """The start is the middle of a move that ends where the vehicle can stop."""
        speed, (place, z) = math.hypot(abs(velocity), climb_rate), self._origin
        ramp = ramp_seconds(self._vehicle, speed, climb_rate / speed)
        way, rise = 0.5 * ramp * velocity, 0.5 * ramp * climb_rate
        move = Move(self._vehicle, (place - way, z - rise), (place + way, z + rise), speed)
        self._place = self._place_of(first)
        require(_apart(move.target, self._place) < _PLACE, "does not begin by flying on")
        move.begins, self.time, self._is_rolling = -ramp, ramp, True
        self.moves.append(move)

    def _move(self, stop: Waypoint) -> Move | None:
        target, limit = self._place_of(stop), self._vehicle.max_speed
        require(0.0 < stop.speed <= limit + 1e-6, "is too fast")
        if _apart(target, self._place) < SHORTEST:
            return None
        if abs(way := target[0] - self._place[0]) >= SHORTEST:
            require(abs(stop.speed - self._wind * abs(way) / way) <= limit + 1e-4, "is too fast")
        return Move(self._vehicle, self._place, target, stop.speed)

    def _fly_to(self, stop: Waypoint, following: Waypoint | None) -> None:
        if move := self._move(stop):
            move.begins, self._place = self.time, move.target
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

    def at(self, time: float) -> tuple[Place, complex, float]:
        """The place, the velocity over the ground, and the climb rate."""
        last = bisect.bisect_right(self._begins, time)
        moves = self.moves[max(last - 2, 0) : last]
        (place, z), velocity, climb_rate = moves[0].origin if moves else self._origin, 0j, 0.0
        for move in moves:
            distance, speed = move.at(time)
            place, z = place + distance * move.heading, z + distance * move.up
            velocity, climb_rate = velocity + speed * move.heading, climb_rate + speed * move.up
        return (place, z), velocity, climb_rate

    def turns(self) -> list[tuple[Place, list[Place]]]:
        """Each corner, with the places flown through in turning there."""
        found = [] if self.rolls else [(self._origin, [self._origin])]
        for move, onward in itertools.zip_longest(self.moves, self.moves[1:]):
            flown = [move.target]
            if onward and onward.begins < move.ends:
                step = (move.ends - onward.begins) / _CHORDS
                flown = [self.at(onward.begins + step * n)[0] for n in range(_CHORDS + 1)]
            found.append((move.target, flown))
        return found

    def energy(self) -> float:
        breaks = (time for move in self.moves for time in move.breaks() if time > 0.0)
        vehicle, energy = self._vehicle, 0.0
        for first, last in itertools.pairwise(sorted({0.0, *breaks, self.time})):
            for share, weight in _GAUSS:
                _, velocity, climb_rate = self.at(first + share * (last - first))
                power = vehicle.power(abs(velocity - self._wind))
                power = power if velocity or climb_rate else vehicle.holding_power(abs(self._wind))
                energy += weight * (last - first) * power
        heights = [self._origin[1], *(move.target[1] for move in self.moves)]
        for rise in (higher - lower for lower, higher in itertools.pairwise(heights)):
            energy += abs(rise) * (vehicle.climb_energy if rise > 0.0 else vehicle.descent_energy)
        return energy


def _apart(one: Place, other: Place) -> float:
    return math.hypot(abs(one[0] - other[0]), one[1] - other[1])


def fly_path(problem: Problem, plan: Plan) -> float:
    """Returns the joules."""
    climb, descent = vertical_legs(problem, serves_anyone=True)
    epoch, depot = plan.takeoff + climb[0], plan.waypoints[-1]
    track, users = _Track(problem, plan, epoch), {user.id: user for user in problem.requests}
    require(abs(depot.arrival + descent[0] - depot.departure) < SECONDS, "misstates its landing")
    require(
        abs(track.at(track.time)[0][1] - problem.vehicle.altitude) < _LEVEL, "lands from too high"
    )
    if problem.airspace:
        keep_within(problem, plan, track.turns(), rolls=track.rolls)
    free, talking = epoch, 0.0
    for service in plan.services:
        require(service.start >= free - SECONDS, f"serves {service.id} before the radio is free")
        _follow(problem, users[service.id], service, track, epoch)
        free, talking = service.finish, talking + service.finish - service.start
    require(free <= depot.arrival + SECONDS, "serves during its landing")
    serving = talking * problem.vehicle.transmit_power
    serving += sum(users[name].extra_energy for name in plan.order)
    return climb[1] + track.energy() + serving + descent[1]


def _follow(problem: Problem, user: Request, service: Service, track: _Track, epoch: float) -> None:
    vehicle, seconds = problem.vehicle, service.finish - service.start
    require(service.start >= user.earliest - SECONDS, f"is early for {user.id}")
    due = user.deadline - vehicle.deadline_margin
    require(service.finish <= due + SECONDS, f"is late for {user.id}")
    require(seconds >= user.service_time - SECONDS, f"serves {user.id} too briefly")
    reach, rates, ground = user.reach(vehicle), [], problem.ground(user.x, user.y)
    antenna = service.z if math.isnan(ground) else ground + user.site_height
    for sample in range(_SAMPLES + 1):
        (place, z), velocity, climb_rate = track.at(
            service.start - epoch + seconds * sample / _SAMPLES
        )
        distance = abs(place - complex(user.x, user.y))
        require(distance <= reach + _PLACE, f"is out of the range of {user.id}")
        is_in_reach = (
            math.hypot(distance, z - antenna) <= (vehicle.slant_range or math.inf) + _SLANT
        )
        require(is_in_reach, f"is beyond the slant range of {user.id}")
        # A vehicle with no inertia has its whole speed in the instant of arriving.
        if 0 < sample < _SAMPLES and seconds > _TIME and not (vehicle.serve_in_flight and reach):
            require(
                abs(velocity) + abs(climb_rate) < _AT_REST, f"is moving while it serves {user.id}"
            )
        rates.append(
            vehicle.rate_at(distance, z - antenna) if user.data_bits or user.min_rate else 0.0
        )
    require(min(rates) >= user.min_rate * (1.0 - 1e-3), f"serves {user.id} on too slow a link")
    most = sum(map(max, rates, rates[1:])) * (seconds + SECONDS) / _SAMPLES
    require(most >= user.data_bits * (1.0 - 1e-3), f"does not send all the data of {user.id}")
