"""Fits a whole vehicle, and predicts flights that the fit has not seen."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uav_planner.calibration import power
from uav_planner.calibration.flights import Flight, joined
from uav_planner.calibration.motion import Motion
from uav_planner.calibration.routes import Route, route_of
from uav_planner.model import Problem, Vehicle
from uav_planner.model.vertical import climb, descent

_FOLDS = 30
_PARTS = 5  # of a lone flight


class Trial(NamedTuple):
    """Joules for a flight that was left out of the fit."""

    name: str
    measured: float
    predicted: float  # from the speeds that it flew, second by second
    baseline: float  # from one constant power
    planned_error: float = math.nan  # per cent, from its route alone; NaN if it flew no mission

    @property
    def errors(self) -> tuple[float, float]:
        """Of the model and of the baseline, in per cent."""
        return 100 * (self.predicted / self.measured - 1), 100 * (self.baseline / self.measured - 1)


def fit(flights: Sequence[Flight], base: Vehicle) -> Vehicle:
    moving = replace(base, **Motion(flights, base).values, descent_energy=0.0)
    return power.fit(flights, moving)


def planned_energy(vehicle: Vehicle, route: Route) -> float:
    """What the planner's own sums give for these stops, speeds, hovers and altitude."""
    from uav_planner.model.hops import hop_energy, hop_from_rest, physics_of

    assert route.climb is not None
    altitude, top = float(route.climb[-1]), max(leg.cruise for leg in route.legs)
    problem = Problem((), replace(vehicle, altitude=altitude, max_speed=max(top, 1.0)))
    physics = physics_of(problem)
    energy = climb(problem)[1] + descent(problem, altitude)[1] + route.hover * physics.holding_power
    for leg in route.legs:
        hop = hop_from_rest(physics, leg.length, 0.0, leg.length)
        energy += hop_energy(physics, hop, min(leg.cruise, hop.fastest))
        energy += leg.hover * physics.holding_power
    return float(energy)


def planned_error(vehicle: Vehicle, flight: Flight) -> float:
    """In per cent, over those of its sorties that the planner could have asked for."""
    missions = [sortie for sortie in flight.sorties if route_of(sortie).is_mission]
    planned = sum(planned_energy(vehicle, route_of(sortie)) for sortie in missions)
    return 100 * (planned / sum(sortie.energy for sortie in missions) - 1) if missions else math.nan


def left_out_trials(flights: Sequence[Flight], base: Vehicle) -> list[Trial]:
    """Predict each flight from a fit to the others. A lone flight is cut into five parts."""
    if len(flights) == 1:
        lone = flights[0]
        columns = (
            np.array_split(column, _PARTS) for column in (lone.power, lone.speed, lone.climb)
        )
        flights = [
            Flight(f"{lone.name}, part {number}", *part)
            for number, part in enumerate(zip(*columns, strict=True), 1)
        ]
    trials = {}
    for fold in range(min(len(flights), _FOLDS)):
        others = [flight for number, flight in enumerate(flights) if number % _FOLDS != fold]
        vehicle, constant = fit(others, base), float(joined(others).power.mean())
        for number in range(fold, len(flights), _FOLDS):
            flight = flights[number]
            trials[number] = Trial(
                name=flight.name,
                measured=float(flight.power.sum()),
                predicted=float(power.predicted_power(vehicle, flight).sum()),
                baseline=constant * len(flight.power),
                planned_error=planned_error(vehicle, flight),
            )
    return [trials[number] for number in sorted(trials)]
