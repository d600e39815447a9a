"""Spanning-tree bounds on the energy of a path through a set of users (Held and Karp)."""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import kernel, nested_kernel

# A penalty's first step, as a share of what a site's third nearest costs beyond its nearest.
_STEP, _SAMPLED_ROWS = 0.2, 64


class Tree(NamedTuple):
    """Scratch space for Prim's algorithm."""

    members: np.ndarray
    reach: np.ndarray
    link: np.ndarray
    degree: np.ndarray  # per site


def tree_space(sites: int) -> Tree:
    return Tree(
        np.empty(sites, np.int64), np.empty(sites), np.empty(sites, np.int64), np.zeros(sites)
    )


def undirected(costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Symmetric weights and a potential, with costs[i, j] >= weights[i, j] + rise from i to j.

    Services, and most of what the wind does, are in the potential, and so are not lost.
    """
    potential = 0.5 * (costs[1:] - costs.T[1:]).mean(axis=0)
    potential[0] = 0.5 * (costs[1:, 0] - costs[0, 1:]).mean() + potential[1:].mean()
    level = costs - potential + potential[:, None]
    weights = np.minimum(level, level.T)
    weights[0], weights[:, -1] = level[0], level[:, -1]  # the ends are passed one way only
    weights[:, 0], weights[-1] = weights[0], weights[:, -1]
    return weights, potential


@nested_kernel
def path_bound(
    weights: np.ndarray, penalty: np.ndarray, origin: int, count: int, tree: Tree
) -> float:
    """A bound on any path from `origin` through tree.members[:count] to the depot.

    It is their spanning tree plus an edge to each end. Leaves each member's degree in the tree.
    """
    members, reach, link, degree = tree
    depot = len(weights) - 1
    total, entry, exit_, first, last = 0.0, math.inf, math.inf, 0, 0
    for index in range(count):
        site = members[index]
        reach[index], degree[site] = math.inf, 0.0
        total -= 2.0 * penalty[site]
        if weights[origin, site] + penalty[site] < entry:
            entry, first = weights[origin, site] + penalty[site], site
        if weights[depot, site] + penalty[site] < exit_:
            exit_, last = weights[depot, site] + penalty[site], site
    degree[first] += 1.0
    degree[last] += 1.0
    for outside in range(count - 1, 0, -1):
        joined = members[outside]
        nearest, least = 0, math.inf
        for index in range(outside):
            weight = weights[joined, members[index]] + penalty[joined] + penalty[members[index]]
            if weight < reach[index]:
                reach[index], link[index] = weight, joined
            if reach[index] < least:
                nearest, least = index, reach[index]
        total += least
        degree[members[nearest]] += 1.0
        degree[link[nearest]] += 1.0
        swap = outside - 1
        members[nearest], members[swap] = members[swap], members[nearest]
        reach[nearest], link[nearest] = reach[swap], link[swap]
    return total + entry + exit_


@kernel
def ascend(
    weights: np.ndarray,
    penalty: np.ndarray,
    origin: int,
    count: int,
    tree: Tree,
    rounds: int,
    step: float,
    goal: float,
) -> float:
    """Raise `path_bound` by moving the penalties, until it passes `goal`. Returns the highest."""
    best = -math.inf
    for done in range(rounds):
        best = max(best, path_bound(weights, penalty, origin, count, tree))
        if best >= goal:
            break
        size, moved = step * (1.0 - done / rounds) ** 2, False
        for index in range(count):
            site = tree.members[index]
            penalty[site] += size * (tree.degree[site] - 2.0)
            moved |= tree.degree[site] != 2.0
        if not moved:  # the tree is a path, so the bound is exact
            break
    return best


class TreeBound(NamedTuple):
    weights: np.ndarray
    potential: np.ndarray
    penalty: np.ndarray
    step: float  # the scale on which penalties matter
    value: float  # a bound on the hops and services of a route that serves everyone


def tree_bound(costs: np.ndarray, rounds: int) -> TreeBound:
    weights, potential = undirected(costs)
    users = len(costs) - 2
    tree, penalty = tree_space(users + 2), np.zeros(users + 2)
    tree.members[:users] = np.arange(1, users + 1)
    nearest = np.sort(weights[1 : 1 + _SAMPLED_ROWS], axis=1)
    step = _STEP * float((nearest[:, 2] - nearest[:, 0]).mean())
    value = ascend(weights, penalty, 0, users, tree, rounds, step, math.inf)
    return TreeBound(weights, potential, penalty, step, value + potential[-1] - potential[0])
