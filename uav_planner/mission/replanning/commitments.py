"""`Promises`, for plans that are paths: the route under way, and those that branch off it."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from uav_planner.mission.promises import Pledges
from uav_planner.mission.replanning.splice import Branch, as_corner
from uav_planner.mission.situation import Situation
from uav_planner.model import Kind, Plan, Problem, Request, Service, Waypoint
from uav_planner.model.flight import Limits
from uav_planner.model.hops import has_inertia, physics_of
from uav_planner.model.plan import points_of
from uav_planner.model.stairs import with_stairs
from uav_planner.solve import KEPT_SLACK, ROUNDING, PlanError, path_for

_SAME_CORNER = 0.5  # m
_LEAST_LEAD = 0.4  # the share of the margin by which a pass must still come after its window opens
_ENERGY_ROUNDING = 1.01


class UnderWay(NamedTuple):
    """The last plan."""

    order: Sequence[str]
    rest: Plan | None = None  # at the times now expected, if the vehicle can go on with it
    is_outdated: bool = False  # it can be flown, but was made for other conditions
    is_closed: bool = False  # a zone may be in its way
    is_urgent: bool = False  # the branch cannot wait for a service to end


class Reroutes(Pledges):
    """A snapshot. It is safe to hand to another thread."""

    def __init__(
        self,
        situation: Situation,
        branch: Branch,
        requests: Mapping[str, Request],
        *,
        under_way: UnderWay,
        narrowed: Mapping[str, float],
        limits: Limits,
        accepted: Collection[str],
        uncertainty: Callable[[float], float],
    ) -> None:
        """`situation` is at the branch. `narrowed` has the ranges to plan with, where less."""
        super().__init__(requests)
        self.situation, self._branch, self.guide = situation, branch, under_way.rest
        self._limits = limits
        self._vehicle = vehicle = situation.base.vehicle
        self.order = [name for name in under_way.order if name in requests]
        if self.guide:
            finishes = {
                each.id: each.finish for each in self.guide.services if self._is_wanted(each)
            }
            for name, finish in finishes.items():
                self._ease(name, finish, uncertainty(finish) if name in accepted else 0.0)
            self.order = [name for name in finishes if name not in self.given_up]
        for name, reach in narrowed.items():
            self._eased[name] = replace(self._eased[name], range=reach)
        self.accepted = frozenset(name for name in self.order if name in accepted)
        self._before = self._kept(branch.waypoints)
        self._first = {stop.request_id for stop in self._before}
        self.standing = None if under_way.is_closed else self.guide and self._standing(self.guide)
        self.is_closed = under_way.is_closed
        self.is_urgent = under_way.is_urgent
        self.is_outdated = under_way.is_outdated or any(
            stop.service.start < stop.service.earliest + _LEAST_LEAD * vehicle.deadline_margin
            for stop in (self.guide.waypoints if self.guide else ())
            if stop.passes and stop.service
        )

    def _ease(self, name: str, finish: float, allowed_lateness: float) -> None:
        user = self.requests[name]
        due, late = finish + self._vehicle.deadline_margin + ROUNDING, finish - user.deadline
        if late > allowed_lateness:
            self.given_up[name] = f"it would finish {late:.1f} s after its deadline"
        elif due > user.deadline:
            self._eased[name] = replace(user, deadline=due)

    def _is_wanted(self, service: Service) -> bool:
        """Whether it still serves its request as that now stands."""
        user = self.requests.get(service.id)
        if user is None or user.reach(self._vehicle) < service.range:
            return False
        needs = (user.service_time, user.data_bits), (user.duration(self._vehicle), 0.0)
        is_there = (user.x, user.y, user.earliest) == (service.x, service.y, service.earliest)
        return is_there and (service.service_time, service.data_bits) in needs

    def _kept(self, stops: Sequence[Waypoint]) -> list[Waypoint]:
        """The same path, with no service that is not wanted any more."""
        kept, wanted = list[Waypoint](), {None, *self.order}
        for stop, following in zip(stops, [*stops[1:], None], strict=False):
            is_shared = any(
                other and other.kind is Kind.STOP and (other.x, other.y) == (stop.x, stop.y)
                for other in (following, kept[-1] if kept else None)
            )
            if stop.request_id in wanted:
                kept.append(stop)
            elif not (stop.is_mark or is_shared):
                kept.append(as_corner(stop))
        return kept

    def _standing(self, rest: Plan) -> Plan | None:
        """The route under way, which costs no change, if the battery and the clock allow it."""
        latest = self.situation.base.return_by + self._vehicle.deadline_margin
        if rest.energy > self.situation.most_energy or rest.waypoints[-1].departure > latest:
            return None
        if not self.order and self.situation.base.initial_state.on_ground:
            return None
        return self._true(replace(rest, waypoints=tuple(self._kept(rest.waypoints))))

    def problem(self) -> Problem:
        """What a search from the branch is given, with the spare energy that the promised need."""
        situation = self.situation
        users = [user for name, user in self._eased.items() if name not in self._first]
        problem = replace(situation.base, requests=users)
        if not (self.accepted and situation.spare_energy):
            return problem
        needed = _ENERGY_ROUNDING * self.guide.energy - situation.spent if self.guide else math.inf
        short = min(max(needed - problem.energy_budget, 0.0), situation.spare_energy)
        return situation.with_extra(problem, short)

    def fly(self, order: Sequence[str], like: Plan | None = None) -> Plan | None:
        """This order, near the path of `like`; None if it does not hold. The empty one does."""
        order, situation = [name for name in order if name in self.requests], self.situation
        if like is None and order and order == self.order and self.standing:
            return self.standing
        order, like = [name for name in order if name not in self._first], like or self.guide
        if situation.base.initial_state.on_ground and not order:
            return situation.fly({}, ())
        problem = replace(situation.base, requests=[self._eased[name] for name in order])
        problem = situation.with_extra(problem, situation.spare_energy)
        relaxed = replace(
            problem,
            requests=list(map(self._with_margin_spent, problem.requests)),
            return_by=problem.return_by + self._vehicle.deadline_margin,
        )
        for attempt in (self._patient(problem, like), problem, relaxed):
            if attempt and (plan := _path(attempt, order, like)):
                return self._true(self.joined(self._flyable(attempt, plan)))
        return None

    def _flyable(self, problem: Problem, plan: Plan) -> Plan:
        return with_stairs(problem, plan) if self._limits.leaves_slopes else plan

    def shortened(self, plan: Plan) -> Plan:
        """To what the vehicle can hold. It cannot cut a plan itself, for want of a way home."""
        most = self._limits.max_waypoints if self.situation.base.airspace else math.inf
        while (count := len(points_of(plan.waypoints))) > most and plan.order:
            kept = min(int(len(plan.order) * most / count), len(plan.order) - 1)
            for name in plan.order[kept:]:
                self.given_up[name] = "it waits for room among the waypoints that the vehicle holds"
            shorter = self.fly(plan.order[:kept], plan) or self.fly(())
            if shorter is None or len(shorter.order) >= len(plan.order):
                break
            plan = shorter
        return plan

    def _with_margin_spent(self, user: Request) -> Request:
        deadline = self.requests[user.id].deadline + self._vehicle.deadline_margin
        return replace(user, deadline=max(deadline, user.deadline))

    def _patient(self, problem: Problem, like: Plan | None) -> Problem | None:
        """Waiting for a window must not push the services before it up against their deadlines."""
        now = problem.initial_state.time
        waits = [n for n, each in enumerate(like.services if like else ()) if each.earliest > now]
        if not (like and waits):
            return None
        before = set(like.order[: waits[-1]])
        users = [
            replace(user, deadline=max(user.deadline - KEPT_SLACK, 0.0))
            if user.id in before and not user.earliest
            else user
            for user in problem.requests
        ]
        return replace(problem, requests=users)

    def joined(self, plan: Plan) -> Plan:
        """A plan from the branch, with what comes before it."""
        branch, situation = self._branch, self.situation
        stops = [replace(stop, energy=stop.energy + situation.spent) for stop in plan.waypoints]
        track = [point._replace(energy=point.energy + situation.spent) for point in plan.track]
        on_ground = situation.base.initial_state.on_ground
        if branch.heading_for and any(branch.start.velocity):
            stops = self._leaving(branch.heading_for, stops)
        return replace(
            plan,
            waypoints=(*self._before, *stops),
            track=(*branch.track, *track),
            start_time=situation.time,
            takeoff=plan.takeoff if on_ground else situation.time,
        )

    def _leaving(self, old: Waypoint, stops: list[Waypoint]) -> list[Waypoint]:
        """Up to its first corner, the vehicle is still on the old route's segment to `old`."""
        start = self.situation.base.initial_state
        if not has_inertia(physics_of(self.situation.base)):  # it turns at the branch itself
            turn = replace(old, x=start.x, y=start.y, arrival=start.time, energy=self._branch.spent)
            turn = replace(turn, z=self.situation.base.start_z)
            return [as_corner(turn), *stops]
        for number, stop in enumerate(stops):
            apart = math.dist((old.x, old.y, old.z or 0.0), (stop.x, stop.y, stop.z or 0.0))
            is_same = apart < _SAME_CORNER
            if stop.passes:
                at = old if is_same else stop
                stops[number] = replace(stop, x=at.x, y=at.y, z=at.z, speed=old.speed)
            if not stop.is_mark:
                break
        return stops

    def _true(self, plan: Plan) -> Plan:
        """With each request's own deadline and range."""
        stops = list(plan.waypoints)
        for number, stop in enumerate(stops):
            if user := self.requests.get(stop.request_id or ""):
                service = stop.service and replace(stop.service, range=user.reach(self._vehicle))
                stops[number] = replace(stop, deadline=user.deadline, service=service)
        return replace(plan, waypoints=tuple(stops))


def _path(problem: Problem, order: Sequence[str], like: Plan | None) -> Plan | None:
    try:
        return path_for(problem, order, like)
    except PlanError:
        if not order:
            raise
        return None  # the caller falls back on a plan that does pass the check
