"""Ruin and repair by strings (Christiaens and Vanden Berghe, 2020), under annealing.

A step takes a few stretches that lie near each other out of their routes, and puts their users
back one by one, together with some who were left out.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel
from uav_planner.solve.annealing.rng import below, uniform
from uav_planner.solve.multi_trip.routes import Routes, Sums, chain, copy_route, insert, refresh
from uav_planner.solve.multi_trip.tables import Tables

PRIORITY, ENERGY = range(2)  # in a score
_MEAN_REMOVED, _LONGEST_STRING = 10.0, 10.0
_NEAR_ABSENTEES, _FAR_ABSENTEES = 8, 3
# What priority is worth, as a multiple of the energy that it takes on average. Near 1, the walk
# would rather save a sortie than serve the few who are costly.
PRIZE = 12.0
_TIE = 1e-12  # relative


class Walk(NamedTuple):
    trial: Routes
    sums: Sums  # of the trial
    kept: Routes
    best: Routes
    kept_score: np.ndarray
    best_score: np.ndarray
    pending: np.ndarray  # users to put in; element 0 holds their count
    keys: np.ndarray  # by which they are sorted
    random: np.ndarray


@inner_kernel
def _hold(walk: Walk, user: int) -> None:
    walk.pending[0] += 1
    walk.pending[walk.pending[0]], walk.sums.route_of[user] = user, -2


@inner_kernel
def _remove_string(walk: Walk, route: int, place: int, longest: float) -> None:
    """One that covers this position. Half the time, a stretch within it is spared."""
    stops, users, random = walk.trial.stops[route], walk.trial.length[route] - 2, walk.random
    size, spared = min(int(1.0 + uniform(random) * min(longest, users)), users), 0
    if 1 < size < users and below(random, 2):
        spared = 1 + below(random, users - size)
    low, high = max(place - size - spared + 1, 1), min(place, users - size - spared + 1)
    first = low + below(random, high - low + 1)
    spared_from, length = first + 1 + below(random, max(size - 1, 1)), first
    for position in range(first, users + 2):
        if position >= first + size + spared or spared_from <= position < spared_from + spared:
            stops[length] = stops[position]
            length += 1
        else:
            _hold(walk, stops[position])
    walk.trial.length[route] = length


@inner_kernel
def _exchange(routes: Routes, one: int, other: int) -> None:
    for place in range(1, max(routes.length[one], routes.length[other])):
        site = routes.stops[one, place]
        routes.stops[one, place], routes.stops[other, place] = routes.stops[other, place], site
    routes.length[one], routes.length[other] = routes.length[other], routes.length[one]
    routes.pace[one], routes.pace[other] = routes.pace[other], routes.pace[one]


@inner_kernel
def _shake(tables: Tables, walk: Walk, route: int) -> None:
    """Now and then, what no string can do: another battery, direction or pace for a whole route."""
    routes, kind = walk.trial, below(walk.random, 32)
    if kind == 0:
        other = below(walk.random, len(routes.length))
        _exchange(routes, route, other)
        walk.sums.is_touched[other] = True
    elif kind == 1:
        stops, end = routes.stops[route], routes.length[route] - 1
        for place in range(1, (end + 1) // 2):
            stops[place], stops[end - place] = stops[end - place], stops[place]
    elif kind < 6:
        routes.pace[route] = below(walk.random, len(tables.time))


@inner_kernel
def _ruin(tables: Tables, walk: Walk) -> bool:
    """False if what is left breaks a limit."""
    routes, sums, random, users = walk.trial, walk.sums, walk.random, len(tables.due) - 2
    used = served = 0
    for length in routes.length:
        used, served = used + (length > 2), served + length - 2
    longest = min(_LONGEST_STRING, served / max(used, 1))
    strings = int(1.0 + uniform(random) * (4.0 * _MEAN_REMOVED / (1.0 + longest) - 1.0))
    absentees, first_route = 0, -1
    for user in tables.near[1 + below(random, users)]:
        route = sums.route_of[user]
        if route == -1 and absentees < _NEAR_ABSENTEES:
            absentees += 1
            _hold(walk, user)
        elif route >= 0 and not sums.is_touched[route]:
            _remove_string(walk, route, sums.place[user], longest)
            sums.is_touched[route], strings = True, strings - 1
            first_route = route if first_route < 0 else first_route
            if not strings:
                break
    wanted, user = min(_FAR_ABSENTEES, users - served - absentees), below(random, users)
    while wanted:
        user = user % users + 1
        if sums.route_of[user] == -1:
            _hold(walk, user)
            wanted, user = wanted - 1, below(random, users)
    if first_route >= 0:
        _shake(tables, walk, first_route)
    holds = True
    for route in range(len(routes.length)):
        if sums.is_touched[route]:
            holds &= refresh(tables, routes, sums, route)
    return chain(tables, routes, sums) and holds


@inner_kernel
def _sort_pending(tables: Tables, walk: Walk) -> None:
    kind, depot = below(walk.random, 10), len(tables.due) - 1
    for index in range(1, walk.pending[0] + 1):
        user, key = walk.pending[index], uniform(walk.random)
        if kind < 2:
            key = -tables.energy[0, depot, user]
        elif kind < 3:
            key = tables.energy[0, depot, user]
        elif kind < 6:
            key = -tables.priority[user] * (1.0 + key)
        elif kind < 7 and tables.due[user] < math.inf:
            key = tables.due[user] - 1e12
        slot = index
        while slot > 1 and walk.keys[slot - 1] > key:
            walk.keys[slot], walk.pending[slot] = walk.keys[slot - 1], walk.pending[slot - 1]
            slot -= 1
        walk.keys[slot], walk.pending[slot] = key, user


@kernel
def repair(tables: Tables, walk: Walk) -> None:
    """Put the pending users in, in their order."""
    for index in range(1, walk.pending[0] + 1):
        walk.sums.route_of[walk.pending[index]] = -1
        insert(tables, walk.trial, walk.sums, walk.pending[index], walk.random)


@kernel
def judge(walk: Walk, allowed: float) -> None:
    """Note the trial if it is the best, and keep it unless it is worse by more than `allowed`."""
    priority = energy = 0.0
    for route in range(len(walk.trial.length)):
        priority, energy = priority + walk.sums.priority[route], energy + walk.sums.energy[route]
    best, kept = walk.best_score, walk.kept_score
    lead = priority - best[PRIORITY]
    if energy < best[ENERGY] * (1.0 - _TIE) if abs(lead) <= _TIE * priority else lead > 0.0:
        best[PRIORITY], best[ENERGY] = priority, energy
        for route in range(len(walk.trial.length)):
            copy_route(walk.trial, walk.best, route)
    loss = (kept[PRIORITY] - priority) / max(priority, 1e-300)
    if loss < -_TIE or energy * (1.0 + PRIZE * loss) < kept[ENERGY] + allowed:
        kept[PRIORITY], kept[ENERGY] = priority, energy
        for route in range(len(walk.trial.length)):
            if walk.sums.is_touched[route]:
                copy_route(walk.trial, walk.kept, route)
                walk.sums.is_touched[route] = False
        walk.pending[0] = 0


@inner_kernel
def _go_back(tables: Tables, walk: Walk) -> None:
    for index in range(1, walk.pending[0] + 1):
        walk.sums.route_of[walk.pending[index]] = -1
    walk.pending[0] = 0
    for route in range(len(walk.trial.length)):
        if walk.sums.is_touched[route]:
            copy_route(walk.kept, walk.trial, route)
            refresh(tables, walk.trial, walk.sums, route)
            walk.sums.is_touched[route] = False


@kernel
def anneal(tables: Tables, walk: Walk, temperature: float, steps: int) -> None:
    for _ in range(steps):
        if _ruin(tables, walk):
            _sort_pending(tables, walk)
            repair(tables, walk)
            judge(walk, -temperature * math.log(uniform(walk.random)))
        _go_back(tables, walk)
