"""A path of straight segments, flown through its corners.

Each segment is a move from rest to rest. At a corner the next move starts while the last one is
still braking, and the two add up, so the vehicle keeps some speed and cuts inside. That is how
ArduCopter flies. PX4 slows to the speed of an arc, which is modelled as a shorter overlap.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel, nested_kernel
from uav_planner.model.hops import Physics, airspeed_power, physics_of, speed_limit
from uav_planner.model.problem import Problem
from uav_planner.model.vehicle import Vehicle

# The columns of a turn's knots.
TIME, EAST, NORTH, EAST_SPEED, NORTH_SPEED, UP, UP_SPEED, COLUMNS = range(8)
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
    climb_energy: float
    descent_energy: float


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


@nested_kernel
def move_along(
    physics: Physics, steering: Steering, way: tuple[float, float, float], speed: float
) -> Move:
    """At the commanded speed, or as near to it as the wind, the slope and the length allow."""
    length = math.sqrt(way[0] * way[0] + way[1] * way[1] + way[2] * way[2])
    if length < SHORTEST:
        return move_at((0.0, 0.0, 0.0), 0.0, 0.0, physics.acceleration, physics.jerk)
    east, north, up = way[0] / length, way[1] / length, way[2] / length
    speed = commanded_speed(physics, way[0], way[1], speed)
    if up != 0.0:
        speed = min(speed, (steering.climb_speed if up > 0 else steering.descent_speed) / abs(up))
    return move_at((east, north, up), length, speed, _limit_on(physics, steering, up), physics.jerk)


@inner_kernel
def _limit_on(physics: Physics, steering: Steering, up: float) -> float:
    """Of the acceleration, along a direction that rises so much."""
    if up == 0.0:
        return physics.acceleration
    return min(physics.acceleration, steering.vertical_acceleration / abs(up))


@kernel
def rolling_move(
    physics: Physics, steering: Steering, velocity: tuple[float, float, float]
) -> Move:
    """A vehicle that starts in motion is at the middle of this move, which has no cruise."""
    speed = math.sqrt(velocity[0] ** 2 + velocity[1] ** 2 + velocity[2] ** 2)
    if speed == 0.0:
        return move_at((0.0, 0.0, 0.0), 0.0, 0.0, physics.acceleration, physics.jerk)
    way = (velocity[0] / speed, velocity[1] / speed, velocity[2] / speed)
    limit = _limit_on(physics, steering, way[2])
    ramp = move_at(way, math.inf, speed, limit, physics.jerk).ramp
    return move_at(way, speed * ramp, speed, limit, physics.jerk)


@inner_kernel
def from_rest(move: Move, time: float) -> tuple[float, float]:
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


@nested_kernel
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
    excess = from_rest(unslowed, saved + _REACTION)[1] - speed
    return max(_OVERRUN_SHARE * saved * excess / speed, 0.0)


@inner_kernel
def _fill_knot(
    physics: Physics,
    moves: tuple[Move, Move],
    times: tuple[float, float, float],
    knots: np.ndarray,
    row: int,
) -> float:
    """The place about the corner, and the velocity. Returns the watts.

    `times` are the knot's own, that until the first move ends, and that since the second began.
    """
    before, after = moves
    behind, slowing = from_rest(before, times[1])
    ahead, rising = from_rest(after, times[2])
    east = slowing * before.east + rising * after.east
    north = slowing * before.north + rising * after.north
    if len(knots):
        knots[row, TIME], knots[row, EAST_SPEED], knots[row, NORTH_SPEED] = times[0], east, north
        knots[row, EAST] = ahead * after.east - behind * before.east
        knots[row, NORTH] = ahead * after.north - behind * before.north
        knots[row, UP] = ahead * after.up - behind * before.up
        knots[row, UP_SPEED] = slowing * before.up + rising * after.up
    return airspeed_power(physics, east - physics.wind_east, north - physics.wind_north)


@nested_kernel
def fill_turn(
    physics: Physics, steering: Steering, moves: tuple[Move, Move], saved: float, knots: np.ndarray
) -> float:
    """The flight from the middle of one move to the middle of the next. Returns its joules.

    `knots` may be empty.
    """
    half, pause = 0.5 * max(saved, 0.0), max(-saved, 0.0)
    energy, time = pause * physics.holding_power, 0.0
    for side in range(2):
        move = moves[side]
        cruise = max(0.5 * (move.length / move.speed - move.ramp), 0.0) if move.length else 0.0
        span, row = move.ramp - half, LEAVES if side else BRAKES
        time += pause if side else cruise
        for step in range(STEPS + 1):
            # Seconds from the corner. The other move is at rest where there is no overlap.
            away = span * (step if side else STEPS - step) / STEPS
            own, other, now = half + away, half - away if half else -1.0, time + span * step / STEPS
            times = (now, other, own) if side else (now, own, other)
            energy += span * _SIMPSON[step] * _fill_knot(physics, moves, times, knots, row + step)
        time += span
        own, rise = move.ramp + cruise, 0.5 * move.up * move.length
        times = (time + cruise, -1.0, own) if side else (0.0, own, -1.0)
        energy += cruise * _fill_knot(physics, moves, times, knots, side * (KNOTS - 1))
        energy += abs(rise) * (steering.climb_energy if rise > 0.0 else steering.descent_energy)
    return energy


@inner_kernel
def _move_to(
    physics: Physics, steering: Steering, points: np.ndarray, row: int, step: int, speed: float
) -> Move:
    """To a row of the points, from the one that is `step` before it."""
    here, last = points[row], points[row - step]
    way = (here[0] - last[0], here[1] - last[1], here[2] - last[2])
    return move_along(physics, steering, way, speed)


@kernel
def fly_points(
    physics: Physics,
    steering: Steering,
    points: np.ndarray,
    span: tuple[int, int],
    velocity: tuple[float, float, float],
    speed: float,
) -> tuple[float, float, float]:
    """Through the points from one row to another, forwards or backwards, and to rest at the last.

    With a velocity, the first is the pivot. Returns the seconds, the joules, and the greatest
    speed that is reached.
    """
    step = 1 if span[1] >= span[0] else -1
    before = rolling_move(physics, steering, velocity)
    time, energy, peak = before.ramp, 0.0, 0.0
    for row in range(span[0] + step, span[1] + 2 * step, step):
        if row == span[1] + step:
            after = rolling_move(physics, steering, (0.0, 0.0, 0.0))
        else:
            after = _move_to(physics, steering, points, row, step, speed)
        saved = time_saved(physics, steering, before, after)
        energy += fill_turn(physics, steering, (before, after), saved, points[:0])
        time += (after.length / after.speed + after.ramp if after.length else 0.0) - saved
        before, peak = after, max(peak, after.speed)
    return time, energy, peak


def fly_leg(
    problem: Problem, points: Sequence[tuple[float, float, float]], speed: float
) -> tuple[float, float]:
    """Seconds and joules from rest at the first point, through the others, to rest at the last."""
    rows, steering = np.array(points, dtype=float), steering_of(problem.vehicle)
    span, at_rest = (0, len(rows) - 1), (0.0, 0.0, 0.0)
    return fly_points(physics_of(problem), steering, rows, span, at_rest, float(speed))[:2]
