"""One search: which requests to serve, and in what order, given what has been promised."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from threading import Event
from typing import NamedTuple

from uav_planner.mission.promises import Promises
from uav_planner.mission.replanning.commitments import Reroutes
from uav_planner.mission.replanning.spare_batteries import SpareBatteries, WarmStart
from uav_planner.mission.settings import Settings
from uav_planner.mission.situation import Situation
from uav_planner.model import Plan, Problem
from uav_planner.model.problem import MAX_PRIORITY_RATIO
from uav_planner.model.sorties import joined, latest_landings, sortie_problem
from uav_planner.solve import solve

_MAX_CONTESTS = 3
_SECOND_SEARCH = 0.25  # of the time limit


class Found(NamedTuple):
    plan: Plan  # from the search's start
    order: tuple[str, ...]  # with the stop that comes before that start
    later: tuple[Plan, ...] = ()  # the sorties after it
    land_by: float = math.inf  # for their sake

    @property
    def put_off(self) -> list[str]:
        return [name for sortie in self.later for name in sortie.order]

    @property
    def everyone(self) -> list[str]:
        return [*self.order, *self.put_off]

    @property
    def energy(self) -> float:
        return sum(sortie.energy for sortie in (self.plan, *self.later))


@dataclass
class Job:
    """One search. `run` touches nothing else, so it may run on another thread."""

    reason: str
    settings: Settings
    promises: Promises | Reroutes
    time_limit: float
    spares: SpareBatteries | None = None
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
            guide = promises.guide or promises.order
            found = self._sorties(promises.problem(), self.situation, self.time_limit, guide)
            return found._replace(plan=(plan := promises.joined(found.plan)), order=plan.order)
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
        return max(found, other, key=lambda each: promises.rank(each.everyone))

    def _search(self, promises: Promises, situation: Situation, seconds: float) -> Found:
        found = self._sorties(promises.problem(situation), situation, seconds, promises.order)
        first = [situation.kept.request_id or ""] if situation.kept else []
        return found._replace(order=(*first, *found.order))

    def _sorties(
        self, problem: Problem, situation: Situation, seconds: float, guide: WarmStart
    ) -> Found:
        if (spares := self.spares) is None:
            return Found(plan := self._contest(problem, seconds, [guide]), plan.order)
        whole, warm = spares.widened(problem), spares.warm_start(guide)
        plan, seconds = self._contest(whole, seconds, warm), _SECOND_SEARCH * seconds
        if any(entry.id in spares.accepted for entry in plan.unserved):
            eased = spares.eased(problem, situation.most_energy - situation.spent)
            if self._rank(other := self._contest(eased, seconds, warm)) > self._rank(plan):
                whole, plan = eased, other
        if spares.is_unflown and plan.order and not plan.sorties[0].order:
            plan = max(self._with_no_swap_first(whole, plan, seconds), plan, key=self._rank)
        first, *later = plan.sorties
        first = replace(first, unserved=plan.unserved, solve_time=plan.solve_time)
        land_by = latest_landings(whole, plan.sorties)[0] if later else math.inf
        return Found(first, first.order, tuple(later), land_by)

    def _rank(self, plan: Plan) -> tuple[bool, float]:
        """The stop that is finished first is in no search, and must not count as lost."""
        searched = {*plan.order, *(entry.id for entry in plan.unserved)}
        return self.promises.rank([*plan.order, *(self.promises.accepted - searched)])

    def _with_no_swap_first(self, whole: Problem, plan: Plan, seconds: float) -> Plan:
        """Whoever has just put a battery in expects it to be flown, even if it is not full."""
        first = self._contest(replace(whole, batteries=1), seconds, [plan.order])
        if not first.order:
            return plan
        others = [user for user in whole.requests if user.id not in first.order]
        rest = replace(sortie_problem(whole, others, first.landing), batteries=whole.batteries - 1)
        later = self._contest(rest, seconds, [sortie.order for sortie in plan.sorties[1:]])
        return (
            replace(joined([first, *later.sorties]), unserved=later.unserved)
            if later.order
            else first
        )

    def _contest(self, problem: Problem, seconds: float, warm: Sequence[WarmStart]) -> Plan:
        """An accepted request gives way only to newcomers of higher priority."""
        users = {user.id: user for user in problem.requests}
        accepted = self.promises.accepted & users.keys()
        plan = self._solve(problem, accepted, warm, seconds)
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
        order, warm = accepted.intersection(plan.order), _by_sortie(plan, accepted)
        for level in levels:
            rivals = [
                # The slight bonus settles ties for those who were promised.
                replace(user, priority=user.priority * 1.000001) if user.id in order else user
                for user in problem.requests
                if user.id in order or (user.id not in accepted and user.priority >= level)
            ]
            safe = {name for name in order if users[name].priority >= level}
            winners = self._solve(replace(problem, requests=rivals), safe, warm, seconds)
            order, warm = frozenset(winners.order), _by_sortie(winners, users)
        contested = self._solve(problem, order, warm, seconds)

        def worth(candidate: Plan) -> float:
            return sum(users[name].priority for name in candidate.order)

        return contested if worth(contested) > worth(plan) else plan

    def _solve(
        self,
        problem: Problem,
        safe: set[str] | frozenset[str],
        warm: Sequence[WarmStart],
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
            warm_start=warm,
            threads=self.settings.threads,
            should_stop=self.overtaken.is_set,
        )


def _by_sortie(plan: Plan, names: Collection[str]) -> list[list[str]]:
    return [[name for name in sortie.order if name in names] for sortie in plan.sorties]
