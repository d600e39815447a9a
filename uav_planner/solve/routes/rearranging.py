"""Changes that are too large for ruin and recreate: they turn or move a whole stretch."""

import numpy as np

from uav_planner.jit import inner_kernel, nested_kernel
from uav_planner.solve.annealing.rng import below
from uav_planner.solve.routes.chain import Chain, hop, is_user, put_in, start_of, take_out
from uav_planner.solve.routes.network import Network

_TRIES = 24
_NEIGHBOURS = 8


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
    """False for a depot's visit, and for 0."""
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
def rearrange(network: Network, chain: Chain, allowed: float, random: np.ndarray) -> int:
    """Make the first change that seems to cost less than `allowed`. Returns a visit of it, or 0.

    Each cuts the hops from two neighbours, or from three. It needs the places of the last review.
    """
    visits = chain.visits
    for _ in range(_TRIES):
        user = 1 + below(random, network.users)
        if visits[user].route < 0:
            continue
        other, kind = _neighbour(network, chain, user, random), below(random, 6)
        one = user
        if kind == 0 and other:
            one, other = visits[one].before, visits[other].before
        elif kind >= 2 and other:
            other = visits[other].before
        if one == other or not _has_hop_from(network, other):
            continue
        # The hop from `one` now goes to the neighbour.
        next_, others_next = visits[one].after, visits[other].after
        gain = _apart(network, chain, one, next_) + _apart(network, chain, other, others_next)
        is_one_route = visits[one].route == visits[other].route
        if kind < 2:
            gain -= _apart(network, chain, one, other) + _apart(network, chain, next_, others_next)
        elif kind == 2 and not is_one_route:
            gain -= _apart(network, chain, one, others_next) + _apart(network, chain, other, next_)
        else:
            last = _neighbour(network, chain, next_, random)
            if not (is_user(network, last) and is_user(network, others_next)):
                continue
            low, high = visits[others_next].place, visits[last].place
            if visits[last].route != visits[other].route or low <= visits[one].place <= high:
                continue
            if high < low:  # the stretch lies before the neighbour, and is turned
                low, high = high, low
                other, beyond = visits[last].before, visits[others_next].after
                gain = _apart(network, chain, one, next_) + _apart(network, chain, other, last)
                gain += _apart(network, chain, others_next, beyond)
                if low - 1 <= visits[one].place <= high:
                    continue
            else:
                beyond = visits[last].after
                gain += _apart(network, chain, last, beyond)
            gain -= _apart(network, chain, one, others_next) + _apart(network, chain, last, next_)
            if gain - _apart(network, chain, other, beyond) > -allowed:
                _carry(network, chain, (other, beyond), one, visits[last].place == low < high)
                return user
            continue
        if gain > -allowed and next_ != other and others_next != one:
            if is_one_route and visits[one].place > visits[other].place:
                one, other = other, one
            _cross(network, chain, one, other, kind < 2)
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
