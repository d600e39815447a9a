"""One search: which requests to serve, and in what order, given what has been promised."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from uav_planner.mission.replanning.commitments import Commitments
from uav_planner.mission.replanning.spare_batteries import SpareBatteries, WarmStart
from uav_planner.mission.replanning.splice import Splice
from uav_planner.mission.settings import Settings
from uav_planner.model import Plan, Problem
from uav_planner.model.problem import MAX_PRIORITY_RATIO
from uav_planner.model.request_status import Reason
from uav_planner.model.sorties import joined, latest_landings, sortie_problem
from uav_planner.solve import solve

_MAX_CONTESTS = 3
_SECOND_SEARCH = 0.25  # of the time limit


class Found(NamedTuple):
    plan: Plan  # from the search's start
    order: tuple[str, ...]  # with the stops that come before that start
    later: tuple[Plan, ...] = ()  # the sorties after it
    land_by: float = math.inf  # for their sake
    spent: float = 0.0  # J before the start
    reasons: Mapping[str, Reason] = {}  # for those that it leaves out

    @property
    def put_off(self) -> list[str]:
        return [name for sortie in self.later for name in sortie.order]

    @property
    def everyone(self) -> list[str]:
        return [*self.order, *self.put_off]

    @property
    def energy(self) -> float:
        return self.spent + sum(sortie.energy for sortie in (self.plan, *self.later))


@dataclass
class Search:
    settings: Settings
    commitments: Commitments
    spares: SpareBatteries | None
    should_stop: Callable[[], bool]

    def run(self, seconds: float) -> Found:
        commitments = self.commitments
        if self.spares:
            commitments.accepted |= self.spares.accepted & commitments.requests.keys()
        turning, straight_on = commitments.turning, commitments.straight_on
        found = self._from(turning, seconds)
        if not (found.plan.unserved and commitments.order) or self.should_stop():
            return found
        # Turning away from the next stop takes time, so keeping it may serve more.
        if straight_on is turning or turning.served:
            return found
        other = self._from(straight_on, _SECOND_SEARCH * seconds)
        if not commitments.fly(other.order, spend_margins=True):
            return found
        return max(found, other, key=lambda each: commitments.rank(each.everyone))

    def _from(self, splice: Splice, seconds: float) -> Found:
        commitments = self.commitments
        like = commitments.like
        problem = commitments.problem(splice)
        found = self._sorties(problem, splice, seconds, like or commitments.order)
        order = (*splice.served, *found.order)
        return found._replace(
            order=order, spent=splice.branch.spent, reasons=commitments.reasons(found.plan)
        )

    def _sorties(self, problem: Problem, splice: Splice, seconds: float, guide: WarmStart) -> Found:
        if (spares := self.spares) is None:
            return Found(plan := self._contest(problem, seconds, [guide]), plan.order)
        whole, warm = spares.widened(problem), spares.warm_start(guide)
        plan, seconds = self._contest(whole, seconds, warm), _SECOND_SEARCH * seconds
        if any(entry.id in spares.accepted for entry in plan.unserved):
            eased = spares.eased(problem, splice.most_energy - splice.branch.spent)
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
        return self.commitments.rank([*plan.order, *(self.commitments.accepted - searched)])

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
        accepted = self.commitments.accepted & users.keys()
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
            should_stop=self.should_stop,
        )


def _by_sortie(plan: Plan, names: Collection[str]) -> list[list[str]]:
    return [[name for name in sortie.order if name in names] for sortie in plan.sorties]
