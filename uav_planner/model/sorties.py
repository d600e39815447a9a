"""A job over several batteries, as problems and plans of one battery each."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uav_planner.model.plan import Plan, Status, TrackPoint, Waypoint
from uav_planner.model.problem import Problem, Start
from uav_planner.model.request import Request


def sortie_problem(
    problem: Problem,
    requests: Sequence[Request],
    after: float | None = None,
    land_by: float = math.inf,
) -> Problem:
    """Some of its requests on the first battery, or on a fresh one `after` a touchdown."""
    distances, start = problem.distances, problem.start
    if distances is not None:
        row = {user.id: number for number, user in enumerate(problem.requests, 1)}
        rows = [0, *(row[user.id] for user in requests)]
        distances = distances[np.ix_(rows, rows)]
    if after is not None:
        start = Start(*problem.depot, time=after + problem.swap_time, height=0.0)
    return replace(
        problem,
        requests=requests,
        distances=distances,
        start=start,
        return_by=max(min(problem.return_by, land_by), 0.0),
        batteries=1,
    )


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
            stops[-1] = replace(stops[-1], swaps=True, departure=sortie.takeoff)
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


def flights_of(plan: Plan) -> list[tuple[int, Plan]]:
    """The sorties that serve anyone, each with the number of its battery."""
    return [(number, sortie) for number, sortie in enumerate(plan.sorties, 1) if sortie.order]


def latest_landings(problem: Problem, sorties: Sequence[Plan]) -> list[float]:
    """For each, the last touchdown after which the later ones can still be flown as they are."""
    margin, latest = problem.vehicle.deadline_margin, [problem.return_by]
    for sortie in reversed(sorties[1:]):
        slacks = (stop.deadline - margin - stop.departure for stop in sortie.waypoints)
        slack = max(min(latest[0] - sortie.landing, *slacks), 0.0)
        latest.insert(0, sortie.takeoff + slack - problem.swap_time)
    return latest
