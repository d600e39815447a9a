"""Takes routes into the search one by one, for as long as another is of use.

Those that are never taken change nothing, so a spare battery cannot make a plan worse.
"""

import numpy as np

from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.driver import Length
from uav_planner.solve.annealing.landscape import Landscape
from uav_planner.solve.ranking import outranks
from uav_planner.solve.routes.network import Network
from uav_planner.solve.routes.search import Routes, RouteSearch

_RUN_LENGTH = 0.3  # iterations for a whole run, per user to the power 1.5
_SHORT_RUN = 0.2  # iterations per user, at the least
_GLANCE = 0.03  # of a whole run
_FIRST_STEPS, _MENDING_STEPS = 14, 4  # for each user, in runs that are made whatever the clock says
_FRESH_STARTS = 10
_FOR_A_GLANCE, _FOR_FRESH_STARTS = 0.3, 0.6  # of what is left of the budget
_WARM, _COOL = 0.3, 0.15  # of the full heat, for runs that go on from the best
_NEARLY_ALL = 0.7  # of the users, in a first plan; with fewer, no search would fit everyone in
_TIGHT = 0.93  # of the allowances, beyond which the routes are bent to fit


class Sharing:
    def __init__(self, network: Network, landscape: Landscape, seed: int) -> None:
        self._network = network._replace(routes=network.routes.copy())
        self._landscape = landscape
        self._seed = seed
        self._run = _RUN_LENGTH * network.users**1.5
        self.search = self._on(self._network.routes[:1])

    def _on(self, routes: np.ndarray) -> RouteSearch:
        return RouteSearch(self._network._replace(routes=routes), self._landscape, self._seed)

    def take(self, routes: Routes) -> None:
        """Go on from these, with whoever else fits, as if nothing had been found before."""
        count = max(len(routes), len(self.search.network.routes))
        self.search = self._on(self._network.routes[:count])
        self.search.begin(routes, self.search.by_priority())

    def keep_back(self, share: float) -> None:
        """Of every allowance from now on."""
        self._network.routes["allowance"] *= 1.0 - share
        self.take(self.search.routes)

    def begin(self, budget: Budget) -> None:
        """One tour through everyone, with no limits, cut into as many routes as it fills."""
        unlimited = self._network.routes[:1].copy()
        unlimited["allowance"] = np.inf
        network = self._network._replace(routes=unlimited, has_windows=False, has_openings=False)
        tour = RouteSearch(network, self._landscape, self._seed)
        tour.begin([], tour.from_afar())
        self._glance(tour, budget)
        users = np.array(tour.routes[0])
        spent = np.cumsum(tour.best.visits["energy"][users])
        ends = np.cumsum(self._network.routes["allowance"].clip(0.0))
        count = min(1 + int(np.searchsorted(ends, tour.rank[1])), len(ends))
        cuts = np.searchsorted(spent, spent[-1] * np.arange(1, count) / count)
        self.take([part.tolist() for part in np.split(users, cuts)])
        if not self.search.serves_all:
            self.search.begin([], self.search.by_priority())
        if not self.search.serves_all:
            self.search.begin([], self.search.by_deadline(), saves_time=True)
        self.tidy(budget, _FIRST_STEPS)

    def tidy(self, budget: Budget, steps: int = _MENDING_STEPS) -> None:
        """The least search that makes routes fit to fly."""
        self.settle(budget)
        least = self.search.iterations_for(steps * self._network.users)
        with budget.part(_FOR_A_GLANCE) as part:
            self.search.improve(part, Length(least, least=least), heat=_COOL)

    def _glance(self, search: RouteSearch, budget: Budget) -> None:
        if budget.used < 1.0 and search.served >= _NEARLY_ALL * self._network.users:
            with budget.part(_FOR_A_GLANCE) as part:
                search.improve(part, Length(_GLANCE * self._run), heat=_WARM, keeps_all=True)

    def settle(self, budget: Budget) -> None:
        """How many routes to use, by a short search with each number."""
        while True:
            if not self.search.serves_all:
                self._glance(self.search, budget)
            if not self._wants_another():
                return
            self.take([*self.search.routes, []])

    def _wants_another(self) -> bool:
        search = self.search
        totals, routes = search.best.totals, search.network.routes
        if len(routes) == len(self._network.routes) or not totals["users"][1:].all():
            return False
        is_tight = len(routes) > 1 and search.energies.sum() > _TIGHT * routes["allowance"].sum()
        return bool(not search.serves_all or is_tight or totals["waiting"].any())

    def improve(self, budget: Budget, rounds: int) -> None:
        """Good routes differ widely in shape, so short runs begin afresh before a long one."""
        search, short = self.search, _SHORT_RUN * self._network.users
        for _ in range(rounds):
            with budget.part(_FOR_FRESH_STARTS) as part:
                starts = int(min(part.iterations / short, _FRESH_STARTS))
                starts = 0 if starts < 2 or search.is_choosing else starts
                for start in range(starts):
                    with part.part(1.0 / (starts - start)) as own:
                        length = Length(self._run / _FRESH_STARTS)
                        # Every third keeps the limits, in case not everyone can be served.
                        search.improve(own, length, afresh=start > 0, keeps_all=start % 3 != 2)
            search.improve(budget, Length(self._run), heat=_WARM if starts else 1.0)
            if budget.used >= 1.0:
                return

    def try_one_fewer(self, budget: Budget, stretch: float) -> None:
        """Do without a route, if that seems to work with allowances so many times as large."""
        search = self.search
        used = [route for route in search.routes if route]
        routes = self._network.routes[: max(len(used) - 1, 1)].copy()
        routes["allowance"] *= stretch
        energy = self._landscape.energy
        saved = energy[-1, 1:-1].min() + energy[1:-1, -1].min()  # the least that a sortie takes
        may_fit = search.rank[1] - saved <= stretch * routes["allowance"].sum()
        if not (len(used) > 1 and search.serves_all and may_fit):
            return
        used.remove(min(used, key=len))
        fewer = self._on(routes)
        fewer.begin(used)
        fewer.improve(budget, Length(self._run), heat=2.0 * _WARM, keeps_all=True)
        if outranks(fewer.rank, search.rank):
            self.search = fewer
