"""The panels that a plan and a flight share: the map, the deadlines and the battery."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from uav_planner.model import Request, Vehicle
from uav_planner.model.problem import Vector
from uav_planner.model.request import round_of
from uav_planner.model.sorties import Overview
from uav_planner.plot.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, literal

MOST_LABELS = 30
SIZE = 12.5, 6.8
_SORTIE_COLOURS, _SORTIE_LINES = (BLUE, ORANGE, GREEN, RED, SKY), ("-", "--", "-.", ":")
_MOST_ON_THE_MAP = 12  # numbers of sorties


class Served(NamedTuple):
    user: Request
    start: float
    finish: float


def layout(figure: Figure, title: str, *, has_profile: bool) -> list[Axes]:
    """The map, the deadlines, the battery and, if it is asked for, the heights."""
    heights = (1.6, 1.1, 0.8) if has_profile else (2, 1)
    grid = figure.add_gridspec(len(heights), 2, width_ratios=(1.25, 1), height_ratios=heights)
    figure.suptitle(title, fontsize=13)
    deadlines = figure.add_subplot(grid[0, 1])
    below = [figure.add_subplot(grid[row, 1], sharex=deadlines) for row in range(1, len(heights))]
    return [figure.add_subplot(grid[:, 0]), deadlines, *reversed(below)]


def legend_above(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncol=6,
            fontsize=9,
            columnspacing=1,
            handletextpad=0.4,
            borderaxespad=0.1,
        )


def _colour(number: int) -> str:
    return _SORTIE_COLOURS[(number - 1) % len(_SORTIE_COLOURS)]


def draw_sorties(axes: Axes, ways: Sequence[np.ndarray]) -> None:
    """Each in its own colour and line, with its number at its far end. The columns are x and y."""
    taken = [ways[0][0]]
    size = max(np.ptp(np.vstack(ways), axis=0).max(), 1.0)
    for number, way in enumerate(ways, 1):
        line = _SORTIE_LINES[(number - 1) % len(_SORTIE_LINES)]
        axes.plot(*way.T, color=_colour(number), linestyle=line, linewidth=1.8, zorder=2)
        if len(ways) > _MOST_ON_THE_MAP:
            continue
        # Rounds fly the same way again and again, so each number keeps away from the others.
        along = np.append(0.0, np.hypot(*np.diff(way, axis=0).T).cumsum())
        steps = np.linspace(0.0, along[-1], 60)
        places = np.column_stack([np.interp(steps, along, part) for part in way.T])
        room = np.linalg.norm(places[:, None] - np.array(taken), axis=2).min(axis=1)
        far = np.linalg.norm(places - way[0], axis=1)
        place = places[np.argsort(np.minimum(room / size, 0.1) + 0.01 * far / size)[-8]]
        taken.append(place)
        disc = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": _colour(number), "lw": 2}
        axes.text(place[0], place[1], str(number), ha="center", va="center", bbox=disc, zorder=7)


def mark_sorties(axes: Axes, sorties: Sequence[Overview], end: float) -> None:
    """As bands on a time axis, in the colours of the map."""
    every = math.ceil(len(sorties) / 16)
    for number, each in enumerate(sorties, 1):
        landing = min(each.landing, end)
        axes.axvspan(each.takeoff, landing, color=_colour(number), alpha=0.18, linewidth=0)
        if (number - 1) % every == 0:
            where = axes.get_xaxis_transform()
            middle = 0.5 * (each.takeoff + landing)
            axes.text(middle, 0.03, str(number), transform=where, ha="center", fontsize=8)


def draw_sites(
    axes: Axes, users: Sequence[Request], unserved: set[str], depot: Vector, wind: Vector
) -> None:
    unserved = unserved | {round_of(name) or name for name in unserved}
    size = 36 if len(users) <= MOST_LABELS else 12
    served = np.array([(user.x, user.y) for user in users if user.id not in unserved])
    missed = np.array([(user.x, user.y) for user in users if user.id in unserved])
    look: dict[str, Any] = {"zorder": 4}
    if len(served):
        axes.scatter(
            served[:, 0], served[:, 1], s=size, c="white", edgecolors=INK, label="served", **look
        )
    if len(missed):
        axes.scatter(
            missed[:, 0],
            missed[:, 1],
            s=2 * size,
            c=RED,
            marker="X",
            linewidths=0,
            label="not served",
            **look,
        )
    if masts := [(user.x, user.y) for user in users if user.site_height]:
        x, y = np.transpose(masts)
        axes.scatter(x, y, s=4 * size, c=GREY, marker="^", label="mast", zorder=3)
    axes.scatter(*depot, s=70, c=INK, marker="s", label="depot", zorder=5)
    if len(users) <= MOST_LABELS:
        for user in users:
            box = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.75}
            axes.annotate(
                literal(user.id),
                (user.x, user.y),
                (6, 6),
                textcoords="offset points",
                fontsize=9,
                bbox=box,
                zorder=6,
            )
    air = f"; wind {wind[0]:.1f} m/s east, {wind[1]:.1f} m/s north" if any(wind) else ""
    axes.set(xlabel=f"East (m){air}", ylabel="North (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.1)


def draw_ranges(axes: Axes, users: Sequence[Request], vehicle: Vehicle) -> None:
    discs = [Circle((user.x, user.y), user.reach(vehicle)) for user in users if user.reach(vehicle)]
    if discs:
        look: dict[str, Any] = {"facecolor": f"{SKY}22", "edgecolor": SKY, "linewidth": 0.7}
        # A range that dwarfs the route must not set the scale.
        span = np.ptp([disc.center for disc in discs], axis=0).max()
        is_small = max(disc.radius for disc in discs) < max(span, 100.0)
        axes.add_collection(PatchCollection(discs, zorder=1, **look), autolim=is_small)
        axes.scatter([], [], s=90, label="range", **look)


def draw_services(axes: Axes, services: Sequence[Served], track: np.ndarray) -> None:
    """Where each runs, with a line from there to its user. The track's columns are time, x, y."""
    if not services:
        return
    times = np.array([np.linspace(each.start, each.finish, 12) for each in services])
    stretches = np.dstack([np.interp(times, track[:, 0], track[:, axis]) for axis in (1, 2)])
    links = [
        (way[len(way) // 2], (e.user.x, e.user.y))
        for way, e in zip(stretches, services, strict=True)
    ]
    width = 8.0 if len(services) <= MOST_LABELS else 4.5
    axes.add_collection(LineCollection(links, colors=PURPLE, linewidths=0.8, zorder=1.5))
    look: dict[str, Any] = {"color": PURPLE, "linewidth": width}
    axes.add_collection(LineCollection(list(stretches), capstyle="round", zorder=1.6, **look))
    axes.plot([], [], label="serving", solid_capstyle="butt", **look)


def draw_deadlines(axes: Axes, services: Sequence[Served], end: float) -> None:
    """A round's visits share one row."""
    names = [round_of(each.user.id) or each.user.id for each in services]
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names), 1)}
    axes.set(xlim=(0, 1.04 * max(end, 1e-3)), ylim=(max(len(numbers), 1) + 0.7, 0.3))
    if not services:
        axes.set_yticks([])
        return
    rows = np.array([numbers[name] for name in names])
    times = [(e.user.earliest, e.start, e.finish, e.user.deadline) for e in services]
    opens, began, finished, due = np.transpose(times)
    right = 1.04 * max(end, *due[due < 1.5 * end], 1e-3)
    few, late, seen = len(services) <= MOST_LABELS, finished > due + 1e-5, due <= right
    limited = np.isfinite(due)
    axes.set_xlim(0, right)
    axes.hlines(
        rows[limited],
        finished[limited],
        np.minimum(due, right)[limited],
        GREY,
        linewidths=1.2 if few else 0.3,
    )
    if (waits := opens > 0.0).any():
        axes.hlines(rows[waits], opens[waits], began[waits], GREY, linewidths=1.2 if few else 0.3)
        axes.scatter(
            opens[waits], rows[waits], s=40 if few else 10, c=INK, marker=">", label="opens"
        )
    if (finished > began).any():
        axes.hlines(rows, began, finished, PURPLE, linewidths=6 if few else 2, label="serving")
    axes.scatter(
        finished[~late], rows[~late], s=28 if few else 6, c=BLUE, label="finished", zorder=3
    )
    if late.any():
        axes.scatter(finished[late], rows[late], s=50, c=RED, marker="X", label="late", zorder=4)
    if seen.any():
        axes.scatter(
            due[seen],
            rows[seen],
            s=90 if few else 14,
            c=INK,
            marker="|",
            label="deadline",
            zorder=3,
        )
    if len(numbers) <= MOST_LABELS:
        labels = [literal(name, 16) for name in numbers]
        axes.set_yticks(list(numbers.values()), labels, fontsize=9 if len(labels) < 20 else 7)
    else:
        axes.set_ylabel("Service")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    legend_above(axes)


def draw_battery(
    axes: Axes, vehicle: Vehicle, times: Sequence[float], used: Sequence[float]
) -> None:
    """`used` is in joules."""
    axes.set_xlabel("Time (s)")
    if math.isinf(vehicle.battery_energy):
        axes.plot(times, np.divide(used, 1e3), color=BLUE)
        axes.set(ylabel="Energy used (kJ)", ylim=(0, None))
        return
    axes.plot(
        times, 100 * (1 - np.divide(used, vehicle.battery_energy)), color=BLUE, label="battery"
    )
    if vehicle.reserve:
        axes.axhspan(0, 100 * vehicle.reserve, color=ORANGE, alpha=0.2, linewidth=0)
        axes.axhline(100 * vehicle.reserve, color=ORANGE, linestyle="--", label="reserve")
    axes.set(ylabel="Battery (%)", ylim=(0, 104))
    legend_above(axes)
