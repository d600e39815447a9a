"""One search: which requests to serve, and in what order, given what has been promised."""

import math
from collections.abc import Mapping
from dataclasses import replace
from threading import Event
from typing import NamedTuple

from uav_planner.mission.replanning.commitments import Commitments
from uav_planner.mission.replanning.spare_batteries import SpareBatteries, WarmStart
from uav_planner.mission.replanning.splice import Splice
from uav_planner.model import Plan, Problem
from uav_planner.model.request_status import Reason
from uav_planner.model.sorties import latest_landings
from uav_planner.solve import PromiseKeeper

_SECOND_SEARCH = 0.25  # of the time limit
_MOST_PUT_OFF = 600.0  # s by which a promise may move, only to save energy


class Found(NamedTuple):
    plan: Plan  # from the search's start
    order: tuple[str, ...]  # with the stops that come before that start
    later: tuple[Plan, ...] = ()  # the sorties after it
    land_by: float = math.inf  # for their sake
    spent: float = 0.0  # J before the start
    reasons: Mapping[str, Reason] = {}  # for those that it leaves out
    is_proven: bool = False  # over all of its sorties
    path: Plan | None = None  # `plan`, after the stops that come before its start

    @property
    def put_off(self) -> list[str]:
        return [name for sortie in self.later for name in sortie.order]

    @property
    def everyone(self) -> list[str]:
        return [*self.order, *self.put_off]

    @property
    def energy(self) -> float:
        return self.spent + sum(sortie.energy for sortie in (self.plan, *self.later))


class OvertakenError(Exception):
    """Nobody will read the search's result."""


class Search:
    def __init__(
        self, commitments: Commitments, spares: SpareBatteries | None, overtaken: Event, seed: int
    ) -> None:
        self.commitments, self.spares, self._overtaken = commitments, spares, overtaken
        if spares:
            commitments.accepted |= spares.accepted & commitments.requests.keys()
        settings = commitments.snapshot.aircraft.settings
        options = {
            "speed_solver": settings.speed_solver,
            "max_iterations": settings.max_iterations,
            "seed": seed,
            "threads": settings.threads,
            "should_stop": self._check_still_wanted,
        }
        self._solver = PromiseKeeper(commitments.accepted, settings.algorithm, options)

    def _check_still_wanted(self) -> bool:
        """A search that is only told to stop still makes its plan, and holds up the next job."""
        if self._overtaken.is_set():
            raise OvertakenError
        return False

    def run(self, seconds: float) -> Found:
        commitments = self.commitments
        turning, straight_on = commitments.turning, commitments.straight_on
        found = self._from(turning, seconds)
        if not (found.plan.unserved and commitments.order):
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
        guide, careful = like or commitments.order, commitments.ahead_of_the_wind(problem)
        found = self._sorties(careful, splice, seconds, guide)
        is_lost = not commitments.accepted <= {*splice.served, *found.everyone}
        if is_lost and careful is not problem:  # a margin is no reason to break a promise
            found = self._sorties(problem, splice, _SECOND_SEARCH * seconds, guide)
        order = (*splice.served, *found.order)
        return found._replace(
            order=order,
            spent=splice.branch.spent,
            reasons=commitments.reasons(found.plan),
            path=splice.joined(found.plan) if splice.served else found.plan,
        )

    def _sorties(self, problem: Problem, splice: Splice, seconds: float, guide: WarmStart) -> Found:
        if (spares := self.spares) is None:
            plan = self._solver.solve(problem, seconds, [guide])
            return Found(plan, plan.order, is_proven=plan.proven)
        whole, warm = spares.widened(problem), spares.warm_start(guide)
        plan, seconds = self._solver.solve(whole, seconds, warm), _SECOND_SEARCH * seconds
        if any(entry.id in spares.accepted for entry in plan.unserved):
            eased = spares.eased(problem, splice.most_energy - splice.branch.spent)
            if self._rank(other := self._solver.solve(eased, seconds, warm)) > self._rank(plan):
                whole, plan = eased, other
        if spares.may_land and (prompt := self._with_promises_kept(whole, plan)):
            plan = max(self._solver.solve(prompt, seconds, warm), plan, key=self._rank)
        swaps_first = plan.order and not plan.sorties[0].order
        if spares.is_unflown and swaps_first and not spares.may_land:
            plan = max(self._solver.with_no_swap_first(whole, plan, seconds), plan, key=self._rank)
        first, *later = plan.sorties
        first = replace(first, unserved=plan.unserved, solve_time=plan.solve_time)
        land_by = latest_landings(whole, plan.sorties)[0] if later else math.inf
        return Found(first, first.order, tuple(later), land_by, is_proven=plan.proven)

    def _with_promises_kept(self, problem: Problem, plan: Plan) -> Problem | None:
        """If the plan saves a sortie by making someone wait for another's window, hours away."""
        promises = self.commitments.snapshot.promises
        latest = {name: finish + _MOST_PUT_OFF for name, finish in promises.items()}
        if all(each.finish <= latest.get(each.id, math.inf) for each in plan.services):
            return None
        users = [
            replace(user, deadline=latest[user.id])
            if user.earliest < latest.get(user.id, math.inf) < user.deadline
            else user
            for user in problem.requests
        ]
        return replace(problem, requests=users)

    def _rank(self, plan: Plan) -> tuple[bool, float]:
        """The stop that is finished first is in no search, and must not count as lost."""
        searched = {*plan.order, *(entry.id for entry in plan.unserved)}
        return self.commitments.rank([*plan.order, *(self.commitments.accepted - searched)])
