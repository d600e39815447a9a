"""Shares the users among the batteries: a first plan, and then runs of annealing."""

import math

import numpy as np

from uav_planner.jit import COMPILED
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.rng import random_state
from uav_planner.solve.multi_trip import ruin_recreate as strings
from uav_planner.solve.multi_trip.job import Sorties
from uav_planner.solve.multi_trip.routes import Routes, chain, empty_routes, refresh, sums_for
from uav_planner.solve.multi_trip.tables import Tables

_HOT, _COLD = 2.0, 0.05  # temperatures, as shares of what a near neighbour costs beyond the nearest
_RIVAL = 5
_HOT_IF_CHOOSING = 0.5  # while users are left out, as a share of what a served one is worth
_STEPS_PER_PAIR, _STEPS_PER_USER = 40, 1500  # in one run, at the most
_USERS_PER_RUN = 4
_WORK_PER_ITERATION, _WORK_PER_STEP = 50_000, 100  # a step's work grows by one for each user


class Search:
    def __init__(self, tables: Tables, batteries: int, seed: int, warm_start: Sorties) -> None:
        self._tables, self._depot = tables, len(tables.due) - 1
        self._count = min(batteries, self._depot)
        trial, kept, best = (self._routes([], 0) for _ in range(3))
        self._walk = strings.Walk(
            trial,
            sums_for(trial),
            kept,
            best,
            kept_score=np.zeros(2),
            best_score=np.array([0.0, math.inf]),
            pending=np.zeros(self._depot, np.int64),
            keys=np.zeros(self._depot),
            random=random_state(seed),
        )
        self._construct(warm_start[: self._count])

    def _routes(self, sorties: Sorties, pace: int) -> Routes:
        routes = empty_routes(self._count, self._depot, pace)
        for route, users in enumerate(sorties):
            routes.stops[route, 1 : len(users) + 1], routes.length[route] = users, len(users) + 2
        return routes

    def _load(self, routes: Routes) -> bool:
        """As the trial. False if they break a limit."""
        walk = self._walk
        for target, source in zip(walk.trial, routes, strict=True):
            target[:] = source
        walk.sums.route_of[:] = -1
        fits = [refresh(self._tables, walk.trial, walk.sums, route) for route in range(self._count)]
        return chain(self._tables, walk.trial, walk.sums) and all(fits)

    def _construct(self, warm_start: Sorties) -> None:
        tables, walk = self._tables, self._walk
        # The far ones come first, since the near ones lie on the way to them.
        keys = -tables.energy[0, -1], tables.due, -tables.priority
        users = np.lexsort([key[1:-1] for key in keys]) + 1
        for pace in range(len(tables.time)):
            if not self._load(self._routes(warm_start, pace)):
                self._load(self._routes([], pace))
            wanted = dict.fromkeys([*(user for each in warm_start for user in each), *users])
            pending = [user for user in wanted if walk.sums.route_of[user] < 0]
            walk.pending[: len(pending) + 1] = len(pending), *pending
            strings.repair(tables, walk)
            strings.judge(walk, math.inf)

    @property
    def score(self) -> tuple[float, float]:
        """Of the best so far. Higher is better."""
        priority, energy = self._walk.best_score.tolist()
        return float(f"{priority:.12g}"), -energy

    @property
    def sorties(self) -> Sorties:
        """One for each battery, empty or not."""
        stops, lengths, _ = self._walk.best
        return [row[1 : length - 1].tolist() for row, length in zip(stops, lengths, strict=True)]

    def limits(self) -> list[float]:
        """Per battery, by when the next sortie must be able to begin."""
        self._load(self._walk.best)
        return self._walk.sums.limit.tolist()

    def improve(self, budget: Budget) -> None:
        tables, walk, users = self._tables, self._walk, self._depot - 1
        work = (_WORK_PER_STEP + users) * (2 if tables.has_windows else 1) / _WORK_PER_ITERATION
        most = min(_STEPS_PER_PAIR * users, _STEPS_PER_USER) * users
        batch = max(min(int(0.5 / work), most // 20), 1) if COMPILED else 5
        scale, runs = self._scale(), 1 + users // _USERS_PER_RUN
        while runs and (begun := budget.used) < 1.0:
            self._load(walk.best)
            strings.judge(walk, math.inf)
            done, runs = 0, runs - 1
            hot, cold = max(_HOT * scale, self._heat_to_choose()), _COLD * scale
            while (progress := max((budget.used - begun) / (1.0 - begun), done / most)) < 1.0:
                strings.anneal(tables, walk, hot * (cold / hot) ** progress, batch)
                done, budget.spent = done + batch, budget.spent + batch * work

    def _heat_to_choose(self) -> float:
        """To serve other users instead, the walk must dare to drop some for a while."""
        served = sum(map(len, self.sorties))
        if served in (0, self._depot - 1):
            return 0.0
        energy = float(self._walk.best_score[strings.ENERGY])
        return _HOT_IF_CHOOSING * strings.PRIZE * energy / served

    def _scale(self) -> float:
        """The joules by which a change typically matters. What every stop costs cancels out."""
        energy, near = self._tables.energy[0], self._tables.near[1:-1]
        users, last = np.arange(1, self._depot), near.shape[1] - 1

        def there_and_back(rank: int) -> np.ndarray:
            others = near[:, min(rank, last)]
            return energy[users, others] + energy[others, users] - energy[others, others]

        return max(float((there_and_back(_RIVAL) - there_and_back(1)).mean()) / 2.0, 1e-9)
