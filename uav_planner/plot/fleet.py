"""Several aircraft, planned or flown, each in its own colour."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uav_planner.model import Problem, Request
from uav_planner.model.separation import is_made_by_us
from uav_planner.plot import panels
from uav_planner.plot.airspace import draw_airspace
from uav_planner.plot.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, literal, picture

_COLOURS, _LINES = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, GREY), ("-", "--", "-.", ":")
# An aircraft that is called after a colour is drawn in it.
_BY_NAME = {"blue": BLUE, "orange": ORANGE, "green": GREEN, "purple": PURPLE, "red": RED}


class Part(NamedTuple):
    id: str
    problem: Problem
    track: np.ndarray  # the columns are time, x, y and z
    discharge: tuple[Sequence[float], Sequence[float]]  # times, and the joules that are then gone
    services: Sequence[panels.Served]


def looks_of(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    named = {name: _BY_NAME[name] for name in names if name in _BY_NAME}
    free = [colour for colour in _COLOURS if colour not in named.values()]
    others = [name for name in names if name not in named]
    colours = named | {name: free[at % len(free)] for at, name in enumerate(others)}
    return {
        name: {"color": colours[name], "linestyle": _LINES[at % len(_LINES)]}
        for at, name in enumerate(names)
    }


def in_the_way(parts: Sequence[Problem]) -> Problem:
    """What the lowest aircraft keeps out of, less the columns and the masts."""
    lowest = min(parts, key=lambda part: part.vehicle.altitude)
    return replace(lowest, zones=[zone for zone in lowest.zones if not is_made_by_us(zone)])


def draw_fleet(
    parts: Sequence[Part], sites: Sequence[Request], unserved: set[str], title: str, path: Path
) -> None:
    looks, first = looks_of([part.id for part in parts]), parts[0].problem
    end = max(float(part.track[-1, 0]) for part in parts)
    is_limited = all(math.isfinite(part.problem.vehicle.battery_energy) for part in parts)
    with picture(path, *panels.SIZE) as figure:
        route, deadlines, battery, heights = panels.layout(figure, title, has_profile=True)
        for name, problem, track, (times, used), _ in parts:
            look, full = looks[name], problem.vehicle.battery_energy
            route.plot(track[:, 1], track[:, 2], linewidth=1.8, label=literal(name, 12), **look)
            route.scatter(*problem.depot, s=45, c=look["color"], marker="s", zorder=6)
            above = _ground(problem, track)
            heights.plot(track[:, 0], track[:, 3] - above, linewidth=1.2, **look)
            level = 100 * (1 - np.divide(used, full)) if is_limited else np.divide(used, 1e3)
            battery.plot(times, level, linewidth=1.2, **look)
        panels.draw_sites(route, sites, unserved, first.depot, first.wind)
        panels.draw_ranges(route, sites, first.vehicle)
        draw_airspace(route, in_the_way([part.problem for part in parts]))
        panels.legend_above(route)
        panels.draw_deadlines(deadlines, [each for part in parts for each in part.services], end)
        heights.set(ylabel="Above ground (m)", ylim=(0, None))
        battery.set(xlabel="Time (s)", ylabel="Battery (%)" if is_limited else "Used (kJ)")
        battery.set_ylim(0, 104 if is_limited else None)


def _ground(problem: Problem, track: np.ndarray) -> np.ndarray:
    airspace = problem.airspace
    return airspace.ground(track[:, 1], track[:, 2]) if airspace else np.zeros(len(track))
