"""Plan a scenario, and print the route."""

import argparse
import logging
import math
from dataclasses import replace
from pathlib import Path

from uav_planner.autopilot.mission_items import ACTIONS, CORNER_LOSSES, STOCK_PRESETS, Autopilot
from uav_planner.cli import common, plan_output
from uav_planner.formats import Scenario, mission_files
from uav_planner.formats.files import located
from uav_planner.formats.report import write_report
from uav_planner.formats.scenario import EXAMPLES
from uav_planner.model import InputError, Plan, Problem, Start, Status, Vehicle, preset
from uav_planner.model.limits import SPEED_SOLVERS
from uav_planner.model.rounds import DAY, with_visits
from uav_planner.model.sorties import charges_of, sortie_problem, with_sorties
from uav_planner.model.stairs import resting_at_corners, with_stairs
from uav_planner.model.waiting import landing_note

_WORTH_IT = 0.9  # of the energy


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
        help="for optimal; 1 s by default, 5 to 30 s for rounds, or none with --max-iterations",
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
            time_limit=_time_limit(options, problem),
            max_iterations=options.max_iterations,
            seed=options.seed,
            threads=options.threads,
        )
        problem = with_visits(problem, plan)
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
        common.print_json(plan_output.document_of(plan, scenario))
    else:
        plan_output.print_plan(plan, scenario)
    if options.csv:
        rows = plan_output.rows_of(plan, scenario)
        write_report(options.csv, rows, scenario.start_time, scenario.origin)
    if options.algorithm == "optimal":
        _offer_landing(problem, plan, options)
    if plan.is_cut_short:
        logging.warning(
            "the plan was still improving fast when the search ended; "
            "a longer --time-limit will give a better one"
        )
    if options.plot:
        from uav_planner.plot.plan import draw_plan

        draw_plan(scenario.problem(), plan, options.plot)
    if options.export and scenario.origin and plan.order:
        written = mission_files.write_missions(options.export, plan, scenario, autopilot)
        if written != [options.export]:
            logging.warning("one file for each sortie: %s", ", ".join(map(str, written)))
    elif options.export:
        logging.warning("%s is not written, since the plan serves nobody", options.export)
    return int(plan.status not in (Status.OPTIMAL, Status.FEASIBLE))


def _time_limit(options: argparse.Namespace, problem: Problem) -> float:
    """Each turn of a round is a search of its own."""
    if options.time_limit or options.max_iterations:
        return float(options.time_limit or math.inf)
    end = min(problem.return_by, DAY)
    turns = [min(user.deadline, end) / user.every for user in problem.requests if user.every]
    return min(max(5.0, *turns), 30.0) if turns else 1.0


def _offer_landing(problem: Problem, plan: Plan, options: argparse.Namespace) -> None:
    """Only if a plan that lands is really better."""
    from uav_planner.solve import solve

    if problem.may_land:
        return
    opens_later = {user.id for user in problem.requests if user.earliest}
    if not (landing_note(problem, plan) or any(e.id in opens_later for e in plan.unserved)):
        return
    limit = min(options.time_limit or 1.0, 1.0)
    landing = solve(replace(problem, land_to_wait=True), time_limit=limit, seed=options.seed)
    more = len(landing.order) - len(plan.order)
    is_better = more > 0 or (more == 0 and landing.energy < _WORTH_IT * plan.energy)
    if is_better and any(each.keeps_battery for each in landing.sorties):
        logging.warning(
            "with land_to_wait or --land-to-wait, the vehicle would wait on the ground: "
            "%d served for %.1f kJ",
            len(landing.order),
            landing.energy / 1e3,
        )


def _with_stairs(problem: Problem, plan: Plan) -> Plan:
    if not plan.parts:
        return with_stairs(problem, plan)
    parts = []
    for charge, sortie in zip(charges_of(problem, plan.parts), plan.parts, strict=True):
        start = Start(*problem.depot, time=sortie.start_time, height=0.0, energy=charge.at_takeoff)
        parts.append(with_stairs(sortie_problem(problem, (), start), sortie))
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
