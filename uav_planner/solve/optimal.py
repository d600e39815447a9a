"""The `optimal` method: a local search, a proof where one is in reach, and more search if not."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uav_planner.jit import COMPILED
from uav_planner.solve.proof import program as proof
from uav_planner.solve.proof.bounds import rough_costs
from uav_planner.solve.proof.trees import tree_bound
from uav_planner.solve.search.local import LocalSearch
from uav_planner.solve.shared.budget import Budget
from uav_planner.solve.shared.incumbent import Incumbent
from uav_planner.solve.shared.instance import Instance, Schedule

GAP = 1e-3
_SMALL = 8  # up to here the proof needs no good plan to start from
_PROVABLE = 32  # beyond this, only narrow windows can be proven, and those go quickly


class Result(NamedTuple):
    schedule: Schedule | None
    bound: float
    priority_proven: bool

    @property
    def proven(self) -> bool:
        energy = self.schedule.energy if self.schedule else 0.0
        return self.priority_proven and self.bound >= energy * (1.0 - GAP)


def optimise(instance: Instance, budget: Budget, seed: int, warm_start: Sequence[str]) -> Result:
    best, users = Incumbent(instance), instance.size
    search = LocalSearch(instance, best, budget, seed)
    search.construct(instance.numbers(warm_start))
    result = Result(best.schedule, 0.0, False)
    table_work = users**2 / 100
    if users <= _SMALL or (users <= proof.MAX_USERS and budget.affords(4 * table_work)):
        search_until, prove_until = (0.15, 0.9) if users <= _PROVABLE else (0.3, 0.4)
        if users > _SMALL:
            search.improve(search_until, 1.3 ** (users - 10))
        for fineness in (1, 4, 16):
            outcome = proof.Proof(instance, best, budget, fineness).run(prove_until)
            bound = max(result.bound, outcome.bound)
            result = Result(best.schedule, bound, result.priority_proven or outcome.priority_proven)
            if (
                result.proven
                or not outcome.finished
                or not budget.affords(table_work * fineness * 4)
            ):
                break
        if result.proven:
            return result
        if outcome.finished:  # the gap is the grid's, so only a plan very near this one is better
            search.improve(1.0, users)
            return result._replace(schedule=best.schedule, bound=min(result.bound, best.energy))

    floor = rough_costs(instance)
    whole = result.bound or _rough_bound(instance, floor)
    search.improve(1.0)
    bound = whole if best.serves_all else _partial_bound(instance, floor, best.priority)
    return Result(best.schedule, min(bound, best.energy), best.serves_all)


def _rough_bound(instance: Instance, floor: np.ndarray) -> float:
    """A bound for serving everyone that ignores the deadlines."""
    rounds = min(60, 1 + (2_000_000 if COMPILED else 10_000) // instance.size**2)
    return instance.vertical_energy + tree_bound(floor, rounds).value


def _partial_bound(instance: Instance, floor: np.ndarray, priority: float) -> float:
    """A bound for serving this much priority: the cheapest ways in, with users divisible."""
    np.fill_diagonal(floor, np.inf)
    entry, priorities = floor[:-1, 1:-1].min(axis=0), instance.priority[1:-1]
    order = np.argsort(entry / priorities)
    bought = np.interp(priority, np.cumsum(priorities[order]), np.cumsum(entry[order]), left=0.0)
    return instance.vertical_energy + float(bought)
