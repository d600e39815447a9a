"""Routes under search, as one chain of visits, and the putting in and taking out of a user.

A user's visit has the number of its site. Each route adds a visit for its start and one for its
depot, and that one leads on to the start of the next route.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, nested_kernel
from uav_planner.solve.routes.network import ENERGY, TIME, Network, cruise_time, records

ABSENT, PENDING = -1, -2  # in place of a visit's route
END = -1  # of the chain


class Chain(NamedTuple):
    visits: np.ndarray
    totals: np.ndarray  # per route
    touched: np.ndarray  # the visits that changed since it was kept; element 0 holds their count


def empty_chain(network: Network) -> Chain:
    sites, routes = network.sites, network.routes
    visits = records(
        len(sites) + 2 * len(routes),
        site=np.int64,
        route=np.int64,
        before=np.int64,
        after=np.int64,
        place=np.int64,  # along the chain, when it was last reviewed
        is_touched=bool,
        is_listed=bool,  # scratch
        x=float,
        y=float,
        energy=float,  # these two are of the hop that leads here
        time=float,
        finish=float,  # at top speed
        latest=float,  # the last finish that keeps the rest on time
        pushed=float,  # the last finish that the deadlines so far allow, with no waiting
        pulled=float,  # the first from which the rest of the route has no waiting
    )
    visits["site"][: len(sites)] = np.arange(len(sites))
    visits["site"][len(sites) :] = np.column_stack((routes["start"], routes["depot"])).ravel()
    visits["route"] = ABSENT
    visits["x"] = sites["x"][visits["site"]]
    visits["y"] = sites["y"][visits["site"]]
    offsets = np.column_stack((routes["start_offset"], routes["depot_offset"])).ravel()
    visits["x"][len(sites) :] += offsets.real
    visits["y"][len(sites) :] += offsets.imag
    totals = records(
        len(routes),
        users=np.int64,
        barred=np.int64,  # of those; only a trial may have any
        priority=float,
        energy=float,  # of its hops
        waiting=float,  # joules, for hovering until a window opens
        haste=float,  # joules, for flying faster than is economical
        lateness=float,  # s; each late visit counts as finishing at its deadline
    )
    return Chain(visits, totals, np.zeros(len(visits) + 1, np.int64))


@inner_kernel
def start_of(network: Network, route: int) -> int:
    """Its first visit. The next number is that of its last."""
    return len(network.sites) + 2 * route


@inner_kernel
def is_user(network: Network, visit: int) -> bool:
    return 0 < visit <= network.users


@inner_kernel
def is_barred(network: Network, user: int, route: int) -> int:
    return int(network.sites[user].barred >> network.routes[route].vehicle & 1)


@inner_kernel
def room_in(network: Network, chain: Chain, route: int) -> float:
    """Joules that are left of its allowance."""
    total = chain.totals[route]
    return network.routes[route].allowance - total.energy - total.waiting - total.haste


@inner_kernel
def hop(network: Network, route: int, origin: Any, target: Any) -> tuple[float, float]:
    """Joules and seconds from one visit to another."""
    number, site = network.routes[route].vehicle, network.sites[target.site]
    energy = network.hops[number, origin.site, target.site, ENERGY] + site.joules
    time = network.hops[number, origin.site, target.site, TIME] + site.seconds
    if network.has_points:
        vehicle = network.vehicles[number]
        cruise = cruise_time(target.x - origin.x, target.y - origin.y, vehicle.pace, network.wind)
        return energy + cruise * vehicle.cruise_power, time + cruise
    return energy, time


@inner_kernel
def touch(chain: Chain, visit: int) -> None:
    if not chain.visits[visit].is_touched:
        chain.visits[visit].is_touched = True
        chain.touched[0] += 1
        chain.touched[chain.touched[0]] = visit


@inner_kernel
def join(network: Network, chain: Chain, origin: int, target: int) -> None:
    """Let `target` come next after `origin`, in the same route."""
    one, other = chain.visits[origin], chain.visits[target]
    touch(chain, origin)
    touch(chain, target)
    one.after = target
    other.before = origin
    chain.totals[one.route].energy -= other.energy
    other.energy, other.time = hop(network, one.route, one, other)
    chain.totals[one.route].energy += other.energy


@nested_kernel
def take_out(network: Network, chain: Chain, user: int) -> None:
    visit = chain.visits[user]
    total = chain.totals[visit.route]
    total.users -= 1
    total.barred -= is_barred(network, user, visit.route)
    total.priority -= network.sites[user].priority
    total.energy -= visit.energy
    touch(chain, user)
    visit.energy = 0.0
    visit.route = ABSENT
    join(network, chain, visit.before, visit.after)


@nested_kernel
def put_in(network: Network, chain: Chain, user: int, before: int) -> None:
    after, route = chain.visits[before].after, chain.visits[before].route
    chain.totals[route].users += 1
    chain.totals[route].barred += is_barred(network, user, route)
    chain.totals[route].priority += network.sites[user].priority
    chain.visits[user].route = route
    join(network, chain, before, user)
    join(network, chain, user, after)


@inner_kernel
def saving(network: Network, chain: Chain, first: int, last: int) -> float:
    """Joules for the hops into and out of a stretch, less those for going straight past it."""
    head = chain.visits[first]
    after = chain.visits[chain.visits[last].after]
    straight_past = hop(network, head.route, chain.visits[head.before], after)[0]
    return head.energy + after.energy - straight_past


@inner_kernel
def place_between(site: Any, visit: Any, one: Any, other: Any) -> bool:
    """At the point of its disc that is nearest to the way between two others. True if on it."""
    east, north = other.x - one.x, other.y - one.y
    along = (site.x - one.x) * east + (site.y - one.y) * north
    along = min(max(along / (east * east + north * north + 1e-30), 0.0), 1.0)
    east, north = one.x + along * east - site.x, one.y + along * north - site.y
    share = min(site.radius / math.sqrt(east * east + north * north + 1e-30), 1.0)
    visit.x = site.x + share * east
    visit.y = site.y + share * north
    return share == 1.0


@nested_kernel
def relax(network: Network, chain: Chain, user: int) -> None:
    """Move a user's point to where the way through it is shortest."""
    visit, site = chain.visits[user], network.sites[user]
    one, other = chain.visits[visit.before], chain.visits[visit.after]
    if not place_between(site, visit, one, other):
        # On the rim it is best where the two legs pull it straight outwards.
        back = complex(one.x - visit.x, one.y - visit.y)
        on = complex(other.x - visit.x, other.y - visit.y)
        behind = math.sqrt(back.real**2 + back.imag**2) + 1e-30
        ahead = math.sqrt(on.real**2 + on.imag**2) + 1e-30
        pull = (back * ahead + on * behind) * (1.0 / (behind + ahead))
        aim = complex(visit.x - site.x, visit.y - site.y) + pull
        share = site.radius / math.sqrt(aim.real**2 + aim.imag**2 + 1e-30)
        visit.x = site.x + share * aim.real
        visit.y = site.y + share * aim.imag
    join(network, chain, visit.before, user)
    join(network, chain, user, visit.after)


@inner_kernel
def copy_changes(changed: Chain, source: Chain, target: Chain) -> None:
    """Make two chains alike again, where `changed` is the one of them that was worked on."""
    for index in range(1, changed.touched[0] + 1):
        visit = changed.touched[index]
        changed.visits[visit].is_touched = False
        target.visits[visit] = source.visits[visit]
    for route in range(len(source.totals)):
        target.totals[route] = source.totals[route]
    changed.touched[0] = 0
