"""Turns reasons to replan into jobs: a search, and then the fitting of its order.

A route that a zone has closed is mended beside those, so that it never waits for a search. With no
reason to replan, an idle attempt looks for a better plan by the same two jobs. It gives way to
everything else, and leaves no mark on it.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from uav_planner.mission.aircraft.battery_swaps import BatterySwaps
from uav_planner.mission.aircraft.progress import RouteProgress
from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.mission.replanning.backoff import Backoff
from uav_planner.mission.replanning.jobs import (
    CommandJob,
    FitJob,
    ImproveJob,
    Job,
    KeepJob,
    Proposal,
    SearchJob,
)
from uav_planner.mission.replanning.search import Found
from uav_planner.mission.replanning.snapshot import Snapshot
from uav_planner.model import Request
from uav_planner.model.request_status import Reason, Why

RETRY = "another try for the requests that did not fit"
IMPROVED = "a better plan was found"
_HURRIED_LIMIT = 0.01  # s
_MOST_LEAD, _MOST_IDLE_LEAD = 5.0, 60.0  # s
_LARGE_JOB = 50  # requests; an idle search over fewer gets its share of the time limit
_PATIENT_SETBACKS = 2  # after which jobs are no longer called off, or no plan would ever come
_MOST_SETBACKS, _MOST_REFITS = 4, 3
_STALE_AFTER = 0.5  # s past its branch point
_PAUSE = 3.0  # s after even the fallback has failed


class Attempt(NamedTuple):
    """One go at a new plan."""

    reason: str
    found: Found | None = None
    judged: Mapping[str, Request] = {}  # the requests, as the search knew them
    fault: str | None = None  # why there is nothing found to go by
    keeps_order: bool = True

    @property
    def is_idle(self) -> bool:
        return self.reason == IMPROVED

    def reasons(self, requests: Mapping[str, Request]) -> dict[str, Reason]:
        """Why each would be left out. One that came or changed meanwhile has yet to be judged."""
        if self.fault:
            return dict.fromkeys(requests, Reason(Why.NO_PLAN, words=self.fault))
        known = self.found.reasons if self.found else {}
        judged = (name for name, user in requests.items() if self.judged.get(name) == user)
        return {name: known.get(name, Reason(Why.LEFT_OUT)) for name in judged}


@dataclass
class _Leads:
    """How far the clock ran during the last job of each kind."""

    most: float
    search: float = 0.0
    fit: float = 0.0


class Scheduler:
    def __init__(
        self, aircraft: StateEstimate, swaps: BatterySwaps, snapshot: Callable[[float], Snapshot]
    ) -> None:
        self._aircraft = aircraft
        self._swaps = swaps
        self._snapshot = snapshot
        self.searched_at = self._paused_until = -math.inf
        self._reason: str | None = "the first plan"  # for a search that has yet to begin
        self._attempt: Attempt | None = None
        self._job: Job | None = None
        self._mending: Job | None = None
        self._mended: object = None  # the route and restrictions for which that was last tried
        self._setbacks = self._refits = 0  # jobs in a row that came to nothing
        self._leads = _Leads(_MOST_LEAD)
        self._idle_leads = _Leads(_MOST_IDLE_LEAD)
        self._backoff = Backoff()
        self._seed = 0  # of the last idle search

    @property
    def is_busy(self) -> bool:
        """With a plan that is needed."""
        return bool(self._reason or (self._attempt and not self._attempt.is_idle))

    def ask(self, reason: str, *, is_news: bool = True) -> None:
        """If it `is_news`, there may be something new for idle searches to find as well."""
        self._drop_idle()
        if is_news:
            self._backoff.restart()
        if self._reason in (None, RETRY):
            self._reason = reason
        if self._setbacks < _PATIENT_SETBACKS and self._attempt:
            self._setbacks += 1
            self.call_off()

    def ask_at_once(self, reason: str) -> None:
        """Nothing that is under way is waited for."""
        self.call_off()
        self._job, self._reason = None, reason
        self._setbacks, self._paused_until = 0, -math.inf
        self._backoff.restart()

    def call_off(self) -> None:
        """The attempt under way no longer counts, and its reason stands."""
        self._drop_idle()
        if self._job:
            self._job.overtaken.set()
        if self._attempt and self._reason in (None, RETRY):
            self._reason = self._attempt.reason
        self._attempt = None

    def _drop_idle(self) -> None:
        """The next job does not wait for this one to notice."""
        if self._attempt and self._attempt.is_idle:
            if self._job:
                self._job.overtaken.set()
            self._attempt = self._job = None
            self._refits = 0

    def forget_times(self) -> None:
        self.searched_at = self._paused_until = -math.inf
        self.call_off()

    def mending_job(self, progress: RouteProgress, *, is_due: bool) -> Job | None:
        """`is_due` if the vehicle is not flying the promised order, for the guard or a restart."""
        case = progress.route, self._aircraft.restrictions, is_due
        if self._mending or case == self._mended:
            return None
        self._mended = case
        if is_due or math.isfinite(progress.closes_at(self._aircraft)):
            self._drop_idle()
            self._mending = KeepJob(self._snapshot(self._leads.fit), True, may_go_home=False)
        return self._mending

    def next_job(self, now: float, *, is_commanded: bool) -> Job | None:
        if self._job or not self.is_busy or now < self._paused_until:
            return None
        attempt = self._attempt = self._attempt or self._begin(now)
        if is_commanded:
            self._attempt = attempt._replace(keeps_order=False)
            self._job = CommandJob(self._snapshot(self._leads.fit))
        elif attempt.found:
            later = frozenset(self._swaps.promised)
            self._job = FitJob(self._snapshot(self._leads.fit), attempt.found, later)
        elif attempt.fault:
            self._job = KeepJob(self._snapshot(self._leads.fit), attempt.keeps_order, True)
        else:
            # When input keeps overtaking the search, a quick answer is better than none. But a job
            # comes as a burst of requests, and a take-off on a hurried plan is hard to make good.
            limit = self._aircraft.settings.time_limit
            haste = 4 ** min(self._setbacks, _PATIENT_SETBACKS)
            haste = 1 if self._setbacks == 1 and self._aircraft.on_ground(now) else haste
            snapshot = self._snapshot(self._leads.search + self._leads.fit)
            seconds = max(limit / haste, min(_HURRIED_LIMIT, limit))
            self._job = SearchJob(snapshot, seconds, self._swaps.spares(snapshot.order))
        return self._job

    def idle_job(self, now: float, stops: int) -> Job | None:
        """Call only while the vehicle flies the promised plan, which has so many stops left."""
        settings = self._aircraft.settings
        leads = self._idle_leads
        is_wanted = settings.improve and settings.algorithm == "optimal"
        if self._job or self._mending or self.is_busy or not is_wanted:
            return None
        if self._attempt and self._attempt.found:
            later = frozenset(self._swaps.promised)
            energy = sum(sortie.energy for sortie in self._swaps.later)
            snapshot = self._snapshot(max(leads.fit, self._leads.fit))
            self._job = ImproveJob(snapshot, self._attempt.found, later, energy, is_idle=True)
        elif self._backoff.take_turn(now, stops):
            self._attempt = Attempt(IMPROVED)
            self._seed += 1
            snapshot = self._snapshot(max(leads.search, self._leads.search) + leads.fit)
            seconds = settings.time_limit * min(len(snapshot.requests) / _LARGE_JOB, 1.0)
            self._job = SearchJob(
                snapshot, seconds, self._swaps.spares(snapshot.order), self._seed, is_idle=True
            )
        return self._job

    def _begin(self, now: float) -> Attempt:
        assert self._reason
        reason = self._reason
        self._reason = None
        self.searched_at = now
        if (speed := math.hypot(*self._aircraft.wind)) > self._aircraft.strongest_wind:
            fault = f"a wind of {speed:.1f} m/s is too strong to fly against"
            return Attempt(reason, fault=fault, keeps_order=False)
        return Attempt(reason)

    def finish(
        self, job: Job, result: Found | Proposal | None, now: float, *, is_current: bool
    ) -> Proposal | None:
        """Returns one that is fit to be sent. A job `is_current` if its route is still flown."""
        is_mending = job is self._mending
        leads = self._idle_leads if job.is_idle else self._leads
        took = min(now - job.snapshot.time, leads.most)
        if not self._release(job):
            return None
        if isinstance(result, Found):
            assert self._attempt
            leads.search = took
            judged = {} if job.is_idle else job.snapshot.requests
            self._attempt = self._attempt._replace(found=result, judged=judged)
            return None
        leads.fit = max(1.5 * took, 0.5 * leads.fit)
        if result is None:  # the vehicle went another way meanwhile, or there is no gain
            self.turn_down(job, "the searches cannot keep up with the vehicle")
        elif now > result.branches_at + _STALE_AFTER and self._refits < _MOST_REFITS:
            self._refits += 1
            self._mended = None if is_mending else self._mended  # it is done again, further ahead
        elif job.is_idle and now > result.branches_at + _STALE_AFTER:
            self.turn_down(job, "no gain is worth going back to a branch point")
        elif is_current:
            self._refits = 0
            return result
        return None

    def _release(self, job: Job) -> bool:
        """False if its result must not be used."""
        if job is self._mending:
            self._mending = None
            return True
        self._job = None if job is self._job else self._job
        return not job.overtaken.is_set()

    def turn_down(self, job: Job, why: str, *, at_once: bool = False) -> None:
        """What came of it cannot be flown. After a few such, the last plan has to do."""
        if self._attempt is None or _mends(job):
            return
        if job.is_idle:
            self._backoff.note_failure(job.snapshot.time)
            self._end_idling_if_proven(self._attempt)
            self._drop_idle()
            return
        self._setbacks += 1
        if self._attempt.fault:
            self._paused_until = job.snapshot.time + _PAUSE
            self._setbacks = 0
            self.call_off()
        elif self._setbacks < _MOST_SETBACKS and not at_once:
            self.call_off()
        else:
            self._attempt = Attempt(self._attempt.reason, fault=why)

    def fail(self, job: Job, why: str) -> None:
        if self._release(job):
            self.turn_down(job, why, at_once=True)
        job.overtaken.set()

    def succeed(self, job: Job) -> Attempt:
        """After a route is mended, the search need only be heard if it changes the order."""
        attempt = self._attempt
        if not _mends(job):
            assert attempt
            self._attempt = None
            self._setbacks = 0
            if attempt.is_idle:
                self._backoff.restart()
            self._end_idling_if_proven(attempt)
            return attempt
        reason = self._reason or (attempt.reason if attempt else "the route was closed")
        self._attempt = attempt and attempt._replace(reason=RETRY)
        self._reason = None if attempt and not self._reason else RETRY
        return Attempt(reason)

    def _end_idling_if_proven(self, attempt: Attempt) -> None:
        if attempt.found and attempt.found.is_proven:
            self._backoff.end()


def _mends(job: Job) -> bool:
    return isinstance(job, KeepJob) and not job.may_go_home
