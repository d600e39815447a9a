"""One mission: takes requests and readings, asks for searches, and hands out plans.

Its owner calls `tick` often, runs any job that `next_job` gives, passes the result to `finish` or
`fail`, and publishes what `take_dispatch` and `book.outbox` hold.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from uav_planner.mission import starts
from uav_planner.mission.aircraft.battery_swaps import NEVER_CAME, BatterySwaps
from uav_planner.mission.aircraft.progress import Passage
from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.mission.course import Course
from uav_planner.mission.promises import Promises
from uav_planner.mission.replanning import monitor
from uav_planner.mission.replanning.commitments import Reroutes
from uav_planner.mission.replanning.policy import choose, route_to_keep
from uav_planner.mission.replanning.search import Found, Job
from uav_planner.mission.replanning.snapshot import Stocktaking, covers, fenced_off, user_place
from uav_planner.mission.requests import updates
from uav_planner.mission.requests.book import Book, State, Submission
from uav_planner.mission.settings import Settings
from uav_planner.mission.situation import usable_energy
from uav_planner.model import Plan, Status, Waypoint, Zone
from uav_planner.model.flight import (
    REPORTED_SERVICES,
    Dispatch,
    Limits,
    Phase,
    Progress,
)

_RETRY = "another try for the requests that did not fit"
_RETRY_PERIOD = 10.0  # s
_CHECK_PERIOD = 1.0  # s
_SHORTFALL_PERIOD = 5.0  # s
_HURRIED_LIMIT = 0.01  # s
_LAST_MARGIN = 0.2  # the share of the energy margin at which even a service is broken off
_SETTLED_AFTER = 5.0  # s with no move


class Mission:
    def __init__(self, settings: Settings, mission_id: str) -> None:
        self.settings, self.mission_id = settings, mission_id
        self.book, self.aircraft = Book(settings), StateEstimate(settings)
        self.swaps = BatterySwaps(self.book, self.aircraft)
        self.time = 0.0
        self.plan_id = 0
        self.order: tuple[str, ...] = ()
        self.current: Dispatch | None = None
        self.course: Course | Passage | None = None  # of the current plan
        self.outlook = monitor.Outlook()
        self.solve_time = math.nan
        self.fault: str | None = None  # why the last search gave no plan
        self.expects_reports = False
        self.overrides: dict[str, Any] = {}  # the parameters that were set during the mission
        self.pose_source = "'pose'"  # where one is expected, in words for the operator
        self.held_up: str | None = None  # why its owner allows no plan yet
        self._reason: str | None = "the first plan"
        self._job: Job | None = None
        self._unsent: Dispatch | None = None
        self._assumed = monitor.Assumptions.of(self.aircraft)
        self._checked_at = self._solved_at = -math.inf
        self._lead = 0.0  # how far the clock ran during the last search
        self._movers: dict[str, float] = {}  # when each last moved
        self._setbacks = 0  # searches in a row that came to nothing

    def submit(self, message: Submission, now: float, frame_fault: str | None = None) -> bool:
        """Returns whether the open requests changed, as does `move`."""
        self.advance(now)
        if changed := self.book.submit(message, now, frame_fault):
            self.replan("the requests changed")
        return changed

    def move(self, request_id: str, x: float, y: float, frame_id: str = "") -> bool:
        """A user who keeps moving is followed in steps, or the vehicle would never arrive."""
        if not self.book.move(request_id, x, y, frame_id):
            return False
        user, on_the_move = self.book.open[request_id].request, request_id in self._movers
        self._movers[request_id] = self.time
        planned = [stop for stop in self.stops_to_come() if stop.request_id == request_id]
        if on_the_move and (not planned or covers(planned[0], user)):
            return False
        self.replan(f"{request_id!r} moved")
        return True

    def configure(self, settings: Settings, *, replan: bool = True) -> None:
        self.settings = self.book.settings = self.aircraft.settings = settings
        if replan:
            self.replan("a setting changed")

    def hear_progress(self, report: Progress, now: float) -> None:
        self.advance(now)
        if not 0.0 < report.time <= now + self.settings.pose_timeout:
            report = replace(report, time=now)
        self.aircraft.hear_progress(report)
        self.expects_reports = True
        if report.mission_id not in ("", self.mission_id):
            return
        self.plan_id = max(self.plan_id, report.plan_id)
        for done in report.finished:
            done = done._replace(time=done.time or report.time)
            if self.book.finish(done) and done.id not in self.order:
                self.replan(f"{done.id!r} was served under an earlier plan")
            if self.course:
                self.course.pass_stop(done)
        if self._has_forgotten(report):
            self.replan("the vehicle no longer knows whom it has served")
        is_newest = report is self.aircraft.progress
        if is_newest and (reason := updates.note_service(self.book, report, self.order)):
            self.replan(reason)
        if is_newest and isinstance(self.course, Passage):
            self._note_misses(self.course, report)

    def _note_misses(self, passage: Passage, report: Progress) -> None:
        if self.current is None or report.plan_id != self.current.id:
            return
        for name in passage.newly_missed(report):
            if entry := self.book.open.get(name):
                entry.misses += 1
                self.book.set_state(name, State.PENDING, "the service was cut short")
                self.replan(f"the service of {name!r} was cut short")

    def _has_forgotten(self, report: Progress) -> bool:
        """After its restart, a vehicle would fly the plan's served stops again."""
        if self._job or len(report.finished) >= REPORTED_SERVICES or report.plan_id != self.plan_id:
            return False
        known = {done.id for done in report.finished}
        return any(name in self.book.served and name not in known for name in self.order)

    def hear_limits(self, limits: Limits) -> None:
        before = self.aircraft.limits
        self.aircraft.hear_limits(limits)
        # What a change takes matters only when the next one is made.
        if (
            replace(limits, change_latency=before.change_latency, change_delay=before.change_delay)
            != before
        ):
            self.replan("the vehicle's limits changed")

    def hear_zone(self, name: str, zone: Zone | None, stamp: float = 0.0) -> bool:
        """None withdraws it. Returns whether that changed anything. Raises InputError."""
        if changed := self.aircraft.live_airspace.hear(name, zone, stamp):
            self.replan(f"the zone {name!r} was {'announced' if zone else 'withdrawn'}")
        return changed

    def confirm_swap(self, now: float) -> str | None:
        """The operator's word that the battery was changed. If that cannot be, returns why."""
        if not self.aircraft.on_ground(now):
            return "the vehicle is not known to be on the ground"
        if why := self.swaps.swap():
            return why
        self.replan(f"battery {self.swaps.fitted} is in")
        return None

    def replan(self, reason: str) -> None:
        """Ask for a new plan. A search that is under way no longer counts."""
        if self._reason in (None, _RETRY):
            self._reason = reason
        if self._job:
            self._job.overtaken.set()

    @property
    def waiting_for(self) -> str | None:
        """Why no plan can be made now."""
        if self.held_up:
            return self.held_up
        age = self.aircraft.pose_age(self.time)
        if math.isinf(age):
            return f"waiting for a pose on {self.pose_source}"
        if age > self.settings.pose_timeout:
            return f"waiting for a fresh pose: the last is stale, {age:.0f} s old"
        if self.expects_reports and self.aircraft.awaits_report(self.time):
            return "waiting for the vehicle's progress"
        if self.current is None and self.aircraft.awaits_steady_flight(self.time):
            return "waiting for the vehicle to fly steadily"
        return None

    def advance(self, now: float) -> None:
        """Take note of the time, and of a jump back."""
        if now < self.time - 0.05:
            self.book.shift(now - self.time)
            self.swaps.shift(now - self.time)
            self.aircraft.forget_times()
            self.aircraft.live_airspace.stamps.clear()
            if self.aircraft.began is not None:
                self.aircraft.began += now - self.time
            self.current = self.course = None
            self._checked_at = self._solved_at = -math.inf
            self.replan("the clock jumped back")
        self.time = now

    def tick(self, now: float) -> None:
        self.advance(now)
        if not self.waiting_for and (reason := self.swaps.watch(self.order, now)):
            self.replan(reason)
        if now - self._checked_at < _CHECK_PERIOD:
            return
        self._checked_at = now
        self._settle_movers(now)
        report, landing = (
            self.aircraft.progress,
            self.course.stops[-1].departure if self.course else 0.0,
        )
        if reason := updates.expire(
            self.book,
            self.order,
            report,
            now,
            expects_reports=self.expects_reports,
            landing=landing,
        ):
            self.replan(reason)
        if waiting := self.waiting_for:
            updates.note_waiting(self.book, waiting)
        elif self.course:
            self._watch(self.course, now)

    def _settle_movers(self, now: float) -> None:
        settled = {name for name, time in self._movers.items() if abs(now - time) > _SETTLED_AFTER}
        for stop in self.stops_to_come() if settled else ():
            user = self.book.open[stop.request_id].request if stop.request_id in settled else None
            if user and (user.x, user.y) != user_place(stop):
                self.replan(f"{user.id!r} moved")
        for name in settled:
            del self._movers[name]

    def _watch(self, course: Course | Passage, now: float) -> None:
        course.update(now)
        course.measure_headway()
        self.outlook = monitor.outlook(self.aircraft, course, now, self.swaps.land_by)
        if self.outlook.short_of_energy and self._head_home_if_due(now):
            return
        # If a search has just failed to mend a shortfall, a service under way is the cause.
        just_tried = self.outlook.short_of_energy and now - self._solved_at < _SHORTFALL_PERIOD
        if self._reason or self._job or just_tried:
            return
        self._reason = monitor.reason_to_replan(self.aircraft, self._assumed, self.outlook)
        left_out = self.book.open.keys() - {*self.order, *self.swaps.promised}
        # A swap that is late puts everything off.
        may_change = left_out or self.swaps.wait or (self.fault and self.swaps.later)
        if not self._reason and may_change and now - self._solved_at >= _RETRY_PERIOD:
            self._reason = _RETRY

    def _head_home_if_due(self, now: float) -> bool:
        """The reserve cannot wait for a search, nor for the end of a service."""
        if self.aircraft.on_ground(now):
            return False
        kept = self._promises(now).fly(())
        assert kept
        if kept.energy <= usable_energy(self.aircraft, _LAST_MARGIN):
            return False
        if self.aircraft.airspace:
            home = self._stock(now).at_once(self.settings.plan_latency).fly(())
        else:
            home = starts.measured(self.aircraft, now, self.settings.plan_latency).fly({}, ())
        assert home
        self.replan("the vehicle is heading home")
        reason = "heading home while the reserve holds"
        self._dispatch(home, reason, dict.fromkeys(self.book.open, reason), urgent=True)
        return True

    def stops_to_come(self) -> list[Waypoint]:
        if isinstance(self.course, Passage):
            return self.course.stops
        stops = self.current.plan.waypoints if self.current else ()
        return [
            stop for stop in stops if stop.request_id is None or stop.request_id in self.book.open
        ]

    def _stock(
        self, now: float, put_off: Collection[str] = (), land_by: float = math.inf
    ) -> Stocktaking:
        if self.course:
            self.course.update(now)
        aircraft = self.aircraft.landing_by(land_by)
        return Stocktaking(self.book, aircraft, self.course, self.order, now, put_off)

    def _promises(
        self,
        now: float,
        lead: float = 0.0,
        put_off: Collection[str] = (),
        land_by: float = math.inf,
    ) -> Promises | Reroutes:
        urgent, stock = (
            bool(self.current and self.current.urgent),
            self._stock(now, put_off, land_by),
        )
        return stock.promises(lead + self.settings.plan_latency, is_urgent=urgent)

    def next_job(self, now: float) -> Job | None:
        """A search to run, if one is due and none is running."""
        self.advance(now)
        if self._job or not self._reason or self.waiting_for:
            return None
        reason, self._reason, self._solved_at = self._reason, None, now
        if (speed := math.hypot(*self.aircraft.wind)) > self.aircraft.strongest_wind:
            why = f"a wind of {speed:.1f} m/s is too strong to fly against"
            self._fall_back(now, why, keep_order=False)
            return None
        # When input keeps overtaking the search, a quick answer is better than none.
        seconds = max(
            self.settings.time_limit / 4**self._setbacks,
            min(_HURRIED_LIMIT, self.settings.time_limit),
        )
        promises, spares = self._promises(now, self._lead), self.swaps.spares()
        if spares:
            promises.accepted |= spares.accepted & promises.requests.keys()
        self._job = Job(reason, self.settings, promises, seconds, spares)
        return self._job

    def _release(self, job: Job, now: float) -> bool:
        """End a job. False if its result must not be used."""
        self.advance(now)
        if job is not self._job:
            return False
        self._job = None
        if job.overtaken.is_set() or self.waiting_for:
            self._setbacks = min(self._setbacks + 1, 10)
            self.replan(job.reason)
            return False
        return True

    def finish(self, job: Job, found: Found, now: float) -> None:
        """Time the order that was found afresh, from where the vehicle is by now, and send it."""
        if not self._release(job, now):
            return
        self.solve_time, self._lead = found.plan.solve_time, min(now - job.situation.time, 5.0)
        put_off = self.swaps.promised.keys()
        plan, promises = self._choose(found, now)
        if plan is None:  # the vehicle went another way meanwhile
            self._setbacks = min(self._setbacks + 1, 10)
            self.replan(job.reason)
            if self._setbacks >= 3:
                self._fall_back(now, "the searches cannot keep up with the vehicle")
            return
        self._setbacks, self.fault = 0, None
        open_order = tuple(name for name in self.order if name in self.book.open)
        if job.reason == _RETRY and (plan.order, self.swaps.promised.keys()) == (
            open_order,
            put_off,
        ):
            updates.note_later(self.book, self.swaps)
            return
        reasons = job.promises.reasons(found.plan) | promises.given_up
        if self.swaps.gave_up:
            reasons |= dict.fromkeys(put_off, NEVER_CAME)
        reasons |= fenced_off(self.book, self.aircraft)
        self._dispatch(plan, job.reason, reasons, promises.is_urgent)

    def _choose(self, found: Found, now: float) -> tuple[Plan | None, Promises | Reroutes]:
        """The current sortie. The later ones go to the swaps."""
        if self.swaps.promised or found.later:
            promises = self._promises(now)
            if plan := route_to_keep(promises, found, self.swaps.promised):
                self.swaps.keep_only(set(found.put_off))
                return plan, promises
        # A vehicle that is too late for the later sorties still has this one to fly.
        for land_by in dict.fromkeys((found.land_by, math.inf)):
            promises = self._promises(now, put_off=found.put_off, land_by=land_by)
            if plan := choose(promises, found, self.settings):
                self.swaps.take(found.later, found.land_by)
                break
        return plan, promises

    def fail(self, job: Job, why: str, now: float) -> None:
        """The search raised an error or overran. It is tried again later."""
        usable = self._release(job, now)
        job.overtaken.set()
        self.fault = f"the solver failed: {why}"
        if usable:
            self._fall_back(now, self.fault)

    def _fall_back(self, now: float, why: str, *, keep_order: bool = True) -> None:
        promises = self._promises(now)
        self.swaps.keep_only(self.swaps.promised if keep_order else ())
        plan = promises.fly(promises.order if keep_order else ()) or promises.fly(())
        assert plan is not None
        self.fault = why
        action = "keeping the last plan" if plan.order else "going home"
        self._dispatch(
            plan, f"{why}; {action}", dict.fromkeys(self.book.open, why), promises.is_urgent
        )

    def _dispatch(
        self, plan: Plan, reason: str, left_out: dict[str, str], urgent: bool = False
    ) -> None:
        report = self.aircraft.progress
        # A newer plan may overtake an urgent one, so the call stands until the vehicle has left.
        if self.current and self.current.urgent and report and report.phase is Phase.SERVING:
            urgent = True
        self.swaps.keep_only(self.swaps.promised.keys() - set(plan.order))
        self.swaps.begin_or_end_wait(plan.order, self.time)
        updates.note_plan(self.book, plan, left_out, urgent, self.swaps.promised)
        updates.note_later(self.book, self.swaps)
        if len(plan.order) == len(self.book.open):
            status = Status.OPTIMAL if plan.proven else Status.FEASIBLE
        else:
            status = Status.PARTIAL if plan.order else Status.INFEASIBLE
        if self.aircraft.began is None:
            self.aircraft.began = self.time
        self.plan_id, self.order = self.plan_id + 1, plan.order
        plan, altitude = replace(plan, status=status), self.settings.vehicle.altitude
        self.current = Dispatch(
            self.plan_id,
            self.mission_id,
            plan,
            altitude,
            reason,
            urgent,
            over_terrain=bool(self.settings.terrain),
        )
        if plan.is_path or self.aircraft.airspace:
            self.course = Passage(self.aircraft, plan, self.time)
        else:
            before = self.course if isinstance(self.course, Course) else None
            self.course = Course(self.aircraft, plan, self.time, before)
        self._unsent, self._assumed = self.current, monitor.Assumptions.of(self.aircraft)

    def take_dispatch(self) -> Dispatch | None:
        """The newest plan, once."""
        dispatch, self._unsent = self._unsent, None
        return dispatch
