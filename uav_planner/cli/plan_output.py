"""A plan as tables, as JSON and as the rows of a report."""

import math
from typing import Any

from uav_planner.cli import common, summary
from uav_planner.cli.briefing import briefing_of, lines_of
from uav_planner.formats import Scenario
from uav_planner.formats.report import Row
from uav_planner.model import Plan
from uav_planner.model.request_status import Why
from uav_planner.model.rounds import with_visits
from uav_planner.model.sorties import flights_of, overviews_of


def document_of(plan: Plan, scenario: Scenario) -> dict[str, Any]:
    waypoints, start = [], scenario.start_time
    for stop in plan.waypoints:
        names = ("request_id", "x", "y", "speed", "arrival", "departure", "energy")
        entry = {name: getattr(stop, name) for name in names} | {
            "deadline": common.finite(stop.deadline)
        }
        entry |= {"z": stop.z, "kind": stop.kind}
        entry |= common.clock_times(
            start, arrival=stop.arrival, departure=stop.departure, deadline=stop.deadline
        )
        if scenario.origin:
            entry["lat"], entry["lon"] = scenario.origin.to_geodetic(stop.x, stop.y)
        waypoints.append(entry)
    return {
        "status": plan.status,
        "proven": plan.proven,
        "energy": plan.energy,
        "lower_bound": plan.lower_bound,
        "takeoff": plan.takeoff,
        **common.clock_times(start, start=0.0, takeoff=plan.takeoff),
        "duration": plan.duration,
        "solve_time": plan.solve_time,
        "waypoints": waypoints,
        "services": [
            {"id": service.id, "start": service.start, "finish": service.finish}
            | {"actions": [action._asdict() for action in service.actions]}
            | common.clock_times(start, start=service.start, finish=service.finish)
            for service in plan.services
        ],
        "sorties": [
            {"takeoff": each.takeoff, "landing": each.landing, "energy": each.energy}
            | {"order": each.order, "battery": charge.battery}
            | {"charge": common.finite(charge.at_landing / scenario.vehicle.battery_energy)}
            | common.clock_times(start, takeoff=each.takeoff, landing=each.landing)
            for charge, each in flights_of(scenario.problem(), plan)
        ],
        "unserved": [{"id": e.id, "cause": e.cause, "reason": e.reason} for e in plan.unserved],
        "briefing": briefing_of(scenario, plan),
    }


def _print_waypoints(plan: Plan, scenario: Scenario) -> None:
    start = scenario.start_time
    times = ("arrive", "leave", "deadline")
    titles = ["stop", "x (m)", "y (m)", "speed (m/s)"]
    titles += [*(common.time_title(start, title) for title in times), "used (kJ)"]
    rows = [
        [
            stop.request_id or ("(corner)" if stop.passes else "(depot)"),
            *map(common.tenths, (stop.x, stop.y, stop.speed)),
            *(common.when(start, time) for time in (stop.arrival, stop.departure, stop.deadline)),
            common.tenths(stop.energy / 1e3),
        ]
        for stop in plan.waypoints
    ]
    if scenario.terrain or any(stop.in_approach for stop in plan.waypoints):
        titles.insert(3, "z (m)")
        for row, stop in zip(rows, plan.waypoints, strict=True):
            row.insert(3, common.tenths(stop.z or 0.0))
    if any(stop.passes for stop in plan.waypoints) or any(each.range for each in plan.services):
        titles[0:1] = "waypoint", "kind"
        titles.append(common.time_title(start, "serve from"))
        starts = {service.id: service.start for service in plan.services}
        for row, stop in zip(rows, plan.waypoints, strict=True):
            row.insert(1, str(stop.kind))
            row.append(common.when(start, starts.get(stop.request_id or "", math.inf)))
    common.print_table(titles, rows, most=common.MOST_ROWS)
    print()


def _moment(scenario: Scenario, seconds: float) -> str:
    return common.when(scenario.start_time, seconds) + (" s" if scenario.start_time is None else "")


def _print_sorties(plan: Plan, scenario: Scenario) -> None:
    """The first few, since a day has too many waypoints to read."""
    flights, rows = flights_of(scenario.problem(), plan), 0
    if flights[0][0].battery > 1:
        print("Change the battery before the first take-off.\n")
    for number, (_, sortie) in enumerate(flights, 1):
        if rows >= common.MOST_ROWS:
            print(f"The waypoints from sortie {number} on are left out. {common.THE_REST}\n")
            return
        print(
            f"Sortie {number}: take off at {_moment(scenario, sortie.takeoff)}, "
            f"land at {_moment(scenario, sortie.landing)}."
        )
        _print_waypoints(sortie, scenario)
        rows += len(sortie.waypoints)


def print_plan(plan: Plan, scenario: Scenario) -> None:
    print_flights(plan, scenario)
    flown = len(flights_of(scenario.problem(), plan))
    requests = len(with_visits(scenario.problem(), plan).requests)
    print_outcome(plan, requests, f" in {flown} sorties" if flown > 1 else "")


def print_flights(plan: Plan, scenario: Scenario) -> None:
    overviews = overviews_of(scenario.problem(), plan)
    summary.print_sorties(overviews, scenario.start_time)
    if plan.parts and overviews:
        _print_sorties(plan, scenario)
    elif plan.order:
        _print_waypoints(plan, scenario)
    summary.print_unserved({entry.id: entry.reason for entry in plan.unserved})
    if plan.takeoff > 0.05 and not plan.parts:
        takeoff = _moment(scenario, plan.takeoff)
        print(f"Take off at {takeoff}, not before: waiting on the ground is free.")
    for line in lines_of(briefing_of(scenario, plan)):
        print(line)


def print_outcome(plan: Plan, requests: int, how: str) -> None:
    proof = ""
    if plan.order and plan.proven:
        proof = " Proven best."
    elif plan.order and plan.lower_bound:
        proof = f" Serving as much takes at least {plan.lower_bound / 1e3:.1f} kJ."
    print(
        f"{plan.status.capitalize()}: "
        f"{len(plan.order)} of {requests} served{how}, "
        f"{plan.energy / 1e3:.1f} kJ, {plan.duration:.1f} s.{proof} "
        f"Solved in {plan.solve_time:.3f} s."
    )


def rows_of(plan: Plan, scenario: Scenario) -> list[Row]:
    problem = with_visits(scenario.problem(), plan)
    users, rows = {user.id: user for user in problem.requests}, []

    def row(name: str, outcome: str, reason: str) -> Row:
        user = users[name]
        return Row(name, outcome, reason, (user.x, user.y), deadline=user.deadline)

    for number, (_, sortie) in enumerate(flights_of(problem, plan), 1):
        rows += [
            row(each.id, "planned", Why.PLANNED.value)._replace(sortie=number, promised=each.finish)
            for each in sortie.services
        ]
    return rows + [row(entry.id, "unserved", entry.reason) for entry in plan.unserved]
