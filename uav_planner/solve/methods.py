"""The one entry point: checks the options, runs a method, and has the plan checked."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from uav_planner.model import Cause, InputError, Plan, Problem, Request, Status, Unserved
from uav_planner.model.braking import pivot_of
from uav_planner.model.errors import require_number
from uav_planner.model.limits import check_batteries, check_options, check_size
from uav_planner.model.vertical import starts_at_home
from uav_planner.solve import explain as reasons
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.checker import check
from uav_planner.solve.close_enough import methods as ranged
from uav_planner.solve.close_enough.plans import TRAPPED
from uav_planner.solve.instance import Instance, Schedule
from uav_planner.solve.multi_trip import methods as sorties
from uav_planner.solve.multi_trip import reasons as sortie_reasons
from uav_planner.solve.multi_trip.flights import OneBattery, WarmStart
from uav_planner.solve.overhead.optimal import Result, optimise
from uav_planner.solve.paper import convex
from uav_planner.solve.paper import orders as paper
from uav_planner.solve.routing.reachable import out_of_reach
from uav_planner.solve.routing.router import router_for
from uav_planner.solve.warm import warm_up_for

# Seconds for each user that are kept back from the search, to build and check the plan.
_WRAP_UP, _LONG_WRAP_UP = 6e-5, 3e-4


def solve(
    problem: Problem,
    algorithm: str = "optimal",
    *,
    speed_solver: str = "exact",
    time_limit: float = 1.0,
    max_iterations: int | None = None,
    seed: int = 0,
    warm_start: WarmStart | Sequence[WarmStart] = (),
    kept_orders: int | None = None,
    should_stop: Callable[[], bool] | None = None,
    threads: int = 1,
) -> Plan:
    """Choose a visiting order and the speed of each hop.

    `optimal` serves the greatest total priority at the least energy. It stops at a proof, after
    `time_limit` seconds or `max_iterations`, or once `should_stop()` is true. With
    `max_iterations`, the same `seed` gives the same plan, unless the time limit comes first.
    `warm_start` is an earlier plan, or its ids in order. With more `threads`, searches run beside
    the proof and share their best plan; a run then no longer repeats exactly.

    `dp`, `exhaustive`, `heuristic` and `tsp` are the methods of Tran et al. They run to their end
    and serve everyone or nobody. `kept_orders` is the paper's Psi, by default the number of users.

    With several batteries, it also chooses who goes in which sortie, and `warm_start` may be a
    list with one for each. There is a proof for up to 7 users.

    Where users have a range, the places to serve from are chosen too, and there is no proof.
    The legs round zones and over terrain are found before the time limit starts.

    Raises InputError for bad options, or for more users than the method can take.
    """
    check_options(algorithm, speed_solver)
    require_number("time_limit", time_limit, 0.0, above=True, unlimited=max_iterations is not None)
    for name, count in (("max_iterations", max_iterations), ("kept_orders", kept_orders)):
        if count is not None:
            require_number(name, count, 1, 1e12 if name == "max_iterations" else 1e5)
    require_number("threads", threads, 1)
    check_size(algorithm, len(problem.requests))
    check_batteries(algorithm, problem.batteries)
    if speed_solver == "cvxpy":
        convex.require_cvxpy()
    warm_up_for(problem)

    begun = time.perf_counter()
    unserved = _ruled_out(problem, problem.requests)
    refused = {entry.id for entry in unserved}
    requests = [user for user in problem.requests if user.id not in refused]
    is_plain = problem.batteries == 1 and not (algorithm == "optimal" and problem.has_ranges)
    instance = _overhead_instance(problem, requests) if is_plain else None
    is_light = problem.batteries == 1 and not (problem.has_ranges or problem.airspace)
    seconds = time_limit - (_WRAP_UP if is_light else _LONG_WRAP_UP) * len(problem.requests)
    if problem.airspace and problem.batteries > 1:
        Instance(problem, requests).quickest_from_start()  # finds the legs
    seconds -= 0.0 if problem.airspace else time.perf_counter() - begun
    budget = Budget(max(seconds, 0.5 * time_limit), max_iterations, should_stop)
    options, each_sortie = _Options(int(seed), int(threads), speed_solver), _per_sortie(warm_start)
    if problem.batteries > 1:
        plan = _several_batteries(problem, requests, unserved, budget, each_sortie, options)
    elif instance is None or algorithm == "optimal":
        plan = _one_battery(instance or problem, unserved, budget, each_sortie[0], options)
        plan = _with_word_of_one_more(problem, plan) if problem.swap_time else plan
    else:
        plan = _paper_plan(instance, unserved, algorithm, speed_solver, kept_orders)
        if plan.order and problem.has_ranges:
            plan = _from_within_range(problem, plan, instance, unserved)
    check(problem, plan)
    return replace(plan, solve_time=time.perf_counter() - begun)


class _Options(NamedTuple):
    seed: int
    threads: int
    speed_solver: str


def _per_sortie(warm_start: Any) -> Sequence[WarmStart]:
    if isinstance(warm_start, Plan):
        return warm_start.sorties
    return [warm_start] if all(isinstance(each, str) for each in warm_start) else warm_start


def _one_battery(
    given: Instance | Problem,
    unserved: list[Unserved],
    budget: Budget,
    warm_start: WarmStart,
    options: _Options,
) -> Plan:
    """An instance is served overhead, and a problem from within its ranges."""
    seed, threads, speed_solver = options
    if isinstance(given, Instance):
        order = warm_start.order if isinstance(warm_start, Plan) else warm_start
        search = partial(optimise, budget=budget, seed=seed, warm_start=order, threads=threads)
        return _optimal_plan(given, unserved, search, speed_solver)
    refused = {entry.id for entry in unserved}
    requests = [user for user in given.requests if user.id not in refused]
    found, left_out = ranged.search(
        given, requests, budget, seed=seed, warm_start=warm_start, threads=threads
    )
    return _leaving_out(given, found, [*unserved, *left_out])


def _several_batteries(
    problem: Problem,
    requests: list[Request],
    unserved: list[Unserved],
    budget: Budget,
    warm_start: Sequence[WarmStart],
    options: _Options,
) -> Plan:
    def search(sortie: Problem, part: Budget, guide: WarmStart) -> Plan:
        given = sortie if sortie.has_ranges else _overhead_instance(sortie, list(sortie.requests))
        return _one_battery(given, [], part, guide, options)

    def in_order(sortie: Problem) -> Plan | None:
        return _in_order(sortie, list(sortie.requests), [], options.speed_solver)

    found, left_out = sorties.search(
        problem,
        requests,
        budget,
        OneBattery(search, in_order),
        seed=options.seed,
        warm_start=warm_start,
        threads=options.threads,
    )
    plan = _leaving_out(problem, found, [*unserved, *left_out])
    is_optimal = plan.proven and plan.status is Status.FEASIBLE
    return replace(plan, status=Status.OPTIMAL) if is_optimal else plan


def _with_word_of_one_more(problem: Problem, plan: Plan) -> Plan:
    doubtful = {e.id for e in plan.unserved if e.cause not in (Cause.LINK, Cause.AIRSPACE)}
    users = [user for user in problem.requests if user.id in doubtful]
    helped = sortie_reasons.served_by_one_more(problem, plan, users)
    unserved = (
        replace(entry, reason=f"{entry.reason}; {sortie_reasons.ONE_MORE}")
        if entry.id in helped
        else entry
        for entry in plan.unserved
    )
    return replace(plan, unserved=tuple(unserved))


def solve_speeds(
    problem: Problem, order: Sequence[str], speed_solver: str = "exact"
) -> Plan | None:
    """The least-energy plan that serves just these ids, in this order.

    None if the order misses a deadline or needs more than the first battery gives. With no ids it
    is the way home, whatever that takes. Where users have a range, it chooses the places too, by a
    search that may miss a way to keep very tight limits.
    """
    check_options("optimal", speed_solver)
    requests = {request.id: request for request in problem.requests}
    if len(set(order)) < len(order) or not requests.keys() >= set(order):
        raise InputError("an order must name requests of the problem, each at most once")
    warm_up_for(problem)
    served = [requests.pop(name) for name in order]
    unserved = [Unserved(name, Cause.NOT_FOUND, "not in the given order") for name in requests]
    if _ruled_out(problem, served):
        return None
    if any(request.reach(problem.vehicle) for request in served):
        found = path_for(problem, order)
        return found and _leaving_out(problem, found, unserved)
    if plan := _in_order(problem, served, unserved, speed_solver):
        check(problem, plan)
    return plan


def _in_order(
    problem: Problem, served: list[Request], unserved: list[Unserved], speed_solver: str
) -> Plan | None:
    if not served:
        return _way_home(problem, unserved)
    instance = Instance(problem, served, in_order=True)
    schedule = _scheduler(speed_solver)(instance, instance.route(range(1, instance.depot)))
    if schedule is None or schedule.energy > problem.energy_budget:
        return None
    return _plan(instance, schedule, unserved)


def path_for(
    problem: Problem,
    order: Sequence[str],
    like: Plan | None = None,
    *,
    whole_hovers: bool = False,
    time_limit: float = math.inf,
) -> Plan | None:
    """A plan that serves these ids in this order, or None if none is found.

    With no ranges it is exact. Otherwise it starts from the points and speeds of `like`, and
    improves them within the time limit. The other requests are not listed in it.
    With `whole_hovers`, the vehicle's `service_step` holds for waits too, as it does with ranges.
    """
    requests = {request.id: request for request in problem.requests}
    served = [requests[name] for name in order]
    warm_up_for(problem)
    if out_of_reach(problem, served):
        return None
    is_ranged = whole_hovers or any(user.reach(problem.vehicle) for user in served)
    # Where others have ranges, a start in motion needs its corner, which a straight hop lacks.
    needs_corner = problem.has_ranges and any(problem.initial_state.velocity)
    if is_ranged or (needs_corner and not problem.airspace):
        plan = ranged.in_order(problem, served, like, time_limit)
    else:
        plan = _in_order(problem, served, [], "exact")
    if plan:
        check(replace(problem, requests=served), plan)
    if plan and TRAPPED in plan.notes:  # nobody is worth crossing a zone for
        return None if order else _bent_way_home(problem, plan)
    return plan


def _bent_way_home(problem: Problem, trapped: Plan) -> Plan:
    """Staying longer in what it is in already is better than entering anything else."""
    x, y, _ = pivot_of(problem)[0]
    zones = [zone for zone in problem.zones if zone.distance_from(x, y) > 0.0]
    fences = [fence for fence in problem.fences if fence.distance_from(x, y) < 0.0]
    if (len(zones), len(fences)) == (len(problem.zones), len(problem.fences)):
        return trapped
    bent = path_for(replace(problem, zones=zones, fence=fences), ())
    return replace(bent, escapes=True, notes=trapped.notes) if bent else trapped


def prepare(problem: Problem) -> None:
    """Work out the free space, which is then remembered. Raises InputError if there is none."""
    if problem.airspace:
        router_for(problem)


def _ruled_out(problem: Problem, requests: Sequence[Request]) -> list[Unserved]:
    """Those whom the radio or the airspace keeps from being served."""
    slow = {user.id: why for user in requests if (why := user.link_shortfall(problem.vehicle))}
    closed = out_of_reach(problem, [user for user in requests if user.id not in slow])
    return [*(Unserved(name, Cause.LINK, reason) for name, reason in slow.items()), *closed]


def _overhead_instance(problem: Problem, requests: list[Request]) -> Instance:
    """In the open air, if no leg has to go round anything."""
    if problem.airspace and problem.has_ranges:
        requests = ranged.stand_ins(problem, requests)
    instance = Instance(problem, requests)
    if instance.legs is None or problem.terrain or any(problem.initial_state.velocity):
        return instance
    is_straight = np.abs(np.diff(instance.legs.spans)).max() == 1 and not problem.has_ranges
    return Instance(problem.in_open_air(), requests) if is_straight else instance


def _leaving_out(problem: Problem, plan: Plan | None, unserved: list[Unserved]) -> Plan:
    if plan is None:
        return _way_home(problem, unserved)
    status = Status.PARTIAL if unserved else Status.FEASIBLE
    return replace(plan, status=status, unserved=_as_listed(problem, unserved))


def _from_within_range(
    problem: Problem, plan: Plan, instance: Instance, unserved: list[Unserved]
) -> Plan:
    """The order of a paper's method. Its own plan will not do if that served stand-ins."""
    found = path_for(problem, plan.order, plan)
    if found or set(instance.requests) <= set(problem.requests):
        return _leaving_out(problem, found or plan, unserved)
    reason = "no places to serve from were found for the method's order"
    missed = [Unserved(name, Cause.NOT_FOUND, reason) for name in plan.order]
    return _way_home(problem, [*unserved, *missed])


