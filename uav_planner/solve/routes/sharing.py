"""Takes routes into the search one by one, for as long as another is of use.

Those that are never taken change nothing, so a spare battery cannot make a plan worse.
"""

import math

from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.landscape import Landscape
from uav_planner.solve.routes.network import Network
from uav_planner.solve.routes.search import Routes, RouteSearch

_RUN_LENGTH = 0.3  # iterations for a whole run, per user to the power 1.5
_GLANCE, _FOR_A_GLANCE = 0.02, 0.3  # its share of a run, and the most of the budget
_NEARLY_ALL = 0.6  # of the users, in a first plan; with fewer, no search would fit everyone in
_TIGHT = 0.93  # of the allowances, beyond which the routes are bent to fit
_WARM = 0.3  # of the full heat, for a run that goes on from the best
_FEWEST_STEPS, _COOL = 30, 0.15  # for each user
_SHORT_RUN = 0.2  # iterations per user, at the least
_FRESH_STARTS, _FOR_FRESH_STARTS = 10, 0.6


class Sharing:
    def __init__(self, network: Network, landscape: Landscape, seed: int) -> None:
        self._network = network._replace(routes=network.routes.copy())
        self._landscape = landscape
        self._seed = seed
        self._run = _RUN_LENGTH * network.users**1.5
        self.search = self._on(1, [])

    def _on(self, count: int, routes: Routes) -> RouteSearch:
        network = self._network._replace(routes=self._network.routes[:count])
        search = RouteSearch(network, self._landscape, self._seed)
        search.begin(routes, search.by_priority())
        return search

    def take(self, routes: Routes) -> None:
        """Go on from these, with whoever else fits, as if nothing had been found before."""
        if len(routes) > len(self.search.network.routes):
            self.search = self._on(len(routes), routes)
        else:
            self.search.forget()
            self.search.begin(routes, self.search.by_priority())

    def keep_back(self, share: float) -> None:
        """Of every allowance from now on."""
        self._network.routes["allowance"] *= 1.0 - share
        self.take(self.search.routes)

    def settle(self, budget: Budget) -> None:
        """How many routes to use, by a short search with each number."""
        while True:
            search = self.search
            if not search.serves_all:
                search.begin([], search.by_deadline(), saves_time=True)
            if search.served >= _NEARLY_ALL * self._network.users:
                with budget.part(_FOR_A_GLANCE) as part:
                    search.improve(part, _GLANCE * self._run, heat=_WARM)
            count, wanted = len(search.network.routes), self._wanted()
            if min(wanted, len(self._network.routes)) <= count:
                return
            self.search = self._on(wanted, search.routes)

    def _wanted(self) -> int:
        search = self.search
        totals, routes = search.best.totals, search.network.routes
        if len(routes) > 1 and not totals["users"][1:].all():
            return len(routes)
        if not search.serves_all:
            users = _NEARLY_ALL * self._network.users
            return max(
                math.floor(len(routes) * users / max(search.served, 0.2 * users)), len(routes) + 1
            )
        is_tight = len(routes) > 1 and search.energies.sum() > _TIGHT * routes["allowance"].sum()
        return len(routes) + bool(is_tight or totals["waiting"].any())

    def tidy(self, budget: Budget) -> None:
        """The least search that makes first routes good ones. It is made whatever the clock says."""
        iterations = self.search.iterations_for(_FEWEST_STEPS * self._network.users)
        own = budget if budget.affords(iterations) else budget.overtime()
        self.search.improve(own, iterations, heat=_COOL)

    def improve(self, budget: Budget, rounds: int) -> None:
        """Good routes differ widely in shape, so short runs begin afresh before a long one."""
        search, short = self.search, _SHORT_RUN * self._network.users
        for _ in range(rounds):
            with budget.part(_FOR_FRESH_STARTS) as part:
                starts = (
                    0 if search.is_choosing else int(min(part.iterations / short, _FRESH_STARTS))
                )
                for start in range(starts if starts > 1 else 0):
                    with part.part(1.0 / (starts - start)) as own:
                        search.improve(own, self._run / _FRESH_STARTS, afresh=start > 0)
            search.improve(budget, self._run, heat=_WARM if starts > 1 else 1.0)
            if budget.used >= 1.0:
                return
