"""Real jobs, with every feature on: one second against the best that is known, and PyVRP."""

import argparse
import json
import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from common import heading, row, use_test_support
from peers import pyvrp_shifts

from uav_planner.model.sorties import sortie_problem
from uav_planner.solve import solve, solve_speeds, warm_up

use_test_support()
from support.jobs import FLYABLE, real_job  # noqa: E402

LONG = 30.0  # s
TICKS = 10  # to a second, for PyVRP's integers
CAUTIONS = 1.0, 1.05, 1.12, 1.25  # on the peer's times, in turn, until its sorties can be flown


def outcome(case):
    """How many are left out, and the joules. Less is better."""
    job, seconds, seed = case
    plan = solve(real_job(job), time_limit=seconds, seed=seed)
    return [len(plan.unserved), plan.energy]


def flown(problem, routes):
    """Joules for PyVRP's routes at our points and speeds, or None if one cannot be flown."""
    landed, energy = None, 0.0
    for route in routes:
        users = [problem.requests[number - 1] for number in route]
        plan = solve_speeds(sortie_problem(problem, users, landed), [user.id for user in users])
        if plan is None:
            return None
        landed, energy = plan.landing, energy + plan.energy
    return energy


def by_pyvrp(job):
    """It gets the times between the users in this wind, scaled to match a quick plan of ours."""
    problem = real_job(job)
    vehicle, ours = problem.vehicle, solve(problem, time_limit=0.3)
    places = np.array([0j, *(complex(user.x, user.y) for user in problem.requests)])
    ways = places - places[:, None]
    along, spare = (ways.conj() * complex(*problem.wind)).real, vehicle.max_speed**2
    spare -= problem.wind_speed**2
    times = (np.sqrt(along**2 + spare * abs(ways) ** 2) - along) / spare
    times = np.maximum(times, abs(ways) / vehicle.max_speed)
    rows = {user.id: number for number, user in enumerate(problem.requests, 1)}
    tours = [[0, *(rows[name] for name in sortie.order), 0] for sortie in ours.sorties]
    aloft = sum(sortie.landing - sortie.takeoff for sortie in ours.sorties)
    times *= aloft / sum(times[tour[:-1], tour[1:]].sum() for tour in tours)
    endurance = aloft * problem.energy_budget / ours.energy
    starts = (endurance + problem.swap_time) * np.arange(len(ours.sorties) + 2)
    shifts = TICKS * np.column_stack((starts, starts + endurance))
    due = TICKS * np.minimum([math.inf, *(user.deadline for user in problem.requests)], 1e6)
    for caution in CAUTIONS:
        routes = pyvrp_shifts(np.ceil(caution * TICKS * times).astype(int), due, shifts, 1.0)
        if routes and (energy := flown(problem, routes)):
            return energy
    return math.nan


def report(name, gaps, peers):
    ours = f"{np.median(gaps):.1f} %", f"{np.quantile(gaps, 0.9):.1f} %", f"{gaps.max():.1f} %"
    within = (
        f"{(gaps <= 2).sum()} of {gaps.size}",
        f"{(gaps.max(axis=1) <= 2).sum()} of {len(gaps)}",
    )
    theirs = np.isfinite(peers).sum(), f"{np.nanmedian(peers):.1f} %", f"{np.nanmax(peers):.1f} %"
    row(name, *ours, *within, *theirs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("known", type=Path, help="a JSON file of the best so far; it is added to")
    parser.add_argument("--long", action="store_true", help="only add runs of 30 s to that file")
    parser.add_argument("--jobs", type=int, default=30)
    parser.add_argument("--runs", type=int, default=5, help="of one second, on each job")
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    jobs = np.arange(1000, 1000 + arguments.jobs)
    limit, runs = (LONG, 1) if arguments.long else (1.0, arguments.runs)
    warm_up()
    with ProcessPoolExecutor(arguments.workers) as pool:
        cases = [(job, limit, seed) for job in jobs.tolist() for seed in range(runs)]
        found = np.reshape(list(pool.map(outcome, cases)), (len(jobs), runs, 2))
        peers = [] if arguments.long else list(pool.map(by_pyvrp, jobs.tolist()))
    known = json.loads(arguments.known.read_text()) if arguments.known.exists() else {}
    for job, results in zip(map(str, jobs), found.tolist(), strict=True):
        known[job] = min([*results, known.get(job, results[0])])
    arguments.known.write_text(json.dumps(known))
    if arguments.long:
        return
    best = np.array([known[str(job)] for job in jobs])
    print(f"{(found[:, :, 0] > best[:, :1]).sum()} runs leave out more than the best does")
    gaps, peers = 100 * (found[:, :, 1] / best[:, 1:] - 1), 100 * (peers / best[:, 1] - 1)
    heading(
        *(
            "Jobs",
            "Above the best: median",
            "9 in 10",
            "Worst",
            "Runs within 2 %",
            "Jobs always so",
        ),
        *("PyVRP serves all", "Median", "Worst"),
    )
    for number, name in enumerate(FLYABLE):
        report(f"`{name}`", gaps[jobs % 3 == number], peers[jobs % 3 == number])
    report("All", gaps, peers)


if __name__ == "__main__":
    main()
