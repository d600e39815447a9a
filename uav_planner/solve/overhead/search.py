"""Runs the searches in turn, each for its share of the budget."""

import math
from dataclasses import dataclass

import numpy as np

from uav_planner.jit import COMPILED
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.driver import Fine, Length, anneal
from uav_planner.solve.annealing.rng import random_state
from uav_planner.solve.instance import Instance
from uav_planner.solve.overhead.incumbent import Incumbent
from uav_planner.solve.overhead.labels import SEARCH_LEVELS, tables_for
from uav_planner.solve.overhead.pool import Pool
from uav_planner.solve.overhead.reordering import reorder
from uav_planner.solve.overhead.selection import Selector
from uav_planner.solve.overhead.tour import tour_of
from uav_planner.solve.speeds.prices import price_grid, top_price


@dataclass(frozen=True)
class Tuning:
    run_length: float = 0.05
    """Iterations in one annealing run, per user to the power 1.5."""
    fewest_runs: float = 5.0
    """Several short runs beat one long one, down to a third of the length that they would like."""

    hot: float = 2.5
    warm: float = 0.4
    cold: float = 0.05
    """Temperatures for the order, as shares of the scale on which routes differ."""
    full_heat_from: float = 2 / 3
    least_hot: float = 0.15
    """With time for less than that share of one run, it starts cooler, but no cooler than this."""

    least_fine: float = 1.2
    most_fine: float = 20.0
    """For a second's lateness, as multiples of the top price."""
    first_fine: float = 1.5
    urgent_fine: float = 8.0
    """At the start of a run, as multiples of the least; the second while someone is left out."""
    first_fine_in_hovers: float = 0.8
    """Nor does it start below this share of the hover power, where the top price is 0."""
    on_time_share: float = 0.3
    """The fine moves so that the search spends this share of its moves on time."""


TUNING = Tuning()
# An iteration's worth of work. One unit is a label extended by one hop.
_WORK_PER_ITERATION = 90_000
_WORK_PER_MOVE = 7
_MOST_MOVES = 5000  # between two looks at the clock
_HOPELESS = 1.1  # a route through everyone that takes this many batteries will not come to fit
_SHORTEST_SHARE = 0.05  # of the budget; a run is not cut below this to leave time for another


def _search_prices(instance: Instance) -> np.ndarray:
    """All the levels but the fine, shared between the prices below 0 and above as each matters."""
    physics, spare = instance.physics, SEARCH_LEVELS - 2
    falling = 0
    if instance.has_openings:
        falling = spare // 2 if top_price(physics) else spare
    prices = price_grid(physics, rising=spare - falling, falling=falling)
    filler = np.arange(1, SEARCH_LEVELS - len(prices)) * 1e-3 * physics.blade_profile_power
    return np.append(prices, prices[-1] + filler)


