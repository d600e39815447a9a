"""Questions about the times of one given order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from uav_planner.model import Plan, Problem, Request, Service
from uav_planner.model.levelling import leads_of, level_request, with_structures
from uav_planner.solve.instance import Instance
from uav_planner.solve.speeds.sites import leg_between, leg_time

ROUNDING = 1e-3  # s by which a deadline that is set to a finish is kept clear of it
_KEPT_SLACK = 15.0  # s beyond the margin, which waiting for a later window leaves alone


def quickest_finishes(
    problem: Problem,
    order: Sequence[Request],
    is_worth_it: Callable[[Request, float], bool] = lambda _user, _finish: True,
    *,
    planned: Mapping[str, float] = {},
) -> dict[str, float]:
    """When each service ends at top speed, passing over any that is not worth it at that time.

    With ranges only a search could tell, so it answers with those times that are `planned`.
    """
    if problem.has_ranges or not order:
        known = (user for user in order if user.id in planned)
        return {user.id: planned[user.id] for user in known if is_worth_it(user, planned[user.id])}
    problem = with_structures(problem)
    instance = Instance(problem, [level_request(problem, user) for user in order], in_order=True)
    finishes, last, time = {}, 0, 0.0
    for site, user in enumerate(order, 1):
        physics, sites = instance.physics, instance.sites_for(np.array([last, site]))
        hop = leg_between(physics, sites, last, site)
        arrival = time + leg_time(physics, sites, hop, hop.fastest)
        finish = float(max(arrival + sites.service[site], sites.opens[site]))
        way_out = leads_of(instance.requests[site - 1])[1] - leads_of(user)[1]
        if is_worth_it(user, ends := instance.epoch + finish - way_out):
            finishes[user.id], last, time = ends, site, finish
    return finishes


def with_slack_kept(problem: Problem, plan: Plan) -> Problem:
    """The problem with the stops before a wait due sooner, as far as they can be.

    The cheapest way to wait for a window is on the ground, and then by flying slowly. Left alone,
    that pushes every stop before the window up against its deadline.
    """
    waits = [number for number, each in enumerate(plan.services) if _may_wait(each, plan)]
    if not waits or not waits[-1]:
        return problem
    users = {user.id: user for user in problem.requests}
    before = [users[name] for name in plan.order[: waits[-1]]]
    quickest = quickest_finishes(problem, before)
    for user in before:
        sooner = max(user.deadline - _KEPT_SLACK, 0.0)
        if user.id in quickest:
            sooner = max(sooner, quickest[user.id] + problem.vehicle.deadline_margin + ROUNDING)
        elif user.earliest:  # its window may be too short for that
            continue
        users[user.id] = replace(user, deadline=min(sooner, user.deadline))
    return replace(problem, requests=list(users.values()))


def _may_wait(service: Service, plan: Plan) -> bool:
    """A pass is slowed to begin some time after its window opens, so any window to come counts."""
    if service.range:
        return service.earliest > plan.start_time
    return bool(service.earliest) and service.start <= service.earliest + ROUNDING
