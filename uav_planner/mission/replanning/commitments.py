"""Which promises still stand at one moment, and the plans that may be flown beside them.

A margin is there to be used, and a prediction may be wrong. So an accepted request keeps its place
until it is late by more than the uncertainty, and is due when the route under way would serve it.
"""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from uav_planner.mission.aircraft.wind_margin import wind_delays
from uav_planner.mission.replanning.branch_points import BranchPoints
from uav_planner.mission.replanning.monitor import uncertainty_after
from uav_planner.mission.replanning.snapshot import Snapshot
from uav_planner.mission.replanning.splice import Splice
from uav_planner.model import Cause, Plan, Problem, Request, Service, Unserved
from uav_planner.model.actions import actions_from
from uav_planner.model.airspace import Airspace
from uav_planner.model.flight import Phase
from uav_planner.model.plan import is_relied_on, points_of
from uav_planner.model.request_status import Reason, Why, left_out
from uav_planner.model.sorties import without_flight_time
from uav_planner.model.stairs import with_stairs
from uav_planner.solve import (
    ROUNDING,
    PlanError,
    out_of_reach,
    path_for,
    quickest_finishes,
    with_slack_kept,
)

_AFTER_A_MISS = 0.6  # of the range, with which a service that was cut short is planned again
_LEAST_LEAD = 0.4  # the share of the margin by which a pass must still come after its window opens
_ENERGY_ROUNDING, _PATH_ROUNDING = 1.0001, 1.01  # a path is only ever found again nearly


def _is_closed(airspace: Airspace, user: Request) -> bool:
    return bool(airspace.room(np.array([complex(user.x, user.y)]))[0] < 0.0)


