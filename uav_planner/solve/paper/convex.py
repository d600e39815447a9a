"""Speeds for one order from cvxpy: slow, and independent of the exact solver that it checks."""

import itertools
import warnings
from typing import Any

import numpy as np

from uav_planner.extras import install_line
from uav_planner.model import InputError
from uav_planner.solve.instance import Instance, Schedule
from uav_planner.solve.speeds.exact import is_on_time, speed_for_time
from uav_planner.solve.speeds.sites import Leg, fly_at, leg_between, leg_time

_GAP = 1e-7
_SLACK = 1e-7  # s; a deadline that is only just feasible leaves the solver no interior
_SAMPLES = 400


def require_cvxpy() -> Any:
    try:
        import cvxpy
    except ImportError:
        raise InputError(f"the cvxpy speed solver needs cvxpy: {install_line('cvxpy')}") from None
    return cvxpy


def convex_schedule(instance: Instance, route: np.ndarray) -> Schedule | None:
    """Like `Instance.schedule`."""
    physics, sites = instance.physics, instance.sites
    if not is_on_time(physics, sites, route):
        return None
    hops = [leg_between(physics, sites, *pair) for pair in itertools.pairwise(route)]
    solver = _paper_durations if instance.is_ideal else _general_durations
    durations, delay = solver(instance, route, hops)

    # The solver meets constraints to a tolerance. Take any excess off, so that deadlines hold.
    latest = sites.due[route]
    for leg in range(len(hops) - 1, -1, -1):
        quickest = leg_time(physics, sites, hops[leg], hops[leg].fastest)
        quickest += sites.service[route[leg + 1]]
        latest[leg] = min(latest[leg], latest[leg + 1] - quickest)
    time = delay = max(min(delay, latest[0]), 0.0) if instance.start.on_ground else 0.0
    speeds = np.empty(len(hops))
    for leg, (hop, site) in enumerate(zip(hops, route[1:], strict=True)):
        allowed = min(durations[leg], latest[leg + 1] - sites.service[site] - time)
        speeds[leg] = speed_for_time(physics, sites, hop, allowed, hop.slowest, hop.fastest)
        time += leg_time(physics, sites, hop, speeds[leg]) + sites.service[site]
        time = max(time, sites.opens[site])
    return instance.flown_at(route, speeds, delay)


def _minimise(objective: Any, constraints: list[Any]) -> None:
    cvxpy = require_cvxpy()
    problem = cvxpy.Problem(cvxpy.Minimize(objective), constraints)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.solve(solver=cvxpy.CLARABEL)
    if problem.status not in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
        raise ArithmeticError(f"cvxpy failed on a feasible order: {problem.status}")


def _paper_durations(
    instance: Instance, route: np.ndarray, hops: list[Leg]
) -> tuple[np.ndarray, float]:
    """P2 as in Eq. (8) and (9). The induced term is not DCP, so tangents bound it from below."""
    cvxpy, vehicle = require_cvxpy(), instance.problem.vehicle
    lengths = np.array([leg.hop.length for leg in hops])
    if not lengths.any():
        return lengths, 0.0
    top, weights = vehicle.max_speed, lengths / lengths.sum()
    share, induced = cvxpy.Variable(len(hops)), cvxpy.Variable(len(hops))  # speed / top speed
    per_metre = (
        vehicle.blade_profile_power
        * (cvxpy.inv_pos(share) + 3 * (top / vehicle.tip_speed) ** 2 * share)
        + vehicle.induced_power * induced
        + vehicle.parasite_coefficient * top**3 * cvxpy.square(share)
    ) / vehicle.power(top)
    available = instance.sites.due[route[1:]] - np.cumsum(instance.sites.service[route[1:]])
    limited = np.isfinite(available)
    constraints = [share <= 1.0, share >= vehicle.min_speed / top]
    if limited.any():
        so_far = np.tril(np.ones((len(hops), len(hops))))[limited] * lengths / top
        constraints.append(so_far @ cvxpy.inv_pos(share) <= available[limited] + _SLACK)

    alpha = top**2 / (2.0 * vehicle.induced_velocity**2)

    def induced_term(point: np.ndarray) -> np.ndarray:
        return np.sqrt(np.sqrt(point**-4 + alpha**2) - alpha)

    def tangent(point: np.ndarray) -> Any:
        value = induced_term(point)
        slope = -(point**-5) / (value * (value**2 + alpha))
        return induced >= value + cvxpy.multiply(slope, share - point)

    constraints += [tangent(np.full(len(hops), point)) for point in (0.4, 0.7, 1.0)]
    for _ in range(30):
        _minimise(weights @ per_metre, constraints)
        missing = weights @ (induced_term(share.value) - induced.value)
        if missing * vehicle.induced_power / vehicle.power(top) < _GAP:
            break
        constraints.append(tangent(share.value))
    return lengths / (top * share.value), 0.0


def _general_durations(
    instance: Instance, route: np.ndarray, hops: list[Leg]
) -> tuple[np.ndarray, float]:
    """Beyond the paper's model: a linear program that blends closely sampled speeds."""
    cvxpy, physics, sites = require_cvxpy(), instance.physics, instance.sites
    samples = [
        [
            fly_at(physics, sites, hop, speed)
            for speed in np.linspace(hop.slowest, hop.fastest, _SAMPLES)
        ]
        for hop in hops
    ]
    times, energies = np.moveaxis(np.array(samples), 2, 0)
    blend = cvxpy.Variable(times.shape, nonneg=True)
    waits, delay = cvxpy.Variable(len(hops), nonneg=True), cvxpy.Variable(nonneg=True)
    durations = cvxpy.sum(cvxpy.multiply(blend, times), axis=1)
    finish = delay + cvxpy.cumsum(durations + waits + sites.service[route[1:]])
    opens, due = np.maximum(sites.opens[route[1:]], 0.0), sites.due[route[1:]]
    constraints = [cvxpy.sum(blend, axis=1) == 1.0, finish >= opens]
    constraints.append(delay <= (opens.max() if instance.start.on_ground else 0.0))
    constraints += [finish[leg] <= due[leg] + _SLACK for leg in np.flatnonzero(np.isfinite(due))]
    energy = cvxpy.sum(cvxpy.multiply(blend, energies)) + physics.holding_power * cvxpy.sum(waits)
    _minimise(energy / instance.problem.vehicle.power(0.0), constraints)
    return durations.value, float(delay.value)
