"""A job of several flights, as problems and plans of one flight each."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from uav_planner.model.plan import Plan, Status, TrackPoint, Waypoint
from uav_planner.model.problem import Problem, Start
from uav_planner.model.request import Request

_CHARGE_TO_SPARE = 1.02  # of what a sortie needs, since it is timed again after the wait


class Charge(NamedTuple):
    """Of one sortie."""

    battery: int  # its number, from 1
    at_takeoff: float  # J
    at_landing: float


class Overview(NamedTuple):
    """Of one sortie, planned or flown."""

    takeoff: float
    landing: float
    served: int
    energy: float  # J
    battery: int
    charge: float  # at the landing, as a fraction; NaN for a battery with no limit


def with_only(problem: Problem, requests: Sequence[Request], **changes: Any) -> Problem:
    """Some of its requests, with their rows of any `distances`."""
    distances = problem.distances
    if distances is not None:
        row = {user.id: number for number, user in enumerate(problem.requests, 1)}
        rows = [0, *(row[user.id] for user in requests)]
        distances = distances[np.ix_(rows, rows)]
    return replace(problem, requests=requests, distances=distances, **changes)


def sortie_problem(
    problem: Problem,
    requests: Sequence[Request],
    after: float | Start | None = None,
    land_by: float = math.inf,
) -> Problem:
    """One flight: the first, or on a fresh battery `after` a touchdown, or from a given start."""
    start = problem.start if after is None else after
    if isinstance(start, int | float):
        start = Start(*problem.depot, time=start + problem.swap_time, height=0.0)
    return_by = max(min(problem.return_by, land_by), 0.0)
    return with_only(
        problem, requests, start=start, return_by=return_by, batteries=1, land_to_wait=False
    )


def without_flight_time(problem: Problem) -> Problem:
    """And with no dock. That is all that the searches for a number of batteries know of."""
    vehicle = problem.vehicle
    if math.isinf(min(vehicle.max_flight_time, vehicle.recharge_time)):
        return problem
    return replace(
        problem, vehicle=replace(vehicle, max_flight_time=math.inf, recharge_time=math.inf)
    )


def leaving_at(problem: Problem, takeoff: float) -> Problem:
    """One sortie, with `max_flight_time` as its time to be back by."""
    start = replace(problem.initial_state, time=takeoff)
    return replace(without_flight_time(problem), start=start, return_by=problem.land_by(takeoff))


def next_start(problem: Problem, landed: Start, needed: float, *, keeps_battery: bool) -> Start:
    """When a sortie that takes so many joules can begin, and with what. A dock fills it no more."""
    vehicle = problem.vehicle
    if not keeps_battery:
        return replace(landed, time=landed.time + problem.swap_time, energy=vehicle.battery_energy)
    assert landed.energy is not None
    wanted = min(_CHARGE_TO_SPARE * needed + vehicle.reserve_energy, vehicle.battery_energy)
    if not vehicle.charging_power or wanted <= landed.energy:
        return landed
    seconds = (wanted - landed.energy) / vehicle.charging_power
    return replace(landed, time=landed.time + seconds, energy=wanted)


def charges_of(problem: Problem, sorties: Sequence[Plan]) -> list[Charge]:
    vehicle, charges = problem.vehicle, list[Charge]()
    battery, energy = 1, problem.initial_energy
    for before, sortie in zip([None, *sorties], sorties, strict=False):
        if before and sortie.keeps_battery:
            energy = vehicle.recharged(energy, sortie.takeoff - before.landing)
        elif before:
            battery, energy = battery + 1, vehicle.battery_energy
        elif is_parked(problem):
            energy = vehicle.recharged(energy, sortie.takeoff - problem.initial_state.time)
        charges.append(Charge(battery, energy, energy - sortie.energy))
        energy -= sortie.energy
    return charges


def after_sorties(problem: Problem, sorties: Sequence[Plan]) -> Start:
    """On the ground at the depot, with what is left in the battery."""
    energy = charges_of(problem, sorties)[-1].at_landing if sorties else problem.initial_energy
    time = sorties[-1].landing if sorties else problem.initial_state.time
    return Start(*problem.depot, time=time, height=0.0, energy=max(energy, 0.0))


def shifted(sortie: Plan, seconds: float) -> Plan:
    """The same flight, so much later. Its windows stay."""
    stops = [
        replace(
            stop,
            arrival=stop.arrival + seconds,
            departure=stop.departure + seconds,
            service=stop.service
            and replace(
                stop.service,
                start=stop.service.start + seconds,
                finish=stop.service.finish + seconds,
            ),
        )
        for stop in sortie.waypoints
    ]
    track = tuple(point._replace(time=point.time + seconds) for point in sortie.track)
    return replace(sortie, waypoints=tuple(stops), track=track, takeoff=sortie.takeoff + seconds)


def slack_of(problem: Problem, sortie: Plan) -> float:
    """The seconds by which all of its services could be later."""
    margin = problem.vehicle.deadline_margin
    return min(stop.deadline - margin - stop.departure for stop in sortie.waypoints)


def is_parked(problem: Problem) -> bool:
    """Whether the first battery can be changed without a flight."""
    start = problem.initial_state
    return start.on_ground and (start.x, start.y) == tuple(problem.depot)


def is_fresh(problem: Problem) -> bool:
    """Whether the first sortie starts as every later one does."""
    return is_parked(problem) and problem.initial_energy >= problem.vehicle.battery_energy


def joined(sorties: Sequence[Plan]) -> Plan:
    """One plan for the whole job. Its energies count on from one battery to the next."""
    # What was proven of one sortie says nothing of the job.
    sorties = [
        replace(sortie, status=Status.FEASIBLE, unserved=(), lower_bound=None, proven=False)
        for sortie in sorties
    ]
    if len(sorties) == 1:
        return sorties[0]
    stops, track, used = list[Waypoint](), list[TrackPoint](), 0.0
    for sortie in sorties:
        if stops:
            waits = sortie.keeps_battery
            stops[-1] = replace(stops[-1], swaps=not waits, waits=waits, departure=sortie.takeoff)
        stops += [replace(stop, energy=stop.energy + used) for stop in sortie.waypoints]
        track += [point._replace(energy=point.energy + used) for point in sortie.track]
        used += sortie.energy
    return Plan(
        status=Status.FEASIBLE,
        waypoints=tuple(stops),
        start_time=sorties[0].start_time,
        takeoff=sorties[0].takeoff if sorties[0].energy else sorties[1].takeoff,
        track=tuple(track),
        escapes=sorties[0].escapes,
        notes=sorties[0].notes,
        parts=tuple(sorties),
    )


def with_sorties(plan: Plan, sorties: Sequence[Plan]) -> Plan:
    """The same job, with its sorties flown a little otherwise."""
    whole = joined(sorties)
    names = "waypoints", "takeoff", "track", "parts"
    return replace(plan, **{name: getattr(whole, name) for name in names})


def flights_of(problem: Problem, plan: Plan) -> list[tuple[Charge, Plan]]:
    """The sorties that serve anyone."""
    pairs = zip(charges_of(problem, plan.sorties), plan.sorties, strict=True)
    return [(charge, sortie) for charge, sortie in pairs if sortie.order]


def overviews_of(problem: Problem, plan: Plan) -> list[Overview]:
    full = problem.vehicle.battery_energy
    return [
        Overview(
            each.takeoff,
            each.landing,
            len(each.order),
            each.energy,
            charge.battery,
            charge.at_landing / full,
        )
        for charge, each in flights_of(problem, plan)
    ]


def latest_landings(problem: Problem, sorties: Sequence[Plan]) -> list[float]:
    """For each, the last touchdown after which the later ones can still be flown as they are."""
    latest = [problem.return_by]
    for before, sortie in reversed(list(itertools.pairwise(sorties))):
        slack = max(min(latest[0] - sortie.landing, slack_of(problem, sortie)), 0.0)
        charging = max(sortie.start_time - before.landing, 0.0)
        turnaround = charging if sortie.keeps_battery else problem.swap_time
        latest.insert(0, sortie.takeoff + slack - turnaround)
    return latest
