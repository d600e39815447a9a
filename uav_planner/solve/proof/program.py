"""The dynamic program over order and speeds together, which proves a plan or finds a better one.

It keeps the paper's states (users served, last user), with several labels to a state. On a grid of
prices a label never overstates energy, so the least that it finds is a true lower bound.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import COMPILED
from uav_planner.solve.proof.bounds import Goal, lookahead_for
from uav_planner.solve.proof.layers import Layer, close, expand, layer_space, state_space
from uav_planner.solve.shared.budget import Budget
from uav_planner.solve.shared.incumbent import PRIORITY_TOLERANCE, Incumbent
from uav_planner.solve.shared.instance import Instance
from uav_planner.solve.shared.labels import tables_for
from uav_planner.solve.speeds.prices import exact_costs, price_grid

MAX_USERS = 56  # a set and a site share one 63-bit key
_LAYER_BYTES = 80e6
_MAX_STATES = 2**20 - 1
_PARENTS_PER_ITERATION = 200
_ROUNDING = 1e-9  # relative; bounds are shaded by this, since minima are found numerically


class Outcome(NamedTuple):
    finished: bool  # the search ran to its end
    priority_proven: bool  # no plan serves more than the incumbent
    bound: float  # on the energy of any plan that serves as much as the incumbent


class Proof:
    """Runs on one grid of prices. A higher `fineness` leaves a smaller gap, and is slower."""

    def __init__(self, instance: Instance, best: Incumbent, budget: Budget, fineness: int) -> None:
        self._instance, self._best, self._budget = instance, best, budget
        falling = 6 * fineness if instance.has_openings else 0
        prices = price_grid(instance.physics, 9 * fineness, falling)
        # One price far above the rest stands for "as fast as possible".
        prices = np.append(prices, 2.0 * prices[-1] + instance.problem.vehicle.power(0.0))
        costs = exact_costs(instance.physics, instance.sites, prices)
        self._tables = tables_for(instance, prices, costs)
        self._ahead = lookahead_for(self._tables)
        self._found: list[tuple[float, float]] = []  # priority and grid energy of closed routes

    def run(self, until: float) -> Outcome:
        """Search until that share of the budget is used. Improves the incumbent on the way."""
        best = self._best
        finished, bound = self._search(until, everyone=True)
        if not best.serves_all:
            bound = 0.0
            if finished:
                finished, _ = self._search(until, everyone=False)
        if not finished:
            return Outcome(False, best.serves_all, bound * (1.0 - _ROUNDING))
        # A route that fits the battery on the grid, but not at its exact speeds, proves nothing.
        rivals = [found for found in self._found if best.outranked_by(*found)]
        most = not any(best.outranked_by(priority, math.inf) for priority, _ in rivals)
        bound = min((energy for _, energy in rivals), default=math.inf)
        return Outcome(True, most, min(bound, best.energy) * (1.0 - _ROUNDING))

    def _goal(self, everyone: bool) -> Goal:
        best, priorities = self._best, self._instance.priority
        budget = self._instance.problem.energy_budget * (1.0 + _ROUNDING)
        if everyone:
            return Goal(0.0, 0.0, best.energy if best.serves_all else budget, budget, True)
        whole = bool((priorities == np.round(priorities)).all())
        slack = PRIORITY_TOLERANCE * max(best.priority, priorities.max())
        more = best.priority + (1.0 - slack if whole and slack < 0.5 else slack)
        return Goal(best.priority - slack, more, best.energy, budget, False)

    def _search(self, until: float, *, everyone: bool) -> tuple[bool, float]:
        """Whether it ran to the end, and a bound for routes that serve everyone."""
        tables, users = self._tables, self._instance.size
        most = int(_LAYER_BYTES / (8 * len(tables.prices) + 48))
        capacity = min(most, 256 << users)
        old, new = (layer_space(capacity, len(tables.prices)) for _ in range(2))
        old.label[0], old.finish[0], old.gained[0] = tables.first, 0.0, 0.0
        old.waiting[0], old.last[0] = (1 << users) - 1, 0
        alive, history = np.zeros(1, np.int64), []
        bound = self._instance.vertical_energy + self._ahead.trees.value
        for served in range(1, users + 1):
            goal = self._goal(everyone)
            if not self._fill(old, new, alive, goal, users + 1 - served, until):
                return False, min(bound, goal.energy)
            count = new.sizes[0]
            alive = np.flatnonzero(new.bound[:count] < math.inf)
            if not len(alive):
                break
            bound = max(bound, float(new.bound[alive].min()))
            history.append((new.last[:count].astype(np.int8), new.parent[:count].copy()))
            if served == users or not everyone:
                self._close(new, alive[new.gained[alive] >= goal.priority], history)
            old, new = new, old
        return True, bound

    def _fill(
        self, old: Layer, new: Layer, alive: np.ndarray, goal: Goal, choices: int, until: float
    ) -> bool:
        states = state_space(min(len(alive) * choices, _MAX_STATES))
        new.sizes[:] = 0
        batch = _PARENTS_PER_ITERATION if COMPILED else 2
        for first in range(0, len(alive), batch):
            parents = alive[first : first + batch]
            if self._budget.used >= until:
                return False
            if not expand(self._tables, self._ahead, goal, old, new, states, parents):
                return False
            self._budget.spent += len(parents) / _PARENTS_PER_ITERATION
        return True

    def _close(
        self, layer: Layer, labels: np.ndarray, history: list[tuple[np.ndarray, np.ndarray]]
    ) -> None:
        """Send these labels home, and judge exactly each that might beat the incumbent."""
        energies = np.empty(len(labels))
        close(self._tables, layer, labels, np.empty(len(self._tables.prices)), energies)
        fits = (energies <= self._goal(True).budget) & np.isfinite(energies)
        labels, energies = labels[fits], energies[fits]
        priorities = layer.gained[labels]
        # Rounding must not split equal priorities, or the cheapest would not come first.
        ranks = np.round(priorities / self._instance.priority.max(), 11)
        for index in np.lexsort((energies, -ranks)):
            found = float(priorities[index]), float(energies[index])
            if not self._best.outranked_by(*found):
                break
            self._found.append(found)
            if self._budget.used == math.inf:
                break
            order, label = [], labels[index]
            for last, parent in reversed(history):
                order.append(int(last[label]))
                label = parent[label]
            self._best.offer(self._instance.route(order[::-1]))
