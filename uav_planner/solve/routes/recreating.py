"""Puts users into the chain where they cost least, and drops the worst bargains until it fits."""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, nested_kernel
from uav_planner.solve.annealing.rng import below
from uav_planner.solve.routes.chain import (
    ABSENT,
    END,
    Chain,
    hop,
    is_barred,
    is_user,
    place_between,
    put_in,
    room_in,
    saving,
    start_of,
    take_out,
    touch,
)
from uav_planner.solve.routes.network import Network
from uav_planner.solve.routes.timetable import retime, slack_between, wait_between
from uav_planner.solve.speeds.sites import TIME_TOLERANCE

_NEIGHBOURS = 7
_FEW_USERS = 20  # up to here, trying every gap is as quick as trying the neighbours'
_SCAN_CHANCE = 100  # one user in so many tries every gap, since a long hop may pass close by
_BLINK = 100  # one good gap in so many is overlooked


class Manner(NamedTuple):
    late_fine: float  # J for a second; infinite where it is forbidden
    excess_fine: float  # J for a joule over an allowance
    most_per_priority: float  # joules that a user may cost
    saves_time: bool  # a gap is chosen by its seconds, and not its joules


@inner_kernel
def fined(fine: float, amount: float) -> float:
    return fine * amount if amount > 0.0 else 0.0


@inner_kernel
def _cost_after(
    network: Network, chain: Chain, user: int, before: int, manner: Manner, least: float
) -> float:
    """Of a user after that visit; infinite if it does not fit, or is no less than `least`."""
    visit, site, one = chain.visits[user], network.sites[user], chain.visits[before]
    other = chain.visits[one.after]
    if is_barred(network, user, one.route):
        return math.inf
    if network.has_points:
        place_between(site, visit, one, other)
    into, there = hop(network, one.route, one, visit)
    out, onward = hop(network, one.route, visit, other)
    joules = into + out - other.energy
    if network.has_openings:
        power = network.vehicles[network.routes[one.route].vehicle].holding_power
        joules += power * wait_between(site, one, other, there, onward)
    cost = there + onward - other.time if manner.saves_time else joules
    if cost >= least:
        return math.inf
    if network.has_windows:
        slack = slack_between(site, one, other, there, onward) + TIME_TOLERANCE
        cost += fined(manner.late_fine, min(other.latest - other.time - one.finish, 0.0) - slack)
    return cost + fined(manner.excess_fine, joules - max(room_in(network, chain, one.route), 0.0))


@inner_kernel
def _fill_gaps(network: Network, chain: Chain, user: int, is_scan: bool, gaps: np.ndarray) -> int:
    """The visits after which a user is tried: all, or those by its neighbours. Returns how many."""
    visits, count = chain.visits, 0
    for route in range(len(network.routes)):
        start, users = start_of(network, route), chain.totals[route].users
        gaps[count] = start
        for _ in range(users if is_scan else min(users, 1)):
            count += 1
            gaps[count] = visits[gaps[count - 1]].after if is_scan else visits[start + 1].before
        count += 1
    found = 0
    for other in network.near[user, : 0 if is_scan else network.near.shape[1]]:
        if is_user(network, other) and visits[other].route >= 0 and found < _NEIGHBOURS:
            found += 1
            for gap in (other, visits[other].before):
                gaps[count] = gap
                count += not visits[gap].is_listed
                visits[gap].is_listed = True
    for gap in gaps[:count]:
        visits[gap].is_listed = False
    return count


@nested_kernel
def _best_gap(
    network: Network, chain: Chain, user: int, manner: Manner, gaps: np.ndarray, random: np.ndarray
) -> int:
    """The visit after which a user costs least, or END."""
    best, least = END, manner.most_per_priority * network.sites[user].priority
    is_scan = network.users <= _FEW_USERS or not (
        network.near.shape[1] and below(random, _SCAN_CHANCE)
    )
    while True:
        for index in range(_fill_gaps(network, chain, user, is_scan, gaps)):
            cost = _cost_after(network, chain, user, gaps[index], manner, least)
            if cost < least and (best == END or below(random, _BLINK)):
                best, least = gaps[index], cost
        if best != END or is_scan or manner.most_per_priority < math.inf:
            return best
        is_scan = True


@nested_kernel
def recreate(
    network: Network,
    chain: Chain,
    pending: np.ndarray,
    manner: Manner,
    gaps: np.ndarray,
    random: np.ndarray,
) -> None:
    """Put users in, one after another. The times must be up to date, and are left stale."""
    visits, drift = chain.visits, 0.0  # s by which the times may be out
    for user in pending:
        visit, site = visits[user], network.sites[user]
        if visit.route >= 0:
            continue
        touch(chain, user)
        visit.route = ABSENT
        while True:
            before = _best_gap(network, chain, user, manner, gaps, random)
            if before == END:
                break
            one = visits[before]
            other = visits[one.after]
            if network.has_points:
                place_between(site, visit, one, other)
            there = hop(network, one.route, one, visit)[1]
            onward = hop(network, one.route, visit, other)[1]
            slack = slack_between(site, one, other, there, onward)
            if network.has_windows and manner.late_fine == math.inf and drift > max(slack, 0.0):
                retime(network, chain)
                drift = 0.0
                continue
            drift += max(there + onward - other.time, 0.0)
            visit.finish, visit.latest = one.finish + there, one.finish + there + slack
            put_in(network, chain, user, before)
            if network.has_openings:
                retime(network, chain)
                drift = 0.0
            break


@nested_kernel
def _worst_stretch(network: Network, chain: Chain, route: int, prize: float) -> tuple[int, int]:
    """The first and last user of the stretch that makes enough room for the least loss."""
    visits, excess = chain.visits, -room_in(network, chain, route)
    first = last = visits[start_of(network, route)].after
    worst, least = (END, END), math.inf
    inside, priority = 0.0, network.sites[first].priority
    while is_user(network, last):
        saved = inside + saving(network, chain, first, last)
        if saved >= excess and prize * priority - saved < least:
            worst, least = (first, last), prize * priority - saved
        if saved >= excess and first != last:
            priority -= network.sites[first].priority
            first = visits[first].after
            inside -= visits[first].energy
        else:
            last = visits[last].after
            priority += network.sites[visits[last].site].priority
            inside += visits[last].energy
    return worst


@nested_kernel
def shed(network: Network, chain: Chain, route: int, prize: float) -> None:
    """Drop whoever gives the least priority for its energy, until the route fits its allowance.

    With a `prize` for priority, in joules, one stretch goes instead.
    """
    visits = chain.visits
    while chain.totals[route].users and room_in(network, chain, route) < 0.0:
        first, last = _worst_stretch(network, chain, route, prize) if prize else (END, END)
        if first == END:
            user, most = visits[start_of(network, route)].after, -math.inf
            for _ in range(chain.totals[route].users):
                saved = saving(network, chain, user, user) / network.sites[user].priority
                if saved > most:
                    first, last, most = user, user, saved
                user = visits[user].after
        before = visits[first].before
        while visits[last].route >= 0:
            take_out(network, chain, visits[before].after)
