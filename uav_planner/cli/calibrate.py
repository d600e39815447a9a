"""Fit a vehicle's power and motion to its flight logs."""

import argparse
import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from uav_planner.calibration import checks, motion, power, trials
from uav_planner.calibration.flights import Flight
from uav_planner.cli import common
from uav_planner.formats import load_vehicle, logs
from uav_planner.formats.files import write_text
from uav_planner.formats.schema import suggestion
from uav_planner.formats.vehicles import vehicle_values
from uav_planner.model import InputError, Vehicle

_FITTED = (
    *("blade_profile_power", "induced_power", "induced_velocity", "parasite_coefficient"),
    *("climb_energy", "descent_energy"),
)


def _mapping(text: str) -> tuple[str, str]:
    key, equals, title = text.partition("=")
    if not equals or key not in logs.KINDS:
        raise argparse.ArgumentTypeError(f"must be KIND=TITLE; {suggestion(key, logs.KINDS)}")
    return key, title


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "logs",
        type=Path,
        nargs="+",
        metavar="LOG",
        help=".bin, .log, .tlog, .ulg or CSV, all with one payload",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="the vehicle file to write"
    )
    parser.add_argument("--vehicle", default="quad", metavar="V", help="gives what the logs do not")
    parser.add_argument(
        "--battery-wh", type=common.number_between(0.1, 1e6), metavar="WH", help="a full battery"
    )
    parser.add_argument(
        "--motion-only",
        action="store_true",
        help="keep the power of --vehicle, for logs with no current sensor",
    )
    parser.add_argument(
        "--column",
        type=_mapping,
        action="append",
        default=[],
        metavar="KIND=TITLE[:UNIT]",
        help=f"names the column for one of {', '.join(logs.KINDS)}",
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the fit: .png, .svg or .pdf"
    )
    common.add_encoding(parser)


def run(options: argparse.Namespace) -> int:
    common.check_output(options.out, (".yaml", ".yml"))
    common.check_output(options.plot, common.PICTURES)
    if options.motion_only and options.plot:
        raise InputError("--plot draws the power, which --motion-only does not fit")
    base = load_vehicle(options.vehicle)
    flights = logs.load_flights(
        options.logs, dict(options.column), options.encoding, needs_power=not options.motion_only
    )
    if not options.motion_only:
        checks.check_flights(flights)
    top_speed = power.covered_speed(flights)
    checks.check_speed(top_speed)
    limits = motion.Motion(flights, base)
    vehicle = replace(base, **limits.values, max_speed=top_speed, descent_energy=0.0)
    if options.battery_wh:
        vehicle = replace(vehicle, battery_energy=round(3600.0 * options.battery_wh))
    lines, left_out = [], []
    if options.motion_only:
        vehicle = replace(vehicle, descent_energy=base.descent_energy)
    else:
        left_out = trials.left_out_trials(flights, vehicle if len(flights) == 1 else base)
        vehicle = _with_power(vehicle, flights, battery_is_given=bool(options.battery_wh))
        lines = _errors(vehicle, flights, left_out)
    lines += _sources(limits, options)
    comments = "".join(f"# {line}\n" for line in (f"Fitted to {len(flights)} logs.", *lines))
    write_text(options.out, comments + yaml.safe_dump(vehicle_values(vehicle), sort_keys=False))

    if left_out:
        _print_trials(left_out)
        print(f"\nHover takes {vehicle.power(0.0):.0f} W.", end=" ")
    print(f"max_speed is {top_speed:g} m/s, the fastest that the logs cover.")
    print(*lines, f"Wrote {options.out}.", sep="\n")
    if options.plot:
        from uav_planner.plot.fit import draw_fit

        draw_fit(vehicle, flights, left_out, options.plot)
    return 0


def _with_power(vehicle: Vehicle, flights: Sequence[Flight], *, battery_is_given: bool) -> Vehicle:
    fitted = power.fit(flights, vehicle)
    rounded: dict[str, Any] = {name: float(f"{getattr(fitted, name):.5g}") for name in _FITTED}
    fitted = replace(fitted, **rounded)
    checks.check_fit(fitted, flights)
    if fault := checks.battery_fault(fitted, flights):
        if battery_is_given:
            raise InputError(f"at {fitted.power(0.0):.0f} W, {fault}; check --battery-wh")
        fitted = replace(fitted, battery_energy=round(checks.most_energy_used(flights)))
        logging.warning(
            "%s; wrote the %.4g Wh that the logs used, so give the true size with --battery-wh",
            fault,
            fitted.battery_energy / 3600,
        )
    return fitted


def _errors(
    vehicle: Vehicle, flights: Sequence[Flight], left_out: Sequence[trials.Trial]
) -> list[str]:
    errors = np.abs([trial.errors for trial in left_out])
    (mean, plain_mean), (worst, plain_worst) = errors.mean(axis=0), errors.max(axis=0)
    lines = [
        f"Energy error on left-out flights: {mean:.1f} % mean, {worst:.1f} % worst "
        f"(one constant power: {plain_mean:.1f} %, {plain_worst:.1f} %)."
    ]
    planned = [abs(t.planned_error) for t in left_out if not math.isnan(t.planned_error)]
    lone = trials.planned_error(vehicle, flights[0]) if len(flights) == 1 else math.nan
    if planned:
        lines.append(
            f"Planned from their routes alone: {np.mean(planned):.1f} % mean, "
            f"{max(planned):.1f} % worst, over {len(planned)} of them."
        )
    elif not math.isnan(lone):
        lines.append(f"Planned from its route alone, by a fit to itself: {lone:+.1f} %.")
    else:
        lines.append(
            "The error of a planned flight is unknown: no log holds a take-off, straight legs and "
            "a landing."
        )
    return lines


def _sources(limits: motion.Motion, options: argparse.Namespace) -> list[str]:
    lines = []
    for source in ("parameters", "track"):
        if keys := [key for key in motion.KEYS if limits.sources.get(key) == source]:
            values = ", ".join(f"{key} {limits.values[key]:g}" for key in keys)
            lines.append(f"From the {source}: {values}.")
    rest = [key for key in motion.KEYS if key not in limits.values]
    rest += ["the power curve"] * options.motion_only + ["the battery"] * (not options.battery_wh)
    listed = ", ".join([*rest, "altitude"])
    return [*lines, f"Check these, which are {Path(options.vehicle).name}'s: {listed} and margins."]


def _print_trials(left_out: Sequence[trials.Trial]) -> None:
    titles = "measured (kJ)", "predicted (kJ)", "error (%)", "constant power (%)", "planned (%)"
    rows = []
    for trial in left_out:
        figures = trial.measured / 1e3, trial.predicted / 1e3, *trial.errors, trial.planned_error
        rows.append((trial.name, *map(common.tenths, figures)))
    common.print_table(("left out", *titles), rows)
