"""50 to 200 users: one 1 s run against the best of five 1 s PyVRP runs at fixed speeds."""

import argparse
import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import FAMILIES, heading, instance, row
from peers import pyvrp_order

from uav_planner.solve import solve, solve_speeds

SPEEDS = np.linspace(18.3, 30.0, 5)  # from the least energy per metre to top speed


def pyvrp_energy(problem):
    """The least energy over the five speeds, with each order flown at its optimal speeds."""
    places = np.array([problem.depot, *((user.x, user.y) for user in problem.requests)])
    metres = np.linalg.norm(places[:, None] - places, axis=2)
    service = np.array([0.0, *(user.service_time for user in problem.requests)])
    due = np.floor(100 * np.array([1e6, *(user.deadline for user in problem.requests)]))
    plans = []
    for speed in SPEEDS:
        times = np.ceil(100 * (metres / speed + service)).astype(int)
        np.fill_diagonal(times, 0)
        order = pyvrp_order(np.round(10 * metres).astype(int), times, 0 * due, due, 1.0)
        if order:
            plans.append(solve_speeds(problem, [problem.requests[k - 1].id for k in order]))
    return min((plan.energy for plan in plans if plan), default=np.nan)


def compare(case):
    problem = instance(*case)
    plan = solve(problem)
    return np.nan if plan.unserved else plan.energy, pyvrp_energy(problem)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.instances)
    heading("Users", "Family", "Both served all", "Mean", "Worst", "Only we did", "Only PyVRP did")
    with ProcessPoolExecutor() as pool:
        for users, family in itertools.product((50, 100, 200), FAMILIES):
            ours, theirs = np.array(list(pool.map(compare, [(users, family, s) for s in seeds]))).T
            excess = 100 * (ours / theirs - 1)
            row(
                *(users, family, np.isfinite(excess).sum()),
                *(f"{np.nanmean(excess):+.2f} %", f"{np.nanmax(excess):+.2f} %"),
                (np.isfinite(ours) & np.isnan(theirs)).sum(),
                (np.isnan(ours) & np.isfinite(theirs)).sum(),
            )


if __name__ == "__main__":
    main()
