"""A list of routes under search, one for each battery, and the putting in of a user.

Each route knows only its own times, counted from its start. `chain` alone says that one aircraft
flies them one after another.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel
from uav_planner.solve.annealing.rng import below
from uav_planner.solve.multi_trip.tables import Tables

# Of a stretch that begins at time t: it ends at max(t + DURATION, EARLIEST), and t <= LATEST.
DURATION, EARLIEST, LATEST = range(3)
_BLINK = 100  # one good place in so many is overlooked


class Routes(NamedTuple):
    stops: np.ndarray  # [route, position], from the start or the depot to the depot
    length: np.ndarray
    pace: np.ndarray


class Sums(NamedTuple):
    """What makes a change to some `Routes` quick to judge."""

    route_of: np.ndarray  # per site; -1 for a user that is left out
    place: np.ndarray
    hop: np.ndarray  # [route, position]: joules for the hop that leads there
    head: np.ndarray  # [route, position]: the stretch up to there
    tail: np.ndarray  # and the one from there
    energy: np.ndarray  # per route, with its waiting
    waiting: np.ndarray  # joules
    priority: np.ndarray
    ready: np.ndarray  # when each can begin
    limit: np.ndarray  # by when each must have ended, for the sake of the later ones
    is_touched: np.ndarray


def empty_routes(count: int, depot: int, pace: int) -> Routes:
    stops = np.full((count, depot + 1), depot)
    stops[0, 0] = 0
    return Routes(stops, np.full(count, 2), np.full(count, pace))


def sums_for(routes: Routes) -> Sums:
    count, sites = routes.stops.shape
    return Sums(
        route_of=np.full(sites, -1),
        place=np.zeros(sites, np.int64),
        hop=np.zeros((count, sites)),
        head=np.zeros((count, sites, 3)),
        tail=np.zeros((count, sites, 3)),
        energy=np.zeros(count),
        waiting=np.zeros(count),
        priority=np.zeros(count),
        ready=np.zeros(count),
        limit=np.full(count, math.inf),
        is_touched=np.zeros(count, np.bool_),
    )


@inner_kernel
def copy_route(source: Routes, target: Routes, route: int) -> None:
    target.length[route], target.pace[route] = source.length[route], source.pace[route]
    for place in range(source.length[route]):
        target.stops[route, place] = source.stops[route, place]


@inner_kernel
def allowance_of(tables: Tables, route: int) -> float:
    return tables.allowance if route else tables.first_allowance


@inner_kernel
def _retime(tables: Tables, routes: Routes, sums: Sums, route: int) -> float:
    """Returns the seconds of waiting aloft that no later take-off avoids; infinite if late."""
    stops, end, time = (
        routes.stops[route],
        routes.length[route] - 1,
        tables.time[routes.pace[route]],
    )
    head, tail, on_time = sums.head[route], sums.tail[route], True
    head[0, DURATION], head[0, EARLIEST] = 0.0, -math.inf
    head[0, LATEST] = 0.0 if route == 0 and tables.starts_aloft else math.inf
    tail[end, DURATION], tail[end, EARLIEST] = 0.0, -math.inf
    tail[end, LATEST] = tables.due[stops[end]]
    for place in range(1, end + 1):
        site, seconds = stops[place], time[stops[place - 1], stops[place]]
        head[place, DURATION] = head[place - 1, DURATION] + seconds
        head[place, EARLIEST] = max(head[place - 1, EARLIEST] + seconds, tables.opens[site])
        head[place, LATEST] = min(head[place - 1, LATEST], tables.due[site] - head[place, DURATION])
        on_time &= head[place, EARLIEST] <= tables.due[site]
        back = end - place
        site, seconds = stops[back + 1], time[stops[back], stops[back + 1]]
        rest = tail[back + 1, DURATION]
        tail[back, DURATION] = rest + seconds
        tail[back, EARLIEST] = max(tail[back + 1, EARLIEST], tables.opens[site] + rest)
        tail[back, LATEST] = min(tail[back + 1, LATEST] - seconds, tables.due[stops[back]])
    wait = max(head[end, EARLIEST] - head[end, DURATION] - head[end, LATEST], 0.0)
    return wait if on_time else math.inf


@kernel
def refresh(tables: Tables, routes: Routes, sums: Sums, route: int) -> bool:
    """Bring one route's sums up to date, and say whether it keeps its own limits."""
    stops, costs = routes.stops[route], tables.energy[routes.pace[route]]
    energy = priority = wait = 0.0
    for place in range(1, routes.length[route]):
        site = stops[place]
        sums.route_of[site], sums.place[site] = route, place
        sums.hop[route, place] = costs[stops[place - 1], site]
        energy, priority = energy + sums.hop[route, place], priority + tables.priority[site]
    if tables.has_windows:
        wait = _retime(tables, routes, sums, route)
    sums.waiting[route] = wait * tables.holding_power
    sums.energy[route], sums.priority[route] = energy + sums.waiting[route], priority
    sums.is_touched[route] = True
    fits = routes.length[route] == 2 or sums.energy[route] <= allowance_of(tables, route)
    return fits and wait < math.inf


