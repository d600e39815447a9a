"""The track of a plan that flies straight from stop to stop: the simplest case of a path."""

import math
from collections.abc import Sequence

import numpy as np

from uav_planner.jit import inner_kernel, kernel
from uav_planner.model.corners import SHORTEST, STEPS, Move, from_rest, move_at
from uav_planner.model.hops import Physics, has_inertia, hop_in_motion, physics_of, ramp_time
from uav_planner.model.plan import TrackPoint, Waypoint, track_from
from uav_planner.model.problem import Problem
from uav_planner.model.vertical import vertical_legs

# The columns of a track, as in `TrackPoint`.
TIME, X, Y, EAST_SPEED, NORTH_SPEED, Z, UP_SPEED, ENERGY, STEADY, COLUMNS = range(10)
_KNOTS = 2 * (STEPS + 1) + 1  # of a hop: its two ramps, and the arrival
# The columns of a hop.
_TO_X, _TO_Y, _SPEED, _ARRIVAL, _DEPARTURE = range(5)


def track_of_hops(
    problem: Problem, stops: Sequence[Waypoint], takeoff: float
) -> tuple[TrackPoint, ...]:
    """It keeps the stops' own times and energies."""
    start, physics, altitude = problem.initial_state, physics_of(problem), problem.vehicle.altitude
    climb, _ = vertical_legs(problem, serves_anyone=len(stops) > 1)
    level_at, depot = takeoff + climb[0], stops[-1]
    velocity = complex(*start.velocity) if has_inertia(physics) else 0j
    hops = [(stop.x, stop.y, stop.speed, stop.arrival, stop.departure) for stop in stops]
    if velocity and _brakes_first(problem, stops[0]):
        ramp = ramp_time(physics, abs(velocity))
        pivot = complex(start.x, start.y) + 0.5 * ramp * velocity
        settled = level_at + ramp + physics.settling_time
        hops.insert(0, (pivot.real, pivot.imag, abs(velocity), settled, settled))

    track = np.zeros((3 + _KNOTS * len(hops), COLUMNS))
    track[:2, X : NORTH_SPEED + 1] = start.x, start.y, velocity.real, velocity.imag
    track[:2, TIME] = takeoff, level_at
    track[1, STEADY] = not velocity
    _fill_hops(physics, np.array(hops, dtype=float), track[1:-1])
    track[-1, :EAST_SPEED] = depot.departure, depot.x, depot.y
    height = altitude if start.height is None else min(start.height, altitude)
    track[0, Z] = height
    track[1:-1, Z] = altitude if depot.arrival > takeoff else height

    # Joules are spread by time between the moments at which the plan gives them.
    times, joules = [takeoff, level_at], [0.0, climb[1]]
    for stop in stops:
        hovering = (stop.departure - stop.arrival) * physics.holding_power
        times += stop.arrival, stop.departure
        joules += max(stop.energy - hovering, joules[-1]), stop.energy
    track[:, ENERGY] = np.interp(track[:, TIME], times, joules)
    return track_from(track.tolist())


def _brakes_first(problem: Problem, first: Waypoint) -> bool:
    start = problem.initial_state
    way_and_velocity = map(float, (first.x - start.x, first.y - start.y, *start.velocity))
    return not hop_in_motion(physics_of(problem), *way_and_velocity).entry_speed


@inner_kernel
def _ramp(physics: Physics, change: complex) -> Move:
    size = abs(change)
    heading = change / size if size else 0j
    direction = heading.real, heading.imag, 0.0
    return move_at(direction, math.inf, size, physics.acceleration, physics.jerk)


@inner_kernel
def _put(knot: np.ndarray, time: float, place: complex, velocity: complex) -> None:
    knot[TIME], knot[X], knot[Y] = time, place.real, place.imag
    knot[EAST_SPEED], knot[NORTH_SPEED] = velocity.real, velocity.imag


@inner_kernel
def _cruise_velocity(physics: Physics, way: complex, entry: complex, speed: float) -> complex:
    """It points at the stop from where the first ramp ends, which a turn carries off the line."""
    if abs(way) < SHORTEST:
        return 0j
    cruise = speed * way / abs(way)
    for _ in range(3):
        aim = way - 0.5 * entry * _ramp(physics, cruise - entry).ramp
        cruise = speed * aim / max(abs(aim), SHORTEST)
    return cruise


@kernel
def _fill_hops(physics: Physics, hops: np.ndarray, track: np.ndarray) -> None:
    """The first row of `track` is the start."""
    leaves, origin = track[0, TIME], complex(track[0, X], track[0, Y])
    entry = complex(track[0, EAST_SPEED], track[0, NORTH_SPEED])
    for number in range(len(hops)):
        hop, knots = hops[number], track[1 + number * _KNOTS :]
        target = complex(hop[_TO_X], hop[_TO_Y])
        cruise = _cruise_velocity(physics, target - origin, entry, hop[_SPEED])
        rising, braking = _ramp(physics, cruise - entry), _ramp(physics, cruise)
        cruises = min(leaves + rising.ramp, hop[_ARRIVAL])
        at_rest = hop[_ARRIVAL] - physics.settling_time
        for step in range(STEPS + 1):
            since = (cruises - leaves) * step / STEPS
            distance, speed = from_rest(rising, since)
            heading = complex(rising.east, rising.north)
            place = origin + since * entry + distance * heading
            _put(knots[step], leaves + since, place, entry + speed * heading)
            to_go = braking.ramp * (STEPS - step) / STEPS
            distance, speed = from_rest(braking, to_go)
            heading = complex(braking.east, braking.north)
            time = max(at_rest - to_go, cruises)
            _put(knots[STEPS + 1 + step], time, target - distance * heading, speed * heading)
        _put(knots[_KNOTS - 1], hop[_ARRIVAL], target, 0j)
        knots[STEPS, STEADY] = knots[_KNOTS - 1, STEADY] = 1.0
        leaves, origin, entry = hop[_DEPARTURE], target, 0j
