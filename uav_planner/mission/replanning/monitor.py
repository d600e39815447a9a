"""Compares the flight with its plan, and says when the plan needs renewing."""

import itertools
import math
from typing import NamedTuple

from uav_planner.mission.aircraft.progress import Passage
from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.mission.course import Course
from uav_planner.mission.situation import usable_energy
from uav_planner.model.flight import Phase
from uav_planner.model.problem import Vector

_WIND_CHANGE = 1.0  # m/s
_POWER_CHANGE = 0.05
_FRESH_BATTERY = 0.05  # of a full one
_MOST_LAG = 10.0  # s by which the published times may be off, even where that harms nobody
_LEAST_MARGIN = 0.4  # the share of the energy margin below which the plan must change


class Assumptions(NamedTuple):
    """What a plan was made with."""

    wind: Vector
    power_scale: float
    energy: float
    speed_made: float

    @classmethod
    def of(cls, aircraft: StateEstimate) -> "Assumptions":
        return cls(aircraft.wind, aircraft.power_scale, aircraft.energy, aircraft.speed.made)


class Outlook(NamedTuple):
    lag: float = 0.0  # s behind the plan; negative when ahead
    off_plan: bool = False  # the lag is likely to be real, and matters
    least_slack: float = math.inf  # s before a deadline, over the stops to come
    energy_margin: float = math.inf  # J above the reserve on landing
    short_of_energy: bool = False  # the rest of the plan eats too far into the energy margin


def outlook(
    aircraft: StateEstimate, course: Course | Passage, now: float, land_by: float
) -> Outlook:
    """`land_by` is for the sake of the later sorties."""
    vehicle, stops = aircraft.settings.vehicle, course.stops
    margin = aircraft.energy - vehicle.reserve_energy
    on_ground, report = aircraft.on_ground(now), aircraft.fresh_progress(now)
    if len(stops) == 1 and (on_ground or (report and report.phase is Phase.LANDING)):
        return Outlook(energy_margin=margin)
    if isinstance(course, Passage):
        needed, slack = _ahead_on_passage(course)
    else:
        needed, slack = _ahead_on_course(course, on_ground)
    slack = min(slack, land_by + vehicle.deadline_margin - stops[-1].departure - course.lag)
    if course.lag > 0.0:
        matters = slack < vehicle.deadline_margin
    else:  # the vehicle would hover for a window, where flying slower costs less
        matters = any((stop.service or stop).earliest > now for stop in stops)
    # With no word from a vehicle that is due at its stop, it may be late or already gone on.
    is_known = report is not None or now < stops[0].arrival
    tolerance = 0.5 * course.uncertainty(now) if matters else _MOST_LAG
    serves = any(stop.request_id for stop in stops)
    return Outlook(
        lag=course.lag,
        off_plan=is_known and abs(course.lag) > tolerance,
        least_slack=slack,
        energy_margin=margin - needed * aircraft.power_scale,
        short_of_energy=serves and needed > usable_energy(aircraft, _LEAST_MARGIN),
    )


def _ahead_on_course(course: Course, on_ground: bool) -> tuple[float, float]:
    """The joules that the rest takes, and its least slack."""
    plan, first = course.plan, course.stop
    if on_ground:
        needed = plan.energy
    elif first.request_id is None:
        needed = course.energy_until(course.arrival + first.departure - first.arrival)
    else:
        needed = course.energy_until(course.departure) + plan.energy - first.energy
    departure, slack = course.departure, first.deadline - course.departure
    for last, stop in itertools.pairwise(course.stops):
        arrival = departure + stop.arrival - last.departure
        departure = max(arrival, stop.earliest) + stop.service_time
        slack = min(slack, stop.deadline - departure)
    return needed, slack


def _ahead_on_passage(passage: Passage) -> tuple[float, float]:
    rest = passage.rest()
    return rest.energy, min(stop.deadline - stop.departure for stop in rest.waypoints)


def reason_to_replan(aircraft: StateEstimate, assumed: Assumptions, ahead: Outlook) -> str | None:
    vehicle, made = aircraft.settings.vehicle, aircraft.speed.made
    if ahead.short_of_energy:
        return "the battery no longer covers the plan"
    if aircraft.energy > assumed.energy + _FRESH_BATTERY * vehicle.battery_energy:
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
