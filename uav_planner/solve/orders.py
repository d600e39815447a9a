"""Plans for an order that is given."""

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from uav_planner.model import Cause, InputError, Plan, Problem, Request, Status, Unserved
from uav_planner.model.braking import pivot_of
from uav_planner.model.levelling import collapsed, expanded, levelled, with_structures
from uav_planner.model.limits import check_options
from uav_planner.model.separation import is_made_by_us
from uav_planner.model.sorties import leaving_at, without_flight_time
from uav_planner.model.vertical import starts_at_home
from uav_planner.solve import explain
from uav_planner.solve.checker import check
from uav_planner.solve.close_enough import methods as close_enough
from uav_planner.solve.close_enough.plans import TRAPPED
from uav_planner.solve.instance import Instance, Schedule
from uav_planner.solve.paper import convex
from uav_planner.solve.routing.router import router_for
from uav_planner.solve.soonest import soonest
from uav_planner.solve.timing.timetable import quickest_finishes
from uav_planner.solve.warm import warm_up_for


def solve_speeds(
    problem: Problem, order: Sequence[str], speed_solver: str = "exact"
) -> Plan | None:
    """The least-energy plan that serves just these ids, in this order.

    None if the order misses a deadline or needs more than the first battery gives; `why_refused`
    then tells which. With no ids it is the way home, whatever that takes. Where users have a
    range, it chooses the places too, by a search that may miss a way to keep very tight limits.
    """
    check_options("optimal", speed_solver)
    return _one_sortie(problem, lambda level, _: _level_speeds(level, order, speed_solver))


def _one_sortie(
    problem: Problem,
    find: Callable[[Problem, Plan | None], Plan | None],
    like: Plan | None = None,
) -> Plan | None:
    """`find` knows of no heights and no `max_flight_time`. A level problem gets a level plan."""
    if problem.aircraft:
        raise InputError("an order is one aircraft's, and this problem has a fleet")
    level = levelled(problem)
    plan = find(without_flight_time(level), like)
    if plan and problem.objective == "time":
        plan = soonest(without_flight_time(level), plan, find)
    has_limit = math.isfinite(problem.vehicle.max_flight_time)
    if has_limit and plan and plan.order and plan.landing > problem.land_by(plan.takeoff):
        hurried = find(leaving_at(level, plan.takeoff), like)
        plan = hurried and replace(hurried, start_time=plan.start_time)
    pairs = zip(level.requests, problem.requests, strict=True)
    changed = [user for user, given in pairs if user is not given]
    return expanded(replace(level, requests=changed), plan) if plan and changed else plan


def _level_speeds(problem: Problem, order: Sequence[str], speed_solver: str) -> Plan | None:
    requests = {request.id: request for request in problem.requests}
    if len(set(order)) < len(order) or not requests.keys() >= set(order):
        raise InputError("an order must name requests of the problem, each at most once")
    warm_up_for(problem)
    served = [requests.pop(name) for name in order]
    unserved = [Unserved(name, Cause.NOT_FOUND, "not in the given order") for name in requests]
    if explain.ruled_out(problem, served):
        return None
    if any(request.reach(problem.vehicle) for request in served):
        found = path_for(problem, order)
        return found and leaving_out(problem, found, unserved)
    if plan := in_order(problem, served, unserved, speed_solver):
        check(problem, plan)
    return plan


def why_refused(problem: Problem, order: Sequence[str]) -> Unserved | None:
    """The first request of an order at which `solve_speeds` fails, and why. None if it does not."""
    problem, order = with_structures(problem), list(order)
    if solve_speeds(problem, order):
        return None
    count = bisect.bisect(
        range(len(order)), False, key=lambda n: not solve_speeds(problem, order[:n])
    )
    requests = {request.id: request for request in problem.requests}
    served = [requests[name] for name in order[: max(count, 1)]]
    if closed := explain.ruled_out(problem, served):
        return closed[0]
    last = served[-1]
    unlimited = replace(problem, start=replace(problem.initial_state, energy=math.inf))
    if plan := solve_speeds(unlimited, order[: len(served)]):
        return explain.over_the_battery(problem, last.id, plan.energy)
    if math.isfinite(longest := problem.vehicle.max_flight_time) and solve_speeds(
        without_flight_time(unlimited), order[: len(served)]
    ):
        reason = f"the order up to it, and the way home, outlast max_flight_time ({longest:g} s)"
        return Unserved(last.id, Cause.DEADLINE, reason)
    return explain.too_late_in_order(problem, last, quickest_finishes(problem, served).get(last.id))