def _as_listed(problem: Problem, unserved: list[Unserved]) -> tuple[Unserved, ...]:
    place = {request.id: index for index, request in enumerate(problem.requests)}
    return tuple(sorted(unserved, key=lambda entry: place[entry.id]))


def _scheduler(speed_solver: str) -> Callable[..., Schedule | None]:
    return convex.convex_schedule if speed_solver == "cvxpy" else Instance.schedule


def _optimal_plan(
    instance: Instance,
    unserved: list[Unserved],
    search: Callable[[Instance], Result],
    speed_solver: str,
) -> Plan:
    impossible = reasons.impossible_alone(instance)
    gone = {entry.id for entry in impossible}
    possible = [request for request in instance.requests if request.id not in gone]
    # The proof looks ahead over the lowest-numbered users, so those must be the most urgent.
    instance = Instance(instance.problem, sorted(possible, key=lambda request: request.deadline))
    result = search(instance) if possible else Result(None, 0.0, True)
    schedule = result.schedule
    if schedule is not None and speed_solver == "cvxpy":
        other = convex.convex_schedule(instance, schedule.route)
        if other is not None and other.energy <= instance.problem.energy_budget:
            schedule = other
            result = result._replace(schedule=other)
    crowded = reasons.crowded_out(instance, schedule, result.priority_proven)
    plan = _plan(instance, schedule, [*unserved, *impossible, *crowded])
    if schedule is None:
        bound = plan.energy if plan.status is Status.FEASIBLE else None
    else:
        bound = min(float(result.bound), plan.energy)
    status = Status.OPTIMAL if result.proven and plan.status is Status.FEASIBLE else plan.status
    return replace(plan, status=status, lower_bound=bound, proven=bool(result.proven))


