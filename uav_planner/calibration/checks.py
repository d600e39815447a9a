"""Refuses a fit that no multirotor could have. The cause is nearly always a unit or a sensor."""

from collections.abc import Sequence

import numpy as np

from uav_planner.calibration.flights import Flight, joined
from uav_planner.calibration.power import predicted_power
from uav_planner.model import InputError, Vehicle

# From below the lightest camera drones to above the heaviest sprayers.
_HOVER_POWER = 25.0, 40e3  # W
_ENDURANCE = 60.0, 4 * 3600.0  # s of hovering on one battery
_FASTEST = 60.0  # m/s
_MOST_APART = 2.0  # the ratio between two flights' powers, beyond any payload's effect
_MOST_MISFIT = 0.35  # of the mean power
_UNITS = "check the sensor's calibration, or give the units, as in --column current=TITLE:ma"


def check_flights(flights: Sequence[Flight]) -> None:
    powers = {flight.name: float(np.median(flight.power)) for flight in flights}
    for name, power in powers.items():
        if not _HOVER_POWER[0] <= power <= _HOVER_POWER[1]:
            raise InputError(
                f"{name}: it flies on {power:,.4g} W, and a multirotor takes {_HOVER_POWER[0]:g} W "
                f"to {_HOVER_POWER[1] / 1e3:g} kW; {_UNITS}"
            )
    least, most = min(powers, key=powers.__getitem__), max(powers, key=powers.__getitem__)
    if powers[most] > _MOST_APART * powers[least]:
        raise InputError(
            f"{least} flies on {powers[least]:.0f} W and {most} on {powers[most]:.0f} W; "
            "give the logs of one vehicle with one payload"
        )


def check_speed(speed: float) -> None:
    if speed > _FASTEST:
        raise InputError(
            f"the logs hold {speed:g} m/s, which no multirotor does; check the units of position "
            "and time"
        )


def check_fit(vehicle: Vehicle, flights: Sequence[Flight]) -> None:
    samples = joined(flights)
    misfit = np.abs(predicted_power(vehicle, samples) - samples.power).mean() / samples.power.mean()
    if misfit > _MOST_MISFIT:
        raise InputError(
            f"the power in the logs does not follow the flight: the best curve is {misfit:.0%} "
            f"off on average; {_UNITS}"
        )


def most_energy_used(flights: Sequence[Flight]) -> float:
    """Joules that one battery is known to have given. It may be changed between sorties."""
    return max(
        max((sortie.energy for sortie in flight.sorties), default=float(flight.power.sum()))
        for flight in flights
    )


def battery_fault(vehicle: Vehicle, flights: Sequence[Flight]) -> str | None:
    """Why the vehicle's battery cannot be the one that flew."""
    capacity = f"a battery of {vehicle.battery_energy / 3600:.4g} Wh"
    endurance = vehicle.battery_energy / vehicle.power(0.0)
    if np.isfinite(endurance) and not _ENDURANCE[0] <= endurance <= _ENDURANCE[1]:
        return f"{capacity} would hover for {endurance / 60:,.1f} minutes"
    used = most_energy_used(flights)
    if used > 1.1 * vehicle.battery_energy:
        return f"{capacity} cannot have given the {used / 3600:.4g} Wh of one flight"
    return None
