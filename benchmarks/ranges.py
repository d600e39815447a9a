"""What `quad` saves with a range of 60 m, against serving overhead and against PyVRP's order."""

import argparse
import itertools
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from common import flyable_instance, heading, row
from peers import pyvrp_order

from uav_planner.model import Problem, preset
from uav_planner.solve import solve, solve_speeds, warm_up
from uav_planner.solve.instance import Instance

TICKS = 100  # to a second, for PyVRP's integers


def with_pyvrps_order(overhead: Problem, ranged: Problem):
    """It is given the true times of the hops overhead, and its order then gets our points."""
    instance = Instance(overhead, overhead.requests)
    times = np.ceil(TICKS * instance.quickest[:-1, :-1]).astype(int)
    np.fill_diagonal(times, 0)
    due = np.floor(TICKS * np.minimum(instance.sites.due[:-1], 1e6))
    order = pyvrp_order(times, times, 0 * due, due, 1.0)
    return order and solve_speeds(ranged, [overhead.requests[row - 1].id for row in order])


def energies(case):
    """NaN for a plan that leaves someone out."""
    overhead = flyable_instance(preset("quad"), *case)
    at_rest = replace(overhead, vehicle=replace(overhead.vehicle, radio_range=60))
    in_flight = replace(at_rest, vehicle=replace(at_rest.vehicle, serve_in_flight=True))
    plans = *map(solve, (overhead, at_rest, in_flight)), with_pyvrps_order(overhead, in_flight)
    return [plan.energy if plan and not plan.unserved else math.nan for plan in plans]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=10, help="of each kind")
    seeds = range(1000, 1000 + parser.parse_args().instances)
    warm_up()
    heading(
        *("Users", "Deadlines", "All served: overhead", "In flight"),
        *("Saved at rest", "In flight", "Least", "Against PyVRP's order"),
    )
    with ProcessPoolExecutor() as pool:
        for family, users in itertools.product((None, "medium", "tight"), (10, 20, 50)):
            cases = [(users, family, seed) for seed in seeds]
            overhead, at_rest, in_flight, peer = np.transpose(list(pool.map(energies, cases)))
            saved = 1 - in_flight / overhead
            shares = (
                np.nanmean(1 - at_rest / overhead),
                np.nanmean(saved),
                np.nanmin(saved),
                np.nanmean(1 - in_flight / peer),
            )
            served = (np.isfinite(each).sum() for each in (overhead, in_flight))
            row(users, family or "none", *served, *(f"{100 * share:.1f} %" for share in shares))


if __name__ == "__main__":
    main()
