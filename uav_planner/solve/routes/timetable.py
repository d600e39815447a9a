"""When each visit of a chain can finish, and what its windows cost in waiting and in haste."""

import math
from typing import Any

from uav_planner.jit import inner_kernel, nested_kernel
from uav_planner.solve.routes.chain import END, Chain, is_user, start_of
from uav_planner.solve.routes.network import HASTE, SPARE, Network
from uav_planner.solve.speeds.sites import TIME_TOLERANCE


@nested_kernel
def retime(network: Network, chain: Chain) -> int:
    """Returns the first visit that is late, or END if none is."""
    visits, late, time = chain.visits, END, 0.0
    if not network.has_windows:
        return END
    for number in range(len(network.routes)):
        route, start = network.routes[number], start_of(network, number)
        time = time if route.follows else route.ready
        visit = visits[start]
        visit.finish = time
        visit.pushed = pushed = time if route.is_aloft else math.inf
        lateness = 0.0
        for _ in range(chain.totals[number].users + 1):
            here = visit.after
            visit = visits[here]
            site = network.sites[visit.site]
            time = max(time + visit.time, site.opens)
            visit.pushed = pushed = min(pushed + visit.time, site.due)
            if time > site.due + TIME_TOLERANCE:
                late = here if late == END else late
                lateness += time - site.due
                time = site.due
            visit.finish = time
        chain.totals[number].lateness = lateness
    latest = math.inf
    for number in range(len(network.routes) - 1, -1, -1):
        route, visit = network.routes[number], visits[start_of(network, number) + 1]
        pulled, wait = -math.inf, 0.0
        for _ in range(chain.totals[number].users + 1):
            site = network.sites[visit.site]
            visit.latest = max(min(latest, site.due), site.opens)
            visit.pulled = max(pulled, site.opens)
            latest, pulled = visit.latest - visit.time, visit.pulled - visit.time
            visit = visits[visit.before]
            wait = max(wait, pulled - visit.pushed)
        chain.totals[number].waiting = wait * network.vehicles[route.vehicle].holding_power
        latest = latest if route.follows else math.inf
    return late


@inner_kernel
def slack_between(site: Any, one: Any, other: Any, there: float, onward: float) -> float:
    """Seconds to spare with a user between two visits, for hops that take so long."""
    return min(site.due, other.latest - onward) - max(one.finish + there, site.opens)


@inner_kernel
def wait_between(site: Any, one: Any, other: Any, there: float, onward: float) -> float:
    """Seconds of waiting that a user adds between two visits. Its detour may fill a wait."""
    wait = max(site.opens, other.pulled - onward) - min(one.pushed + there, site.due)
    return max(wait, 0.0) - max(other.pulled - other.time - one.pushed, 0.0)


@inner_kernel
def _hop_into(network: Network, chain: Chain, visit: Any, column: int) -> float:
    vehicle = network.routes[visit.route].vehicle
    return network.hops[vehicle, chain.visits[visit.before].site, visit.site, column]


@nested_kernel
def count_haste(network: Network, chain: Chain) -> None:
    """Up to the most pressing deadline, every hop saves the same share of its spare time.

    Then the same holds from there on. That is near the best speeds, and takes a few passes.
    """
    visits, first = chain.visits, start_of(network, 0)
    for route in range(len(network.routes)):
        chain.totals[route].haste = 0.0
    time = network.routes[0].ready
    while first != END and network.hops.shape[3] > HASTE:
        here, last, share, spare = visits[first].after, END, 0.0, 0.0
        while here != END:
            visit = visits[here]
            site, route = network.sites[visit.site], network.routes[visit.route]
            if here != start_of(network, visit.route):
                gain = _hop_into(network, chain, visit, SPARE)
                time += visit.time + gain
                spare += gain
                if time - site.due > share * spare:
                    share, last = min((time - site.due) / max(spare, 1e-30), 1.0), here
                if time < site.opens and last == END:
                    first, time, spare = here, site.opens, 0.0
            elif not route.follows:
                break
            here = visit.after
        if last == END:
            first = here
            time = network.routes[visits[here].route].ready if here != END else 0.0
            continue
        vehicle = network.vehicles[network.routes[visits[last].route].vehicle]
        share, time = share**vehicle.haste_exponent, network.sites[visits[last].site].due
        while first != last:
            first = visits[first].after
            visit = visits[first]
            if first != start_of(network, visit.route):
                chain.totals[visit.route].haste += share * _hop_into(network, chain, visit, HASTE)


@nested_kernel
def recount(network: Network, chain: Chain) -> None:
    """Work the places and the totals out afresh, so that rounding does not add up."""
    place = 0
    for route in range(len(network.routes)):
        total, here = chain.totals[route], start_of(network, route)
        priority = energy = 0.0
        for _ in range(total.users + 2):
            visit = chain.visits[here]
            visit.place = place
            place += 1
            energy += visit.energy
            priority += network.sites[here].priority if is_user(network, here) else 0.0
            here = visit.after
        total.priority = priority
        total.energy = energy
