"""One step of the proof from the depot backwards, for routes that serve everyone.

A label is the end of a route. What must come before it is a known set of users, so a tree through
them bounds both their energy and their time, and that time is priced against every deadline in the
label. Going forwards, a deadline shows only once the route has got that far.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel
from uav_planner.solve.instance import Instance
from uav_planner.solve.overhead.labels import Tables
from uav_planner.solve.overhead.proof.layers import Layer, States, slot_of, survives
from uav_planner.solve.overhead.proof.trees import (
    Tree,
    TreeBound,
    ascend,
    path_bound,
    tree_bound,
    tree_space,
)

_ROUNDS = 3  # of penalty ascent for each state, on from its parent's
_STEP = 2.0  # of that ascent, as a multiple of the first tree's
TIME_SLACK = 1e-6  # s, for the rounding in a sum of many hops
_USUAL_HOPS = 5  # the shortest from each site, which the lines are fitted to


class Beginnings(NamedTuple):
    """Bounds on the start of a route, from the least joules that its hops can take.

    Every hop's cost at a price is above one line in its cheapest energy. The arrays have a line
    for each price, and a last one for the time at top speed.
    """

    slope: np.ndarray
    per_hop: np.ndarray
    at_start: np.ndarray  # with the first hop, which may be in motion
    per_service_second: np.ndarray
    service: np.ndarray  # per site
    hop_energy: np.ndarray
    trees: TreeBound  # with the routes reversed, so that they end at the start
    tree: Tree
    allowed: np.ndarray  # scratch


def beginnings_for(instance: Instance, tables: Tables) -> Beginnings:
    sites, service = len(tables.due), instance.sites.service
    serving_power = instance.physics.holding_power + instance.problem.vehicle.transmit_power
    per_second = np.append(serving_power + tables.prices, 1.0)
    hops = np.dstack((tables.costs, tables.quickest)) - service[:, None] * per_second
    energy = np.ascontiguousarray(hops[:, :, tables.zero])

    between = ~np.eye(sites - 2, dtype=bool)
    cheapest, priced = energy[1:-1, 1:-1][between], hops[1:-1, 1:-1][between]
    usual = np.argsort(cheapest)[: _USUAL_HOPS * sites]
    spread = cheapest[usual] - cheapest[usual].mean()
    fitted = spread @ priced[usual] / max(spread @ spread, 1e-300)
    # A line that is too steep for the long hops would have to be moved far down.
    longer = cheapest > cheapest[usual].max()
    chords = (priced[longer] - priced[usual].mean(axis=0)).T / (
        cheapest[longer] - cheapest[usual].mean()
    )
    slope = np.maximum(np.minimum(fitted, chords.min(axis=1, initial=math.inf)), 1e-9)
    per_hop = (priced - cheapest[:, None] * slope).min(axis=0)
    at_start = (hops[0, 1:-1] - energy[0, 1:-1, None] * slope).min(axis=0)

    swapped = np.array([sites - 1, *range(1, sites - 1), 0])
    trees = tree_bound(energy.T[np.ix_(swapped, swapped)], rounds=10 * sites)
    return Beginnings(
        slope=slope,
        per_hop=per_hop,
        at_start=at_start + np.append(tables.first, 0.0),
        per_service_second=per_second,
        service=service,
        hop_energy=energy,
        trees=trees._replace(step=_STEP * trees.step),
        tree=tree_space(sites),
        allowed=np.empty(len(per_second)),
    )


@inner_kernel
def _gather(tree: Tree, users: int, sites: int) -> int:
    count = 0
    for user in range(1, sites - 1):
        if users >> (user - 1) & 1:
            tree.members[count] = user
            count += 1
    return count


@inner_kernel
def _precede(
    tables: Tables, old: Layer, parent: int, user: int, latest: float, out: np.ndarray
) -> None:
    """The backward label at a user that must be finished by `latest`."""
    prices, last = tables.prices, old.last[parent]
    for level in range(len(prices)):
        out[level] = old.label[parent, level] + tables.costs[user, last, level]
    if latest < math.inf:
        for level in range(1, len(prices)):
            out[level] = max(
                out[level], out[level - 1] - (prices[level] - prices[level - 1]) * latest
            )


@inner_kernel
def _hop_energy_allowed(
    start: Beginnings, label: np.ndarray, latest: float, hops: int, service: float, goal: float
) -> float:
    """The joules that the hops before a label must stay below. Leaves each line's fixed part."""
    fixed, most = start.allowed, math.inf
    for line in range(len(fixed)):
        fixed[line] = start.at_start[line] + (hops - 1) * start.per_hop[line]
        fixed[line] += service * start.per_service_second[line]
        if line < len(label):
            fixed[line] += label[line]
            most = min(most, (goal - fixed[line]) / start.slope[line])
        else:
            most = min(most, (latest + TIME_SLACK - fixed[line]) / start.slope[line])
    return most


