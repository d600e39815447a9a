"""Simulated annealing: the one schedule, test of a move, and fine that all the searches use."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.rng import uniform

_FINE_RISE, _FINE_FALL = 1.25, 0.88


class Length(NamedTuple):
    """Of a run. It ends after the `most` iterations, or sooner for the sake of the budget."""

    most: float
    until: float = 1.0  # the share of the budget
    least: float = 0.0  # iterations, which are made whatever the clock says


def anneal(
    moves: Callable[[float], float], budget: Budget, heat: tuple[float, float], length: Length
) -> None:
    """One run, which cools from the first temperature of `heat` to the second.

    `moves` tries a batch at a temperature, and returns the iterations that it took.
    """
    (hot, cold), begun, done = heat, budget.used, 0.0
    while not budget.is_called_off:
        by_budget = (budget.used - begun) / (length.until - begun) if begun < length.until else 1.0
        if length.least:
            by_budget = min(by_budget, done / length.least)
        if (progress := max(done / length.most, by_budget)) >= 1.0:
            break
        work = moves(hot * (cold / hot) ** progress)
        done += work
        budget.spent += work


@inner_kernel
def allowed_rise(temperature: float, random: np.ndarray) -> float:
    """Metropolis's rule: a move is taken if it costs less than this."""
    return -temperature * math.log(uniform(random))


class Fine:
    """For breaking a rule. It moves so that a search keeps the rules for a share of its time."""

    def __init__(self, first: float, limits: tuple[float, float], share: float) -> None:
        self.value = first
        self._limits = limits
        self._share = share

    def adapt(self, kept_share: float) -> None:
        value = self.value * (_FINE_RISE if kept_share < self._share else _FINE_FALL)
        self.value = min(max(value, self._limits[0]), self._limits[1])
