"""Which requests to serve next, and in what order, given what has already been promised."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from threading import Event

from uav_planner.mission.settings import Settings
from uav_planner.mission.situation import Situation
from uav_planner.model import Plan, Problem, Request
from uav_planner.model.problem import MAX_PRIORITY_RATIO
from uav_planner.solve import solve

_MAX_CONTESTS = 3


@dataclass
class Job:
    """One search. `run` touches nothing else, so it may run on another thread."""

    reason: str
    settings: Settings
    situation: Situation
    requests: Mapping[str, Request]
    order: Sequence[str]  # of the plan being flown
    accepted: frozenset[str]
    time_limit: float
    overtaken: Event = field(default_factory=Event)

    def run(self) -> Plan:
        """An accepted request gives way only to newcomers of higher priority."""
        problem = self.situation.problem(self.requests, self.order)
        users = {user.id: user for user in problem.requests}
        accepted = self.accepted & users.keys()
        plan = self._solve(problem, accepted, self.order, self.time_limit)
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
        seconds, order = (
            self.time_limit / (len(levels) + 1),
            [n for n in plan.order if n in accepted],
        )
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
        order: Sequence[str],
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
            should_stop=self.overtaken.is_set,
        )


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
