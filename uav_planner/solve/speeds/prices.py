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
_LONG_HOP = 1e6  # m, on which the ramps count for nothing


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


def exact_costs(physics: Physics, sites: Sites, prices: np.ndarray, origins: int = 0) -> np.ndarray:
    """costs[i, j, m]: the hop from i to j at prices[m], without the service.

    With `origins`, it is only from so many of the first sites.
    """
    costs = np.empty((origins or len(sites.xy), len(sites.xy), len(prices)))
    _fill_exact(physics, sites, prices, np.empty((_SAMPLES, 3)), costs)
    return costs


def costs_via_each(physics: Physics, sites: Sites) -> np.ndarray:
    """Per site, the least joules for the straight hops from the start to it and on to the depot."""
    # A hop home costs what the hop out from the depot would in the opposite wind.
    opposite = physics._replace(wind_east=-physics.wind_east, wind_north=-physics.wind_north)
    from_depot = open_air()._replace(xy=np.vstack((sites.xy[-1], sites.xy[1:])))
    out = exact_costs(physics, sites, np.zeros(1), origins=1)
    return (out + exact_costs(opposite, from_depot, np.zeros(1), origins=1)).ravel()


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


def estimated_costs(
    physics: Physics, sites: Sites, longest: float, prices: np.ndarray, costs: np.ndarray
) -> None:
    """Like `exact_costs` for the hops from rest, by interpolating in length and heading."""
    headings = _HEADING_KNOTS if physics.wind_east or physics.wind_north else 1
    lengths = np.maximum(longest * np.linspace(0.0, 1.0, _LENGTH_KNOTS + 1) ** 2, 1e-6)
    turns = np.exp(1j * np.arccos(np.linspace(-1.0, 1.0, _HEADING_KNOTS)[:headings]))
    ends = np.outer(turns * np.exp(1j * math.atan2(physics.wind_north, physics.wind_east)), lengths)
    star = open_air()._replace(xy=np.append(0j, ends).view(float).reshape(-1, 2))
    knots = exact_costs(physics, star, prices, origins=1)[0, 1:].reshape(*ends.shape, -1)
    _interpolate(physics, sites, longest, knots, costs)


@lru_cache(maxsize=64)
def economical_speed(physics: Physics) -> float:
    """The speed with the least energy per metre, on a long hop in still air."""
    calm = physics._replace(wind_east=0.0, wind_north=0.0)
    hop = hop_from_rest(calm, 1.0, 0.0, _LONG_HOP)
    leg = Leg(hop, 0, 0, hop.slowest, hop.fastest)
    return float(_descend(calm, open_air(), leg, 0.0, hop.fastest, hop.slowest, hop.fastest)[0])


@lru_cache(maxsize=64)
def haste_exponent(physics: Physics) -> float:
    """Saving a share s of what top speed saves takes s to this power of what it costs."""
    calm = physics._replace(wind_east=0.0, wind_north=0.0)
    slow, fast = economical_speed(physics), physics.max_speed
    hop = hop_from_rest(calm, 1.0, 0.0, _LONG_HOP)
    least, halfway, most = (
        hop_energy(calm, hop, speed) for speed in (slow, 2.0 / (1.0 / slow + 1.0 / fast), fast)
    )
    return math.log2((most - least) / (halfway - least)) if most > halfway > least else 2.0


@lru_cache(maxsize=64)
def top_price(physics: Physics) -> float:
    """The price from which long hops are flown at top speed, whatever their heading."""
    east, north = physics.wind_east, physics.wind_north
    price = 0.0
    for heading in ((east, north), (-north, east), (-east, -north)):
        hop = hop_from_rest(physics, *heading, _LONG_HOP)
        fast, slow = hop.fastest, 0.999 * hop.fastest
        saved = hop_energy(physics, hop, fast) - hop_energy(physics, hop, slow)
        price = max(price, saved / (hop_time(physics, hop, slow) - hop_time(physics, hop, fast)))
    return float(price)


def price_grid(physics: Physics, rising: int, falling: int) -> np.ndarray:
    """Prices from minus the holding power, where waiting starts, through 0, to the top price."""
    below = np.arange(-falling, 0) * physics.holding_power / max(falling, 1)
    above = (np.arange(1, rising + 1) / max(rising, 1)) ** _CROWDING * top_price(physics)
    return np.concatenate((below[below < 0.0], [0.0], above[above > 0.0]))
