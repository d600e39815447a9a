"""Flies a plan again from its waypoints alone, in plain Python and with no search tables.

It shares with the solver only the power curve, the climb and descent, the geometry of a first hop
that starts in motion, the shares of the settling time that a corner takes, and the time and energy
of an approach.
"""

import math
from dataclasses import replace

from uav_planner.model import FleetPlan, Plan, Problem, Start
from uav_planner.model.fleet import shares_of
from uav_planner.model.levelling import collapsed, levelled, with_structures
from uav_planner.model.rounds import with_visits
from uav_planner.model.sorties import is_parked, joined, sortie_problem
from uav_planner.model.vertical import starts_at_home
from uav_planner.solve.checker.approaches import check_own_stops
from uav_planner.solve.checker.faults import SECONDS, require
from uav_planner.solve.checker.gaps import check_gaps
from uav_planner.solve.checker.hops import fly_hops
from uav_planner.solve.checker.paths import fly_path
from uav_planner.solve.checker.separation import check_separation

# Relative; ramps are integrated by another rule here, and a path has few knots to a corner.
_ENERGY, _PATH_ENERGY = 1e-3, 8e-3


def check(problem: Problem, plan: Plan) -> None:
    """Raise PlanError unless the plan keeps every limit, window and the battery's reserve."""
    if problem.aircraft:
        _check_fleet(problem, plan)
        return
    problem = with_structures(problem)
    if problem.has_rounds:
        check_gaps(problem, plan)
        problem = with_visits(problem, plan)
    start, order, depot = problem.initial_state, plan.order, plan.waypoints[-1]
    users = {user.id: user for user in problem.requests}
    listed = [*order, *(user.id for user in plan.unserved)]
    require(sorted(listed) == sorted(users), "does not account for each request exactly once")
    if plan.parts:
        _check_sorties(problem, plan)
        return
    if any(users[name].has_own_stop(problem.vehicle) for name in order):
        _check_with_own_stops(problem, plan)
        return
    landings = sum(not (stop.request_id or stop.passes) for stop in plan.waypoints)
    require(landings == 1 and not depot.passes, "does not end with one visit to the depot")
    require((depot.request_id, depot.x, depot.y) == (None, *problem.depot), "ends off the depot")
    delay = plan.takeoff - start.time
    require(delay == 0.0 or (delay > 0.0 and start.on_ground), "takes off at an impossible time")
    for name in order:
        require(
            not users[name].link_shortfall(problem.vehicle), f"serves {name} on too slow a link"
        )

    # Straight hops have sums that are ten times quicker, and that also know `distances`.
    if plan.is_path or (problem.airspace and not starts_at_home(problem)):
        energy, tolerance = fly_path(problem, plan), _PATH_ENERGY
    else:
        energy, tolerance = fly_hops(problem, plan), _ENERGY
    require(
        math.isclose(energy, plan.energy, rel_tol=tolerance, abs_tol=1e-6), "misstates its energy"
    )
    if order:  # going home is right whatever it takes
        require(plan.energy <= problem.energy_budget * (1 + 1e-9), "spends the battery's reserve")
        require(depot.departure <= problem.return_by + SECONDS, "lands too late")
        aloft = depot.departure - (plan.takeoff if start.took_off is None else start.took_off)
        require(aloft <= problem.vehicle.max_flight_time + SECONDS, "outlasts max_flight_time")


def _check_fleet(problem: Problem, plan: Plan) -> None:
    is_theirs = isinstance(plan, FleetPlan) and [*plan.aircraft] == [a.id for a in problem.aircraft]
    require(is_theirs, "is not for these aircraft")
    assert isinstance(plan, FleetPlan)
    shares = shares_of(problem, plan)
    check_separation(shares, plan.aircraft, problem.separation)
    names = {user.id for user in problem.requests}
    listed = [user.id for share in shares.values() for user in share.requests]
    listed += [entry.id for entry in plan.unserved if entry.id in names]
    require(sorted(listed) == sorted(names), "does not account for each request exactly once")
    for name, share in shares.items():
        for user in share.requests:
            require(user.aircraft in (None, name), f"gives {user.id} to another aircraft")
        check(share, plan.aircraft[name])


def _check_with_own_stops(problem: Problem, plan: Plan) -> None:
    check_own_stops(problem, plan)
    level = levelled(problem)
    users = {user.id: user for user in level.requests}
    for name in plan.order:
        require(not users[name].has_own_stop(level.vehicle), f"serves {name}, which cannot be done")
    plan = collapsed(plan, users)
    if not (level.airspace or level.has_ranges or any(stop.passes for stop in plan.waypoints)):
        stops = (replace(stop, service=None) for stop in plan.waypoints)
        plan = replace(plan, waypoints=tuple(stops))
    check(level, plan)


def _check_sorties(problem: Problem, plan: Plan) -> None:
    users, vehicle = {user.id: user for user in problem.requests}, problem.vehicle
    swaps = sum(not sortie.keeps_battery for sortie in plan.parts[1:])
    require(swaps < problem.batteries, "needs more batteries than there are")
    require(problem.may_land or swaps == len(plan.parts) - 1, "lands to wait, which it may not")
    require(joined(plan.parts).waypoints == plan.waypoints, "is not the sum of its sorties")
    require(all(sortie.order for sortie in plan.parts[1:]), "changes a battery for nothing")
    start, energy = problem.initial_state, problem.initial_energy
    for number, sortie in enumerate(plan.parts):
        if number and not sortie.keeps_battery:
            start = replace(start, time=start.time + problem.swap_time)
            energy = vehicle.battery_energy
        elif is_parked(replace(problem, start=start)) and vehicle.charging_power:
            gained = vehicle.battery_energy * (sortie.takeoff - start.time) / vehicle.recharge_time
            energy = min(energy + gained, max(vehicle.battery_energy, energy))
        own = [users[name] for name in sortie.order]
        check(sortie_problem(problem, own, replace(start, energy=max(energy, 0.0))), sortie)
        start = Start(*problem.depot, time=sortie.landing, height=0.0)
        energy -= sortie.energy
