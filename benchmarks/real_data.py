"""The models against measurements: the autopilots' leg times, and the energy of M100 flights."""

import argparse
import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import heading, row

from uav_planner.calibration import power
from uav_planner.calibration.routes import route_of
from uav_planner.calibration.trials import fit, left_out_trials
from uav_planner.formats.logs import load_flights
from uav_planner.model import Problem, Request, Start, preset
from uav_planner.sim.airframe import Airframe, Conditions
from uav_planner.solve import solve, solve_speeds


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


def commanded(entry, flight):
    """The flight as a problem: its corners, and the speed and altitude that were asked for."""
    legs = route_of(max(flight.sorties, key=lambda sortie: sortie.energy)).legs
    users = [Request(str(n), *map(float, leg.target)) for n, leg in enumerate(legs[:-1])]
    return users, tuple(map(float, legs[0].origin)), float(entry["speed"]), float(entry["altitude"])


def planned_error(vehicle, entry, flight):
    users, depot, speed, altitude = commanded(entry, flight)
    vehicle = replace(vehicle, max_speed=speed, altitude=altitude, battery_energy=1e9)
    plan = solve_speeds(Problem(users, vehicle, depot=depot), [user.id for user in users])
    return 100 * (plan.energy / sum(sortie.energy for sortie in flight.sorties) - 1)


def flights(folder):
    entries = [entry for entry in rows_of(folder / "parameters.csv") if not float(entry["payload"])]
    logs = load_flights([folder / f"{entry['flight']}.csv" for entry in entries])
    moving = [number for number, entry in enumerate(entries) if float(entry["speed"]) > 0]
    fitted, constant = np.transpose([t.errors for t in left_out_trials(logs, preset("quad"))])
    planned, power_only = [], []
    for number in moving:
        others, own = logs[:number] + logs[number + 1 :], (entries[number], logs[number])
        planned.append(planned_error(fit(others, preset("quad")), *own))
        power_only.append(planned_error(power.fit(others, preset("quad")), *own))
    heading("A left-out flight's energy", "Flights", "Mean error", "Worst")
    for name, errors in {
        "Planned from its route": planned,
        "The same, with `quad`'s motion": power_only,
        "From the speeds that it flew": fitted,
        "Its duration at one constant power": constant,
    }.items():
        row(name, len(errors), *(f"{figure(np.abs(errors)):.1f} %" for figure in (np.mean, max)))


def autopilot_logs(folder):
    heading("Log", "Hover, fitted", "Mean of its seconds at rest")
    for name in ("log171.bin", "flight.tlog", "arducopter_sitl.BIN"):
        (flight,) = load_flights([folder / name])
        at_rest = flight.power[np.hypot(flight.speed, flight.climb) < 0.5].mean()
        row(f"`{name}`", f"{fit([flight], preset('quad')).power(0):.0f} W", f"{at_rest:.0f} W")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the two tables of legs, m100/ and logs/")
    folder = parser.parse_args().folder
    legs(folder / "arducopter_legs.csv")
    px4_legs(folder / "px4_legs.csv")
    flights(folder / "m100")
    autopilot_logs(folder / "logs")


if __name__ == "__main__":
    main()
