"""Jobs over several batteries, against brute force, PyVRP, OR-Tools and one battery at a time."""

import argparse
import itertools
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import COURIER, flyable_instance, heading, row, use_test_support
from peers import ortools_sorties, pyvrp_sorties

from uav_planner.model import Problem, Request, preset
from uav_planner.model.sorties import sortie_problem
from uav_planner.solve import solve, solve_speeds, warm_up
from uav_planner.solve.instance import Instance
from uav_planner.solve.routes.job import Job

use_test_support()
from support.problems import priority_served  # noqa: E402
from support.sorties import brute_force, random_job  # noqa: E402

OURS, THEIRS = 2.0, 20.0  # s
TICKS = 1000  # to a unit, for the peers' integers
SIZES = 30, 60, 100, 200
PLENTY = 20  # of batteries


def matches_brute_force(seed):
    problem = random_job(seed, 4 + seed % 4)
    plan, (priority, energy) = solve(problem), brute_force(problem)
    is_as_worthy = math.isclose(priority_served(problem, plan), priority)
    return is_as_worthy and math.isclose(plan.energy, energy, rel_tol=1e-4)


def read(path):
    """The places, the service and the longest route. Row 0 is the depot."""
    head, rest = path.read_text().split("NODE_COORD_SECTION")
    facts = dict(line.replace(" ", "").split(":") for line in head.splitlines())
    places = np.array(rest.split("DEMAND_SECTION")[0].split(), float).reshape(-1, 3)[:, 1:]
    return places, float(facts["SERVICE_TIME"]), float(facts["DISTANCE"])


def generated(users, seed):
    """Like `read`: a 1 km square, and a range that takes about 3 to 8 sorties."""
    rng = np.random.default_rng([users, seed])
    places, service = rng.uniform(0, 1000, (users + 1, 2)), 50.0
    there_and_back = 2 * np.linalg.norm(places - places[0], axis=1).max() + service
    work = 750 * math.sqrt(users) + service * users
    return places, service, max(work / rng.uniform(3, 8) + 700, 1.1 * there_and_back)


def above_pyvrp(case):
    """Per cent of the distance flown. The services cost the same in any plan, and are left out."""
    places, service, longest = case
    lengths = np.linalg.norm(places[:, None] - places, axis=2)
    users = [Request(str(k), *places[k], service_time=service) for k in range(1, len(places))]
    courier = replace(COURIER, hover_power=1.0, battery_energy=longest)
    plan = solve(Problem(users, courier, depot=tuple(places[0]), batteries=PLENTY), time_limit=OURS)
    costs = np.rint(TICKS * (lengths + service * (np.arange(len(places)) > 0))).astype(int)
    np.fill_diagonal(costs, 0)
    theirs = pyvrp_sorties(costs, int(TICKS * longest), PLENTY, THEIRS)
    ours = [list(map(int, sortie.order)) for sortie in plan.sorties]
    flown = [
        [lengths[[0, *route], [*route, 0]].sum() for route in routes] for routes in (ours, theirs)
    ]
    assert not plan.unserved
    assert all(d + service * len(r) <= longest + 1e-6 for d, r in zip(flown[0], ours, strict=True))
    return 100 * (sum(flown[0]) / sum(flown[1]) - 1)


def job_with_deadlines(users, seed):
    """`quad` with tight deadlines, priorities of 1 to 5, and four batteries that barely suffice."""
    problem = flyable_instance(preset("quad"), users, "tight", seed)
    priorities = np.random.default_rng(seed).integers(1, 6, users).tolist()
    pairs = zip(problem.requests, priorities, strict=True)
    battery = 150 * (75 * math.sqrt(users) + 12.3 * users) / 3.2 + 20e3
    return replace(
        problem,
        requests=[replace(user, priority=priority) for user, priority in pairs],
        vehicle=replace(problem.vehicle, battery_energy=battery),
        batteries=4,
        swap_time=60.0,
    )


def one_battery_after_another(problem):
    left, landed = list(problem.requests), None
    for _ in range(problem.batteries):
        plan = solve(sortie_problem(problem, left, landed), time_limit=OURS)
        if plan.order:
            left, landed = [user for user in left if user.id not in plan.order], plan.landing
            yield plan


def by_ortools(problem):
    """It is given the true hops at top speed, and its sorties are then flown at our speeds."""
    job = Job(Instance(problem, problem.requests))
    rows = [job.depot, *range(1, job.depot)]
    costs, times = job.overhead[0].hops[0][np.ix_(rows, rows)].transpose(2, 0, 1)
    routes = ortools_sorties(
        np.ceil(costs).astype(int),
        np.ceil(TICKS * times).astype(int),
        np.floor(TICKS * np.array([1e5, *job.sites.due[1:-1]])),
        [0, *(user.priority for user in problem.requests)],
        longest=int(job.allowance),
        count=problem.batteries,
        seconds=THEIRS,
    )
    landed = None
    for route in routes:
        users = [problem.requests[number - 1] for number in route]
        plan = solve_speeds(sortie_problem(problem, users, landed), [user.id for user in users])
        landed = plan.landing
        yield plan


def with_deadlines(case):
    """The share of the priority that each of the three serves, and its energy."""
    problem = job_with_deadlines(*case)
    whole = sum(user.priority for user in problem.requests)
    ours = solve(problem, time_limit=OURS).sorties
    return [
        (sum(priority_served(problem, s) for s in plans) / whole, sum(s.energy for s in plans))
        for plans in (ours, list(by_ortools(problem)), list(one_battery_after_another(problem)))
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the .vrp files")
    parser.add_argument("--instances", type=int, default=4, help="of each size")
    arguments = parser.parse_args()
    seeds = range(1000, 1000 + arguments.instances)
    families = {
        "Christofides, Mingozzi and Toth": map(read, sorted(arguments.folder.glob("*.vrp")))
    }
    families |= {f"{users} users": [generated(users, seed) for seed in seeds] for users in SIZES}
    warm_up()
    with ProcessPoolExecutor() as pool:
        matches = list(pool.map(matches_brute_force, range(1000, 1100)))
        print(f"{sum(matches)} of {len(matches)} match brute force")
        heading("No deadlines", "Instances", "Above PyVRP: mean", "Worst")
        for name, cases in families.items():
            gaps = list(pool.map(above_pyvrp, cases))
            row(name, len(gaps), f"{np.mean(gaps):+.2f} %", f"{max(gaps):+.2f} %")
        heading("Users", "uav_planner", "OR-Tools", "One battery after another")
        for users in SIZES:
            results = list(pool.map(with_deadlines, itertools.product([users], seeds)))
            means = np.mean(results, axis=0)
            row(users, *(f"{100 * share:.1f} %, {joules / 1e3:.0f} kJ" for share, joules in means))


if __name__ == "__main__":
    main()
