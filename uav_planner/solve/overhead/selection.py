"""Chooses whom to serve, by annealing over ruin and repair.

Each round takes strings of users out around one place and puts users in there, after Christiaens
and Vanden Berghe. That may overfill the battery, so then the worst bargains go, wherever they are.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel
from uav_planner.solve.annealing.rng import below, uniform
from uav_planner.solve.overhead.draft import (
    ENERGY,
    PRIORITY,
    Draft,
    Hops,
    best_gap,
    copy_draft,
    cost_in_gap,
    detour,
    draft_of,
    insert,
    length_of,
    recount,
    remove,
    retime,
    shed_users,
)
from uav_planner.solve.overhead.incumbent import PRIORITY_TOLERANCE
from uav_planner.solve.overhead.labels import SEARCH_LEVELS, Tables, route_energy

_MOST_STRINGS, _LONGEST_STRING = 3, 8
_STRANGERS = 2  # users from anywhere that each round tries too
_SHORT_ROUTE = 30  # up to here, trying every gap is as quick as trying the neighbours'
_UNCROSSING_NEIGHBOURS = 6
_FORCED_SHARE = 0.4  # of the rounds, which put in every user that is on time


class Selection(NamedTuple):
    """The state of one run."""

    current: Draft
    trial: Draft
    best: Draft
    candidates: np.ndarray  # scratch: element 0 holds their number
    keys: np.ndarray  # scratch
    label: np.ndarray  # scratch


class Terms(NamedTuple):
    allowance: float  # J
    joule_worth: float  # in priority
    temperature: float  # in priority


def selection_from(hops: Hops, route: np.ndarray) -> Selection:
    room = 2 * len(hops.due) + 64
    return Selection(
        current=draft_of(hops, route),
        trial=draft_of(hops, route),
        best=draft_of(hops, route),
        candidates=np.zeros(room, np.int64),
        keys=np.zeros(room),
        label=np.zeros(SEARCH_LEVELS),
    )


@inner_kernel
def _nominate(state: Selection, site: int) -> None:
    state.candidates[0] += 1
    state.candidates[state.candidates[0]] = site


@inner_kernel
def _reverse(draft: Draft, low: int, high: int) -> None:
    for step in range((high - low + 1) // 2):
        one, other = draft.route[low + step], draft.route[high - step]
        draft.route[low + step], draft.route[high - step] = other, one


@inner_kernel
def _uncross(hops: Hops, draft: Draft, near: np.ndarray, user: int) -> None:
    """Reverse the stretch between a user and a neighbour, if that looks shorter."""
    route, energy, here = draft.route, hops.energy, draft.place[user]
    for neighbour in near[user, :_UNCROSSING_NEIGHBOURS]:
        for shift in range(2):
            there = draft.place[neighbour]
            low, high = min(here, there) + shift, max(here, there) + shift - 1
            if there < 0 or not 0 < low < high < length_of(draft) - 1:
                continue
            before, first, last, after = route[low - 1], route[low], route[high], route[high + 1]
            saved = energy[before, first] + energy[last, after] + 0.5 * energy[first, last]
            added = energy[before, last] + energy[first, after] + 0.5 * energy[last, first]
            if added < saved:
                _reverse(draft, low, high)
                if not retime(hops, draft):
                    _reverse(draft, low, high)
                recount(hops, draft)
                return


@inner_kernel
def _ruin(hops: Hops, state: Selection, near: np.ndarray, seed: int, random: np.ndarray) -> None:
    """Take strings out around the seed. They and the users left out near it are the candidates."""
    draft, users = state.trial, len(hops.due) - 2
    state.candidates[0] = 0
    strings, reach = below(random, _MOST_STRINGS + 1), 1 + below(random, near.shape[1])
    for rank in range(-1, reach):
        site = seed if rank < 0 else near[seed, rank]
        if draft.place[site] < 0:
            _nominate(state, site)
    for rank in range(-1, near.shape[1]):
        site = seed if rank < 0 else near[seed, rank]
        if strings and 0 < site <= users and draft.place[site] > 0:
            count = min(1 + below(random, _LONGEST_STRING), length_of(draft) - 2)
            first = draft.place[site] - below(random, count)
            first = min(max(first, 1), length_of(draft) - 1 - count)
            for place in range(first, first + count):
                _nominate(state, draft.route[place])
            remove(hops, draft, first, count)
            strings -= 1
    for _ in range(_STRANGERS):
        _nominate(state, 1 + below(random, users))


@inner_kernel
def _sort_candidates(hops: Hops, state: Selection, seed: int, random: np.ndarray) -> None:
    """At random, or roughly by priority, by distance from the seed or by deadline."""
    candidates, keys, rule = state.candidates, state.keys, below(random, 5)
    for index in range(1, candidates[0] + 1):
        user, key = candidates[index], uniform(random)
        if rule in (1, 2):
            key = -hops.priority[user] * (1.0 + key)
        elif rule == 3:
            key = -hops.energy[seed, user]
        elif rule == 4 and hops.due[user] < math.inf:
            key = hops.due[user] * (1.0 + 0.1 * key)
        while index > 1 and keys[index - 1] > key:
            candidates[index], keys[index] = candidates[index - 1], keys[index - 1]
            index -= 1
        candidates[index], keys[index] = user, key


@inner_kernel
def _gap_by_neighbours(hops: Hops, draft: Draft, near: np.ndarray, user: int) -> int:
    best, least = 0, math.inf
    if length_of(draft) > _SHORT_ROUTE:
        for neighbour in near[user]:
            place = draft.place[neighbour]
            for gap in range(max(place, 1), min(place + 2, length_of(draft))):
                cost = cost_in_gap(hops, draft, hops.energy, user, gap)
                if cost < least:
                    best, least = gap, cost
    return best if best else best_gap(hops, draft, hops.energy, user)


@inner_kernel
def _repair(
    hops: Hops, state: Selection, near: np.ndarray, joule_worth: float, random: np.ndarray
) -> None:
    """A cluster is worth a trip that none of its users is alone, so some rounds take everyone."""
    draft, candidates = state.trial, state.candidates
    is_forced = uniform(random) < _FORCED_SHARE
    least_worth = 0.0 if is_forced else joule_worth * uniform(random)
    for user in candidates[1 : candidates[0] + 1]:
        gap = _gap_by_neighbours(hops, draft, near, user) if draft.place[user] < 0 else 0
        if gap:
            added = detour(hops.energy, draft.route[gap - 1], user, draft.route[gap])
            if hops.priority[user] >= least_worth * added:
                insert(hops, draft, user, gap)
    if below(random, 4) == 0:  # a bad bargain is still better than a battery that is left over
        return
    for user in candidates[1 : candidates[0] + 1]:
        place = draft.place[user]
        if place > 0:
            saved = detour(hops.energy, draft.route[place - 1], user, draft.route[place + 1])
            if hops.priority[user] < joule_worth * saved:
                remove(hops, draft, place, 1)


@inner_kernel
def _shed_stretch(hops: Hops, draft: Draft, terms: Terms) -> None:
    """Drop the one stretch that brings the route within its allowance for the least loss."""
    route, end = draft.route, length_of(draft) - 1
    excess = draft.sums[ENERGY] - terms.allowance
    best_first, best_count, least = 0, 0, math.inf
    after, inside, priority = 1, hops.energy[route[0], route[1]], 0.0
    for first in range(1, end):
        saved = inside - hops.energy[route[first - 1], route[after]]
        while after < end and (after == first or saved < excess):
            priority += hops.priority[route[after]]
            inside += hops.energy[route[after], route[after + 1]]
            after += 1
            saved = inside - hops.energy[route[first - 1], route[after]]
        loss = priority - terms.joule_worth * saved
        if saved >= excess and loss < least:
            best_first, best_count, least = first, after - first, loss
        priority -= hops.priority[route[first]]
        inside -= hops.energy[route[first - 1], route[first]]
    if best_count:
        remove(hops, draft, best_first, best_count)


@inner_kernel
def _true_energy(hops: Hops, tables: Tables, draft: Draft, label: np.ndarray) -> float:
    if hops.has_windows:
        return route_energy(tables, draft.route, length_of(draft), label)
    return draft.sums[ENERGY]


@kernel
def reselect(
    hops: Hops,
    tables: Tables,
    near: np.ndarray,
    state: Selection,
    terms: Terms,
    random: np.ndarray,
    rounds: int,
) -> None:
    current, trial, best = state.current, state.trial, state.best
    energy = _true_energy(hops, tables, current, state.label)
    best_energy = _true_energy(hops, tables, best, state.label)
    if best_energy > terms.allowance:  # a first route that only fits without its deadlines
        best.sums[PRIORITY] = 0.0
    for _ in range(rounds):
        copy_draft(current, trial)
        seed = 1 + below(random, len(hops.due) - 2)
        if trial.place[seed] > 0 and below(random, 2):
            _uncross(hops, trial, near, seed)
        _ruin(hops, state, near, seed, random)
        retime(hops, trial)
        _sort_candidates(hops, state, seed, random)
        _repair(hops, state, near, terms.joule_worth, random)

        # What the deadlines add to the present route's energy, they are likely to add to this one.
        allowance = terms.allowance - (energy - current.sums[ENERGY])
        if trial.sums[ENERGY] > allowance and below(random, 2):
            _shed_stretch(hops, trial, Terms(allowance, terms.joule_worth, terms.temperature))
        shed_users(hops, trial, allowance)

        gain = trial.sums[PRIORITY] - current.sums[PRIORITY]
        least_gain = terms.temperature * math.log(uniform(random))
        may_be_best = trial.sums[PRIORITY] >= best.sums[PRIORITY] * (1.0 - 1e-9)
        if (
            gain - terms.joule_worth * (trial.sums[ENERGY] - energy) < least_gain
            and not may_be_best
        ):
            continue
        recount(hops, trial)
        # With the user's own distances, leaving someone out can make the way longer.
        if not retime(hops, trial):
            continue
        new_energy = _true_energy(hops, tables, trial, state.label)
        if new_energy > terms.allowance:
            continue
        if gain - terms.joule_worth * (new_energy - energy) >= least_gain:
            copy_draft(trial, current)
            energy = new_energy
        lead = trial.sums[PRIORITY] - best.sums[PRIORITY]
        is_tie = abs(lead) <= PRIORITY_TOLERANCE * best.sums[PRIORITY]
        if (new_energy < best_energy) if is_tie else (lead > 0.0):
            copy_draft(trial, best)
            best_energy = new_energy
