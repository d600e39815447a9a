"""A plan: its route by speed, each service against its deadline, and the battery."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from uav_planner.model import Plan, Problem
from uav_planner.plot import panels
from uav_planner.plot.airspace import draw_airspace, draw_profile
from uav_planner.plot.style import picture


def draw_route(axes: Axes, problem: Problem, plan: Plan, scale: Normalize) -> LineCollection:
    start = problem.initial_state
    stops = [stop for stop in plan.waypoints if not stop.is_mark]
    points = np.array([(start.x, start.y), *((stop.x, stop.y) for stop in stops)])
    speeds = np.array([stop.speed for stop in stops])
    few = len(speeds) <= panels.MOST_LABELS
    segments = list(np.stack((points[:-1], points[1:]), axis=1))
    legs = LineCollection(
        segments, array=speeds, norm=scale, cmap="viridis", linewidths=2.6 if few else 1.6
    )
    axes.add_collection(legs)
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    for leg in np.flatnonzero(
        lengths
        > max(0.03 * np.ptp(points, axis=0).max(), np.quantile(lengths, 0 if few else 0.8) - 1e-9)
    ):
        tail, head = (
            tuple(points[leg] + share * (points[leg + 1] - points[leg])) for share in (0.54, 0.56)
        )
        arrow = {
            "arrowstyle": "-|>",
            "color": legs.cmap(scale(speeds[leg])),
            "mutation_scale": 18 if few else 11,
        }
        axes.annotate("", head, tail, arrowprops=arrow | {"shrinkA": 0, "shrinkB": 0})
    return legs


def draw_plan(problem: Problem, plan: Plan, path: Path) -> None:
    title = f"{plan.status.capitalize()}: {len(plan.order)} of {len(problem.requests)} served, "
    title += f"{plan.energy / 1e3:.1f} kJ, {plan.duration:.0f} s"
    if problem.start_time is not None:
        title += f" from {problem.start_time:%H:%M:%S}"
    with picture(path, *panels.SIZE) as figure:
        has_profile = bool(problem.terrain and plan.track)
        route, deadlines, battery, *profile = panels.layout(figure, title, has_profile=has_profile)
        if plan.order:
            top = problem.vehicle.max_speed
            scale = Normalize(min(0.8 * top, *(stop.speed for stop in plan.waypoints)), top)
            legs = draw_route(route, problem, plan, scale)
            figure.colorbar(legs, ax=route, label="Cruise speed (m/s)", shrink=0.7, pad=0.01)
        unserved = {entry.id for entry in plan.unserved}
        panels.draw_sites(route, problem.requests, unserved, problem.depot, problem.wind)
        panels.draw_ranges(route, problem.requests, problem.vehicle)
        users = {user.id: user for user in problem.requests}
        services = [panels.Served(users[e.id], e.start, e.finish) for e in plan.services]
        if plan.track and problem.has_ranges:
            panels.draw_services(route, services, np.array(plan.track, dtype=float))
        if has_profile:
            track = np.array([(point.time, point.x, point.y, point.z) for point in plan.track])
            draw_profile(profile[0], problem, track)
        draw_airspace(route, problem)
        panels.legend_above(route)
        panels.draw_deadlines(deadlines, services, plan.waypoints[-1].departure)
        times = [plan.start_time, plan.takeoff, *(stop.departure for stop in plan.waypoints)]
        panels.draw_battery(
            battery, problem.vehicle, times, [0.0, 0.0, *(stop.energy for stop in plan.waypoints)]
        )
