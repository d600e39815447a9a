"""The least-energy speeds for one visiting order: problem P2, under the full hop model.

Each hop can trade time for energy. Its trades are sampled and cut into pieces, each with a price:
the joules saved per second spent. Time goes to the dearest pieces that the windows allow, and the
samples are then refined around that choice until the speeds stop changing.
"""

from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel
from uav_planner.model.hops import Physics
from uav_planner.solve.speeds.sites import TIME_TOLERANCE, Leg, Sites, fly_at, leg_between, leg_time

_FIRST_SAMPLES = 9
_MAX_SAMPLES = 64
_SPEED_TOLERANCE = 1e-4  # relative; energy is flat at the optimum, so its error is far smaller
_SPEED, _TIME, _ENERGY = range(3)


class Workspace(NamedTuple):
    samples: np.ndarray  # per hop, fastest first: speed, time, energy
    sample_count: np.ndarray
    hull: np.ndarray  # per hop, the samples on the lower convex hull
    hull_count: np.ndarray
    # Per hop, seconds beyond its quickest. Then, per position, seconds of waiting on the ground.
    spent: np.ndarray
    weight: np.ndarray  # per hop, what a joule counts for; more on a battery that is short
    price: np.ndarray  # per piece
    left: np.ndarray  # per piece, the seconds still on offer
    owner: np.ndarray
    dearest: np.ndarray  # two heaps of pieces; element 0 holds the size
    cheapest: np.ndarray


def workspace(hops: int) -> Workspace:
    pieces = hops * _MAX_SAMPLES + 2
    return Workspace(
        samples=np.empty((hops, _MAX_SAMPLES, 3)),
        sample_count=np.empty(hops, np.int64),
        hull=np.empty((hops, _MAX_SAMPLES), np.int64),
        hull_count=np.empty(hops, np.int64),
        spent=np.empty(2 * hops),
        weight=np.ones(hops),
        price=np.empty(pieces),
        left=np.empty(pieces),
        owner=np.empty(pieces, np.int64),
        dearest=np.empty(pieces, np.int64),
        cheapest=np.empty(pieces, np.int64),
    )


@kernel
def is_on_time(physics: Physics, sites: Sites, route: np.ndarray) -> bool:
    """Lemma 1: an order is feasible exactly if it is feasible at top speed."""
    time = 0.0
    for leg in range(len(route) - 1):
        site = route[leg + 1]
        hop = leg_between(physics, sites, route[leg], site)
        time += leg_time(physics, sites, hop, hop.fastest) + sites.service[site]
        time = max(time, sites.opens[site])
        if time > sites.due[site] + TIME_TOLERANCE:
            return False
    return True


@kernel
def fill_top_speeds(physics: Physics, sites: Sites, route: np.ndarray, speeds: np.ndarray) -> None:
    for leg in range(len(speeds)):
        speeds[leg] = leg_between(physics, sites, route[leg], route[leg + 1]).fastest


@kernel
def ideal_speeds(
    physics: Physics, sites: Sites, route: np.ndarray, economical: float, speeds: np.ndarray
) -> None:
    """The closed form for an ideal vehicle in still air, with no earliest times.

    The speeds are the slopes of the concave hull of (flight time available, distance flown), and
    never below the `economical` speed, which has the least energy per metre.
    """
    first, time = 0, 0.0
    while first < len(speeds):
        speed, last = economical, len(speeds) - 1
        distance, busy = 0.0, time
        for leg in range(first, len(speeds)):
            site = route[leg + 1]
            distance += leg_between(physics, sites, route[leg], site).hop.length
            busy += sites.service[site]
            needed = distance / max(sites.due[site] - busy, 1e-300)
            if needed >= speed:
                speed, last = needed, leg
        for leg in range(first, last + 1):
            speeds[leg] = min(speed, physics.max_speed)
        time = sites.due[route[last + 1]]
        first = last + 1


@inner_kernel
def _insert_sample(
    physics: Physics, sites: Sites, hop: Leg, work: Workspace, leg: int, index: int, speed: float
) -> None:
    samples = work.samples[leg]
    for later in range(work.sample_count[leg], index, -1):
        for column in range(3):
            samples[later, column] = samples[later - 1, column]
    samples[index, _SPEED] = speed
    samples[index, _TIME], samples[index, _ENERGY] = fly_at(physics, sites, hop, speed)
    work.sample_count[leg] += 1


@inner_kernel
def _price(samples: np.ndarray, faster: int, slower: int) -> float:
    saved = samples[faster, _ENERGY] - samples[slower, _ENERGY]
    return saved / (samples[slower, _TIME] - samples[faster, _TIME])


