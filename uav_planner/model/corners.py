"""A path of straight segments, flown through its corners.

Each segment is a move from rest to rest. At a corner the next move starts while the last one is
still braking, and the two add up, so the vehicle keeps some speed and cuts inside. That is how
ArduCopter flies. PX4 slows to the speed of an arc, which is modelled as a shorter overlap.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel
from uav_planner.model.hops import Physics, airspeed_power, physics_of, speed_limit
from uav_planner.model.problem import Problem
from uav_planner.model.vehicle import Vehicle

TIME, EAST, NORTH, EAST_SPEED, NORTH_SPEED = range(5)  # the columns of a turn's knots
# Its rows: the middle of the segment before, five to the corner, five from it, and the next middle.
BRAKES, ARRIVES, LEAVES, CRUISES, KNOTS = 1, 5, 6, 10, 12
STEPS = ARRIVES - BRAKES
SHORTEST = 1e-6  # m; a shorter segment is none

_SIMPSON = (1 / 12, 4 / 12, 2 / 12, 4 / 12, 1 / 12)
# The shares of the settling time that are lost in flying straight through a waypoint, which grows
# to all of it in turning back, and in creeping round a sharp arc.
STRAIGHT_LAG, ARC_CREEP = 0.2, 0.8
# An arc begins at the corner's radius, so it takes no turn as sharper than one of about 90°.
LEAST_ARC_TANGENT = 1.0
# From ArduCopter's simulator: the seconds until a new speed shows, and the share of the overlap for
# which the excess lasts.
_REACTION, _OVERRUN_SHARE = 1.0, 0.75


class Steering(NamedTuple):
    """What a path needs to know of the vehicle, beside its `Physics`."""

    corner_radius: float
    corner_acceleration: float
    climb_speed: float
    descent_speed: float
    vertical_acceleration: float


class Move(NamedTuple):
    east: float  # its direction, as a unit vector
    north: float
    up: float
    length: float
    speed: float  # the greatest that it reaches
    ramp: float  # s from rest to that speed
    bend: float  # s of that, at each end, in which the acceleration changes


def steering_of(vehicle: Vehicle) -> Steering:
    return Steering(*(getattr(vehicle, name) for name in Steering._fields))


@kernel
def move_at(
    direction: tuple[float, float, float], length: float, speed: float, limit: float, jerk: float
) -> Move:
    """`limit` is the acceleration's. A move too short for the speed peaks where its ramps meet."""
    ramp = bend = 0.0
    if speed > 0.0 and (limit < math.inf or jerk < math.inf):
        for _ in range(2):
            peak = min(limit, math.sqrt(speed * jerk))
            bend, ramp = peak / jerk, speed / peak + peak / jerk
            if speed * ramp <= length * (1.0 + 1e-9):
                break
            lag = limit / jerk
            if length >= 2.0 * limit * lag * lag:
                speed = 2.0 * length / (math.sqrt(lag * lag + 4.0 * length / limit) + lag)
            else:
                speed = (0.25 * length * length * jerk) ** (1.0 / 3.0)
    east, north, up = direction
    return Move(east=east, north=north, up=up, length=length, speed=speed, ramp=ramp, bend=bend)


@kernel
def commanded_speed(physics: Physics, east: float, north: float, speed: float) -> float:
    """That ground speed, or the most that the wind allows on this heading."""
    length = max(math.sqrt(east * east + north * north), SHORTEST)
    tailwind = (physics.wind_east * east + physics.wind_north * north) / length
    crosswind = (physics.wind_east * north - physics.wind_north * east) / length
    return min(speed, speed_limit(physics, tailwind, crosswind))


@kernel
def move_along(
    physics: Physics, steering: Steering, way: tuple[float, float, float], speed: float
) -> Move:
    """At the commanded speed, or as near to it as the wind, the slope and the length allow."""
    length = math.sqrt(way[0] * way[0] + way[1] * way[1] + way[2] * way[2])
    if length < SHORTEST:
        return move_at((0.0, 0.0, 0.0), 0.0, 0.0, physics.acceleration, physics.jerk)
    east, north, up = way[0] / length, way[1] / length, way[2] / length
    speed, limit = commanded_speed(physics, way[0], way[1], speed), physics.acceleration
    if up != 0.0:
        speed = min(speed, (steering.climb_speed if up > 0 else steering.descent_speed) / abs(up))
        limit = min(limit, steering.vertical_acceleration / abs(up))
    return move_at((east, north, up), length, speed, limit, physics.jerk)


@inner_kernel
def _from_rest(move: Move, time: float) -> tuple[float, float]:
    """The distance and the speed so long after a move starts, or before it ends."""
    if time >= move.ramp:
        return move.speed * (time - 0.5 * move.ramp), move.speed
    if time <= 0.0:
        return 0.0, 0.0
    peak, early = move.speed / (move.ramp - move.bend), min(time, move.ramp - time)
    if early < move.bend:
        speed = 0.5 * peak * early * early / move.bend
        distance = speed * early / 3.0
    else:
        speed = peak * (early - 0.5 * move.bend)
        distance = peak * (0.5 * early * (early - move.bend) + move.bend * move.bend / 6.0)
    if early == time:
        return distance, speed
    return move.speed * (time - 0.5 * move.ramp) + distance, move.speed - speed