def in_order(
    problem: Problem, served: list[Request], unserved: list[Unserved], speed_solver: str
) -> Plan | None:
    if not served:
        return way_home(problem, unserved)
    instance = Instance(problem, served, in_order=True)
    schedule = scheduler(speed_solver)(instance, instance.route(range(1, instance.depot)))
    if schedule is None or schedule.energy > problem.energy_budget:
        return None
    return plan_of(instance, schedule, unserved)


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
    like = like and collapsed(like)
    return _one_sortie(
        problem, lambda own, guide: _level_path(own, order, guide, whole_hovers, time_limit), like
    )


def _level_path(
    problem: Problem, order: Sequence[str], like: Plan | None, whole_hovers: bool, time_limit: float
) -> Plan | None:
    requests = {request.id: request for request in problem.requests}
    served = [requests[name] for name in order]
    warm_up_for(problem)
    if explain.ruled_out(problem, served):
        return None
    is_ranged = whole_hovers or any(user.reach(problem.vehicle) for user in served)
    # Where others have ranges, a start in motion needs its corner, which a straight hop lacks.
    needs_corner = problem.has_ranges and any(problem.initial_state.velocity)
    if is_ranged or (needs_corner and not problem.airspace):
        plan = close_enough.in_order(problem, served, like, time_limit)
    else:
        plan = in_order(problem, served, [], "exact")
    if plan:
        check(replace(problem, requests=served), plan)
    if plan and TRAPPED in plan.notes:  # nobody is worth crossing a zone for
        return None if order else _bent_way_home(problem, plan)
    return plan


def _bent_way_home(problem: Problem, trapped: Plan) -> Plan:
    """Staying longer in what it is in already is better than entering anything else."""
    x, y, _ = pivot_of(problem)[0]
    zones = [
        zone for zone in problem.zones if is_made_by_us(zone) or zone.distance_from(x, y) > 0.0
    ]
    fences = [fence for fence in problem.fences if fence.distance_from(x, y) < 0.0]
    is_in_none = (len(zones), len(fences)) == (len(problem.zones), len(problem.fences))
    if is_in_none and router_for(problem).space.is_hemmed_in(x, y):
        zones = list(filter(is_made_by_us, zones))  # any zone is better than a collision
    if (len(zones), len(fences)) == (len(problem.zones), len(problem.fences)):
        return trapped
    bent = path_for(replace(problem, zones=zones, fence=fences), ())
    return replace(bent, escapes=True, notes=trapped.notes) if bent else trapped


def leaving_out(problem: Problem, plan: Plan | None, unserved: list[Unserved]) -> Plan:
    if plan is None:
        return way_home(problem, unserved)
    status = Status.PARTIAL if unserved else Status.FEASIBLE
    return replace(plan, status=status, unserved=_as_listed(problem, unserved))


def _as_listed(problem: Problem, unserved: list[Unserved]) -> tuple[Unserved, ...]:
    place = {request.id: index for index, request in enumerate(problem.requests)}
    return tuple(sorted(unserved, key=lambda entry: place[entry.id]))


def scheduler(speed_solver: str) -> Callable[..., Schedule | None]:
    return convex.convex_schedule if speed_solver == "cvxpy" else Instance.schedule


def plan_of(instance: Instance, schedule: Schedule | None, unserved: list[Unserved]) -> Plan:
    """With no schedule, the plan goes straight home."""
    if schedule is None:
        return way_home(instance.problem, unserved)
    status = Status.PARTIAL if unserved else Status.FEASIBLE
    plan = (
        close_enough.overhead(instance, schedule) if instance.has_legs else instance.plan(schedule)
    )
    return replace(plan, status=status, unserved=_as_listed(instance.problem, unserved))


def way_home(problem: Problem, unserved: list[Unserved]) -> Plan:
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
    plan = plan_of(instance, schedule, unserved)
    return plan if holds and not unserved else replace(plan, status=Status.INFEASIBLE)
