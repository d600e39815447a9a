"""Why a request is left out, in words that a person can act on."""

import math
from collections.abc import Sequence

import numpy as np

from uav_planner.model import Cause, Request, Unserved
from uav_planner.solve.instance import Instance, Schedule
from uav_planner.solve.speeds.prices import costs_via_each
from uav_planner.solve.speeds.sites import TIME_TOLERANCE


def _tenths(seconds: float, up: bool = True) -> float:
    """Rounded against the request, so that a miss never reads as a fit."""
    return (math.ceil(10 * seconds - 1e-6) if up else math.floor(10 * seconds + 1e-6)) / 10


def _kilojoules(energy: float) -> str:
    return f"{max(energy, 0.0) / 1e3:.1f} kJ"


def _too_late(instance: Instance, request: Request, site: int, finish: float) -> str:
    """A plan made in flight starts at some moment to come, so only differences mean much there."""
    margin, service = instance.problem.vehicle.deadline_margin, instance.sites.service[site]
    end, deadline = instance.epoch + finish, request.deadline
    if instance.start.time:
        if end > deadline:
            return f"at the earliest it would finish {_tenths(end - deadline)} s after its deadline"
        return (
            f"at the earliest it would finish {_tenths(deadline - end, up=False)} s before its "
            f"deadline, and the margin is {margin:g} s"
        )
    verb = "may start" if finish == instance.sites.opens[site] else "reachable"
    reason = f"{verb} at {_tenths(end - service):.10g} s at the earliest"
    if service:
        reason += f" and served at {_tenths(end):.10g} s"
    reason += f", due at {_tenths(deadline, up=False):.10g} s"
    return f"{reason} with a margin of {margin:g} s" if margin else reason


def battery_shortfall(instance: Instance, needed: float) -> str:
    """Tells a battery that is too small from one that is only too low."""
    problem, vehicle = instance.problem, instance.problem.vehicle
    full = vehicle.battery_energy - vehicle.reserve_energy
    above = " above the reserve" if vehicle.reserve else ""
    if needed > full:
        return f"{_kilojoules(needed)}, and a full battery gives {_kilojoules(full)}{above}"
    return f"{_kilojoules(needed)}, and {_kilojoules(problem.energy_budget)} is left{above}"


def _is_straight(instance: Instance) -> bool:
    return instance.problem.distances is None and instance.legs is None


def _soonest_finishes(instance: Instance) -> np.ndarray:
    """Per site. A detour can be quicker than the direct hop, with the user's own distances,
    in an airspace, or from a start in motion."""
    soonest = instance.quickest_from_start()
    direct_is_best = _is_straight(instance) and not any(instance.start.velocity)
    if direct_is_best or (soonest <= instance.sites.due).all():
        return soonest
    times = instance.quickest
    waiting = np.arange(1, instance.depot)
    while len(waiting):
        nearest = waiting[np.argmin(soonest[waiting])]
        waiting = waiting[waiting != nearest]
        np.minimum(soonest, soonest[nearest] + times[nearest], out=soonest)
    return soonest


def impossible_alone(instance: Instance) -> list[Unserved]:
    """The requests that no plan can serve, whatever else it leaves out."""
    problem, sites = instance.problem, instance.sites
    finish = np.maximum(_soonest_finishes(instance), sites.opens)
    needed = np.zeros(len(finish))
    if _is_straight(instance) and math.isfinite(problem.energy_budget):
        needed = costs_via_each(instance.physics, sites) + instance.service_energy
        needed += instance.vertical_energy
    found = []
    late, costly = finish > sites.due + TIME_TOLERANCE, needed > problem.energy_budget
    for site in (np.flatnonzero((late | costly)[1:-1]) + 1).tolist():
        request = instance.requests[site - 1]
        if late[site]:
            reason = _too_late(instance, request, site, finish[site])
            found.append(Unserved(request.id, Cause.DEADLINE, reason))
        else:
            reason = f"serving it alone takes {battery_shortfall(instance, needed[site])}"
            found.append(Unserved(request.id, Cause.ENERGY, reason))
    return found


def crowded_out(instance: Instance, schedule: Schedule | None, proven: bool) -> list[Unserved]:
    """The requests that a plan leaves out for the sake of others."""
    route = instance.route([]) if schedule is None else schedule.route
    missing = np.setdiff1d(np.arange(1, instance.depot), route)
    if not len(missing):
        return []
    times, opens, due = instance.quickest, instance.sites.opens, instance.sites.due
    finish, latest, tightest = np.zeros(len(route)), due[route], route.copy()
    for place in range(1, len(route)):
        site, back = route[place], len(route) - 1 - place
        finish[place] = max(finish[place - 1] + times[route[place - 1], site], opens[site])
        if (limit := latest[back + 1] - times[route[back], route[back + 1]]) < latest[back]:
            latest[back], tightest[back] = limit, tightest[back + 1]
    done = np.maximum(finish[:-1] + times[np.ix_(route[:-1], missing)].T, opens[missing, None])
    own = done - due[missing, None]
    others = done + times[np.ix_(missing, route[1:])] - latest[1:]
    gaps = np.maximum(own, others).argmin(axis=1)

    found = []
    for row, (site, gap) in enumerate(zip(missing, gaps, strict=True)):
        request, cause = instance.requests[site - 1], Cause.DEADLINE
        if max(own[row, gap], others[row, gap]) <= TIME_TOLERANCE:
            cause, reason = Cause.ENERGY, _battery_spent(instance, schedule)
            if math.isinf(instance.problem.energy_budget):
                reason = "a longer search would fit it in"
        elif own[row, gap] >= others[row, gap]:
            reason = f"fitted in among the others it would be {_tenths(own[row, gap])} s late"
        else:
            victim = tightest[gap + 1]
            name = repr(instance.requests[victim - 1].id) if victim <= instance.size else "landing"
            reason = f"fitting it in would make {name} {_tenths(others[row, gap])} s late"
        if not proven:
            cause, reason = Cause.NOT_FOUND, f"no way to serve it was found in time: {reason}"
        found.append(Unserved(request.id, cause, reason))
    return found


def _battery_spent(instance: Instance, schedule: Schedule | None) -> str:
    usable = _kilojoules(instance.problem.energy_budget)
    if schedule is None:
        return f"serving it takes more than the {usable} that the battery can give"
    spent = _kilojoules(schedule.energy)
    return f"the battery cannot cover it too: the others take {spent} of {usable}"


def outage(
    instance: Instance, algorithm: str, cheapest: Schedule | None, known: Sequence[Unserved]
) -> list[Unserved]:
    """The paper's methods serve everyone or nobody. `known` are the requests impossible alone."""
    if cheapest is not None:
        cause = Cause.ENERGY
        reason = f"the best order found takes {battery_shortfall(instance, cheapest.energy)}"
    else:
        cause = Cause.DEADLINE
        reason = {
            "heuristic": "the heuristic's order misses a deadline",
            "tsp": "the shortest tour misses a deadline",
        }.get(algorithm, "no order meets every deadline")
    own = {entry.id: entry.reason for entry in known if entry.cause is cause}
    return [
        Unserved(request.id, cause, f"{cause} outage: {own.get(request.id, reason)}")
        for request in instance.requests
    ]
