"""Shares the users among sorties, by the search for several batteries.

That search knows only of batteries that are all alike. So it is given imagined ones, which are
changed in no time where the vehicle may just wait, and its sorties are then made to hold.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from uav_planner.model import Cause, Plan, Problem, Request, Unserved
from uav_planner.model.levelling import levelled
from uav_planner.model.problem import MAX_BATTERIES
from uav_planner.model.request import MAX_SERVICE
from uav_planner.model.sorties import is_parked, joined, leaving_at, with_only, without_flight_time
from uav_planner.model.vertical import least_flight_time
from uav_planner.model.waiting import long_waits
from uav_planner.solve import explain
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.day.chain import Chain, Search
from uav_planner.solve.options import WarmStart
from uav_planner.solve.orders import leaving_out
from uav_planner.solve.ranking import Rank, best_of, outranks

# Shares of what is left of the budget.
_FOR_A_TRY, _FOR_A_FIRST_OUTLINE, _FOR_AN_OUTLINE = 0.9, 0.4, 0.7
_PART_CHARGES = 1.0, 0.4  # of a full battery, that a dock may give to each sortie
_WITHIN_THE_TIME = 0.98
_MOST_SEARCHES = 3  # after the first
_ONE_WAVE = 120.0  # s between windows that one sortie serves


def plan_sorties(
    problem: Problem, search: Search, budget: Budget, warm_start: Sequence[WarmStart]
) -> Plan:
    """The problem must have its structures among its zones."""
    if plain := _as_plain(problem):
        found = search(plain, budget, warm_start)
        return _naming_flight_time(problem, found) if plain.return_by < problem.return_by else found
    impossible = hopeless(problem)
    gone = {entry.id for entry in impossible}
    users = [user for user in problem.requests if user.id not in gone]
    whole, problem = problem, with_only(problem, users)

    tries: list[list[Plan]] = []
    for imagined in _imagined(problem) if users else ():
        with budget.part(_FOR_A_TRY) as part:
            imagined, outline = _outline(problem, imagined, search, part, warm_start)
            tries.append(Chain(problem, users, search, part).fly(imagined, outline))
        if sum(len(sortie.order) for sortie in tries[-1]) == len(users) or budget.is_called_off:
            break
    best = best_of(tries, lambda sorties: _rank(problem, sorties)) if tries else []
    plan = joined(best) if any(sortie.order for sortie in best) else None
    served = set(plan.order if plan else ())
    unserved = [*impossible, *(_crowded_out(problem, u) for u in users if u.id not in served)]
    return leaving_out(without_flight_time(whole), plan, unserved)


def _as_plain(problem: Problem) -> Problem | None:
    """The same problem, if the search for a number of batteries can answer it as it is."""
    start, vehicle = problem.initial_state, problem.vehicle
    has_windows = any(user.earliest > start.time for user in problem.requests)
    if vehicle.charging_power or (problem.may_land and has_windows):
        return None
    if math.isinf(vehicle.max_flight_time):
        return without_flight_time(problem)
    is_one_flight = problem.batteries == 1 and not problem.may_land
    return leaving_at(problem, start.time) if is_one_flight and not has_windows else None


def _naming_flight_time(problem: Problem, plan: Plan) -> Plan:
    """The search knew it only as a time to be back by."""
    limit = f"; max_flight_time is {problem.vehicle.max_flight_time:g} s"
    unserved = (
        replace(entry, reason=entry.reason + limit) if "land" in entry.reason else entry
        for entry in plan.unserved
    )
    return replace(plan, unserved=tuple(unserved))


def hopeless(problem: Problem) -> list[Unserved]:
    """Those that no sortie could serve, even alone."""
    found = explain.ruled_out(problem, problem.requests)
    longest = problem.vehicle.max_flight_time
    gone = {entry.id for entry in found}
    for user in problem.requests if is_parked(problem) else ():
        if user.id not in gone and (seconds := least_flight_time(problem, user)) > longest:
            reason = (
                f"serving it takes at least {seconds:.0f} s, and max_flight_time is {longest:g} s"
            )
            found.append(Unserved(user.id, Cause.DEADLINE, reason))
            gone.add(user.id)
    if problem.vehicle.charging_power:  # at best, that is a fresh battery at once
        problem = replace(problem, batteries=2, swap_time=0.0)
    level = levelled(problem)
    return found + explain.impossible(level, [u for u in level.requests if u.id not in gone])


def _imagined(problem: Problem) -> Iterator[Problem]:
    """The most hopeful first. Each later one is tried only if someone is still left out."""
    vehicle, plain = problem.vehicle, replace(without_flight_time(problem), land_to_wait=False)
    if not problem.may_land:
        yield plain
        return
    many = replace(plain, batteries=min(len(problem.requests) + 1, MAX_BATTERIES), swap_time=0.0)
    full, power = vehicle.battery_energy - vehicle.reserve_energy, vehicle.charging_power
    each = full if power or problem.batteries > 1 else problem.energy_budget
    yield _with_allowances(many, each if is_parked(problem) else problem.energy_budget, each)
    for share in _PART_CHARGES if power else ():
        seconds = min(share * full / power, MAX_SERVICE)
        yield _with_allowances(
            replace(many, swap_time=seconds), problem.energy_budget, share * full
        )
    if problem.batteries > 1 or not power:
        yield plain


def _with_allowances(problem: Problem, first: float, later: float) -> Problem:
    """Joules above the reserve."""
    vehicle = replace(problem.vehicle, battery_energy=max(later, 1.0), reserve=0.0)
    start = replace(problem.initial_state, energy=max(first, 0.0))
    return replace(problem, vehicle=vehicle, start=start)


def _outline(
    problem: Problem, imagined: Problem, search: Search, budget: Budget, warm: Sequence[WarmStart]
) -> tuple[Problem, Plan]:
    """The first search shows where to land, and what power the flights draw."""
    own = _within_the_time(problem, imagined, problem.vehicle.holding_power(problem.wind_speed))
    with budget.part(_FOR_A_FIRST_OUTLINE) as part:
        best = search(own, part, warm)
    is_timed = math.isfinite(problem.vehicle.max_flight_time) and bool(best.order)
    if is_timed:
        seconds = sum(sortie.landing - sortie.takeoff for sortie in best.sorties)
        own = _within_the_time(problem, imagined, _WITHIN_THE_TIME * best.energy / seconds)
    for number in range(_MOST_SEARCHES):
        parts = _with_more_landings(own, best) if problem.may_land else []
        has_time = not number and budget.used < 1.0
        if not (is_timed or (not best.proven and (parts or has_time))):
            break
        with budget.part(_FOR_AN_OUTLINE) as part:
            found = search(own, part, parts or best.sorties)
        if not (is_timed or outranks(_rank(own, [found]), _rank(own, [best]))):
            break
        best, is_timed = found, False
    return own, best


def _rank(problem: Problem, sorties: Sequence[Plan]) -> Rank:
    served = {name for sortie in sorties for name in sortie.order}
    priority = math.fsum(user.priority for user in problem.requests if user.id in served)
    return priority, sum(sortie.energy for sortie in sorties)


def _within_the_time(problem: Problem, imagined: Problem, power: float) -> Problem:
    """With batteries that last `max_flight_time` at that power."""
    most, vehicle = power * problem.vehicle.max_flight_time, imagined.vehicle
    if math.isinf(most):
        return imagined
    later = vehicle.battery_energy - vehicle.reserve_energy
    start = problem.initial_state
    left = most - power * (0.0 if start.took_off is None else start.time - start.took_off)
    return _with_allowances(imagined, min(imagined.energy_budget, left), min(later, most))


def _with_more_landings(problem: Problem, outline: Plan) -> list[WarmStart]:
    """A warm start, or nothing. The search itself adds only one sortie at a time.

    This lands for each long wait, and gives those who are left out for their windows a sortie.
    """
    timed: list[tuple[float, WarmStart]] = []
    for sortie in outline.sorties:
        waits, services = long_waits(problem, sortie), sortie.services
        if not waits:
            timed.append((services[0].start if services else 0.0, sortie))
            continue
        cuts = [0, *(at for at, each in enumerate(services) if each.id in waits), len(services)]
        timed += [(services[at].start, sortie.order[at:to]) for at, to in itertools.pairwise(cuts)]
    timed[0] = 0.0, timed[0][1]  # the vehicle may be flying it already
    left_out = {entry.id for entry in outline.unserved}
    opening = (user for user in problem.requests if user.id in left_out)
    waves: list[list[Request]] = []
    for user in sorted(opening, key=lambda user: user.earliest):
        if waves and user.earliest - waves[-1][-1].earliest < _ONE_WAVE:
            waves[-1].append(user)
        elif user.earliest > problem.initial_state.time:
            waves.append([user])
    timed += [(wave[0].earliest, [user.id for user in wave]) for wave in waves]
    is_new = len(outline.sorties) < len(timed) <= problem.batteries
    return [part for _, part in sorted(timed, key=lambda each: each[0])] if is_new else []


def _crowded_out(problem: Problem, user: Request) -> Unserved:
    vehicle = problem.vehicle
    is_due = math.isfinite(min(user.deadline, problem.return_by))
    if vehicle.charging_power and is_due:
        reason = "it, or another, would be late, with the time that charging takes"
    elif vehicle.charging_power:
        reason = "no one charge can cover it"
    else:
        reason = f"the {'battery' if problem.batteries == 1 else 'batteries'} cannot cover it too"
        reason += ", or it or another would be late" if is_due else ""
    if math.isfinite(vehicle.max_flight_time):
        reason += ", or a sortie would outlast max_flight_time"
    return Unserved(user.id, Cause.NOT_FOUND, f"no way to serve it was found in time: {reason}")
