"""What the entry point calls for a plan that is a path."""

import itertools
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from uav_planner.model import Plan, Problem, Request, Unserved
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.close_enough import reasons
from uav_planner.solve.close_enough.best import Best
from uav_planner.solve.close_enough.detours import corner_rows, numbered
from uav_planner.solve.close_enough.plans import guide_from, plan_of
from uav_planner.solve.close_enough.search import Search, fit
from uav_planner.solve.close_enough.world import SPEED, Field, sites_of
from uav_planner.solve.instance import Instance, Schedule
from uav_planner.solve.overhead.optimal import MOST_THREADS


def search(
    problem: Problem,
    requests: list[Request],
    budget: Budget,
    *,
    seed: int,
    warm_start: Plan | Sequence[str],
    threads: int,
) -> tuple[Plan | None, list[Unserved]]:
    """The plan, if it serves anyone, and those that it leaves out."""
    impossible = reasons.impossible_alone(problem, requests)
    gone = {entry.id for entry in impossible}
    field = Field(problem, [user for user in requests if user.id not in gone])
    if not field.size:
        return None, impossible
    guide = None
    if isinstance(warm_start, Plan):
        guide, warm_start = guide_from(field, warm_start), warm_start.order
    numbers = {user.id: site for site, user in enumerate(field.requests, 1)}
    route = sites_of(field.path([numbers[n] for n in dict.fromkeys(warm_start) if n in numbers]))

    def run(number: int) -> Best:
        own = Search(field, budget.twin(lambda: False), seed + (number << 32))
        return own.run(route, guide if len(route) > 2 else None)

    helpers = min(threads, MOST_THREADS) - 1
    with ThreadPoolExecutor(helpers or 1) as pool:
        others = pool.map(run, range(1, helpers + 1))
        best = max((run(0), *others), key=lambda each: (round(each.priority, 9), -each.energy))
    unserved = [*impossible, *reasons.crowded_out(field, best)]
    return plan_of(field, best.path, best.delay) if best.priority else None, unserved


def in_order(
    problem: Problem, order: Sequence[Request], like: Plan | None = None, seconds: float = math.inf
) -> Plan | None:
    """None unless it serves them all. It starts from the path of `like`, if that has this order."""
    field, names = Field(problem, order), [user.id for user in order]
    wanted = set(names)
    is_alike = like is not None and [name for name in like.order if name in wanted] == names
    best = fit(field, guide_from(field, like) if like and is_alike else None, seconds)
    return plan_of(field, best.path, best.delay) if best.serves_all else None


def overhead(instance: Instance, schedule: Schedule) -> Plan:
    """A schedule in an airspace, with the corners of its legs."""
    assert instance.legs
    served = [instance.requests[site - 1] for site in schedule.users]
    field = Field(instance.problem, served, overhead=True)
    stops = field.path(range(1, field.depot))
    stops[1:, SPEED], parts = schedule.speeds, [stops[:1]]
    for number, pair in enumerate(itertools.pairwise(schedule.route.tolist()), 1):
        corners = corner_rows(field, instance.legs.of(pair)[1:-1], stops[number, SPEED])
        parts += [corners, stops[number : number + 1]]
    return plan_of(field, numbered(field, np.vstack(parts)), schedule.delay)


def stand_ins(problem: Problem, requests: list[Request]) -> list[Request]:
    """Each at the nearest place where the vehicle may stop."""
    anchors = Field(problem, requests).anchors[1:-1].tolist()
    return [replace(user, x=x, y=y) for user, (x, y) in zip(requests, anchors, strict=True)]