@inner_kernel
def _build_hull(work: Workspace, leg: int, lowest_price: float) -> None:
    """Keep the samples along which the price falls, and stays above the lowest of any use."""
    samples, hull = work.samples[leg], work.hull[leg]
    hull[0], size = 0, 1
    for index in range(1, work.sample_count[leg]):
        if samples[index, _TIME] <= samples[hull[size - 1], _TIME] + 1e-12:
            continue
        while size > 1 and _price(samples, hull[size - 1], index) >= _price(
            samples, hull[size - 2], hull[size - 1]
        ):
            size -= 1
        hull[size] = index
        size += 1
    while size > 1 and _price(samples, hull[size - 2], hull[size - 1]) <= lowest_price:
        size -= 1
    work.hull_count[leg] = size


@kernel
def _push(heap: np.ndarray, price: np.ndarray, sign: float, piece: int) -> None:
    heap[0] += 1
    slot = heap[0]
    while slot > 1 and sign * price[heap[slot // 2]] < sign * price[piece]:
        heap[slot] = heap[slot // 2]
        slot //= 2
    heap[slot] = piece


@inner_kernel
def _pop(heap: np.ndarray, price: np.ndarray, sign: float) -> None:
    piece = heap[heap[0]]
    heap[0] -= 1
    slot, child = 1, 2
    while child <= heap[0]:
        if child < heap[0] and sign * price[heap[child + 1]] > sign * price[heap[child]]:
            child += 1
        if sign * price[heap[child]] <= sign * price[piece]:
            break
        heap[slot] = heap[child]
        slot, child = child, 2 * child
    heap[slot] = piece


@inner_kernel
def _offer(work: Workspace, piece: int, owner: int, price: float, seconds: float) -> float:
    work.price[piece], work.left[piece], work.owner[piece] = price, seconds, owner
    _push(work.dearest, work.price, 1.0, piece)
    _push(work.cheapest, work.price, -1.0, piece)
    return seconds


@inner_kernel
def _withdraw(work: Workspace, seconds: float, spend: bool) -> None:
    """Spend seconds on the dearest pieces, or give up that much of the cheapest."""
    heap, sign = (work.dearest, 1.0) if spend else (work.cheapest, -1.0)
    while seconds > 0.0 and heap[0] > 0:
        piece = heap[1]
        amount = min(seconds, work.left[piece])
        work.left[piece] -= amount
        seconds -= amount
        if spend:
            work.spent[work.owner[piece]] += amount
        if work.left[piece] <= 0.0:
            _pop(heap, work.price, sign)


@inner_kernel
def _share_time(
    physics: Physics, sites: Sites, route: np.ndarray, on_ground: bool, work: Workspace
) -> None:
    """Solve the sampled problem exactly, in one pass along the route.

    The route may come by the depot for a battery. Waiting there is free, as before the take-off.
    """
    legs = len(route) - 1
    last_opening = 0.0
    for site in route:
        last_opening = max(last_opening, sites.opens[site])
    work.dearest[0] = work.cheapest[0] = 0
    work.spent[legs] = 0.0
    time = 0.0
    on_offer = _offer(work, 0, legs, 0.0, last_opening if on_ground else 0.0)
    pieces = 1
    for leg in range(legs):
        site, samples, hull = route[leg + 1], work.samples[leg], work.hull[leg]
        _build_hull(work, leg, -physics.holding_power if time < last_opening else 0.0)
        work.spent[leg] = 0.0
        time += samples[0, _TIME] + sites.service[site]
        for index in range(1, work.hull_count[leg]):
            faster, slower = hull[index - 1], hull[index]
            seconds = samples[slower, _TIME] - samples[faster, _TIME]
            price = work.weight[leg] * _price(samples, faster, slower)
            on_offer += _offer(work, pieces, leg, price, seconds)
            pieces += 1
        early = sites.opens[site] - time
        if early > 0.0:  # what the pieces cannot take is spent hovering here
            _withdraw(work, early, True)
            on_offer = max(on_offer - early, 0.0)
            time += early
        excess = on_offer - max(sites.due[site] - time, 0.0)
        if excess > 0.0:
            _withdraw(work, excess, False)
            on_offer -= excess
        if site == route[legs] and leg + 1 < legs:
            work.spent[legs + leg + 1] = 0.0
            on_offer += _offer(work, pieces, legs + leg + 1, 0.0, last_opening)
            pieces += 1
    for piece in range(pieces):
        if work.price[piece] > 0.0:
            work.spent[work.owner[piece]] += work.left[piece]


@inner_kernel
def _bracket(work: Workspace, leg: int) -> tuple[int, int]:
    """The samples on either side of the hop's share of time; the same one twice if it is on one."""
    samples, hull = work.samples[leg], work.hull[leg]
    time = samples[0, _TIME] + work.spent[leg]
    index = 0
    while index + 1 < work.hull_count[leg] and samples[hull[index + 1], _TIME] <= time + 1e-10:
        index += 1
    if index + 1 == work.hull_count[leg] or samples[hull[index], _TIME] >= time - 1e-10:
        return hull[index], hull[index]
    return hull[index], hull[index + 1]


@inner_kernel
def _refine(physics: Physics, sites: Sites, hop: Leg, work: Workspace, leg: int) -> bool:
    """Halve the gaps beside the chosen samples. False once they are all narrow enough."""
    faster, slower = _bracket(work, leg)
    samples, refined = work.samples[leg], False
    for index in range(min(slower + 1, work.sample_count[leg] - 1), max(faster - 1, 0), -1):
        high, low = samples[index - 1, _SPEED], samples[index, _SPEED]
        beside = index <= faster + 1 or index >= slower
        if (
            beside
            and high - low > _SPEED_TOLERANCE * high
            and work.sample_count[leg] < _MAX_SAMPLES
        ):
            _insert_sample(physics, sites, hop, work, leg, index, 0.5 * (high + low))
            refined = True
    return refined


@kernel
def speed_for_time(
    physics: Physics, sites: Sites, hop: Leg, time: float, slow: float, fast: float
) -> float:
    """The lowest speed between `slow` and `fast` that takes no longer than `time`."""
    for _ in range(48):
        middle = 0.5 * (slow + fast)
        if leg_time(physics, sites, hop, middle) <= time:
            fast = middle
        else:
            slow = middle
    return fast


@inner_kernel
def _chosen_speed(physics: Physics, sites: Sites, hop: Leg, work: Workspace, leg: int) -> float:
    faster, slower = _bracket(work, leg)
    samples = work.samples[leg]
    fast = samples[faster, _SPEED]
    if faster == slower:
        return fast
    time = samples[0, _TIME] + work.spent[leg]
    speed = speed_for_time(physics, sites, hop, time, samples[slower, _SPEED], fast)
    # Where the hull bridges a bulge, arriving early and hovering can beat the speed in between.
    hovering = samples[faster, _ENERGY] + (time - samples[faster, _TIME]) * physics.holding_power
    return speed if fly_at(physics, sites, hop, speed)[1] <= hovering else fast


@kernel
def best_speeds(
    physics: Physics,
    sites: Sites,
    route: np.ndarray,
    on_ground: bool,
    work: Workspace,
    speeds: np.ndarray,
) -> float:
    """Fill in the speeds of a feasible route, and return the delay of its take-off."""
    for leg in range(len(speeds)):
        hop = leg_between(physics, sites, route[leg], route[leg + 1])
        step = (hop.fastest - hop.slowest) / (_FIRST_SAMPLES - 1)
        work.sample_count[leg] = 0
        for index in range(_FIRST_SAMPLES if step > 0.0 else 1):
            _insert_sample(physics, sites, hop, work, leg, index, hop.fastest - index * step)
    refined = True
    while refined:
        _share_time(physics, sites, route, on_ground, work)
        refined = False
        for leg in range(len(speeds)):
            hop = leg_between(physics, sites, route[leg], route[leg + 1])
            refined |= _refine(physics, sites, hop, work, leg)
    for leg in range(len(speeds)):
        hop = leg_between(physics, sites, route[leg], route[leg + 1])
        speeds[leg] = _chosen_speed(physics, sites, hop, work, leg)
    return work.spent[len(speeds)]


@kernel
def fill_timeline(
    physics: Physics,
    sites: Sites,
    route: np.ndarray,
    speeds: np.ndarray,
    delay: float,
    timeline: np.ndarray,
) -> None:
    """Per hop: the arrival, the departure, and the joules so far for flying and waiting."""
    time, energy = delay, 0.0
    for leg in range(len(speeds)):
        site = route[leg + 1]
        hop = leg_between(physics, sites, route[leg], site)
        seconds, joules = fly_at(physics, sites, hop, speeds[leg])
        arrival = time + seconds
        wait = max(sites.opens[site] - sites.service[site] - arrival, 0.0)
        time = arrival + wait + sites.service[site]
        energy += joules + wait * physics.holding_power
        timeline[leg, 0], timeline[leg, 1], timeline[leg, 2] = arrival, time, energy
