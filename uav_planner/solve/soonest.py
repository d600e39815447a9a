"""The objective `time`: the earliest `return_by` at which the same users can still be served.

Every search saves energy within a `return_by`, so that also saves what it then can.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from uav_planner.model import Plan, Problem, Status
from uav_planner.model.sorties import with_only
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.options import WarmStart

# The least-energy plan that serves all of a problem's requests, searched for from another plan.
Find = Callable[[Problem, Plan], Plan | None]
# That of one aircraft, for as many of them as it can serve.
Alone = Callable[[Problem, Budget, Sequence[WarmStart]], Plan]

_FOR_A_TRY = 0.4  # of what is left of the budget
_SOON_ENOUGH = 1e-3  # of the duration
_DOUBT = 0.05  # of the duration, by which a search among swaps or ranges may miss the soonest
_ROUNDING = 1e-3  # s
_MOST_TRIES, _MOST_IN_ORDER = 12, 4


def soonest(
    problem: Problem,
    plan: Plan,
    find: Find,
    *,
    may_go_on: Callable[[], bool] | None = None,
    enough: float = 0.0,
) -> Plan:
    """In place of a least-energy plan. Nothing is spent on landing before `enough`.

    With no `may_go_on`, it is a given order that `find` flies.
    """
    if not plan.order or plan.landing <= enough or problem.has_rounds:
        return plan
    served = set(plan.order)
    users = [user for user in problem.requests if user.id in served]
    problem = with_only(problem, users, objective="energy")
    best, guide = plan, find(_counting_seconds(problem, plan), plan)
    too_soon = max(enough, plan.start_time, *(user.earliest for user in users))
    limit = max(guide.landing + _ROUNDING, enough) if guide else plan.landing
    # The least time in the air is not the earliest landing where another order may wait less.
    may_wait = problem.vehicle.charging_power or any(u.earliest > plan.start_time for u in users)
    if guide and not (may_wait and may_go_on):
        is_rough = may_go_on and (plan.parts or problem.has_ranges)
        too_soon = min(limit, plan.landing) - (_DOUBT * plan.duration if is_rough else 0.0)
    for _ in range(_MOST_TRIES if may_go_on else _MOST_IN_ORDER):
        if best.landing - too_soon <= _SOON_ENOUGH * plan.duration:
            break
        if limit >= best.landing:
            limit = 0.5 * (too_soon + best.landing)
        if found := find(replace(problem, return_by=limit), guide or best):
            best = guide = found
        else:
            too_soon = limit
        if may_go_on and not may_go_on():
            break
        limit = math.inf
    # What was proven is about the energy.
    status = Status.PARTIAL if plan.unserved else Status.FEASIBLE
    return replace(best, status=status, unserved=plan.unserved, proven=False, lower_bound=None)


def finder(alone: Alone, budget: Budget) -> tuple[Find, Callable[[], bool]]:
    """The `find` and the `may_go_on` of a search for the order too."""

    def find(problem: Problem, like: Plan) -> Plan | None:
        with budget.part(_FOR_A_TRY) as part:
            found = alone(problem, part, like.sorties)
        return None if found.unserved else found

    return find, lambda: budget.used < 1.0


def _counting_seconds(problem: Problem, plan: Plan) -> Problem:
    """With a vehicle that draws the plan's mean power whatever it does, and so hurries."""
    seconds = sum(sortie.landing - sortie.takeoff for sortie in plan.sorties)
    vehicle = replace(
        problem.vehicle,
        blade_profile_power=max(plan.energy / max(seconds, _ROUNDING), _ROUNDING),
        induced_power=0.0,
        tip_speed=math.inf,
        parasite_coefficient=0.0,
        hover_power=None,
        climb_energy=0.0,
        descent_energy=0.0,
    )
    if plan.parts:
        return replace(problem, vehicle=vehicle)
    return replace(problem, vehicle=vehicle, start=replace(problem.initial_state, energy=math.inf))
