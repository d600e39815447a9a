"""One mission: takes requests and readings, asks for searches, and hands out plans.

Its owner calls `tick` often, runs any job that `next_job` gives, passes the result to `finish` or
`fail`, and publishes what `take_dispatch` and `book.outbox` hold.
"""

import math
from dataclasses import replace

from uav_planner.mission import monitor, statuses
from uav_planner.mission.book import Book, State, Submission
from uav_planner.mission.policy import Job, least_changed
from uav_planner.mission.settings import Settings
from uav_planner.mission.situation import Situation, assess, usable_energy
from uav_planner.mission.tracker import Tracker
from uav_planner.model import Plan, Request, Status, Waypoint
from uav_planner.model.flight import SERVICE_RADIUS, Dispatch, Phase, Progress
from uav_planner.solve.optimal import GAP

_RETRY = "another try for the requests that did not fit"
_RETRY_PERIOD = 10.0  # s
_CHECK_PERIOD = 1.0  # s
_SHORTFALL_PERIOD = 5.0  # s
_HURRIED_LIMIT = 0.01  # s
_SETTLED_AFTER = 5.0  # s with no move


def _covers(stop: Waypoint, user: Request | None) -> bool:
    return user is not None and math.dist((stop.x, stop.y), (user.x, user.y)) <= SERVICE_RADIUS / 2


