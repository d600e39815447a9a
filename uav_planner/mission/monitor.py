"""Compares the flight with its plan, and says when the plan needs renewing."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from uav_planner.mission.situation import approach, present, usable_energy
from uav_planner.mission.tracker import Tracker
from uav_planner.model import Plan, Waypoint
from uav_planner.model.flight import Phase
from uav_planner.model.problem import Vector

_WIND_CHANGE = 1.0  # m/s
_POWER_CHANGE = 0.05
_FRESH_BATTERY = 0.05  # of a full one
_LEAST_LAG, _MOST_LAG = 0.75, 10.0  # s
_LAG_IN_A_RAMP = 4.0  # s; the estimate assumes no acceleration, and reads late during one


class Assumptions(NamedTuple):
    """What a plan was made with."""

    wind: Vector
    power_scale: float
    energy: float

    @classmethod
    def of(cls, tracker: Tracker) -> "Assumptions":
        return cls(tracker.wind, tracker.power_scale, tracker.energy)


class Outlook(NamedTuple):
    lag: float = 0.0  # s behind the plan
    least_slack: float = math.inf  # s before a deadline, over the stops to come
    energy_margin: float = math.inf  # J above the reserve on landing
    short_of_energy: bool = False  # the rest of the plan eats too far into the energy margin


def outlook(tracker: Tracker, plan: Plan, stops: Sequence[Waypoint], now: float) -> Outlook:
    """`stops` are those of the plan that are still to come, with the depot."""
    vehicle, first = tracker.settings.vehicle, stops[0]
    margin = tracker.energy - vehicle.reserve_energy
    on_ground, report = tracker.on_ground(now), tracker.fresh_progress(now)
    if len(stops) == 1 and (on_ground or (report and report.phase is Phase.LANDING)):
        return Outlook(energy_margin=margin)
    if on_ground and first is plan.waypoints[0]:
        lag, needed = max(now - plan.takeoff, 0.0), plan.energy
    else:
        way = approach(tracker, present(tracker, now), first)
        if first.request_id is None:
            lag, needed = way.arrival - first.arrival, way.energy
            needed += (first.departure - first.arrival) * vehicle.holding_power()
        else:
            lag, needed = way.departure - first.departure, way.energy + plan.energy - first.energy
    slack = min(stop.deadline - stop.departure for stop in stops) - lag
    short = len(stops) > 1 and needed > usable_energy(tracker, 0.4)
    return Outlook(lag, slack, margin - needed * tracker.power_scale, short)


def reason_to_replan(
    tracker: Tracker, assumed: Assumptions, ahead: Outlook, now: float
) -> str | None:
    vehicle, pose = tracker.settings.vehicle, tracker.pose
    if ahead.short_of_energy:
        return "the battery no longer covers the plan"
    if tracker.energy > assumed.energy + _FRESH_BATTERY * vehicle.battery_energy:
        return "the battery is fresh"
    if tracker.power_scale > assumed.power_scale + _POWER_CHANGE:
        return f"the vehicle uses {tracker.power_scale - 1:.0%} more energy than predicted"
    if math.dist(tracker.wind, assumed.wind) > _WIND_CHANGE:
        return "the wind has changed"
    climbing = pose is not None and 0.0 < pose.z < vehicle.altitude - 0.5
    least = _LAG_IN_A_RAMP if climbing or now - tracker.speed_changed_at < 1.5 else _LEAST_LAG
    threatened = ahead.least_slack < 0.5 * vehicle.deadline_margin + 0.1
    if ahead.lag > (least if threatened else _MOST_LAG):
        return f"the vehicle is {ahead.lag:.1f} s behind"
    return None
