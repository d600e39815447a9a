"""Which requests to serve next, and in what order, given what has already been promised."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from threading import Event
from typing import NamedTuple

from uav_planner.mission.promises import Promises
from uav_planner.mission.reroutes import Reroutes
from uav_planner.mission.settings import Settings
from uav_planner.mission.situation import Situation
from uav_planner.model import Cause, Plan, Problem
from uav_planner.model.problem import MAX_PRIORITY_RATIO
from uav_planner.solve import GAP, solve

_MAX_CONTESTS = 3
_SECOND_SEARCH = 0.25  # of the time limit


class Found(NamedTuple):
    plan: Plan  # from the search's start
    order: tuple[str, ...]  # with the stop that comes before that start


@dataclass
class Job:
    """One search. `run` touches nothing else, so it may run on another thread."""

    reason: str
    settings: Settings
    promises: Promises | Reroutes
    time_limit: float
    overtaken: Event = field(default_factory=Event)

    @property
    def situation(self) -> Situation:
        """Where the first search starts: free to choose the next stop, if the vehicle is."""
        if isinstance(self.promises, Reroutes):
            return self.promises.situation
        return self.promises.starts.turning or self.promises.starts.same_stop

    def run(self) -> Found:
        promises = self.promises
        if isinstance(promises, Reroutes):
            plan = self._contest(promises.problem(), self.time_limit, promises.guide)
            return Found(joined := promises.joined(plan), joined.order)
        # Turning away from the next stop takes time, so keeping it may serve more.
        found = self._search(promises, self.situation, self.time_limit)
        past_stop = promises.starts.past_stop
        if not (found.plan.unserved and past_stop and past_stop is not self.situation):
            return found
        if self.overtaken.is_set() or not past_stop.kept:
            return found
        if [past_stop.kept.request_id] != promises.order[:1]:
            return found
        other = self._search(promises, past_stop, _SECOND_SEARCH * self.time_limit)
        if not promises.fly(other.order, spend_margins=True):
            return found
        return max(found, other, key=lambda each: promises.rank(each.order))

    def _search(self, promises: Promises, situation: Situation, seconds: float) -> Found:
        plan = self._contest(promises.problem(situation), seconds)
        first = [situation.kept.request_id or ""] if situation.kept else []
        return Found(plan, (*first, *plan.order))

    def _contest(self, problem: Problem, seconds: float, guide: Plan | None = None) -> Plan:
        """An accepted request gives way only to newcomers of higher priority."""
        users = {user.id: user for user in problem.requests}
        accepted = self.promises.accepted & users.keys()
        plan = self._solve(problem, accepted, guide or self.promises.order, seconds)
        lowest = min((users[name].priority for name in accepted), default=math.inf)
        outranking = [
            users[entry.id].priority
            for entry in plan.unserved
            if entry.id not in accepted and users[entry.id].priority > lowest
        ]
        if not outranking or self.settings.algorithm != "optimal":
            return plan

        levels = sorted(set(outranking), reverse=True)
        levels = levels[: _MAX_CONTESTS - 1] + levels[_MAX_CONTESTS - 1 :][-1:]
        seconds /= len(levels) + 1
        order = [name for name in plan.order if name in accepted]
        for level in levels:
            rivals = [
                # The slight bonus settles ties for those who were promised.
                replace(user, priority=user.priority * 1.000001) if user.id in order else user
                for user in problem.requests
                if user.id in order or (user.id not in accepted and user.priority >= level)
            ]
            safe = {name for name in order if users[name].priority >= level}
            order = list(self._solve(replace(problem, requests=rivals), safe, order, seconds).order)
        contested = self._solve(problem, set(order), order, seconds)

        def worth(candidate: Plan) -> float:
            return sum(users[name].priority for name in candidate.order)

        return contested if worth(contested) > worth(plan) else plan

    def _solve(
        self,
        problem: Problem,
        safe: set[str] | frozenset[str],
        order: Plan | Sequence[str],
        seconds: float,
    ) -> Plan:
        """Weigh each safe request above all the others together."""
        users = problem.requests
        if safe:
            others = sum(user.priority for user in users if user.id not in safe)
            factor = math.ceil(others / min(user.priority for user in users if user.id in safe)) + 1
            spread = max(user.priority for user in users) / min(user.priority for user in users)
            factor = min(factor, int(0.5 * MAX_PRIORITY_RATIO / spread))
            users = [
                replace(user, priority=user.priority * factor) if user.id in safe else user
                for user in users
            ]
        return solve(
            replace(problem, requests=users),
            self.settings.algorithm,
            speed_solver=self.settings.speed_solver,
            time_limit=seconds,
            max_iterations=self.settings.max_iterations,
            warm_start=order,
            threads=self.settings.threads,
            should_stop=self.overtaken.is_set,
        )


def choose(promises: Promises | Reroutes, found: Found, settings: Settings) -> Plan | None:
    """What to fly now, given what a search found a moment ago. None if that no longer holds."""
    if isinstance(promises, Reroutes):
        route = _choose_route(promises, found, settings)
        return route and promises.shortened(route)
    best = promises.fly(found.order, spend_margins=True)
    if best is None:
        return None
    plan, on_ground = best, promises.starts.same_route.base.initial_state.on_ground
    steady = least_changed(promises.order, best.order)
    # A search may lose a promise: the paper's methods answer "outage" to one request too many, and
    # only the route under way is flown with no delay.
    if promises.rank(promises.order) > promises.rank(best.order):
        plan = promises.fly(promises.order) or best
    elif tuple(steady) != best.order and not on_ground:
        cost = settings.reorder_cost * settings.vehicle.holding_power()
        other = promises.fly(steady)
        plan = other if other and other.energy <= best.energy + cost else best
    if any(stop.earliest > plan.start_time for stop in plan.waypoints):
        plan = promises.fly(plan.order, spend_margins=True, keep_slack=True) or plan
    searched = found.plan
    if searched.lower_bound is None or set(plan.order) != set(best.order):
        return plan
    bound = best.energy * (searched.lower_bound / searched.energy if searched.energy else 1.0)
    proven = searched.proven and bound >= plan.energy * (1.0 - GAP)
    return replace(plan, lower_bound=min(bound, plan.energy), proven=proven)


def _choose_route(reroutes: Reroutes, found: Found, settings: Settings) -> Plan | None:
    standing, best = reroutes.standing, reroutes.fly(found.order, found.plan)
    if standing is None and reroutes.is_closed:
        # A detour may take some of the margins, which the search has to leave alone.
        closed = {entry.id for entry in found.plan.unserved if entry.cause is Cause.AIRSPACE}
        promised = [name for name in reroutes.order if name not in closed]
        if not reroutes.accepted - closed <= set(found.order) and reroutes.rank(
            promised
        ) >= reroutes.rank(found.order):
            return reroutes.fly(promised) or best
    if standing is None or reroutes.rank(standing.order) < reroutes.rank(found.order):
        return best
    if best is None or reroutes.rank(standing.order) > reroutes.rank(best.order):
        return standing
    cost = settings.reorder_cost * settings.vehicle.holding_power()
    return best if reroutes.is_outdated or best.energy + cost < standing.energy else standing


def least_changed(old: Sequence[str], new: Sequence[str]) -> list[str]:
    """The users of `new` in their old order, with each newcomer after whoever precedes it there."""
    known, wanted = set(old), set(new)
    followers: dict[str | None, list[str]] = {}
    leader = None
    for name in new:
        if name in known:
            leader = name
        else:
            followers.setdefault(leader, []).append(name)
    order = followers.get(None, [])
    for name in old:
        if name in wanted:
            order += [name, *followers.get(name, [])]
    return order
