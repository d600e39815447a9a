"""Ratios at 12 users: compiled against not, exact speeds against cvxpy, and optimal against dp."""

import itertools
import os
import subprocess
import sys

import numpy as np
from common import FAMILIES, heading, instance, row, timed

from uav_planner.solve import solve, solve_speeds, warm_up

SEEDS = range(1000, 1005)


def problems():
    return [instance(12, family, seed) for family, seed in itertools.product(FAMILIES, SEEDS)]


def dp_seconds():
    warm_up()
    return sum(timed(solve, problem, "dp")[1] for problem in problems())


def main():
    child = [sys.executable, __file__, "dp"]
    uncompiled = float(subprocess.check_output(child, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}))
    compiled, count = dp_seconds(), len(problems())
    heading("Fast", "Slow", "Ratio")

    def compare(fast_name, fast, slow_name, slow):
        row(
            f"{fast_name}: {1e3 * fast:.2f} ms",
            f"{slow_name}: {1e3 * slow:.0f} ms",
            f"{slow / fast:.0f}",
        )

    compare("`dp` and speeds", compiled / count, "the same, uncompiled", uncompiled / count)
    feasible = [(problem, plan) for problem in problems() if (plan := solve(problem, "dp")).order]
    solve_speeds(feasible[0][0], feasible[0][1].order, "cvxpy")  # its import is not counted
    seconds = {
        name: np.mean(
            [timed(solve_speeds, problem, plan.order, name)[1] for problem, plan in feasible * 3]
        )
        for name in ("exact", "cvxpy")
    }
    compare("exact speeds, checked", seconds["exact"], "cvxpy speeds, checked", seconds["cvxpy"])
    ours = [timed(solve, problem) for problem, _ in feasible]
    theirs = [timed(solve, problem, "dp", speed_solver="cvxpy") for problem, _ in feasible]
    means = [np.mean([seconds for _, seconds in runs]) for runs in (ours, theirs)]
    compare("`optimal`", means[0], "`dp` with cvxpy speeds", means[1])

    heading("Instances", "`dp` above `optimal`: least", "Mean", "Most")
    cases = (instance(12, family, seed) for family in FAMILIES for seed in range(1000, 1100))
    pairs = [(solve(problem, "dp"), solve(problem)) for problem in cases]
    excess = np.array([100 * (dp.energy / best.energy - 1) for dp, best in pairs if dp.order])
    row(
        len(excess),
        *(f"{value + 1e-9:.2f} %" for value in (excess.min(), excess.mean(), excess.max())),
    )


if __name__ == "__main__":
    print(dp_seconds()) if sys.argv[1:] == ["dp"] else main()
