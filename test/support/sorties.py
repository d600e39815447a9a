"""Seeded jobs that one battery cannot cover, and the slow, obvious way to solve them."""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from uav_planner.model import Problem, Request, Start, preset
from uav_planner.model.sorties import sortie_problem
from uav_planner.solve import solve_speeds

# Its best speed is its top speed, so no sortie gains by hurrying for the sake of another.
BRISK = replace(preset("quad"), max_speed=8.0)


def random_job(seed, users, vehicle=BRISK, *, windows=False):
    """A battery covers two or three users, and the deadlines shape the sorties."""
    rng = np.random.default_rng([seed, users])
    swap_time, batteries = rng.uniform(5, 60), int(rng.integers(2, 4))
    wind = tuple(rng.uniform(-2, 2, 2)) if rng.random() < 0.5 else (0.0, 0.0)
    far = Problem([Request("far", 300, 0, service_time=5)], replace(vehicle, battery_energy=1e9))
    trip = solve_speeds(far, ["far"])
    battery = rng.uniform(1.1, 1.9) * trip.energy / (1 - vehicle.reserve)
    horizon = batteries * (1.3 * trip.duration + swap_time)
    requests = []
    for number in range(users):
        deadline = rng.uniform(0.15, 1.1) * horizon if rng.random() < 0.85 else math.inf
        waits = windows and rng.random() < 0.4 and math.isfinite(deadline)
        requests.append(
            Request(
                f"u{number}",
                *rng.uniform(-250, 250, 2),
                deadline=deadline,
                earliest=rng.uniform(0.3, 0.8) * deadline if waits else 0.0,
                service_time=rng.uniform(0, 8),
                priority=rng.choice([1, 1, 2, 3.5]),
            )
        )
    charge = rng.choice([1.0, rng.uniform(0.4, 1.0)])
    return Problem(
        requests,
        replace(vehicle, battery_energy=battery),
        wind=wind,
        start=Start(0.0, 0.0, height=0.0, energy=charge * battery),
        batteries=batteries,
        swap_time=swap_time,
    )


def brute_force(problem):
    """(priority, energy) over every order and split, each sortie at its own best speeds."""
    users = {user.id: user for user in problem.requests}
    best = [0.0, 0.0]

    def go_on(left, batteries, landed, priority, energy):
        if (round(priority, 9), -energy) > (round(best[0], 9), -best[1]):
            best[:] = priority, energy
        orders = [(name,) for name in left] if batteries else []
        for order in orders:  # it grows while it is read
            plan = solve_speeds(sortie_problem(problem, [users[n] for n in order], landed), order)
            if plan:
                rest = [name for name in left if name not in order]
                orders += [(*order, name) for name in rest]
                worth = priority + sum(users[name].priority for name in order)
                go_on(rest, batteries - 1, plan.landing, worth, energy + plan.energy)

    go_on(list(users), problem.batteries, None, 0.0, 0.0)
    go_on(list(users), problem.batteries - 1, 0.0, 0.0, 0.0)  # the first is changed at once
    return round(best[0], 9), best[1]


def brute_force_with_speeds(problem):
    """The same for a vehicle with no inertia, in still air, with all speeds chosen together."""
    best = 0.0, 0.0
    for size in range(len(problem.requests), 0, -1):
        for order in itertools.permutations(problem.requests, size):
            priority = round(sum(user.priority for user in order), 9)
            for cuts in itertools.product((False, True), repeat=size):
                if sum(cuts) < problem.batteries and priority >= best[0]:
                    energy = _least_energy(problem, order, cuts)
                    if energy and (priority, -energy) > (best[0], -best[1]):
                        best = priority, energy
    return best


def _least_energy(problem, order, cuts):
    """By SLSQP over the hops' times. A cut is a swap before that user."""
    vehicle, stops = problem.vehicle, []
    for user, is_cut in zip(order, cuts, strict=True):
        stops += [None, user] if is_cut else [user]
    stops.append(None)
    places = [problem.depot, *((s.x, s.y) if s else problem.depot for s in stops)]
    lengths = np.linalg.norm(np.diff(places, axis=0), axis=1)
    stays = np.array([stop.service_time if stop else problem.swap_time for stop in stops])
    hovering = vehicle.holding_power() * stays * [stop is not None for stop in stops]
    due = np.array([min(s.deadline - vehicle.deadline_margin, 1e5) if s else 1e5 for s in stops])
    battery = np.cumsum([0, *(stop is None for stop in stops[:-1])])
    full = vehicle.battery_energy - vehicle.reserve_energy
    limits = np.array([max(problem.energy_budget, 0.0), *[full] * battery[-1]])

    def energies(speeds):
        powers = np.array([vehicle.power(speed) for speed in speeds])
        return np.bincount(battery, lengths / speeds * powers + hovering)

    def slack(speeds):
        early = due - np.cumsum(lengths / speeds + stays)
        return np.concatenate((early, (limits - energies(speeds)) / 100))

    top = np.full(len(stops), float(vehicle.max_speed))
    slow = min(np.linspace(5, top[0], 100), key=lambda speed: vehicle.power(speed) / speed)
    if slack(top)[: len(stops)].min() < 0 or (energies(0 * top + slow) > 1.001 * limits).any():
        return None
    result = minimize(
        lambda speeds: energies(speeds).sum() / 100,
        top,
        method="SLSQP",
        bounds=[(5.0, top[0])] * len(stops),
        constraints={"type": "ineq", "fun": slack},
        options={"maxiter": 200, "ftol": 1e-9},
    )
    return 100 * result.fun if slack(result.x).min() > -1e-5 else None
