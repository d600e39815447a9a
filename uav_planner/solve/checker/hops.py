"""A plan that stops straight above each user."""

import math
from functools import lru_cache

from uav_planner.model import Plan, Problem, Vehicle
from uav_planner.model.hops import hop_in_motion, physics_of
from uav_planner.model.vertical import vertical_legs
from uav_planner.solve.checker.airspace import keep_within
from uav_planner.solve.checker.faults import SECONDS, require


def fly_hops(problem: Problem, plan: Plan) -> float:
    """Returns the joules."""
    vehicle, start = problem.vehicle, problem.initial_state
    users = {user.id: (row, user) for row, user in enumerate(problem.requests, 1)}
    climb, descent = vertical_legs(problem, bool(plan.order))
    holding = vehicle.holding_power(problem.wind_speed)
    time, energy = plan.takeoff + climb[0], climb[1]
    x, y, row, velocity = start.x, start.y, 0, start.velocity
    for stop in plan.waypoints:
        next_row, user = (0, None) if stop.request_id is None else users[stop.request_id]
        length = None if problem.distances is None else float(problem.distances[row, next_row])
        hop = _fly(problem, stop.x - x, stop.y - y, length, velocity, stop.speed)
        time, energy = time + hop[0], energy + hop[1]
        require(abs(time - stop.arrival) < SECONDS, f"misstates the arrival at {stop.request_id}")
        if user is None:
            time, energy = time + descent[0], energy + descent[1]
        else:
            wait, service = max(user.earliest - time, 0.0), user.duration(vehicle)
            time += wait + service
            energy += (wait + service) * holding + service * vehicle.transmit_power
            energy += user.extra_energy
            require((stop.x, stop.y) == (user.x, user.y), f"is not over {user.id}")
            due = user.deadline - vehicle.deadline_margin
            require(time <= due + SECONDS, f"is late for {user.id}")
        require(abs(time - stop.departure) < SECONDS, f"misstates leaving {stop.request_id}")
        time = stop.departure  # or rounding would add up over a long plan
        x, y, row, velocity = stop.x, stop.y, next_row, (0.0, 0.0)
    if problem.airspace:
        places = [(complex(each.x, each.y), vehicle.altitude) for each in plan.waypoints]
        places.insert(0, (complex(start.x, start.y), vehicle.altitude))
        keep_within(problem, plan, [(place, [place]) for place in places], rolls=False)
    return energy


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
    require(speed > 0.0 and max(speed, airspeed) <= vehicle.max_speed + 1e-6, "is too fast")
    if length < 1e-9:
        return time, energy

    for low, high in (sorted((entry_speed, speed)), (0.0, speed)):
        seconds, metres, joules = _ramp_sums(vehicle, low, high, tailwind, crosswind)
        time, length, energy = time + seconds, length - metres, energy + joules
    require(length > -1e-6, "has a hop that is too short for its speed")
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
