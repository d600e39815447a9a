"""A route under local search, with the running sums that make a change quick to judge."""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import kernel
from uav_planner.solve.overhead.labels import SEARCH_LEVELS, Tables, extend, prepend


class Tour(NamedTuple):
    """All but `place` are indexed by position along the route."""

    route: np.ndarray
    place: np.ndarray  # of each site; -1 for a user that is not in the route
    forward: np.ndarray  # labels
    backward: np.ndarray
    level: np.ndarray  # the price level of the hop that leaves this position
    ahead: np.ndarray  # hop costs summed from the start, at each price
    astern: np.ndarray  # the same, were each hop flown the other way
    finish: np.ndarray  # at top speed; a late service counts as finishing at its deadline
    late: np.ndarray  # seconds of such lateness so far
    draft: np.ndarray  # scratch: part of a changed route
    label: np.ndarray  # scratch


def tour_of(tables: Tables, route: np.ndarray) -> Tour:
    length, levels = len(route), len(tables.prices)
    place = np.full(len(tables.due), -1)
    place[0] = 0
    forward, backward = np.zeros((length, levels)), np.zeros((length, levels))
    forward[0] = tables.first
    backward[-1, tables.prices != 0.0] = -math.inf
    return Tour(
        route=route.copy(),
        place=place,
        forward=forward,
        backward=backward,
        level=np.zeros(length, np.int64),
        ahead=np.zeros((length, levels)),
        astern=np.zeros((length, levels)),
        finish=np.zeros(length),
        late=np.zeros(length),
        draft=np.zeros(length, np.int64),
        label=np.zeros(levels),
    )


@kernel
def refresh(tables: Tables, tour: Tour, first: int, last: int) -> float:
    """Bring the sums up to date after positions `first` to `last` changed. Returns the cost."""
    route, levels = tour.route, SEARCH_LEVELS
    for place in range(first, len(route)):
        origin, site = route[place - 1], route[place]
        tour.place[site] = place
        extend(
            tables,
            levels,
            tour.forward[place - 1],
            origin,
            site,
            tables.due[site],
            tour.forward[place],
        )
        for level in range(levels):
            tour.ahead[place, level] = (
                tour.ahead[place - 1, level] + tables.costs[origin, site, level]
            )
            tour.astern[place, level] = (
                tour.astern[place - 1, level] + tables.costs[site, origin, level]
            )
        time = max(tour.finish[place - 1] + tables.quickest[origin, site], tables.opens[site])
        tour.finish[place] = min(time, tables.due[site])
        tour.late[place] = tour.late[place - 1] + time - tour.finish[place]
    for place in range(last, -1, -1):
        prepend(
            tables,
            levels,
            tour.backward[place + 1],
            route[place],
            route[place + 1],
            tour.backward[place],
        )
    for place in range(len(route)):
        best, best_level = -math.inf, 0
        for level in range(levels):
            value = tour.forward[place, level] + tour.backward[place, level]
            if value > best + 1e-7:
                best, best_level = value, level
        tour.level[place] = best_level
    return tour.forward[len(route) - 1, tables.zero]
