"""Flies a path: its turns, when each service runs, and by how much it breaks the rules.

A search changes a few rows at a time, so each turn and each span is kept until its inputs change.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import inner_kernel, kernel, nested_kernel
from uav_planner.model.corners import (
    ARRIVES,
    COLUMNS,
    EAST,
    KNOTS,
    LEAVES,
    NORTH,
    TIME,
    UP,
    commanded_speed,
    fill_turn,
    move_along,
    overrun,
    rolling_move,
    time_saved,
)
from uav_planner.solve.close_enough.detours import is_blocked
from uav_planner.solve.close_enough.spans import (
    EDGE,
    ENTERS,
    FARTHEST,
    GAP,
    LEAVES_RANGE,
    find_span,
    greatest_height,
    rate_at,
)
from uav_planner.solve.close_enough.world import HOW, ON_THE_WAY, SITE, SPEED, STOP, World, X, Y, Z
from uav_planner.solve.routing.ground import sample_space

_AT_STOP, _MOVING_SECONDS, _RESTING_SECONDS = range(4, 7)  # more columns of a span
_TURN_INPUTS, _SEGMENT_INPUTS = 13, 8  # the first of a turn's are those of the segment before
_UNTESTED = -1
_OVERRUN_LASTS = 7.0  # s after a corner
_BEFORE_LANDING = 0.5  # s, for a vehicle that has no deadline margin
_NEEDS_A_STOP = 10.0  # s of shortfall, for a user who is served at rest and has no stop


class Flight(NamedTuple):
    """What `fly` leaves, and keeps for the next time. All but `points` are per site."""

    points: np.ndarray  # the rows of the path that have one
    knots: np.ndarray
    joules: np.ndarray  # of the turn
    overrun: np.ndarray  # s by which the turn may be quicker than its knots
    arrival: np.ndarray  # at rest after settling, or at the corner
    hover: np.ndarray
    free: np.ndarray  # when the radio is, after the services up to this point
    start: np.ndarray  # of the service
    finish: np.ndarray
    spare: np.ndarray  # s in range after the service; below zero, the time in range is too short
    turn_inputs: np.ndarray
    version: np.ndarray  # of each turn; the last element counts them
    span_versions: np.ndarray
    spans: np.ndarray
    is_blocked: np.ndarray  # the segment that leads to the point
    samples: np.ndarray  # scratch


class Score(NamedTuple):
    energy: float  # without the climb and the descent
    shortfall: float
    lateness: float
    priority: float
    time: float  # at which the last turn ends
    free: float  # and the radio is free


class Part(NamedTuple):
    """Of a path. The turns at its ends stay as they were, unless they are the path's own ends."""

    time: float  # at which the first of the other turns begins
    free: float
    has_start: bool
    has_end: bool


def flight_space(world: World, sites: int) -> Flight:
    return Flight(
        points=np.zeros(sites, np.int64),
        knots=np.zeros((sites, KNOTS, COLUMNS)),
        joules=np.zeros(sites),
        overrun=np.zeros(sites),
        arrival=np.zeros(sites),
        hover=np.zeros(sites),
        free=np.zeros(sites),
        start=np.zeros(sites),
        finish=np.zeros(sites),
        spare=np.zeros(sites),
        turn_inputs=np.full((sites, _TURN_INPUTS), math.nan),
        version=np.zeros(sites + 1, np.int64),
        span_versions=np.full((sites, 3), -1),
        spans=np.zeros((sites, 7)),
        is_blocked=np.zeros(sites, np.int8),
        samples=sample_space(world.ground),
    )


