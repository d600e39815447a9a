"""Too small a battery: OPLib's instances, against their published scores and PyVRP with prizes."""

import argparse
import csv
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from common import COURIER, heading, row
from peers import pyvrp_prize_order

from uav_planner.model import Problem, Request
from uav_planner.solve import solve, warm_up

# What a prize is worth to PyVRP, in the metres that the published tour spends on one.
PRIZE_WEIGHTS = 1.5, 3.0, 10.0


def read(path):
    """The rounded distances, the scores and the longest tour. Row 0 is the depot."""
    head, rest = path.read_text().split("NODE_COORD_SECTION")
    places, scores = rest.split("DEPOT_SECTION")[0].split("NODE_SCORE_SECTION")
    places = np.array(places.split(), float).reshape(-1, 3)[:, 1:]
    matrix = np.floor(np.linalg.norm(places[:, None] - places, axis=2) + 0.5).astype(int)
    limit = int(head.split("COST_LIMIT")[1].lstrip(" :").split()[0])
    return matrix, np.array(scores.split(), int)[1::2], limit


def our_order(matrix, scores, limit, seconds, threads=1):
    requests = [Request(str(k), 0, 0, priority=float(scores[k])) for k in range(1, len(matrix))]
    # Lengths are whole, so the half only keeps rounding from refusing a tour of just the limit.
    problem = Problem(requests, replace(COURIER, battery_energy=limit + 0.5), distances=matrix)
    return list(map(int, solve(problem, time_limit=seconds, threads=threads).order))


def shortfall(folder, seconds, weight, entry):
    """Per cent below the published score; ours if there is no `weight`."""
    matrix, scores, limit = read(folder / f"{entry['instance']}.oplib")
    published = float(entry["score"])
    if weight:
        order = pyvrp_prize_order(matrix, weight * limit / published * scores, limit, seconds) or []
    else:
        order = our_order(matrix, scores, limit, seconds)
    assert len(set(order)) == len(order) and matrix[[0, *order], [*order, 0]].sum() <= limit
    return 100 * (1 - scores[[0, *order]].sum() / published)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds best_known.csv and the .oplib files")
    parser.add_argument("--seconds", type=float, default=2.0)
    parser.add_argument("--fewest-users", type=int, default=197)
    arguments = parser.parse_args()
    entries = csv.DictReader((arguments.folder / "best_known.csv").read_text().splitlines())
    entries = [entry for entry in entries if int(entry["nodes"]) > arguments.fewest_users]
    warm_up()
    with ProcessPoolExecutor() as pool:
        ours, *theirs = (
            list(pool.map(partial(shortfall, arguments.folder, arguments.seconds, weight), entries))
            for weight in (None, *PRIZE_WEIGHTS)
        )
    heading(f"Below the published score, of {len(entries)}", "Mean", "Worst")
    for name, gaps in (("uav_planner", ours), ("PyVRP, best of three", np.min(theirs, axis=0))):
        row(name, f"{np.mean(gaps):.2f} %", f"{max(gaps):.2f} %")


if __name__ == "__main__":
    main()
