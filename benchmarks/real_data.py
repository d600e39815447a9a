"""The models against measurements: the autopilots' leg times, and the energy of M100 flights."""

import argparse
import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import heading, row

from uav_planner.formats.flight_log import load_flight
from uav_planner.model import Problem, Request, Start, preset
from uav_planner.model.calibration import left_out_trials
from uav_planner.sim.airframe import Airframe, Conditions
from uav_planner.solve import solve


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def legs(path):
    heading("Leg", "Measured", "Planned", "Mock")
    for entry in rows_of(path):
        length, speed, acceleration, jerk, measured = map(float, entry.values())
        vehicle = replace(
            preset("quad"), max_speed=speed, max_acceleration=acceleration, max_jerk=jerk
        )
        plan = solve(Problem([Request("a", length, 0)], vehicle, start=Start(0, 0)))
        mock = Airframe(vehicle, Conditions(), (0, 0), 0.0)
        while not mock.fly_to((length, 0), speed, 1.0):
            pass
        times = measured, plan.waypoints[0].arrival, mock.time + vehicle.settling_time
        name = f"{length:g} m at {speed:g} m/s, {acceleration:g} m/s², {jerk:g} m/s³"
        row(name, *(f"{time:.1f} s" for time in times))


def px4_legs(path):
    """At PX4's default limits, until the vehicle is below 0.5 m/s."""
    errors = []
    for entry in rows_of(path):
        if entry["time_until_below_0p5_mps_s"] and float(entry["MPC_JERK_AUTO"]) == 4:
            vehicle = replace(preset("px4"), max_speed=float(entry["commanded_speed_mps"]))
            users = [Request("a", float(entry["distance_m"]), 0)]
            plan = solve(Problem(users, vehicle, start=Start(0, 0)))
            errors.append(plan.waypoints[0].arrival - float(entry["time_until_below_0p5_mps_s"]))
    heading("PX4 legs", "Planned less measured: mean", "Least", "Most")
    row(len(errors), *(f"{figure(errors):+.1f} s" for figure in (np.mean, min, max)))


def flights(folder):
    entries = [entry for entry in rows_of(folder / "parameters.csv") if not float(entry["payload"])]
    logs = [load_flight(folder / f"{entry['flight']}.csv", {}) for entry in entries]
    errors = np.abs([trial.errors for trial in left_out_trials(logs, preset("quad"))])
    moving = [float(entry["speed"]) > 0 for entry in entries]
    heading("Left-out flights", "Fit: mean", "Worst", "One constant power: mean", "Worst")
    for name, chosen in (("with no payload", errors), ("of those, moving", errors[moving])):
        figures = np.column_stack((chosen.mean(axis=0), chosen.max(axis=0))).flat
        row(f"{len(chosen)} {name}", *(f"{figure:.1f} %" for figure in figures))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the two tables of legs, and m100/")
    folder = parser.parse_args().folder
    legs(folder / "arducopter_legs.csv")
    px4_legs(folder / "px4_legs.csv")
    flights(folder / "m100")


if __name__ == "__main__":
    main()
