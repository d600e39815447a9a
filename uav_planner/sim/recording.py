"""What was heard of one simulation, and when it is over."""

import bisect
import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from uav_planner.formats import Scenario
from uav_planner.model import Request
from uav_planner.model.flight import Dispatch, Progress
from uav_planner.model.request import round_of
from uav_planner.model.request_status import Notice, State, Why
from uav_planner.model.sorties import Overview
from uav_planner.sim.flight_log import FlightLog

_LAST_CHANCE = 3.0  # s on the ground, in which the planner may still launch again
_SERVED = State.SERVED, State.LATE
_UNDER_WAY = State.PENDING, State.ACCEPTED, State.SERVING
_STILL_OPEN = "the simulation was stopped first"


class Service(NamedTuple):
    id: str
    finished: float
    deadline: float

    @property
    def is_late(self) -> bool:
        return self.finished > self.deadline + 1e-5


class Recording:
    """Times are the simulation's; subtract `start` for the scenario's."""

    def __init__(
        self,
        scenario: Scenario,
        on_event: Callable[[float, str], None],
        delay: float = 0.0,
        *,
        confirms: bool = False,
    ) -> None:
        """Topics overtake each other, so events are held for `delay` and told in order."""
        self.scenario, self._on_event, self._delay = scenario, on_event, delay
        self._confirms = confirms  # the planner waits for the payload's word
        self.start: float | None = None
        parts = scenario.parts() or {"": scenario}  # one aircraft alone has no id
        self.logs = {
            name: FlightLog(own, partial(self._told_by, name)) for name, own in parts.items()
        }
        self.notices: dict[str, Notice] = {}
        self.promised: dict[str, float] = {}  # the finish with which each was first accepted
        self._holders: dict[str, str] = {}
        self._users = {user.id: user for user in scenario.requests}
        self._changed_at = 0.0
        self._events: list[tuple[float, str]] = []

    @property
    def time(self) -> float:
        return max(log.time for log in self.logs.values())

    @property
    def hears_vehicles(self) -> bool:
        return all(math.isfinite(log.reported_at) for log in self.logs.values())

    @property
    def energy(self) -> float:
        return sum(log.energy for log in self.logs.values())

    @property
    def planned_energy(self) -> float:
        return sum(log.planned_energy for log in self.logs.values())

    def begin(self, start: float) -> None:
        """Word of the start may come after the first poses of the flight."""
        self.start = start

    def _event(self, time: float, text: str) -> None:
        self._changed_at = max(self._changed_at, time)
        bisect.insort(self._events, (time, text), key=lambda event: event[0])

    def _told_by(self, aircraft: str, time: float, text: str) -> None:
        self._event(time, f"{aircraft}: {text}" if aircraft else text)

    def tell_events(self, until: float = math.inf) -> None:
        while self.start is not None and self._events and self._events[0][0] <= until:
            time, text = self._events.pop(0)
            self._on_event(max(time - self.start, 0.0), text)

    def hear_request(self, heard: Request) -> None:
        """As the planner has it. The scenario gains an operator's requests, and their changes."""
        if self.start is None:
            return
        name, known = heard.id, self._users.get(heard.id)
        deadline = max(heard.deadline - self.start, 0.0)
        is_in_place = known and (known.x, known.y) == (heard.x, heard.y)
        if known and is_in_place and math.isclose(known.deadline, deadline):
            return
        appears_at = dict(self.scenario.appears_at)
        if known is None:
            self._users[name] = Request(name, heard.x, heard.y, every=heard.every)
            appears_at[name] = max(min(self.time - self.start, deadline), 0.0)
            self._event(self.time, f"{name}: new request")
        self._users[name] = replace(self._users[name], x=heard.x, y=heard.y, deadline=deadline)
        requests = tuple(self._users.values())
        self.scenario = replace(self.scenario, requests=requests, appears_at=appears_at)

    def hear_plan(self, dispatch: Dispatch, aircraft: str = "") -> None:
        if not self.scenario.requests:
            self.begin(dispatch.plan.start_time)
        self.logs[aircraft].hear_plan(dispatch)

    def hear_assignment(self, time: float, name: str, aircraft: str) -> None:
        if aircraft and (before := self._holders.get(name, aircraft)) != aircraft:
            self._event(time, f"{name}: handed from {before} to {aircraft}")
        self._holders |= {name: aircraft} if aircraft else {}

    def hear_notice(self, time: float, notice: Notice) -> None:
        old, self.notices[notice.id] = self.notices.get(notice.id), notice
        if notice.reason == Why.UPDATED.value:
            self.promised.pop(notice.id, None)
        if notice.state is State.ACCEPTED:
            self.promised.setdefault(notice.id, notice.expected_finish)
        user = self._users.get(notice.id)
        repeats_a_visit = user and user.every and not notice.state.is_final
        if (old and old.state is notice.state) or repeats_a_visit:
            return
        if notice.state is State.PENDING:
            if old and old.state is State.SERVING:
                self._event(time, f"{notice.id}: {notice.reason}")
            elif self.scenario.appears_at.get(notice.id) and not old:
                self._event(time, f"{notice.id}: new request")
        elif notice.state not in (State.ACCEPTED, State.SERVING):
            served = notice.state in _SERVED
            text = notice.reason if served else f"{notice.state.name.lower()}: {notice.reason}"
            has_finish = served and math.isfinite(notice.expected_finish)
            self._event(notice.expected_finish if has_finish else time, f"{notice.id}: {text}")

    def hear_progress(self, progress: Progress, aircraft: str = "") -> None:
        self.logs[aircraft].hear_progress(progress)
        until = min(log.reported_at for log in self.logs.values()) - self._delay
        if self._events and self._has_heard_all_behind(until):
            self.tell_events(until)

    def _has_heard_all_behind(self, time: float) -> bool:
        """Whether the plans that are flown have come, and word of each request and service."""
        has_plans = (log.latest and log.latest.id >= log.flown_plan for log in self.logs.values())
        if self.start is None or not all(has_plans):
            return False
        elapsed, appears_at, finished = time - self.start, self.scenario.appears_at, self._finished
        for user in self.scenario.requests:
            notice = self.notices.get(user.id)
            if notice is None and appears_at.get(user.id, 0.0) < elapsed:
                return False
            is_behind = notice and user.id in finished and not notice.state.is_final
            if is_behind and not self._confirms:
                return False
        return True

    def is_over(self) -> bool:
        """Landed, with every request either ended or left out of a plan made since."""
        if self.start is None or not all(log.is_at_rest for log in self.logs.values()):
            return False
        states = [
            self.notices[user.id].state
            for user in self.scenario.requests
            if user.id in self.notices
        ]
        if len(states) < len(self.scenario.requests):
            return False
        if State.ACCEPTED in states or State.PENDING in states:
            return False
        served = (user.id for user in self.users() if self.notices[user.id].state in _SERVED)
        if not self._finished.keys() >= set(served):  # the vehicle's word is behind
            return False
        if all(state.is_final for state in states):
            return True
        rounds = (self.notices[user.id] for user in self.scenario.requests if user.every)
        has_dock = any(log.scenario.vehicle.charging_power for log in self.logs.values())
        if has_dock and not all(n.state.is_final for n in rounds):
            return False  # a later visit may fit again
        settled = all(state.is_final or state is State.DEFERRED for state in states)
        return settled and self.time > self._changed_at + _LAST_CHANCE

    @property
    def replans(self) -> int:
        return sum(max(len(log.plans) - 1, 0) for log in self.logs.values())

    def users(self) -> list[Request]:
        """With each round's visits in its place. No window opens before its request comes."""
        users = {user.id: user for user in self.scenario.problem().requests}
        visits = [
            replace(
                user,
                id=name,
                every=None,
                earliest=0.0,
                deadline=notice.deadline - (self.start or 0.0),
            )
            for name, notice in self.notices.items()
            if name not in users and (user := users.get(round_of(name) or "")) and user.every
        ]
        visited = {round_of(visit.id) for visit in visits}
        return [user for user in users.values() if user.id not in visited] + visits

    @property
    def _finished(self) -> dict[str, float]:
        return {name: time for log in self.logs.values() for name, time in log.finished.items()}

    def aircraft_of(self, name: str) -> str:
        """The one that last tried it, if any has."""
        tries = ((log.finished.get(name), aircraft) for aircraft, log in self.logs.items())
        return max(((time, each) for time, each in tries if time is not None), default=(0, ""))[1]

    def _counts(self, name: str) -> bool:
        notice = self.notices.get(name)
        is_confirmed = notice is not None and notice.state in _SERVED
        return any(name in log.finished for log in self.logs.values()) and (
            is_confirmed or not self._confirms
        )

    def services(self) -> list[Service]:
        """As the vehicle measured them, in the scenario's time."""
        deadlines = {user.id: user.deadline for user in self.users()}
        start = self.start or 0.0
        return [
            Service(name, time - start, deadlines.get(name, math.inf))
            for name, time in sorted(self._finished.items(), key=lambda pair: pair[1])
            if self._counts(name)
        ]

    def tries(self, name: str) -> int:
        return sum(len(log.tries.get(name, ())) for log in self.logs.values())

    def sortie_of(self, name: str) -> int | None:
        log = self.logs.get(self.aircraft_of(name))
        return log.sortie_of(name) if log else None

    def sorties(self, aircraft: str = "") -> list[Overview]:
        """In the scenario's time."""
        served = (each.id for each in self.services() if self.aircraft_of(each.id) == aircraft)
        return self.logs[aircraft].sorties(served, self.start or 0.0)

    def began(self, service: Service) -> float:
        """When it was first reported as under way, in the scenario's time."""
        heard = self.logs[self.aircraft_of(service.id)].began.get(service.id, math.inf)
        return min(heard - (self.start or 0.0), service.finished)

    def nearest(self) -> float:
        """Metres between any two aircraft at one time."""
        flown = [log for log in self.logs.values() if log.track]
        times = np.unique([sample.time for log in flown for sample in log.track])
        places = []
        for log in flown:
            time, x, y, _, z = np.transpose(log.track)
            terrain = log.scenario.terrain
            z = z + (terrain.height(*log.scenario.depot) if terrain else 0.0)
            places.append(np.array([np.interp(times, time, axis) for axis in (x, y, z)]))
        pairs = itertools.combinations(places, 2)
        gaps = (float(np.linalg.norm(one - other, axis=0).min()) for one, other in pairs)
        return min(gaps, default=math.inf)

    def unserved(self) -> dict[str, str]:
        """The reason for each."""
        notices = filter(None, (self.notices.get(user.id) for user in self.users()))
        return {
            notice.id: _STILL_OPEN if notice.state in _UNDER_WAY else notice.reason
            for notice in notices
            if not self._counts(notice.id)
        }
