"""Why a plan with ranges leaves a request out."""

import math
from dataclasses import replace

from uav_planner.model import Cause, Problem, Request, Unserved
from uav_planner.solve import explain as reasons
from uav_planner.solve.close_enough.best import Best
from uav_planner.solve.close_enough.world import Field, sites_of
from uav_planner.solve.instance import Instance
from uav_planner.solve.overhead.proof.rough import floors

_BATTERY_BINDS = 0.9  # the share of it that a plan uses


def impossible_alone(problem: Problem, requests: list[Request]) -> list[Unserved]:
    """Those that a vehicle with no inertia or detour could not serve from as far as it may."""
    problem = problem.in_open_air()
    vehicle, start = problem.vehicle, problem.initial_state
    here, nearest = complex(start.x, start.y), []
    for user in requests:
        way = complex(user.x, user.y) - here
        place = here + way * max(1.0 - user.reach(vehicle) / max(abs(way), 1e-9), 0.0)
        nearest.append(replace(user, x=place.real, y=place.imag))
    nimble = replace(
        vehicle,
        max_speed=max(vehicle.max_speed, math.hypot(*start.velocity)),
        max_acceleration=math.inf,
        max_jerk=math.inf,
        settling_time=0.0,
        service_step=0.0,
        min_service_time=0.0,
    )
    unhindered = replace(
        problem, vehicle=nimble, wind=(0, 0), start=replace(start, energy=math.inf)
    )
    found = reasons.impossible_alone(Instance(unhindered, nearest))
    if math.isinf(problem.energy_budget):
        return found

    instance, late = Instance(problem, requests), {entry.id for entry in found}
    least_power, per_metre = floors(instance.physics, problem.wind_speed)
    least_power = min(least_power, instance.physics.holding_power)
    for user in requests:
        place = complex(user.x, user.y)
        length = abs(place - here) + abs(place - complex(*problem.depot)) - 2 * user.reach(vehicle)
        seconds = user.service_time + user.data_bits / vehicle.link_rate
        needed = instance.vertical_energy + max(per_metre * length, least_power * seconds)
        if needed > problem.energy_budget and user.id not in late:
            reason = (
                f"serving it alone takes at least {reasons.battery_shortfall(instance, needed)}"
            )
            found.append(Unserved(user.id, Cause.ENERGY, reason))
    return found


def crowded_out(field: Field, best: Best) -> list[Unserved]:
    served = set(sites_of(best.path).tolist())
    found = []
    for site, user in enumerate(field.requests, 1):
        if site in served:
            continue
        has_limits = min(field.users.due) < math.inf
        if best.energy > _BATTERY_BINDS * field.allowance or not has_limits:
            why = "the battery does not cover it"
        else:
            why = "it, or another, would be late"
        reason = f"no way to serve it was found in time: {why}"
        found.append(Unserved(user.id, Cause.NOT_FOUND, reason))
    return found