class Mission:
    def __init__(self, settings: Settings, mission_id: str) -> None:
        self.settings, self.mission_id = settings, mission_id
        self.book, self.tracker = Book(settings), Tracker(settings)
        self.time = 0.0
        self.plan_id = 0
        self.order: tuple[str, ...] = ()
        self.current: Dispatch | None = None
        self.outlook = monitor.Outlook()
        self.solve_time = math.nan
        self.fault: str | None = None  # why the last search gave no plan
        self.expects_reports = False
        self._reason: str | None = "the first plan"
        self._job: Job | None = None
        self._unsent: Dispatch | None = None
        self._assumed = monitor.Assumptions.of(self.tracker)
        self._checked_at = self._solved_at = -math.inf
        self._lead = 0.0  # how far the clock ran during the last search
        self._movers: dict[str, float] = {}  # when each last moved
        self._setbacks = 0  # searches in a row that came to nothing

    def submit(self, message: Submission, now: float) -> bool:
        """Returns whether the open requests changed, as does `move`."""
        self.advance(now)
        if changed := self.book.submit(message, now):
            self.replan("the requests changed")
        return changed

    def move(self, request_id: str, x: float, y: float, frame_id: str = "") -> bool:
        """A user who keeps moving is followed in steps, or the vehicle would never arrive."""
        if not self.book.move(request_id, x, y, frame_id):
            return False
        user, on_the_move = self.book.open[request_id].request, request_id in self._movers
        self._movers[request_id] = self.time
        planned = [stop for stop in self.stops_to_come() if stop.request_id == request_id]
        if on_the_move and (not planned or _covers(planned[0], user)):
            return False
        self.replan(f"{request_id!r} moved")
        return True

    def configure(self, settings: Settings, *, replan: bool = True) -> None:
        self.settings = self.book.settings = self.tracker.settings = settings
        if replan:
            self.replan("a setting changed")

    def hear_progress(self, report: Progress, now: float) -> None:
        self.advance(now)
        if not 0.0 < report.time <= now + self.settings.pose_timeout:
            report = replace(report, time=now)
        self.tracker.hear_progress(report)
        self.expects_reports = True
        if report.mission_id not in ("", self.mission_id):
            return
        self.plan_id = max(self.plan_id, report.plan_id)
        for done in report.finished:
            if (
                self.book.finish(done._replace(time=done.time or report.time))
                and done.id not in self.order
            ):
                self.replan(f"{done.id!r} was served under an earlier plan")
        is_newest = report is self.tracker.progress
        if is_newest and (reason := statuses.note_service(self.book, report, self.order)):
            self.replan(reason)

    def replan(self, reason: str) -> None:
        """Ask for a new plan. A search that is under way no longer counts."""
        if self._reason in (None, _RETRY):
            self._reason = reason
        if self._job:
            self._job.overtaken.set()

    @property
    def waiting_for(self) -> str | None:
        """Why no plan can be made now."""
        age = self.tracker.pose_age(self.time)
        if math.isinf(age):
            return "waiting for a pose on 'pose'"
        if age > self.settings.pose_timeout:
            return f"waiting for a fresh pose: the last is stale, {age:.0f} s old"
        return None

    def advance(self, now: float) -> None:
        """Take note of the time, and of a jump back."""
        if now < self.time - 0.05:
            self.book.shift(now - self.time)
            self.tracker.forget_times()
            self.current, self._checked_at, self._solved_at = None, -math.inf, -math.inf
            self.replan("the clock jumped back")
        self.time = now

    def tick(self, now: float) -> None:
        self.advance(now)
        if now - self._checked_at < _CHECK_PERIOD:
            return
        self._checked_at = now
        self._settle_movers(now)
        report = self.tracker.progress
        if reason := statuses.expire(self.book, self.order, report, self.expects_reports, now):
            self.replan(reason)
        if waiting := self.waiting_for:
            statuses.note_waiting(self.book, waiting)
        elif self.current:
            self._watch(self.current.plan, now)

    def _settle_movers(self, now: float) -> None:
        settled = {name for name, time in self._movers.items() if abs(now - time) > _SETTLED_AFTER}
        for stop in self.stops_to_come() if settled else ():
            user = self.book.open[stop.request_id].request if stop.request_id in settled else None
            if user and (user.x, user.y) != (stop.x, stop.y):
                self.replan(f"{user.id!r} moved")
        for name in settled:
            del self._movers[name]

    def _watch(self, plan: Plan, now: float) -> None:
        self.outlook = monitor.outlook(self.tracker, plan, self.stops_to_come(), now)
        if self.outlook.short_of_energy and self._head_home_if_due(now):
            return
        # If a search has just failed to mend a shortfall, a service under way is the cause.
        just_tried = self.outlook.short_of_energy and now - self._solved_at < _SHORTFALL_PERIOD
        if self._reason or self._job or just_tried:
            return
        self._reason = monitor.reason_to_replan(self.tracker, self._assumed, self.outlook, now)
        left_out = self.book.open.keys() - set(self.order)
        if not self._reason and left_out and now - self._solved_at >= _RETRY_PERIOD:
            self._reason = _RETRY

    def _head_home_if_due(self, now: float) -> bool:
        """The reserve cannot wait for a search, nor for the end of a service."""
        if self.tracker.on_ground(now):
            return False
        kept = self._situation(now).fly(self.book.requests(), ())
        home = assess(self.tracker, now, 0.0, None).fly({}, ())
        assert kept and home
        if kept.energy <= usable_energy(self.tracker, 0.2):
            return False
        self.replan("the vehicle is heading home")
        reason = "heading home while the reserve holds"
        self._dispatch(home, reason, dict.fromkeys(self.book.open, reason), urgent=True)
        return True

    def stops_to_come(self) -> list[Waypoint]:
        stops = self.current.plan.waypoints if self.current else ()
        return [
            stop for stop in stops if stop.request_id is None or stop.request_id in self.book.open
        ]

    def _situation(self, now: float, lead: float = 0.0) -> Situation:
        return assess(self.tracker, now, lead, self._next_stop(now))

    def _next_stop(self, now: float) -> Waypoint | None:
        """The stop being served, under whatever plan; else the one ahead, if it is still right."""
        report, pose = self.tracker.fresh_progress(now), self.tracker.pose
        vehicle = self.settings.vehicle
        if pose and report and report.phase is Phase.SERVING and report.request_id:
            if self.current and self.current.urgent:
                return None
            stop = Waypoint(report.request_id, pose.x, pose.y, vehicle.max_speed, now, now)
            entry = self.book.find(report.request_id)
            if entry and (user := entry.request):
                stop = replace(stop, x=user.x, y=user.y, deadline=user.deadline)
                stop = replace(stop, service_time=user.duration(vehicle))
            return stop
        for stop in self.stops_to_come()[:1]:
            entry = self.book.open.get(stop.request_id or "")
            if entry and entry.request and entry.notice.state is not State.PENDING:
                return stop if _covers(stop, entry.request) else None
        return None

    def next_job(self, now: float) -> Job | None:
        """A search to run, if one is due and none is running."""
        self.advance(now)
        if self._job or not self._reason or self.waiting_for:
            return None
        reason, self._reason, self._solved_at = self._reason, None, now
        situation = self._situation(now, self._lead)
        if situation.too_windy:
            speed = math.hypot(*self.tracker.wind)
            self._fall_back(now, f"a wind of {speed:.1f} m/s is too strong to fly against", ())
            return None
        accepted = frozenset(
            name
            for name in self.order
            if name in self.book.open and self.book.open[name].notice.state is not State.PENDING
        )
        # When input keeps overtaking the search, a quick answer is better than none.
        seconds = max(
            self.settings.time_limit / 4**self._setbacks,
            min(_HURRIED_LIMIT, self.settings.time_limit),
        )
        self._job = Job(
            reason, self.settings, situation, self.book.requests(), self.order, accepted, seconds
        )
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

    def finish(self, job: Job, found: Plan, now: float) -> None:
        """Time the order that was found afresh, from where the vehicle is by now, and send it."""
        if not self._release(job, now):
            return
        self.solve_time, self._lead = found.solve_time, min(now - job.situation.time, 5.0)
        situation, requests = self._situation(now), self.book.requests()
        first = [job.situation.kept.request_id or ""] if job.situation.kept else []
        best = situation.fly(requests, [*first, *found.order])
        if best is None:  # the vehicle went another way meanwhile
            self._setbacks = min(self._setbacks + 1, 10)
            self.replan(job.reason)
            if self._setbacks >= 3:
                self._fall_back(now, "the searches cannot keep up with the vehicle", self.order)
            return
        self._setbacks, self.fault = 0, None
        plan = self._steadiest(situation, best, job)
        if found.lower_bound is not None and set(plan.order) == set(best.order):
            bound = best.energy * found.lower_bound / found.energy if found.energy else best.energy
            proven = found.proven and bound >= plan.energy * (1.0 - GAP)
            plan = replace(plan, lower_bound=min(bound, plan.energy), proven=proven)
        if job.reason != _RETRY or plan.order != tuple(n for n in self.order if n in requests):
            self._dispatch(plan, job.reason, {entry.id: entry.reason for entry in found.unserved})

    def _steadiest(self, situation: Situation, best: Plan, job: Job) -> Plan:
        """Keep to the old order unless the new one is worth the time that a change costs."""
        order = least_changed(self.order, best.order)
        # The paper's methods answer "outage" to one request too many. Promises stand all the same.
        outage = self.settings.algorithm != "optimal" and not job.accepted <= set(best.order)
        if outage:
            return situation.fly(self.book.requests(), self.order) or best
        if tuple(order) == best.order or situation.base.initial_state.on_ground:
            return best
        steady = situation.fly(self.book.requests(), order)
        cost = self.settings.reorder_cost * self.settings.vehicle.holding_power()
        return steady if steady and steady.energy <= best.energy + cost else best

    def fail(self, job: Job, why: str, now: float) -> None:
        """The search raised an error or overran. It is tried again later."""
        usable = self._release(job, now)
        job.overtaken.set()
        self.fault = f"the solver failed: {why}"
        if usable:
            self._fall_back(now, self.fault, self.order)

    def _fall_back(self, now: float, why: str, order: tuple[str, ...]) -> None:
        situation, requests = self._situation(now), self.book.requests()
        plan = situation.fly(requests, order) or situation.fly(requests, ())
        assert plan is not None
        self.fault = why
        action = "keeping the last plan" if plan.order else "going home"
        self._dispatch(plan, f"{why}; {action}", dict.fromkeys(requests, why))

    def _dispatch(
        self, plan: Plan, reason: str, left_out: dict[str, str], urgent: bool = False
    ) -> None:
        report = self.tracker.progress
        # A newer plan may overtake an urgent one, so the call stands until the vehicle has left.
        if self.current and self.current.urgent and report and report.phase is Phase.SERVING:
            urgent = True
        statuses.note_plan(self.book, plan, left_out, urgent)
        if len(plan.order) == len(self.book.open):
            status = Status.OPTIMAL if plan.proven else Status.FEASIBLE
        else:
            status = Status.PARTIAL if plan.order else Status.INFEASIBLE
        self.plan_id, self.order = self.plan_id + 1, plan.order
        plan, altitude = replace(plan, status=status), self.settings.vehicle.altitude
        self.current = Dispatch(self.plan_id, self.mission_id, plan, altitude, reason, urgent)
        self._unsent, self._assumed = self.current, monitor.Assumptions.of(self.tracker)

    def take_dispatch(self) -> Dispatch | None:
        """The newest plan, once."""
        dispatch, self._unsent = self._unsent, None
        return dispatch
