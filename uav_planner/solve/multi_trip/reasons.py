"""Why a job over several batteries leaves a request out."""

from collections.abc import Sequence
from dataclasses import replace

from uav_planner.model import Cause, Plan, Problem, Request, Unserved
from uav_planner.model.sorties import is_fresh, latest_landings, sortie_problem
from uav_planner.solve import explain as reasons
from uav_planner.solve.close_enough import methods as ranged
from uav_planner.solve.close_enough import reasons as ranged_reasons
from uav_planner.solve.instance import Instance

ONE_MORE = "one more battery would serve it"


def _impossible_on(problem: Problem) -> dict[str, Unserved]:
    if problem.has_ranges:
        found = ranged_reasons.impossible_alone(problem, list(problem.requests))
    else:
        found = reasons.impossible_alone(Instance(problem, problem.requests))
    return {entry.id: entry for entry in found}


def impossible_alone(problem: Problem, requests: list[Request]) -> list[Unserved]:
    """Those that neither the first battery can serve, nor a fresh one at once."""
    first = _impossible_on(sortie_problem(problem, requests))
    if is_fresh(problem) or not first:
        return list(first.values())
    doubtful = [user for user in requests if user.id in first]
    later = _impossible_on(sortie_problem(problem, doubtful, after=problem.initial_state.time))
    for name, entry in later.items():
        if first[name].cause is Cause.DEADLINE:
            later[name] = first[name]
        elif entry.cause is Cause.DEADLINE:
            reason = f"the battery on board cannot cover it, and after a swap: {entry.reason}"
            later[name] = replace(entry, reason=reason)
    return list(later.values())


def served_by_one_more(problem: Problem, plan: Plan, users: Sequence[Request]) -> set[str]:
    """Those that a sortie of their own would serve, between or after the others."""
    found: set[str] = set()
    limits = latest_landings(problem, plan.sorties)
    for sortie, land_by in reversed(list(zip(plan.sorties, limits, strict=True))):
        ready = sortie.landing + problem.swap_time
        rest = [user for user in users if user.id not in found and user.deadline > ready]
        if not rest or land_by <= ready:
            continue
        extra = sortie_problem(problem, rest, sortie.landing, land_by)
        is_detoured = extra.airspace and extra.has_ranges
        instance = Instance(extra, ranged.stand_ins(extra, rest) if is_detoured else rest)
        for site, user in enumerate(rest, 1):
            alone = instance.schedule(instance.route([site]))
            if alone and alone.energy <= extra.energy_budget:
                found.add(user.id)
    return found


def crowded_out(
    problem: Problem, users: Sequence[Request], helped: set[str], proven: bool
) -> list[Unserved]:
    """`helped` are those that one more battery would serve."""
    found = []
    for user in users:
        cause, reason = Cause.DEADLINE, "it, or another, would be late"
        if user.id in helped:
            cause, reason = Cause.ENERGY, ONE_MORE
        elif min(user.deadline, problem.return_by) == float("inf"):
            cause, reason = Cause.ENERGY, "the batteries cannot cover it too"
        if not proven:
            cause = Cause.NOT_FOUND
            reason = f"no way to serve it was found in time: {reason}"
        found.append(Unserved(user.id, cause, reason))
    return found
