"""A plan: its route by speed, each service against its deadline, and the battery."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from uav_planner.model import FleetPlan, Plan, Problem
from uav_planner.model.fleet import shares_of
from uav_planner.model.rounds import with_visits
from uav_planner.model.sorties import charges_of, flights_of, overviews_of
from uav_planner.plot import panels
from uav_planner.plot.airspace import draw_airspace, draw_profile
from uav_planner.plot.fleet import Part, draw_fleet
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


def _discharge(problem: Problem, plan: Plan) -> tuple[list[float], list[float]]:
    """Times, and the joules that are then gone from the battery on board."""
    times, used, full = list[float](), list[float](), problem.vehicle.battery_energy
    for charge, sortie in zip(charges_of(problem, plan.sorties), plan.sorties, strict=True):
        before = used[-1] if used else max(full - problem.initial_energy, 0.0)
        gone = full - charge.at_takeoff
        if math.isinf(full):
            before = gone = used[-1] if used else 0.0
        if sortie.keeps_battery or not used:
            begins = times[-1] if times else sortie.start_time
            power = problem.vehicle.charging_power or math.inf
            times += [begins, min(begins + (before - gone) / power, sortie.takeoff)]
        else:
            times += [sortie.start_time] * 2
        times += [sortie.takeoff, *(stop.departure for stop in sortie.waypoints)]
        used += [before, gone, gone, *(gone + stop.energy for stop in sortie.waypoints)]
    return times, used


def _way(problem: Problem, sortie: Plan) -> np.ndarray:
    return np.array([problem.depot, *((stop.x, stop.y) for stop in sortie.waypoints)])


def _title(problem: Problem, plan: Plan) -> str:
    requests = len(plan.order) + len(plan.unserved)
    title = f"{plan.status.capitalize()}: {len(plan.order)} of {requests} served, "
    title += f"{plan.energy / 1e3:.1f} kJ, {plan.duration:.0f} s"
    return title if problem.start_time is None else f"{title} from {problem.start_time:%H:%M:%S}"


def _services(problem: Problem, plan: Plan) -> list[panels.Served]:
    users = {user.id: user for user in with_visits(problem, plan).requests}
    return [panels.Served(users[each.id], each.start, each.finish) for each in plan.services]


def _part(name: str, problem: Problem, plan: Plan) -> Part:
    track = np.array([(point.time, point.x, point.y, point.z) for point in plan.track])
    return Part(name, problem, track, _discharge(problem, plan), _services(problem, plan))


def draw_plan(problem: Problem, plan: Plan, path: Path) -> None:
    title, unserved = _title(problem, plan), {entry.id for entry in plan.unserved}
    if isinstance(plan, FleetPlan):
        shares = shares_of(problem, plan).items()
        parts = [_part(name, share, plan.aircraft[name]) for name, share in shares]
        draw_fleet(parts, problem.requests, unserved, title, path)
        return
    sites, services = problem.requests, _services(problem, plan)
    flights = [sortie for _, sortie in flights_of(problem, plan)]
    with picture(path, *panels.SIZE) as figure:
        has_profile = bool(problem.terrain and plan.order)
        route, deadlines, battery, *profile = panels.layout(figure, title, has_profile=has_profile)
        if len(flights) > 1:
            panels.draw_sorties(route, [_way(problem, sortie) for sortie in flights])
            panels.mark_sorties(battery, overviews_of(problem, plan), plan.landing)
        elif plan.order:
            top = problem.vehicle.max_speed
            scale = Normalize(min(0.8 * top, *(stop.speed for stop in plan.waypoints)), top)
            legs = draw_route(route, problem, plan, scale)
            figure.colorbar(legs, ax=route, label="Cruise speed (m/s)", shrink=0.7, pad=0.01)
        panels.draw_sites(route, sites, unserved, problem.depot, problem.wind)
        panels.draw_ranges(route, sites, problem.vehicle)
        if problem.has_ranges:
            panels.draw_services(route, services, np.array(plan.track, dtype=float))
        if has_profile:
            track = np.array([(point.time, point.x, point.y, point.z) for point in plan.track])
            draw_profile(profile[0], problem, track)
        draw_airspace(route, problem)
        panels.legend_above(route)
        panels.draw_deadlines(deadlines, services, plan.waypoints[-1].departure)
        panels.draw_battery(battery, problem.vehicle, *_discharge(problem, plan))
