"""What was heard of one simulated flight, and when it is over."""

import bisect
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from uav_planner.formats import Scenario
from uav_planner.model import Request
from uav_planner.model.flight import Dispatch, Phase, Progress
from uav_planner.model.request import round_of
from uav_planner.model.request_status import Notice, State
from uav_planner.model.sorties import Overview

_LAST_CHANCE = 3.0  # s on the ground, in which the planner may still launch again
_SERVED = State.SERVED, State.LATE
_UNDER_WAY = State.PENDING, State.ACCEPTED, State.SERVING
_STILL_OPEN = "the simulation was stopped first"


class Sample(NamedTuple):
    time: float
    x: float
    y: float
    energy: float  # J used so far
    z: float = 0.0


class Service(NamedTuple):
    id: str
    finished: float
    deadline: float

    @property
    def is_late(self) -> bool:
        return self.finished > self.deadline + 1e-5


class _Flight(NamedTuple):
    takeoff: float
    energy_before: float
    landing: float = math.inf
    energy_after: float = math.nan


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
        self.hears_vehicle = False
        self.time = self.energy = 0.0
        self.track: list[Sample] = []
        self.plans: list[Dispatch] = []  # from the first that serves anyone
        self.planned_energy = 0.0  # what had been used before the last plan, plus that plan
        self.notices: dict[str, Notice] = {}
        self.promised: dict[str, float] = {}  # the finish with which each was first accepted
        self.charges: list[tuple[float, float]] = []  # times, and fractions of the battery
        self._flights: list[_Flight] = []
        self._tries: dict[str, set[float]] = {}  # when each finished
        self._users = {user.id: user for user in scenario.requests}
        self._began: dict[str, float] = {}
        self._serving: str | None = None
        self._finished: dict[str, float] = {}
        self._phase = Phase.LANDED
        self._swaps: list[float] = []
        self._awaits_battery = False
        self._latest: Dispatch | None = None
        self._changed_at = self._landed_at = 0.0
        self._events: list[tuple[float, str]] = []

    def begin(self, start: float) -> None:
        """Word of the start may come after the first poses of the flight."""
        self.start = start

    def _event(self, time: float, text: str) -> None:
        self._changed_at = max(self._changed_at, time)
        bisect.insort(self._events, (time, text), key=lambda event: event[0])

    def tell_events(self, until: float = math.inf) -> None:
        while self.start is not None and self._events and self._events[0][0] <= until:
            time, text = self._events.pop(0)
            self._on_event(max(time - self.start, 0.0), text)

    def hear_pose(self, time: float, x: float, y: float, z: float = 0.0) -> None:
        self.time = max(self.time, time)
        if not self.track or time - self.track[-1].time >= 0.04:
            sample = Sample(time, x, y, self.energy, z)
            if len(self.track) > 1 and self.track[-2][1:] == self.track[-1][1:] == sample[1:]:
                self.track.pop()  # it may stand on the ground for days
            self.track.append(sample)

    def hear_place(self, name: str, x: float, y: float) -> None:
        """Of an open request. The scenario gains those that an operator adds, and their moves."""
        user, notice = self._users.get(name), self.notices.get(name)
        if round_of(name) in self._users:
            return
        if self.start is None or notice is None or (user and (user.x, user.y) == (x, y)):
            return
        appears_at = dict(self.scenario.appears_at)
        if user is None:
            user = Request(name, x, y, deadline=notice.deadline - self.start)
            appears_at[name] = max(min(self.time - self.start, user.deadline), 0.0)
            self._event(self.time, f"{name}: new request")
        self._users[name] = replace(user, x=x, y=y)
        requests = tuple(self._users.values())
        self.scenario = replace(self.scenario, requests=requests, appears_at=appears_at)

    def hear_plan(self, dispatch: Dispatch) -> None:
        self._latest, plan = dispatch, dispatch.plan
        if not self.scenario.requests:
            self.begin(plan.start_time)
        if plan.order or (self.plans and self._phase is not Phase.LANDED):
            self.plans.append(dispatch)
            self.planned_energy = self.energy + plan.energy
            route = " > ".join([*plan.order[:12], *["..."] * (len(plan.order) > 12), "depot"])
            self._event(plan.start_time, f"plan {len(self.plans)} ({dispatch.reason}): {route}")

    def hear_batteries(self, time: float, battery: int, awaits_one: bool) -> None:
        if awaits_one and not self._awaits_battery:
            self._event(time, "waiting for a fresh battery")
        if battery > 1 + len(self._swaps):
            self._swaps.append(time)
            self._event(time, f"battery {battery} is in")
        self._awaits_battery = awaits_one

    def hear_charge(self, time: float, charge: float) -> None:
        if len(self.charges) > 1 and self.charges[-2][1] == self.charges[-1][1] == charge:
            self.charges.pop()
        self.charges.append((time, charge))

    def hear_notice(self, time: float, notice: Notice) -> None:
        old, self.notices[notice.id] = self.notices.get(notice.id), notice
        if notice.state is State.ACCEPTED:
            self.promised.setdefault(notice.id, notice.expected_finish)
        user = self._users.get(notice.id)
        repeats_a_visit = user and user.every and not notice.state.is_final
        if (old and old.state is notice.state) or repeats_a_visit:
            return
        if notice.state is State.PENDING:
            if old and old.state is State.SERVING:
                self._event(time, f"{notice.id}: {notice.reason}")
            elif self.scenario.appears_at.get(notice.id):
                self._event(time, f"{notice.id}: new request")
        elif notice.state not in (State.ACCEPTED, State.SERVING):
            served = notice.state in _SERVED
            text = notice.reason if served else f"{notice.state.name.lower()}: {notice.reason}"
            has_finish = served and math.isfinite(notice.expected_finish)
            self._event(notice.expected_finish if has_finish else time, f"{notice.id}: {text}")

    def hear_progress(self, progress: Progress) -> None:
        if self._phase is Phase.LANDED and progress.phase is not Phase.LANDED:
            self._flights.append(_Flight(progress.time, self.energy))
        elif self._phase is not Phase.LANDED and progress.phase is Phase.LANDED:
            self._flights[-1] = self._flights[-1]._replace(
                landing=progress.time, energy_after=progress.energy_used
            )
        self.energy, self.hears_vehicle = progress.energy_used, True
        serving = progress.request_id if progress.phase is Phase.SERVING else None
        if serving and serving != self._serving:
            self._began[serving] = progress.time
        self._serving = serving
        for done in progress.finished:
            self._finished[done.id] = done.time
            self._tries.setdefault(done.id, set()).add(done.time)
        if (progress.phase is Phase.LANDED) != (self._phase is Phase.LANDED):
            self._event(progress.time, "landed" if progress.phase is Phase.LANDED else "took off")
            self._landed_at = progress.time
        self._phase = progress.phase
        if self._has_heard_all_behind(progress):
            self.tell_events(until=progress.time - self._delay)

    def _has_heard_all_behind(self, progress: Progress) -> bool:
        """Whether the plan that it flies has come, and word of each request and service so far."""
        if self.start is None or self._latest is None or self._latest.id < progress.plan_id:
            return False
        elapsed, appears_at = progress.time - self._delay - self.start, self.scenario.appears_at
        for user in self.scenario.requests:
            notice = self.notices.get(user.id)
            if notice is None and appears_at.get(user.id, 0.0) < elapsed:
                return False
            is_behind = notice and user.id in self._finished and not notice.state.is_final
            if is_behind and not self._confirms:
                return False
        return True

    def is_over(self) -> bool:
        """Landed, with every request either ended or left out of a plan made since."""
        if self.start is None or self._phase is not Phase.LANDED or self._latest is None:
            return False
        if self.time < self._landed_at:  # there are more poses than reports, so they may be behind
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
        if any(name not in self._finished for name in served):  # the vehicle's word is behind
            return False
        if all(state.is_final for state in states):
            return True
        rounds = (self.notices[user.id] for user in self.scenario.requests if user.every)
        if self.scenario.vehicle.charging_power and not all(n.state.is_final for n in rounds):
            return False  # a later visit may fit again
        settled = all(state.is_final or state is State.DEFERRED for state in states)
        return settled and self.time > self._changed_at + _LAST_CHANCE

    @property
    def replans(self) -> int:
        return max(len(self.plans) - 1, 0)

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

    def _counts(self, name: str) -> bool:
        notice = self.notices.get(name)
        is_confirmed = notice is not None and notice.state in _SERVED
        return name in self._finished and (is_confirmed or not self._confirms)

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
        return len(self._tries.get(name, ()))

    def sortie_of(self, name: str) -> int | None:
        """The number of the one in which it was last tried."""
        time = self._finished.get(name, -math.inf)
        return sum(flight.takeoff <= time for flight in self._flights) or None

    def sorties(self) -> list[Overview]:
        """In the scenario's time."""
        counts = Counter(self.sortie_of(service.id) for service in self.services())
        start, overviews = self.start or 0.0, []
        for number, (takeoff, before, landing, after) in enumerate(self._flights, 1):
            heard = bisect.bisect(self.charges, (landing, math.inf))
            has_limit = math.isfinite(self.scenario.vehicle.battery_energy + landing)
            overviews.append(
                Overview(
                    takeoff=takeoff - start,
                    landing=landing - start,
                    served=counts[number],
                    energy=(after if math.isfinite(landing) else self.energy) - before,
                    battery=1 + sum(time <= takeoff for time in self._swaps),
                    charge=self.charges[heard - 1][1] if heard and has_limit else math.nan,
                )
            )
        return overviews

    def began(self, service: Service) -> float:
        """When it was first reported as under way, in the scenario's time."""
        heard = self._began.get(service.id, math.inf) - (self.start or 0.0)
        return min(heard, service.finished)

    def unserved(self) -> dict[str, str]:
        """The reason for each."""
        notices = filter(None, (self.notices.get(user.id) for user in self.users()))
        return {
            notice.id: _STILL_OPEN if notice.state in _UNDER_WAY else notice.reason
            for notice in notices
            if not self._counts(notice.id)
        }
