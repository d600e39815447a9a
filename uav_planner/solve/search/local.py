"""Runs the searches in turn, each for its share of the budget."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from uav_planner.jit import COMPILED
from uav_planner.solve.search.anneal import anneal
from uav_planner.solve.search.pool import Pool
from uav_planner.solve.search.rng import random_state
from uav_planner.solve.search.selection import Draft, draft_of, insert_each, reselect, retime
from uav_planner.solve.search.tour import tour_of
from uav_planner.solve.shared.budget import Budget
from uav_planner.solve.shared.incumbent import Incumbent
from uav_planner.solve.shared.instance import Instance
from uav_planner.solve.shared.labels import SEARCH_LEVELS, route_energy, tables_for
from uav_planner.solve.speeds.prices import estimated_costs, price_grid, top_price

_NEIGHBOURS = 20
_RUN = 0.05  # iterations in one annealing run, per user to the power 1.5
_WORK_PER_ITERATION = 90_000  # one unit is a label extended by one hop
_WORK_PER_MOVE = 7
# Temperatures, as shares of the mean cost of a hop.
_HOT, _WARM, _COLD = 2.5, 0.4, 0.05


def _search_prices(instance: Instance) -> np.ndarray:
    """All the levels but the fine, shared between the prices below 0 and above as each matters."""
    physics, spare = instance.physics, SEARCH_LEVELS - 2
    falling = 0
    if instance.has_openings:
        falling = spare // 2 if top_price(physics) else spare
    prices = price_grid(physics, spare - falling, falling)
    filler = np.arange(1, SEARCH_LEVELS - len(prices)) * 1e-3 * physics.blade_profile_power
    return np.append(prices, prices[-1] + filler)


class LocalSearch:
    """Improves an incumbent, in stages that the caller can put a proof between."""

    def __init__(self, instance: Instance, best: Incumbent, budget: Budget, seed: int) -> None:
        self._instance, self._best, self._budget = instance, best, budget
        self._random, self._pool, self._runs = random_state(seed), Pool(seed), 0
        self._warm = False
        self._allowance = instance.problem.energy_budget
        physics, sites = instance.physics, instance.sites
        prices = _search_prices(instance)
        costs = np.zeros((instance.size + 2, instance.size + 2, len(prices) + 1))
        estimated_costs(physics, sites, instance.longest, prices, costs)
        power = instance.problem.vehicle.power(0.0)
        self._least_fine = 1.2 * prices[-1] + 0.1 * power
        self._most_fine = 20 * (prices[-1] + power)
        self.tables = tables_for(instance, np.append(prices, prices[-1]), costs)
        self._set_fine(4.0 * self._least_fine)

    def _set_fine(self, fine: float) -> None:
        """Above the top price every hop is at top speed, so its cost is linear in the fine."""
        prices, costs = self.tables.prices, self.tables.costs
        prices[-1] = fine
        np.add(costs[:, :, -2], (fine - prices[-2]) * self.tables.quickest, out=costs[:, :, -1])

    def _hop_cost(self) -> float:
        """The scale on which routes differ: a mean hop of the best one, less what any hop costs."""
        route, tables = self._best.route, self.tables
        hops = tables.costs[route[:-1], route[1:], tables.zero]
        hops = hops - self._instance.service_energy[route[1:]]
        return float(max(hops.mean() - hops.min(), 0.2 * hops.mean(), 1e-6))

    @cached_property
    def _neighbours(self) -> np.ndarray:
        """For each site, those most worth visiting just before or after it."""
        tables, service = self.tables, self._instance.sites.service
        arrival = np.maximum(tables.opens, 0.0)[:, None] + tables.quickest
        apart = tables.quickest - service + np.maximum(arrival - tables.due, 0.0)
        if self._instance.has_openings:
            apart += 0.2 * np.maximum(tables.opens - tables.due[:, None] - tables.quickest, 0.0)
        apart = np.minimum(apart, apart.T)
        np.fill_diagonal(apart, math.inf)
        count = min(_NEIGHBOURS, len(apart) - 1)
        nearest = np.argpartition(apart, count - 1, axis=1)[:, :count]
        ranks = np.argsort(np.take_along_axis(apart, nearest, axis=1), axis=1)
        return np.take_along_axis(nearest, ranks, axis=1)

    def construct(self, warm_start: Sequence[int]) -> None:
        """A first plan by insertion: into the warm start, and from nothing in two orders."""
        tables, instance = self.tables, self._instance
        by_deadline = np.lexsort((tables.opens[1:-1], tables.due[1:-1])) + 1
        by_priority = by_deadline[np.argsort(-tables.priority[by_deadline], kind="stable")]
        self._warm = bool(warm_start)
        if warm_start:
            route = instance.route(warm_start)
            if self._best.offer(route):
                self._fill(route, by_priority, tables.zero)
            else:
                self._fill(instance.route([]), np.append(warm_start, by_priority), tables.zero)
        for users, level in ((by_deadline, len(tables.prices) - 1), (by_priority, tables.zero)):
            if self._best.schedule is None or not (
                self._best.serves_all or self._budget.used > 0.5
            ):
                self._fill(instance.route([]), users, level)

    def _fill(self, route: np.ndarray, users: np.ndarray, level: int) -> None:
        draft = draft_of(self.tables, route)
        insert_each(self.tables, draft, users, level, self._allowance)
        self._offer(draft)

    def _offer(self, draft: Draft) -> None:
        route = draft.route[: draft.length[0]]
        while not self._best.offer(route) and len(route) > 2:
            # The grid reads a little low, and this route was in fact over the battery.
            energy = route_energy(self.tables, route, len(route), draft.label)
            if energy > 0.98 * self._allowance:
                self._allowance = min(self._allowance, energy * (1.0 - 1e-4))
            route = np.delete(route, 1 + np.argmin(self.tables.priority[route[1:-1]]))

    def improve(self, until: float, iterations: float = math.inf) -> None:
        """Search until that share of the budget is used, or for that many iterations."""
        budget = self._budget
        stop = budget.spent + iterations
        run = _RUN * self._instance.size**1.5
        # A run that must be cut short has no time to cool down from the full heat.
        hot = min(max(1.5 * _HOT * budget.iterations / run, 3 * _COLD), _HOT)
        run = min(run, iterations, max(budget.iterations / 5, run / 3))
        while budget.used < until and budget.spent < stop:
            self._run_once(hot, run, until)

    def _run_once(self, hot: float, run: float, until: float) -> None:
        best, budget, warm = self._best, self._budget, min(_WARM, hot)
        turn, self._runs = self._runs, self._runs + 1
        left = until - budget.used
        halfway = budget.used + max(left / 2, min(left, 0.05))
        if self._warm and turn == 0 and (best.serves_all or self._may_serve_all()):
            self._reorder(self._with_everyone(), warm, run / 2, halfway)
        elif best.serves_all and (turn < 3 or turn % 4 == 0 or not self._pool):
            self._reorder(best.route, hot, run, until)
        elif best.serves_all:
            self._reorder(self._pool.offspring(), warm, run / 2, until)
        elif (turn % 3 == 0 or turn in (1, 4)) and self._may_serve_all():
            self._reorder(self._with_everyone(), hot, run, halfway)
        else:
            self._reselect(run, halfway)
            self._reorder(best.route, warm, run / 4, budget.used + left / 8)
            by_priority = np.argsort(-self.tables.priority[1:-1], kind="stable") + 1
            self._fill(best.route, by_priority, self.tables.zero)  # a better order leaves room

    def _may_serve_all(self) -> bool:
        """False if a quick count of time or energy rules it out."""
        tables = self.tables
        others = np.diag(np.full(len(tables.due), math.inf))[:-1, 1:-1]
        order = np.argsort(tables.due[1:-1])
        time = np.cumsum((tables.quickest[:-1, 1:-1] + others).min(axis=0)[order])
        energy = (tables.costs[:-1, 1:-1, tables.zero] + others).min(axis=0).sum()
        return bool((time <= tables.due[1:-1][order] + 1e-6).all() and energy <= self._allowance)

    def _with_everyone(self) -> np.ndarray:
        """The best route, with each user that it lacks put in shortly before its deadline."""
        tables, route = self.tables, self._best.route
        draft = draft_of(tables, route)
        retime(tables, draft)
        missing = np.flatnonzero(~draft.inside)
        missing = missing[np.argsort(tables.due[missing])]
        places = np.searchsorted(draft.finish[: len(route)], tables.due[missing]) - 1
        return np.insert(route, np.clip(places, 1, len(route) - 1), missing)

    def _progress(self, begun: tuple[float, float], iterations: float, until: float) -> float:
        """How far along a run is, by its own iterations or by the budget, whichever is further."""
        used, spent = begun
        by_budget = (self._budget.used - used) / (until - used) if until > used else math.inf
        return max((self._budget.spent - spent) / iterations, by_budget)

    def _reorder(self, route: np.ndarray, heat: float, iterations: float, until: float) -> None:
        """One annealing run."""
        tables, budget = self.tables, self._budget
        if len(route) < 4:
            budget.spent += 0.1
            return
        tour, found, cost = tour_of(tables, route), route.copy(), math.inf
        begun, scale = (budget.used, budget.spent), self._hop_cost()
        moves = int(min(5000, 800 * iterations + 200, 5e5 / len(route))) if COMPILED else 50
        fine, on_time, rounds = 3 * self._least_fine, 0.0, 0
        self._set_fine(fine)
        # Changing the fine rewrites a table, which must stay cheap beside the moves.
        patience = 1 + len(tables.due) ** 2 // (10 * moves)
        while (progress := self._progress(begun, iterations, until)) < 1.0:
            temperature = scale * heat * (_COLD / heat) ** progress
            cost, share, work = anneal(
                tables, tour, self._neighbours, self._random, moves, temperature, found, cost
            )
            budget.spent += (work + _WORK_PER_MOVE * moves) / _WORK_PER_ITERATION
            on_time, rounds = on_time + share, rounds + 1
            if rounds == patience:
                fine *= 1.2 if on_time < 0.3 * rounds else 0.9
                fine = min(max(fine, self._least_fine), self._most_fine)
                self._set_fine(fine)
                on_time, rounds = 0.0, 0
        if cost < math.inf:
            if self._best.outranked_by(tables.priority[found].sum(), cost):
                self._best.offer(found)
            if len(found) == len(tables.due):
                self._pool.add(cost, found)

    def _reselect(self, iterations: float, until: float) -> None:
        tables, budget, best = self.tables, self._budget, self._best
        current, trial, found = (draft_of(tables, best.route) for _ in range(3))
        usual = float(np.quantile(tables.priority[1:-1], 0.25))
        # A typical user must be worth well more than the energy that it takes to serve it.
        joule_worth = 0.3 * usual * len(best.route) / max(best.energy, 1.0)
        work = 40 * len(best.route) + 5 * len(tables.due) + 100
        rounds = 1 + (_WORK_PER_ITERATION // 2 // work if COMPILED else 0)
        begun = budget.used, budget.spent
        while (progress := self._progress(begun, iterations, until)) < 1.0:
            temperature = usual * 0.4 * 0.03**progress
            reselect(
                *(tables, current, trial, found, self._random, rounds),
                *(self._allowance, joule_worth, temperature),
            )
            budget.spent += rounds * work / _WORK_PER_ITERATION
            if found.length[0] == len(tables.due):
                break
        self._offer(found)
