"""What the entry point calls for a plan that is a path."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uav_planner.model import Plan, Problem, Request
from uav_planner.model.sorties import joined, latest_landings, sortie_problem
from uav_planner.solve.annealing.budget import Budget, side_by_side
from uav_planner.solve.close_enough.detours import corner_rows, numbered
from uav_planner.solve.close_enough.guides import guide_from
from uav_planner.solve.close_enough.plans import plan_of
from uav_planner.solve.close_enough.search import Flown, Search, Sortie, fit, rank_of
from uav_planner.solve.close_enough.world import SPEED, Field
from uav_planner.solve.instance import Instance, Schedule
from uav_planner.solve.options import Options
from uav_planner.solve.overhead.optimal import optimise
from uav_planner.solve.ranking import best_of
from uav_planner.solve.routing.router import Legs

_FEW_USERS = 12  # up to here, the best plan that serves overhead is found at once
_FOR_OVERHEAD = 0.2  # of the budget


def search(
    problem: Problem, requests: list[Request], home: Plan, budget: Budget, options: Options
) -> Plan | None:
    """The plan, if it serves anyone. `home` is the first sortie, should that serve nobody."""
    field = Field(problem, requests)
    warm_start, rivals = _warm_start(field, options), []
    if field.size <= _FEW_USERS:
        with budget.part(_FOR_OVERHEAD) as part:
            rivals = _stopping_overhead(field, part, options.seed)

    def run(budget: Budget, seed: int) -> list[Flown]:
        return Search(field, home, budget, seed).run(warm_start, rivals)

    sorties: list[Plan] = []
    for flown in best_of(side_by_side(run, budget, options.seed, options.threads), rank_of):
        own = field.for_sortie(sorties[-1].landing if sorties else None, math.inf)
        sorties.append(plan_of(own, flown.path, flown.delay) if flown.users else home)
    return joined(sorties) if sorties else None


def _warm_start(field: Field, options: Options) -> list[Sortie]:
    problem, given = field.problem, options.warm_start[: field.problem.batteries]
    numbers = {user.id: site for site, user in enumerate(field.requests, 1)}
    later = [each for each in given[1:] if isinstance(each, Plan)]
    land_by = [math.inf] * len(given)
    if len(later) == len(given) - 1 > 0:
        land_by = latest_landings(problem, [later[0], *later])
    sorties = []
    for each, limit in zip(given, land_by, strict=True):
        names = each.order if isinstance(each, Plan) else each
        own = {name: numbers.pop(name) for name in names if name in numbers}
        sortie = Sortie(list(own.values()), limit)
        if isinstance(each, Plan) and own:
            sortie = sortie._replace(path=guide_from(field, each, own)[0], takeoff=each.takeoff)
        sorties.append(sortie)
    return sorties if any(sortie.users for sortie in sorties) else []


def _stopping_overhead(field: Field, budget: Budget, seed: int) -> list[Sortie]:
    """A start for the search, so that a range cannot make a plan worse."""
    users = stand_ins(field.problem, list(field.requests))
    instance = Instance(sortie_problem(field.problem, users), users)
    schedule = optimise(instance, budget, seed=seed, warm_start=()).schedule
    if schedule is None:
        return []
    path = field.path(schedule.users)
    is_slower = schedule.speeds < instance.at_top_speed(schedule.route).speeds
    path[1:, SPEED] = np.where(is_slower, schedule.speeds, path[1:, SPEED])
    takeoff = field.start.time + schedule.delay
    return [Sortie(schedule.users.tolist(), path=path, takeoff=takeoff)]


def in_order(
    problem: Problem, order: Sequence[Request], like: Plan | None = None, seconds: float = math.inf
) -> Plan | None:
    """None unless it serves them all. It starts from the path of `like`, if that has this order."""
    field, numbers = Field(problem, order), {user.id: site for site, user in enumerate(order, 1)}
    is_alike = like is not None and [name for name in like.order if name in numbers] == [*numbers]
    best = fit(field, guide_from(field, like, numbers) if like and is_alike else None, seconds)
    return plan_of(field, best.path, best.delay) if len(best.users) == field.size else None


def overhead(instance: Instance, schedule: Schedule) -> Plan:
    """A schedule in an airspace, with the corners of its legs."""
    sites = instance.sites_for(schedule.route)
    legs = Legs(sites.points, sites.spans)
    served = [instance.requests[site - 1] for site in schedule.users]
    field = Field(instance.problem, served, overhead=True)
    stops = field.path(range(1, field.depot))
    stops[1:, SPEED], parts = schedule.speeds, [stops[:1]]
    for number, pair in enumerate(itertools.pairwise(schedule.route.tolist()), 1):
        corners = corner_rows(field, legs.of(pair)[1:-1], stops[number, SPEED])
        parts += [corners, stops[number : number + 1]]
    return plan_of(field, numbered(field, np.vstack(parts)), schedule.delay)


def stand_ins(problem: Problem, requests: list[Request]) -> list[Request]:
    """Each at the nearest place where the vehicle may stop."""
    if not (problem.airspace and problem.has_ranges):
        return requests
    anchors = Field(problem, requests).anchors[1:-1].tolist()
    return [replace(user, x=x, y=y) for user, (x, y) in zip(requests, anchors, strict=True)]
