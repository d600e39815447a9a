"""Take-off and landing. Both are flown straight up or down, apart from the hops."""

import math

from uav_planner.model.problem import Problem
from uav_planner.model.request import Request


def climb(problem: Problem) -> tuple[float, float]:
    """Seconds and joules from the start's height to cruise altitude."""
    vehicle, start = problem.vehicle, problem.initial_state
    rise = 0.0 if start.height is None else max(vehicle.altitude - start.height, 0.0)
    time = move_time(rise, vehicle.climb_speed, vehicle.vertical_acceleration)
    if start.on_ground:
        time += vehicle.takeoff_time
    return time, time * vehicle.holding_power(problem.wind_speed) + rise * vehicle.climb_energy


def descent(problem: Problem, height: float) -> tuple[float, float]:
    """Seconds and joules from a height to touchdown."""
    vehicle = problem.vehicle
    slow_part = min(height, vehicle.landing_height)
    time = move_time(height - slow_part, vehicle.descent_speed, vehicle.vertical_acceleration)
    time += slow_part / min(vehicle.landing_speed, vehicle.descent_speed)
    energy = time * vehicle.holding_power(problem.wind_speed) + height * vehicle.descent_energy
    return time, max(energy, 0.0)


def starts_at_home(problem: Problem) -> bool:
    """At rest, on the depot or straight above it, and at no height of its own over terrain."""
    start = problem.initial_state
    is_there = (start.x, start.y) == tuple(problem.depot)
    return is_there and not any(start.velocity) and start.z is None


def vertical_legs(problem: Problem, serves_anyone: bool) -> tuple[tuple[float, float], ...]:
    """The climb and the descent of a plan. One that is home with nothing to do only descends."""
    start, altitude = problem.initial_state, problem.vehicle.altitude
    height = altitude if start.height is None else start.height
    if serves_anyone or (start.x, start.y) != tuple(problem.depot) or any(start.velocity):
        return climb(problem), descent(problem, altitude)
    return (0.0, 0.0), descent(problem, height)


def move_time(distance: float, speed: float, acceleration: float) -> float:
    if math.isinf(acceleration):
        return distance / speed
    if distance * acceleration < speed * speed:
        return 2.0 * math.sqrt(distance / acceleration)
    return distance / speed + speed / acceleration


def least_flight_time(problem: Problem, user: Request) -> float:
    """Of a sortie from the ground for that user alone. No flight is quicker."""
    vehicle, reach = problem.vehicle, user.reach(problem.vehicle)
    distance = max(math.dist((user.x, user.y), problem.depot) - reach, 0.0)
    rising = vehicle.takeoff_time + vehicle.altitude / vehicle.climb_speed
    serving = 0.0 if reach and vehicle.serve_in_flight else user.service_time
    flying = max(2.0 * distance / vehicle.max_speed + serving, user.service_time)
    return rising + flying + descent(problem, vehicle.altitude)[0]
