"""The search for a job with ranges, in rounds.

The search over routes shares and orders the users. Each sortie's path is then refined by flying
it, and the next round learns from that what the sorties really take.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uav_planner.model import Plan
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.rng import random_state
from uav_planner.solve.close_enough.best import Best
from uav_planner.solve.close_enough.detours import routed
from uav_planner.solve.close_enough.outline import EXACT, outline, with_what_holds
from uav_planner.solve.close_enough.refining import CHANGES_PER_ITERATION, HOT, WARM, refine
from uav_planner.solve.close_enough.sketch import Sketch
from uav_planner.solve.close_enough.world import Field, Guide
from uav_planner.solve.ranking import Rank, outranks
from uav_planner.solve.routes.job import Sorties
from uav_planner.solve.routes.sharing import Sharing
from uav_planner.solve.speeds.prices import top_price

# Shares of what is left of the budget.
_FOR_A_FIRST_ORDER, _FOR_A_FIRST_FLIGHT, _FOR_AN_ORDER, _FOR_A_FLIGHT = 0.1, 0.1, 0.5, 0.6
_FOR_MENDING = 0.3
_LAST_ROUND_BY = 0.5  # of the budget
_MOST_ROUNDS, _MOST_MENDINGS, _USERS_PER_ROUND = 12, 3, 8
# Changes for each user of a path. It needs the fewest to keep the rules, whatever the clock says.
_FEWEST_CHANGES, _FIRST_CHANGES, _CHANGES, _LAST_CHANGES = 60, 400, 2000, 3000
_FITTING_CHANGES, _MOST_FITTING_CHANGES = 1500, 40_000
_CAUTION = 0.005  # on what was learnt; it doubles whenever someone did not fit after all


class Sortie(NamedTuple):
    users: list[int]
    land_by: float = math.inf
    guide: Guide | None = None
    takeoff: float = 0.0  # if it is worth waiting for


class Flown(NamedTuple):
    paths: list[Best]  # the first may serve nobody
    energies: list[float]

    @property
    def rank(self) -> Rank:
        return math.fsum(path.priority for path in self.paths), math.fsum(self.energies)

    @property
    def sorties(self) -> Sorties:
        return [path.users for path in self.paths]

    @property
    def served(self) -> int:
        return sum(map(len, self.sorties))


class Search:
    def __init__(self, field: Field, home: Plan, budget: Budget, seed: int) -> None:
        """`home` is the first sortie, should that serve nobody."""
        self._field = field
        self._home = home
        self._budget = budget
        self._sketch = sketch = Sketch(field)
        self._random = random_state(seed)
        self._sharing = Sharing(sketch.network, sketch.landscape, seed)
        self._caution = _CAUTION
        self._last = self.best = Flown([], [])

    def run(self, warm_start: list[Sortie], rivals: list[Sortie]) -> Flown:
        """Each of the `rivals` is a plan for the first battery alone."""
        budget, sharing = self._budget, self._sharing
        with budget.part(_FOR_A_FIRST_FLIGHT) as part:
            for rival in rivals:
                self._fly([rival], part, _FIRST_CHANGES)
            if warm_start:
                self._learn(self._fly(warm_start, part, _FIRST_CHANGES))
        if not warm_start:
            with budget.part(_FOR_A_FIRST_ORDER) as part:
                sharing.settle(part)
                sharing.improve(part, runs=1, heat=0.5, length=0.1)
            with budget.part(_FOR_A_FIRST_FLIGHT) as part:
                self._learn(self._fly(self._proposal(), part, _FIRST_CHANGES))
        for _ in range(min(1 + self._field.size // _USERS_PER_ROUND, _MOST_ROUNDS)):
            self._round()
            if budget.used > _LAST_ROUND_BY:
                break
        if budget.used < 1.0:
            self._fly(self._as_flown(self.best), budget, _LAST_CHANGES)
        return self.best

    def _round(self) -> None:
        budget, sharing = self._budget, self._sharing
        if budget.used < 1.0:
            with budget.part(_FOR_AN_ORDER) as part:
                sharing.settle(part)
                sharing.improve(part, runs=1)
        for attempt in range(1 + _MOST_MENDINGS):
            hoped = sharing.search.rank[0]
            if budget.is_called_off or (
                budget.used >= 1.0 and not outranks((hoped, math.inf), self.best.rank)
            ):
                return
            with budget.part(_FOR_MENDING if attempt else _FOR_A_FLIGHT) as part:
                flown = self._fly(self._proposal(), part, _CHANGES)
            is_short = flown.served < sharing.search.served
            self._caution *= 2.0 if is_short else 1.0
            self._learn(flown)
            if not is_short:
                return
            with budget.part(_FOR_MENDING) as part:
                sharing.settle(part)

    def _learn(self, flown: Flown) -> None:
        if flown.served:
            self._sketch.learn(flown.sorties, flown.energies, self._caution)
        self._sharing.take(flown.sorties)

    def _proposal(self) -> list[Sortie]:
        """The search's routes. A sortie that cannot go slower need not be told when to land."""
        search, job = self._sharing.search, self._sketch.job
        may_dawdle = top_price(self._field.world.physics) or search.network.has_openings
        land_by = job.touchdown(search.ends["latest"]) if may_dawdle and job.has_deadlines else None
        routes = search.routes
        return [
            Sortie(
                users,
                land_by[number] if land_by is not None and any(routes[number + 1 :]) else math.inf,
            )
            for number, users in enumerate(routes)
        ]

    def _as_flown(self, flown: Flown) -> list[Sortie]:
        sorties, slack = list[Sortie](), math.inf
        for path in reversed(flown.paths):
            landing, own_slack = path.timing()
            takeoff = (
                path.field.start.time + path.delay if path.field.users.earliest.max() > 0 else 0.0
            )
            sorties.insert(0, Sortie(path.users, landing + slack + 1e-7, (path.path, 0.0), takeoff))
            slack = min(slack, own_slack)
        return sorties

    def _fly(self, sorties: Sequence[Sortie], budget: Budget, changes: float) -> Flown:
        """One after another. Each may take in whoever is left out so far."""
        flown, landing = Flown([], []), None
        is_free = np.ones(self._field.depot + 1, bool)
        is_free[[site for sortie in sorties for site in sortie.users]] = False
        left = sum(len(sortie.users) for sortie in sorties)
        for number, sortie in enumerate(sorties):
            if number and not sortie.users:
                continue
            is_free[sortie.users] = True
            best = Best(self._field.for_sortie(landing, sortie.land_by))
            with budget.part((len(sortie.users) + 1) / (left + 1)) as part:
                self._refine(best, sortie, is_free, part, changes)
            left -= len(sortie.users)
            is_free[best.users] = False
            if best.users:
                landing, field = best.timing()[0], best.field
                flown.paths.append(best)
                flown.energies.append(best.energy + field.climb[1] + field.descent[1])
            elif not (number or self._sketch.job.is_fresh):
                landing = self._home.landing
                flown.paths.append(best)
                flown.energies.append(self._home.energy)
        self._last = flown
        if flown.served and outranks(flown.rank, self.best.rank):
            self.best = flown
        return flown

    def _refine(
        self, best: Best, sortie: Sortie, is_free: np.ndarray, budget: Budget, changes: float
    ) -> None:
        field, count = best.field, max(len(sortie.users), min(int(is_free.sum()) - 2, 4))
        if sortie.guide:
            path = sortie.guide[0].copy()
            path[0] = field.path([])[0]
            guide = path, max(sortie.takeoff - field.start.time, 0.0) * field.start.on_ground
            best.offer(*guide)
        elif self._sketch.is_length:
            best.offer(*(guide := outline(field, sortie.users, EXACT)))
        else:
            path, delay = outline(field, sortie.users)
            guide = (
                with_what_holds(path, [each.path for each in self._last.paths], field.depot),
                delay,
            )
        near = self._sketch.landscape.neighbours
        near = np.where(is_free[near], near, -1)
        fewest = _FEWEST_CHANGES * count
        if not (best.users == sortie.users or budget.affords(fewest / CHANGES_PER_ITERATION)):
            budget, changes = budget.overtime(), _FEWEST_CHANGES
        heat = WARM if sortie.guide else HOT
        refine(
            best, guide, near, self._random, heat=heat, budget=budget, changes=changes * count + 1
        )
        best.leave_soonest()


def fit(field: Field, guide: Guide | None, seconds: float) -> Best:
    """The points and speeds for the field's users in their order. With no limit it repeats."""
    best = Best(field)
    first = guide or outline(field, list(range(1, field.depot)), EXACT)
    if not field.size:
        best.path = routed(field, first[0])
        return best
    changes: float = min(_FITTING_CHANGES * field.size, _MOST_FITTING_CHANGES)
    best.offer(*first)
    heat, changes = (
        (WARM, changes / 4) if guide and len(best.users) == field.size else (HOT, changes)
    )
    nobody, budget = np.empty((0, 0), np.int64), Budget(seconds, None, None)
    refine(best, first, nobody, random_state(0), heat=heat, budget=budget, changes=changes)
    best.leave_soonest()
    return best