class Commitments:
    def __init__(
        self, snapshot: Snapshot, fit_seconds: float, put_off: Collection[str] = ()
    ) -> None:
        """`put_off` are those that a later sortie will serve. `fit_seconds` limits each `fly`."""
        aircraft = snapshot.aircraft
        here = aircraft.present(snapshot.time)
        known = snapshot.progress and snapshot.progress.route.restrictions
        # What has just covered the depot may cover the vehicle too.
        if aircraft.restrictions.grounding and known is not aircraft.restrictions:
            snapshot = replace(snapshot, must_leave=True)
        self.snapshot, self._fit_seconds = snapshot, fit_seconds
        self.given_up: dict[str, Reason] = {}
        for name, user in snapshot.requests.items():  # a search knows of neither of these
            beyond = None if here.airspace else aircraft.limits.fence_fault(user.x, user.y)
            if why := aircraft.restrictions.grounding or beyond:
                self._give_up(name, Cause.AIRSPACE, why)
        outside = {*self.given_up, *put_off}
        self.requests = {k: user for k, user in snapshot.requests.items() if k not in outside}
        self._here = replace(here, requests=[*self.requests.values()])
        self.guide = self._rest_of_route()
        services = self.guide.services if self.guide else ()
        self.like = self.guide if services else snapshot.promised  # what a new path starts from
        self._wanted = {each.id: each for each in services if self._is_wanted(each)}
        self._changed = {each.id for each in services} - self._wanted.keys()
        progress = snapshot.progress
        self._closes_at = progress.closes_at(aircraft) if progress else math.inf
        self.is_ruled_out = progress and (
            math.isfinite(self._closes_at) or progress.is_too_fast(aircraft)
        )
        self.turning, self.straight_on = self._splices()
        self._eased = self._narrowed()  # the requests as a search is given them
        self.order = self._still_promised()
        self.accepted = snapshot.accepted.intersection(self.order)

    def _give_up(self, name: str, cause: Cause, words: str) -> None:
        self.given_up[name] = left_out(Unserved(name, cause, words), self.snapshot.requests[name])

    def _rest_of_route(self) -> Plan | None:
        """At the times now expected, if the vehicle can go on with it."""
        progress, aircraft = self.snapshot.progress, self.snapshot.aircraft
        report = aircraft.fresh_progress(self.snapshot.time)
        phase = report and report.phase
        if progress is None or progress.is_abandoned or phase is Phase.PAUSED:
            return None
        comes_back = progress.is_joining and is_relied_on(progress.stops[0])
        if progress.is_lost and not comes_back:
            return None
        rest = progress.rest(aircraft)
        is_outside = not self._here.airspace and any(
            aircraft.limits.fence_fault(stop.x, stop.y)
            for stop in filter(is_relied_on, rest.waypoints)
        )
        return None if is_outside or (phase is Phase.LANDING and rest.order) else rest

    def _is_wanted(self, service: Service) -> bool:
        """Whether it still serves its request as that now stands."""
        user, vehicle = self.requests.get(service.id), self._here.vehicle
        if user is None or user.reach(vehicle) < service.range:
            return False
        if (user.x, user.y, user.earliest) != (service.x, service.y, service.earliest):
            return False
        if (user.hover_height, actions_from(user.actions)) != (
            service.hover_height,
            service.actions,
        ):
            return False
        needs = (user.service_time, user.data_bits), (user.duration(vehicle), 0.0)
        return (service.service_time, service.data_bits) in needs

    @property
    def unchanged_services(self) -> list[Service]:
        """Those of the route under way, up to the first whose request has changed or gone."""
        services = self.guide.services if self.guide else ()
        return list(itertools.takewhile(lambda each: each.id in self._wanted, services))

    def _splices(self) -> tuple[Splice, Splice]:
        """For any new route, and for one that keeps the next stop."""
        snapshot, here = self.snapshot, self._here
        report = snapshot.aircraft.fresh_progress(snapshot.time)
        serving = report.request_id if report and report.phase is Phase.SERVING else None
        wanted = self._wanted.keys() | (self.requests.keys() & {serving})
        points = BranchPoints(snapshot, here, self.guide, wanted)
        turning = Splice(snapshot, here, points.turning(self._closes_at), wanted)
        straight_on = points.straight_on()
        return turning, Splice(snapshot, here, straight_on, wanted) if straight_on else turning

    def splice_for(self, order: Sequence[str]) -> Splice:
        under_way = list(self.guide.order if self.guide else self.snapshot.order)
        if not order or order[0] in self._changed or under_way[:1] != [order[0]]:
            return self.turning
        # What follows the next stop must reach the vehicle before it leaves there.
        is_same = list(order) == under_way and not self._changed
        is_at_stop = self.straight_on.served and self.turning.served
        return self.turning if is_at_stop and not is_same else self.straight_on

    def _narrowed(self) -> dict[str, Request]:
        """With less range after a miss or a failure, and none beyond a fence that is a circle."""
        limits, airspace, requests = self.snapshot.aircraft.limits, self._here.airspace, {}
        for name, user in self.requests.items():
            reach = user.reach(self._here.vehicle)
            tries = self.snapshot.tries.get(name, 0)
            less = reach * _AFTER_A_MISS ** (self.snapshot.misses.get(name, 0) + tries)
            if tries and tries >= self.snapshot.aircraft.settings.service_retries:
                less = 0.0  # the last try is from straight above
            if airspace is None:
                from_centre = math.dist((user.x, user.y), limits.fence_centre)
                less = min(less, limits.fence_radius - from_centre)
            elif less < reach and not user.site_height and _is_closed(airspace, user):
                less = reach  # one who is inside a zone may need all of its range
            requests[name] = replace(user, range=less) if less < reach else user
        return requests

    def _still_promised(self) -> list[str]:
        """The last plan's order, less any that are given up."""
        promised = self.requests.keys() & {*self.snapshot.accepted, *self._wanted}
        order = [name for name in self.snapshot.order if name in promised]
        for entry in out_of_reach(self._here, [self._eased[name] for name in order]):
            self._give_up(entry.id, entry.cause, entry.reason)
        order = [name for name in order if name not in self.given_up]
        finishes, late = self._timed(order)
        # A request that has changed must not push one that has not out of time.
        changed = self._changed.intersection(order)
        is_untimed = changed - finishes.keys() - late.keys()
        if is_untimed or (changed and late.keys() - changed):
            order = [name for name in order if name not in self._changed]
            finishes, late = self._timed(order)
        for name, seconds in late.items():
            words = f"it would finish {seconds:.1f} s after its deadline"
            self._give_up(name, Cause.DEADLINE, words)
        self._eased = self._due_by(finishes, self._eased)
        return [name for name in order if name not in late]

    def _timed(self, order: list[str]) -> tuple[dict[str, float], dict[str, float]]:
        """When each would finish, at top speed if that is known, and how late the others are."""
        late: dict[str, float] = {}

        def is_worth_it(user: Request, finish: float) -> bool:
            doubt = uncertainty_after(finish - self.snapshot.time)
            if finish > user.deadline + (doubt if user.id in self.snapshot.accepted else 0.0):
                late[user.id] = finish - user.deadline
            return user.id not in late

        splice = self.splice_for(order)
        users = [self.requests[name] for name in order if name not in splice.served]
        planned = {name: service.finish for name, service in self._wanted.items()}
        finishes = quickest_finishes(splice.base, users, is_worth_it, planned=planned)
        left = [name for name in order if name not in late]
        if self.splice_for(left) is not splice:  # changing the route takes time too
            finishes, also_late = self._timed(left)
            late |= also_late
        return finishes, late

    def _due_by(
        self, finishes: Mapping[str, float], requests: Mapping[str, Request]
    ) -> dict[str, Request]:
        """With deadlines that those finishes meet."""
        margin, eased = self.turning.base.vehicle.deadline_margin, dict(requests)
        for name, finish in finishes.items():
            if (due := finish + margin + ROUNDING) > requests[name].deadline:
                eased[name] = replace(requests[name], deadline=due)
        return eased

    def rank(self, order: Collection[str]) -> tuple[bool, float]:
        """Higher is better. An accepted request may give way only to a higher priority."""
        priorities = {name: self.requests[name].priority for name in order if name in self.requests}
        lost = (self.requests[name].priority for name in self.accepted - priorities.keys())
        gained = (priority for name, priority in priorities.items() if name not in self.accepted)
        highest_lost = max(lost, default=0.0)
        fair = not highest_lost or max(gained, default=0.0) > highest_lost
        return fair, round(sum(priorities.values()), 6)

    def reasons(self, found: Plan) -> dict[str, Reason]:
        """Why each request is left out. The solver's own words might quote an eased deadline."""
        reasons = {}
        for entry in found.unserved:
            user, words = self.requests[entry.id], entry.reason
            if entry.cause is not Cause.AIRSPACE and self._eased[entry.id].deadline > user.deadline:
                words = "it gave way to the battery's reserve or a higher priority"
            reasons[entry.id] = left_out(replace(entry, reason=words), user)
        return reasons | self.given_up

    def problem(self, splice: Splice) -> Problem:
        """What a search is given, with as much of the spare energy as the promised need."""
        needed = 0.0
        if self.accepted and splice.spare_energy:
            standing = self.standing()
            kept = standing or self.fly(self.order)
            rounding = _PATH_ROUNDING if standing else _ENERGY_ROUNDING
            needed = rounding * kept.energy if kept else math.inf
        short = needed - splice.branch.spent - splice.base.energy_budget
        problem = splice.with_extra(min(max(short, 0.0), splice.spare_energy))
        users = [user for name, user in self._eased.items() if name not in splice.served]
        return replace(problem, requests=users)

    def ahead_of_the_wind(self, problem: Problem) -> Problem:
        """With the time kept free that each promise needs for `wind_margin`. It may not hold."""
        snapshot, margin = self.snapshot, problem.vehicle.deadline_margin
        if not (snapshot.progress and snapshot.aircraft.settings.wind_margin):
            return problem
        delays = wind_delays(snapshot.progress, snapshot.aircraft)
        users = {user.id: user for user in problem.requests}
        for name in self.accepted & self._wanted.keys() & users.keys():
            user, finish = users[name], self._wanted[name].finish
            to_go = max(finish - snapshot.time, 1.0)
            due = snapshot.time + (user.deadline - snapshot.time) * to_go / (to_go + delays[name])
            due = min(max(due, finish + margin + ROUNDING), user.deadline)
            users[name] = replace(user, deadline=due)
        return replace(problem, requests=[*users.values()])

    def standing(self) -> Plan | None:
        """The path under way, which costs no change, if the battery and the clock allow it."""
        rest, base = self.guide, self.turning.base
        can_be_timed_afresh = self.straight_on is not self.turning  # at no cost either
        if rest is None or can_be_timed_afresh or self.snapshot.must_leave:
            return None
        is_late = rest.landing > base.land_by(rest.takeoff) + base.vehicle.deadline_margin
        if is_late or self.is_ruled_out or rest.energy > self.turning.most_energy:
            return None
        plan = replace(rest, waypoints=tuple(self.turning.kept(rest.waypoints)))
        is_idle = not self.order and base.initial_state.on_ground
        return None if is_idle or list(plan.order) != self.order else self._true(plan)

    @property
    def is_outdated(self) -> bool:
        """Whether the path under way was made for other conditions, or other requests."""
        aircraft, progress = self.snapshot.aircraft, self.snapshot.progress
        if not (progress and self.guide):
            return True
        margin = self._here.vehicle.deadline_margin
        for stop in self.guide.waypoints:
            service = stop.service if stop.passes else None
            is_early = service and service.start < service.earliest + _LEAST_LEAD * margin
            is_tight = progress.lag > 0.0 and stop.deadline - stop.departure < margin / 2.0
            if is_early or is_tight:
                return True
        return bool(self._changed) or progress.wind_has_changed(aircraft)

    def fly(
        self, order: Sequence[str], like: Plan | None = None, *, spend_margins: bool = False
    ) -> Plan | None:
        """This order, near the path of `like`; None if it does not hold. The empty one does."""
        order, like = [name for name in order if name in self.requests], like or self.like
        splice = self.splice_for(order)
        order = [name for name in order if name not in splice.served]
        for problem in self._attempts(splice, order, spend_margins):
            if plan := self._path(problem, order, like):
                if (patient := with_slack_kept(problem, plan)) is not problem:
                    plan = self._path(patient, order, plan) or plan
                return self._joined(splice, problem, plan)
        return None

    def fly_by(self, stop: Request) -> Plan | None:
        """Home by way of one stop that is no request of the mission's, whatever that takes."""
        base = self.turning.base
        start = replace(base.initial_state, energy=math.inf)
        problem = replace(
            without_flight_time(base), requests=[stop], start=start, return_by=math.inf
        )
        plan = self._path(problem, [stop.id], None)
        return plan and self._joined(self.turning, problem, plan)

    def _joined(self, splice: Splice, problem: Problem, plan: Plan) -> Plan:
        if self.snapshot.aircraft.limits.leaves_slopes:
            plan = with_stairs(problem, plan)
        return self._true(splice.joined(plan))

    def _attempts(self, splice: Splice, order: list[str], spend_margins: bool) -> Iterator[Problem]:
        """From the most careful to the least."""
        problem = replace(splice.with_extra(splice.spare_energy), requests=[*self._eased.values()])
        start, margin = problem.initial_state, problem.vehicle.deadline_margin
        if not order:
            if start.on_ground:  # never take off just to move to the depot
                start = replace(start, x=problem.depot[0], y=problem.depot[1])
                problem = problem.in_open_air()
            for return_by in (problem.return_by, math.inf):  # it is flown, whatever it takes
                yield replace(problem, start=replace(start, energy=math.inf), return_by=return_by)
            return
        users = [self._eased[name] for name in order]
        true = {name: self.requests[name].deadline for name in order}
        if (careful := self.ahead_of_the_wind(problem)) is not problem:
            yield careful
        if any(user.deadline > true[user.id] for user in users):
            strict = {user.id: replace(user, deadline=true[user.id]) for user in users}
            yield replace(problem, requests=[*(self._eased | strict).values()])
        yield problem
        if spend_margins:
            quickest = quickest_finishes(problem, users)
            latest = {
                name: min(true[name] - ROUNDING, quickest.get(name, math.inf)) for name in true
            }
            eased = self._due_by(latest, self._eased)
            longest = problem.vehicle.max_flight_time + margin
            yield replace(
                problem,
                requests=[*eased.values()],
                vehicle=replace(problem.vehicle, max_flight_time=longest),
                return_by=problem.return_by + margin,
            )

    def _path(self, problem: Problem, order: Sequence[str], like: Plan | None) -> Plan | None:
        try:
            return path_for(problem, order, like, time_limit=self._fit_seconds)
        except PlanError:
            if not order:
                raise
            return None  # the caller falls back on a plan that does pass the check

    def _true(self, plan: Plan) -> Plan:
        """With each request's own deadline and range."""
        stops = list(plan.waypoints)
        for number, stop in enumerate(stops):
            if user := self.requests.get(stop.request_id or ""):
                # A vehicle begins as soon as it is in range, so a retry keeps its shorter one.
                closer = self._eased[user.id] if user.id in self.snapshot.tries else user
                reach = closer.reach(self._here.vehicle)
                service = stop.service and replace(stop.service, range=reach)
                stops[number] = replace(stop, deadline=user.deadline, service=service)
        return replace(plan, waypoints=tuple(stops))

    def shortened(self, plan: Plan) -> Plan:
        """To what the vehicle can hold. It cannot cut a path itself, for want of a way home."""
        most = self.snapshot.aircraft.limits.max_waypoints if self._here.airspace else math.inf
        while (count := len(points_of(plan.waypoints))) > most and plan.order:
            kept = min(int(len(plan.order) * most / count), len(plan.order) - 1)
            self.given_up |= dict.fromkeys(plan.order[kept:], Reason(Why.NO_ROOM))
            shorter = self.fly(plan.order[:kept], plan, spend_margins=True) or self.fly(())
            if shorter is None or len(shorter.order) >= len(plan.order):
                break
            plan = shorter
        return plan
