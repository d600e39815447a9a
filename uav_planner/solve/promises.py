"""Solving again, when some of the requests have been promised already."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from uav_planner.model import Plan, Problem
from uav_planner.model.problem import MAX_PRIORITY_RATIO
from uav_planner.model.sorties import joined, sortie_problem
from uav_planner.solve.methods import solve
from uav_planner.solve.options import WarmStart

_MAX_CONTESTS = 3


@dataclass(frozen=True)
class PromiseKeeper:
    accepted: frozenset[str]
    algorithm: str
    options: Mapping[str, Any]  # the other keywords of `solve`

    def with_no_swap_first(self, whole: Problem, plan: Plan, seconds: float) -> Plan:
        """Whoever has just put a battery in expects it to be flown, even if it is not full."""
        first = self.solve(replace(whole, batteries=1), seconds, [plan.order])
        if not first.order:
            return plan
        others = [user for user in whole.requests if user.id not in first.order]
        rest = replace(sortie_problem(whole, others, first.landing), batteries=whole.batteries - 1)
        later = self.solve(rest, seconds, [sortie.order for sortie in plan.sorties[1:]])
        return (
            replace(joined([first, *later.sorties]), unserved=later.unserved)
            if later.order
            else first
        )

    def solve(self, problem: Problem, seconds: float, warm: Sequence[WarmStart]) -> Plan:
        """An accepted request gives way only to newcomers of higher priority."""
        users = {user.id: user for user in problem.requests}
        accepted = self.accepted & users.keys()
        plan = self._weighted(problem, accepted, warm, seconds)
        lowest = min((users[name].priority for name in accepted), default=math.inf)
        outranking = [
            users[entry.id].priority
            for entry in plan.unserved
            if entry.id not in accepted and users[entry.id].priority > lowest
        ]
        if not outranking or self.algorithm != "optimal":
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
            winners = self._weighted(replace(problem, requests=rivals), safe, warm, seconds)
            order, warm = frozenset(winners.order), _by_sortie(winners, users)
        contested = self._weighted(problem, order, warm, seconds)

        def worth(candidate: Plan) -> float:
            return sum(users[name].priority for name in candidate.order)

        return contested if worth(contested) > worth(plan) else plan

    def _weighted(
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
        weighted = replace(problem, requests=users)
        return solve(weighted, self.algorithm, time_limit=seconds, warm_start=warm, **self.options)


def _by_sortie(plan: Plan, names: Collection[str]) -> list[list[str]]:
    return [[name for name in sortie.order if name in names] for sortie in plan.sorties]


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
