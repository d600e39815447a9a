"""The `optimal` method: a local search, a proof where one is in reach, and more search if not."""

import math
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

from uav_planner.solve.annealing.budget import MOST_THREADS, Budget
from uav_planner.solve.instance import Instance, Schedule
from uav_planner.solve.overhead.incumbent import Incumbent
from uav_planner.solve.overhead.proof import program, rough
from uav_planner.solve.overhead.search import LocalSearch
from uav_planner.solve.overhead.selection import Selector
from uav_planner.solve.ranking import GAP
from uav_planner.solve.routes.job import Job

_SMALL, _SMALL_IF_ALL_FIT = 8, 13  # up to here the proof needs no good plan to start from
_PROVABLE = 32  # beyond this, only narrow windows can be proven, and those go quickly
# Shares of the budget: where the first search ends, and where the proof does.
_SHARES_IF_PROVABLE, _SHARES_OTHERWISE = (0.08, 0.97), (0.3, 0.4)
_FINENESSES = 1, 4, 16
# Iterations to build tables, which cannot be cut short, for each pair of users.
_PROOF_TABLES, _SEARCH_TABLES = 4e-2, 1.5e-4


class Result(NamedTuple):
    schedule: Schedule | None
    bound: float
    priority_proven: bool

    @property
    def proven(self) -> bool:
        energy = self.schedule.energy if self.schedule else 0.0
        return self.priority_proven and self.bound >= energy * (1.0 - GAP)


def _first_search(users: int) -> float:
    """Iterations before the proof, which grow with the users as its work does."""
    return 1.3 ** (users - 10)


def optimise(
    instance: Instance,
    budget: Budget,
    *,
    seed: int,
    warm_start: Sequence[str],
    threads: int = 1,
) -> Result:
    return _Run(instance, budget, seed, instance.numbers(warm_start)).result(threads)


class _Run:
    def __init__(
        self, instance: Instance, budget: Budget, seed: int, warm_start: list[int]
    ) -> None:
        self._instance, self._budget, self._seed = instance, budget, seed
        self._best, self._is_warm = Incumbent(instance), bool(warm_start)
        self._selector = Selector(Job(instance), self._best, seed)
        self._selector.construct(warm_start, budget)

    def _new_search(self, selector: Selector, budget: Budget, seed: int) -> LocalSearch:
        return LocalSearch(selector, self._best, budget, seed=seed, is_warm=self._is_warm)

    @cached_property
    def _search(self) -> LocalSearch:
        return self._new_search(self._selector, self._budget, self._seed)

    def result(self, threads: int) -> Result:
        instance, best, budget = self._instance, self._best, self._budget
        users = instance.size
        may_prove = users <= _SMALL or (
            users <= program.MAX_USERS and budget.affords(_PROOF_TABLES * users**2)
        )
        may_search = users <= _SMALL or budget.affords(_SEARCH_TABLES * users**2)
        helpers = min(threads, MOST_THREADS) - 1 if may_search and users > _SMALL else 0
        outcome = program.Outcome(finished=False, priority_proven=False, bound=0.0)
        with self._searching_beside(helpers):
            if may_prove:
                outcome = self._prove(is_alone=not helpers)
            if not outcome.finished:
                floor = rough.Floor(instance, with_tree=may_search and not outcome.bound)
                if may_search:
                    self._search.improve(1.0)
            elif not Result(best.schedule, outcome.bound, outcome.priority_proven).proven:
                # The gap is the grid's, so only a plan very near this one is better.
                self._search.improve(1.0, users)
        if outcome.finished:
            return Result(best.schedule, min(outcome.bound, best.energy), outcome.priority_proven)
        bound = (
            max(outcome.bound, floor.for_all) if best.serves_all else floor.for_part(best.priority)
        )
        return Result(best.schedule, min(bound, best.energy), best.serves_all)

    def _prove(self, *, is_alone: bool) -> program.Outcome:
        """On ever finer grids, while that may close the gap."""
        best, budget, users = self._best, self._budget, self._instance.size
        search_until, until = _SHARES_IF_PROVABLE if users <= _PROVABLE else _SHARES_OTHERWISE
        if users > (_SMALL_IF_ALL_FIT if best.serves_all else _SMALL):
            # Beside another search, the proof only waits for a plan that is fit to prune with.
            self._search.improve(
                search_until if is_alone else search_until / 3, _first_search(users)
            )
        bound, priority_proven = 0.0, False
        for fineness in _FINENESSES:
            outcome = program.Proof(self._instance, best, budget, fineness).run(until)
            bound, priority_proven = (
                max(bound, outcome.bound),
                priority_proven or outcome.priority_proven,
            )
            if Result(best.schedule, bound, priority_proven).proven:
                return program.Outcome(True, True, bound)
            if not (outcome.finished and budget.affords(_PROOF_TABLES * users**2 * fineness)):
                break
        return program.Outcome(outcome.finished, priority_proven, bound)

    @contextmanager
    def _searching_beside(self, helpers: int) -> Iterator[None]:
        """Other threads search until the block ends, and share the incumbent."""
        if not helpers:
            yield
            return
        done = threading.Event()

        def search(number: int) -> None:
            budget = self._budget.twin(done.is_set)
            seed = self._seed + (number << 32)
            selector = Selector(self._selector.job, self._best, seed)
            self._new_search(selector, budget, seed).improve(1.0, math.inf)

        with ThreadPoolExecutor(helpers) as pool:
            runs = [pool.submit(search, number + 1) for number in range(helpers)]
            try:
                yield
            finally:
                done.set()
        for run in runs:
            run.result()
