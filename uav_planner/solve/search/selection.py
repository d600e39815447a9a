"""Chooses whom to serve: builds a route by insertion, and improves it by ruin and repair.

Every route here is on time and, as far as the price grid can tell, within the battery.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import kernel
from uav_planner.solve.search.rng import below, uniform
from uav_planner.solve.shared.labels import Tables, route_energy
from uav_planner.solve.speeds.sites import TIME_TOLERANCE

_TRIED_AT_ONCE = 24


class Draft(NamedTuple):
    """A route whose length varies."""

    route: np.ndarray
    length: np.ndarray  # one element
    inside: np.ndarray  # per site
    finish: np.ndarray  # per position, at top speed
    latest: np.ndarray  # per position, the latest finish that keeps the rest on time
    label: np.ndarray  # scratch
    merit: np.ndarray  # scratch, per site


def draft_of(tables: Tables, route: np.ndarray) -> Draft:
    sites = len(tables.due)
    draft = Draft(
        np.zeros(sites, np.int64),
        np.array([len(route)]),
        np.zeros(sites, np.bool_),
        *(np.zeros(size) for size in (sites, sites, len(tables.prices), sites)),
    )
    draft.route[: len(route)] = route
    draft.inside[route] = True
    return draft


@kernel
def retime(tables: Tables, draft: Draft) -> bool:
    """Update the times, and say whether the route is on time."""
    route, end = draft.route, draft.length[0] - 1
    draft.latest[end] = tables.due[route[end]]
    on_time = True
    for place in range(1, end + 1):
        site = route[place]
        time = draft.finish[place - 1] + tables.quickest[route[place - 1], site]
        draft.finish[place] = max(time, tables.opens[site])
        on_time &= draft.finish[place] <= tables.due[site] + TIME_TOLERANCE
        back = end - place
        time = draft.latest[back + 1] - tables.quickest[route[back], route[back + 1]]
        draft.latest[back] = min(time, tables.due[route[back]])
    return on_time


@kernel
def _remove(draft: Draft, place: int) -> None:
    draft.inside[draft.route[place]] = False
    draft.length[0] -= 1
    for later in range(place, draft.length[0]):
        draft.route[later] = draft.route[later + 1]


@kernel
def _best_gap(tables: Tables, draft: Draft, user: int, level: int) -> tuple[int, float]:
    """The position at which a user fits for least cost at one price; 0 if it fits nowhere."""
    best_place, best = 0, math.inf
    for place in range(1, draft.length[0]):
        if draft.finish[place - 1] > tables.due[user] + TIME_TOLERANCE:
            break
        before, after = draft.route[place - 1], draft.route[place]
        time = max(draft.finish[place - 1] + tables.quickest[before, user], tables.opens[user])
        limit = min(tables.due[user], draft.latest[place] - tables.quickest[user, after])
        if time <= limit + TIME_TOLERANCE:
            added = tables.costs[before, user, level] + tables.costs[user, after, level]
            added -= tables.costs[before, after, level]
            if added < best:
                best_place, best = place, added
    return best_place, best


@kernel
def _insert(tables: Tables, draft: Draft, user: int, level: int, budget: float) -> None:
    place, _ = _best_gap(tables, draft, user, level)
    if place == 0:
        return
    for later in range(draft.length[0], place, -1):
        draft.route[later] = draft.route[later - 1]
    draft.route[place], draft.inside[user] = user, True
    draft.length[0] += 1
    if (
        budget < math.inf
        and route_energy(tables, draft.route, draft.length[0], draft.label) > budget
    ):
        _remove(draft, place)
    else:
        retime(tables, draft)


@kernel
def insert_each(tables: Tables, draft: Draft, users: np.ndarray, level: int, budget: float) -> None:
    retime(tables, draft)
    for user in users:
        if not draft.inside[user]:
            _insert(tables, draft, user, level, budget)


@kernel
def _ruin(draft: Draft, random: np.ndarray) -> None:
    for _ in range(1 + below(random, 3)):
        users = draft.length[0] - 2
        if users > 0:
            place = 1 + below(random, users)
            for _ in range(min(1 + below(random, 5), users + 1 - place)):
                draft.merit[draft.route[place]] = 1.0
                _remove(draft, place)


@kernel
def _repair(tables: Tables, draft: Draft, random: np.ndarray, budget: float) -> None:
    """Insert those just removed and some others, roughly by priority per unit of cost."""
    users = len(draft.inside) - 2
    outside = users + 2 - draft.length[0]
    level = tables.zero + below(random, len(tables.prices) - tables.zero)
    noise = 2.0 * uniform(random)
    for user in range(1, users + 1):
        tried = draft.merit[user] > 0.0 or below(random, outside) < _TRIED_AT_ONCE
        draft.merit[user] = 0.0
        if tried and not draft.inside[user]:
            added = max(_best_gap(tables, draft, user, level)[1], 1e-9)
            draft.merit[user] = tables.priority[user] / added * uniform(random) ** noise
    while True:
        best = 0
        for user in range(1, users + 1):
            if draft.merit[user] > draft.merit[best]:
                best = user
        if best == 0:
            return
        draft.merit[best] = 0.0
        _insert(tables, draft, best, level, budget)


@kernel
def _copy(source: Draft, target: Draft) -> None:
    target.length[0] = source.length[0]
    for index in range(len(source.route)):
        target.route[index], target.inside[index] = source.route[index], source.inside[index]


@kernel
def _worth(tables: Tables, draft: Draft) -> tuple[float, float]:
    """The priority served, and the energy."""
    priority = 0.0
    for place in range(draft.length[0]):
        priority += tables.priority[draft.route[place]]
    return priority, route_energy(tables, draft.route, draft.length[0], draft.label)


@kernel
def reselect(
    tables: Tables,
    current: Draft,
    trial: Draft,
    best: Draft,
    random: np.ndarray,
    rounds: int,
    budget: float,
    joule_worth: float,
    temperature: float,
) -> None:
    """Anneal over whom to serve. `joule_worth` and `temperature` are in units of priority."""
    priority, energy = _worth(tables, current)
    best_priority, best_energy = _worth(tables, best)
    for _ in range(rounds):
        _copy(current, trial)
        _ruin(trial, random)
        # With the user's own distances, leaving someone out can make the way longer.
        usable = retime(tables, trial)
        _repair(tables, trial, random, budget)
        new_priority, new_energy = _worth(tables, trial)
        if not (usable or retime(tables, trial)) or new_energy > budget:
            continue
        gain = new_priority - priority - joule_worth * (new_energy - energy)
        if gain > temperature * math.log(uniform(random)):
            _copy(trial, current)
            priority, energy = new_priority, new_energy
        tie = abs(new_priority - best_priority) <= 4e-14 * best_priority
        if (new_energy < best_energy) if tie else (new_priority > best_priority):
            _copy(trial, best)
            best_priority, best_energy = new_priority, new_energy
