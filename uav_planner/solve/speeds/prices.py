"""Hops at a price on time: the least energy + price * time that any cruise speed gives.

The searches see these tables, and nothing of the physics.
"""

import math
from functools import lru_cache

import numpy as np

from uav_planner.jit import inner_kernel, kernel
from uav_planner.model.hops import Physics, hop_energy, hop_from_rest, hop_time
from uav_planner.solve.speeds.sites import Leg, Sites, fly_at, is_mirrored, leg_between, open_air

_SAMPLES = 13
_NEARLY = 0.9999  # of top speed; if that is dearer, the dip is at top speed itself
_CROWDING = 1.4  # speed changes fastest at low prices, so the grid is closer there
_LENGTH_KNOTS = 16
_HEADING_KNOTS = 9


@inner_kernel
def _cost(physics: Physics, sites: Sites, hop: Leg, price: float, speed: float) -> float:
    time, energy = fly_at(physics, sites, hop, speed)
    return energy + price * time


@kernel
def _descend(
    physics: Physics, sites: Sites, hop: Leg, price: float, speed: float, low: float, high: float
) -> tuple[float, float]:
    """Newton's method, kept inside a shrinking bracket. Returns the speed and its cost."""
    best_speed, best = speed, math.inf
    for _ in range(40):
        step = 1e-4 * speed
        here = _cost(physics, sites, hop, price, speed)
        above = _cost(physics, sites, hop, price, speed + step)
        below = _cost(physics, sites, hop, price, speed - step)
        if here < best:
            best_speed, best = speed, here
        if above > below:
            high = speed
        else:
            low = speed
        curvature = above - 2.0 * here + below
        target = speed - 0.5 * step * (above - below) / curvature if curvature > 0.0 else low
        if not low < target < high:
            target = 0.5 * (low + high)
        if abs(target - speed) < 1e-6 * speed:
            break
        speed = target
    return best_speed, best


@inner_kernel
def _fill_hop(
    physics: Physics,
    sites: Sites,
    hop: Leg,
    prices: np.ndarray,
    samples: np.ndarray,
    costs: np.ndarray,
) -> None:
    """One hop at each price. The cost can have two dips, so every dip in the samples is refined."""
    count = _SAMPLES if hop.fastest > hop.slowest else 1
    for index in range(count):
        speed = hop.fastest - index * (hop.fastest - hop.slowest) / (_SAMPLES - 1)
        samples[index, 0] = speed
        samples[index, 2], samples[index, 1] = fly_at(physics, sites, hop, speed)
    nearly_time, nearly_energy = fly_at(physics, sites, hop, _NEARLY * hop.fastest)
    for level in range(len(prices)):
        price, best = prices[level], math.inf
        for index in range(count):
            faster, slower = max(index - 1, 0), min(index + 1, count - 1)
            here = samples[index, 1] + price * samples[index, 2]
            if here > samples[slower, 1] + price * samples[slower, 2]:
                continue
            if index == 0 and (count == 1 or here < nearly_energy + price * nearly_time):
                best = here
            elif index == 0 or here < samples[faster, 1] + price * samples[faster, 2]:
                speed, low, high = samples[index, 0], samples[slower, 0], samples[faster, 0]
                best = min(best, _descend(physics, sites, hop, price, speed, low, high)[1])
        costs[level] = best


@kernel
def _fill_exact(
    physics: Physics, sites: Sites, prices: np.ndarray, samples: np.ndarray, costs: np.ndarray
) -> None:
    mirrored = is_mirrored(physics, sites)
    for origin in range(len(costs)):
        for target in range(costs.shape[1]):
            if mirrored and 0 < target < origin:
                for level in range(len(prices)):
                    costs[origin, target, level] = costs[target, origin, level]
            else:
                hop = leg_between(physics, sites, origin, target)
                _fill_hop(physics, sites, hop, prices, samples, costs[origin, target])


def exact_costs(physics: Physics, sites: Sites, prices: np.ndarray) -> np.ndarray:
    """costs[i, j, m]: the hop from i to j at prices[m], without the service."""
    costs = np.empty((len(sites.xy), len(sites.xy), len(prices)))
    _fill_exact(physics, sites, prices, np.empty((_SAMPLES, 3)), costs)
    return costs


@kernel
def _fill_via(
    physics: Physics, sites: Sites, prices: np.ndarray, samples: np.ndarray, legs: np.ndarray
) -> None:
    depot = len(legs) - 1
    for site in range(1, depot):
        out, home = leg_between(physics, sites, 0, site), leg_between(physics, sites, site, depot)
        _fill_hop(physics, sites, out, prices, samples, legs[site, 0])
        _fill_hop(physics, sites, home, prices, samples, legs[site, 1])


def costs_via_each(physics: Physics, sites: Sites) -> np.ndarray:
    """Per site, the least joules for the hops from the start to it and on to the depot."""
    legs = np.zeros((len(sites.xy), 2, 1))
    _fill_via(physics, sites, np.zeros(1), np.empty((_SAMPLES, 3)), legs)
    return legs.sum(axis=(1, 2))


