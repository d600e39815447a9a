"""Makes a plan fit a mission file, which has no clock and that nobody corrects in flight.

An autopilot runs ahead of the plan or behind it, and in a file that adds up from leg to leg. So the
plan keeps as far inside each window as the drift may be by then.
"""

import contextlib
import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uav_planner.model import InputError, Plan, Problem, Request, Start, Status, Vehicle
from uav_planner.model.hops import hop_from_rest, hop_time, physics_of
from uav_planner.model.levelling import LevelRequest, collapsed, expanded, levelled, with_structures
from uav_planner.model.rounds import with_visits
from uav_planner.model.sorties import (
    after_sorties,
    charges_of,
    latest_landings,
    next_start,
    sortie_problem,
    with_sorties,
    without_flight_time,
)
from uav_planner.model.vertical import climb
from uav_planner.solve.checker import check
from uav_planner.solve.instance import Instance
from uav_planner.solve.orders import path_for, solve_speeds
from uav_planner.solve.ranking import GAP
from uav_planner.solve.timing.rounding import with_whole_waits
from uav_planner.solve.timing.timetable import ROUNDING, quickest_finishes, with_slack_kept

_TAKEOFF_DRIFT, _LEG_DRIFT = 1.5, 0.5  # s either way, where the vehicle is described rightly
_APPROACH_DRIFT = 1.0  # s, likewise, for each leg of an approach
_LONGEST_WAIT_ALOFT = 120.0  # s; a longer one is left to whoever starts the mission
_SHARES = 1.0, 0.5, 0.25, 0.0  # of the drift, tried in turn until the windows leave room for one
_ROUNDS = 3  # new speeds give a new drift
_JUST_AIRBORNE = 1e-9  # m; a start from here cannot be put off


class Drift(NamedTuple):
    """Seconds by which a service may come sooner, or later, than planned."""

    ahead: float
    behind: float


def for_a_file(
    problem: Problem, plan: Plan, stock: Vehicle, *, whole_seconds: bool, corner_loss: float = 0.0
) -> tuple[Plan, list[str]]:
    """The same order, and what the file cannot promise. `stock` has the autopilot's own limits.

    It may lose `corner_loss` seconds at each corner of a path, beside the usual drift.
    """
    problem = with_visits(with_structures(problem), plan)
    if plan.parts:
        return _sorties_for_files(problem, plan, stock, whole_seconds, corner_loss)
    level = levelled(problem)
    plan = collapsed(plan, {user.id: user for user in level.requests})
    fitted, notes = _level_for_a_file(
        without_flight_time(level), plan, stock, whole_seconds, corner_loss
    )
    is_too_long = fitted.landing - fitted.takeoff > problem.vehicle.max_flight_time + ROUNDING
    if is_too_long:
        fitted, notes = plan, _caveats(plan, drifts(level, plan, stock))
    return expanded(level, fitted), notes


def _level_for_a_file(
    problem: Problem, plan: Plan, stock: Vehicle, whole_seconds: bool, corner_loss: float
) -> tuple[Plan, list[str]]:
    has_corners = any(stop.passes for stop in plan.waypoints)
    if has_corners or (plan.order and (problem.has_ranges or problem.terrain)):
        fitted, notes = _path_for_a_file(problem, plan, stock, corner_loss)
        return _proven_if_near(fitted), notes
    problem = problem.in_open_air()  # the legs of this order are straight
    patient = solve_speeds(with_slack_kept(problem, plan), plan.order) or plan
    begins = problem.initial_state.time
    takeoffs = [max(float(math.floor(patient.takeoff)), begins), plan.takeoff]
    if patient.takeoff - begins <= _LONGEST_WAIT_ALOFT:
        takeoffs.insert(0, begins)
    fitted, allowed = plan, drifts(problem, plan, stock)
    for _ in range(_ROUNDS):
        fitted = _fit(problem, plan, takeoffs, allowed, whole_seconds)
        found = drifts(problem, fitted, stock)
        allowed = {name: Drift(*map(max, drift, found[name])) for name, drift in allowed.items()}
    return _proven_if_near(fitted), _caveats(fitted, drifts(problem, fitted, stock))


def _sorties_for_files(
    problem: Problem, plan: Plan, stock: Vehicle, whole_seconds: bool, corner_loss: float
) -> tuple[Plan, list[str]]:
    users, fitted, notes = {user.id: user for user in problem.requests}, list[Plan](), list[str]()
    for sortie, land_by in zip(plan.parts, latest_landings(problem, plan.parts), strict=True):
        if sortie.order:
            served = [users[name] for name in sortie.order]
            own = sortie_problem(problem, served, _start(problem, plan, fitted), land_by + ROUNDING)
            begins, number = own.initial_state.time, 1 + sum(bool(each.order) for each in fitted)
            sortie = replace(sortie, start_time=begins, takeoff=max(sortie.takeoff, begins))
            sortie, caveats = for_a_file(
                own, sortie, stock, whole_seconds=whole_seconds, corner_loss=corner_loss
            )
            notes += [f"sortie {number}: {caveat}" for caveat in caveats]
        fitted.append(sortie)
    return _proven_if_near(with_sorties(plan, fitted)), notes


