"""The local search: it gives the first plan, and carries problems too large to prove."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from uav_planner.jit import COMPILED
from uav_planner.solve.anneal import anneal
from uav_planner.solve.budget import Budget
from uav_planner.solve.incumbent import Incumbent
from uav_planner.solve.instance import Instance
from uav_planner.solve.labels import route_energy, tables_for
from uav_planner.solve.prices import estimated_costs, price_grid
from uav_planner.solve.rng import random_state
from uav_planner.solve.selection import Draft, draft_of, insert_each, reselect, retime
from uav_planner.solve.tour import tour_of

import os
P = lambda k, d: float(os.environ.get(k, d))
_NEIGHBOURS = int(P("NB", 16))
_WORK_PER_ITERATION = 60_000  # one unit is a label extended by one hop
_WORK_PER_MOVE = 3
# Temperatures, as shares of the mean cost of a hop.
_HOT, _WARM, _COLD = P("HOT", 0.5), P("WARM", 0.15), P("COLD", 0.03)


class LocalSearch:
    """Improves an incumbent, in stages that the caller can put a proof between."""

    def __init__(self, instance: Instance, best: Incumbent, budget: Budget, seed: int) -> None:
        self._instance, self._best, self._budget = instance, best, budget
        self._random = random_state(seed)
        self._allowance = instance.problem.energy_budget
        physics, sites = instance.physics, instance.sites
        prices = price_grid(physics, int(P("RISE", 4)), 4 if instance.has_openings else 0)
        costs = np.zeros((instance.size + 2, instance.size + 2, len(prices) + 1))
        estimated_costs(physics, sites, max(float(instance.lengths.max()), 1e-6), prices, costs)
        hops = np.partition(costs[1:, 1:, int(np.searchsorted(prices, 0.0))], 1, axis=1)[:, 1]
        self._hop_cost = max(2.0 * float(hops.mean()), 1e-6)
        self._least_fine = 1.2 * prices[-1] + 0.1 * instance.problem.vehicle.power(0.0)
        self.tables = tables_for(instance, np.append(prices, prices[-1]), costs)
        self._set_fine(4.0 * self._least_fine)

    def _set_fine(self, fine: float) -> None:
        """Above the top price every hop is flown at top speed, so its cost is linear in the fine."""
        prices, costs = self.tables.prices, self.tables.costs
        prices[-1] = fine
        np.add(costs[:, :, -2], (fine - prices[-2]) * self.tables.quickest, out=costs[:, :, -1])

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
        if warm_start:
            route = instance.route(warm_start)
            if self._best.offer(route):
                self._fill(route, by_priority, tables.zero)
            else:
                self._fill(instance.route([]), np.append(warm_start, by_priority), tables.zero)
        for users, level in ((by_deadline, len(tables.prices) - 1), (by_priority, tables.zero)):
            if self._best.schedule is None or not (self._best.serves_all or self._budget.used > 0.5):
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

    def improve(self, until: float, iterations: float = math.inf, *, warm: bool = False) -> None:
        """Search until that share of the budget is used, or for that many iterations."""
        best, budget = self._best, self._budget
        stop = budget.spent + iterations
        run = min(P("RUN", 0.04) * self._instance.size**2, iterations)
        if not best.serves_all:
            run = min(run, iterations / 4)
        attempt = 0
        while budget.used < until and budget.spent < stop:
            left = until - budget.used
            if best.serves_all:
                self._reorder(best.route, _WARM if warm and not attempt else _HOT, run, until)
            elif attempt % 4 == 0 and self._may_serve_all():
                self._reorder(self._with_everyone(), _HOT, run, budget.used + left / 3, seek=True)
            else:
                self._reselect(run, budget.used + max(left / 2, min(left, 0.05)))
                self._reorder(best.route, _WARM, run / 4, budget.used + left / 8)
            attempt += 1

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

    def _reorder(
        self, route: np.ndarray, heat: float, iterations: float, until: float, *, seek: bool = False
    ) -> None:
        """One annealing run. With `seek`, it ends at the first route that can be flown."""
        tables, budget = self.tables, self._budget
        tour, found, cost = tour_of(tables, route), route.copy(), math.inf
        begun = budget.used, budget.spent
        moves = int(min(5000, 200 * iterations + 100, 5e5 / len(route))) if COMPILED else 50
        fine, on_time, rounds = tables.prices[-1], 0.0, 0
        # Changing the fine rewrites a table, which must stay cheap beside the moves.
        patience = 1 + len(tables.due) ** 2 // (10 * moves)
        while (progress := self._progress(begun, iterations, until)) < 1.0:
            temperature = self._hop_cost * heat * (_COLD / heat) ** progress
            cost, share, work = anneal(
                tables, tour, self._neighbours, self._random, moves, temperature, found, cost
            )
            budget.spent += (work + _WORK_PER_MOVE * moves) / _WORK_PER_ITERATION
            if seek and cost < self._allowance:
                break
            on_time, rounds = on_time + share, rounds + 1
            if rounds == patience:
                fine *= P("UP", 1.2) if on_time < P("OT", 0.3) * rounds else P("DOWN", 0.9)
                fine = min(max(fine, self._least_fine), 1e5 * self._least_fine)
                self._set_fine(fine)
                on_time, rounds = 0.0, 0
        if cost < math.inf:
            self._best.offer(found)
        if os.environ.get("TRACE"): print(f"  run {budget.used:.2f} it {budget.spent:.0f} cost {cost:.0f} best {self._best.energy:.0f} fine {fine:.1f}")

    def _reselect(self, iterations: float, until: float) -> None:
        tables, budget, best = self.tables, self._budget, self._best
        current, trial, found = (draft_of(tables, best.route) for _ in range(3))
        usual = float(np.quantile(tables.priority[1:-1], 0.25))
        # A typical user must be worth well more than the energy that it takes to serve it.
        joule_worth = 0.3 * usual * len(best.route) / max(best.energy, self._hop_cost)
        work = 40 * len(best.route) + 5 * len(tables.due) + 100
        rounds = 1 + (_WORK_PER_ITERATION // 2 // work if COMPILED else 0)
        begun = budget.used, budget.spent
        while (progress := self._progress(begun, iterations, until)) < 1.0:
            temperature = usual * P("SH", 0.4) * P("SC", 0.03) ** progress
            reselect(
                *(tables, current, trial, found, self._random, rounds),
                *(self._allowance, joule_worth, temperature),
            )
            budget.spent += rounds * work / _WORK_PER_ITERATION
            if found.length[0] == len(tables.due):
                break
        self._offer(found)
