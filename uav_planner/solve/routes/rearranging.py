"""Changes that are too large for ruin and recreate: they turn or move a whole stretch."""

import numpy as np

from uav_planner.jit import inner_kernel, nested_kernel
from uav_planner.solve.annealing.rng import below
from uav_planner.solve.routes.chain import Chain, hop, is_user, put_in, start_of, take_out
from uav_planner.solve.routes.network import Network

_TRIES = 24
_NEIGHBOURS = 8
_INTO_BOTH, _OUT_OF_BOTH, _TAILS, _KINDS = 0, 1, 2, 6  # the other kinds move a stretch


@nested_kernel
def _carry(network: Network, chain: Chain, stretch: tuple[int, int], to: int, flip: bool) -> None:
    """Move the visits between two others, which stay, to after the visit `to`."""
    before, after = stretch
    user = chain.visits[before].after
    while user != after:
        following = chain.visits[user].after
        take_out(network, chain, user)
        put_in(network, chain, user, to)
        to = to if flip else user
        user = following


@nested_kernel
def _apart(network: Network, chain: Chain, one: int, other: int) -> float:
    """The mean of both ways, since turning a stretch round changes its other hops too."""
    first, second = chain.visits[one], chain.visits[other]
    there = hop(network, first.route, first, second)[0]
    return 0.5 * (there + hop(network, first.route, second, first)[0])


@inner_kernel
def _neighbour(network: Network, chain: Chain, visit: int, random: np.ndarray) -> int:
    """A visit near this one, or 0."""
    count = min(_NEIGHBOURS, network.near.shape[1])
    other = network.near[chain.visits[visit].site, below(random, count)]
    if not is_user(network, other):
        return start_of(network, below(random, len(network.routes))) + below(random, 2)
    return other if chain.visits[other].route >= 0 else 0


@inner_kernel
def _has_hop_from(network: Network, visit: int) -> bool:
    """False for a depot's visit, and for what lies before the chain."""
    beyond = visit - len(network.sites)
    return visit > 0 and (beyond < 0 or beyond % 2 == 0)


@nested_kernel
def _cross(network: Network, chain: Chain, one: int, other: int, is_turned: bool) -> None:
    """Join two visits up and likewise those after them or, if not turned, each to the other's."""
    visits = chain.visits
    if visits[one].route == visits[other].route:
        _carry(network, chain, (visits[one].after, visits[other].after), one, True)
        return
    tail, end = visits[one].after, start_of(network, visits[one].route) + 1
    start = start_of(network, visits[other].route)
    stretch = (start, visits[other].after) if is_turned else (other, start + 1)
    _carry(network, chain, stretch, one, is_turned)
    _carry(network, chain, (visits[tail].before, end), stretch[0], is_turned)


@nested_kernel
def _try_crossing(
    network: Network, chain: Chain, pair: tuple[int, int], is_turned: bool, allowed: float
) -> bool:
    """Cut the hops from two visits, and join the ends up as `_cross` does."""
    visits, (one, other) = chain.visits, pair
    next_, others_next = visits[one].after, visits[other].after
    rise = -_apart(network, chain, one, next_) - _apart(network, chain, other, others_next)
    if is_turned:
        rise += _apart(network, chain, one, other) + _apart(network, chain, next_, others_next)
    else:
        rise += _apart(network, chain, one, others_next) + _apart(network, chain, other, next_)
    if rise >= allowed or next_ == other or others_next == one:
        return False
    if visits[one].route == visits[other].route and visits[one].place > visits[other].place:
        one, other = other, one
    _cross(network, chain, one, other, is_turned)
    return True


@nested_kernel
def _try_moving(
    network: Network, chain: Chain, one: int, stretch: tuple[int, int], allowed: float
) -> bool:
    """Let the stretch from one user to another follow the visit `one`, turned if need be."""
    visits, (head, tail) = chain.visits, stretch
    if not (is_user(network, head) and is_user(network, tail)):
        return False
    is_turned = visits[tail].place < visits[head].place
    first, last = (tail, head) if is_turned else (head, tail)
    before, after, next_ = visits[first].before, visits[last].after, visits[one].after
    is_within = visits[before].place <= visits[one].place <= visits[last].place
    if is_within or visits[head].route != visits[tail].route:
        return False
    rise = _apart(network, chain, one, head) + _apart(network, chain, tail, next_)
    rise += _apart(network, chain, before, after) - _apart(network, chain, one, next_)
    rise -= _apart(network, chain, before, first) + _apart(network, chain, last, after)
    if rise < allowed:
        _carry(network, chain, (before, after), one, is_turned)
    return rise < allowed


@nested_kernel
def rearrange(network: Network, chain: Chain, allowed: float, random: np.ndarray) -> int:
    """Make the first change that seems to cost less than `allowed`. Returns a visit of it, or 0.

    Each joins a user to one of its neighbours. It needs the places of the last review.
    """
    visits = chain.visits
    for _ in range(_TRIES):
        user = 1 + below(random, network.users)
        if visits[user].route < 0:
            continue
        neighbour, kind = _neighbour(network, chain, user, random), below(random, _KINDS)
        if not neighbour:
            continue
        # A crossing cuts the hops into both of them, or out of both, or one of each.
        one = visits[user].before if kind == _INTO_BOTH else user
        other = neighbour if kind == _OUT_OF_BOTH else visits[neighbour].before
        if one == other or not _has_hop_from(network, other):
            continue
        if kind < _TAILS or (kind == _TAILS and visits[one].route != visits[other].route):
            is_done = _try_crossing(network, chain, (one, other), kind < _TAILS, allowed)
        else:
            tail = _neighbour(network, chain, visits[user].after, random)
            is_done = _try_moving(network, chain, user, (neighbour, tail), allowed)
        if is_done:
            return user
    return 0


@nested_kernel
def reshuffle(network: Network, chain: Chain, random: np.ndarray) -> None:
    """Fly a whole route the other way round, or let two exchange their users."""
    one = start_of(network, below(random, len(network.routes)))
    other = start_of(network, below(random, len(network.routes)))
    if one != other:
        _cross(network, chain, one, other, False)
    elif chain.totals[chain.visits[one].route].users > 1:
        _cross(network, chain, one, chain.visits[one + 1].before, True)