def _start(problem: Problem, plan: Plan, fitted: list[Plan]) -> Start:
    """Of the sortie after those, with no energy that a later one on its battery needs."""
    sortie, *later = plan.parts[len(fitted) :]
    start = replace(problem.initial_state, energy=problem.initial_energy)
    if fitted:
        landed = after_sorties(problem, fitted)
        start = next_start(problem, landed, sortie.energy, keeps_battery=sortie.keeps_battery)
    charges = charges_of(problem, [*fitted, sortie, *later])[len(fitted) :]
    least = min(each.at_landing for each in charges if each.battery == charges[0].battery)
    return replace(start, energy=min(start.energy or 0.0, max(least + sortie.energy, 0.0)))


def _proven_if_near(plan: Plan) -> Plan:
    """Fitting keeps the bound, but may take the energy too far above it."""
    if not plan.proven or (plan.lower_bound or 0.0) >= plan.energy * (1.0 - GAP):
        return plan
    status = Status.FEASIBLE if plan.status is Status.OPTIMAL else plan.status
    return replace(plan, proven=False, status=status)


def _path_for_a_file(
    problem: Problem, plan: Plan, stock: Vehicle, corner_loss: float
) -> tuple[Plan, list[str]]:
    """Its hovers are whole seconds already, by the vehicle's `service_step`."""
    default = Problem((), replace(stock, altitude=problem.vehicle.altitude))
    gain, allowed, legs = climb(problem)[0] - climb(default)[0], {}, 0
    approaches = _drift_of_approaches(problem, plan)
    for stop in plan.waypoints:
        legs += not stop.is_mark
        scatter = _TAKEOFF_DRIFT + legs * _LEG_DRIFT + approaches.get(stop.request_id, 0.0)
        behind = scatter + legs * corner_loss - min(gain, 0.0)
        allowed[stop.request_id or ""] = Drift(scatter + max(gain, 0.0), behind)
    users, vehicle = {user.id: user for user in problem.requests}, problem.vehicle
    takeoff = problem.initial_state.time
    if plan.takeoff - takeoff > _LONGEST_WAIT_ALOFT:
        takeoff = float(math.floor(plan.takeoff))
    spooling = vehicle.takeoff_time * vehicle.holding_power(problem.wind_speed)
    waits = any(users[name].earliest for name in plan.order)
    for share in _SHARES:
        narrowed = [_inside(users[name], allowed[name], share, vehicle) for name in plan.order]
        airborne = _airborne(replace(problem, requests=narrowed), takeoff)
        start = replace(airborne.initial_state, energy=max(problem.initial_energy - spooling, 0.0))
        if fitted := path_for(replace(airborne, start=start), plan.order, plan, whole_hovers=waits):
            stops = (replace(stop, energy=stop.energy + spooling) for stop in fitted.waypoints)
            track = (point._replace(energy=point.energy + spooling) for point in fitted.track)
            plan = replace(plan, waypoints=tuple(stops), track=tuple(track), takeoff=takeoff)
            plan = _with_windows(plan, users)
            break
    return plan, _caveats(plan, allowed)


def _drift_of_approaches(problem: Problem, plan: Plan) -> dict[str | None, float]:
    """By each service of a level plan."""
    users = {user.id: user for user in problem.requests}
    found: dict[str | None, float] = {}
    legs = 0
    for name in plan.order:
        user = users[name]
        own = len(user.way_in) if isinstance(user, LevelRequest) else 0
        found[name] = (legs + own) * _APPROACH_DRIFT
        legs += 2 * own
    return found


def _inside(user: Request, drift: Drift, share: float, vehicle: Vehicle) -> Request:
    earliest = user.earliest + share * drift.ahead if user.earliest else 0.0
    sooner = share * max(drift.behind - vehicle.deadline_margin, 0.0)
    return replace(user, earliest=earliest, deadline=max(user.deadline - sooner, 0.0))


def drifts(problem: Problem, plan: Plan, stock: Vehicle) -> dict[str, Drift]:
    """For an autopilot that has the vehicle's limits, or its own defaults, or some of each."""
    default = Problem((), replace(stock, altitude=problem.vehicle.altitude))
    physics, climbing = physics_of(default), climb(problem)[0]
    gains = [climbing - climb(default)[0]]
    place, left, result = problem.depot, plan.takeoff + climbing, {}
    approaches = _drift_of_approaches(problem, plan)
    for legs, stop in enumerate(plan.waypoints[:-1], 1):
        east, north = stop.x - place[0], stop.y - place[1]
        hop = hop_from_rest(physics, east, north, math.hypot(east, north))
        gains.append(stop.arrival - left - hop_time(physics, hop, min(stop.speed, hop.fastest)))
        scatter = _TAKEOFF_DRIFT + legs * _LEG_DRIFT + approaches[stop.request_id]
        result[stop.request_id or ""] = Drift(
            ahead=scatter + sum(gain for gain in gains if gain > 0.0),
            behind=scatter - sum(gain for gain in gains if gain < 0.0),
        )
        place, left = (stop.x, stop.y), stop.departure
    return result


