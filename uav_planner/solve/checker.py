"""Flies a plan again from its order and speeds alone, in plain Python and with no search tables.

It shares with the solver only the power curve, the climb and descent, and the geometry of a first
hop that starts in motion.
"""

import math
from functools import lru_cache

from uav_planner.model import Plan, Problem, Vehicle
from uav_planner.model.errors import PlanError
from uav_planner.model.hops import hop_in_motion, physics_of
from uav_planner.model.vertical import vertical_legs

_SECONDS = 1e-5  # Unix times carry rounding errors of about a microsecond
_ENERGY = 1e-3  # relative; ramps are integrated by another rule here


def check(problem: Problem, plan: Plan) -> None:
    """Raise PlanError unless the plan keeps every limit, window and the battery's reserve."""
    vehicle, start = problem.vehicle, problem.initial_state
    users = {user.id: (row, user) for row, user in enumerate(problem.requests, 1)}
    order, depot = plan.order, plan.waypoints[-1]
    listed = [*order, *(user.id for user in plan.unserved)]
    _require(sorted(listed) == sorted(users), "does not account for each request exactly once")
    _require(len(order) == len(plan.waypoints) - 1, "does not end with one visit to the depot")
    _require((depot.request_id, depot.x, depot.y) == (None, *problem.depot), "ends off the depot")
    delay = plan.takeoff - start.time
    _require(delay == 0.0 or (delay > 0.0 and start.on_ground), "takes off at an impossible time")

    climb, descent = vertical_legs(problem, bool(order))
    holding = vehicle.holding_power(problem.wind_speed)
    time, energy = plan.takeoff + climb[0], climb[1]
    x, y, row, velocity = start.x, start.y, 0, start.velocity
    for stop in plan.waypoints:
        next_row, user = (0, None) if stop.request_id is None else users[stop.request_id]
        length = None if problem.distances is None else float(problem.distances[row, next_row])
        hop = _fly(problem, stop.x - x, stop.y - y, length, velocity, stop.speed)
        time, energy = time + hop[0], energy + hop[1]
        _require(abs(time - stop.arrival) < _SECONDS, f"misstates the arrival at {stop.request_id}")
        if user is None:
            time, energy = time + descent[0], energy + descent[1]
        else:
            wait, service = max(user.earliest - time, 0.0), user.duration(vehicle)
            time += wait + service
            energy += (wait + service) * holding + service * vehicle.transmit_power
            _require((stop.x, stop.y) == (user.x, user.y), f"is not over {user.id}")
            _require(not user.link_shortfall(vehicle), f"serves {user.id} on too slow a link")
            due = user.deadline - vehicle.deadline_margin
            _require(time <= due + _SECONDS, f"is late for {user.id}")
        _require(abs(time - stop.departure) < _SECONDS, f"misstates leaving {stop.request_id}")
        time = stop.departure  # or rounding would add up over a long plan
        x, y, row, velocity = stop.x, stop.y, next_row, (0.0, 0.0)

    _require(
        math.isclose(energy, plan.energy, rel_tol=_ENERGY, abs_tol=1e-6), "misstates its energy"
    )
    if order:  # going home is right whatever it takes
        _require(plan.energy <= problem.energy_budget * (1 + 1e-9), "spends the battery's reserve")
        _require(time <= problem.return_by + _SECONDS, "lands too late")


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise PlanError(f"the plan {fault}")


def _fly(
    problem: Problem,
    east: float,
    north: float,
    length: float | None,
    velocity: tuple[float, float],
    speed: float,
) -> tuple[float, float]:
    """Seconds and joules for one hop."""
    vehicle, (wind_east, wind_north) = problem.vehicle, problem.wind
    if any(velocity):
        place_and_speed = map(float, (east, north, *velocity))
        hop = hop_in_motion(physics_of(problem), *place_and_speed)
        length, tailwind, crosswind, entry_speed, time, energy = hop[:6]
    else:
        span = math.hypot(east, north)
        length = span if length is None else length
        tailwind = (wind_east * east + wind_north * north) / span if span else -problem.wind_speed
        crosswind = math.sqrt(max(problem.wind_speed**2 - tailwind**2, 0.0))
        entry_speed, time = 0.0, vehicle.settling_time if length >= 1e-9 else 0.0
        energy = time * vehicle.holding_power(problem.wind_speed)
    airspeed = math.hypot(speed - tailwind, crosswind)
    _require(speed > 0.0 and max(speed, airspeed) <= vehicle.max_speed + 1e-6, "is too fast")
    if length < 1e-9:
        return time, energy

    for low, high in (sorted((entry_speed, speed)), (0.0, speed)):
        seconds, metres, joules = _ramp_sums(vehicle, low, high, tailwind, crosswind)
        time, length, energy = time + seconds, length - metres, energy + joules
    _require(length > -1e-6, "has a hop that is too short for its speed")
    return time + length / speed, energy + length / speed * vehicle.power(airspeed)


@lru_cache(maxsize=256)
def _ramp_sums(
    vehicle: Vehicle, low: float, high: float, tailwind: float, crosswind: float
) -> tuple[float, float, float]:
    """Seconds, metres and joules. From rest the ramp up mirrors the ramp down, and hops repeat."""
    time = length = energy = 0.0
    for seconds, speed in _ramp(vehicle, low, high):
        time, length = time + seconds, length + seconds * speed
        energy += seconds * vehicle.power(math.hypot(speed - tailwind, crosswind))
    return time, length, energy


def _ramp(vehicle: Vehicle, low: float, high: float) -> list[tuple[float, float]]:
    """An S-curve between two speeds, as (seconds, speed) pairs weighted by Boole's rule."""
    change = high - low
    if change == 0.0:
        return []
    acceleration = min(vehicle.max_acceleration, math.sqrt(change * vehicle.max_jerk))
    if math.isinf(acceleration):
        return []
    bending = acceleration / vehicle.max_jerk
    bend = 0.5 * acceleration * bending
    straight = change / acceleration - bending
    panels = min(math.ceil(change / (2.0 * vehicle.induced_velocity)), 64)
    pairs = []
    for panel in range(panels):
        for step, weight in enumerate((7, 32, 12, 32, 7)):
            place, share = (panel + step / 4) / panels, weight / (90 * panels)
            pairs.append((bending * share, low + bend * place**2))
            pairs.append((bending * share, high - bend * place**2))
            pairs.append((straight * share, low + bend + (change - 2 * bend) * place))
    return pairs
