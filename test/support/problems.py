"""Seeded random problems, and the slow, obvious ways to solve them."""

import itertools
import math
from dataclasses import replace

import numpy as np

from uav_planner.model import Problem, Request, Start, preset
from uav_planner.solve.instance import Instance

FEATURES = ("inertia", "wind", "earliest", "overload", "battery", "moving", "matrix")


def random_problem(seed, users, features=()):
    """A 600 m square. Deadlines are tight enough to shape both the order and the speeds."""
    rng = np.random.default_rng(seed)
    vehicle = preset("zeng2019")
    if "inertia" in features:
        vehicle = replace(preset("quad"), max_speed=rng.choice([10, 24]), battery_energy=math.inf)
    wind = tuple(rng.uniform(-4, 4, 2)) if "wind" in features else (0.0, 0.0)
    tour = 600 * math.sqrt(users) / vehicle.max_speed + users * (12 if "inertia" in features else 3)
    horizon = tour * (0.6 if "overload" in features else 1.15)
    requests = []
    for number in range(users):
        deadline = rng.uniform(0.3, 1.3) * horizon + (15 if "inertia" in features else 0)
        waits = "earliest" in features and rng.random() < 0.5
        requests.append(
            Request(
                f"u{number}",
                *rng.uniform(-300, 300, 2),
                deadline=deadline + waits * horizon / 2 if rng.random() < 0.9 else math.inf,
                service_time=rng.uniform(0, 6),
                earliest=waits * rng.uniform(0.3, 1.0) * deadline,
                priority=rng.choice([1, 1, 2, 3.5]),
            )
        )
    if "battery" in features:
        vehicle = replace(vehicle, battery_energy=rng.uniform(100, 250) * tour)
    start = distances = None
    if "matrix" in features:
        distances = rng.uniform(20, 500, (users + 1, users + 1))
    elif "moving" in features:
        start = Start(*rng.uniform(-100, 100, 2), time=3.0, velocity=tuple(rng.uniform(-7, 7, 2)))
    return Problem(requests, vehicle, wind=wind, start=start, distances=distances)


def random_features(seed, among=FEATURES):
    rng = np.random.default_rng([seed, 1])
    return tuple(feature for feature in among if rng.random() < 0.4)


def brute_force(problem):
    """(priority, energy) of the best plan, from every order of every subset. (0, None) if none."""
    instance = Instance(problem, problem.requests)
    users = range(1, instance.depot)
    subsets = [s for size in users for s in itertools.combinations(users, size)]

    def worth(subset):
        return round(instance.priority[list(subset)].sum(), 9)

    for priority, group in itertools.groupby(sorted(subsets, key=worth, reverse=True), worth):
        orders = (order for subset in group for order in itertools.permutations(subset))
        schedules = filter(None, (instance.schedule(instance.route(order)) for order in orders))
        energy = min((schedule.energy for schedule in schedules), default=None)
        if energy is not None and energy <= problem.energy_budget:
            return priority, energy
    return 0, None


def priority_served(problem, plan):
    return round(sum(user.priority for user in problem.requests if user.id in plan.order), 9)
