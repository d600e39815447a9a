"""Stage one of Tran et al.: visiting orders that meet the deadlines at top speed.

Each method takes `times`, where times[j, k] is a_jk, the hop at top speed plus the service at k.
Site 0 is the start and the last site is the depot. Each returns the orders that it keeps.
"""

import math

import numpy as np

from uav_planner.jit import inner_kernel, kernel
from uav_planner.solve.speeds.sites import TIME_TOLERANCE

Order = list[int]


def _each_reachable(times: np.ndarray, due: np.ndarray) -> bool:
    """Line 3 of all three algorithms."""
    return bool((times[0, 1:-1] <= due[1:-1] + TIME_TOLERANCE).all())


@inner_kernel
def _keep_if_quick(order: np.ndarray, total: float, kept: np.ndarray, totals: np.ndarray) -> None:
    slowest = 0
    for slot in range(len(totals)):
        if totals[slot] > totals[slowest]:
            slowest = slot
    if total < totals[slowest]:
        totals[slowest] = total
        for place in range(kept.shape[1]):
            kept[slowest, place] = order[place + 1]


@kernel
def _enumerate(
    times: np.ndarray,
    opens: np.ndarray,
    due: np.ndarray,
    order: np.ndarray,
    finish: np.ndarray,
    kept: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Walk through all orders, leaving each at its first missed deadline."""
    users = len(times) - 2
    depth, visited = 1, 0
    while depth > 0:
        order[depth] += 1
        user = order[depth]
        if user > users:
            order[depth] = 0
            depth -= 1
            visited &= ~(1 << order[depth])
            continue
        time = max(finish[depth - 1] + times[order[depth - 1], user], opens[user])
        if visited >> user & 1 or time > due[user] + TIME_TOLERANCE:
            continue
        if depth < users:
            finish[depth] = time
            visited |= 1 << user
            depth += 1
        elif time + times[user, users + 1] <= due[users + 1] + TIME_TOLERANCE:
            _keep_if_quick(order, time + times[user, users + 1], kept, totals)


def exhaustive_orders(
    times: np.ndarray, opens: np.ndarray, due: np.ndarray, keep: int
) -> list[Order]:
    """Algorithm 1: the `keep` quickest feasible orders (the paper's Psi), quickest first."""
    users = len(times) - 2
    kept, totals = np.zeros((keep, users), np.int64), np.full(keep, math.inf)
    _enumerate(times, opens, due, np.zeros(users + 1, np.int64), np.zeros(users + 1), kept, totals)
    return [kept[slot].tolist() for slot in np.argsort(totals) if totals[slot] < math.inf]


def heuristic_orders(times: np.ndarray, opens: np.ndarray, due: np.ndarray) -> list[Order]:
    """Algorithm 2: of the users still in reach, the earliest deadline, and then the nearest."""
    if not _each_reachable(times, due):
        return []
    deadlines, waiting = due.tolist(), list(range(1, len(times) - 1))
    order: Order = []
    time, here = 0.0, 0
    while waiting:
        hop, finish = times[here].tolist(), np.maximum(time + times[here], opens).tolist()
        in_reach = [user for user in waiting if finish[user] <= deadlines[user] + TIME_TOLERANCE]
        if not in_reach:
            return []
        _, _, here = min((deadlines[user], hop[user], user) for user in in_reach)
        time = finish[here]
        order.append(here)
        waiting.remove(here)
    return [order]


@kernel
def _fill_states(
    times: np.ndarray,
    opens: np.ndarray,
    due: np.ndarray,
    slot_of: np.ndarray,
    sets: np.ndarray,
    finish: np.ndarray,
    before: np.ndarray,
) -> None:
    """Eq. (7). A set gets a slot when it is first reached in time, so slots run by set size."""
    users = len(times) - 2
    sets[0] = 0
    for last in range(users + 1):
        finish[0, last] = math.inf if last else 0.0
    slot, slots = 0, 1
    while slot < slots:
        for user in range(1, users + 1):
            grown = sets[slot] | 1 << (user - 1)
            if grown == sets[slot]:
                continue
            best, best_last = math.inf, 0
            for last in range(users + 1):
                time = finish[slot, last] + times[last, user]
                if time < best:
                    best, best_last = time, last
            best = max(best, opens[user])
            if best > due[user] + TIME_TOLERANCE:
                continue
            if slot_of[grown] == 0:
                slot_of[grown], sets[slots] = slots, grown
                for last in range(users + 1):
                    finish[slots, last] = math.inf
                slots += 1
            finish[slot_of[grown], user], before[slot_of[grown], user] = best, best_last
        slot += 1


def dp_paths(times: np.ndarray, opens: np.ndarray, due: np.ndarray) -> list[tuple[Order, float]]:
    """Algorithm 3: for each last user, the quickest feasible order and when it finishes there."""
    users = len(times) - 2
    count = 1 << users
    # Only the slots of feasible sets are ever touched, so the rest takes no memory.
    slot_of, sets = np.zeros(count, np.int32), np.empty(count, np.int64)
    finish, before = np.empty((count, users + 1)), np.empty((count, users + 1), np.int8)
    _fill_states(times, opens, due, slot_of, sets, finish, before)
    paths = []
    for last in range(1, users + 1):
        time = float(finish[slot_of[-1], last])
        if time < math.inf:
            order, served, user = [], count - 1, last
            while user:
                order.append(user)
                served, user = served ^ 1 << (user - 1), int(before[slot_of[served], user])
            paths.append((order[::-1], time))
    return paths


def dp_orders(times: np.ndarray, opens: np.ndarray, due: np.ndarray) -> list[Order]:
    return [order for order, _ in dp_paths(times, opens, due)]


def tsp_orders(lengths: np.ndarray) -> list[Order]:
    """The baseline: the exact shortest tour, blind to deadlines."""
    always = np.full(len(lengths), math.inf)
    paths = dp_paths(lengths, -always, always)
    order, _ = min(paths, key=lambda path: path[1] + lengths[path[0][-1], -1])

    def length(users: Order) -> float:
        return float(lengths[[0, *users], [*users, -1]].sum())

    # A tour and its reverse tie. Choosing by the users' numbers owes nothing to rounding or luck.
    if order[0] > order[-1] and math.isclose(length(order), length(order[::-1])):
        order.reverse()
    return [order]
