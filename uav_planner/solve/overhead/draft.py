"""A route whose length varies, and the putting in and taking out of users.

Its energy is the sum of its hops at their cheapest speeds, which deadlines can only raise.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inline_kernel, kernel
from uav_planner.solve.speeds.sites import TIME_TOLERANCE

LENGTH, PRIORITY, ENERGY = range(3)  # in a draft's `sums`


class Hops(NamedTuple):
    """A problem with no prices on time, which is quick to build and to search."""

    energy: np.ndarray  # [from, to], with the service at the end
    quickest: np.ndarray
    opens: np.ndarray
    due: np.ndarray
    priority: np.ndarray
    vertical_energy: float
    has_windows: bool


class Draft(NamedTuple):
    route: np.ndarray
    place: np.ndarray  # of each site; -1 for a user that is not in the route
    finish: np.ndarray  # per position, at top speed
    latest: np.ndarray  # per position, the latest finish that keeps the rest on time
    sums: np.ndarray


def draft_of(hops: Hops, route: np.ndarray) -> Draft:
    sites = len(hops.due)
    draft = Draft(
        route=np.zeros(sites, np.int64),
        place=np.full(sites, -1),
        finish=np.zeros(sites),
        latest=np.zeros(sites),
        sums=np.array([len(route), 0.0, 0.0]),
    )
    draft.route[: len(route)] = route
    recount(hops, draft)
    retime(hops, draft)
    return draft


def route_in(draft: Draft) -> np.ndarray:
    return draft.route[: int(draft.sums[LENGTH])]


@inline_kernel
def length_of(draft: Draft) -> int:
    return int(draft.sums[LENGTH])


@kernel
def recount(hops: Hops, draft: Draft) -> None:
    """Work the places and the sums out afresh, so that rounding does not add up."""
    priority, energy = 0.0, hops.vertical_energy
    draft.place[0] = 0
    for place in range(1, length_of(draft)):
        site = draft.route[place]
        draft.place[site] = place
        priority += hops.priority[site]
        energy += hops.energy[draft.route[place - 1], site]
    draft.sums[PRIORITY], draft.sums[ENERGY] = priority, energy


@kernel
def retime(hops: Hops, draft: Draft) -> bool:
    """Update the times, and say whether the route is on time."""
    if not hops.has_windows:
        return True
    route, end = draft.route, length_of(draft) - 1
    draft.latest[end] = hops.due[route[end]]
    on_time = True
    for place in range(1, end + 1):
        site = route[place]
        time = draft.finish[place - 1] + hops.quickest[route[place - 1], site]
        draft.finish[place] = max(time, hops.opens[site])
        on_time &= draft.finish[place] <= hops.due[site] + TIME_TOLERANCE
        back = end - place
        time = draft.latest[back + 1] - hops.quickest[route[back], route[back + 1]]
        draft.latest[back] = min(time, hops.due[route[back]])
    return on_time


@kernel
def copy_draft(source: Draft, target: Draft) -> None:
    """All but the times."""
    for place in range(length_of(target)):
        target.place[target.route[place]] = -1
    for place in range(length_of(source)):
        target.route[place] = source.route[place]
        target.place[source.route[place]] = place
    for index in range(len(source.sums)):
        target.sums[index] = source.sums[index]


@inline_kernel
def detour(costs: np.ndarray, before: int, user: int, after: int) -> float:
    return costs[before, user] + costs[user, after] - costs[before, after]


@kernel
def remove(hops: Hops, draft: Draft, first: int, count: int) -> None:
    """Take out a stretch of users. The times are left stale."""
    route, end = draft.route, first + count
    draft.sums[ENERGY] += hops.energy[route[first - 1], route[end]]
    draft.sums[ENERGY] -= hops.energy[route[first - 1], route[first]]
    for place in range(first, end):
        draft.sums[ENERGY] -= hops.energy[route[place], route[place + 1]]
        draft.sums[PRIORITY] -= hops.priority[route[place]]
        draft.place[route[place]] = -1
    draft.sums[LENGTH] -= count
    for place in range(first, length_of(draft)):
        route[place] = route[place + count]
        draft.place[route[place]] = place


@kernel
def insert(hops: Hops, draft: Draft, user: int, gap: int) -> None:
    route = draft.route
    draft.sums[ENERGY] += detour(hops.energy, route[gap - 1], user, route[gap])
    draft.sums[PRIORITY] += hops.priority[user]
    for place in range(length_of(draft), gap, -1):
        route[place] = route[place - 1]
        draft.place[route[place]] = place
    route[gap], draft.place[user] = user, gap
    draft.sums[LENGTH] += 1
    retime(hops, draft)


@inline_kernel
def cost_in_gap(hops: Hops, draft: Draft, costs: np.ndarray, user: int, gap: int) -> float:
    """Of putting a user before this position; infinite if anyone would then be late."""
    before, after = draft.route[gap - 1], draft.route[gap]
    if hops.has_windows:
        time = max(draft.finish[gap - 1] + hops.quickest[before, user], hops.opens[user])
        limit = min(hops.due[user], draft.latest[gap] - hops.quickest[user, after])
        if time > limit + TIME_TOLERANCE:
            return math.inf
    return detour(costs, before, user, after)


@kernel
def best_gap(hops: Hops, draft: Draft, costs: np.ndarray, user: int) -> int:
    """The position at which a user fits for least cost; 0 if it fits nowhere."""
    best, least = 0, math.inf
    for gap in range(1, length_of(draft)):
        if draft.finish[gap - 1] > hops.due[user] + TIME_TOLERANCE:
            break
        cost = cost_in_gap(hops, draft, costs, user, gap)
        if cost < least:
            best, least = gap, cost
    return best


@kernel
def insert_each(
    hops: Hops, draft: Draft, costs: np.ndarray, users: np.ndarray, allowance: float
) -> None:
    for user in users:
        gap = best_gap(hops, draft, costs, user) if draft.place[user] < 0 else 0
        if gap:
            added = detour(hops.energy, draft.route[gap - 1], user, draft.route[gap])
            if draft.sums[ENERGY] + added <= allowance:
                insert(hops, draft, user, gap)


@kernel
def shed_users(hops: Hops, draft: Draft, allowance: float) -> None:
    """Drop whoever gives the least priority for its energy, until the rest fit."""
    route = draft.route
    while draft.sums[ENERGY] > allowance and length_of(draft) > 2:
        worst, most = 1, -math.inf
        for place in range(1, length_of(draft) - 1):
            saved = detour(hops.energy, route[place - 1], route[place], route[place + 1])
            if saved > most * hops.priority[route[place]]:
                worst, most = place, saved / hops.priority[route[place]]
        remove(hops, draft, worst, 1)
