"""The paper's figures."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from uav_planner.model import Plan, Problem
from uav_planner.plot.plan import draw_route
from uav_planner.plot.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    literal,
    picture,
)
from uav_planner.study.figures import Figure, Row


class _Look(NamedTuple):
    label: str
    colour: str
    marker: str
    size: int
    line: str


# Exhaustive, DP and optimal often coincide, so their markers nest.
_LOOKS = {
    "exhaustive": _Look("Exhaustive", BLUE, "s", 11, "-"),
    "dp": _Look("DP", ORANGE, "o", 7, "--"),
    "heuristic": _Look("Heuristic", GREEN, "^", 7, "-"),
    "tsp": _Look("TSP", RED, "v", 7, "-."),
    "optimal": _Look("Optimal (ours)", INK, "x", 5, ":"),
}
_OWN_COLOURS = PURPLE, SKY, GREY
_OWN_MARKERS = "DP*h"
_MEASURES = {
    "outage": ("Outage (%)", 1.0),
    "energy": ("Mean energy (kJ)", 1e-3),
    "spread": ("Energy (kJ)", 1e-3),
    "time": ("Mean time (ms)", 1e3),
}


def _looks(methods: Sequence[str]) -> dict[str, _Look]:
    looks = {method: _LOOKS[method] for method in methods if method in _LOOKS}
    for number, method in enumerate(method for method in methods if method not in _LOOKS):
        label = literal(method.lstrip("_"))  # a legend leaves out what begins with an underscore
        colour = _OWN_COLOURS[number % len(_OWN_COLOURS)]
        looks[method] = _Look(label, colour, _OWN_MARKERS[number % len(_OWN_MARKERS)], 8, "-")
    return looks


def draw_routes(problem: Problem, plans: Mapping[str, Plan], path: Path) -> None:
    scale = Normalize(40.0, problem.vehicle.max_speed)
    looks = _looks(list(plans))
    panels = len(plans) + 1  # the last holds the scale
    lines = math.ceil(panels / 3)
    with picture(path, 11.5, 3.8 * lines) as figure:
        figure.suptitle("Fig. 2. K = 7, deadlines 2 to 5 s, written beside each user")
        for number, (method, plan) in enumerate(plans.items(), 1):
            axes = figure.add_subplot(lines, 3, number)
            legs = draw_route(axes, problem, plan, scale)
            for user in problem.requests:
                axes.plot(user.x, user.y, "o", color="white", markeredgecolor=INK)
                axes.annotate(
                    f"{user.deadline:.2g} s", (user.x, user.y), (5, 5), textcoords="offset points"
                )
            axes.plot(*problem.depot, "s", color=INK)
            axes.set(xlim=(-3, 56), ylim=(-3, 56), aspect="equal", xlabel="x (m)", ylabel="y (m)")
            result = "outage" if plan.unserved else f"{plan.energy / 1e3:.2f} kJ"
            axes.set_title(f"{looks[method].label}: {result}")
        spare = figure.add_subplot(lines, 3, panels)
        spare.set_axis_off()
        figure.colorbar(legs, cax=spare.inset_axes((0.2, 0.05, 0.07, 0.9)), label="Speed (m/s)")


def draw_curves(about: Figure, rows: Sequence[Row], path: Path) -> None:
    by_users = about.x_name == "k"
    groups = [None] if by_users else sorted({row["users"] for row in rows})
    looks = _looks(list(dict.fromkeys(row["method"] for row in rows)))
    with picture(path, 6.8 if len(groups) == 1 else 10.5, 4.6) as figure:
        figure.suptitle(f"Fig. {about.number}. {about.caption}")
        for number, users in enumerate(groups, 1):
            axes = figure.add_subplot(
                1, len(groups), number, sharey=figure.axes[0] if number > 1 else None
            )
            for place, (method, look) in enumerate(looks.items()):
                own = [
                    row for row in rows if row["method"] == method and users in (None, row["users"])
                ]
                label = look.label + _word_on_fewer_trials(rows, method)
                shift = 0.7 * (place - (len(looks) - 1) / 2) / len(looks)
                _draw_method(axes, about, look._replace(label=label), own, shift)
            axes.set(xlabel=about.x_label, ylabel=_MEASURES[about.measure][0])
            if len(groups) > 1:
                axes.set_title(f"K = {users}")
            if len(about.points) <= 12:
                axes.set_xticks(sorted({point.x for point in about.points}))
        if about.measure in ("spread", "time"):
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter(
                lambda value, _: f"{value:g}" if f"{value:e}"[0] in "235" else ""
            )
        axes.legend(loc="upper left" if by_users else "best")


def _word_on_fewer_trials(rows: Sequence[Row], method: str) -> str:
    """A method that gives up on the costly trials would otherwise seem to save energy."""
    own, shared = (
        sum(row["trials"] for row in rows if row["method"] == name) for name in (method, "optimal")
    )
    return f" (only {own:,} of the {shared:,} trials)" if own < shared else ""


def _draw_method(axes: Axes, about: Figure, look: _Look, rows: Sequence[Row], shift: float) -> None:
    """`shift` sets the methods' bars side by side, in a figure that has bars."""
    label, colour, marker, size, line = look
    x = np.array([row[about.x_name] for row in rows], dtype=float)
    ends = ("minimum", "maximum") if about.measure == "spread" else ("low", "high")
    value, low, high = (
        np.array([row[key] for row in rows]) * _MEASURES[about.measure][1]
        for key in ("value", *ends)
    )
    if about.measure == "spread":
        x, line, size = x + shift, "none", 7
        axes.vlines(x, low, high, colour)
    else:
        axes.fill_between(x, low, high, color=colour, alpha=0.12, linewidth=0)
    axes.plot(
        x,
        value,
        color=colour,
        marker=marker,
        markersize=size,
        linestyle=line,
        markerfacecolor="none",
        markeredgewidth=1.4,
        label=label,
    )
