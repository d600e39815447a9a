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
from uav_planner.plot.fleet import Part, draw_fleet, in_the_way, looks_of
from uav_planner.plot.style import BLUE, GREEN, GREY, ORANGE, canvas, literal, picture
from uav_planner.sim.flight_log import FlightLog
from uav_planner.sim.recording import Recording

_FRAMES, _FRAME_RATE = 80, 10


def _track_of(log: FlightLog, start: float) -> np.ndarray:
    """The columns are those of a Sample, in the scenario's time."""
    samples = (sample for sample in log.track if sample.time >= start)
    track = np.array([(start, *log.scenario.depot, 0.0, 0.0), *samples])
    track[:, 0] -= start
    return track


def draw_flight(recording: Recording, path: Path) -> None:
    if path.suffix.lower() == ".gif":
        _animate(recording, path)
        return
    services, users = recording.services(), {user.id: user for user in recording.users()}
    served = [panels.Served(users[e.id], recording.began(e), e.finished) for e in services]
    title = (
        f"{sum(not service.is_late for service in services)} of {len(users)} "
        f"served on time, "
        f"{recording.replans} replans, {recording.energy / 1e3:.1f} kJ"
    )
    if not recording.scenario.aircraft:
        _draw_one(recording, served, title, path)
        return
    start, parts = recording.start or 0.0, []
    for name, log in recording.logs.items():
        track = _track_of(log, start)
        own = [each for each in served if recording.aircraft_of(each.user.id) == name]
        discharge = _discharge(log, start, track)
        parts.append(Part(name, log.scenario.problem(), track[:, [0, 1, 2, 4]], discharge, own))
    draw_fleet(parts, recording.scenario.requests, set(recording.unserved()), title, path)


def _draw_one(recording: Recording, served: list[panels.Served], title: str, path: Path) -> None:
    start, scenario, log = recording.start or 0.0, recording.scenario, recording.logs[""]
    track, sorties = _track_of(log, start), recording.sorties()
    with picture(path, *panels.SIZE) as figure:
        has_profile = scenario.terrain is not None
        route, deadlines, battery, *profile = panels.layout(figure, title, has_profile=has_profile)
        is_one_flight = len(sorties) <= 1  # or the plans would hide which sortie flew where
        for number, dispatch in enumerate(log.plans if is_one_flight else ()):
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
            times = [dispatch.plan.start_time - start for dispatch in log.plans[1:]]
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
        if problem.has_ranges:
            panels.draw_ranges(route, problem.requests, problem.vehicle)
            panels.draw_services(route, served, track)
        if has_profile:
            draw_profile(profile[0], problem, track[:, [0, 1, 2, 4]])
        draw_airspace(route, problem)
        panels.legend_above(route)
        panels.draw_deadlines(deadlines, served, track[-1, 0])
        panels.draw_battery(battery, scenario.vehicle, *_discharge(log, start, track))
        for time in times:
            for axes in (deadlines, battery, *profile):
                axes.axvline(time, color=ORANGE, linewidth=0.8, linestyle=":")


def _discharge(log: FlightLog, start: float, track: np.ndarray) -> tuple[list[float], list[float]]:
    """Times, and the joules that are then gone from the battery on board."""
    full = log.scenario.vehicle.battery_energy
    if np.isinf(full):
        return track[:, 0].tolist(), track[:, 3].tolist()
    times = [time - start for time, _ in log.charges]
    return times, [(1.0 - charge) * full for _, charge in log.charges]


def _position(track: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.interp(time, track[:, 0], track[:, 1]), np.interp(time, track[:, 0], track[:, 2])


def _planned(plan: Plan, track: np.ndarray, start: float) -> np.ndarray:
    here = _position(track, np.array(plan.start_time - start))
    return np.array([here, *((stop.x, stop.y) for stop in plan.waypoints)], dtype=float)


class _Actor:
    """One aircraft in an animation."""

    def __init__(self, axes: Axes, log: FlightLog, start: float, name: str, colour: str) -> None:
        self._log, self._start = log, start
        self.track = _track_of(log, start)
        (self._ahead,) = axes.plot(
            [], [], color=GREY, linestyle="--", label="" if name else "planned"
        )
        (self._flown,) = axes.plot(
            *self.track[:, 1:3].T, color=colour, linewidth=2, label=literal(name, 12) or "flown"
        )
        (self._replans,) = axes.plot(
            [], [], "D", color=ORANGE, label="" if name else "replan", zorder=5
        )
        (self._vehicle,) = axes.plot(
            [], [], "P", color=colour, markersize=13, markeredgecolor="white", zorder=7
        )

    def show(self, time: float) -> None:
        track, start = self.track, self._start
        plans = [each.plan for each in self._log.plans if each.plan.start_time - start <= time]
        if plans:
            self._ahead.set_data(*_planned(plans[-1], track, start).T)
        replanned = np.array([plan.start_time - start for plan in plans[1:]])
        self._replans.set_data(*_position(track, replanned))
        self._flown.set_data(*track[track[:, 0] <= time, 1:3].T)
        self._vehicle.set_data(*_position(track, np.array([time])))


def _animate(recording: Recording, path: Path) -> None:
    scenario, start = recording.scenario, recording.start or 0.0
    backwards = reversed(recording.services())  # a round counts as served from its first visit
    finished = {round_of(each.id) or each.id: each.finished for each in backwards}
    finished |= {each.id: each.finished for each in recording.services()}
    with canvas(6.4, 6.4) as figure, written_whole(path) as draft:
        axes: Axes = figure.add_subplot()
        looks = looks_of(list(recording.logs))
        actors = [
            _Actor(axes, log, start, name, looks[name]["color"])
            for name, log in recording.logs.items()
        ]
        (calling,) = axes.plot([], [], "^", color=ORANGE, markersize=9, label="waiting", zorder=5)
        (done,) = axes.plot([], [], "o", color=GREEN, markersize=8, label="served", zorder=5)
        panels.legend_above(axes)
        panels.draw_ranges(axes, scenario.requests, scenario.vehicle)
        panels.draw_sites(axes, scenario.requests, set(), scenario.depot, scenario.wind)
        draw_airspace(axes, in_the_way([log.scenario.problem() for log in recording.logs.values()]))
        clock = figure.suptitle("0 s")
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        half = 0.5 * max(right - left, top - bottom)  # fixed, or the view would follow the lines
        x, y = 0.5 * (left + right), 0.5 * (bottom + top)
        axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half), adjustable="box")
        writer = PillowWriter(fps=_FRAME_RATE)
        with writer.saving(figure, draft, dpi=80):
            for time in np.linspace(0.0, max(actor.track[-1, 0] for actor in actors), _FRAMES):
                for actor in actors:
                    actor.show(time)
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
