"""A simulated flight: what was flown over what was planned, still or animated."""

from pathlib import Path

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes

from uav_planner.formats.files import written_whole
from uav_planner.model import Plan
from uav_planner.model.request import round_of
from uav_planner.plot import panels
from uav_planner.plot.airspace import draw_airspace, draw_profile
from uav_planner.plot.style import BLUE, GREEN, GREY, ORANGE, canvas, picture
from uav_planner.sim.recording import Recording

_FRAMES, _FRAME_RATE = 80, 10


def draw_flight(recording: Recording, path: Path) -> None:
    start, scenario = recording.start or 0.0, recording.scenario
    samples = (sample for sample in recording.track if sample.time >= start)
    track = np.array([(start, *scenario.depot, 0.0, 0.0), *samples])
    track[:, 0] -= start
    if path.suffix.lower() == ".gif":
        _animate(recording, track, path)
        return
    services, sorties = recording.services(), recording.sorties()
    users = {user.id: user for user in recording.users()}
    title = (
        f"{sum(not service.is_late for service in services)} of {len(users)} "
        f"served on time, "
        f"{recording.replans} replans, {recording.energy / 1e3:.1f} kJ"
    )
    with picture(path, *panels.SIZE) as figure:
        has_profile = scenario.terrain is not None
        route, deadlines, battery, *profile = panels.layout(figure, title, has_profile=has_profile)
        is_one_flight = len(sorties) <= 1  # or the plans would hide which sortie flew where
        for number, dispatch in enumerate(recording.plans if is_one_flight else ()):
            points = _planned(dispatch.plan, track, start)
            route.plot(
                *points.T,
                color=GREY,
                linestyle="--",
                linewidth=1,
                label=None if number else "planned",
            )
        times = []
        if is_one_flight:
            route.plot(track[:, 1], track[:, 2], color=BLUE, linewidth=2, label="flown")
            times = [dispatch.plan.start_time - start for dispatch in recording.plans[1:]]
        else:
            firsts = np.searchsorted(track[:, 0], [each.takeoff for each in sorties[1:]])
            panels.draw_sorties(route, [way for way in np.split(track[:, 1:3], firsts) if len(way)])
            panels.mark_sorties(battery, sorties, track[-1, 0])
        if times:
            route.scatter(
                *_position(track, np.array(times)),
                s=55,
                c=ORANGE,
                marker="D",
                label="replan",
                zorder=5,
            )
        panels.draw_sites(
            route, scenario.requests, set(recording.unserved()), scenario.depot, scenario.wind
        )
        problem = scenario.problem()
        served = [panels.Served(users[e.id], recording.began(e), e.finished) for e in services]
        if problem.has_ranges:
            panels.draw_ranges(route, problem.requests, problem.vehicle)
            panels.draw_services(route, served, track)
        if has_profile:
            draw_profile(profile[0], problem, track[:, [0, 1, 2, 4]])
        draw_airspace(route, problem)
        panels.legend_above(route)
        panels.draw_deadlines(deadlines, served, track[-1, 0])
        panels.draw_battery(battery, scenario.vehicle, *_discharge(recording, track))
        for time in times:
            for axes in (deadlines, battery, *profile):
                axes.axvline(time, color=ORANGE, linewidth=0.8, linestyle=":")


def _discharge(recording: Recording, track: np.ndarray) -> tuple[list[float], list[float]]:
    """Times, and the joules that are then gone from the battery on board."""
    start, full = recording.start or 0.0, recording.scenario.vehicle.battery_energy
    if np.isinf(full):
        return track[:, 0].tolist(), track[:, 3].tolist()
    times = [time - start for time, _ in recording.charges]
    return times, [(1.0 - charge) * full for _, charge in recording.charges]


def _position(track: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.interp(time, track[:, 0], track[:, 1]), np.interp(time, track[:, 0], track[:, 2])


def _planned(plan: Plan, track: np.ndarray, start: float) -> np.ndarray:
    here = _position(track, np.array(plan.start_time - start))
    return np.array([here, *((stop.x, stop.y) for stop in plan.waypoints)], dtype=float)


def _animate(recording: Recording, track: np.ndarray, path: Path) -> None:
    scenario, start = recording.scenario, recording.start or 0.0
    backwards = reversed(recording.services())  # a round counts as served from its first visit
    finished = {round_of(each.id) or each.id: each.finished for each in backwards}
    finished |= {each.id: each.finished for each in recording.services()}
    with canvas(6.4, 6.4) as figure, written_whole(path) as draft:
        axes: Axes = figure.add_subplot()
        (ahead,) = axes.plot([], [], color=GREY, linestyle="--", label="planned")
        (flown,) = axes.plot(track[:, 1], track[:, 2], color=BLUE, linewidth=2, label="flown")
        (replans,) = axes.plot([], [], "D", color=ORANGE, label="replan", zorder=5)
        (calling,) = axes.plot([], [], "^", color=ORANGE, markersize=9, label="waiting", zorder=5)
        (done,) = axes.plot([], [], "o", color=GREEN, markersize=8, label="served", zorder=5)
        (vehicle,) = axes.plot(
            [], [], "P", color=BLUE, markersize=13, markeredgecolor="white", zorder=7
        )
        panels.legend_above(axes)
        panels.draw_ranges(axes, scenario.requests, scenario.vehicle)
        panels.draw_sites(axes, scenario.requests, set(), scenario.depot, scenario.wind)
        draw_airspace(axes, scenario.problem())
        clock = figure.suptitle("0 s")
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        half = 0.5 * max(right - left, top - bottom)  # fixed, or the view would follow the lines
        x, y = 0.5 * (left + right), 0.5 * (bottom + top)
        axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half), adjustable="box")
        writer = PillowWriter(fps=_FRAME_RATE)
        with writer.saving(figure, draft, dpi=80):
            for time in np.linspace(0.0, track[-1, 0], _FRAMES):
                plans = [
                    each.plan for each in recording.plans if each.plan.start_time - start <= time
                ]
                if plans:
                    ahead.set_data(*_planned(plans[-1], track, start).T)
                replans.set_data(
                    *_position(track, np.array([plan.start_time - start for plan in plans[1:]]))
                )
                flown.set_data(*track[track[:, 0] <= time, 1:3].T)
                vehicle.set_data(*_position(track, np.array([time])))
                known = [
                    user
                    for user in scenario.requests
                    if scenario.appears_at.get(user.id, 0.0) <= time
                ]
                for line, served in ((calling, False), (done, True)):
                    users = [
                        user for user in known if (finished.get(user.id, np.inf) <= time) == served
                    ]
                    line.set_data([user.x for user in users], [user.y for user in users])
                clock.set_text(f"{time:.0f} s")
                writer.grab_frame()
