"""A short stretch of a path, which can be changed and flown without the rest."""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, nested_kernel
from uav_planner.model.corners import KNOTS, LEAVES, TIME
from uav_planner.solve.close_enough.changes import point_from
from uav_planner.solve.close_enough.flying import Flight, Score
from uav_planner.solve.close_enough.world import HOW, SITE, STOP, World

_ROWS = 2  # that change, on each side of the middle
_MARGIN = 3  # points on each side that are flown too, since a change reaches the turns beside it


class Window(NamedTuple):
    first: int  # row that is flown
    after: int  # rows after the last
    low: int  # the first row that may change
    above: int  # rows after the last that may
    time: float  # these two are as in a `Part`
    free: float
    slack: float  # s by which what follows may be later
    radio_slack: float  # and by which the radio may be free later, for the same track


@inner_kernel
def _point_beyond(path: np.ndarray, row: int, direction: int) -> int:
    for _ in range(_MARGIN):
        if 0 < row < len(path) - 1:
            row = point_from(path, row + direction, direction)
    return row


@nested_kernel
def window_at(
    world: World, flight: Flight, path: np.ndarray, middle: int, landing: float
) -> Window:
    """About a row of a path that was just flown. For a row below 0 it is the whole path."""
    end = len(path) - 1
    if middle < 0:
        return Window(0, 0, 1, 0, 0.0, 0.0, math.inf, math.inf)
    low, high = max(middle - _ROWS, 1), min(middle + _ROWS, end)
    first, last = _point_beyond(path, low, -1), _point_beyond(path, high, 1)
    if first == 0 and last == end:
        return Window(0, 0, 1, 0, 0.0, 0.0, math.inf, math.inf)
    turn, users = int(path[first, SITE]), world.users
    time = flight.arrival[turn] + flight.hover[turn]
    time += flight.knots[turn, KNOTS - 1, TIME] - flight.knots[turn, LEAVES, TIME]
    slack = radio_slack = math.inf
    if last < end:
        unflown = point_from(path, last - 1, -1) + 1
        slack, idle = users.due[len(users.due) - 1] - landing, 0.0
        free = flight.free[int(path[unflown - 1, SITE])]
        for row in range(unflown, end):
            site = int(path[row, SITE])
            if site < len(users.due):
                idle += flight.start[site] - free
                free = flight.finish[site]
                slack = min(slack, users.due[site] - free)
                radio_slack = min(radio_slack, idle + max(flight.spare[site], 0.0))
            idle = math.inf if path[row, HOW] == STOP else idle
    return Window(first, end - last, low, end - high, time, flight.free[turn], slack, radio_slack)


@inner_kernel
def knock_on(window: Window, new: Score, old: Score) -> tuple[float, float]:
    """Seconds of shortfall and of lateness, at the least, in what follows a changed window."""
    delay = new.time - old.time
    return max(new.free - old.free - delay - window.radio_slack, 0.0), max(
        delay - window.slack, 0.0
    )


@inner_kernel
def next_short(world: World, flight: Flight, path: np.ndarray, row: int) -> int:
    """From this row on, and round to the start, the first whose time in range is too short."""
    for _ in range(len(path)):
        row = row + 1 if row + 2 < len(path) else 1
        site = int(path[row, SITE])
        if site < len(world.users.due) and flight.spare[site] < 0.0:
            break
    return row
