"""Repeated visits. Each is a request of its own, with a window that keeps the gap to the last.

The window is the last part of the gap, or the vehicle would come back far more often than it must.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from uav_planner.model.plan import Cause, Plan
from uav_planner.model.problem import Problem
from uav_planner.model.request import MAX_TIME, Request, round_of, visit_id
from uav_planner.model.vehicle import Vehicle
from uav_planner.model.vertical import least_flight_time

DAY = 86400.0  # s, for which a plan has the rounds that nothing else ends
_WINDOW, _WIDE_WINDOW, _WORTH_MOVING = 0.15, 0.5, 0.01  # of the longest gap
_LEAST_WINDOW = 1.0  # s beyond the margin
_FOR_OTHERS = Cause.DEADLINE, Cause.NOT_FOUND
_ROUNDING = 1e-6  # s
_MOST_AHEAD = 12  # open visits of one round
_LONGEST_FLIGHT = 3600.0  # s, for a vehicle that has no limit


class Window(NamedTuple):
    earliest: float
    deadline: float


@dataclass
class Round:
    user: Request  # from its `earliest` until its `deadline`
    due: float | None  # the next visit; None until it is known when the last one takes place
    is_afresh: bool = True  # that one may come at any time, since no visit has gone before it
    count: int = 0  # the number of the last visit that was opened
    ended: int = 0  # visits
    visits: dict[str, Window] = field(default_factory=dict)  # the open ones, in order

    @classmethod
    def of(cls, user: Request, begins: float, ends: float) -> "Round":
        assert user.every
        user = replace(user, earliest=max(user.earliest, begins), deadline=min(user.deadline, ends))
        return cls(user, due=user.earliest + (user.every or 0.0))

    @property
    def every(self) -> float:
        return self.user.every or math.inf

    @property
    def has_next(self) -> bool:
        is_first = not (self.ended or self.visits)
        return self.due is not None and (self.due < self.user.deadline or is_first)

    @property
    def is_over(self) -> bool:
        return not (self.visits or self.has_next)

    def open_next(self, vehicle: Vehicle) -> Request:
        user, due = self.user, self.due
        assert due is not None
        earliest = max(due - self.every, 0.0)
        self.due = None
        if not self.is_afresh:
            as_usual = due - _WINDOW * self.every - user.duration(vehicle)
            as_the_last = user.deadline - self.every  # from then on, no other need follow it
            earliest = max(min(as_usual, as_the_last), earliest)
            self.due = earliest + user.service_time + self.every
        self.count += 1
        self.is_afresh = False
        name = visit_id(user.id, self.count)
        self.visits[name] = Window(earliest, min(due, user.deadline, MAX_TIME))
        return self.visit(name)

    def visit(self, name: str) -> Request:
        return replace(self.user, id=name, every=None, **self.visits[name]._asdict())

    def pin(self, name: str, start: float, finish: float) -> None:
        """A visit that could come at any time is held to about then, so that the next can open."""
        earliest, deadline = self.visits[name]
        half = 0.5 * _WINDOW * self.every
        self.visits[name] = Window(max(start - half, earliest), min(finish + half, deadline))
        self.due = self.visits[name].earliest + self.user.service_time + self.every

    def widen(self) -> bool:
        """Returns whether its window has changed."""
        if len(self.visits) != 1:
            return False
        ((name, (earliest, deadline)),) = self.visits.items()
        if (sooner := max(deadline - _WIDE_WINDOW * self.every, self.user.earliest)) >= earliest:
            return False
        self.visits[name], self.due = Window(sooner, deadline), None
        return True

    def note_end(self, name: str, finish: float | None) -> None:
        """With no `finish`, the vehicle never came. The windows that follow count from it."""
        is_first = name == next(iter(self.visits))
        deadline = self.visits.pop(name).deadline
        self.ended += 1
        if not self.visits:
            self.is_afresh = finish is None
            self.due = (deadline if finish is None else finish) + self.every
        elif is_first and finish is not None:
            self._put_off(finish + self.every - next(iter(self.visits.values())).deadline)

    def _put_off(self, seconds: float) -> None:
        """Or forward, after a visit that was under way as its own window moved."""
        if -_ROUNDING < seconds < _WORTH_MOVING * self.every:
            return
        as_the_last = self.user.deadline - self.every
        for name, (earliest, deadline) in self.visits.items():
            deadline = min(deadline + seconds, self.user.deadline)
            seconds = min(seconds, max(as_the_last - earliest, 0.0))
            self.visits[name] = Window(max(earliest + seconds, 0.0), deadline)
        self.due = None if self.due is None else self.due + seconds

    def shift(self, seconds: float) -> None:
        def moved(earliest: float, deadline: float) -> Window:
            return Window(max(earliest + seconds, 0.0), max(deadline + seconds, 0.0))

        self.user = replace(self.user, **moved(self.user.earliest, self.user.deadline)._asdict())
        self.due = None if self.due is None else self.due + seconds
        self.visits = {name: moved(*window) for name, window in self.visits.items()}


def horizon(rounds: Collection[Round], vehicle: Vehicle, others_from: float | None) -> float:
    """Up to when visits must be known, so that other work leaves them the time and the charge.

    `others_from` is the present, if there is any work beside the rounds.
    """
    firsts = (next(iter(each.visits.values())) for each in rounds if each.visits)
    latest = max((window.deadline for window in firsts), default=0.0)
    if others_from is None:
        return latest
    charging = vehicle.recharge_time if vehicle.charging_power else 0.0
    return max(latest, others_from + min(_endurance(vehicle), _LONGEST_FLIGHT) + charging)


def open_visits(
    rounds: Collection[Round], vehicle: Vehicle, others_from: float | None, room: int
) -> None:
    """Opens one for each round that has none, and those within the horizon that have room."""
    for each in rounds:
        if each.has_next and not each.visits:
            room -= 1
            each.open_next(vehicle)
    until = horizon(rounds, vehicle, others_from)
    for each in rounds:
        while room > 0 and each.has_next and len(each.visits) < _MOST_AHEAD:
            if (each.due or math.inf) > until:
                break
            room -= 1
            each.open_next(vehicle)


def make_way(rounds: Collection[Round], left_out: Mapping[str, Cause]) -> list[Round]:
    """When visits do not fit, theirs and the slower rounds may come sooner. Returns those."""
    crowded = {round_of(name) for name, cause in left_out.items() if cause in _FOR_OTHERS}
    quickest = min((own.every for own in rounds if own.user.id in crowded), default=math.inf)
    giving = (own for own in rounds if own.user.id in crowded or own.every > quickest)
    return [own for own in giving if own.widen()]


def _endurance(vehicle: Vehicle) -> float:
    return min(
        (vehicle.battery_energy - vehicle.reserve_energy) / vehicle.least_power,
        vehicle.max_flight_time,
    )


def round_fault(problem: Problem, user: Request) -> str | None:
    """Why its gaps could not be kept, even with nothing else to do."""
    vehicle, every = problem.vehicle, user.every or math.inf
    shortest = max(
        (vehicle.deadline_margin + _LEAST_WINDOW) / _WINDOW, 2.0 * user.duration(vehicle)
    )
    if every < shortest:
        return f"a visit every {every:g} s cannot be kept: the least gap for it is {shortest:.0f} s"
    flying = least_flight_time(problem, user)
    charging = flying * vehicle.least_power / (vehicle.charging_power or math.inf)
    charging = 0.0 if problem.batteries > 1 else charging
    if flying + charging <= every or user.deadline - user.earliest <= _endurance(vehicle):
        return None
    what = "flying there and back, and charging for that," if charging else "flying there and back"
    return (
        f"a visit every {every:g} s cannot be kept: {what} takes at least {flying + charging:.0f} s"
    )


def with_visits(problem: Problem, plan: Plan) -> Problem:
    """With the visits that a plan has or leaves out, in place of the rounds."""
    rounds = {user.id: user for user in problem.requests if user.every}
    if not rounds:
        return problem
    users = [user for user in problem.requests if not user.every]
    stops = (stop for stop in plan.waypoints if stop.request_id)
    for stop, service in zip(stops, plan.services, strict=True):
        if user := rounds.get(service.id) or rounds.get(round_of(service.id) or ""):
            earliest, deadline = (
                max(service.earliest, user.earliest),
                min(stop.deadline, user.deadline),
            )
            users.append(
                replace(user, id=service.id, earliest=earliest, deadline=deadline, every=None)
            )
    for entry in plan.unserved:
        if user := rounds.get(entry.id) or rounds.get(round_of(entry.id) or ""):
            users.append(
                replace(user, id=entry.id, deadline=entry.due or user.deadline, every=None)
            )
    return replace(problem, requests=users, land_to_wait=True)
