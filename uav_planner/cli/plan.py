"""Plan a scenario, and print the route."""

import argparse
import logging
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from uav_planner.autopilot.mission_items import ACTIONS, CORNER_LOSSES, STOCK_PRESETS, Autopilot
from uav_planner.cli import common
from uav_planner.cli.briefing import briefing_of, lines_of
from uav_planner.formats import Scenario, mission_files
from uav_planner.formats.files import located
from uav_planner.formats.scenario import EXAMPLES
from uav_planner.model import InputError, Plan, Problem, Status, Vehicle, preset
from uav_planner.model.limits import SPEED_SOLVERS
from uav_planner.model.sorties import flights_of, sortie_problem, with_sorties
from uav_planner.model.stairs import resting_at_corners, with_stairs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help=f"YAML, JSON, CSV, xlsx, GeoJSON, KML, KMZ, GPX, a shapefile, a GeoPackage, "
        f".plan or .waypoints; or an example: {', '.join(EXAMPLES)}",
    )
    common.add_scenario_options(parser)
    parser.add_argument("--speed-solver", choices=SPEED_SOLVERS, default="exact")
    parser.add_argument(
        "--time-limit",
        type=common.number_between(1e-3, 1e6),
        metavar="S",
        help="for optimal; 1 s by default, or none with --max-iterations",
    )
    parser.add_argument(
        "--max-iterations",
        type=common.number_between(1, 1e9, int),
        metavar="N",
        help="about 1 ms each; makes a run repeatable",
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw it: .png, .svg or .pdf")
    parser.add_argument(
        "--export", type=Path, metavar="FILE", help="write a mission: .plan or .waypoints"
    )
    parser.add_argument(
        "--autopilot", choices=("ardupilot", "px4"), default="ardupilot", help="for --export"
    )


def run(options: argparse.Namespace) -> int:
    common.check_output(options.plot, common.PICTURES)
    common.check_output(options.export, mission_files.SUFFIXES)
    scenario, autopilot = common.scenario_from(options), Autopilot[options.autopilot.upper()]
    whole_seconds = bool(options.export) and autopilot is Autopilot.ARDUPILOT
    if options.export:
        _check_export(options, scenario, autopilot)
    if whole_seconds:
        scenario = replace(scenario, vehicle=_hovering_whole_seconds(scenario.vehicle))
    elif options.export and scenario.terrain:
        scenario = replace(scenario, vehicle=resting_at_corners(scenario.vehicle))

    from uav_planner.solve import for_a_file, solve

    problem = scenario.problem()
    if options.export:
        problem = replace(problem, able_to=ACTIONS[autopilot])
    with located(options.file):
        plan = solve(
            problem,
            options.algorithm,
            speed_solver=options.speed_solver,
            time_limit=options.time_limit or (float("inf") if options.max_iterations else 1.0),
            max_iterations=options.max_iterations,
            seed=options.seed,
            threads=options.threads,
        )
        if options.export and plan.order:
            stock = preset(STOCK_PRESETS[autopilot])
            plan, caveats = for_a_file(
                problem,
                plan,
                stock,
                whole_seconds=whole_seconds,
                corner_loss=CORNER_LOSSES[autopilot],
            )
            plan = _with_stairs(problem, plan) if autopilot is Autopilot.PX4 else plan
            for caveat in caveats:
                logging.warning("%s", caveat)
    if options.json:
        common.print_json(_document(plan, scenario))
    else:
        _print(plan, scenario)
    if plan.is_cut_short:
        logging.warning(
            "the plan was still improving fast when the search ended; "
            "a longer --time-limit will give a better one"
        )
    if options.plot:
        from uav_planner.plot.plan import draw_plan

        draw_plan(problem, plan, options.plot)
    if options.export and scenario.origin and plan.order:
        written = mission_files.write_missions(options.export, plan, scenario, autopilot)
        if written != [options.export]:
            logging.warning("one file for each sortie: %s", ", ".join(map(str, written)))
    elif options.export:
        logging.warning("%s is not written, since the plan serves nobody", options.export)
    return int(plan.status not in (Status.OPTIMAL, Status.FEASIBLE))


def _with_stairs(problem: Problem, plan: Plan) -> Plan:
    if not plan.parts:
        return with_stairs(problem, plan)
    landings = [None, *(sortie.landing for sortie in plan.parts)]
    parts = [
        with_stairs(sortie_problem(problem, (), after), sortie)
        for sortie, after in zip(plan.parts, landings, strict=False)
    ]
    return with_sorties(plan, parts)


def _hovering_whole_seconds(vehicle: Vehicle) -> Vehicle:
    """ArduCopter drops fractions of a second, and does not stop for a hover of none."""
    step = vehicle.service_step if vehicle.service_step % 1.0 == 0.0 else 1.0
    least = max(vehicle.min_service_time, 1.0)
    return replace(vehicle, service_step=step or 1.0, min_service_time=least)


def _check_export(options: argparse.Namespace, scenario: Scenario, autopilot: Autopilot) -> None:
    if scenario.origin is None:
        raise InputError(f"{options.file}: depot: --export needs it as lat and lon")
    if autopilot is Autopilot.PX4 and options.export.suffix.lower() != ".plan":
        raise InputError(f"{options.export}: this format is ArduPilot's; use .plan for PX4")


def _document(plan: Plan, scenario: Scenario) -> dict[str, Any]:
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
    common.print_table(titles, rows)
    print()


def _moment(scenario: Scenario, seconds: float) -> str:
    return common.when(scenario.start_time, seconds) + (" s" if scenario.start_time is None else "")


def _print_sorties(plan: Plan, scenario: Scenario) -> None:
    full = scenario.vehicle.battery_energy
    if not plan.sorties[0].order:
        print("Change the battery before the first take-off.\n")
    for number, (charge, sortie) in enumerate(flights_of(scenario.problem(), plan), 1):
        left, battery = charge.at_landing / full, charge.battery
        print(
            f"Sortie {number}: take off at {_moment(scenario, sortie.takeoff)}, "
            f"land at {_moment(scenario, sortie.landing)} with {left:.0%} of battery {battery}."
        )
        _print_waypoints(sortie, scenario)


def _print(plan: Plan, scenario: Scenario) -> None:
    if plan.parts:
        _print_sorties(plan, scenario)
    elif plan.order:
        _print_waypoints(plan, scenario)
    for entry in plan.unserved:
        print(f"Not served: {entry.id}: {entry.reason}")
    if plan.takeoff > 0.05 and not plan.parts:
        takeoff = _moment(scenario, plan.takeoff)
        print(f"Take off at {takeoff}, not before: waiting on the ground is free.")
    for line in lines_of(briefing_of(scenario, plan)):
        print(line)
    proof = ""
    if plan.order and plan.proven:
        proof = " Proven best."
    elif plan.order and plan.lower_bound:
        proof = f" Serving as much takes at least {plan.lower_bound / 1e3:.1f} kJ."
    sorties = (
        f" in {count} sorties" if (count := len(flights_of(scenario.problem(), plan))) > 1 else ""
    )
    print(
        f"{plan.status.capitalize()}: "
        f"{len(plan.order)} of {len(scenario.requests)} served{sorties}, "
        f"{plan.energy / 1e3:.1f} kJ, {plan.duration:.1f} s.{proof} "
        f"Solved in {plan.solve_time:.3f} s."
    )
