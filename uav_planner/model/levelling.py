"""Turns heights and actions at the sites into what every search knows, and a plan back again.

A structure becomes a zone. A service with an approach, or with actions, becomes a longer hover at
the approach's base. Such a problem, and a plan for it, are called level.
"""

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from uav_planner.model.actions import actions_from
from uav_planner.model.approach import Leg, approach_to, crossing_speed, legs_along, structure_at
from uav_planner.model.errors import InputError
from uav_planner.model.plan import (
    Cause,
    Plan,
    Service,
    TrackPoint,
    Unserved,
    Waypoint,
    as_corner,
    service_at,
    with_services,
)
from uav_planner.model.problem import Problem
from uav_planner.model.request import MAX_SERVICE, MAX_TIME, Request
from uav_planner.model.sorties import with_sorties


@dataclass(frozen=True, kw_only=True)
class LevelRequest(Request):
    """A hover at a base, for as long as the way in, the service and the way out take."""

    original: Request
    way_in: tuple[Leg, ...]
    way_out: tuple[Leg, ...]

    @property
    def extra_energy(self) -> float:
        return sum(leg.joules for leg in (*self.way_in, *self.way_out))


def leads_of(user: Request) -> tuple[float, float]:
    """The seconds of its hover that come before the true service, and after it."""
    if not isinstance(user, LevelRequest):
        return 0.0, 0.0
    return sum(leg.seconds for leg in user.way_in), sum(leg.seconds for leg in user.way_out)


def with_structures(problem: Problem) -> Problem:
    """As zones, which then stay in the way of a sortie that does not serve them."""
    vehicle, depot = problem.vehicle, problem.depot
    found = (structure_at(user, vehicle, depot) for user in problem.requests if user.site_height)
    known = set(problem.zones)
    new = [zone for zone in found if zone and zone not in known]
    return replace(problem, zones=(*problem.zones, *new)) if new else problem


def levelled(problem: Problem) -> Problem:
    """A request that has a fault stays as it is. A level problem is returned as it is."""
    problem = with_structures(problem)
    if not any(user.has_own_stop(problem.vehicle) for user in problem.requests):
        return problem
    return replace(problem, requests=[level_request(problem, user) for user in problem.requests])


def level_request(problem: Problem, user: Request) -> Request:
    """The problem must have its structures, as it must for `fault_at`."""
    if user.has_own_stop(problem.vehicle):
        with contextlib.suppress(InputError):
            return _at_its_base(problem, user)
    return user


def fault_at(problem: Problem, user: Request) -> Unserved | None:
    """Why its actions or its height are impossible."""
    if not user.has_own_stop(problem.vehicle):
        return None
    cause = Cause.UNSUPPORTED
    try:
        actions_from(user.actions, problem.able_to)
        cause = Cause.AIRSPACE
        approach_to(problem, user)
    except InputError as error:
        return Unserved(user.id, cause, str(error))
    return None


def _at_its_base(problem: Problem, user: Request) -> LevelRequest:
    vehicle = problem.vehicle
    actions_from(user.actions, problem.able_to)
    places = approach_to(problem, user)
    if shortfall := user.link_shortfall(vehicle):
        raise InputError(shortfall)
    way_in, way_out = (_in_whole_steps(problem, each) for each in (places, places[::-1]))
    before, after = (sum(leg.seconds for leg in way) for way in (way_in, way_out))
    return LevelRequest(
        user.id,
        *places[0][:2],
        deadline=user.deadline + after if user.deadline + after < MAX_TIME else user.deadline,
        service_time=min(before + user.duration(vehicle) + after, MAX_SERVICE),
        earliest=max(user.earliest - before, 0.0),
        priority=user.priority,
        range=0.0,
        original=user,
        way_in=way_in,
        way_out=way_out,
    )


def _in_whole_steps(
    problem: Problem, places: Sequence[tuple[float, float, float]]
) -> tuple[Leg, ...]:
    """So that the hover at the base needs no rounding where the service needs none."""
    legs = list(legs_along(problem, places))
    seconds = sum(leg.seconds for leg in legs)
    scale = problem.vehicle.in_whole_steps(seconds) / seconds if seconds else 1.0
    return tuple(leg._replace(seconds=scale * leg.seconds) for leg in legs)


def expanded(problem: Problem, plan: Plan) -> Plan:
    """A plan for a level problem, with its approaches and actions."""
    users = {user.id: user for user in problem.requests if isinstance(user, LevelRequest)}
    if users.keys().isdisjoint(plan.order):
        return plan
    if plan.parts:
        return with_sorties(plan, [expanded(problem, sortie) for sortie in plan.parts])
    track = _Track(plan.track)
    waypoints = []
    for stop in with_services(plan.waypoints):
        user = users.get(stop.request_id or "")
        own = list(_visit(problem, user, stop, track)) if user else [stop]
        track.add(own if len(own) > 1 else [])
        waypoints += own
    return replace(plan, waypoints=tuple(waypoints), track=track.points())


