"""Simulated annealing: the one schedule, test of a move, and fine that all the searches use."""

import math
from collections.abc import Callable

import numpy as np

from uav_planner.jit import inner_kernel
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.rng import uniform

_FINE_RISE, _FINE_FALL = 1.25, 0.88


def anneal(
    moves: Callable[[float], float],
    budget: Budget,
    heat: tuple[float, float],
    iterations: float,
    until: float = 1.0,
) -> None:
    """One run, which cools from the first temperature of `heat` to the second.

    `moves` tries a batch at a temperature, and returns the iterations that it took. The run ends
    after `iterations`, or sooner if that share of the budget is used.
    """
    hot, cold = heat
    begun, done = budget.used, 0.0
    while begun < until:
        progress = max(done / iterations, (budget.used - begun) / (until - begun))
        if progress >= 1.0:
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
