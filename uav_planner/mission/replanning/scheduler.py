"""Turns reasons to replan into jobs, one at a time: a search, and then the fitting of its order."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from uav_planner.mission.aircraft.battery_swaps import BatterySwaps
from uav_planner.mission.aircraft.live_airspace import Restrictions
from uav_planner.mission.aircraft.progress import RouteProgress
from uav_planner.mission.aircraft.route import Route
from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.mission.replanning.jobs import FitJob, Job, KeepJob, Proposal, SearchJob
from uav_planner.mission.replanning.search import Found
from uav_planner.mission.replanning.snapshot import Snapshot
from uav_planner.mission.requests.status import Reason, Why
from uav_planner.model import Request

RETRY = "another try for the requests that did not fit"
_HURRIED_LIMIT = 0.01  # s
_MOST_LEAD = 5.0  # s
_PATIENT_SETBACKS = 2  # after which jobs are no longer called off, or no plan would ever come
_MOST_SETBACKS = 4
_STALE_AFTER = 0.5  # s past its branch point
_PAUSE = 3.0  # s after even the fallback has failed


class Attempt(NamedTuple):
    """One go at a new plan."""

    reason: str
    found: Found | None = None
    judged: Mapping[str, Request] = {}  # the requests, as the search knew them
    fault: str | None = None  # why there is nothing found to go by
    keeps_order: bool = True
    only_mends: bool = False  # the promised order is led round a new zone, before any search

    def reasons(
        self, requests: Mapping[str, Request], given_up: Mapping[str, Reason]
    ) -> dict[str, Reason]:
        """Why each would be left out. One that came or changed meanwhile has yet to be judged."""
        if self.fault:
            return dict.fromkeys(requests, Reason(Why.NO_PLAN, words=self.fault or ""))
        if self.found is None:
            return dict(given_up)
        known, other = {**self.found.reasons, **given_up}, Reason(Why.LEFT_OUT)
        judged = (name for name, user in requests.items() if self.judged.get(name) == user)
        return {name: known.get(name, other) for name in judged}


class Scheduler:
    def __init__(self, aircraft: StateEstimate, swaps: BatterySwaps) -> None:
        self._aircraft, self._swaps = aircraft, swaps
        self.reason: str | None = "the first plan"  # for a search that has yet to begin
        self.searched_at = -math.inf
        self.attempt: Attempt | None = None
        self.job: Job | None = None
        self._setbacks = 0  # jobs in a row that came to nothing
        self._search_lead = self._fit_lead = 0.0  # how far the clock ran during the last of each
        self._paused_until = -math.inf
        self._mended_for: Restrictions | None = None

    @property
    def is_busy(self) -> bool:
        return bool(self.reason or self.attempt)

    def ask(self, reason: str) -> None:
        if self.reason in (None, RETRY):
            self.reason = reason
        if self._setbacks < _PATIENT_SETBACKS and self.attempt:
            self._setbacks += 1
            self.call_off()

    def call_off(self) -> None:
        """The attempt under way no longer counts, and its reason stands."""
        if self.job:
            self.job.overtaken.set()
        if self.attempt and self.reason in (None, RETRY):
            self.reason = self.attempt.reason
        self.attempt = None

    def forget_times(self) -> None:
        self.searched_at = self._paused_until = -math.inf
        self.call_off()

    def next_job(
        self, take_snapshot: Callable[[float], Snapshot], progress: RouteProgress | None, now: float
    ) -> Job | None:
        swaps = self._swaps
        if self.job or not self.is_busy or now < self._paused_until:
            return None
        attempt = self.attempt = self.attempt or self._begin(now, progress)
        if attempt.found:
            self.job = FitJob(
                take_snapshot(self._fit_lead), attempt.found, frozenset(swaps.promised)
            )
        elif attempt.fault or attempt.only_mends:
            self.job = KeepJob(
                take_snapshot(self._fit_lead), attempt.keeps_order, bool(attempt.fault)
            )
        else:
            # When input keeps overtaking the search, a quick answer is better than none.
            limit = self._aircraft.settings.time_limit
            seconds = max(
                limit / 4 ** min(self._setbacks, _PATIENT_SETBACKS), min(_HURRIED_LIMIT, limit)
            )
            snapshot = take_snapshot(self._search_lead + self._fit_lead)
            self.job = SearchJob(snapshot, seconds, swaps.spares())
        return self.job

    def _begin(self, now: float, progress: RouteProgress | None) -> Attempt:
        assert self.reason
        aircraft, reason, self.reason, self.searched_at = self._aircraft, self.reason, None, now
        if (speed := math.hypot(*aircraft.wind)) > aircraft.strongest_wind:
            fault = f"a wind of {speed:.1f} m/s is too strong to fly against"
            return Attempt(reason, fault=fault, keeps_order=False)
        if progress and self._mended_for is not aircraft.restrictions:
            self._mended_for = aircraft.restrictions
            return Attempt(reason, only_mends=math.isfinite(progress.closes_at(aircraft)))
        return Attempt(reason)

    def finish(
        self, job: Job, result: Found | Proposal | None, route: Route | None, now: float
    ) -> Proposal | None:
        """Returns one that is fit to be sent. `route` is the one that is flown by now."""
        if not self._release(job) or self.attempt is None:
            return None
        snapshot, took = job.snapshot, min(now - job.snapshot.time, _MOST_LEAD)
        if isinstance(result, Found):
            self._search_lead = took
            self.attempt = self.attempt._replace(found=result, judged=snapshot.requests)
            return None
        self._fit_lead = max(1.5 * took, 0.5 * self._fit_lead)
        if result is None:  # the vehicle went another way meanwhile
            self.turn_down("the searches cannot keep up with the vehicle")
            return None
        if route is not (snapshot.progress and snapshot.progress.route):
            return None  # the guard has stepped in, so it is fitted again
        if now > result.branches_at + _STALE_AFTER and self._setbacks < _MOST_SETBACKS:
            self._setbacks += 1
            return None
        return result

    def _release(self, job: Job) -> bool:
        """False if its result must not be used."""
        if job is not self.job:
            return False
        self.job = None
        return not job.overtaken.is_set()

    def turn_down(self, why: str) -> None:
        """What was found cannot be flown. After a few such, the last plan has to do."""
        assert self.attempt
        self._setbacks += 1
        if self.attempt.fault:
            self._give_up()
        elif self._setbacks < _MOST_SETBACKS:
            self.call_off()
        else:
            self.attempt = Attempt(self.attempt.reason, fault=why)

    def fail(self, job: Job, why: str) -> None:
        is_wanted = self._release(job)
        job.overtaken.set()
        if is_wanted and self.attempt and self.attempt.fault:
            self._give_up()
        elif is_wanted and self.attempt:
            self.attempt = Attempt(self.attempt.reason, fault=why)

    def _give_up(self) -> None:
        self._paused_until, self._setbacks = self.searched_at + _PAUSE, 0
        self.call_off()

    def succeed(self) -> Attempt:
        assert self.attempt
        attempt, self.attempt, self._setbacks = self.attempt, None, 0
        if attempt.only_mends:
            self.ask(RETRY)
        return attempt
