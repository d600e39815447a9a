"""Fits the power curve to flights."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uav_planner.calibration.flights import Flight, joined
from uav_planner.model.errors import InputError
from uav_planner.model.vehicle import Vehicle

_COVERED_SECONDS = 10  # a speed counts as covered if the logs spend this long at or above it
_MOST_SAMPLES = 20_000  # more only take longer


def predicted_power(vehicle: Vehicle, flight: Flight) -> np.ndarray:
    speeds = np.linspace(0.0, flight.speed.max() + 1.0, 100)
    level = np.interp(flight.speed, speeds, [vehicle.power(speed) for speed in speeds])
    rising, sinking = np.maximum(flight.climb, 0.0), np.maximum(-flight.climb, 0.0)
    return level + vehicle.climb_energy * rising + vehicle.descent_energy * sinking


def covered_speed(flights: Sequence[Flight]) -> float:
    speeds = np.sort(joined(flights).speed)
    speed = math.floor(10.0 * speeds[-min(_COVERED_SECONDS, len(speeds))]) / 10.0
    if speed < 1.0:
        raise InputError(
            "the logs hold no forward flight; add some at the speeds that you will use"
        )
    return speed


def fit(flights: Sequence[Flight], base: Vehicle) -> Vehicle:
    """`base` with its power curve fitted. Its tip speed stays: logs cannot tell it from drag."""
    from scipy.optimize import least_squares

    samples = joined(flights)
    if len(samples.power) > _MOST_SAMPLES:
        rows = np.random.default_rng(0).choice(len(samples.power), _MOST_SAMPLES, replace=False)
        samples = Flight("", samples.power[rows], samples.speed[rows], samples.climb[rows])
    typical = float(samples.power.mean())
    descent_floor = -0.5 / min(base.descent_speed, 1e3)

    def vehicle_for(values: np.ndarray) -> Vehicle:
        hover, blade_share, induced_velocity, parasite, climb, descent = values
        return replace(
            base,
            blade_profile_power=typical * hover * blade_share,
            induced_power=typical * hover * (1.0 - blade_share),
            induced_velocity=induced_velocity,
            parasite_coefficient=typical * parasite * 1e-4,
            climb_energy=typical * climb,
            descent_energy=typical * hover * descent,
            hover_speed=0.0,
            hover_power=None,
        )

    # A faint pull towards usual values settles whatever the logs leave open.
    usual = np.array([1.0, 0.4, 6.0, 0.5, 0.05, 0.0])
    low = np.array([0.5, 0.05, 2.0, 0.01, 0.0, descent_floor])
    high = np.array([2.0, 0.95, 20.0, 50.0, 1.0, 0.5])

    def residuals(values: np.ndarray) -> np.ndarray:
        misfit = (predicted_power(vehicle_for(values), samples) - samples.power) / typical
        return np.append(misfit, 0.05 * (values - usual) / (high - low))

    return vehicle_for(least_squares(residuals, usual, bounds=(low, high), x_scale=high - low).x)
