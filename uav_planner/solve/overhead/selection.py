"""Whom one battery serves: the search over routes, with its results flown at their exact speeds."""

import math
from collections.abc import Sequence

import numpy as np

from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.driver import Length
from uav_planner.solve.overhead.incumbent import Incumbent
from uav_planner.solve.routes.job import Job
from uav_planner.solve.routes.search import RouteSearch

_SECOND_TRY_UNTIL = 0.5  # the share of the budget after which one first plan must do
_FRESH_STARTS = 3
_WARM = 1 / 3  # of the full heat
_LEAST_CUT = 1e-9  # of a route's energy


class Selector:
    """It needs no labels, so its first plan is quick at any size."""

    def __init__(self, job: Job, best: Incumbent, seed: int) -> None:
        self.job = job
        self._best = best
        network, landscape = job.overhead
        network = network._replace(routes=network.routes[:1].copy())
        self._search = RouteSearch(network, landscape, seed)
        self._runs = 0

    def construct(self, warm_start: Sequence[int], budget: Budget) -> None:
        """A first plan: into the warm start, and from nothing in two orders."""
        search, best = self._search, self._best
        if warm_start:
            best.offer(self.job.instance.route(warm_start))
            self.fill(warm_start)
        for users, saves_time in ((search.by_deadline(), True), (search.by_priority(), False)):
            if best.schedule is None or not (best.serves_all or budget.used > _SECOND_TRY_UNTIL):
                search.forget()
                search.begin([], users, saves_time=saves_time)
                self._offer()

    def fill(self, users: Sequence[int] | np.ndarray) -> None:
        """Offer these users, in this order, with whoever else fits."""
        self._aim()
        self._search.begin([list(users)], self._search.by_priority())
        self._offer()

    def reselect(self, budget: Budget, iterations: float, until: float) -> None:
        """One run of annealing."""
        search, run = self._search, self._runs
        self._runs += 1
        afresh = 0 < run <= _FRESH_STARTS or run % 4 == 3
        self._aim()
        search.begin([self._best.route[1:-1].tolist()])
        heat = 1.0 if afresh or not run else _WARM
        search.improve(budget, Length(iterations, until), heat=heat, afresh=afresh)
        budget.spent += 0.1
        self._offer()

    def _aim(self) -> None:
        """The search's energies are estimates. Allow it what they are out by on the best route."""
        search, best = self._search, self._best
        allowance = search.network.routes["allowance"]
        if best.schedule is not None and math.isfinite(allowance[0]):
            allowance[0] = math.inf
            search.forget()
            search.begin([best.schedule.users.tolist()])
            error = search.rank[1] - best.energy if search.served == len(best.route) - 2 else 0.0
            allowance[0] = self.job.first_allowance + error
        search.forget()

    def _offer(self) -> None:
        """Cuts the search's route down until it can be flown."""
        search, instance = self._search, self.job.instance
        allowance = search.network.routes["allowance"]
        given = float(allowance[0])
        while (users := search.routes[0]) and (excess := self._best.offer(instance.route(users))):
            cut = excess if math.isfinite(excess) else 0.0
            allowance[0] = search.rank[1] * (1.0 - _LEAST_CUT) - cut - _LEAST_CUT
            search.forget()
            search.begin([users])
        allowance[0] = given
