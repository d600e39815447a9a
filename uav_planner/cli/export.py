"""`plan --export`: what an autopilot needs of a plan, and the files."""

import logging
from dataclasses import replace
from pathlib import Path

from uav_planner.autopilot.mission_items import CORNER_LOSSES, STOCK_PRESETS, Autopilot
from uav_planner.formats import Scenario, mission_files
from uav_planner.model import InputError, Plan, Problem, Start, Vehicle, preset
from uav_planner.model.aircraft import plain_name
from uav_planner.model.rounds import with_visits
from uav_planner.model.sorties import charges_of, sortie_problem, with_sorties
from uav_planner.model.stairs import resting_at_corners, with_stairs


def require_possible(source: str, path: Path, scenario: Scenario, autopilot: Autopilot) -> None:
    if scenario.origin is None:
        raise InputError(f"{source}: depot: --export needs it as lat and lon")
    if autopilot is Autopilot.PX4 and path.suffix.lower() != ".plan":
        raise InputError(f"{path}: this format is ArduPilot's; use .plan for PX4")


def as_flown_by(autopilot: Autopilot, scenario: Scenario) -> Scenario:
    def flown(vehicle: Vehicle) -> Vehicle:
        if autopilot is Autopilot.ARDUPILOT:
            return _hovering_whole_seconds(vehicle)
        return resting_at_corners(vehicle) if scenario.terrain else vehicle

    fleet = (replace(a, vehicle=a.vehicle and flown(a.vehicle)) for a in scenario.aircraft)
    return replace(scenario, vehicle=flown(scenario.vehicle), aircraft=tuple(fleet))


def fitted(problem: Problem, plan: Plan, autopilot: Autopilot, aircraft: str = "") -> Plan:
    """To be flown from a file, with nobody to time it again."""
    from uav_planner.solve import for_a_file

    if not plan.order:
        return plan
    problem = replace(with_visits(problem, plan), objective="energy")
    plan, caveats = for_a_file(
        problem,
        plan,
        preset(STOCK_PRESETS[autopilot]),
        whole_seconds=autopilot is Autopilot.ARDUPILOT,
        corner_loss=CORNER_LOSSES[autopilot],
    )
    for caveat in caveats:
        logging.warning("%s", f"{aircraft}: {caveat}" if aircraft else caveat)
    return _with_stairs(problem, plan) if autopilot is Autopilot.PX4 else plan


def write(path: Path, plan: Plan, scenario: Scenario, autopilot: Autopilot) -> None:
    if not plan.order:
        logging.warning("%s is not written, since the plan serves nobody", path)
    elif (written := mission_files.write_missions(path, plan, scenario, autopilot)) != [path]:
        logging.warning("one file for each sortie: %s", ", ".join(map(str, written)))


def write_fleet(path: Path, parts: dict[str, tuple[Plan, Scenario]], autopilot: Autopilot) -> None:
    for name, (plan, scenario) in parts.items():
        own = path.with_stem(f"{path.stem}-{plain_name(name)}")
        written = mission_files.write_missions(own, plan, scenario, autopilot) if plan.order else []
        logging.warning("%s: %s", name, ", ".join(map(str, written)) or "no file, as it stays home")
        for stale in {own, own.with_stem(f"{own.stem}-1")}.difference(written):
            if stale.exists():
                logging.warning("%s is not of this plan, and must not be flown with it", stale)
    logging.warning("an autopilot's own return home keeps to no band: check each one's height")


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
