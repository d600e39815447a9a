"""The hop model written out again for SciPy, with no code from the solver."""

import math

import numpy as np
from scipy.optimize import brentq, minimize


def ramp_seconds(vehicle, speed):
    a, j = vehicle.max_acceleration, vehicle.max_jerk
    if math.isinf(a):
        return 0.0
    return speed / a + a / j if speed >= a * a / j else 2 * math.sqrt(speed / j)


def hop_from_rest(vehicle, wind, step, speed):
    """Seconds and joules, by adding up the power along a sampled S-curve."""
    length, ramp = np.linalg.norm(step), ramp_seconds(vehicle, speed)

    def power(ground_speed):
        return vehicle.power(np.linalg.norm(ground_speed * step / length - wind))

    energy = (length / speed - ramp) * power(speed)
    if ramp:
        time = (np.arange(40) + 0.5) / 40
        shape = np.minimum(
            np.minimum(time, 1 - time) * ramp * vehicle.max_jerk, vehicle.max_acceleration
        )
        speeds = speed * (np.cumsum(shape) - shape / 2) / shape.sum()
        energy += 2 * ramp * np.mean([power(value) for value in speeds])
    holding = vehicle.holding_power(np.linalg.norm(wind))
    return length / speed + ramp + vehicle.settling_time, energy + vehicle.settling_time * holding


def top_speed(vehicle, wind, step):
    length = np.linalg.norm(step)

    def excess(speed):
        airspeed = np.linalg.norm(speed * step / length - wind)
        return max(airspeed - vehicle.max_speed, speed * ramp_seconds(vehicle, speed) - length)

    top = vehicle.max_speed
    return top if excess(top) <= 0 else brentq(excess, 1e-6, top, xtol=1e-12)


def least_energy(problem, order, climb_time):
    """Joules for the hops and waits of an order flown from the ground, by SLSQP from two starts."""
    vehicle, wind = problem.vehicle, np.array(problem.wind)
    users = [next(user for user in problem.requests if user.id == name) for name in order]
    steps = np.diff([problem.depot, *((user.x, user.y) for user in users), problem.depot], axis=0)
    tops = np.array([top_speed(vehicle, wind, step) for step in steps])
    service = np.array([user.service_time for user in users])
    earliest = np.array([user.earliest for user in users]) + service
    due = np.minimum([user.deadline - vehicle.deadline_margin for user in users], 1e4)
    holding, legs, known = vehicle.holding_power(problem.wind_speed), len(steps), {}

    def hops(x):
        for key in enumerate(x[:legs]):
            if key not in known:
                known[key] = hop_from_rest(vehicle, wind, steps[key[0]], key[1] * tops[key[0]])
        return np.array([known[key] for key in enumerate(x[:legs])])

    # x holds each speed as a share of the top one, the wait at each user, and the take-off delay.
    def energy(x):
        return (hops(x)[:, 1].sum() + holding * 10 * x[legs:-1].sum()) / 1e3

    def slack(x):
        finish = climb_time + 10 * x[-1] + np.cumsum(hops(x)[:-1, 0] + 10 * x[legs:-1] + service)
        return np.concatenate((due - finish, finish - earliest)) / 10

    bounds = [(vehicle.min_speed / top, 1.0) for top in tops] + [(0, None)] * legs
    results = [
        minimize(
            energy,
            np.concatenate((np.full(legs, share), np.zeros(legs))),
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": slack},
            options={"maxiter": 300, "ftol": 1e-10},
        )
        for share in (1.0, 0.6)
    ]
    return min(1e3 * result.fun for result in results if slack(result.x).min() > -1e-6)