def _paper_plan(
    instance: Instance,
    unserved: list[Unserved],
    algorithm: str,
    speed_solver: str,
    kept: int | None,
) -> Plan:
    if not instance.size:
        return _plan(instance, None, unserved)
    windows = instance.sites.opens, instance.sites.due
    if algorithm == "tsp":
        orders = paper.tsp_orders(instance.lengths)
    elif algorithm == "exhaustive":
        orders = paper.exhaustive_orders(instance.quickest, *windows, int(kept or instance.size))
    elif algorithm == "heuristic":
        orders = paper.heuristic_orders(instance.quickest, *windows)
    else:
        orders = paper.dp_orders(instance.quickest, *windows)
    schedules = (_scheduler(speed_solver)(instance, instance.route(order)) for order in orders)
    best = min(filter(None, schedules), key=lambda schedule: schedule.energy, default=None)
    if best is not None and best.energy <= instance.problem.energy_budget:
        return _plan(instance, best, unserved)
    outage = reasons.outage(instance, algorithm, best, reasons.impossible_alone(instance))
    return _plan(instance, None, [*unserved, *outage])


def _plan(instance: Instance, schedule: Schedule | None, unserved: list[Unserved]) -> Plan:
    """With no schedule, the plan goes straight home."""
    if schedule is None:
        return _way_home(instance.problem, unserved)
    status = Status.PARTIAL if unserved else Status.FEASIBLE
    plan = ranged.overhead(instance, schedule) if instance.legs else instance.plan(schedule)
    return replace(plan, status=status, unserved=_as_listed(instance.problem, unserved))


def _way_home(problem: Problem, unserved: list[Unserved]) -> Plan:
    """Whatever that takes."""
    if problem.airspace and starts_at_home(problem):
        problem = problem.in_open_air()
    instance = Instance(problem, [], in_order=True)
    schedule = instance.schedule(instance.route([]))
    holds = schedule is not None and schedule.energy <= max(problem.energy_budget, 0.0)
    if schedule is None:
        instance = Instance(replace(problem, return_by=math.inf), [], in_order=True)
        schedule = instance.schedule(instance.route([]))
        assert schedule is not None
    plan = _plan(instance, schedule, unserved)
    return plan if holds and not unserved else replace(plan, status=Status.INFEASIBLE)
