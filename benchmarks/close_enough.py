"""Close-enough tours through `solve`, against the best known lengths."""

import argparse
import csv
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from common import COURIER, heading, row

from uav_planner.model import Problem, Request
from uav_planner.solve import solve, warm_up


def read(folder, entry):
    lines = (line.split() for line in (folder / entry["file"]).read_text().splitlines())
    table = np.array([cells[:4] for cells in lines if cells and cells[0][0] != "/"], float)
    factor = float(entry["radius_factor"])
    users = [Request(str(n), x, y, range=factor * r) for n, (x, y, _, r) in enumerate(table)]
    return Problem(users, COURIER, depot=(float(entry["depot_x"]), float(entry["depot_y"])))


def gap(folder, seconds, entry):
    """Per cent above the best known, from the waypoints themselves."""
    problem = read(folder, entry)
    plan = solve(problem, time_limit=seconds)
    places = {stop.request_id: complex(stop.x, stop.y) for stop in plan.waypoints}
    for user in problem.requests:
        assert abs(places[user.id] - complex(user.x, user.y)) <= user.range + 1e-6
    length = np.abs(np.diff([complex(*problem.depot), *places.values()])).sum()
    return 100 * (length / float(entry["best_known"]) - 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds best_known.csv and the instances")
    parser.add_argument("--seconds", type=float, default=10.0)
    arguments = parser.parse_args()
    entries = list(csv.DictReader((arguments.folder / "best_known.csv").read_text().splitlines()))
    warm_up()
    with ProcessPoolExecutor() as pool:
        gaps = np.array(list(pool.map(partial(gap, arguments.folder, arguments.seconds), entries)))
    heading("Instances", "Within 0.1 %", "Mean gap", "Worst")
    worst = f"{gaps.max():.2f} % ({entries[gaps.argmax()]['instance']})"
    row(len(gaps), (gaps <= 0.1).sum(), f"{gaps.mean():.2f} %", worst)


if __name__ == "__main__":
    main()
