"""Reads a sortie as a mission: its take-off, its legs from stop to stop, and its landing."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from uav_planner.calibration.flights import STEP, Sortie

_STOPPED_SHARE, _STOPPED = 0.3, 1.0  # of the sortie's cruise speed, and in m/s
_SHORTEST_LEG = 15.0  # m
_STRAIGHT = 0.93  # a leg's length over the distance flown
_LONGEST_RAMP = 20.0  # s
_LOWEST = 4.0  # m; a hop lower than this shows no climb or descent
_AT_ALTITUDE = 0.97
LONGEST_PAUSE = 4.0  # s at rest that is part of stopping; anything longer is a hover


class Leg(NamedTuple):
    origin: np.ndarray
    target: np.ndarray
    speeds: np.ndarray  # from one stop to the next, with their short pauses
    cruise: float
    hover: float  # s at its end
    is_plain: bool  # straight, and at one speed

    @property
    def length(self) -> float:
        return math.dist(self.origin, self.target)


class Route(NamedTuple):
    climb: np.ndarray | None  # heights above the ground, from arming until the altitude
    legs: list[Leg]
    descent: np.ndarray | None  # heights above the ground, from the altitude until touchdown
    hover: float  # s at the altitude before the first leg
    is_level: bool

    @property
    def is_mission(self) -> bool:
        """Whether the planner could have asked for it."""
        is_whole = self.climb is not None and self.descent is not None and bool(self.legs)
        return is_whole and self.is_level and all(leg.is_plain for leg in self.legs)


def smooth_rate(values: np.ndarray) -> np.ndarray:
    """Over a second."""
    padded = np.pad(values, 2, mode="edge")
    return (padded[4:] - padded[:-4]) / (4 * STEP)


@lru_cache(maxsize=2000)
def route_of(sortie: Sortie) -> Route:
    speeds = np.hypot(*map(smooth_rate, sortie.position.T))
    threshold = max(_STOPPED_SHARE * float(np.quantile(speeds, 0.9)), _STOPPED)
    fast = np.flatnonzero(np.diff(speeds > threshold, prepend=False, append=False)).reshape(-1, 2)
    runs = [(a, b) for a, b in fast if speeds[a:b].sum() * STEP >= _SHORTEST_LEG / 2]
    first, last = (runs[0][0], runs[-1][1] - 1) if runs else (len(speeds) // 2,) * 2
    climb = _vertical(sortie.height[: first + 1] - sortie.height[0])
    descent = _vertical(sortie.height[last:][::-1] - sortie.height[-1])
    begin = len(climb) - 1 if climb is not None else 0
    end = len(speeds) - (len(descent) if descent is not None else 1)
    legs, first_hover = _legs(sortie.position, speeds, runs, begin, end)
    aloft = sortie.height[first : last + 1]
    is_level = bool(np.ptp(aloft) < 5.0 + 0.15 * (aloft.max() - sortie.height[0]))
    return Route(climb, legs, None if descent is None else descent[::-1], first_hover, is_level)


def _vertical(heights: np.ndarray) -> np.ndarray | None:
    """From the ground to the altitude, if that is one steady movement."""
    top = heights[-1]
    if top < _LOWEST:
        return None
    reached = int(np.argmax(heights >= _AT_ALTITUDE * top))
    rates = smooth_rate(heights)
    middle = rates[:reached][(heights[:reached] > 0.15 * top) & (heights[:reached] < 0.85 * top)]
    if len(middle) < 4 or np.quantile(middle, 0.05) < 0.15:
        return None
    slowed = np.flatnonzero(rates[reached:] < 0.1 * np.median(middle))
    return heights[: reached + (slowed[0] if len(slowed) else len(heights)) + 1]


def _legs(
    position: np.ndarray, speeds: np.ndarray, runs: list[tuple[int, int]], begin: int, end: int
) -> tuple[list[Leg], float]:
    """A short pause is shared by the legs on both sides. Of a hover, each has a moment."""
    if not runs:
        return [], (end - begin) * STEP
    half = round(LONGEST_PAUSE / STEP / 2)
    bounds = [min(begin, runs[0][0]), *(at for run in runs for at in run), max(end, runs[-1][1])]
    stops = []
    for opens, closes in zip(bounds[::2], bounds[1::2], strict=True):
        gap = speeds[opens : closes + 1]
        resting = opens + np.flatnonzero(gap <= max(_STOPPED / 2, gap.min(initial=0.0)))
        if len(resting) > 2 * half:
            stops.append((resting[0] + half // 2, resting[-1] - half // 2))
        else:
            stops.append((opens + int(np.argmin(gap)) if len(gap) else opens,) * 2)
    if stops[0][0] == stops[0][1]:
        stops[0] = bounds[0], bounds[0]
    if stops[-1][0] == stops[-1][1]:
        stops[-1] = (min(bounds[-1], len(speeds) - 1),) * 2
    legs = []
    for (_, leaves), (arrives, stays) in pairwise(stops):
        own = speeds[leaves : arrives + 1]
        cruise = float(np.median(own[own >= 0.8 * np.quantile(own, 0.9)]))
        length = math.dist(position[leaves], position[arrives])
        is_straight = length >= max(_STRAIGHT * own.sum() * STEP - 2.0, _SHORTEST_LEG)
        at_speed = np.flatnonzero(own >= 0.8 * cruise)
        is_steady = max(at_speed[0], len(own) - at_speed[-1]) * STEP <= _LONGEST_RAMP
        hover = float((stays - arrives) * STEP)
        legs.append(
            Leg(position[leaves], position[arrives], own, cruise, hover, is_straight and is_steady)
        )
    return legs, float((stops[0][1] - stops[0][0]) * STEP)
