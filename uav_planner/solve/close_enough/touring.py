"""The shortest tour through discs: annealing over the order and the points together.

It knows nothing of time or inertia, so a change costs a few square roots.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import COMPILED, inner_kernel, kernel
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.rng import below, uniform
from uav_planner.solve.close_enough.changes import clipped, nearest_between
from uav_planner.solve.close_enough.world import Users

_HOT, _COLD = 0.5, 0.01  # temperatures, as shares of the mean leg
# Of every 16 changes, those below each number are of that kind, and the rest move a stretch.
_SHIFT, _RELOCATE, _REVERSE = 7, 10, 13
_LONGEST_STRETCH = 30
_CHANGES_PER_ITERATION = 20_000


class Tour(NamedTuple):
    order: np.ndarray  # sites, from the start to the depot
    place: np.ndarray  # per site; -1 for one that is left out
    x: np.ndarray  # per site
    y: np.ndarray


@inner_kernel
def _apart(tour: Tour, one: int, other: int) -> float:
    """Between two places in the order."""
    site = tour.order[other]
    return _from(tour, one, tour.x[site], tour.y[site])


@inner_kernel
def _from(tour: Tour, place: int, x: float, y: float) -> float:
    site = tour.order[place]
    return math.sqrt((tour.x[site] - x) ** 2 + (tour.y[site] - y) ** 2)


@kernel
def _reverse(tour: Tour, low: int, high: int) -> None:
    while low < high:
        tour.order[low], tour.order[high] = tour.order[high], tour.order[low]
        tour.place[tour.order[low]], tour.place[tour.order[high]] = low, high
        low, high = low + 1, high - 1


@kernel
def _carry(tour: Tour, low: int, high: int, gap: int, flip: bool) -> None:
    """Move a stretch to just before the place `gap`."""
    if not flip:
        _reverse(tour, low, high)
    if gap > high:
        _reverse(tour, high + 1, gap - 1)
        _reverse(tour, low, gap - 1)
    else:
        _reverse(tour, gap, low - 1)
        _reverse(tour, gap, high)


@inner_kernel
def _try_point(
    users: Users, tour: Tour, here: int, gap: int, allowed: float, jitter: float, random: np.ndarray
) -> None:
    """Give a user a new point, either where it is in the order or before the place `gap`."""
    site, stays = tour.order[here], gap in (here, here + 1)
    low, high = (here - 1, here + 1) if stays else (gap - 1, gap)
    x, y, one, other = tour.x[site], tour.y[site], tour.order[low], tour.order[high]
    if not stays:
        ends = (tour.x[one], tour.y[one]), (tour.x[other], tour.y[other])
        x, y = nearest_between(users.x[site], users.y[site], ends[0], ends[1])
        allowed += _apart(tour, low, high) - _apart(tour, here - 1, here + 1)
    elif below(random, 3):
        size = jitter * uniform(random)
        x, y = x + size * (uniform(random) - 0.5), y + size * (uniform(random) - 0.5)
    else:
        share = uniform(random)
        x = tour.x[one] + share * (tour.x[other] - tour.x[one])
        y = tour.y[one] + share * (tour.y[other] - tour.y[one])
    x, y = clipped(users, site, x, y)
    allowed += _apart(tour, here - 1, here) + _apart(tour, here, here + 1)
    if _from(tour, low, x, y) + _from(tour, high, x, y) < allowed:
        tour.x[site], tour.y[site] = x, y
        if not stays:
            _carry(tour, here, here, gap, False)


@inner_kernel
def _try_stretch(tour: Tour, here: int, there: int, allowed: float, random: np.ndarray) -> None:
    """Join a stretch that starts or ends here to the user there."""
    size, starts, after = 1 + below(random, _LONGEST_STRETCH), below(random, 2), below(random, 2)
    low, high, gap = here if starts else here - size, here + size if starts else here, there + after
    end = len(tour.order) - 1
    if low < 1 or high >= end or not 0 < gap <= end or low <= gap <= high + 1:
        return
    flip = starts != after
    added = _apart(tour, gap - 1, high if flip else low) + _apart(tour, low if flip else high, gap)
    added += _apart(tour, low - 1, high + 1) - _apart(tour, gap - 1, gap)
    if added - _apart(tour, low - 1, low) - _apart(tour, high, high + 1) < allowed:
        _carry(tour, low, high, gap, flip)


@kernel
def _anneal(
    users: Users,
    tour: Tour,
    near: np.ndarray,
    temperature: float,
    jitter: float,
    random: np.ndarray,
    count: int,
) -> None:
    end = len(tour.order) - 1
    for _ in range(count):
        here, kind = 1 + below(random, end - 1), below(random, 16)
        allowed = -temperature * math.log(uniform(random))
        there = here
        if kind >= _SHIFT:
            there = tour.place[near[tour.order[here], below(random, near.shape[1])]]
        if there < 0:
            continue
        if kind < _RELOCATE:
            gap = min(max(there + below(random, 2), 1), end)
            _try_point(users, tour, here, gap, allowed, jitter, random)
        elif kind < _REVERSE:
            shift = below(random, 2)
            low, high = min(here, there) + shift, max(here, there) + shift - 1
            if 0 < low < high < end:
                added = _apart(tour, low - 1, high) + _apart(tour, low, high + 1)
                if added - _apart(tour, low - 1, low) - _apart(tour, high, high + 1) < allowed:
                    _reverse(tour, low, high)
        else:
            _try_stretch(tour, here, there, allowed, random)


def shorten(
    users: Users,
    order: np.ndarray,
    points: np.ndarray,
    *,
    near: np.ndarray,
    random: np.ndarray,
    budget: Budget,
    most_changes: float,
) -> np.ndarray:
    """Another order of the same sites. `points` are those of the given order."""
    tour = Tour(order.copy(), np.full(len(users.x), -1), users.x.copy(), users.y.copy())
    tour.place[order], tour.x[order], tour.y[order] = np.arange(len(order)), *points.T
    leg = float(np.hypot(*np.diff(points, axis=0).T).mean())
    batch, done = min(_CHANGES_PER_ITERATION // 4, 50 * len(order)) if COMPILED else 20, 0
    while (progress := max(budget.used, done / most_changes)) < 1.0:
        share = _HOT * (_COLD / _HOT) ** progress
        # A step across a straight line lengthens it by the step's square.
        jitter = 4.0 * leg * math.sqrt(share)
        _anneal(users, tour, near, leg * share, jitter, random, batch)
        done += batch
        budget.spent += batch / _CHANGES_PER_ITERATION
    return tour.order
