"""Plans for several aircraft: against PyVRP, against one aircraft, and at size."""

import argparse
import math
import resource
from dataclasses import replace

import numpy as np
from common import COURIER, heading, row, timed, use_test_support
from peers import pyvrp_fleet

from uav_planner.model import Aircraft, Problem, Request, preset
from uav_planner.solve import solve, warm_up

use_test_support()
from support.fleets import in_a_row, real_fleet_job  # noqa: E402

SIDE = 1000.0  # m
RANGES = {"ample": 5.0, "tight": 2.2}


def places_of(users, depots, seed):
    rng = np.random.default_rng([users, depots, seed])
    places = rng.uniform(0, SIDE, (depots + users, 2))
    return rng, places, np.linalg.norm(places[:, None] - places, axis=2)


def length_of(distances, routes):
    return sum(distances[[depot, *route], [*route, depot]].sum() for depot, route in routes)


def fleet_at(places):
    return [Aircraft(f"a{number}", tuple(place)) for number, place in enumerate(places.tolist())]


def by_distance(users, seed, seconds, reach):
    """Ours over PyVRP's. A battery flies `reach` times to the remotest user, from its depot."""
    depots = 2 + seed % 4
    _, places, distances = places_of(users, depots, seed)
    longest = reach * distances[:depots].min(axis=0).max()
    batteries = 1 + math.ceil(2.5 * 750 * math.sqrt(users) / longest / depots)
    requests = [Request(f"{at}", *places[at]) for at in range(depots, len(places))]
    vehicle = replace(COURIER, battery_energy=longest)
    problem = Problem(
        requests, vehicle, aircraft=fleet_at(places[:depots]), batteries=batteries, separation=0
    )
    plan = solve(problem, time_limit=2.0, seed=seed)
    scaled = np.ceil(100 * distances).astype(int)
    routes = pyvrp_fleet(scaled, depots, batteries, seconds, longest=int(100 * longest))
    return plan.energy / length_of(distances, routes) - 1 if not plan.unserved else math.inf


def with_deadlines(users, seed, seconds):
    """How many each serves, and the joules for each of those. PyVRP flies at top speed."""
    depots, vehicle = 2 + seed % 4, preset("zeng2019")
    rng, places, distances = places_of(users, depots, seed)
    horizon = ((750 * math.sqrt(users) + 500) / vehicle.max_speed + 5 * users) / depots
    due = rng.uniform(*[(0.15, 1.0), (0.25, 1.7), (0.5, 2.2)][seed % 3], len(places)) * horizon
    requests = [
        Request(f"{at}", *places[at], due[at], service_time=5.0) for at in range(depots, len(due))
    ]
    problem = Problem(requests, vehicle, aircraft=fleet_at(places[:depots]), separation=0)
    plan = solve(problem, time_limit=2.0, seed=seed)
    times = distances / vehicle.max_speed + 5.0 * (np.arange(len(due)) >= depots)
    np.fill_diagonal(times, 0.0)
    scaled = np.ceil(100 * times).astype(int)
    routes = pyvrp_fleet(scaled, depots, 1, seconds, due=(100 * due).astype(int))
    served = sum(len(route) for _, route in routes)
    flying = length_of(distances, routes) / vehicle.max_speed * vehicle.power(vehicle.max_speed)
    serving = 5.0 * served * (vehicle.holding_power() + vehicle.transmit_power)
    return (
        len(plan.order),
        served,
        plan.energy / len(plan.order) / ((flying + serving) / served) - 1,
    )


def three_over_one(users, seed):
    rng = np.random.default_rng([users, seed])
    places = rng.uniform(-SIDE / 2, SIDE / 2, (users, 2)).tolist()
    requests = [Request(f"{at}", x, y, service_time=5.0) for at, (x, y) in enumerate(places)]
    one = Problem(requests, batteries=4, swap_time=60.0, objective="time")
    alone, three = (solve(p, time_limit=2.0) for p in (one, replace(one, aircraft=in_a_row(3))))
    assert not (alone.unserved or three.unserved)
    return three.duration / alone.duration, three.energy / alone.energy


def against_pyvrp(sizes, seeds, seconds):
    heading("Users", "A battery's range", "Above PyVRP: mean", "Worst")
    for users in sizes:
        for name, reach in RANGES.items():
            gaps = [by_distance(users, seed, seconds, reach) for seed in seeds]
            row(users, name, f"{np.mean(gaps):+.2%}", f"{max(gaps):+.2%}")


def deadlines(sizes, seeds, seconds):
    heading(
        "Users", "We serve", "PyVRP serves", "Jobs where we serve fewer", "Energy: mean", "Most"
    )
    for users in sizes:
        ours, theirs, energy = np.transpose([with_deadlines(users, s, seconds) for s in seeds])
        served = f"{ours.sum():.0f}", f"{theirs.sum():.0f}", (ours < theirs).sum()
        row(users, *served, f"{energy.mean():+.1%}", f"{energy.max():+.1%}")


def three_quads(_sizes, seeds, _seconds):
    heading("Users", "Time of three over one: mean", "Worst", "Energy: mean")
    for users in (30, 60, 100):
        time, energy = np.transpose([three_over_one(users, seed) for seed in seeds])
        row(users, f"{time.mean():.2f}", f"{time.max():.2f}", f"{energy.mean():.2f}")


def at_size(_sizes, seeds, _seconds):
    heading("Ten aircraft, 1,000 users", "Objective", "Served", "Seconds", "Peak memory so far")
    for is_plain in (True, False):
        for objective in ("energy", "time"):
            problem = real_fleet_job(seeds[0], users=1000, aircraft=10, is_plain=is_plain)
            plan, seconds = timed(solve, replace(problem, objective=objective), time_limit=5.0)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            job = (
                "Overhead, with deadlines and wind" if is_plain else "With ranges, zones and hills"
            )
            row(job, objective, len(plan.order), f"{seconds:.1f}", f"{peak:.0f} MB")


def main():
    parts = {part.__name__: part for part in (at_size, against_pyvrp, deadlines, three_quads)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--users", type=int, nargs="+", default=[60, 200, 500])
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--pyvrp-seconds", type=float, default=20.0)
    arguments = parser.parse_args()
    warm_up()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    for name, part in parts.items():
        if arguments.only in (None, name):
            part(arguments.users, seeds, arguments.pyvrp_seconds)


if __name__ == "__main__":
    main()
