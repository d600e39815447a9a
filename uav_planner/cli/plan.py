"""Plan a scenario, and print the route."""

import argparse
import logging
import math
from dataclasses import replace
from pathlib import Path

from uav_planner.autopilot.mission_items import ACTIONS, Autopilot
from uav_planner.cli import common, export, fleet_output, plan_output
from uav_planner.formats import mission_files
from uav_planner.formats.files import located
from uav_planner.formats.report import write_report
from uav_planner.formats.scenario import EXAMPLES
from uav_planner.model import FleetPlan, Plan, Problem, Status
from uav_planner.model.fleet import shares_of
from uav_planner.model.limits import SPEED_SOLVERS
from uav_planner.model.rounds import DAY, with_visits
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
        help="for optimal; by default 1 s for each aircraft up to 5, or 5 to 30 s for rounds, "
        "or none with --max-iterations",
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
    if options.export:
        export.require_possible(options.file, options.export, scenario, autopilot)
        scenario = export.as_flown_by(autopilot, scenario)

    from uav_planner.solve import solve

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
        plan = _for_files(problem, plan, autopilot) if options.export else plan
    output = fleet_output if scenario.aircraft else plan_output
    if options.json:
        common.print_json(output.document_of(plan, scenario))
    else:
        output.print_plan(plan, scenario)
    if options.csv:
        rows = output.rows_of(plan, scenario)
        write_report(options.csv, rows, scenario.start_time, scenario.origin)
    if options.algorithm == "optimal" and not scenario.aircraft:
        _offer_landing(with_visits(problem, plan), plan, options)
    if plan.is_cut_short:
        logging.warning(
            "the plan was still improving fast when the search ended; "
            "a longer --time-limit will give a better one"
        )
    if options.plot:
        from uav_planner.plot.plan import draw_plan

        draw_plan(scenario.problem(), plan, options.plot)
    if options.export and scenario.aircraft:
        export.write_fleet(options.export, fleet_output.parts_of(plan, scenario), autopilot)
    elif options.export:
        export.write(options.export, plan, scenario, autopilot)
    return int(plan.status not in (Status.OPTIMAL, Status.FEASIBLE))


def _for_files(problem: Problem, plan: Plan, autopilot: Autopilot) -> Plan:
    if not isinstance(plan, FleetPlan):
        return export.fitted(problem, plan, autopilot)
    plans = {
        name: export.fitted(share, plan.aircraft[name], autopilot, name)
        for name, share in shares_of(problem, plan).items()
    }
    return replace(plan, aircraft=plans)


def _time_limit(options: argparse.Namespace, problem: Problem) -> float:
    """Each turn of a round is a search of its own."""
    if options.time_limit or options.max_iterations:
        return float(options.time_limit or math.inf)
    end = min(problem.return_by, DAY)
    turns = [min(user.deadline, end) / user.every for user in problem.requests if user.every]
    if turns:
        return min(max(5.0, *turns), 30.0)
    return min(max(len(problem.aircraft), 1.0), 5.0)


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
