"""A vehicle's limits of motion: from its autopilot's parameters, or else from its tracks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uav_planner.calibration.flights import STEP, Flight
from uav_planner.calibration.routes import Leg, route_of, smooth_rate
from uav_planner.model import Problem, Vehicle, preset
from uav_planner.model.vertical import climb

# The first of each that the log has and that is not zero, with the size of its unit.
_PARAMETERS = {
    "max_acceleration": {"WP_ACC": 1.0, "WPNAV_ACCEL": 0.01, "MPC_ACC_HOR": 1.0},
    "max_jerk": {"WP_JERK": 1.0, "WPNAV_JERK": 1.0, "MPC_JERK_AUTO": 1.0},
    "climb_speed": {
        "WP_SPD_UP": 1.0,
        "WPNAV_SPEED_UP": 0.01,
        "MPC_Z_V_AUTO_UP": 1.0,
        "MPC_Z_VEL_MAX_UP": 1.0,
    },
    "descent_speed": {
        "LAND_SPD_HIGH_MS": 1.0,
        "WP_SPD_DN": 1.0,
        "LAND_SPEED_HIGH": 0.01,
        "WPNAV_SPEED_DN": 0.01,
        "MPC_Z_V_AUTO_DN": 1.0,
        "MPC_Z_VEL_MAX_DN": 1.0,
    },
    "landing_speed": {"LAND_SPD_MS": 1.0, "LAND_SPEED": 0.01, "MPC_LAND_SPEED": 1.0},
    "landing_height": {"LAND_ALT_LOW_M": 1.0, "LAND_ALT_LOW": 0.01, "MPC_LAND_ALT1": 1.0},
    "vertical_acceleration": {"WP_ACC_Z": 1.0, "WPNAV_ACCEL_Z": 0.01},
}
# What a multirotor can have. A value outside is a fault of the log, and is not used.
_POSSIBLE = {
    "max_acceleration": (0.2, 15.0),
    "max_jerk": (0.1, 100.0),
    "settling_time": (0.0, 15.0),
    "takeoff_time": (0.0, 40.0),
    "climb_speed": (0.1, 20.0),
    "descent_speed": (0.1, 15.0),
    "landing_speed": (0.1, 5.0),
    "landing_height": (0.0, 100.0),
    "vertical_acceleration": (0.1, 15.0),
}
KEYS = tuple(_POSSIBLE)
_COARSEST = 0.6  # s between positions, beyond which a ramp's shape cannot be seen
_RAMP = np.arange(-24, 25)  # the samples around a ramp's middle
_MOST_LEGS = 200


class Motion:
    """Its `values` are for those of KEYS that the flights show, and `sources` say whence."""

    def __init__(self, flights: Sequence[Flight], base: Vehicle) -> None:
        self.values: dict[str, Any] = {}
        self.sources: dict[str, str] = {}
        parameters = {k: v for flight in flights for k, v in flight.parameters.items()}
        self._take(_from_parameters(parameters), "parameters")
        sorties = [sortie for flight in flights for sortie in flight.sorties]
        if self.values:  # a pilot's way of flying says nothing of this autopilot's
            sorties = [sortie for sortie in sorties if route_of(sortie).is_mission]
        routes = [route_of(sortie) for sortie in sorties]
        climbs = [route.climb for route in routes if route.climb is not None]
        legs = [leg for route in routes for leg in route.legs if leg.is_plain][:_MOST_LEGS]
        sharp = [r for r, s in zip(routes, sorties, strict=True) if s.interval <= _COARSEST]
        self._take(_climbing(climbs, is_sharp=bool(sharp)), "track")
        self._take(_descending([r.descent for r in routes if r.descent is not None]), "track")
        if not {"max_acceleration", "max_jerk"} <= self.values.keys():
            ramped = [leg for route in sharp for leg in route.legs if leg.is_plain]
            self._take(_ramps(ramped[:_MOST_LEGS]), "track")
        # These two take up whatever time the others leave unexplained.
        vehicle = replace(base, **self.values, takeoff_time=0.0, descent_energy=0.0)
        whole = (route_of(sortie).climb for sortie in sorties if sortie.has_spool_up)
        self._take(_takeoff([each for each in whole if each is not None], vehicle), "track")
        if "WPNAV_JERK" in parameters or "WP_JERK" in parameters:
            # ArduCopter's is known, and a track cannot tell it from a short hover.
            self._take({"settling_time": preset("quad").settling_time}, "parameters")
        self._take(_settling(legs, vehicle), "track")

    def _take(self, values: Mapping[str, float], source: str) -> None:
        for key, value in values.items():
            low, high = _POSSIBLE[key]
            if key not in self.values and low <= value <= high:
                self.values[key], self.sources[key] = float(f"{value:.3g}"), source


def _from_parameters(parameters: Mapping[str, float]) -> dict[str, float]:
    values = {}
    for key, units in _PARAMETERS.items():
        if name := next((name for name in units if parameters.get(name)), None):
            values[key] = parameters[name] * units[name]
    return values


def _climbing(climbs: Sequence[np.ndarray], *, is_sharp: bool) -> dict[str, float]:
    speeds, accelerations = [], []
    for heights in climbs:
        rates, share = smooth_rate(heights), heights / heights[-1]
        middle = rates[(share > 0.15) & (share < 0.85)]
        speeds.append(speed := np.median(middle[middle >= 0.8 * np.quantile(middle, 0.9)]))
        fast = np.flatnonzero(rates >= 0.8 * speed)
        slow = np.flatnonzero(rates[: fast[0]] <= 0.2 * speed)
        if len(slow) and is_sharp:
            accelerations.append(0.6 * speed / ((fast[0] - slow[-1]) * STEP))
    found = {"climb_speed": speeds, "vertical_acceleration": accelerations}
    return {key: float(np.median(values)) for key, values in found.items() if values}


def _descending(descents: Sequence[np.ndarray]) -> dict[str, float]:
    """The time left until touchdown rises with height at two rates, which meet at one height."""
    if not descents:
        return {}
    heights = np.concatenate([each[each < 0.9 * each[0]] for each in descents])
    left = np.concatenate(
        [STEP * np.arange(len(each))[::-1][each < 0.9 * each[0]] for each in descents]
    )
    top = heights.max()

    def fit(knee: float) -> tuple[float, np.ndarray]:
        parts = np.column_stack((np.minimum(heights, knee), np.maximum(heights - knee, 0.0)))
        paces = np.linalg.lstsq(parts, left, rcond=None)[0]
        return float(((parts @ paces - left) ** 2).sum()), paces

    knee = min(np.linspace(0.05, 0.8, 60) * top, key=lambda knee: fit(knee)[0])
    slow, fast = fit(knee)[1]
    if not 0.0 < fast < slow:
        slow = fast = float(heights @ left / (heights @ heights))
    return {"descent_speed": 1.0 / fast, "landing_speed": 1.0 / slow, "landing_height": knee}


def _ramp_speeds(
    time: np.ndarray, cruise: np.ndarray, acceleration: float, jerk: float
) -> np.ndarray:
    """An S-curve from rest, whose middle is at time 0."""
    peak = np.minimum(acceleration, np.sqrt(cruise * jerk))
    bend, half = peak / jerk, 0.5 * (cruise / peak + peak / jerk)
    since = np.maximum(half - np.abs(time), 0.0)
    gained = np.where(since < bend, 0.5 * jerk * since**2, peak * (since - 0.5 * bend))
    return np.where(time < 0.0, gained, cruise - gained)


def _ramps(legs: Sequence[Leg]) -> dict[str, float]:
    from scipy.optimize import least_squares

    samples = []
    for leg in legs:
        for speeds in (leg.speeds, leg.speeds[::-1]):
            middle = int(np.argmax(speeds >= 0.5 * leg.cruise))
            if middle:
                before, after = speeds[middle - 1 : middle + 1]
                crossing = middle - (after - 0.5 * leg.cruise) / (after - before)
                rows = middle + _RAMP
                rows = rows[(rows >= 0) & (rows < len(speeds) // 2)]
                cruise = np.full(len(rows), leg.cruise)
                samples.append(((rows - crossing) * STEP, cruise, speeds[rows]))
    if len(samples) < 4:
        return {}
    time, cruise, measured = map(np.concatenate, zip(*samples, strict=True))
    usual = np.log([3.0, 3.0])

    def residuals(logarithms: np.ndarray) -> np.ndarray:
        # The measured speeds are means over a second, so the curve's are too.
        shifts = np.linspace(-0.4, 0.4, 5)[:, None]
        curve = _ramp_speeds(time + shifts, cruise, *np.exp(logarithms)).mean(axis=0)
        return np.append(curve - measured, 0.1 * (logarithms - usual))

    bounds = np.log([0.3, 0.2]), np.log([8.0, 30.0])
    acceleration, jerk = np.exp(least_squares(residuals, usual, bounds=bounds).x)
    return {"max_acceleration": acceleration, "max_jerk": jerk}


def _takeoff(climbs: Sequence[np.ndarray], vehicle: Vehicle) -> dict[str, float]:
    lost = [
        (len(heights) - 1) * STEP - climb(Problem((), replace(vehicle, altitude=heights[-1])))[0]
        for heights in climbs
    ]
    return {"takeoff_time": max(float(np.median(lost)), 0.0)} if lost else {}


def _settling(legs: Sequence[Leg], vehicle: Vehicle) -> dict[str, float]:
    acceleration, jerk = vehicle.max_acceleration, vehicle.max_jerk
    lost = []
    for leg in legs:
        ramp = 2.0 * math.sqrt(leg.cruise / jerk)
        if leg.cruise * jerk > acceleration**2:
            ramp = leg.cruise / acceleration + acceleration / jerk
        lost.append((len(leg.speeds) - 1) * STEP - leg.length / leg.cruise - ramp)
    return {"settling_time": max(float(np.median(lost)), 0.0)} if lost else {}
