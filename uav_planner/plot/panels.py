"""The three panels that a plan and a flight share: the map, the deadlines and the battery."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from uav_planner.model import Request, Vehicle
from uav_planner.model.problem import Vector
from uav_planner.plot.style import BLUE, GREY, INK, ORANGE, RED, literal

MOST_LABELS = 30
SIZE = 12.5, 6.8


def three_panels(figure: Figure, title: str) -> tuple[Axes, Axes, Axes]:
    grid = figure.add_gridspec(2, 2, width_ratios=(1.25, 1), height_ratios=(2, 1))
    figure.suptitle(title, fontsize=13)
    deadlines = figure.add_subplot(grid[0, 1])
    return (
        figure.add_subplot(grid[:, 0]),
        deadlines,
        figure.add_subplot(grid[1, 1], sharex=deadlines),
    )


def legend_above(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncol=5,
            fontsize=9,
            columnspacing=1,
            handletextpad=0.4,
            borderaxespad=0.1,
        )


def draw_sites(
    axes: Axes, users: Sequence[Request], unserved: set[str], depot: Vector, wind: Vector
) -> None:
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
    air = f"; wind {wind[0]:g} m/s east, {wind[1]:g} m/s north" if any(wind) else ""
    axes.set(xlabel=f"East (m){air}", ylabel="North (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.1)


def draw_deadlines(axes: Axes, services: Sequence[tuple[str, float, float]], end: float) -> None:
    """Each service is an id, when it finished, and its deadline."""
    axes.set(xlim=(0, 1.04 * max(end, 1e-3)), ylim=(max(len(services), 1) + 0.7, 0.3))
    if not services:
        axes.set_yticks([])
        return
    rows = np.arange(1, len(services) + 1)
    finished, due = np.array([service[1:] for service in services]).T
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
    if few:
        axes.set_yticks(
            rows,
            [literal(name, 16) for name, _, _ in services],
            fontsize=9 if len(rows) < 20 else 7,
        )
    else:
        axes.set_ylabel("Stop")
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
