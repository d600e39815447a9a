"""A plan that stops the vehicle, waits for as long as the battery allows, and then goes home.

The wait is a stop like any other, so every vehicle understands it, and needs no link to come home.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uav_planner.mission.aircraft.energy_estimate import FOR_NEW, FOR_PROMISED
from uav_planner.mission.replanning.commitments import Commitments
from uav_planner.model import Plan, Request, Waypoint
from uav_planner.model.braking import pivot_of
from uav_planner.model.path_validity import Track
from uav_planner.model.problem import Vector

_SHORTEST, _LONGEST = 20.0, 3600.0  # s
_STEP = 3.0  # m between the places that are tried
_SPARE = 0.5  # m beyond the clearance
_MOST_TRIES = 4


def held(commitments: Commitments, name: str) -> Plan | None:
    """None if there is no safe place, or no energy for a wait. `name` is the stop's id."""
    aircraft, guide = commitments.snapshot.aircraft, commitments.guide
    is_held = guide and guide.order and not commitments.snapshot.must_leave
    is_covered = guide and guide.energy <= aircraft.usable_energy(FOR_PROMISED)
    if is_held and is_covered and not commitments.is_ruled_out:
        return guide
    for x, y in itertools.islice(_places(commitments), _MOST_TRIES):
        stop = Request(name, x, y, range=0.0)
        if brief := commitments.fly_by(stop):
            base = commitments.turning.base
            power = base.vehicle.holding_power(base.wind_speed)
            affordable = (aircraft.usable_energy(FOR_NEW) - brief.energy) / power
            seconds = min(affordable, base.land_by(brief.takeoff) - brief.landing, _LONGEST)
            if seconds < _SHORTEST:
                return None
            # Planned as a service, since the way to a window would be flown at a crawl.
            plan = commitments.fly_by(replace(stop, service_time=math.floor(seconds)))
            return plan and replace(plan, waypoints=tuple(map(_as_wait, plan.waypoints)))
    return None


def _places(commitments: Commitments) -> Iterator[Vector]:
    """Where it can first stop, and then along its way home, as far as those are clear."""
    base, home = commitments.turning.base, commitments.fly(())
    assert home
    track = Track.of(home, base)
    along = np.arange(track.along(base.initial_state.time), track.along(home.landing), _STEP)
    places = np.append(complex(*pivot_of(base)[0][:2]), track.places_at(along))
    limits = commitments.snapshot.aircraft.limits
    for place in places.tolist():
        is_clear = base.airspace is None or base.airspace.room(np.array([place]))[0] >= _SPARE
        if is_clear and not limits.fence_fault(place.real, place.imag):
            yield place.real, place.imag


def _as_wait(stop: Waypoint) -> Waypoint:
    """A vehicle finishes a service whatever it is told, but leaves a wait at once."""
    if stop.request_id is None:
        return stop
    end = stop.departure
    service = stop.service and replace(stop.service, start=end, earliest=end, service_time=0.0)
    return replace(stop, earliest=end, service_time=0.0, service=service)
