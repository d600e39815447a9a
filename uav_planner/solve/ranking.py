"""Which of two plans is better: the one with more priority, or with as much for less energy."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from uav_planner.jit import kernel

PRIORITY_TOLERANCE = 4e-14  # relative; sums of the same priorities differ by rounding
GAP = 1e-3  # of the energy, within which a plan counts as the best

Rank = tuple[float, float]  # the priority that is served, and the joules
_Ranked = TypeVar("_Ranked")


@kernel
def outranks(one: Rank, other: Rank) -> bool:
    if abs(one[0] - other[0]) <= PRIORITY_TOLERANCE * other[0]:
        return one[1] < other[1]
    return one[0] > other[0]


def best_of(candidates: Iterable[_Ranked], rank: Callable[[_Ranked], Rank]) -> _Ranked:
    """Of equals, the first."""
    best, *others = candidates
    for other in others:
        best = other if outranks(rank(other), rank(best)) else best
    return best
