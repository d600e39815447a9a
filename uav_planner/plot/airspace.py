"""Zones, the fence and the ground on the map, and the heights of a flight over that ground."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from uav_planner.model import Problem, Zone
from uav_planner.plot.panels import MOST_LABELS, legend_above
from uav_planner.plot.style import BLUE, GREY, INK, RED, literal

_EARTH = "#b9a98c"
_RELIEF = LinearSegmentedColormap.from_list("relief", ["#ffffff", "#d9cdb4"])
_GRID, _SAMPLES = 200, 1500


def _path(zone: Zone) -> Path:
    """A hole shows only if it winds against the outline."""
    rings = []
    for number, line in enumerate(zone.outlines()):
        is_anticlockwise = (line[:-1].conj() * line[1:]).imag.sum() > 0.0
        line = line if is_anticlockwise == (number == 0) else line[::-1]
        rings.append(Path(np.column_stack((line.real, line.imag)), closed=True))
    return Path.make_compound_path(*rings)


def draw_airspace(axes: Axes, problem: Problem) -> None:
    """Call once the route and the sites are drawn, since those alone set the view."""
    if (airspace := problem.airspace) is None:
        return
    (west, south), (east, north) = axes.dataLim.get_points()
    centre = complex(west + east, south + north) / 2.0
    half = max(east - west, north - south, 100.0)
    zones = airspace.zones_near(centre + half * np.array([-1 - 1j, 1 + 1j]))
    look = {"facecolor": f"{RED}30", "edgecolor": RED, "hatch": "///", "linewidth": 0.8}
    for zone in zones:
        axes.add_artist(PathPatch(_path(zone), zorder=0.9, **look))  # type: ignore[arg-type]
        if len(zones) <= MOST_LABELS:
            middle = zone.outlines()[0][:-1].mean()
            box = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.8}
            place = middle.real, middle.imag
            axes.annotate(literal(zone.id), place, color=RED, fontsize=8, ha="center", bbox=box)
    if zones:
        axes.scatter([], [], s=90, marker="s", label="zone", **look)  # type: ignore[arg-type]
    for fence in airspace.fences:
        axes.add_artist(PathPatch(_path(fence), fill=False, edgecolor=INK, linestyle="-."))
    if airspace.fences:
        axes.plot([], [], color=INK, linestyle="-.", linewidth=1, label="fence")
    if airspace.terrain:
        steps = np.linspace(-half, half, _GRID)
        x, y = np.meshgrid(centre.real + steps, centre.imag + steps)
        _draw_relief(axes, x, y, airspace.ground(x, y))


def _draw_relief(axes: Axes, x: np.ndarray, y: np.ndarray, ground: np.ndarray) -> None:
    if np.isnan(ground).all() or np.nanmax(ground) - np.nanmin(ground) < 1.0:
        return
    view = axes.dataLim.frozen()
    areas = axes.contourf(x, y, ground, 14, cmap=_RELIEF, zorder=0.2)
    lines = axes.contour(
        x, y, ground, areas.levels, colors=_EARTH, linewidths=0.5, linestyles="-", zorder=0.3
    )
    axes.clabel(lines, list(lines.levels)[::2], fmt="%.0f m", fontsize=7, colors=GREY)
    axes.grid(False)
    axes.dataLim.set(view)
    axes.set_autoscale_on(True)
    axes.autoscale_view()


def draw_profile(axes: Axes, problem: Problem, track: np.ndarray) -> None:
    """The track's columns are time, x, y and z."""
    airspace = problem.airspace
    assert airspace
    times = np.union1d(track[:, 0], np.linspace(track[0, 0], track[-1, 0], _SAMPLES))
    x, y, z = (np.interp(times, track[:, 0], column) for column in track.T[1:])
    ground = airspace.ground(x, y)
    bottom, top = float(np.nanmin(ground)), float(z.max())
    room = 0.1 * (top - bottom) + 1.0
    axes.fill_between(times, bottom - room, ground, color=_EARTH, linewidth=0, label="ground")
    for height, label in ((airspace.altitude, "least and most"), (airspace.top, None)):
        axes.plot(times, ground + height, color=GREY, linestyle=":", linewidth=1, label=label)
    axes.plot(times, z, color=BLUE, label="vehicle")
    axes.set(ylabel="Above depot (m)", ylim=(bottom - room, top + room))
    legend_above(axes)
