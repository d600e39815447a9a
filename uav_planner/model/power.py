"""Propulsion power of a rotary-wing aircraft in level flight."""

import math


def rotor_power(
    airspeed_squared: float,
    blade_profile_power: float,
    induced_power: float,
    tip_speed: float,
    induced_velocity: float,
    parasite_coefficient: float,
) -> float:
    """Watts at an airspeed: Eq. (4), with alpha_2 = 1 / (2 * induced_velocity**2)."""
    inflow = airspeed_squared / (2.0 * induced_velocity * induced_velocity)
    blade = blade_profile_power * (1.0 + 3.0 * airspeed_squared / (tip_speed * tip_speed))
    # Equal to the paper's difference of roots, which loses its digits at high speed.
    induced = induced_power / math.sqrt(math.sqrt(1.0 + inflow * inflow) + inflow)
    parasite = parasite_coefficient * airspeed_squared * math.sqrt(airspeed_squared)
    return blade + induced + parasite