class LocalSearch:
    """Improves an incumbent, in stages that the caller can put a proof between."""

    def __init__(
        self, selector: Selector, best: Incumbent, budget: Budget, *, seed: int, is_warm: bool
    ) -> None:
        self._instance = instance = selector.job.instance
        self._landscape = selector.job.overhead[1]
        self._selector = selector
        self._best = best
        self._budget = budget
        self._is_warm = is_warm
        self._random = random_state(seed)
        self._pool = Pool(seed)
        self._runs = 0
        self._allowance = float(instance.problem.energy_budget)
        prices = _search_prices(instance)
        costs = np.zeros((instance.size + 2, instance.size + 2, len(prices) + 1))
        instance.estimate_costs(prices, costs)
        # A vehicle that is at top speed anyway has a top price of 0, and still needs a fine.
        power = instance.problem.vehicle.power(0.0)
        self._least_fine = TUNING.least_fine * prices[-1] + 0.1 * power
        self._most_fine = TUNING.most_fine * (prices[-1] + power)
        self._tables = tables_for(instance, np.append(prices, prices[-1]), costs)
        self._set_fine(TUNING.first_fine * self._least_fine)
        self._may_serve_all = self._could_serve_all()

    def _set_fine(self, fine: float) -> None:
        """Above the top price every hop is at top speed, so its cost is linear in the fine."""
        prices, costs = self._tables.prices, self._tables.costs
        if fine != prices[-1]:
            prices[-1] = fine
            fines = (fine - prices[-2]) * self._instance.quickest
            np.add(costs[:, :, -2], fines, out=costs[:, :, -1])

    def _could_serve_all(self) -> bool:
        """False if a quick count of time or energy rules it out."""
        if self._best.serves_all:
            return True
        tables = self._tables
        others = np.diag(np.full(len(tables.due), math.inf))[:-1, 1:-1]
        order = np.argsort(tables.due[1:-1])
        time = np.cumsum((tables.quickest[:-1, 1:-1] + others).min(axis=0)[order])
        energy = (tables.costs[:-1, 1:-1, tables.zero] + others).min(axis=0).sum()
        return bool((time <= tables.due[1:-1][order] + 1e-6).all() and energy <= self._allowance)

    def improve(self, until: float, iterations: float = math.inf) -> None:
        """Search until that share of the budget is used, or for that many iterations."""
        budget = self._budget
        stop = budget.spent + iterations
        run = TUNING.run_length * self._instance.size**1.5
        # A run that must be cut short has no time to cool down from the full heat.
        hot = TUNING.hot * min(budget.iterations / (TUNING.full_heat_from * run), 1.0)
        hot = max(hot, TUNING.least_hot)
        run = min(run, iterations, max(budget.iterations / TUNING.fewest_runs, run / 3))
        while budget.used < until and budget.spent < stop:
            self._run_once(hot, run, until)

    def _run_once(self, hot: float, run: float, until: float) -> None:
        best, budget, warm = self._best, self._budget, min(TUNING.warm, hot)
        turn, self._runs = self._runs, self._runs + 1
        left = until - budget.used
        halfway = budget.used + max(left / 2, min(left, _SHORTEST_SHARE))
        if self._is_warm and turn == 0 and self._may_serve_all:
            self._reorder(self._with_everyone(), warm, run / 2, halfway)
        elif best.serves_all and (turn < 3 or turn % 4 == 0 or not self._pool):
            self._reorder(best.route, hot, run, until)
        elif best.serves_all:
            self._reorder(self._pool.offspring(), warm, run / 2, until)
        elif (
            turn % 3 == 0 or turn in (1, 4) or (self._is_warm and turn == 2)
        ) and self._may_serve_all:
            self._reorder(self._with_everyone(), hot, run, halfway)
        else:
            self._selector.reselect(budget, run, halfway)
            self._reorder(best.route, warm, run / 8, budget.used + left / 16)
            self._selector.fill(best.route[1:-1])  # a better order leaves room

    def _with_everyone(self) -> np.ndarray:
        """The best route, with each user that it lacks put in shortly before its deadline."""
        tables, route = self._tables, self._best.route
        missing = np.setdiff1d(np.arange(1, self._instance.depot), route)
        missing = missing[np.argsort(tables.due[missing])]
        finishes = np.append(0.0, self._instance.at_top_speed(route).timeline[:, 1])
        places = np.searchsorted(finishes, tables.due[missing]) - 1
        return np.insert(route, np.clip(places, 1, len(route) - 1), missing)

    def _reorder(self, route: np.ndarray, heat: float, iterations: float, until: float) -> None:
        """One annealing run."""
        tables, best = self._tables, self._best
        if len(route) < 4:
            self._budget.spent += 0.1
            return
        tour, found, cost = tour_of(tables, route), route.copy(), math.inf
        known = route if best.schedule is None else best.route
        scale, near = (
            self._landscape.scale_along((known[:-1], known[1:])),
            self._landscape.neighbours,
        )
        # Enough steps of cooling in a short run, and none that takes long on a long route.
        count = int(min(_MOST_MOVES, 800 * iterations + 200, 5e5 / len(route))) if COMPILED else 50
        factor = TUNING.first_fine if best.serves_all else TUNING.urgent_fine
        hover = self._instance.problem.vehicle.power(0.0)
        first = max(factor * self._least_fine, TUNING.first_fine_in_hovers * hover)
        fine = Fine(first, (self._least_fine, self._most_fine), TUNING.on_time_share)
        # Changing the fine rewrites a table, which must stay cheap beside the moves.
        patience = 1 + len(tables.due) ** 2 // (10 * count)
        on_time: list[float] = []

        def moves(temperature: float) -> float:
            nonlocal cost
            self._set_fine(fine.value)
            cost, share, work = reorder(
                tables, tour, near, self._random, count, temperature, found, cost
            )
            on_time.append(share)
            if len(on_time) == patience:
                fine.adapt(sum(on_time) / patience)
                on_time.clear()
            return (work + _WORK_PER_MOVE * count) / _WORK_PER_ITERATION

        anneal(moves, self._budget, (scale * heat, scale * TUNING.cold), Length(iterations, until))
        if cost < math.inf:
            if best.outranked_by(tables.priority[found].sum(), cost):
                best.offer(found)
            if len(found) == len(tables.due):
                self._may_serve_all = cost < _HOPELESS * self._allowance or best.serves_all
                self._pool.add(cost, found)
