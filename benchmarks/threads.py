"""What a second thread gains, in the default second. One case runs at a time."""

import numpy as np
from common import heading, instance, row

from uav_planner.solve import solve, warm_up

SEEDS = range(1000, 1010)


def main():
    warm_up()
    heading("Tight, of 10", "Proven on one", "On two", "Mean time, two over one", "Energy")
    for users in (30, 200):
        one, two = (
            [solve(instance(users, "tight", seed), threads=threads) for seed in SEEDS]
            for threads in (1, 2)
        )
        pairs = [pair for pair in zip(one, two, strict=True) if not any(p.unserved for p in pair)]
        time = sum(plan.solve_time for plan in two) / sum(plan.solve_time for plan in one)
        energy = 100 * np.mean([second.energy / first.energy - 1 for first, second in pairs])
        proven = (sum(plan.proven for plan in plans) for plans in (one, two))
        row(f"{users} users", *proven, f"{time:.2f}", f"{energy:+.2f} %")


if __name__ == "__main__":
    main()
