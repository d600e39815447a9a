"""The one entry point: checks the options, runs a method, and has the plan checked."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from uav_planner.model import Cause, FleetPlan, Plan, Problem, Request, Status, Unserved
from uav_planner.model.errors import require_number
from uav_planner.model.fleet import members_of
from uav_planner.model.levelling import collapsed, expanded, levelled, with_structures
from uav_planner.model.limits import (
    check_batteries,
    check_fleet,
    check_options,
    check_rounds,
    check_size,
)
from uav_planner.model.sorties import leaving_at, sortie_problem
from uav_planner.solve import explain
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.checker import check
from uav_planner.solve.close_enough import methods as close_enough
from uav_planner.solve.day.outlines import plan_sorties
from uav_planner.solve.day.rounds import plan_rounds
from uav_planner.solve.fleet.assignment import Shares, assigned
from uav_planner.solve.fleet.methods import plan_fleet
from uav_planner.solve.instance import Instance
from uav_planner.solve.multi_trip import methods as multi_trip
from uav_planner.solve.multi_trip.flights import OneBattery
from uav_planner.solve.options import Options, WarmStart
from uav_planner.solve.orders import in_order, leaving_out, path_for, plan_of, scheduler, way_home
from uav_planner.solve.overhead.optimal import Result, optimise
from uav_planner.solve.paper import convex
from uav_planner.solve.paper import orders as paper
from uav_planner.solve.routing.reachable import is_in_the_way
from uav_planner.solve.routing.router import router_for
from uav_planner.solve.soonest import finder, soonest
from uav_planner.solve.warm import warm_up_for

# Seconds for each user that are kept back from the search, to build and check the plan.
_WRAP_UP, _LONG_WRAP_UP = 6e-5, 3e-4
# Iterations for each user with a range, and for each pair of users. With fewer, a search ends
# while it is still gaining whole per cents.
_FOR_RANGES, _FOR_AN_ORDER, _ALL_USED = 1.5, 0.006, 0.9
_BEFORE_HURRYING = 0.35  # of the budget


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

    With `land_to_wait`, a dock or a `max_flight_time`, it chooses when to land too, with no proof.
    A request with `every` is visited until its deadline or `return_by`, or else for 24 hours. The
    ids of its visits are its own with #1, #2 and so on.

    With the objective "time", it lands as soon as it can, and then saves what energy it can.
    With `aircraft`, it chooses who serves whom, and returns a FleetPlan. Neither has a proof.

    Where users have a range, the places to serve from are chosen too, and there is no proof.
    The time limit covers the legs too, but a first plan is always finished.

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
    check_rounds(algorithm, problem.has_rounds)
    check_fleet(algorithm, bool(problem.aircraft))
    if speed_solver == "cvxpy":
        convex.require_cvxpy()
    members = list(members_of(problem).values()) or [problem := with_structures(problem)]
    for member in members:
        warm_up_for(member)

    begun = time.perf_counter()
    is_light = all(m.batteries == 1 and not (m.has_ranges or m.airspace) for m in members)
    seconds = time_limit - (_WRAP_UP if is_light else _LONG_WRAP_UP) * len(problem.requests)
    budget = Budget(max(seconds, 0.5 * time_limit), max_iterations, should_stop)
    options = Options(int(seed), int(threads), speed_solver, _per_sortie(warm_start))

    def search(own: Problem, part: Budget, warm: Sequence[WarmStart]) -> Plan:
        warm = [collapsed(each) if isinstance(each, Plan) else each for each in warm]
        return _search(own, algorithm, part, options._replace(warm_start=warm), kept_orders)

    def alone(own: Problem, part: Budget, warm: Sequence[WarmStart]) -> Plan:
        if algorithm != "optimal":
            return search(leaving_at(own, own.initial_state.time), part, [])
        return (plan_rounds if own.has_rounds else plan_sorties)(own, search, part, warm)

    if problem.aircraft:
        plan: Plan = plan_fleet(problem, alone, budget, options.seed, _per_aircraft(warm_start))
    elif problem.objective == "time" and not problem.has_rounds:
        with budget.part(_BEFORE_HURRYING) as part:
            plan = alone(replace(problem, objective="energy"), part, options.warm_start)
        find, may_go_on = finder(alone, budget)
        plan = soonest(problem, plan, find, may_go_on=may_go_on)
    else:
        plan = alone(replace(problem, objective="energy"), budget, options.warm_start)
    check(problem, plan)
    users = min(len(plan.order), len(problem.requests))
    needed = _FOR_RANGES * users * problem.has_ranges + _FOR_AN_ORDER * users**2 / len(members)
    is_cut_short = (
        algorithm == "optimal"
        and not plan.proven
        and budget.used >= _ALL_USED
        and budget.spent < needed
    )
    return replace(plan, solve_time=time.perf_counter() - begun, is_cut_short=is_cut_short)


def share_out(
    members: Mapping[str, Problem], warm_start: Shares, *, objective: str, **limits: Any
) -> Shares:
    """Only who serves whom, by estimates. A member's requests are those that it may serve.

    The `limits` are a Budget's.
    """
    for member in members.values():
        warm_up_for(member)
    return assigned(members, Budget(**limits), 0, warm_start, is_timed=objective == "time")


def prepare(problem: Problem) -> None:
    """Work out the free space, which is then remembered. Raises InputError if there is none."""
    if problem.airspace:
        router_for(problem)


def _per_sortie(warm_start: Any) -> Sequence[WarmStart]:
    if isinstance(warm_start, Plan):
        return warm_start.sorties
    return [warm_start] if all(isinstance(each, str) for each in warm_start) else warm_start


def _per_aircraft(warm_start: Any) -> Shares:
    plans = warm_start.aircraft if isinstance(warm_start, FleetPlan) else {}
    return {name: [list(each.order) for each in plan.sorties] for name, plan in plans.items()}


def _search(
    problem: Problem, algorithm: str, budget: Budget, options: Options, kept_orders: int | None
) -> Plan:
    """With one sortie for each battery."""
    level = own = levelled(problem)
    unserved = explain.ruled_out(level, level.requests)
    requests = _without(level.requests, unserved)
    if level.airspace and not is_in_the_way(level, requests):
        own = level.in_open_air()
    if algorithm != "optimal":
        plan = _paper_plan(own, requests, unserved, algorithm, options.speed_solver, kept_orders)
    elif own.batteries == 1 and not own.has_ranges:
        plan = _overhead_plan(own, requests, unserved, budget, options)
    else:
        plan = _shared_plan(own, requests, unserved, budget, options)
    if algorithm == "optimal" and own.batteries == 1 and own.swap_time:
        plan = explain.with_word_of_one_more(own, plan)
    return expanded(level, plan)


def _without(requests: Sequence[Request], unserved: Sequence[Unserved]) -> list[Request]:
    gone = {entry.id for entry in unserved}
    return [user for user in requests if user.id not in gone]


def _overhead_plan(
    problem: Problem,
    requests: list[Request],
    unserved: list[Unserved],
    budget: Budget,
    options: Options,
) -> Plan:
    """For one battery."""
    # The proof looks ahead over the lowest-numbered users, so those must be the most urgent.
    instance = Instance(problem, sorted(requests, key=lambda request: request.deadline))
    if impossible := explain.impossible_overhead(instance):
        instance = Instance(problem, _without(instance.requests, impossible))
    result, guide = Result(None, 0.0, True), options.warm_start[0]
    if instance.size:
        order = guide.order if isinstance(guide, Plan) else guide
        result = optimise(
            instance, budget, seed=options.seed, warm_start=order, threads=options.threads
        )
    if result.schedule is not None and options.speed_solver == "cvxpy":
        other = convex.convex_schedule(instance, result.schedule.route)
        if other is not None and other.energy <= problem.energy_budget:
            result = result._replace(schedule=other)
    crowded = explain.crowded_off_route(instance, result.schedule, result.priority_proven)
    plan = plan_of(instance, result.schedule, [*unserved, *impossible, *crowded])
    if result.schedule is None:
        bound = plan.energy if plan.status is Status.FEASIBLE else None
    else:
        bound = min(float(result.bound), plan.energy)
    return _with_status(replace(plan, lower_bound=bound, proven=bool(result.proven)))


def _with_status(plan: Plan) -> Plan:
    is_optimal = plan.proven and plan.status is Status.FEASIBLE
    return replace(plan, status=Status.OPTIMAL) if is_optimal else plan


def _shared_plan(
    problem: Problem,
    requests: list[Request],
    unserved: list[Unserved],
    budget: Budget,
    options: Options,
) -> Plan:
    """By the search over routes: with ranges, or with several batteries."""
    impossible = explain.impossible(problem, requests)
    requests = _without(requests, impossible)
    found = multi_trip.Found(None)
    if requests and problem.has_ranges:
        home = way_home(sortie_problem(problem, ()), [])
        found = multi_trip.Found(close_enough.search(problem, requests, home, budget, options))
    elif requests:

        def search(sortie: Problem, part: Budget, order: Sequence[str]) -> Plan:
            own = options._replace(warm_start=[order])
            return _overhead_plan(sortie, list(sortie.requests), [], part, own)

        def as_listed(sortie: Problem) -> Plan | None:
            return in_order(sortie, list(sortie.requests), [], options.speed_solver)

        found = multi_trip.search(problem, requests, budget, options, OneBattery(search, as_listed))
    plan, helped = found.plan, set[str]()
    served = set(plan.order if plan else ())
    left_out = [user for user in requests if user.id not in served]
    if plan and left_out and len(plan.sorties) == problem.batteries > 1:
        helped = explain.served_by_one_more(problem, plan, left_out) or found.with_one_more()
    crowded = explain.crowded_out(problem, plan, left_out, helped, found.serves_the_most)
    return _with_status(leaving_out(problem, plan, [*unserved, *impossible, *crowded]))


def _paper_plan(
    problem: Problem,
    requests: list[Request],
    unserved: list[Unserved],
    algorithm: str,
    speed_solver: str,
    kept: int | None,
) -> Plan:
    instance = Instance(problem, close_enough.stand_ins(problem, requests))
    if not instance.size:
        return way_home(problem, unserved)
    windows = instance.sites.opens, instance.sites.due
    if algorithm == "tsp":
        orders = paper.tsp_orders(instance.lengths)
    elif algorithm == "exhaustive":
        orders = paper.exhaustive_orders(instance.quickest, *windows, int(kept or instance.size))
    elif algorithm == "heuristic":
        orders = paper.heuristic_orders(instance.quickest, *windows)
    else:
        orders = paper.dp_orders(instance.quickest, *windows)
    schedules = (scheduler(speed_solver)(instance, instance.route(order)) for order in orders)
    best = min(filter(None, schedules), key=lambda schedule: schedule.energy, default=None)
    if best is None or best.energy > problem.energy_budget:
        return way_home(problem, [*unserved, *explain.outage(instance, algorithm, best)])
    plan = plan_of(instance, best, unserved)
    if not problem.has_ranges:
        return plan
    # The method's own plan will not do if it served stand-ins.
    found = path_for(problem, plan.order, plan)
    if found or set(instance.requests) <= set(requests):
        return leaving_out(problem, found or plan, unserved)
    reason = "no places to serve from were found for the method's order"
    return way_home(
        problem, [*unserved, *(Unserved(n, Cause.NOT_FOUND, reason) for n in plan.order)]
    )
