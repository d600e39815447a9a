"""Why a request is left out, in words that a person can act on."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from uav_planner.model import Cause, Plan, Problem, Request, Unserved
from uav_planner.model.levelling import leads_of
from uav_planner.model.sorties import is_fresh, latest_landings, sortie_problem
from uav_planner.model.vehicle import without_inertia
from uav_planner.solve.close_enough.methods import stand_ins
from uav_planner.solve.instance import Instance, Schedule
from uav_planner.solve.overhead.proof.rough import floors
from uav_planner.solve.routing.reachable import out_of_reach
from uav_planner.solve.speeds.prices import costs_via_each
from uav_planner.solve.speeds.sites import TIME_TOLERANCE

_ONE_MORE = "one more battery would serve it"
_FOR_GOOD = Cause.LINK, Cause.AIRSPACE, Cause.UNSUPPORTED  # whatever the batteries
_BATTERY_BINDS = 0.9  # the share of it that a plan uses


def ruled_out(problem: Problem, requests: Sequence[Request]) -> list[Unserved]:
    """Those whom the radio or the airspace keeps from being served."""
    slow = {user.id: why for user in requests if (why := user.link_shortfall(problem.vehicle))}
    closed = out_of_reach(problem, [user for user in requests if user.id not in slow])
    return [*(Unserved(name, Cause.LINK, reason) for name, reason in slow.items()), *closed]


def impossible(problem: Problem, requests: Sequence[Request]) -> list[Unserved]:
    """Those that neither the first battery can serve alone, nor a fresh one at once."""
    first = _impossible_on(sortie_problem(problem, requests))
    if problem.batteries == 1 or is_fresh(problem) or not first:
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


def _impossible_on(problem: Problem) -> dict[str, Unserved]:
    if problem.has_ranges:
        found = _impossible_from_afar(problem.in_open_air())
    else:
        found = impossible_overhead(Instance(problem, problem.requests))
    return {entry.id: entry for entry in found}


def _tenths(seconds: float, up: bool = True) -> float:
    """Rounded against the request, so that a miss never reads as a fit."""
    return (math.ceil(10 * seconds - 1e-6) if up else math.floor(10 * seconds + 1e-6)) / 10


def _kilojoules(energy: float) -> str:
    return f"{max(energy, 0.0) / 1e3:.1f} kJ"


def _too_late(instance: Instance, request: Request, site: int, finish: float) -> str:
    """A plan made in flight starts at some moment to come, so only differences mean much there."""
    margin, service = instance.problem.vehicle.deadline_margin, instance.sites.service[site]
    way_in, way_out = leads_of(request)
    end, deadline = instance.epoch + finish - way_out, request.deadline - way_out
    service = max(service - way_in - way_out, 0.0)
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


def _battery_shortfall(problem: Problem, needed: float) -> str:
    """Tells a battery that is too small from one that is only too low."""
    vehicle = problem.vehicle
    full = vehicle.battery_energy - vehicle.reserve_energy
    above = " above the reserve" if vehicle.reserve else ""
    if needed > full:
        return f"{_kilojoules(needed)}, and a full battery gives {_kilojoules(full)}{above}"
    return f"{_kilojoules(needed)}, and {_kilojoules(problem.energy_budget)} is left{above}"


def _is_straight(instance: Instance) -> bool:
    return instance.problem.distances is None and not instance.has_legs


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


def impossible_overhead(instance: Instance) -> list[Unserved]:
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
            reason = f"serving it alone takes {_battery_shortfall(instance.problem, needed[site])}"
            found.append(Unserved(request.id, Cause.ENERGY, reason))
    return found


def _impossible_from_afar(problem: Problem) -> list[Unserved]:
    """Those that a vehicle with no inertia or detour could not serve from as far as it may."""
    vehicle, start = problem.vehicle, problem.initial_state
    here, nearest = complex(start.x, start.y), []
    for user in problem.requests:
        way = complex(user.x, user.y) - here
        place = here + way * max(1.0 - user.reach(vehicle) / max(abs(way), 1e-9), 0.0)
        nearest.append(replace(user, x=place.real, y=place.imag))
    top_speed = max(vehicle.max_speed, math.hypot(*start.velocity))
    nimble = replace(without_inertia(vehicle), max_speed=top_speed)
    unhindered = replace(
        problem, vehicle=nimble, wind=(0, 0), start=replace(start, energy=math.inf)
    )
    found = impossible_overhead(Instance(unhindered, nearest))
    if math.isinf(problem.energy_budget):
        return found

    instance, late = Instance(problem, problem.requests), {entry.id for entry in found}
    least_power, per_metre = floors(instance.physics, problem.wind_speed)
    least_power = min(least_power, instance.physics.holding_power)
    for user in problem.requests:
        place = complex(user.x, user.y)
        length = abs(place - here) + abs(place - complex(*problem.depot)) - 2 * user.reach(vehicle)
        seconds = user.service_time + user.data_bits / user.link_rate(vehicle)
        needed = instance.vertical_energy + max(per_metre * length, least_power * seconds)
        if needed > problem.energy_budget and user.id not in late:
            reason = f"serving it alone takes at least {_battery_shortfall(problem, needed)}"
            found.append(Unserved(user.id, Cause.ENERGY, reason))
    return found


def _left_out(name: str, cause: Cause, reason: str, proven: bool) -> Unserved:
    if proven:
        return Unserved(name, cause, reason)
    return Unserved(name, Cause.NOT_FOUND, f"no way to serve it was found in time: {reason}")


def crowded_out(
    problem: Problem,
    plan: Plan | None,
    users: Sequence[Request],
    helped: Collection[str],
    proven: bool,
) -> list[Unserved]:
    """These are left out for the sake of others. One more battery would serve the `helped`."""
    is_spent = (
        problem.batteries == 1 and plan and plan.energy > _BATTERY_BINDS * problem.energy_budget
    )
    owner = "battery" if problem.batteries == 1 else "batteries"
    found = []
    for user in users:
        cause, reason = Cause.DEADLINE, "it, or another, would be late"
        if user.id in helped:
            cause, reason = Cause.ENERGY, _ONE_MORE
        elif is_spent or math.isinf(min(user.deadline, problem.return_by)):
            cause, reason = Cause.ENERGY, f"the {owner} cannot cover it too"
        if cause is Cause.ENERGY and math.isinf(problem.energy_budget):
            reason = "fitting it in would make another late"
        found.append(_left_out(user.id, cause, reason, proven))
    return found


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
        instance = Instance(extra, stand_ins(extra, rest), in_order=True)
        # Finds the legs out and home for all of them at once.
        instance.sites_for(
            np.array([(0, site, instance.depot) for site in range(1, instance.depot)]).ravel()
        )
        for site, user in enumerate(rest, 1):
            alone = instance.schedule(instance.route([site]))
            if alone and alone.energy <= extra.energy_budget:
                found.add(user.id)
    return found


def with_word_of_one_more(problem: Problem, plan: Plan) -> Plan:
    """For a plan of one battery, whose reasons have yet to say whom a second would serve."""
    doubtful = {e.id for e in plan.unserved if e.cause not in _FOR_GOOD}
    users = [user for user in problem.requests if user.id in doubtful]
    helped = served_by_one_more(problem, plan, users)
    unserved = (
        replace(entry, reason=f"{entry.reason}; {_ONE_MORE}") if entry.id in helped else entry
        for entry in plan.unserved
    )
    return replace(plan, unserved=tuple(unserved))


def crowded_off_route(
    instance: Instance, schedule: Schedule | None, proven: bool
) -> list[Unserved]:
    """Like `crowded_out`. On one route overhead, it can tell who would be late and by how much."""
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
        found.append(_left_out(request.id, cause, reason, proven))
    return found


def _battery_spent(instance: Instance, schedule: Schedule | None) -> str:
    usable = _kilojoules(instance.problem.energy_budget)
    if schedule is None:
        return f"serving it takes more than the {usable} that the battery can give"
    spent = _kilojoules(schedule.energy)
    return f"the battery cannot cover it too: the others take {spent} of {usable}"


def outage(instance: Instance, algorithm: str, cheapest: Schedule | None) -> list[Unserved]:
    """The paper's methods serve everyone or nobody."""
    if cheapest is not None:
        cause = Cause.ENERGY
        reason = (
            f"the best order found takes {_battery_shortfall(instance.problem, cheapest.energy)}"
        )
    else:
        cause = Cause.DEADLINE
        reason = {
            "heuristic": "the heuristic's order misses a deadline",
            "tsp": "the shortest tour misses a deadline",
        }.get(algorithm, "no order meets every deadline")
    own = {
        entry.id: entry.reason for entry in impossible_overhead(instance) if entry.cause is cause
    }
    return [
        Unserved(request.id, cause, f"{cause} outage: {own.get(request.id, reason)}")
        for request in instance.requests
    ]


def over_the_battery(problem: Problem, name: str, needed: float) -> Unserved:
    """For the first user of a given order that does not fit, as is `too_late_in_order`."""
    reason = f"the order up to it, and the way home, take {_battery_shortfall(problem, needed)}"
    return Unserved(name, Cause.ENERGY, reason)


def too_late_in_order(problem: Problem, user: Request, finish: float | None) -> Unserved:
    """`finish` is its soonest, if that is known."""
    due = user.deadline - problem.vehicle.deadline_margin
    if finish is not None and finish > due:
        reason = f"at top speed it would finish {_tenths(finish - due)} s late"
        if margin := problem.vehicle.deadline_margin:
            reason += f", with a margin of {margin:g} s"
    elif finish is None and math.isfinite(due):
        reason = "no way was found to serve it in time in this order"
    else:
        reason = f"after it, the landing would come later than {problem.return_by:g} s"
    return Unserved(user.id, Cause.DEADLINE, reason)
