"""TSPTW instances, through `solve`, beside PyVRP and OR-Tools."""

import argparse
import csv
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from common import COURIER, heading, row
from peers import ortools_order, pyvrp_order

from uav_planner.model import Problem, Request
from uav_planner.solve import solve


def read(path):
    """The matrix for which the published optima hold, and the windows."""
    if path.suffix == ".tw":  # Ascheuer's: a matrix that includes the services, then the windows
        lines = (line for line in path.read_text().splitlines() if not line.startswith("#"))
        size, *numbers = map(int, " ".join(lines).split())
        matrix = np.reshape(numbers[: size * size], (size, size))
        np.fill_diagonal(matrix, 0)
        return matrix, *np.reshape(numbers[size * size :], (size, 2)).T.astype(float)
    lines = (line.split() for line in path.read_text().splitlines())
    table = np.array([cells for cells in lines if len(cells) == 7 and cells[0].isdigit()], float)
    table = table[table[:, 0] != 999]
    matrix = np.floor(np.linalg.norm(table[:, None, 1:3] - table[:, 1:3], axis=2)).astype(int)
    for i, j in np.ndindex(matrix.shape):
        matrix[i, j] = (matrix[i] + matrix[:, j]).min()
    return matrix, table[:, 4], table[:, 5]


def our_order(costs, _times, ready, due, seconds):
    requests = [Request(str(k), 0, 0, due[k], earliest=ready[k]) for k in range(1, len(costs))]
    plan = solve(Problem(requests, COURIER, distances=costs, return_by=due[0]), time_limit=seconds)
    return None if plan.unserved else list(map(int, plan.order))


SOLVERS = {"uav_planner": our_order, "PyVRP": pyvrp_order, "OR-Tools": ortools_order}


def gap(solver, seconds, entry):
    """Per cent above the optimum, from the tour itself; NaN without a tour."""
    matrix, ready, due = read(entry["path"])
    order = SOLVERS[solver](matrix, matrix, ready, due, seconds)
    if order is None:
        return math.nan
    assert sorted(order) == list(range(1, len(matrix)))
    time = 0
    for origin, target in zip([0, *order], [*order, 0], strict=True):
        time = max(time + matrix[origin, target], ready[target])
        assert time <= due[target]
    return 100 * (matrix[[0, *order], [*order, 0]].sum() / float(entry["optimum"]) - 1)


def entries_in(folder):
    is_symmetric = (folder / "optima.csv").exists()
    table = folder / ("optima.csv" if is_symmetric else "best_known.csv")
    entries = list(csv.DictReader(table.read_text().splitlines()))
    for entry in entries:
        if is_symmetric:
            entry["path"] = folder / entry["set"] / f"{entry['instance']}.txt"
        else:
            entry["path"], entry["optimum"] = folder / entry["instance"], entry["best_known"]
    return entries


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="holds optima.csv or best_known.csv, and the instances"
    )
    parser.add_argument("--seconds", type=float, default=5.0)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    arguments = parser.parse_args()
    entries = entries_in(arguments.folder)
    heading("Solver", "Optimum found", "No feasible tour", "Mean gap", "Worst gap")
    with ProcessPoolExecutor() as pool:
        for solver in arguments.solvers:
            run = partial(gap, solver, arguments.seconds)
            gaps = np.array(list(pool.map(run, entries)))
            row(
                *(solver, f"{(gaps <= 0).sum()} of {len(gaps)}", np.isnan(gaps).sum()),
                *(f"{np.nanmean(gaps):.3f} %", f"{np.nanmax(gaps):.2f} %"),
            )


if __name__ == "__main__":
    main()
