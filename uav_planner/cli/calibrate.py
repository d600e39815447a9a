"""Fit a vehicle's power model to CSV flight logs."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

from uav_planner.cli import common
from uav_planner.formats import flight_log, load_vehicle
from uav_planner.formats.files import write_text
from uav_planner.formats.schema import suggestion
from uav_planner.formats.vehicles import vehicle_values
from uav_planner.model import calibration

_FITTED = (
    *("blade_profile_power", "induced_power", "induced_velocity", "parasite_coefficient"),
    *("climb_energy", "descent_energy"),
)


def _mapping(text: str) -> tuple[str, str]:
    key, equals, title = text.partition("=")
    if not equals or key not in flight_log.KINDS:
        raise argparse.ArgumentTypeError(f"must be KIND=TITLE; {suggestion(key, flight_log.KINDS)}")
    return key, title


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "logs", type=Path, nargs="+", metavar="LOG", help="one flight each, same payload"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="the vehicle file to write"
    )
    parser.add_argument("--vehicle", default="quad", metavar="V", help="gives what the logs do not")
    parser.add_argument(
        "--battery-wh", type=common.number_between(0.1, 1e6), metavar="WH", help="a full battery"
    )
    parser.add_argument(
        "--column",
        type=_mapping,
        action="append",
        default=[],
        metavar="KIND=TITLE[:UNIT]",
        help=f"names the column for one of {', '.join(flight_log.KINDS)}",
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the fit: .png, .svg or .pdf"
    )
    common.add_encoding(parser)


def run(options: argparse.Namespace) -> int:
    common.check_output(options.out, (".yaml", ".yml"))
    common.check_output(options.plot, common.PICTURES)
    base = load_vehicle(options.vehicle)
    flights = [
        flight_log.load_flight(path, dict(options.column), options.encoding)
        for path in options.logs
    ]
    top_speed = calibration.covered_speed(flights)
    fitted = calibration.fit(flights, base)
    vehicle = replace(
        fitted,
        max_speed=top_speed,
        battery_energy=round(3600.0 * options.battery_wh)
        if options.battery_wh
        else base.battery_energy,
        **{name: float(f"{getattr(fitted, name):.5g}") for name in _FITTED},
    )
    trials = calibration.left_out_trials(flights, base)
    errors = np.abs([trial.errors for trial in trials])
    (mean, plain_mean), (worst, plain_worst) = errors.mean(axis=0), errors.max(axis=0)
    summary = (
        f"Energy error on left-out flights: {mean:.1f} % mean, {worst:.1f} % worst "
        f"(one constant power: {plain_mean:.1f} %, {plain_worst:.1f} %)."
    )
    unfitted = "Acceleration, climb, altitude and margins" + (
        "" if options.battery_wh else ", and the battery,"
    )
    warning = f"{unfitted} are not from the logs but from {Path(options.vehicle).name}: check them."
    comments = f"# Fitted to {len(flights)} flights.\n# {summary}\n# {warning}\n"
    write_text(options.out, comments + yaml.safe_dump(vehicle_values(vehicle), sort_keys=False))

    common.print_table(
        ("left out", "measured (kJ)", "predicted (kJ)", "error (%)", "constant power (%)"),
        (
            (t.name, *map(common.tenths, (t.measured / 1e3, t.predicted / 1e3, *t.errors)))
            for t in trials
        ),
    )
    print(f"\n{summary}")
    print(
        f"Hover takes {vehicle.power(0.0):.0f} W. "
        f"max_speed is {top_speed:g} m/s, the fastest that the logs cover."
    )
    print(f"Wrote {options.out}. {warning}")
    if options.plot:
        from uav_planner.plot.fit import draw_fit

        draw_fit(vehicle, flights, trials, options.plot)
    return 0
