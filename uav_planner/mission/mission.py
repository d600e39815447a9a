"""One mission: takes requests and readings, asks for jobs, and hands out plans.

Its owner calls `tick` often, runs each job that `next_job` gives, passes the result to `finish` or
`fail`, and publishes what `take_dispatch` and `book.outbox` hold.
"""

import copy
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from uav_planner.mission.aircraft.battery_swaps import BatterySwaps
from uav_planner.mission.aircraft.earlier_plans import EarlierPlans
from uav_planner.mission.aircraft.progress import RouteProgress
from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.mission.aircraft.wind_margin import in_doubt
from uav_planner.mission.guard import Guard
from uav_planner.mission.operator import Command, outcome
from uav_planner.mission.replanning import monitor
from uav_planner.mission.replanning.jobs import HomeJob, Job, Proposal
from uav_planner.mission.replanning.scheduler import RETRY, Attempt, Scheduler
from uav_planner.mission.replanning.search import Found
from uav_planner.mission.replanning.snapshot import Snapshot
from uav_planner.mission.requests import updates
from uav_planner.mission.requests.book import Book
from uav_planner.mission.requests.confirmations import Word
from uav_planner.mission.settings import Settings
from uav_planner.mission.structures import Structures
from uav_planner.model import Plan, Request, Status, Waypoint, Zone
from uav_planner.model.flight import REPORTED_SERVICES, Dispatch, Limits, Phase, Progress
from uav_planner.model.plan import service_at
from uav_planner.model.request_status import Reason, State, Submission, Why

_RETRY_PERIOD = 10.0  # s
_CHECK_PERIOD = 0.5  # s
_SHORTFALL_PERIOD = 5.0  # s
_AFTER_A_LANDING = 120.0  # s
_HEADING_HOME = Reason(Why.HEADING_HOME)


def _stops(waypoints: Iterable[Waypoint]) -> list[tuple[str, float, float, float]]:
    services = ((service_at(stop), stop.deadline) for stop in waypoints if stop.request_id)
    return [(service.id, service.x, service.y, deadline) for service, deadline in services]


