"""Compares the flight with its plan, and says when the plan needs renewing."""

import math
from typing import NamedTuple

from uav_planner.mission.aircraft.energy_estimate import TO_REPLAN
from uav_planner.mission.aircraft.progress import RouteProgress
from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.model.flight import Phase
from uav_planner.model.problem import Vector

_WIND_CHANGE = 1.0  # m/s
_POWER_CHANGE = 0.05
_FRESH_BATTERY = 0.05  # of a full one
_MOST_LAG = 10.0  # s by which the published times may be off, even where that harms nobody
# The uncertainty of a predicted time: at a stop close ahead, and its growth with the time to go.
_LEAST_DOUBT, _DOUBT_PER_SECOND = 3.0, 0.02  # s, s/s


def uncertainty_after(seconds: float) -> float:
    """By how much a time that is predicted so far ahead may be off."""
    return _LEAST_DOUBT + _DOUBT_PER_SECOND * max(seconds, 0.0)


class Assumptions(NamedTuple):
    """What a plan was made with."""

    wind: Vector
    power_scale: float
    energy: float
    speed_made: float
    jumps: int

    @classmethod
    def of(cls, aircraft: StateEstimate) -> "Assumptions":
        return cls(
            aircraft.wind,
            aircraft.power_scale,
            aircraft.energy,
            aircraft.speed.made,
            aircraft.jumps,
        )


class Outlook(NamedTuple):
    lag: float = 0.0  # s behind the plan; negative when ahead
    off_plan: bool = False  # the lag is likely to be real, and matters
    least_slack: float = math.inf  # s before a deadline, over the stops to come
    energy_margin: float = math.inf  # J above the reserve on landing
    short_of_energy: bool = False  # the rest of the plan eats too far into the energy margin


def outlook(aircraft: StateEstimate, progress: RouteProgress, land_by: float) -> Outlook:
    """`land_by` is for the sake of the later sorties."""
    vehicle, now, lags = aircraft.settings.vehicle, progress.time, list(progress.lags())
    margin, report = aircraft.energy - vehicle.reserve_energy, aircraft.fresh_progress(now)
    if len(lags) == 1 and (aircraft.on_ground(now) or (report and report.phase is Phase.LANDING)):
        return Outlook(energy_margin=margin)
    needed, (depot, _, last_lag) = progress.energy_needed(aircraft), lags[-1]
    slack = min(stop.deadline - stop.departure - lag for stop, _, lag in lags)
    if aircraft.took_off is not None:
        land_by = min(
            land_by, aircraft.took_off + vehicle.max_flight_time - vehicle.deadline_margin
        )
    slack = min(slack, land_by + vehicle.deadline_margin - depot.departure - last_lag)
    if progress.lag > 0.0:
        matters = slack < vehicle.deadline_margin
    else:  # the vehicle would hover for a window, where flying slower costs less
        matters = any((stop.service or stop).earliest > now for stop, *_ in lags)
    # With no word from a vehicle that is due at its stop, it may be late or already gone on.
    is_known = report is not None or now < lags[0][0].arrival
    tolerance = 0.5 * uncertainty_after(0.0) if matters else _MOST_LAG
    # Another plan would be no sooner on board than this one, nor back at its branch point.
    is_changing = progress.is_awaited or (progress.is_joining and progress.lag < 3.0 * _MOST_LAG)
    return Outlook(
        lag=progress.lag,
        off_plan=is_known and not is_changing and abs(progress.lag) > tolerance,
        least_slack=slack,
        energy_margin=margin - needed * aircraft.power_scale,
        short_of_energy=bool(progress.order) and needed > aircraft.usable_energy(TO_REPLAN),
    )


def reason_to_replan(aircraft: StateEstimate, assumed: Assumptions, ahead: Outlook) -> str | None:
    vehicle, made = aircraft.settings.vehicle, aircraft.speed.made
    if aircraft.jumps != assumed.jumps:
        return "the vehicle's position has jumped"
    if ahead.short_of_energy:
        return "the battery no longer covers the plan"
    has_risen = aircraft.energy > assumed.energy + _FRESH_BATTERY * vehicle.battery_energy
    if has_risen and not vehicle.charging_power:  # on a dock, that was foreseen
        return "the battery is fresh"
    if aircraft.power_scale > assumed.power_scale + _POWER_CHANGE:
        return f"the vehicle uses {aircraft.power_scale - 1:.0%} more energy than predicted"
    if math.dist(aircraft.wind, assumed.wind) > _WIND_CHANGE:
        return "the wind has changed"
    if made != assumed.speed_made:
        return f"the vehicle makes only {made:.1f} m/s" if made < math.inf else "trying full speed"
    if ahead.off_plan:
        return f"the vehicle is {abs(ahead.lag):.1f} s {'behind' if ahead.lag > 0.0 else 'ahead'}"
    return None
