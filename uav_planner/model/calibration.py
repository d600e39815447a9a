"""Fits the power model to flights, and measures it on flights that the fit has not seen."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uav_planner.model.errors import InputError
from uav_planner.model.vehicle import Vehicle

_COVERED_SECONDS = 10  # a speed counts as covered if the logs spend this long at or above it
_FOLDS = 30


class Flight(NamedTuple):
    """One sample for each second in the air."""

    name: str
    power: np.ndarray
    speed: np.ndarray  # horizontal, over the ground
    climb: np.ndarray


class Trial(NamedTuple):
    """Joules for a flight that was left out of the fit."""

    name: str
    measured: float
    predicted: float
    baseline: float  # from one constant power

    @property
    def errors(self) -> tuple[float, float]:
        """Of the model and of the baseline, in per cent."""
        return 100 * (self.predicted / self.measured - 1), 100 * (self.baseline / self.measured - 1)


def joined(flights: Sequence[Flight]) -> Flight:
    columns = zip(*(flight[1:] for flight in flights), strict=True)
    return Flight("", *map(np.concatenate, columns))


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


def left_out_trials(flights: Sequence[Flight], base: Vehicle) -> list[Trial]:
    """Predict each flight from a fit to the others. A lone flight is cut into five parts."""
    if len(flights) == 1:
        parts = zip(*(np.array_split(column, 5) for column in flights[0][1:]), strict=True)
        flights = [Flight(f"{flights[0].name}, part {n}", *part) for n, part in enumerate(parts, 1)]
    trials = {}
    for fold in range(min(len(flights), _FOLDS)):
        others = [flight for number, flight in enumerate(flights) if number % _FOLDS != fold]
        vehicle, constant = fit(others, base), float(joined(others).power.mean())
        for number in range(fold, len(flights), _FOLDS):
            flight = flights[number]
            predicted = float(predicted_power(vehicle, flight).sum())
            measured = float(flight.power.sum())
            trials[number] = Trial(flight.name, measured, predicted, constant * len(flight.power))
    return [trials[number] for number in sorted(trials)]
