"""For a few users: every order with every split, best bound first, until none can be better."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.multi_trip.speeds import Timer, Timing, UnsettledError
from uav_planner.solve.ranking import PRIORITY_TOLERANCE, Rank, outranks
from uav_planner.solve.routes.job import Job, Sorties
from uav_planner.solve.speeds.prices import exact_costs, price_grid
from uav_planner.solve.speeds.sites import TIME_TOLERANCE

MAX_USERS = 7
_PRICES = 6
_TRIES = 400
_GAIN = 1e-6  # of the energy; less is no reason to change a plan
_BITS = 4  # for each site of a path
_ITERATIONS_PER_TIMING = 0.15


class Best(NamedTuple):
    sorties: Sorties
    priority: float
    timing: Timing

    @property
    def rank(self) -> Rank:
        return self.priority, self.timing.energy


class _Paths(NamedTuple):
    """Beginnings of jobs, all with as many sites."""

    code: np.ndarray  # the sites, as digits
    last: np.ndarray
    served: np.ndarray  # a bit for each user
    priority: np.ndarray
    swaps: np.ndarray
    time: np.ndarray  # at top speed
    left: np.ndarray  # joules in this battery, at the most
    priced: np.ndarray  # per price, the least energy + price * time
    floor: np.ndarray  # joules so far, at the least

    def where(self, rows: np.ndarray) -> "_Paths":
        return _Paths(*(column[rows] for column in self))


class Proof:
    def __init__(self, job: Job, batteries: int) -> None:
        self._job, self._batteries, self._timer = job, batteries, Timer(job)
        instance = job.instance
        self._prices = price_grid(instance.physics, _PRICES if job.has_deadlines else 0, 0)
        costs = exact_costs(instance.physics, job.sites, self._prices).transpose(2, 0, 1)
        self._time = instance.quickest - instance.sites.service
        on_top = np.zeros((2, *self._time.shape))  # the seconds and joules beside the hops
        on_top += np.array([instance.sites.service, instance.service_energy])[:, None]
        job.complete(*on_top)
        self._time += on_top[0]
        costs = costs + on_top[1] + self._prices[:, None, None] * on_top[0]
        self._costs = costs.transpose(1, 2, 0)

    def run(self, best: Best, budget: Budget) -> tuple[Best, bool]:
        """The best job, and whether all the others were ruled out."""
        is_whole = True
        for priority, floor, code in self._candidates(best):
            serves_more = outranks((priority, math.inf), best.rank)
            cutoff = math.inf if serves_more else best.timing.energy * (1.0 - _GAIN)
            if not outranks((priority, floor), (best.priority, cutoff)):
                break
            if budget.used >= 1.0:
                return best, False
            budget.spent += _ITERATIONS_PER_TIMING
            sorties = self._sorties(code)
            try:
                if timing := self._timer.time(sorties, _TRIES, cutoff):
                    best = Best(sorties, priority, timing)
            except UnsettledError:
                is_whole = False
        return best, is_whole

    def _candidates(self, best: Best) -> Iterator[tuple[float, float, int]]:
        job, one = self._job, np.zeros(1, np.int64)
        serves_all = sum(map(len, best.sorties)) == job.instance.size
        most = best.timing.energy if serves_all else math.inf
        left, priced = np.array([job.first_allowance]), np.zeros((1, len(self._prices)))
        paths, ends = _Paths(one, one, one, 0.0 * one, one, 0.0 * one, left, priced, 0.0 * one), []
        while len(paths.code):
            longer = [self._extended(paths, site, most) for site in range(1, job.depot + 1)]
            home = longer[-1]
            ends.append(home.where(home.priority >= best.priority * (1.0 - PRIORITY_TOLERANCE)))
            longer[-1] = home.where(home.swaps < self._batteries)
            paths = _Paths(*map(np.concatenate, zip(*longer, strict=True)))
        priority, floor, code = (
            np.concatenate([getattr(each, name) for each in ends])
            for name in ("priority", "floor", "code")
        )
        share = (priority / job.instance.priority.sum()).round(12)
        for row in np.lexsort((floor, -share)):
            yield float(priority[row]), float(floor[row]), int(code[row])

    def _extended(self, paths: _Paths, site: int, most: float) -> _Paths:
        job, is_swap = self._job, site == self._job.depot
        if is_swap:
            paths = paths.where((paths.last != site) & ((paths.last > 0) | (not job.is_fresh)))
        else:
            paths = paths.where(paths.served & (1 << site) == 0)
        costs, due = self._costs[paths.last, site], job.sites.due[site]
        time = np.maximum(paths.time + self._time[paths.last, site], job.sites.opens[site])
        left, priced = paths.left - costs[:, 0], paths.priced + costs
        # The way home is flown whatever it takes.
        holds = (left >= 0.0) | (is_swap & (paths.last == 0))
        floor = paths.floor + costs[:, 0]
        if math.isfinite(due):  # hurrying to be here in time costs at least this much
            floor = np.maximum(floor, (priced - self._prices * due).max(axis=1))
        longer = _Paths(
            code=paths.code << _BITS | site,
            last=np.full(len(time), site),
            served=paths.served | 1 << site,
            priority=paths.priority + job.instance.priority[site],
            swaps=paths.swaps + is_swap,
            time=time,
            left=np.full(len(time), job.allowance) if is_swap else left,
            priced=priced,
            floor=floor,
        )
        return longer.where(holds & (time <= due + TIME_TOLERANCE) & (floor < most))

    def _sorties(self, code: int) -> Sorties:
        sorties: Sorties = []
        while code:
            code, site = divmod(code, 1 << _BITS)
            if site == self._job.depot:
                sorties.insert(0, [])
            else:
                sorties[0].insert(0, site)
        return sorties
