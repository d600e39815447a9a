"""What the rest of a route must cost, at least. The proof prunes its labels with these."""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel, nested_kernel
from uav_planner.solve.overhead.labels import Tables
from uav_planner.solve.overhead.proof.trees import Tree, TreeBound, ascend, tree_bound, tree_space
from uav_planner.solve.speeds.sites import TIME_TOLERANCE

# The users whose every subset is tabled. More would take longer to table than it saves.
_URGENT_SHARE, _MOST_URGENT = 0.6, 13


class Lookahead(NamedTuple):
    """Bit k - 1 of a set stands for user k. Users are numbered by deadline, most urgent first."""

    soonest: np.ndarray  # least seconds between sites, by any way round
    cheapest: np.ndarray  # least joules likewise
    latest: np.ndarray  # [set of urgent users, site]: the latest finish from which all are reached
    entry: np.ndarray  # per site, its cheapest hop in, with the service
    by_value: np.ndarray  # users by priority per joule of entry, best first
    trees: TreeBound
    tree: Tree
    penalty: np.ndarray  # carried from one set to the next, since they are much alike


class Goal(NamedTuple):
    """What a route must beat: more priority, or as much for less energy."""

    priority: float
    more: float  # the least priority that counts as more
    energy: float
    budget: float
    everyone: bool  # only routes that serve every user count


def _closure(table: np.ndarray) -> np.ndarray:
    table = table.copy()
    for via in range(1, len(table) - 1):
        np.minimum(table, table[:, via, None] + table[via], out=table)
    return table


@kernel
def _fill_latest(soonest: np.ndarray, due: np.ndarray, latest: np.ndarray) -> None:
    sites = len(soonest)
    for site in range(sites):
        latest[0, site] = due[sites - 1] - soonest[site, sites - 1]
    for users in range(1, len(latest)):
        for site in range(sites):
            latest[users, site] = -math.inf
        user = 1
        while 1 << (user - 1) <= users:
            if users >> (user - 1) & 1:
                there = min(due[user], latest[users ^ 1 << (user - 1), user])
                for site in range(sites):
                    latest[users, site] = max(latest[users, site], there - soonest[site, user])
            user += 1


def lookahead_for(tables: Tables) -> Lookahead:
    sites = len(tables.due)
    energy = np.ascontiguousarray(tables.costs[:, :, tables.zero])
    soonest = _closure(tables.quickest)
    urgent = int(min(np.isfinite(tables.due[1:-1]).sum(), _URGENT_SHARE * sites - 1, _MOST_URGENT))
    latest = np.empty((1 << max(urgent, 0), sites))
    _fill_latest(soonest, tables.due, latest)
    entry = (energy + np.diag(np.full(sites, math.inf)))[:-1].min(axis=0)
    by_value = np.argsort(entry[1:-1] / tables.priority[1:-1]) + 1
    trees = tree_bound(energy, 10 * sites)
    return Lookahead(
        soonest=soonest,
        cheapest=_closure(energy),
        latest=latest,
        entry=entry,
        by_value=by_value,
        trees=trees,
        tree=tree_space(sites),
        penalty=trees.penalty.copy(),
    )


@inner_kernel
def latest_finish(ahead: Lookahead, users: int, site: int) -> float:
    """By when `site` must be finished, if the urgent ones among `users` are to be served."""
    return ahead.latest[users & (len(ahead.latest) - 1), site]


@nested_kernel
def energy_to_serve(
    tables: Tables, ahead: Lookahead, users: int, site: int, rounds: int, enough: float
) -> float:
    """A bound on the joules from `site` through exactly these users to the depot."""
    depot, count = len(tables.due) - 1, 0
    for user in range(1, depot):
        if users >> (user - 1) & 1:
            ahead.tree.members[count] = user
            count += 1
    if count == 0:
        return tables.costs[site, depot, tables.zero]
    trees = ahead.trees
    for user in range(1, depot):
        ahead.penalty[user] = trees.penalty[user]
    rise = trees.potential[depot] - trees.potential[site]
    return rise + ascend(
        trees.weights, ahead.penalty, site, count, ahead.tree, rounds, trees.step, enough - rise
    )


@inner_kernel
def _affordable(tables: Tables, ahead: Lookahead, users: int, joules: float) -> float:
    """The most priority that these joules could buy, were users divisible."""
    joules -= ahead.entry[len(ahead.entry) - 1]
    if joules < 0.0:
        return -math.inf
    priority = 0.0
    for user in ahead.by_value:
        if users >> (user - 1) & 1:
            if ahead.entry[user] > joules:
                return priority + tables.priority[user] * joules / ahead.entry[user]
            joules -= ahead.entry[user]
            priority += tables.priority[user]
    return priority


@inner_kernel
def _can_gain(
    tables: Tables,
    ahead: Lookahead,
    users: int,
    site: int,
    time: float,
    joules: float,
    wanted: float,
) -> bool:
    """False if no route on from `site` gains the wanted priority with these joules."""
    depot = len(tables.due) - 1
    reachable, offered = 0, 0.0
    for user in range(1, depot):
        if (
            users >> (user - 1) & 1
            and time + ahead.soonest[site, user] <= tables.due[user] + TIME_TOLERANCE
            and ahead.cheapest[site, user] + ahead.cheapest[user, depot] <= joules
        ):
            reachable |= 1 << (user - 1)
            offered += tables.priority[user]
    if (
        ahead.cheapest[site, depot] > joules
        or _affordable(tables, ahead, reachable, joules) < wanted
    ):
        return False
    needed = 0
    for user in range(1, depot):
        if reachable >> (user - 1) & 1 and offered - tables.priority[user] < wanted:
            needed |= 1 << (user - 1)
    if time > latest_finish(ahead, needed, site) + TIME_TOLERANCE:
        return False
    if needed != reachable or joules == math.inf:
        return True
    return energy_to_serve(tables, ahead, needed, site, min(needed, 1), joules) <= joules


@nested_kernel
def can_outrank(
    tables: Tables,
    ahead: Lookahead,
    goal: Goal,
    users: int,
    site: int,
    time: float,
    energy: float,
    gained: float,
) -> bool:
    """Whether a part route might still beat the goal, by serving some of `users`."""
    if _can_gain(tables, ahead, users, site, time, goal.energy - energy, goal.priority - gained):
        return True
    return _can_gain(tables, ahead, users, site, time, goal.budget - energy, goal.more - gained)
