"""Makes a plan fit an autopilot that hovers for whole seconds only."""

import math
from dataclasses import replace

import numpy as np

from uav_planner.model import InputError, Plan, Problem
from uav_planner.model.errors import PlanError
from uav_planner.solve.checker import check
from uav_planner.solve.instance import Instance
from uav_planner.solve.speeds.exact import speed_for_time
from uav_planner.solve.speeds.sites import leg_between, leg_time


def with_whole_waits(problem: Problem, plan: Plan) -> Plan:
    """Round each wait down, and fly the hop before it slower by as much, so that no time moves.

    Services are rounded beforehand, by the vehicle's `service_step`. Where a hop cannot be slower,
    the wait is rounded up and must fit the deadlines that follow.
    """
    users = {user.id: user for user in problem.requests}
    served = [users[name] for name in plan.order]
    speeds = np.array([stop.speed for stop in plan.waypoints])
    route, delay = np.arange(len(served) + 2), plan.takeoff - plan.start_time
    instance = Instance(problem, served)
    for leg, user in enumerate(served):
        arrival = instance.flown_at(route, speeds, delay).timeline[leg, 0] + instance.epoch
        fraction = max(user.earliest - arrival, 0.0) % 1.0
        if not 1e-5 < fraction < 1.0 - 1e-5:
            continue
        physics, sites = instance.physics, instance.sites
        hop = leg_between(physics, sites, leg, leg + 1)
        wanted = leg_time(physics, sites, hop, speeds[leg]) + fraction
        if leg_time(physics, sites, hop, hop.slowest) >= wanted:
            speeds[leg] = speed_for_time(physics, sites, hop, wanted, hop.slowest, speeds[leg])
        else:
            later = arrival + math.ceil(user.earliest - arrival)
            served[leg] = users[user.id] = replace(user, earliest=later)
            instance = Instance(problem, served)
    rounded = instance.plan(instance.flown_at(route, speeds, delay), plan)
    try:
        check(replace(problem, requests=list(users.values())), rounded)
    except PlanError as error:
        raise InputError(
            f"with its waits rounded to whole seconds, {error}; "
            "allow a second more there, or export for PX4"
        ) from None
    return rounded
