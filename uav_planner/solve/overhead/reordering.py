"""Simulated annealing over the order of a fixed set of users, judged at their best speeds.

The top price level is a fine for lateness: a route may miss deadlines, and pays that much per
second. This lets the search cross infeasible ground with no second cost function.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inline_kernel, inner_kernel, kernel
from uav_planner.solve.annealing.driver import allowed_rise
from uav_planner.solve.annealing.rng import below
from uav_planner.solve.overhead.labels import SEARCH_LEVELS, Tables, extend
from uav_planner.solve.overhead.tour import Tour, refresh
from uav_planner.solve.speeds.sites import TIME_TOLERANCE

# How moves are drawn. A chance of "1 in n" is written as n.
_SHORT_STRETCH, _LONG_STRETCH, _LONG_CHANCE = 3, 16, 3
_BY_POSITION_CHANCE, _NEARBY = 8, 8  # the partner is then within so many places, not a neighbour
# Of this many kinds, the first reverse, the middle ones move a stretch and the last swap two.
_KINDS, _REVERSALS, _FIRST_FITTED, _FIRST_SWAP = 16, 3, 10, 12
_FITTING_NEIGHBOURS = 6
_HOPELESS = 10.0  # temperatures; a move that costs more is taken once in 20,000 times


class Move(NamedTuple):
    """Swaps two stretches of the route, [a, b) and [c, d). Either may be empty or reversed."""

    a: int
    b: int
    c: int
    d: int
    flip_first: bool
    flip_second: bool


@inner_kernel
def _stretch(random: np.ndarray) -> int:
    """A length: mostly short, now and then long."""
    return 1 + below(random, _SHORT_STRETCH if below(random, _LONG_CHANCE) else _LONG_STRETCH)


@inner_kernel
def _propose(tour: Tour, neighbours: np.ndarray, random: np.ndarray) -> Move:
    """A move that joins a user to one of its neighbours. It may be out of range."""
    end = len(tour.route) - 1
    here = below(random, end + 1)
    if below(random, _BY_POSITION_CHANCE):
        rank = min(below(random, neighbours.shape[1]), below(random, neighbours.shape[1]))
        there = tour.place[neighbours[tour.route[here], rank]]
    else:
        there = here + below(random, 2 * _NEARBY + 1) - _NEARBY
    kind = below(random, _KINDS)
    if kind < _REVERSALS:  # reverse what lies between them
        shift = below(random, 2)
        low, high = min(here, there) + shift, max(here, there) + shift
        return Move(low, high, high, high, flip_first=True, flip_second=False)

    # A stretch that starts or ends with the neighbour goes just after or just before the user.
    after, flip = below(random, 2) == 0, below(random, 2) == 0
    starts, size = after != flip, _stretch(random)
    gap, swapped = (here + 1 if after else here), 0
    if kind >= _FIRST_SWAP:
        swapped = _stretch(random)
    if kind >= _FIRST_FITTED and kind % 2 == 0:  # cut it where its other end joins up well too
        facing = min(max(gap + swapped if after else gap - 1 - swapped, 0), end)
        rank = below(random, min(neighbours.shape[1], _FITTING_NEIGHBOURS))
        other = tour.place[neighbours[tour.route[facing], rank]]
        if other > 0 and (other >= there if starts else other <= there):
            size = abs(other - there) + 1
    low, high = (there, there + size) if starts else (there + 1 - size, there + 1)
    gap_low, gap_high = (gap, gap + swapped) if after else (gap - swapped, gap)
    flip_back = swapped > 1 and below(random, 2) == 0
    if high <= gap_low:
        return Move(low, high, gap_low, gap_high, flip_first=flip, flip_second=flip_back)
    return Move(gap_low, gap_high, low, high, flip_first=flip_back, flip_second=flip)


@inner_kernel
def _changes_nothing(move: Move) -> bool:
    a, b, c, d, flip_first, flip_second = move
    if a == b and c == d:
        return True
    flips = (flip_first and b - a > 1) or (flip_second and d - c > 1)
    return b == c and (a == b or c == d) and not flips


@inner_kernel
def _spliced(
    tables: Tables, tour: Tour, before: int, low: int, high: int, flip: bool, after: int, level: int
) -> float:
    """The cost from site `before` through the stretch [low, high) to site `after`, at one price."""
    if low == high:
        return tables.costs[before, after, level]
    head, tail = tour.route[low], tour.route[high - 1]
    if flip:
        inside = tour.astern[high - 1, level] - tour.astern[low, level]
        return tables.costs[before, tail, level] + inside + tables.costs[head, after, level]
    inside = tour.ahead[high - 1, level] - tour.ahead[low, level]
    return tables.costs[before, head, level] + inside + tables.costs[tail, after, level]


@inline_kernel
def _change(tables: Tables, tour: Tour, move: Move, early: int, late: int) -> float:
    """What the move adds with the prices held fixed, at level `early` here and `late` there."""
    a, b, c, d, flip_first, flip_second = move
    route = tour.route
    if b < c:
        added = _spliced(tables, tour, route[a - 1], c, d, flip_second, route[b], early)
        added += _spliced(tables, tour, route[c - 1], a, b, flip_first, route[d], late)
        removed = tour.ahead[b, early] - tour.ahead[a - 1, early]
        return added - removed - tour.ahead[d, late] + tour.ahead[c - 1, late]
    joint = route[a - 1]
    added = 0.0
    if c < d:
        joint = route[c] if flip_second else route[d - 1]
        added = _spliced(tables, tour, route[a - 1], c, d, flip_second, joint, early)
        added -= tables.costs[joint, joint, early]
    added += _spliced(tables, tour, joint, a, b, flip_first, route[d], early)
    return added - tour.ahead[d, early] + tour.ahead[a - 1, early]


@inner_kernel
def _draft(tables: Tables, tour: Tour, move: Move, allowed_lateness: float) -> bool:
    """Write the changed part of the route out, unless it is too late even at top speed."""
    a, b, c, d, flip_first, flip_second = move
    origin, time, late = tour.route[a - 1], tour.finish[a - 1], tour.late[a - 1]
    if a < b:  # the stretch that moves back is reached last, so try it first
        soonest = tour.finish[d - 1] - tour.finish[min(b, d - 1)] + time
        if soonest - tables.due[tour.route[a]] > allowed_lateness:
            return False
    for place in range(a, d + 1):
        if place < a + d - c:
            source = d - 1 - (place - a) if flip_second else c + place - a
        elif place < d - (b - a):
            source = place - (d - c) + (b - a)
        elif place < d:
            source = a + (d - 1 - place) if flip_first else b - (d - place)
        else:
            source = d
        site = tour.route[source]
        time = max(time + tables.quickest[origin, site], tables.opens[site])
        if time > tables.due[site]:
            late += time - tables.due[site]
            time = tables.due[site]
            if late > allowed_lateness:
                return False
        tour.draft[place] = origin = site
    return True


@inner_kernel
def _drafted_cost(tables: Tables, tour: Tour, move: Move) -> float:
    label, origin = tour.forward[move.a - 1], tour.route[move.a - 1]
    for place in range(move.a, move.d + 1):
        site = tour.draft[place]
        extend(tables, SEARCH_LEVELS, label, origin, site, tables.due[site], tour.label)
        label, origin = tour.label, site
    cost = -math.inf
    for level in range(SEARCH_LEVELS):
        cost = max(cost, label[level] + tour.backward[move.d, level])
    return cost


@kernel
def reorder(
    tables: Tables,
    tour: Tour,
    neighbours: np.ndarray,
    random: np.ndarray,
    moves: int,
    temperature: float,
    best_route: np.ndarray,
    best_cost: float,
) -> tuple[float, float, int]:
    """Try some moves, keeping the best route that is on time in `best_route`.

    Returns that route's cost, the share of the moves spent on time, and a count of the work done.
    """
    end, zero, fine = len(tour.route) - 1, tables.zero, tables.prices[len(tables.prices) - 1]
    cost = refresh(tables, tour, 1, end - 1)
    on_time = work = 0
    for _ in range(moves):
        if tour.late[end] <= TIME_TOLERANCE:
            on_time += 1
            if cost < best_cost - 1e-9:
                best_cost = cost
                for place in range(end + 1):
                    best_route[place] = tour.route[place]
        move = _propose(tour, neighbours, random)
        a, b, c, d = move.a, move.b, move.c, move.d
        if not (0 < a <= b <= c <= d <= end) or _changes_nothing(move):
            continue
        early, late = tour.level[a - 1], tour.level[d - 1]
        steady = early == tour.level[b - 1] and late == tour.level[c - 1]
        change = _change(tables, tour, move, early, late) if steady else 0.0
        if change > _HOPELESS * temperature:
            continue
        allowed = allowed_rise(temperature, random)
        if change > allowed:
            continue
        # Nothing costs less than its hops at price 0, plus the fine for its lateness.
        floor = tables.first[zero] + tour.ahead[end, zero] + _change(tables, tour, move, zero, zero)
        room = cost + allowed - floor
        if room < 0.0 or not _draft(tables, tour, move, room / fine):
            continue
        work += d - a
        if _drafted_cost(tables, tour, move) < cost + allowed:
            for place in range(a, d):
                tour.route[place] = tour.draft[place]
            cost = refresh(tables, tour, a, d - 1)
            work += 2 * end
    return best_cost, on_time / moves, work
