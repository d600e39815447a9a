"""The dynamic program over order and speeds together, which proves a plan or finds a better one.

It keeps the paper's states (users served, last user), with several labels to a state. On a grid of
prices a label never overstates energy, so the least that it finds is a true lower bound.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from uav_planner.jit import COMPILED
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.instance import Instance
from uav_planner.solve.overhead.incumbent import Incumbent
from uav_planner.solve.overhead.labels import tables_for
from uav_planner.solve.overhead.proof.backward import TIME_SLACK, beginnings_for, expand_backwards
from uav_planner.solve.overhead.proof.bounds import Goal, Lookahead, lookahead_for
from uav_planner.solve.overhead.proof.layers import (
    Layer,
    States,
    close,
    expand,
    layer_space,
    state_space,
)
from uav_planner.solve.ranking import PRIORITY_TOLERANCE
from uav_planner.solve.speeds.prices import exact_costs, price_grid

MAX_USERS = 56  # a set and a site share one 63-bit key
_LAYER_BYTES = 80e6
_MAX_STATES = 2**20 - 1
_PARENTS_PER_ITERATION = 200
_RISING_PRICES, _FALLING_PRICES = 9, 6  # on the coarsest grid
_ROUNDING = 1e-9  # relative; bounds are shaded by this, since minima are found numerically
_FEW_USERS = 8  # up to here, either way is done at once
_NARROW = 1500  # labels in a layer; deadlines that keep the way forwards this narrow soon end it
_LAYER_SHARE = 0.4  # of the time that is left, which one layer may take

History = list[tuple[np.ndarray, np.ndarray]]  # each layer's last users and parents


class Outcome(NamedTuple):
    finished: bool  # the search ran to its end
    priority_proven: bool  # no plan serves more than the incumbent
    bound: float  # on the energy of any plan that serves as much as the incumbent


class Proof:
    """Runs on one grid of prices. A higher `fineness` leaves a smaller gap, and is slower."""

    def __init__(self, instance: Instance, best: Incumbent, budget: Budget, fineness: int) -> None:
        self._instance, self._best, self._budget = instance, best, budget
        falling = _FALLING_PRICES * fineness if instance.has_openings else 0
        prices = price_grid(instance.physics, rising=_RISING_PRICES * fineness, falling=falling)
        # One price far above the rest stands for "as fast as possible".
        prices = np.append(prices, 2.0 * prices[-1] + instance.problem.vehicle.power(0.0))
        costs = exact_costs(instance.physics, instance.sites, prices)
        self._tables = tables_for(instance, prices, costs)
        self._found: list[tuple[float, float]] = []  # priority and grid energy of closed routes

    @cached_property
    def _ahead(self) -> Lookahead:
        return lookahead_for(self._tables)

    def run(self, until: float) -> Outcome:
        """Search until that share of the budget is used. Improves the incumbent on the way."""
        best, instance = self._best, self._instance
        # Backwards needs a plan to beat, and cannot see the waits that come before a label.
        may_turn = best.serves_all and not instance.has_openings and instance.size > _FEW_USERS
        finished, bound = self.forwards(until, widest=_NARROW if may_turn else math.inf)
        if may_turn and not finished:
            finished, other = self.backwards(until)
            bound = max(bound, other)
        if not best.serves_all:
            bound = 0.0
            if finished:
                finished, _ = self.forwards(until, everyone=False)
        if not finished:
            return Outcome(False, best.serves_all, bound * (1.0 - _ROUNDING))
        # A route that fits the battery on the grid, but not at its exact speeds, proves nothing.
        energy = best.energy
        rivals = [found for found in self._found if best.outranked_by(*found)]
        most = not any(best.outranked_by(priority, math.inf) for priority, _ in rivals)
        bound = min((energy for _, energy in rivals), default=math.inf)
        return Outcome(True, most, min(bound, energy, best.energy) * (1.0 - _ROUNDING))

    def _goal(self, everyone: bool) -> Goal:
        best, priorities = self._best.standing, self._instance.priority
        budget = self._instance.problem.energy_budget * (1.0 + _ROUNDING)
        if everyone:
            energy = best.energy if best.serves_all else budget
            return Goal(priority=0.0, more=0.0, energy=energy, budget=budget, everyone=True)
        whole = bool((priorities == np.round(priorities)).all())
        slack = PRIORITY_TOLERANCE * max(best.priority, priorities.max())
        return Goal(
            priority=best.priority - slack,
            more=best.priority + (1.0 - slack if whole and slack < 0.5 else slack),
            energy=best.energy,
            budget=budget,
            everyone=False,
        )

    def _layers(self, penalties: int) -> tuple[Layer, Layer]:
        """The first has one label, with everyone waiting."""
        levels, users = len(self._tables.prices), self._instance.size
        capacity = min(int(_LAYER_BYTES / (8 * (levels + penalties) + 48)), 256 << users)
        old, new = (layer_space(capacity, levels, penalties) for _ in range(2))
        old.waiting[0] = (1 << users) - 1
        return old, new

    def forwards(
        self, until: float, *, everyone: bool = True, widest: float = math.inf
    ) -> tuple[bool, float]:
        """Whether it ran to the end, and a bound for routes that serve everyone."""
        tables, users = self._tables, self._instance.size
        old, new = self._layers(penalties=0)
        old.label[0], old.finish[0], old.gained[0], old.last[0] = tables.first, 0.0, 0.0, 0
        alive, history = np.zeros(1, np.int64), History()
        bound = self._instance.vertical_energy + self._ahead.trees.value
        for served in range(1, users + 1):
            goal = self._goal(everyone)
            step = partial(expand, tables, self._ahead, goal, old, new)
            if len(alive) > widest or not self._fill(step, new, alive, users + 1 - served, until):
                return False, min(bound, goal.energy)
            alive = _survivors(new, history)
            if not len(alive):
                break
            bound = max(bound, float(new.bound[alive].min()))
            if served == users or not everyone:
                labels = alive[new.gained[alive] >= goal.priority]
                energies = np.empty(len(labels))
                close(tables, new, labels, np.empty(len(tables.prices)), energies)
                self._judge(labels, new.gained[labels], energies, history, backwards=False)
            old, new = new, old
        return True, bound

    def backwards(self, until: float) -> tuple[bool, float]:
        """Like `forwards`. Short of time, it keeps the labels that can prove a weaker bound."""
        instance, tables, users = self._instance, self._tables, self._instance.size
        start = beginnings_for(instance, tables)
        old, new = self._layers(penalties=users + 2)
        due = tables.due[-1]
        old.label[0] = [-price * due if price else 0.0 for price in tables.prices]
        old.finish[0], old.last[0], old.penalty[0] = -due, users + 1, start.trees.penalty
        old.gained[0] = instance.sites.service.sum()
        alive, history = np.zeros(1, np.int64), History()
        bound, ceiling = 0.0, math.inf
        for served in range(1, users + 1):
            goal, begun, parents = min(self._best.energy, ceiling), self._budget.used, len(alive)
            step = partial(expand_backwards, tables, start, goal, old, new)
            if not self._fill(step, new, alive, users + 1 - served, until):
                return False, min(bound, goal)
            alive = _survivors(new, history)
            if not len(alive):
                break
            bound = max(bound, float(new.bound[alive].min()))
            if served == users:
                self._close_backwards(new, alive, history)
            elif len(alive) > (width := self._width(parents, begun, until, len(new.bound))):
                ceiling = float(np.partition(new.bound[alive], width)[width])
                alive = alive[new.bound[alive] < ceiling]
            old, new = new, old
        if ceiling >= self._best.energy:
            return True, bound
        return False, min([ceiling, *(energy for _, energy in self._found)])

    def _width(self, parents: int, begun: float, until: float, capacity: int) -> int:
        """How many labels the next layer can extend, at the pace of the last."""
        used = self._budget.used
        if used >= until:
            return capacity
        affordable = _LAYER_SHARE * (until - used) * parents / max(used - begun, 1e-12)
        # Few parents say nothing of the pace, and each may leave several children.
        return int(min(affordable if parents > _PARENTS_PER_ITERATION else capacity, capacity / 4))

    def _close_backwards(self, layer: Layer, labels: np.ndarray, history: History) -> None:
        tables, firsts = self._tables, layer.last[labels]
        energies = (tables.first + tables.costs[0, firsts] + layer.label[labels]).max(axis=1)
        priorities = np.full(len(labels), self._best.priority)
        in_time = tables.quickest[0, firsts] <= TIME_SLACK - layer.finish[labels]
        self._judge(
            labels, priorities, np.where(in_time, energies, math.inf), history, backwards=True
        )

    def _fill(
        self,
        step: Callable[[States, np.ndarray], bool],
        new: Layer,
        alive: np.ndarray,
        choices: int,
        until: float,
    ) -> bool:
        states = state_space(min(len(alive) * choices, _MAX_STATES))
        new.sizes[:] = 0
        batch = _PARENTS_PER_ITERATION if COMPILED else 2
        for first in range(0, len(alive), batch):
            parents = alive[first : first + batch]
            if self._budget.used >= until or not step(states, parents):
                return False
            self._budget.spent += len(parents) / _PARENTS_PER_ITERATION
        return True

    def _judge(
        self,
        labels: np.ndarray,
        priorities: np.ndarray,
        energies: np.ndarray,
        history: History,
        *,
        backwards: bool,
    ) -> None:
        """Judge exactly each whole route that might beat the incumbent."""
        fits = (energies <= self._goal(True).budget) & np.isfinite(energies)
        labels, priorities, energies = labels[fits], priorities[fits], energies[fits]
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
            self._best.offer(self._instance.route(order if backwards else order[::-1]))


def _survivors(layer: Layer, history: History) -> np.ndarray:
    count = layer.sizes[0]
    history.append((layer.last[:count].astype(np.int8), layer.parent[:count].copy()))
    return np.flatnonzero(layer.bound[:count] < math.inf)
