"""Which sites are near each other, and on what scale routes differ.

A constant on every hop into or out of a user, such as the time lost in stopping there, is paid by
every order alike. It is taken off first, so that it changes nothing in the search.
"""

import math
from functools import cached_property

import numpy as np

from uav_planner.jit import kernel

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


class Landscape:
    """Of tables in which site 0 is the start, and the last is the depot."""

    def __init__(
        self, energy: np.ndarray, time: np.ndarray, opens: np.ndarray, due: np.ndarray
    ) -> None:
        self.energy = energy
        self._time = time
        self._opens = opens
        self._due = due

    @cached_property
    def neighbours(self) -> np.ndarray:
        """For each site, those most worth visiting just before or after it, best first."""
        time, opens, due = self._time, self._opens, self._due
        apart = reduced(time)
        if np.isfinite(due).any():
            lateness = time + np.maximum(opens, 0.0)[:, None]
            lateness -= due
            apart += np.maximum(lateness, 0.0, out=lateness)
        if opens.max() > 0.0:
            apart += _WAITING_WEIGHT * np.maximum(opens - due[:, None] - time, 0.0)
        # Levelling makes ties, which noise must not break.
        return nearest(np.minimum(apart, apart.T).round(6), _NEIGHBOURS)

    @cached_property
    def _left(self) -> np.ndarray:
        return reduced(self.energy)

    @cached_property
    def _spacing(self) -> float:
        rival = min(_RIVAL, len(self._left) - 3)
        cheapest = np.sort(self._left[1:-1][:100], axis=1)  # a sample of the users tells it
        return float((cheapest[:, rival] - cheapest[:, 0]).mean())

    def scale_along(self, hops: tuple[np.ndarray, np.ndarray]) -> float:
        """The joules by which a change to these hops typically matters.

        Deadlines that force long hops make for larger changes.
        """
        left = self._left[hops]
        left = left[np.isfinite(left)]
        forced = float(left.mean()) if len(left) else 0.0
        return max(max(forced, 0.0) + self._spacing, 1e-6)


def nearest(apart: np.ndarray, count: int) -> np.ndarray:
    """Per row, the columns of its least values, in their order."""
    count = min(count, len(apart) - 1)
    columns = np.argpartition(apart, count - 1, axis=1)[:, :count]
    ranks = np.argsort(np.take_along_axis(apart, columns, axis=1), axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(columns, ranks, axis=1))
