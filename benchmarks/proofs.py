"""How often `optimal` has a proof within its default second, and how replanning fares in 50 ms."""

import itertools
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from common import FAMILIES, heading, instance, row, timed

from uav_planner.solve import solve, warm_up

COUNT = 20


def feasible_runs(users, family):
    """Instances on which no way to serve everyone is found are passed over."""
    problems = (instance(users, family, seed) for seed in itertools.count(1000))
    runs = ((problem, solve(problem)) for problem in problems)
    return itertools.islice((run for run in runs if not run[1].unserved), COUNT)


def proof_row(case):
    plans = [plan for _, plan in feasible_runs(*case)]
    gaps = [100 * (1 - plan.lower_bound / plan.energy) for plan in plans if not plan.proven]
    median = np.median([plan.solve_time for plan in plans])
    proven = f"{len(plans) - len(gaps)} of {len(plans)}"
    return *case, proven, f"{1e3 * median:.0f} ms", f"{np.mean(gaps):.0f} %" if gaps else "-"


def replan_row(family):
    excess, seconds = [], []
    for problem, best in feasible_runs(51, family):
        before = solve(replace(problem, requests=problem.requests[:-1]))
        plan, taken = timed(solve, problem, time_limit=0.05, warm_start=before)
        excess.append(np.inf if plan.unserved else 100 * (plan.energy / best.energy - 1))
        seconds.append(taken)
    within = f"{np.sum(np.array(excess) <= 1)} of {len(excess)}"
    worst = "left one out" if np.isinf(max(excess)) else f"{max(excess):+.1f} %"
    return family, within, worst, f"{1e3 * max(seconds):.0f} ms"


def main():
    warm_up()
    with ProcessPoolExecutor() as pool:
        heading("Users", "Family", "Proven", "Median time", "Mean gap of the rest")
        for cells in pool.map(proof_row, itertools.product((16, 20, 25, 30), FAMILIES)):
            row(*cells)
        heading("Family", "Within 1 % of the 1 s result", "Worst", "Longest")
        for cells in pool.map(replan_row, FAMILIES):
            row(*cells)


if __name__ == "__main__":
    main()
