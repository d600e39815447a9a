"""The moves of the search over routes, after Christiaens and Vanden Berghe (2020).

A step takes a few strings of users that lie near each other out of their routes. It puts them
back one by one, together with some who were left out.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel, nested_kernel
from uav_planner.solve.annealing.driver import allowed_rise
from uav_planner.solve.annealing.rng import below, uniform
from uav_planner.solve.ranking import outranks
from uav_planner.solve.routes.chain import (
    ABSENT,
    END,
    PENDING,
    Chain,
    copy_changes,
    is_user,
    join,
    relax,
    room_in,
    saving,
    start_of,
    take_out,
    touch,
)
from uav_planner.solve.routes.network import ENERGY, Network
from uav_planner.solve.routes.rearranging import rearrange, reshuffle
from uav_planner.solve.routes.recreating import Manner, fined, recreate, shed
from uav_planner.solve.routes.timetable import count_haste, recount, retime

_STRINGS, _LONGEST_STRING = 3, 5
_STRANGERS = 4  # users from anywhere that each step tries too, while some are left out
_MANY_USERS = 250
_RESHUFFLE_CHANCE = 64  # one step in so many
_RELAXATIONS = 20  # of every point, in a chain that is new


class Walk(NamedTuple):
    trial: Chain
    kept: Chain
    best: Chain
    record: np.ndarray  # the rank of the best
    pending: np.ndarray  # users to put in; element 0 holds their count
    keys: np.ndarray  # by which they are sorted
    gaps: np.ndarray  # scratch
    random: np.ndarray


class Score(NamedTuple):
    priority: float
    energy: float
    excess: float
    lateness: float


class Terms(NamedTuple):
    temperature: float
    prize: float  # J for a unit of priority
    bargains: bool  # the allowances cannot cover everyone, so users compete
    manner: Manner


@inner_kernel
def _hold(walk: Walk, user: int) -> None:
    walk.pending[0] += 1
    walk.pending[walk.pending[0]] = user
    touch(walk.trial, user)
    walk.trial.visits[user].route = PENDING


@nested_kernel
def _ruin(network: Network, walk: Walk, seed: int, terms: Terms) -> None:
    visits, random, near = walk.trial.visits, walk.random, network.near[seed]
    strings = below(random, _STRINGS + 1) if terms.bargains else 1 + below(random, _STRINGS)
    reach = 1 + below(random, len(near))  # the absent come in from so many of the neighbours
    absent = network.users
    for total in walk.trial.totals:
        absent -= total.users
    # One that fits nowhere near is tried in every gap, which takes long in a large job.
    for _ in range(min(absent, _STRANGERS) * (below(random, network.users) < _MANY_USERS)):
        user = 1 + below(random, network.users)
        while visits[user].route != ABSENT:
            user = user % network.users + 1
        _hold(walk, user)
    for rank in range(-1, len(near)):
        user = seed if rank < 0 else near[rank]
        if not is_user(network, user):
            continue
        if visits[user].route == ABSENT and rank < reach:
            _hold(walk, user)
        elif visits[user].route >= 0 and strings:
            strings -= 1
            size = 1 + below(random, _LONGEST_STRING)
            for _ in range(below(random, size)):
                user = visits[user].before if is_user(network, visits[user].before) else user
            while size and is_user(network, user):
                take_out(network, walk.trial, user)
                _hold(walk, user)
                user, size = visits[user].after, size - 1


@inner_kernel
def _sort_pending(network: Network, walk: Walk, seed: int) -> None:
    """At random, or roughly by priority, by deadline, or from the farthest inwards."""
    pending, keys, rule = walk.pending, walk.keys, below(walk.random, 10)
    origin = network.sites[seed if rule % 2 else network.routes[0].depot]
    for index in range(1, pending[0] + 1):
        user, key = pending[index], uniform(walk.random)
        site = network.sites[user]
        if rule < 3:
            key = -site.priority * (1.0 + key)
        elif rule < 6 and network.has_points:
            key = -((site.x - origin.x) ** 2) - (site.y - origin.y) ** 2
        elif rule < 6:
            key = -network.hops[0, seed if rule % 2 else network.routes[0].depot, user, ENERGY]
        elif rule < 8 and site.due < math.inf:
            key = site.due * (1.0 + 0.1 * key) - 1e12
        while index > 1 and keys[index - 1] > key:
            pending[index], keys[index] = pending[index - 1], keys[index - 1]
            index -= 1
        pending[index], keys[index] = user, key


@nested_kernel
def _drop_bad_bargains(network: Network, walk: Walk, prize: float) -> None:
    for user in walk.pending[1 : walk.pending[0] + 1]:
        is_in = walk.trial.visits[user].route >= 0
        if is_in and saving(network, walk.trial, user, user) > prize * network.sites[user].priority:
            take_out(network, walk.trial, user)


@nested_kernel
def _relax_touched(network: Network, chain: Chain) -> None:
    for index in range(1, chain.touched[0] + 1 if network.has_points else 0):
        user = chain.touched[index]
        if is_user(network, user) and chain.visits[user].route >= 0:
            relax(network, chain, user)


@nested_kernel
def _review(network: Network, chain: Chain) -> int:
    """Bring everything up to date. Returns a visit at which a limit is broken, or END."""
    recount(network, chain)
    late = retime(network, chain)
    count_haste(network, chain)
    for route in range(len(network.routes) if late == END else 0):
        if chain.totals[route].users and room_in(network, chain, route) < 0.0:
            return start_of(network, route)
    return late


@nested_kernel
def _score(network: Network, chain: Chain, is_reviewed: bool) -> Score:
    """Before a review only the hops are known, so it then reads low."""
    priority = energy = excess = lateness = 0.0
    for route in range(len(network.routes)):
        total = chain.totals[route]
        joules = total.energy + (total.waiting + total.haste) * is_reviewed
        priority += total.priority
        energy += joules
        excess += max(joules - network.routes[route].allowance, 0.0) if total.users else 0.0
        lateness += total.lateness * is_reviewed
    return Score(priority, energy, excess, lateness)


@inner_kernel
def _fines(score: Score, terms: Terms) -> float:
    manner = terms.manner
    return fined(manner.excess_fine, score.excess) + fined(manner.late_fine, score.lateness)


@inner_kernel
def _rise(new: Score, old: Score, terms: Terms) -> float:
    fines = _fines(new, terms) - _fines(old, terms)
    return new.energy - old.energy + fines - terms.prize * (new.priority - old.priority)


@nested_kernel
def _mend(network: Network, chain: Chain) -> None:
    """Work out a chain that was only linked up, and take users out until it keeps its limits."""
    visits = chain.visits
    for route in range(len(network.routes)):
        here = start_of(network, route)
        for _ in range(chain.totals[route].users + 1):
            join(network, chain, here, visits[here].after)
            here = visits[here].after
    for _ in range(_RELAXATIONS):
        _relax_touched(network, chain)
    while True:
        fault = _review(network, chain)
        if fault == END:
            return
        if fault == start_of(network, visits[fault].route):
            shed(network, chain, visits[fault].route, 0.0)
            continue
        while not is_user(network, fault) and fault != END:
            fault = visits[fault].before
        if fault == END:  # even the way home is late
            return
        take_out(network, chain, fault)


@nested_kernel
def _judge(network: Network, walk: Walk, terms: Terms, allowed: float) -> None:
    """Note the trial if it is the best, and keep it unless it costs `allowed` more."""
    trial, record = walk.trial, (walk.record[0], walk.record[1])
    old, new = _score(network, walk.kept, True), _score(network, trial, False)
    # A review takes a pass over the chain, so first see what the hops alone say.
    may_be_best = new.excess == 0.0 and outranks((new.priority, new.energy), record)
    may_count = may_be_best or _rise(new, old, terms) < allowed or allowed == math.inf
    for total in trial.totals:
        may_count &= total.barred == 0
    if not may_count:
        copy_changes(trial, walk.kept, trial)
        return
    is_sound = _review(network, trial) == END
    new = _score(network, trial, True)
    if is_sound and outranks((new.priority, new.energy), record):
        walk.record[0], walk.record[1] = new.priority, new.energy
        for visit in range(len(trial.visits)):
            walk.best.visits[visit] = trial.visits[visit]
            walk.best.visits[visit].is_touched = False
        for route in range(len(trial.totals)):
            walk.best.totals[route] = trial.totals[route]
    if _rise(new, old, terms) < allowed or allowed == math.inf:
        copy_changes(trial, trial, walk.kept)
        for visit in range(len(trial.visits)):
            walk.kept.visits[visit].place = trial.visits[visit].place
    else:
        copy_changes(trial, walk.kept, trial)
        recount(network, trial)


@nested_kernel
def _finish(network: Network, walk: Walk, terms: Terms, manner: Manner, allowed: float) -> None:
    """Put the pending users in, and judge the result. With no limit to that, it is mended first."""
    trial, random = walk.trial, walk.random
    recreate(network, trial, walk.pending[1 : walk.pending[0] + 1], manner, walk.gaps, random)
    if manner.excess_fine == 0.0:
        if below(random, 4):  # not always, or a battery might be left over
            _drop_bad_bargains(network, walk, terms.prize)
        for route in range(len(network.routes)):
            shed(network, trial, route, terms.prize * below(random, 2))
    _relax_touched(network, trial)
    if allowed == math.inf:
        _mend(network, trial)
    _judge(network, walk, terms, allowed)


@kernel
def take_steps(network: Network, walk: Walk, terms: Terms, steps: int) -> tuple[int, int]:
    """Returns after how many of them the allowances held, and the deadlines.

    With no steps it begins anew: from the links of the trial, and the users that are pending.
    """
    trial, random, within, on_time = walk.trial, walk.random, 0, 0
    if steps == 0:
        _mend(network, trial)
        _finish(network, walk, terms, terms.manner, math.inf)
    for _ in range(steps):
        score, manner = _score(network, walk.kept, True), terms.manner
        within += score.excess == 0.0
        on_time += score.lateness == 0.0
        allowed, seed, walk.pending[0] = allowed_rise(terms.temperature, random), 0, 0
        if below(random, _RESHUFFLE_CHANCE) == 0:
            reshuffle(network, trial, random)
        elif below(random, 2):
            hope = _fines(score, terms) * uniform(random) ** 2
            seed = rearrange(network, trial, allowed + hope, random)
        if seed == 0 or below(random, 2):
            seed = seed if seed else 1 + below(random, network.users)
            _ruin(network, walk, seed, terms)
            _sort_pending(network, walk, seed)
            retime(network, trial)
        if terms.bargains:
            # A cluster is worth a trip that none of its users is alone, so some steps take all.
            most = math.inf if below(random, 5) < 2 else terms.prize / uniform(random)
            excess_fine = math.inf if below(random, len(network.routes)) else 0.0
            manner = Manner(math.inf, excess_fine, most, False)
        _finish(network, walk, terms, manner, allowed)
    return within, on_time
