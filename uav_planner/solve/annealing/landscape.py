"""Which sites are near each other, and on what scale routes differ.

A constant on every hop into or out of a user, such as the time lost in stopping there, is paid by
every order alike. It is taken off first, so that it changes nothing in the search.
"""

import math

import numpy as np

from uav_planner.jit import kernel
from uav_planner.solve.overhead.draft import Hops

_NEIGHBOURS = 20
_LEVELLING_ROUNDS = 2
_WAITING_WEIGHT = 0.2  # of a second's wait between two users, beside a second's flight
_RIVAL = 3  # the rank of the neighbour whose extra cost stands for the size of a small change


@kernel
def _level(table: np.ndarray, leaving: np.ndarray, entering: np.ndarray, least: np.ndarray) -> None:
    """Move the constants halfway towards each user's cheapest hops out and in."""
    users = len(table) - 2
    for user in range(1, users + 1):
        least[0, user] = least[1, user] = math.inf
    for origin in range(1, users + 1):
        for target in range(1, users + 1):
            if origin != target:
                left = table[origin, target] - leaving[origin] - entering[target]
                least[0, origin] = min(least[0, origin], left)
                least[1, target] = min(least[1, target], left)
    for user in range(1, users + 1):
        leaving[user] += 0.5 * least[0, user]
        entering[user] += 0.5 * least[1, user]


def reduced(table: np.ndarray) -> np.ndarray:
    """The table less what no order can avoid, so that each site's cheapest hops are near zero."""
    inner, others = table[1:-1, 1:-1], len(table) - 3
    leaving, entering = np.zeros(len(table)), np.zeros(len(table))
    if others > 1:
        # The least-squares constants come first: they move exactly with any that are added.
        rows, columns = (inner.sum(axis=axis) - inner.diagonal() for axis in (1, 0))
        columns -= rows.sum() / others
        leaving[1:-1] = (others * rows + columns) / (others**2 - 1)
        entering[1:-1] = (rows + others * columns) / (others**2 - 1)
        for _ in range(_LEVELLING_ROUNDS):
            _level(table, leaving, entering, np.empty((2, len(table))))
    leaving[0] = (table[0, 1:-1] - entering[1:-1]).min()
    entering[-1] = (table[1:-1, -1] - leaving[1:-1]).min()
    left = table - entering
    left -= leaving[:, None]
    left[:, 0] = left[-1] = left[0, -1] = math.inf  # hops that no route with users has
    np.fill_diagonal(left, math.inf)
    return left


def neighbours_of(hops: Hops) -> np.ndarray:
    """For each site, those most worth visiting just before or after it, best first."""
    apart = reduced(hops.quickest)
    if hops.has_windows:
        lateness = hops.quickest + np.maximum(hops.opens, 0.0)[:, None]
        lateness -= hops.due
        apart += np.maximum(lateness, 0.0, out=lateness)
    if hops.opens.max() > 0.0:
        apart += _WAITING_WEIGHT * np.maximum(hops.opens - hops.due[:, None] - hops.quickest, 0.0)
    apart = np.minimum(apart, apart.T).round(6)  # levelling makes ties, which noise must not break
    count = min(_NEIGHBOURS, len(apart) - 1)
    nearest = np.argpartition(apart, count - 1, axis=1)[:, :count]
    ranks = np.argsort(np.take_along_axis(apart, nearest, axis=1), axis=1, kind="stable")
    return np.take_along_axis(nearest, ranks, axis=1)


class Scale:
    """The joules by which a change to a route typically matters."""

    def __init__(self, hops: Hops) -> None:
        self._left = reduced(hops.energy)
        rival = min(_RIVAL, len(self._left) - 3)
        cheapest = np.sort(self._left[1:-1][:100], axis=1)  # a sample of the users tells it
        self._spacing = float((cheapest[:, rival] - cheapest[:, 0]).mean())

    def along(self, route: np.ndarray) -> float:
        """Deadlines that force long hops make for larger changes."""
        forced = float(self._left[route[:-1], route[1:]].mean())
        return max(max(forced, 0.0) + self._spacing, 1e-6)