@kernel
def chain(tables: Tables, routes: Routes, sums: Sums) -> bool:
    """Let each route begin when the one before has ended. False if one is then late."""
    if not tables.has_windows:
        return True
    count, time, limit, on_time = len(routes.length), 0.0, math.inf, True
    for route in range(count):
        whole = sums.head[route, routes.length[route] - 1]
        sums.ready[route] = time
        on_time &= time <= whole[LATEST]
        time = max(time + whole[DURATION], whole[EARLIEST])
        back = count - 1 - route
        whole, sums.limit[back] = sums.head[back, routes.length[back] - 1], limit
        limit = min(limit - whole[DURATION], whole[LATEST])
    return on_time


@kernel
def _waiting_with(
    tables: Tables, routes: Routes, sums: Sums, route: int, gap: int, user: int
) -> float:
    """Joules for waiting, with a user before this position; infinite if anyone would be late."""
    head, tail, after = sums.head[route, gap - 1], sums.tail[route, gap], routes.stops[route, gap]
    there = tables.time[routes.pace[route], routes.stops[route, gap - 1], user]
    onward = tables.time[routes.pace[route], user, after]
    duration, earliest = head[DURATION] + there, max(head[EARLIEST] + there, tables.opens[user])
    due = min(tail[LATEST], sums.limit[route] - tail[DURATION]) - onward
    due = min(due, tables.due[user])
    if max(sums.ready[route] + duration, earliest) > due:
        return math.inf
    latest = min(head[LATEST], min(tables.due[user], tail[LATEST] - onward) - duration)
    earliest = max(max(earliest + onward, tables.opens[after]) + tail[DURATION], tail[EARLIEST])
    wait = earliest - (duration + onward + tail[DURATION]) - latest
    return max(wait, 0.0) * tables.holding_power


@kernel
def insert(tables: Tables, routes: Routes, sums: Sums, user: int, random: np.ndarray) -> bool:
    """Put a user where it costs least. False if it fits nowhere."""
    least, best_route, best_gap = math.inf, -1, 0
    for route in range(len(routes.length)):
        stops, hop, waiting = routes.stops[route], sums.hop[route], sums.waiting[route]
        into = tables.energy_into[routes.pace[route], user]
        out = tables.energy[routes.pace[route], user]
        most = min(least, allowance_of(tables, route) - sums.energy[route])
        for gap in range(1, routes.length[route]):
            cost = into[stops[gap - 1]] + out[stops[gap]] - hop[gap] - waiting
            if cost >= most:
                continue
            if tables.has_windows:
                cost += _waiting_with(tables, routes, sums, route, gap, user)
            if cost < most and (best_route < 0 or below(random, _BLINK)):
                least, most, best_route, best_gap = cost, cost, route, gap
    if best_route < 0:
        return False
    stops = routes.stops[best_route]
    for place in range(routes.length[best_route], best_gap, -1):
        stops[place] = stops[place - 1]
    stops[best_gap] = user
    routes.length[best_route] += 1
    refresh(tables, routes, sums, best_route)
    chain(tables, routes, sums)
    return True
