"""The search over routes, with the sorties of a fleet for its routes."""

import math

import numpy as np

from uav_planner.model.sorties import is_fresh
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.driver import Length
from uav_planner.solve.fleet.job import FleetJob
from uav_planner.solve.ranking import Rank, best_of
from uav_planner.solve.routes.job import Sorties
from uav_planner.solve.routes.search import Routes, RouteSearch

_RUN_LENGTH, _LEAST_RUN = 0.2, 1.0  # iterations: per user to the power 1.5, and in all
_LEAST_STEPS = 2  # for each user, whatever the clock says
_BEFORE_MENDING, _FOR_TOURS = 0.85, 0.1  # of the budget
_COOL, _WARM = 0.1, 0.3  # of the full heat


class FleetSearch:
    """Each aircraft has at most one route more than it uses, since every route slows the search."""

    def __init__(
        self,
        job: FleetJob,
        seed: int,
        fleet: list[Sorties],
        *,
        due: float = math.inf,
        may_add: bool = True,
    ) -> None:
        """From these sorties, less whoever breaks a limit, and with the others that fit."""
        self.job, self.seed, self.due = job, seed, due
        self._may_add = may_add
        served = -1
        while True:
            self._take(fleet)
            if self._search.served == served or self._counts == self._wanted(self.sorties):
                return
            fleet, served = self.sorties, self._search.served

    def _wanted(self, fleet: list[Sorties]) -> list[int]:
        counts = []
        for own, routes, member in zip(fleet, self.job.routes, self.job.members, strict=True):
            has_spare = self._may_add and (any(own[-1:]) or not is_fresh(member))
            counts.append(min(max(len(own), 1) + has_spare, len(routes)))
        return counts

    def _take(self, fleet: list[Sorties]) -> None:
        job, self._counts = self.job, self._wanted(fleet)
        sites = job.network.sites.copy()
        sites["due"][-1] = min(sites["due"][-1], self.due)
        routes, padded = [], []
        for own, table, count in zip(fleet, job.routes, self._counts, strict=True):
            routes.append(table[:count])
            padded += [*own, *[[]] * count][:count]
        network = job.network._replace(sites=sites, routes=np.concatenate(routes))
        self._search = RouteSearch(network, job.landscape, self.seed)
        self._search.begin(padded, self._search.by_priority())

    @property
    def rank(self) -> Rank:
        return self._search.rank

    @property
    def share_served(self) -> float:
        return self._search.served / len(self.job.users)

    @property
    def sorties(self) -> list[Sorties]:
        return self._by_aircraft(self._search.routes)

    def _by_aircraft(self, everyone: Routes) -> list[Sorties]:
        """Without those that serve nobody, but for a first one that has to be there."""
        routes, fleet = iter(everyone), []
        for member, count in zip(self.job.members, self._counts, strict=True):
            first, *later = (next(routes) for _ in range(count))
            stays = first or not is_fresh(member)
            fleet.append([*[first] * bool(stays), *filter(None, later)] or [[]])
        return fleet

    @property
    def landings(self) -> np.ndarray:
        """The last of each aircraft, if the job has any times."""
        return self._search.ends["finish"][np.cumsum(self._counts) - 1]

    def anneal(self, budget: Budget, heat: float, *, keeps_all: bool) -> None:
        users = len(self.job.users)
        least = self._search.iterations_for(_LEAST_STEPS * users)
        length = Length(max(_RUN_LENGTH * users**1.5, least, _LEAST_RUN), least=least)
        self._search.improve(budget, length, heat=heat, keeps_all=keeps_all)

    def improved(self, budget: Budget, heat: float, *, keeps_all: bool) -> "FleetSearch":
        """A run may end just over a limit, where no fine pays for another sortie. It gets one."""
        with budget.part(_BEFORE_MENDING) as part:
            self.anneal(part, heat, keeps_all=keeps_all)
        last = self._by_aircraft(self._search.last_routes)
        mended = FleetSearch(self.job, self.seed + 1, last, due=self.due)
        if budget.used < 1.0:
            mended.anneal(budget, _COOL, keeps_all=False)
        return best_of([self, mended], lambda each: each.rank)


def tours(job: FleetJob, budget: Budget, seed: int) -> list[Sorties]:
    """One for each aircraft through the users nearest to it, cut into the sorties that it fills."""
    network, sites = job.network, job.network.sites.copy()
    sites["barred"][1:-1] = ~(1 << job.nearest())
    unlimited = np.concatenate([own[:1] for own in job.routes])
    unlimited["allowance"] = np.inf
    network = network._replace(sites=sites, routes=unlimited, has_windows=False, has_openings=False)
    search = RouteSearch(network, job.landscape, seed)
    search.begin([], search.from_afar())
    with budget.part(_FOR_TOURS) as part:
        search.improve(part, Length(0.05 * _RUN_LENGTH * network.users**1.5), heat=_WARM)
    fleet = []
    for users, routes, energy in zip(search.routes, job.routes, search.energies, strict=True):
        spent = np.cumsum(search.best.visits["energy"][users])
        ends = np.cumsum(routes["allowance"].clip(0.0))
        count = min(1 + int(np.searchsorted(ends, energy)), len(ends))
        cuts = np.searchsorted(spent, spent.max(initial=0.0) * np.arange(1, count) / count)
        fleet.append([part.tolist() for part in np.split(np.array(users, int), cuts)])
    return fleet
