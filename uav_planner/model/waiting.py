"""Finds the waits in the air that a landing at the depot would make cheaper."""

import itertools
import math

from uav_planner.model.plan import Plan
from uav_planner.model.problem import Problem
from uav_planner.model.sorties import sortie_problem
from uav_planner.model.vertical import climb, descent

_WORTH_IT = 1.3  # of the time that the way by the ground takes, since a crawl costs less than that
_STOPS = 20.0  # s that the two legs lose


def long_waits(problem: Problem, sortie: Plan) -> dict[str, float]:
    """The seconds before each service that comes after one, by its id."""
    vehicle, fresh = problem.vehicle, sortie_problem(problem, (), after=0.0)
    vertical = climb(fresh)[0] + descent(fresh, vehicle.altitude)[0]
    waits = {}
    for one, other in itertools.pairwise(sortie.services):
        way = sum(math.dist((each.x, each.y), problem.depot) for each in (one, other))
        seconds = vertical + way / vehicle.max_speed + _STOPS
        if other.earliest - one.finish > _WORTH_IT * seconds:
            waits[other.id] = other.start - one.finish
    return waits


def landing_note(problem: Problem, plan: Plan) -> str | None:
    """For a plan that may not land to wait, if it would gain by that."""
    seconds = sum(sum(long_waits(problem, sortie).values()) for sortie in plan.sorties)
    if not seconds:
        return None
    return (
        f"the vehicle spends {seconds / 60.0:.0f} min in the air on its way to windows that open "
        "later; with land_to_wait set to true, it would wait on the ground"
    )