class Mission:
    def __init__(self, settings: Settings, mission_id: str) -> None:
        self.settings = settings
        self.mission_id = mission_id
        self.book = Book(settings)
        self.aircraft = StateEstimate(settings)
        self.swaps = BatterySwaps(self.book, self.aircraft)
        self.guard = Guard(self.aircraft, self.snapshot)
        self.command: Command | None = None  # the operator's, until `resume`
        self.obeyed = ""  # names the dispatcher's last command
        self.time = 0.0
        self.plan_id = 0
        self.order: tuple[str, ...] = ()  # of those who were promised this sortie
        self.current: Dispatch | None = None
        self.progress: RouteProgress | None = None
        self.outlook = monitor.Outlook()
        self.solve_time = math.nan
        self.fault: str | None = None  # why the last search gave no plan
        self.expects_reports = False
        self.overrides: dict[str, Any] = {}  # the parameters that were set during the mission
        self.unreported: list[str] = []  # lines that may not be in the report file yet
        self.pose_source = "'pose'"  # where one is expected, in words for the operator
        self.held_up: str | None = None  # why its owner allows no plan yet
        self._scheduler = Scheduler(self.aircraft, self.swaps, self.snapshot)
        self._structures = Structures(self.book, self.aircraft.live_airspace)
        self._earlier = EarlierPlans(self.aircraft)
        self._promised: Plan | None = None  # the last that was not the guard's
        self._unsent: Dispatch | None = None
        self._assumed = monitor.Assumptions.of(self.aircraft)
        self._checked_at = -math.inf

    def submit(self, message: Submission, now: float, frame_fault: str | None = None) -> bool:
        """Returns whether that calls for a new plan, as does `move`."""
        self.advance(now)
        began = now if self.aircraft.began is None else self.aircraft.began
        self.book.rounds.ends_at = began + self.settings.return_by
        changed, is_closed = self._structures.submit(message, now, frame_fault)
        if changed:
            self.replan("the requests changed")
        if is_closed:
            self._note_restriction("the requests changed")
        return changed or is_closed

    def take(self, request: Request, now: float) -> bool:
        """As `submit`, from a dispatcher."""
        self.advance(now)
        if not self.book.take(request, now):
            return False
        if self._structures.note_request(request.id):
            self._note_restriction("the requests changed")
        self.replan("the requests changed")
        return True

    @property
    def began(self) -> float | None:
        return self.aircraft.began

    def flight_of(self, _name: str) -> tuple[str, int]:
        return "", max(self.swaps.flights, 1)

    def twin(self) -> "Mission":
        """A copy to try a request on. It has no plan to send, and must be given no readings."""
        twin = Mission(self.settings, self.mission_id)
        twin.book.take_over(self.book)
        vars(twin.aircraft).update(vars(self.aircraft.frozen()))
        airspace = twin.aircraft.live_airspace
        airspace.stamps = dict(airspace.stamps)
        twin._structures = Structures(twin.book, airspace)
        twin.swaps = self.swaps.twin(twin.book, twin.aircraft)
        twin.time, twin.order, twin.command = self.time, self.order, self.command
        twin.progress, twin._promised = copy.copy(self.progress), self._promised
        return twin

    def move(self, request_id: str, x: float, y: float, frame_id: str = "") -> bool:
        changed = self.book.move(request_id, x, y, frame_id, self.time)
        if is_closed := self._structures.note_request(request_id):
            self._note_restriction(f"{request_id!r} moved")
        elif changed:
            self.replan(f"{request_id!r} moved")
        return changed or is_closed

    def hear_abilities(self, kinds: tuple[str, ...]) -> None:
        """The actions that the vehicle has."""
        if self.book.hear_abilities(kinds):
            self.replan("the vehicle lacks an action")

    def configure(self, settings: Settings, *, replan: bool = True) -> None:
        self.settings = self.book.settings = self.aircraft.settings = settings
        if replan:
            self.replan("a setting changed")

    def hear_progress(self, report: Progress, now: float) -> None:
        self.advance(now)
        if not 0.0 < report.time <= now + self.settings.pose_timeout:
            report = replace(report, time=now)
        if updates.is_for_old_place(self.book, report, self.aircraft.pose):
            report = replace(report, request_id=None)
        self.aircraft.hear_progress(report)
        self.expects_reports = True
        progress = self.progress
        if report.mission_id not in ("", self.mission_id):
            return
        self.plan_id = max(self.plan_id, report.plan_id)
        for done in report.finished:
            done = done._replace(time=done.time or report.time)
            if self.book.is_stale(done):
                continue
            is_news = self.book.finish(done)
            if is_news and done.id in self.book.open:
                self.replan(f"the service of {done.id!r} failed")
            elif is_news and done.id not in self.order:
                self.replan(f"{done.id!r} was served under an earlier plan")
            if progress:
                progress.pass_stop(done)
        if report is not self.aircraft.progress:  # a newer one came first
            return
        if progress and not self._scheduler.is_busy and self._has_forgotten(progress, report):
            self.replan("the vehicle no longer knows whom it has served")
        if reason := updates.note_service(self.book, report, self.order):
            self.replan(reason)
        for name in progress.newly_missed(report) if progress else ():
            if updates.note_missed(self.book, name):
                self.replan(f"the service of {name!r} was cut short")

    def hear_result(self, name: str, word: Word, now: float) -> None:
        """The payload's."""
        self.advance(now)
        if not self.settings.confirm_services:
            return
        word = word if 0.0 < word.time <= now else word._replace(time=now)
        if reason := self.book.confirmations.hear(name, word):
            self.replan(reason)

    def _has_forgotten(self, progress: RouteProgress, report: Progress) -> bool:
        """After its restart, a vehicle would fly the plan's served stops again."""
        if len(report.finished) >= REPORTED_SERVICES or report.plan_id != self.plan_id:
            return False
        forgotten = progress.over - {done.id for done in report.finished}
        return not self.book.served.keys().isdisjoint(forgotten)

    def hear_limits(self, limits: Limits) -> None:
        before = self.aircraft.limits
        self.aircraft.hear_limits(limits)
        # What a change takes matters only when the next one is made.
        old, new = (replace(each, change_latency=0, change_delay=0) for each in (before, limits))
        if new != old:
            self._note_restriction("the vehicle's limits changed")

    def hear_zone(self, name: str, zone: Zone | None, stamp: float = 0.0) -> bool:
        """None withdraws it. Returns whether that changed anything. Raises InputError."""
        if changed := self.aircraft.live_airspace.hear(name, zone, stamp):
            self._note_restriction(f"the zone {name!r} was {'announced' if zone else 'withdrawn'}")
        return changed

    def _note_restriction(self, reason: str) -> None:
        self._checked_at = -math.inf
        self.guard.hurry()
        self.replan(reason)

    def confirm_swap(self, now: float) -> str | None:
        """The operator's word that the battery was changed. If that cannot be, returns why."""
        if not self.aircraft.on_ground(now):
            return "the vehicle is not known to be on the ground"
        if why := self.swaps.swap():
            return why
        self.replan(f"battery {self.swaps.fitted} is in")
        return None

    def obey(self, command: Command | None, now: float) -> str:
        """The operator's command, or None to end it. Returns what will happen."""
        self.advance(now)
        if command is None and self.command is None:
            return "the vehicle was neither on hold nor called home, so nothing changes"
        if command is not self.command:
            self.command = command
            self._scheduler.ask_at_once(str(command.reason) if command else "the operator resumed")
        if command:
            updates.note_left_out(self.book, dict.fromkeys(self.book.open, command.reason))
        report = self.aircraft.fresh_progress(now)
        return outcome(
            command,
            is_on_ground=self.aircraft.on_ground(now),
            is_taken_over=report is not None and report.phase is Phase.PAUSED,
            has_turned_home=self.guard.has_turned_home,
            waiting=self.waiting,
        )

    def replan(self, reason: str) -> None:
        self._scheduler.ask(reason)

    @property
    def waiting(self) -> str | None:
        """Why no plan can be made now."""
        if self.held_up:
            return self.held_up
        age = self.aircraft.pose_age(self.time)
        if math.isinf(age):
            return f"waiting for a pose on {self.pose_source}"
        if age > self.settings.pose_timeout:
            return f"waiting for a fresh pose: the last is stale, {age:.0f} s old"
        if self.aircraft.battery.is_unknown and self.aircraft.on_ground(self.time):
            return "waiting for the battery's charge, which is reported as unknown"
        if self.expects_reports and self.aircraft.awaits_report(self.time):
            return "waiting for the vehicle's progress"
        if not self.aircraft.awaits_more_poses(self.time):
            return None
        pose = self.aircraft.pose
        is_borne_out = pose and self.progress and self.progress.expects(pose)
        return None if is_borne_out else "waiting for more poses"

    @property
    def why_homeward(self) -> Reason | None:
        """Why the vehicle takes no more requests, if it does not."""
        if self.command:
            return self.command.reason
        return _HEADING_HOME if self.guard.has_turned_home else None

    def advance(self, now: float) -> None:
        """Take note of the time, and of a jump back."""
        if now < self.time - 0.05:
            for part in (self.book, self.swaps, self.aircraft):
                part.shift(now - self.time)
            self.current = self.progress = self._promised = None
            self._scheduler.forget_times()
            self._note_restriction("the clock jumped back")
        self.time = now

    def tick(self, now: float) -> None:
        self.advance(now)
        if not self.waiting and (reason := self.swaps.watch(self.order, now)):
            self.replan(reason)
        if now - self._checked_at < _CHECK_PERIOD:
            return
        self._checked_at = now
        for name in self.book.settled_movers(now):
            self.replan(f"{name!r} moved")
        landing = self.progress.route.plan.landing if self.progress else 0.0
        flight = updates.Flight(self.aircraft.progress, landing) if self.expects_reports else None
        if reason := updates.expire(self.book, self.order, flight, now):
            self.replan(reason)
        if reason := self.book.confirmations.time_out(now):
            self.replan(reason)
        if reason := updates.renew_rounds(self.book, self.order, now):
            self.replan(reason)
        if why := self.waiting:
            updates.note_waiting(self.book, why)
        else:
            self._watch(now)

    def _watch(self, now: float) -> None:
        progress = self.progress
        scheduler = self._scheduler
        swaps = self.swaps
        if progress:
            progress.update(self.aircraft, now)
            progress.measure_speed(self.aircraft)
            self.outlook = monitor.outlook(self.aircraft, progress, swaps.land_by)
        if reason := self.guard.watch(progress, now):
            self.replan(reason)
        pending = [name for name, e in self.book.open.items() if e.state is State.PENDING]
        if why := self.why_homeward:
            updates.note_left_out(self.book, dict.fromkeys(pending, why))
        elif progress and pending and self.settings.wind_margin and not scheduler.is_busy:
            updates.note_promised(self.book, set(self.order) - in_doubt(progress, self.aircraft))
        idle = now - scheduler.searched_at
        # If a search has just failed to mend a shortfall, a service under way is the cause.
        if scheduler.is_busy or (self.outlook.short_of_energy and idle < _SHORTFALL_PERIOD):
            return
        # A visit that opens long after the landing can wait for that, and changes no route.
        visits = updates.unplanned_visits(self.book)
        flight = None if self.aircraft.on_ground(now) else progress
        until = flight.route.plan.landing + _AFTER_A_LANDING if flight else math.inf
        left_out = self.book.open.keys() - {*self.order, *swaps.promised, *visits}
        # A swap that is late puts everything off.
        may_change = (left_out and not self.command) or swaps.wait or self.fault
        if reason := monitor.reason_to_replan(self.aircraft, self._assumed, self.outlook):
            scheduler.ask(reason, is_news=not self.outlook.off_plan)
        elif min(visits.values(), default=math.inf) < until:
            scheduler.ask("a round's next visit is known")
        elif self.command and progress and progress.order and self.aircraft.on_ground(now):
            scheduler.ask("the vehicle has landed")
        elif progress and self._earlier.outlast_the_battery(progress):
            scheduler.ask("the battery no longer covers the earlier plans", is_news=False)
        elif may_change and idle >= _RETRY_PERIOD:
            scheduler.ask(RETRY, is_news=False)

    def stops_to_come(self) -> list[Waypoint]:
        return self.progress.stops if self.progress else []

    def snapshot(self, lead: float) -> Snapshot:
        if self.progress:
            self.progress.update(self.aircraft, self.time)
        entries = self.book.open
        order = tuple(name for name in self.order if name in entries)
        return Snapshot(
            time=self.time,
            lead=lead + self.settings.plan_latency,
            aircraft=self.aircraft.frozen(),
            progress=copy.copy(self.progress),
            requests=self.book.requests(),
            misses={name: entry.misses for name, entry in entries.items() if entry.misses},
            tries={name: entry.tries for name, entry in entries.items() if entry.tries},
            order=order,
            promises={
                name: entry.status.expected_finish
                for name, entry in entries.items()
                if entry.state is State.ACCEPTED
            },
            accepted=frozenset(name for name in order if entries[name].state is not State.PENDING),
            promised=self._promised,
            command=self.command,
        )

    def next_job(self, now: float, *, may_search: bool = True) -> Job | None:
        """Call until there is none. The guard's job may run beside one of the planning."""
        self.advance(now)
        if self.waiting:
            return None
        job = None
        progress = self.progress
        if self.command and not self.guard.has_turned_home:
            job = self._scheduler.next_job(now, is_commanded=True)
        elif may_search and not self.guard.has_turned_home:
            if progress:
                plan = progress.route.plan
                is_set_aside = self.order and self._promised and self._promised is not plan
                is_unsent = progress.route.is_restored and progress.is_awaited
                job = self._scheduler.mending_job(progress, is_due=bool(is_set_aside or is_unsent))
            job = job or self._scheduler.next_job(now, is_commanded=False)
            if not job and progress and self._may_improve(progress):
                job = self._scheduler.idle_job(now, len(progress.order))
        return job or self.guard.next_job(now)

    def _may_improve(self, progress: RouteProgress) -> bool:
        """Only a sound plan that has reached the vehicle. A landing is not broken off for it."""
        report = self.aircraft.fresh_progress(self.time)
        if progress.is_joining or progress.route.plan is not self._promised:
            return False
        if self.fault or self.outlook.short_of_energy or (report and report.phase is Phase.LANDING):
            return False
        return bool(progress.order or self.swaps.promised)

    def finish(self, job: Job, result: Found | Proposal | None, now: float) -> None:
        self.advance(now)
        if job.is_idle and job.overtaken.is_set():
            return
        if self.waiting or self.guard.has_turned_home:
            self._scheduler.call_off()
        if self.progress and not self.waiting:
            self.progress.update(self.aircraft, now)
        before = job.snapshot.progress
        is_current = (before and before.route) is (self.progress and self.progress.route)
        is_current &= not self.waiting
        if isinstance(job, HomeJob):
            self._obey_guard(job, result if is_current and isinstance(result, Proposal) else None)
            return
        is_current &= not self.guard.has_turned_home and job.snapshot.command is self.command
        proposal = self._scheduler.finish(job, result, now, is_current=is_current)
        if proposal and before and proposal.route is before.route:  # only later sorties change
            found = self._scheduler.succeed(job).found
            assert found
            self.swaps.take(found.later, found.land_by, self.order)
            self.swaps.announce()
        elif proposal:
            progress = self._progress_on(proposal, job)
            if objection := self.guard.objection(progress, self.progress):
                self._scheduler.turn_down(job, f"the guard refused the plan, since {objection}")
            else:
                self._adopt(proposal, progress, self._scheduler.succeed(job))

    def fail(self, job: Job, why: str, now: float) -> None:
        """The job raised an error or overran. It is tried again later."""
        self.advance(now)
        why = f"the solver failed: {why}"
        self.fault = self.fault if job.is_idle else why  # the plan is as good as it was
        if isinstance(job, HomeJob):
            self._obey_guard(job, None)
        else:
            self._scheduler.fail(job, why)

    def _progress_on(self, proposal: Proposal, job: Job) -> RouteProgress:
        progress = RouteProgress(proposal.route, self.plan_id + 1, proposal.route.plan.start_time)
        if before := job.snapshot.progress:
            progress.branches = {n: time + before.lag for n, time in before.branches.items()}
        progress.branches[progress.plan_id] = proposal.branches_at
        progress.update(self.aircraft, self.time)
        return progress

    def _obey_guard(self, job: HomeJob, home: Proposal | None) -> None:
        order = self.guard.finish(job, home, self.progress, self.time)
        if order is None:
            return
        if self.guard.has_turned_home and (why := self.why_homeward):
            self._scheduler.call_off()
            unserved = sorted(self.book.open.keys() - self.swaps.promised.keys())
            updates.note_left_out(self.book, dict.fromkeys(unserved, why), urgent=True)
            self.order = ()
        if order.way_home:
            progress = self._progress_on(order.way_home, job)
            objection = self.guard.objection(progress, self.progress)
            self._dispatch(progress, order.reason, urgent=True)
            self.guard.alarm = objection and f"there is no better way home, though {objection}"
            self.replan(order.reason)

    def _adopt(self, proposal: Proposal, progress: RouteProgress, attempt: Attempt) -> None:
        """Take the promises of a new plan on, and send it unless it changes nothing."""
        plan = proposal.route.plan
        found = attempt.found
        swaps = self.swaps
        put_off = swaps.promised.keys()
        if found and proposal.is_as_found:
            swaps.take(found.later, found.land_by, plan.order)
        elif found or not attempt.keeps_order:
            swaps.keep_only(set(found.put_off if found else ()))
        swaps.keep_only(swaps.promised.keys() - set(plan.order))
        self.fault = attempt.fault
        self.solve_time = found.plan.solve_time if found else self.solve_time
        is_same = self.progress and _stops(plan.waypoints) == _stops(self.progress.stops)
        if not (attempt.reason == RETRY and is_same and swaps.promised.keys() == put_off):
            action = "keeping the last plan" if plan.order else "going home"
            reason = f"{attempt.fault}; {action}" if attempt.fault else attempt.reason
            self._dispatch(progress, reason, urgent=proposal.breaks_off)
            self._promised = plan
            swaps.begin_or_end_wait(plan.order, self.time)
        self.order = () if self.command else plan.order
        doubtful = in_doubt(progress, self.aircraft)
        updates.note_planned(self.book, plan, Reason(Why.PLANNED), set(self.order), doubtful)
        reasons = attempt.reasons(self.book.requests()) | dict(proposal.given_up)
        if swaps.gave_up and not self.command:
            waited = (n for n, e in self.book.open.items() if e.status.reason.why is Why.NO_BATTERY)
            reasons |= dict.fromkeys((*put_off, *waited), Reason(Why.NO_BATTERY))
        planned = {*plan.order, *swaps.promised}
        left_out = {name: reason for name, reason in reasons.items() if name not in planned}
        updates.note_left_out(self.book, left_out, urgent=proposal.breaks_off)
        swaps.announce()

    def _dispatch(self, progress: RouteProgress, reason: str, *, urgent: bool) -> None:
        plan = progress.route.plan
        report = self.aircraft.progress
        # A newer plan may overtake an urgent one, so the call stands until the vehicle has it.
        if self.current and self.current.urgent and report and report.phase is Phase.SERVING:
            urgent |= report.plan_id < self.current.id
        for entry in filter(None, map(self.book.open.get, plan.order)):
            entry.dispatched = True
        served = () if self.command else plan.order
        if len(served) == len(self.book.open):
            status = Status.OPTIMAL if plan.proven else Status.FEASIBLE
        else:
            status = Status.PARTIAL if served else Status.INFEASIBLE
        if self.command and plan.order:  # a vehicle that has just landed must not go up to wait
            plan = replace(plan, takeoff=plan.landing)
        self._earlier.replace(self.progress, progress, withdraws=urgent)
        self.aircraft.note_plan(progress.plan_id, self.time)
        self.plan_id = progress.plan_id
        self.progress = progress
        self.guard.alarm = None
        self.current = self._unsent = Dispatch(
            self.plan_id,
            self.mission_id,
            replace(plan, status=status),
            self.settings.vehicle.altitude,
            reason,
            urgent,
            over_terrain=bool(self.settings.terrain) or any(w.in_approach for w in plan.waypoints),
            oldest_safe=self._earlier.oldest_safe,
            is_commanded=self.command is not None,
        )
        self._assumed = monitor.Assumptions.of(self.aircraft)

    def take_dispatch(self) -> Dispatch | None:
        """The newest plan, once."""
        dispatch = self._unsent
        self._unsent = None
        return dispatch