def _fit(
    problem: Problem,
    plan: Plan,
    takeoffs: list[float],
    allowed: dict[str, Drift],
    whole_seconds: bool,
) -> Plan:
    users = {user.id: user for user in problem.requests}
    for takeoff, share in itertools.product(takeoffs, _SHARES):
        narrowed = _narrowed(problem, [users[name] for name in plan.order], takeoff, allowed, share)
        with contextlib.suppress(InputError):
            if fitted := _leaving_at(takeoff, narrowed, plan):
                return _with_windows(_rounded(narrowed, fitted, whole_seconds), users)
    return _with_windows(_rounded(problem, plan, whole_seconds), users)


def _rounded(problem: Problem, plan: Plan, whole_seconds: bool) -> Plan:
    return with_whole_waits(problem, plan) if whole_seconds else plan


def _airborne(problem: Problem, takeoff: float) -> Problem:
    start = replace(
        problem.initial_state, time=takeoff + problem.vehicle.takeoff_time, height=_JUST_AIRBORNE
    )
    return replace(problem, start=start)


def _narrowed(
    problem: Problem, order: list[Request], takeoff: float, allowed: dict[str, Drift], share: float
) -> Problem:
    """Each window less its drift, as far as it is wide enough and the vehicle fast enough."""
    vehicle, users = problem.vehicle, {user.id: user for user in problem.requests}
    margin = vehicle.deadline_margin
    for user in order:
        if user.earliest:
            width = user.deadline - user.earliest - user.duration(vehicle)
            ahead, behind = allowed[user.id]
            room = max(min(width * ahead / (ahead + behind), width - margin - ROUNDING), 0.0)
            users[user.id] = replace(user, earliest=user.earliest + share * min(ahead, room))
    opened = [users[user.id] for user in order]
    for name, finish in quickest_finishes(_airborne(problem, takeoff), opened).items():
        due = users[name].deadline
        sooner = due - share * max(allowed[name].behind - margin, 0.0)
        users[name] = replace(
            users[name], deadline=min(max(sooner, finish + margin + ROUNDING), due)
        )
    return replace(problem, requests=list(users.values()))


def _leaving_at(takeoff: float, problem: Problem, plan: Plan) -> Plan | None:
    """The plan's order at its best speeds, with no more waiting on the ground than that."""
    timed = solve_speeds(_airborne(problem, takeoff), plan.order)
    if timed is None:
        return None
    users = {user.id: user for user in problem.requests}
    instance = Instance(problem, [users[name] for name in plan.order])
    speeds = np.array([stop.speed for stop in timed.waypoints])
    delay = takeoff - problem.initial_state.time
    schedule = instance.flown_at(np.arange(len(speeds) + 1), speeds, delay)
    if schedule.energy > problem.energy_budget:
        return None
    fitted = replace(instance.plan(schedule, plan), takeoff=takeoff)
    check(problem, fitted)
    return fitted


def _with_windows(plan: Plan, users: dict[str, Request]) -> Plan:
    stops = list(plan.waypoints)
    for number, stop in enumerate(stops):
        if (user := users.get(stop.request_id or "")) and stop.service:
            service = replace(stop.service, earliest=user.earliest)
            stops[number] = replace(stop, deadline=user.deadline, service=service)
        elif user:
            stops[number] = replace(stop, earliest=user.earliest, deadline=user.deadline)
    return replace(plan, waypoints=tuple(stops))


def _caveats(plan: Plan, expected: dict[str, Drift]) -> list[str]:
    notes = []
    if plan.takeoff > plan.start_time + ROUNDING:
        notes.append(
            f"the file cannot hold the wait on the ground: start it at {plan.takeoff:.0f} s, "
            "or services begin before their windows"
        )
    elif any(service.earliest for service in plan.services):
        notes.append(
            "a mission file has no clock: "
            f"its windows hold only if it is started at {plan.takeoff:.0f} s"
        )
    deadlines = {stop.request_id: stop.deadline for stop in plan.waypoints}
    for service, name in zip(plan.services, plan.order, strict=True):
        early = service.start - service.earliest if service.earliest else math.inf
        for room, drift, fault, way in (
            (early, expected[name].ahead, "start early", "ahead"),
            (deadlines[name] - service.finish, expected[name].behind, "finish late", "behind"),
        ):
            if room < drift - _LEG_DRIFT:
                notes.append(
                    f"from the file, {name} may {fault}: it has {max(room, 0.0):.1f} s to spare, "
                    f"and the vehicle may be {drift:.1f} s {way} by then"
                )
    if plan.order:
        ahead, behind = (
            max(each) for each in zip(*(expected[name] for name in plan.order), strict=True)
        )
        notes.append(
            f"in still air, the vehicle may fly the file up to {ahead:.1f} s ahead of these "
            f"times or {behind:.1f} s behind them, so start each service by place and not by time"
        )
    return notes
