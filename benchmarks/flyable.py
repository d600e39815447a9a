"""What a vehicle that can be flown gains over PyVRP, when that is given its true hop times."""

import argparse
import itertools
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from common import heading, row
from peers import pyvrp_order

from uav_planner.model import Problem, Request, preset
from uav_planner.solve import solve, warm_up
from uav_planner.solve.instance import Instance

CONDITIONS = "still air", "wind", "waiting"
SECONDS = 0.5
TICKS = 100  # to a second, for PyVRP's integers


def problem_for(name, condition, users, seed):
    """Medium deadlines. The wind is 4 m/s; in waiting, half of the users open a window late."""
    rng = np.random.default_rng([users, CONDITIONS.index(condition), seed])
    vehicle = replace(preset(name), battery_energy=math.inf)
    horizon = (750 * math.sqrt(users) + 500) / vehicle.max_speed + 12.3 * users + 15
    depot, *places = rng.uniform(0, 1000, (users + 1, 2)).tolist()
    requests = []
    for number, place in enumerate(places):
        deadline = rng.uniform(0.5, 2.2) * horizon
        waits = condition == "waiting" and rng.random() < 0.5
        earliest = max(deadline - 0.4 * horizon, 0.0) * waits
        requests.append(Request(str(number), *place, deadline, service_time=5.0, earliest=earliest))
    bearing = rng.uniform(0, math.tau)
    wind = (4 * math.cos(bearing), 4 * math.sin(bearing)) if condition == "wind" else (0.0, 0.0)
    return Problem(requests, vehicle, depot=tuple(depot), wind=wind)


def pyvrp_energies(problem):
    """Its quickest tour: at top speed, and at our speeds."""
    instance = Instance(problem, problem.requests)
    times = np.ceil(TICKS * instance.quickest[:-1, :-1]).astype(int)
    np.fill_diagonal(times, 0)
    ready = np.ceil(TICKS * np.maximum(instance.sites.opens[:-1], 0))
    due = np.floor(TICKS * np.minimum(instance.sites.due[:-1], 1e6))
    order = pyvrp_order(None, times, ready, due, SECONDS)
    best = order and instance.schedule(instance.route(order))
    if not best:
        return math.nan, math.nan
    # It waits on the ground as long as we would, since that is free.
    top = instance.at_top_speed(best.route)
    return instance.flown_at(best.route, top.speeds, best.delay).energy, best.energy


def compare(case):
    problem = problem_for(*case)
    plan = solve(problem, time_limit=SECONDS)
    return math.nan if plan.unserved else plan.energy, *pyvrp_energies(problem)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=5, help="of each size")
    count = parser.parse_args().instances
    warm_up()
    heading("Vehicle", "In", "Both served all", "At top speed: mean", "Most", "At our speeds: mean")
    with ProcessPoolExecutor() as pool:
        for name, condition in itertools.product(("quad", "m100"), CONDITIONS):
            sizes = itertools.product((12, 20, 50), range(1000, 1000 + count))
            cases = [(name, condition, *size) for size in sizes]
            ours, top, tuned = np.array(list(pool.map(compare, cases))).T
            saved, by_order = 100 * (1 - ours / top), 100 * (1 - ours / tuned)
            figures = np.nanmean(saved), np.nanmax(saved), np.nanmean(by_order)
            both = f"{np.isfinite(saved).sum()} of {len(cases)}"
            row(f"`{name}`", condition, both, *(f"{figure:.2f} %" for figure in figures))


if __name__ == "__main__":
    main()