@inner_kernel
def _renew_turn(
    world: World, flight: Flight, last: np.ndarray, here: np.ndarray, next_: np.ndarray
) -> None:
    site, physics = int(here[SITE]), world.physics
    x, y, z, kept = here[X], here[Y], here[Z], flight.turn_inputs[site]
    inputs = (
        last[X],
        last[Y],
        last[Z],
        last[HOW],
        x,
        y,
        z,
        here[HOW],
        here[SPEED],
        next_[X],
        next_[Y],
        next_[Z],
        next_[SPEED],
    )
    first_change = _TURN_INPUTS
    for index in range(_TURN_INPUTS - 1, -1, -1):
        first_change = first_change if kept[index] == inputs[index] else index
        kept[index] = inputs[index]
    if first_change == _TURN_INPUTS:
        return
    if first_change < _SEGMENT_INPUTS:
        flight.is_blocked[site] = _UNTESTED
    way, onward = (
        (x - last[X], y - last[Y], z - last[Z]),
        (next_[X] - x, next_[Y] - y, next_[Z] - z),
    )
    before = move_along(physics, world.steering, way, here[SPEED])
    after = move_along(physics, world.steering, onward, next_[SPEED])
    if site == 0:
        before = rolling_move(physics, world.steering, world.rules.start_velocity)
    saved = -physics.settling_time if before.length else 0.0
    flight.overrun[site] = 0.0
    if here[HOW] != STOP:
        saved = time_saved(physics, world.steering, before, after)
        old_speed = commanded_speed(physics, x - last[X], y - last[Y], here[SPEED])
        if old_speed > after.speed > 0.0:
            unslowed = move_along(physics, world.steering, onward, old_speed)
            flight.overrun[site] = overrun(physics, world.steering, before, unslowed, after.speed)
    knots = flight.knots[site]
    flight.joules[site] = fill_turn(physics, world.steering, (before, after), saved, knots)
    for row in range(KNOTS):
        knots[row, EAST] += x
        knots[row, NORTH] += y
        knots[row, UP] += z
    flight.version[len(flight.version) - 1] += 1
    flight.version[site] = flight.version[len(flight.version) - 1]


@inner_kernel
def _allow_for_overruns(flight: Flight, turns: tuple[int, int, int], span: np.ndarray) -> None:
    knots, lost = flight.knots, 0.0
    begins = -knots[turns[0], KNOTS - 1, TIME]
    for turn in turns:
        corner = begins + knots[turn, ARRIVES, TIME]
        if span[ENTERS] - _OVERRUN_LASTS < corner < span[LEAVES_RANGE]:
            lost += flight.overrun[turn]
        begins += knots[turn, KNOTS - 1, TIME]
    span[ENTERS] = min(span[ENTERS] + lost, span[LEAVES_RANGE])


@inner_kernel
def _end_before_landing(
    world: World, flight: Flight, turns: tuple[int, int, int], span: np.ndarray
) -> None:
    """The descent breaks a service off, however near the user is, so one must not rely on luck."""
    knots, depot = flight.knots, len(world.users.x) - 1
    if turns[2] != depot:
        return
    latest = knots[depot, ARRIVES, TIME] - max(world.rules.lead, _BEFORE_LANDING)
    if turns[1] != depot:
        latest += knots[turns[1], KNOTS - 1, TIME]
    span[GAP] += max(span[ENTERS] - latest, 0.0) * world.physics.max_speed
    span[ENTERS], span[LEAVES_RANGE] = min(span[ENTERS], latest), min(span[LEAVES_RANGE], latest)


@inner_kernel
def _renew_span(
    world: World, flight: Flight, site: int, last: np.ndarray, here: np.ndarray, next_: np.ndarray
) -> None:
    """`here` is the first point at the user's row or after it. No service runs on past a stop."""
    turns, is_same = (int(last[SITE]), int(here[SITE]), int(next_[SITE])), True
    for index in range(3):
        is_same &= flight.span_versions[site, index] == flight.version[turns[index]]
        flight.span_versions[site, index] = flight.version[turns[index]]
    if is_same:
        return
    users, span, stops = world.users, flight.spans[site], here[HOW] == STOP
    disc = (users.x[site], users.y[site], users.radius[site])
    distance = math.sqrt((here[X] - disc[0]) ** 2 + (here[Y] - disc[1]) ** 2)
    can_hover = stops and turns[1] != len(users.x) - 1
    is_at_stop = can_hover and distance <= disc[2] + 0.5 * EDGE
    may_move, rules = users.in_flight[site], world.rules
    if may_move and rules.slant_range:
        highest = greatest_height(flight.knots, turns, disc, users.z[site])
        within = math.sqrt(max(rules.slant_range**2 - highest**2, 0.0)) - rules.slant_margin
        if within < disc[2]:
            # A stop is in range at its own height, whatever the way there is.
            may_move = within > (distance if is_at_stop else 0.0)
            disc = (disc[0], disc[1], within if may_move else disc[2])
    if may_move:
        first = LEAVES if last[HOW] == STOP else 0
        end = KNOTS + LEAVES if can_hover else (1 if stops else 2) * KNOTS + ARRIVES
        find_span(flight.knots, turns, (first, end), disc, is_at_stop, span)
        _allow_for_overruns(flight, turns, span)
        if not can_hover:
            _end_before_landing(world, flight, turns, span)
    else:
        span[ENTERS] = span[LEAVES_RANGE] = flight.knots[turns[1], LEAVES, TIME]
        span[GAP], span[FARTHEST] = 0.0 if is_at_stop else max(distance - disc[2], EDGE), distance
        if not can_hover:
            span[GAP] += _NEEDS_A_STOP * world.physics.max_speed
    span[_AT_STOP] = is_at_stop
    span[_MOVING_SECONDS] = span[_RESTING_SECONDS] = users.seconds[site]
    if users.bits[site]:
        bits, height = users.bits[site], here[Z] - users.z[site]
        span[_RESTING_SECONDS] = span[_MOVING_SECONDS] = bits / rate_at(
            world.rules, distance, height
        )
        if users.in_flight[site]:
            for turn in turns:
                for row in range(KNOTS):
                    height = max(abs(height), abs(flight.knots[turn, row, UP] - users.z[site]))
            span[_MOVING_SECONDS] = bits / rate_at(world.rules, span[FARTHEST], height)


