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
from uav_planner.solve.ranking import Rank, outranks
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
from uav_planner.solve.routes.recreating import Manner, recreate, shed
from uav_planner.solve.routes.timetable import count_haste, recount, retime

_STRANGERS = 2  # users from anywhere that each step tries too, while some are left out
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


class Terms(NamedTuple):
    temperature: float
    prize: float  # J for a unit of priority
    bargains: bool  # the allowances cannot cover everyone, so users compete
    saves_time: bool = False
    strings: int = 3
    longest: int = 10
    rearranging: float = 0.5


@inner_kernel
def _hold(walk: Walk, user: int) -> None:
    walk.pending[0] += 1
    walk.pending[walk.pending[0]] = user
    touch(walk.trial, user)
    walk.trial.visits[user].route = PENDING


@nested_kernel
def _ruin(network: Network, walk: Walk, seed: int, terms: Terms) -> None:
    visits, random, near = walk.trial.visits, walk.random, network.near[seed]
    strings = (
        below(random, terms.strings + 1) if terms.bargains else 1 + below(random, terms.strings)
    )
    reach = 1 + below(random, len(near))  # the absent come in from so many of the neighbours
    for rank in range(-1, len(near) + _STRANGERS):
        user = seed if rank < 0 else near[min(rank, len(near) - 1)]
        user = 1 + below(random, network.users) if rank >= len(near) else user
        if not is_user(network, user):
            continue
        if visits[user].route == ABSENT and not reach <= rank < len(near):
            _hold(walk, user)
        elif visits[user].route >= 0 and strings and rank < len(near):
            strings -= 1
            size = 1 + below(random, terms.longest)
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
    if late != END:
        return late
    count_haste(network, chain)
    for route in range(len(network.routes)):
        if chain.totals[route].users and room_in(network, chain, route) < 0.0:
            return start_of(network, route)
    return END


@inner_kernel
def _rank_of(chain: Chain, with_windows: bool) -> Rank:
    priority = energy = 0.0
    for total in chain.totals:
        priority += total.priority
        energy += total.energy + (total.waiting + total.haste if with_windows else 0.0)
    return priority, energy


@nested_kernel
def _mend(network: Network, chain: Chain, terms: Terms) -> None:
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
    old, new = _rank_of(walk.kept, True), _rank_of(trial, False)
    is_kept = False
    # The review takes a pass over the chain, so first see what the hops alone say.
    may_be_best = new[0] > record[0] * (1.0 - 1e-9) and (
        new[0] > record[0] * (1.0 + 1e-12) or new[1] < record[1]
    )
    if may_be_best or new[1] - old[1] - terms.prize * (new[0] - old[0]) < allowed:
        is_sound = _review(network, trial) == END
        new = _rank_of(trial, True)
        if is_sound and outranks(new, record):
            walk.record[0], walk.record[1] = new
            for visit in range(len(trial.visits)):
                walk.best.visits[visit] = trial.visits[visit]
                walk.best.visits[visit].is_touched = False
            for route in range(len(trial.totals)):
                walk.best.totals[route] = trial.totals[route]
        is_kept = is_sound and new[1] - old[1] - terms.prize * (new[0] - old[0]) < allowed
        is_kept |= allowed == math.inf
        if not is_kept:
            copy_changes(trial, walk.kept, trial)
            recount(network, trial)
            return
        for visit in range(len(trial.visits)):
            walk.kept.visits[visit].place = trial.visits[visit].place
    copy_changes(trial, trial if is_kept else walk.kept, walk.kept if is_kept else trial)


@kernel
def take_steps(network: Network, walk: Walk, terms: Terms, steps: int) -> None:
    """With no steps it begins anew: from the links of the trial, and the users that are pending."""
    trial, random = walk.trial, walk.random
    for _ in range(max(steps, 1)):
        allowed, manner = math.inf, Manner(math.inf, False, terms.saves_time)
        if steps == 0:
            _mend(network, trial, terms)
            count = 0
            for user in walk.pending[1 : walk.pending[0] + 1]:
                walk.pending[count + 1] = user
                count += trial.visits[user].route < 0
            walk.pending[0] = count
        else:
            allowed, seed, walk.pending[0] = allowed_rise(terms.temperature, random), 0, 0
            if below(random, _RESHUFFLE_CHANCE) == 0:
                reshuffle(network, trial, random)
            elif uniform(random) < terms.rearranging:
                seed = rearrange(network, trial, allowed, random)
            if seed == 0 or below(random, 2):
                seed = seed if seed else 1 + below(random, network.users)
                _ruin(network, walk, seed, terms)
                _sort_pending(network, walk, seed)
                retime(network, trial)
            if terms.bargains:
                # A cluster is worth a trip that none of its users is alone, so some take everyone.
                most = math.inf if below(random, 5) < 2 else terms.prize / uniform(random)
                manner = Manner(most, below(random, len(network.routes)) == 0, False)
        recreate(network, trial, walk.pending[1 : walk.pending[0] + 1], manner, walk.gaps, random)
        if manner.overfills and below(random, 4):  # or a battery might be left over
            _drop_bad_bargains(network, walk, terms.prize)
        for route in range(len(network.routes) if manner.overfills else 0):
            shed(network, trial, route, terms.prize * below(random, 2))
        if steps == 0:
            _mend(network, trial, terms)
        _relax_touched(network, trial)
        _judge(network, walk, terms, allowed)