@inner_kernel
def _raise_rest(
    start: Beginnings, penalty: np.ndarray, waiting: int, user: int, enough: float
) -> float:
    """A bound on the hops from the start through the waiting users to this one."""
    trees = start.trees
    count = _gather(start.tree, waiting, len(penalty))
    if count == 0:
        return start.hop_energy[0, user]
    rise = trees.potential[len(penalty) - 1] - trees.potential[user]
    return rise + ascend(
        trees.weights, penalty, user, count, start.tree, _ROUNDS, trees.step, enough - rise
    )


@kernel
def expand_backwards(
    tables: Tables,
    start: Beginnings,
    goal: float,
    old: Layer,
    new: Layer,
    states: States,
    parents: np.ndarray,
) -> bool:
    """Put each waiting user before these labels. False if there is no room.

    Here a label's `finish` is minus its latest finish, and `gained` is its waiting users' service.
    """
    sites, trees = len(tables.due), start.trees
    for parent in parents:
        if new.sizes[0] + sites > len(new.finish) or 4 * new.sizes[1] > 3 * len(states.key):
            return False
        last, users, penalty = old.last[parent], old.waiting[parent], old.penalty[parent]
        origin = 0 if last == sites - 1 else last
        hops = _gather(start.tree, users, sites)
        nearest = math.inf
        for user in start.tree.members[:hops]:
            nearest = min(nearest, trees.weights[origin, user] + penalty[user])
        # The parent's tree without its first edge bounds every child, at no cost.
        rooted = path_bound(trees.weights, penalty, origin, hops, start.tree) - nearest
        for user in range(1, sites - 1):
            if not users >> (user - 1) & 1:
                continue
            latest = min(tables.due[user], -old.finish[parent] - tables.quickest[user, last])
            fresh, waiting = new.sizes[0], users ^ 1 << (user - 1)
            _precede(tables, old, parent, user, latest, new.label[fresh])
            service = old.gained[parent]
            allowed = _hop_energy_allowed(start, new.label[fresh], latest, hops, service, goal)
            rest = rooted + penalty[user] + trees.potential[sites - 1] - trees.potential[user]
            if rest >= allowed:
                continue
            slot = slot_of(states, new, waiting, user)
            rest = max(rest, states.rest[slot])
            new.finish[fresh] = -latest
            if rest >= allowed or not survives(states, slot, new, fresh):
                continue
            for site in range(sites):
                new.penalty[fresh, site] = penalty[site]
            if not states.settled[slot]:
                rest = max(rest, _raise_rest(start, new.penalty[fresh], waiting, user, allowed))
                states.rest[slot], states.settled[slot] = rest, rest < allowed
                if rest >= allowed:
                    continue
            bound = -math.inf
            for line in range(len(tables.prices)):
                bound = max(bound, start.allowed[line] + start.slope[line] * rest)
            new.gained[fresh], new.bound[fresh] = service - start.service[user], bound
            new.waiting[fresh], new.last[fresh], new.parent[fresh] = waiting, user, parent
            new.sibling[fresh], states.head[slot] = states.head[slot], fresh
            new.sizes[0] += 1
    return True