class _Track:
    """A level plan's, into whose hovers the approaches go."""

    def __init__(self, points: Sequence[TrackPoint]) -> None:
        self._level = points
        self._times, self._joules = np.array([(each.time, each.energy) for each in points]).T
        self._done: list[TrackPoint] = []
        self._taken = 0

    def energy_at(self, time: float) -> float:
        return float(np.interp(time, self._times, self._joules))

    def add(self, approach: Sequence[Waypoint]) -> None:
        """It is slow enough to count as at rest, so it may be turned back at any moment."""
        if not approach:
            return
        begins, ends = approach[0].arrival, approach[-1].departure
        first = max(int(np.searchsorted(self._times, begins - 1e-6)), self._taken, 1)
        self._done += self._level[self._taken : first]
        self._taken = max(int(np.searchsorted(self._times, ends - 1e-6)), first)
        for stop in approach:
            for time in dict.fromkeys((stop.arrival, stop.departure)):
                at_rest = stop.x, stop.y, 0.0, 0.0, stop.z or 0.0, 0.0
                self._done.append(TrackPoint(time, *at_rest, self.energy_at(time), True))

    def points(self) -> tuple[TrackPoint, ...]:
        return *self._done, *self._level[self._taken :]


def _visit(
    problem: Problem, user: LevelRequest, stop: Waypoint, track: _Track
) -> Iterator[Waypoint]:
    """A corner cannot wait, so the vehicle waits for a window at the stop itself."""
    original, (before, after) = user.original, leads_of(user)
    level, base = service_at(stop), as_corner(stop)
    arrival, departure = stop.arrival + before, stop.departure - after

    def corners(legs: Sequence[Leg], time: float) -> Iterator[Waypoint]:
        for (x, y, z), seconds, _ in legs:
            time += seconds
            place = {"x": x, "y": y, "z": z, "speed": crossing_speed(problem)}
            times = {"arrival": time, "departure": time, "energy": track.energy_at(time)}
            yield replace(base, **place, **times, in_approach=True)  # type: ignore[arg-type]

    way_in = list(corners(user.way_in, stop.arrival))
    there = way_in.pop() if way_in else stop
    if user.way_in:
        yield replace(base, energy=track.energy_at(stop.arrival))
    yield from way_in
    # Rounding must not read as lateness.
    finish = min(level.finish - after, original.deadline)
    service = Service(
        id=user.id,
        x=float(original.x),
        y=float(original.y),
        start=min(max(level.start + before, original.earliest), finish),
        finish=finish,
        earliest=float(original.earliest),
        service_time=original.duration(problem.vehicle),
        z=(there.z or 0.0) - original.stop_height(problem.vehicle) + original.site_height,
        hover_height=original.hover_height,
        actions=actions_from(original.actions),
    )
    yield replace(
        there,
        request_id=user.id,
        passes=False,
        arrival=arrival,
        departure=departure,
        energy=track.energy_at(departure) if after else stop.energy,
        service_time=max(departure - max(arrival, original.earliest), 0.0),
        earliest=float(original.earliest),
        deadline=float(original.deadline),
        service=service,
    )
    way_out = list(corners(user.way_out, departure))
    yield from way_out[:-1]
    yield from (replace(last, energy=stop.energy) for last in way_out[-1:])


def collapsed(plan: Plan, users: Mapping[str, Request] = {}) -> Plan:
    """With each approach as one hover at its base. The plan may begin within one.

    Those of the `users` that are level give their windows back to their stops.
    """
    if plan.parts:
        return with_sorties(plan, [collapsed(sortie, users) for sortie in plan.parts])
    waypoints: list[Waypoint] = []
    for in_approach, group in itertools.groupby(plan.waypoints, lambda stop: stop.in_approach):
        run = list(group)
        if in_approach:
            entry = waypoints.pop() if waypoints and not waypoints[-1].request_id else run[0]
            run = [_as_one(entry, run)]
        waypoints += (_with_window(stop, users.get(stop.request_id or "")) for stop in run)
    return replace(plan, waypoints=tuple(waypoints))


def _as_one(entry: Waypoint, run: list[Waypoint]) -> Waypoint:
    base = replace(run[-1], speed=entry.speed, in_approach=False)
    stop = next((each for each in run if each.request_id), None)
    if stop is None:
        return base
    service = service_at(stop)
    start = service.start - (stop.arrival - entry.arrival)
    finish = service.finish + (base.departure - stop.departure)
    return replace(
        base,
        request_id=stop.request_id,
        passes=False,
        arrival=entry.arrival,
        service_time=base.departure - entry.arrival,
        service=replace(service, x=base.x, y=base.y, start=start, finish=finish),
    )


def _with_window(stop: Waypoint, user: Request | None) -> Waypoint:
    if not (isinstance(user, LevelRequest) and stop.service):
        return stop
    service = replace(stop.service, earliest=user.earliest, service_time=user.service_time)
    hover = stop.departure - max(stop.arrival, user.earliest)
    return replace(
        stop, earliest=user.earliest, deadline=user.deadline, service_time=hover, service=service
    )