@inner_kernel
def _time_to_cover(move: Move, distance: float) -> float:
    """From rest, within the first half of the ramp."""
    peak = move.speed / (move.ramp - move.bend)
    if distance < peak * move.bend * move.bend / 6.0:
        return (6.0 * distance * move.bend / peak) ** (1.0 / 3.0)
    return 0.5 * move.bend + math.sqrt(2.0 * distance / peak - move.bend * move.bend / 12.0)


@kernel
def time_saved(physics: Physics, steering: Steering, before: Move, after: Move) -> float:
    """Seconds by which the moves overlap at a corner. Below zero, the vehicle creeps round it."""
    if before.length == 0.0 or after.length == 0.0:
        return -physics.settling_time if before.length else 0.0
    shorter, saved = before if before.ramp < after.ramp else after, 0.0
    cosine = before.east * after.east + before.north * after.north + before.up * after.up
    cosine = min(max(cosine, -1.0), 1.0 - 1e-12)
    if shorter.ramp > 0.0:
        # Halfway through the overlap each move is this far from the corner, if it is cut by all
        # of the radius.
        distance = steering.corner_radius / math.sqrt(2.0 - 2.0 * cosine)
        saved = min(2.0 * _time_to_cover(shorter, distance), shorter.ramp)
    if steering.corner_acceleration == 0.0:
        sharpness = (0.5 - 0.5 * cosine) ** 2
        return saved - (STRAIGHT_LAG + (1.0 - STRAIGHT_LAG) * sharpness) * physics.settling_time
    tangent = max(math.sqrt((1.0 + cosine) / (1.0 - cosine)), LEAST_ARC_TANGENT)
    arc_speed = math.sqrt(steering.corner_acceleration * steering.corner_radius * tangent)
    speed = min(before.speed, after.speed)
    given_up = max(1.0 - arc_speed / speed, 0.0)
    slowing = move_at(
        (0.0, 0.0, 0.0), math.inf, given_up * speed, physics.acceleration, physics.jerk
    )
    lost = given_up * (slowing.ramp + ARC_CREEP * physics.settling_time)
    return min(shorter.ramp - lost, saved)


@kernel
def overrun(
    physics: Physics, steering: Steering, before: Move, unslowed: Move, speed: float
) -> float:
    """Seconds that ArduCopter gains where the speed drops at a corner.

    It takes the new `speed` only once the turn is over. Until then it flies the `unslowed` move.
    """
    if steering.corner_acceleration or unslowed.ramp == 0.0:
        return 0.0
    saved = max(time_saved(physics, steering, before, unslowed), 0.0)
    excess = _from_rest(unslowed, saved + _REACTION)[1] - speed
    return max(_OVERRUN_SHARE * saved * excess / speed, 0.0)


@inner_kernel
def _fill_knot(
    physics: Physics, before: Move, after: Move, to_go: float, gone: float, knot: np.ndarray
) -> float:
    """The place about the corner, and the velocity. Returns the watts."""
    behind, slowing = _from_rest(before, to_go)
    ahead, rising = _from_rest(after, gone)
    knot[EAST] = ahead * after.east - behind * before.east
    knot[NORTH] = ahead * after.north - behind * before.north
    knot[EAST_SPEED] = east = slowing * before.east + rising * after.east
    knot[NORTH_SPEED] = north = slowing * before.north + rising * after.north
    return airspeed_power(physics, east - physics.wind_east, north - physics.wind_north)


@kernel
def fill_turn(
    physics: Physics, before: Move, after: Move, saved: float, knots: np.ndarray
) -> float:
    """The flight from the middle of one move to the middle of the next. Returns its joules."""
    half, pause = 0.5 * max(saved, 0.0), max(-saved, 0.0)
    energy, time = pause * physics.holding_power, 0.0
    for side in range(2):
        move = after if side else before
        cruise = max(0.5 * (move.length / move.speed - move.ramp), 0.0) if move.length else 0.0
        span, row = move.ramp - half, LEAVES if side else BRAKES
        time += pause if side else cruise
        for step in range(STEPS + 1):
            # Seconds from the corner. The other move is at rest where there is no overlap.
            away = span * (step if side else STEPS - step) / STEPS
            own, other = half + away, half - away if half else -1.0
            to_go, gone = (other, own) if side else (own, other)
            power = _fill_knot(physics, before, after, to_go, gone, knots[row + step])
            knots[row + step, TIME] = time + span * step / STEPS
            energy += span * _SIMPSON[step] * power
        time += span
        middle, own = knots[KNOTS - 1 if side else 0], move.ramp + cruise
        to_go, gone = (-1.0, own) if side else (own, -1.0)
        energy += cruise * _fill_knot(physics, before, after, to_go, gone, middle)
        middle[TIME] = time + cruise if side else 0.0
    return energy


def fly_leg(
    problem: Problem, points: Sequence[tuple[float, float, float]], speed: float
) -> tuple[float, float]:
    """Seconds and joules from rest at the first point, through the others, to rest at the last."""
    vehicle, physics = problem.vehicle, physics_of(problem)
    steering, knots = steering_of(vehicle), np.empty((KNOTS, 5))
    ways = np.diff(np.array([points[0], *points, points[-1]], dtype=float), axis=0)
    moves = [move_along(physics, steering, tuple(way), float(speed)) for way in ways]
    time = energy = 0.0
    for before, after in itertools.pairwise(moves):
        saved, rise = time_saved(physics, steering, before, after), after.up * after.length
        energy += fill_turn(physics, before, after, saved, knots)
        energy += abs(rise) * (vehicle.climb_energy if rise > 0.0 else vehicle.descent_energy)
        time += knots[-1, TIME]
    return float(time), float(energy)
