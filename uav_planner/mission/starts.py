"""Where a new plan begins. That depends on how much of the route under way it keeps."""

from dataclasses import replace
from typing import NamedTuple

from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.mission.course import Course
from uav_planner.mission.situation import Situation
from uav_planner.model import Start, Waypoint
from uav_planner.model.flight import Phase
from uav_planner.model.vertical import climb

_LAST_MOMENT = 1.0  # s before the braking, after which a leg's speed and end are settled


class Starts(NamedTuple):
    same_route: Situation  # by the progress made, at no cost
    same_stop: Situation  # the same, but what follows the next stop must reach the vehicle in time
    past_stop: Situation | None  # `same_stop` from the end of that stop, for a search
    turning: Situation | None  # for another next stop; None if the vehicle finishes this one

    @classmethod
    def only(cls, situation: Situation) -> "Starts":
        return cls(situation, situation, None, situation)


def measured(aircraft: StateEstimate, now: float, lead: float) -> Situation:
    """From where the vehicle will be if it goes straight on for `lead` seconds."""
    start = aircraft.present(now, lead).initial_state
    if start.on_ground:
        return Situation.at(aircraft, now, start, spent=0.0)
    return _hovering_until(aircraft, now, start)


def after_change(aircraft: StateEstimate, now: float, lead: float) -> Situation:
    """From where, and when, the vehicle can begin a route that it does not have yet."""
    situation = measured(aircraft, now, lead + aircraft.limits.change_latency)
    start = situation.base.initial_state
    if start.on_ground:
        return situation
    return _hovering_until(aircraft, now, replace(start, time=start.time + aircraft.change_delay))


def _changed_at(aircraft: StateEstimate, now: float, lead: float) -> float:
    return now + lead + aircraft.limits.change_latency + aircraft.change_delay


def _hovering_until(aircraft: StateEstimate, now: float, start: Start) -> Situation:
    spent = (start.time - now) * aircraft.settings.vehicle.holding_power()
    return Situation.at(aircraft, now, start, spent)


def after_service(aircraft: StateEstimate, stop: Waypoint, now: float, lead: float) -> Starts:
    """For a vehicle that finishes this stop, whatever the plan. `stop.energy` counts from now."""

    def leaving(time: float) -> Situation:
        time = max(time, stop.departure)
        spent = stop.energy + (time - stop.departure) * aircraft.settings.vehicle.holding_power()
        return Situation.at(aircraft, now, Start(stop.x, stop.y, time), spent, kept=stop)

    changed = leaving(_changed_at(aircraft, now, lead))
    return Starts(leaving(now), changed, changed, None)


def unguided(aircraft: StateEstimate, now: float, lead: float) -> Starts:
    """For a vehicle with no progress to go by."""
    turning = after_change(aircraft, now, lead)
    if aircraft.on_ground(now):
        return Starts.only(turning)
    return Starts(measured(aircraft, now, lead), turning, None, turning)


def along(
    aircraft: StateEstimate, course: Course, now: float, lead: float, stop_wanted: bool
) -> Starts:
    """For a vehicle that is flying this course."""
    report, changed_at = aircraft.fresh_progress(now), _changed_at(aircraft, now, lead)
    if aircraft.is_climbing(now):
        return _in_climb(aircraft, course, now, changed_at)
    is_paused = report and report.phase is Phase.PAUSED
    if aircraft.on_ground(now) or is_paused or course.stop.request_id is None:
        return unguided(aircraft, now, lead)
    turning = after_change(aircraft, now, lead)
    if not stop_wanted:
        return Starts.only(turning)

    stop = replace(course.stop, arrival=course.arrival, departure=course.departure)
    stop = replace(stop, energy=course.energy_until(stop.departure))
    starts, settled_at = (
        after_service(aircraft, stop, now, lead),
        course.braking_begins - _LAST_MOMENT,
    )
    long_wait = stop.earliest > stop.arrival + aircraft.settings.reorder_cost
    if changed_at >= settled_at and not long_wait:
        return starts
    cruising_at = max(now + lead, course.entry_ends)
    if cruising_at >= settled_at:
        return starts._replace(turning=turning)
    start = course.cruising_at(cruising_at)
    cruising = Situation.at(aircraft, now, start, course.energy_until(cruising_at))
    return Starts(cruising, cruising, starts.past_stop, turning)


def _in_climb(aircraft: StateEstimate, course: Course, now: float, changed_at: float) -> Starts:
    """The climb goes on whatever the route, and ends when the course says."""
    here = aircraft.present(now)
    start, rest = replace(here.initial_state, velocity=(0.0, 0.0)), climb(here)[0]

    def level_at(time: float) -> Situation:
        return _hovering_until(aircraft, now, replace(start, time=max(time - rest, 0.0)))

    changed = level_at(max(course.climb_ends, changed_at))
    return Starts(level_at(course.climb_ends), changed, None, changed)