@inner_kernel
def _serve(
    world: World, flight: Flight, site: int, free: float, turn_begins: float, arrival: float
) -> float:
    """As soon as the radio is free and the user in range. Returns when the service finishes."""
    span, earliest = flight.spans[site], world.users.earliest[site]
    start, seconds = max(free, turn_begins + span[ENTERS]), span[_MOVING_SECONDS]
    if span[_AT_STOP]:
        start = max(start, earliest)
        finish, flight.spare[site] = start + seconds, math.inf
        if finish > arrival and seconds > 0.0:
            left = min((finish - arrival) / seconds, 1.0)
            finish = max(start, arrival) + left * span[_RESTING_SECONDS]
    else:
        start = max(start, earliest + world.rules.lead)
        finish, leaves = start + seconds, turn_begins + span[LEAVES_RANGE]
        flight.spare[site] = leaves - finish - span[GAP] / world.physics.max_speed
        finish = max(min(finish, leaves), free)  # or all who follow would be blamed for it too
    flight.start[site], flight.finish[site] = start, finish
    return finish


@kernel
def fly(world: World, flight: Flight, path: np.ndarray, part: Part) -> Score:
    users, rules, points, count = world.users, world.rules, flight.points, 0
    for row in range(len(path)):
        if path[row, HOW] != ON_THE_WAY:
            points[count] = row
            count += 1
    first, end = int(not part.has_start), count - int(not part.has_end)
    for index in range(first, end):
        last, next_ = points[max(index - 1, 0)], points[min(index + 1, count - 1)]
        _renew_turn(world, flight, path[last], path[points[index]], path[next_])

    energy = shortfall = lateness = priority = 0.0
    time, free = part.time, part.free
    for index in range(first, end):
        last, next_ = points[max(index - 1, 0)], points[min(index + 1, count - 1)]
        here = path[points[index]]
        turn = int(here[SITE])
        arrival, hover = time + flight.knots[turn, LEAVES, TIME], 0.0
        for row in range(last + 1, min(points[index] + 1, len(path) - 1)):
            site = int(path[row, SITE])
            if site >= len(users.x):
                continue
            _renew_span(world, flight, site, path[last], here, path[next_])
            free = _serve(world, flight, site, free, time, arrival)
            energy += max(free - flight.start[site], 0.0) * rules.transmit_power
            energy += users.joules[site]
            shortfall += max(-flight.spare[site], 0.0)
            lateness += max(free - users.due[site], 0.0)
            priority += users.priority[site]
        if here[HOW] == STOP and 0 < index < count - 1:
            hover = max(free - arrival, rules.shortest_hover)
            if rules.hover_step:
                hover = math.ceil(hover / rules.hover_step - 1e-9) * rules.hover_step
            free = arrival + hover
        flight.arrival[turn], flight.hover[turn] = arrival, hover
        energy += flight.joules[turn] + hover * world.physics.holding_power
        time += flight.knots[turn, KNOTS - 1, TIME] + hover
        flight.free[turn] = free
    if part.has_end:
        lateness += max(time - users.due[len(users.due) - 1], 0.0)
    return Score(energy, shortfall, lateness, priority, time, free)


@nested_kernel
def count_blocked(world: World, flight: Flight, path: np.ndarray) -> int:
    """Of the segments of a path that was just flown. It is slow, so it is asked last."""
    last = blocked = 0
    for row in range(1, len(path) if world.walls.size else 0):
        if path[row, HOW] != ON_THE_WAY:
            site = int(path[row, SITE])
            if flight.is_blocked[site] == _UNTESTED:
                flight.is_blocked[site] = is_blocked(world, path[last], path[row], flight.samples)
            blocked += flight.is_blocked[site]
            last = row
    return blocked