@kernel
def _fill_knots(
    physics: Physics,
    sites: Sites,
    longest: float,
    prices: np.ndarray,
    samples: np.ndarray,
    knots: np.ndarray,
) -> None:
    east, north = physics.wind_east, physics.wind_north
    for heading in range(len(knots)):
        along = 2.0 * heading / (_HEADING_KNOTS - 1) - 1.0
        across = math.sqrt(1.0 - along * along)
        for knot in range(_LENGTH_KNOTS + 1):
            length = max(longest * (knot / _LENGTH_KNOTS) ** 2, 1e-6)
            hop = hop_from_rest(
                physics, along * east - across * north, along * north + across * east, length
            )
            leg = Leg(hop, 0, 0, hop.slowest, hop.fastest)
            _fill_hop(physics, sites, leg, prices, samples, knots[heading, knot])


@kernel
def _interpolate(
    physics: Physics, sites: Sites, longest: float, knots: np.ndarray, costs: np.ndarray
) -> None:
    wind = math.hypot(physics.wind_east, physics.wind_north)
    for origin in range(1, len(costs)):
        for target in range(len(costs)):
            east = sites.xy[target, 0] - sites.xy[origin, 0]
            north = sites.xy[target, 1] - sites.xy[origin, 1]
            span = math.sqrt(east * east + north * north)
            length = sites.lengths[origin, target] if len(sites.lengths) else span
            squared = length * (_LENGTH_KNOTS**2 / longest)
            knot = min(int(math.sqrt(squared)), _LENGTH_KNOTS - 1)
            beyond = (squared - knot * knot) / (2 * knot + 1)
            place = 0.0  # into the wind, as a hop with no heading is taken to be
            if len(knots) > 1 and span > 0.0:
                along = (physics.wind_east * east + physics.wind_north * north) / (wind * span)
                place = 0.5 * (along + 1.0) * (len(knots) - 1)
            heading = max(min(int(place), len(knots) - 2), 0)
            turned, turn = min(heading + 1, len(knots) - 1), place - heading
            for level in range(knots.shape[2]):
                near, far = knots[heading, knot, level], knots[heading, knot + 1, level]
                near += turn * (knots[turned, knot, level] - near)
                far += turn * (knots[turned, knot + 1, level] - far)
                costs[origin, target, level] = near + beyond * (far - near) if length > 0.0 else 0.0


@kernel
def _correct(
    physics: Physics, sites: Sites, flat_out: np.ndarray, prices: np.ndarray, costs: np.ndarray
) -> None:
    """Take each path to gain as much from flying slower as a straight hop of its length does."""
    for origin in range(1, len(costs)):
        for target in range(len(costs)):
            east = sites.xy[target, 0] - sites.xy[origin, 0]
            north = sites.xy[target, 1] - sites.xy[origin, 1]
            hop = hop_from_rest(physics, east, north, flat_out[2, origin, target])
            time = flat_out[0, origin, target] - hop_time(physics, hop, hop.fastest)
            energy = flat_out[1, origin, target] - hop_energy(physics, hop, hop.fastest)
            for level in range(len(prices)):
                costs[origin, target, level] += energy + prices[level] * time


def estimated_costs(
    physics: Physics,
    sites: Sites,
    longest: float,
    flat_out: np.ndarray | None,
    prices: np.ndarray,
    costs: np.ndarray,
) -> None:
    """Fill the first levels of `costs` like `exact_costs`, interpolating in length and heading.

    `flat_out` is from `fill_paths`, in an airspace.
    """
    samples = np.empty((_SAMPLES, 3))
    headings = _HEADING_KNOTS if physics.wind_east or physics.wind_north else 1
    knots = np.empty((headings, _LENGTH_KNOTS + 1, len(prices)))
    _fill_knots(physics, open_air(), longest, prices, samples, knots)
    if flat_out is None:
        _interpolate(physics, sites, longest, knots, costs)
    else:
        _interpolate(physics, sites._replace(lengths=flat_out[2]), longest, knots, costs)
        _correct(physics, sites, flat_out, prices, costs)
    from_start = np.empty((1, len(costs), len(prices)))  # in motion, so not like the knots
    _fill_exact(physics, sites, prices, samples, from_start)
    costs[0, :, : len(prices)] = from_start[0]


@lru_cache(maxsize=64)
def economical_speed(physics: Physics) -> float:
    """The speed with the least energy per metre, for an ideal vehicle in still air."""
    hop = hop_from_rest(physics, 1.0, 0.0, 1.0)
    leg = Leg(hop, 0, 0, hop.slowest, hop.fastest)
    return float(_descend(physics, open_air(), leg, 0.0, hop.fastest, hop.slowest, hop.fastest)[0])


@lru_cache(maxsize=64)
def top_price(physics: Physics) -> float:
    """The price from which long hops are flown at top speed, whatever their heading."""
    east, north = physics.wind_east, physics.wind_north
    price = 0.0
    for heading in ((east, north), (-north, east), (-east, -north)):
        hop = hop_from_rest(physics, *heading, 1e6)
        fast, slow = hop.fastest, 0.999 * hop.fastest
        saved = hop_energy(physics, hop, fast) - hop_energy(physics, hop, slow)
        price = max(price, saved / (hop_time(physics, hop, slow) - hop_time(physics, hop, fast)))
    return float(price)


def price_grid(physics: Physics, rising: int, falling: int) -> np.ndarray:
    """Prices from minus the holding power, where waiting starts, through 0, to the top price."""
    below = np.arange(-falling, 0) * physics.holding_power / max(falling, 1)
    above = (np.arange(1, rising + 1) / max(rising, 1)) ** _CROWDING * top_price(physics)
    return np.concatenate((below[below < 0.0], [0.0], above[above > 0.0]))
