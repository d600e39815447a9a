"""What was heard of one simulated flight, and when it is over."""

import bisect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from uav_planner.formats import Scenario
from uav_planner.model import Request
from uav_planner.model.flight import Dispatch, Phase, Progress
from uav_planner.model.request_status import Notice, State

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


class Recording:
    """Times are the simulation's; subtract `start` for the scenario's."""

    def __init__(
        self, scenario: Scenario, on_event: Callable[[float, str], None], delay: float = 0.0
    ) -> None:
        """Topics overtake each other, so events are held for `delay` and told in order."""
        self.scenario, self._on_event, self._delay = scenario, on_event, delay
        self.start: float | None = None
        self.hears_vehicle = False
        self.time = self.energy = 0.0
        self.track: list[Sample] = []
        self.plans: list[Dispatch] = []  # from the first that serves anyone
        self.planned_energy = 0.0  # what had been used before the last plan, plus that plan
        self.notices: dict[str, Notice] = {}
        self._users = {user.id: user for user in scenario.requests}
        self._began: dict[str, float] = {}
        self._serving: str | None = None
        self._finished: dict[str, float] = {}
        self._phase = Phase.LANDED
        self._swaps: list[tuple[float, float]] = []  # when, and the joules used by then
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
            self._swaps.append((time, self.energy))
            self._event(time, f"battery {battery} is in")
        self._awaits_battery = awaits_one

    def gone_at(self, used: float, time: float) -> float:
        """Joules gone from the battery on board, at a time when all of them had given `used`."""
        if before := [energy for swapped, energy in self._swaps if swapped <= time]:
            return max(used - before[-1], 0.0)
        full = self.scenario.vehicle.battery_energy
        return used + (1.0 - self.scenario.charge) * full if math.isfinite(full) else used

    def hear_notice(self, time: float, notice: Notice) -> None:
        old, self.notices[notice.id] = self.notices.get(notice.id), notice
        if old and old.state is notice.state:
            return
        if notice.state is State.PENDING:
            if self.scenario.appears_at.get(notice.id):
                self._event(time, f"{notice.id}: new request")
        elif notice.state not in (State.ACCEPTED, State.SERVING):
            served = notice.state in _SERVED
            text = notice.reason if served else f"{notice.state.name.lower()}: {notice.reason}"
            self._event(notice.expected_finish if served else time, f"{notice.id}: {text}")

    def hear_progress(self, progress: Progress) -> None:
        self.energy, self.hears_vehicle = progress.energy_used, True
        serving = progress.request_id if progress.phase is Phase.SERVING else None
        if serving and serving != self._serving:
            self._began[serving] = progress.time
        self._serving = serving
        self._finished.update((done.id, done.time) for done in progress.finished)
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
            if notice and user.id in self._finished and not notice.state.is_final:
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
        served = (name for name, notice in self.notices.items() if notice.state in _SERVED)
        if any(name not in self._finished for name in served):  # the vehicle's word is behind
            return False
        if all(state.is_final for state in states):
            return True
        settled = all(state.is_final or state is State.DEFERRED for state in states)
        return settled and self.time > self._changed_at + _LAST_CHANCE

    @property
    def replans(self) -> int:
        return max(len(self.plans) - 1, 0)

    def services(self) -> list[Service]:
        """As the vehicle measured them, in the scenario's time."""
        deadlines = {user.id: user.deadline for user in self.scenario.requests}
        start = self.start or 0.0
        return [
            Service(name, time - start, deadlines.get(name, math.inf))
            for name, time in self._finished.items()
        ]

    def began(self, service: Service) -> float:
        """When it was first reported as under way, in the scenario's time."""
        heard = self._began.get(service.id, math.inf) - (self.start or 0.0)
        return min(heard, service.finished)

    def unserved(self) -> dict[str, str]:
        """The reason for each."""
        return {
            name: _STILL_OPEN if notice.state in _UNDER_WAY else notice.reason
            for name, notice in self.notices.items()
            if name not in self._finished
        }
