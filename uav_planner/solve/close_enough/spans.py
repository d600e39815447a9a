"""When a user is in range, along the turns of a path."""

import math

import numpy as np

from uav_planner.jit import inner_kernel, nested_kernel
from uav_planner.model.corners import EAST, KNOTS, NORTH, TIME, UP
from uav_planner.solve.close_enough.world import Rules

ENTERS, LEAVES_RANGE, GAP, FARTHEST = range(4)  # a span's columns; GAP is 0 unless it is empty
EDGE = 1e-7  # m beyond the radius that count as in range, for a point that is clipped to it


@inner_kernel
def rate_at(rules: Rules, distance: float, height: float) -> float:
    """Eq. (3)."""
    slant_squared = max(height * height + distance * distance, 1e-6)
    signal_to_noise = rules.signal_to_noise / slant_squared ** (0.5 * rules.path_loss_exponent)
    return rules.bandwidth * math.log1p(signal_to_noise) / math.log(2.0)


@inner_kernel
def find_span(
    knots: np.ndarray,
    turns: tuple[int, int, int],
    rows: tuple[int, int],
    disc: tuple[float, float, float],
    must_reach_end: bool,
    span: np.ndarray,
) -> None:
    """The longest stay in a disc, between two rows that are counted through three turns.

    With `must_reach_end` it is the last stay. Times count from the start of the middle turn.
    """
    x, y, radius = disc
    squared = (radius + EDGE) ** 2
    longest, nearest = -1.0, math.inf
    entered = farthest = time = east = north = 0.0
    is_inside = False
    turn, knot, begins = turns[0], rows[0], -knots[turns[0], KNOTS - 1, TIME]
    for row in range(rows[0], rows[1] + 1):
        if row == KNOTS:
            turn, knot, begins = turns[1], 0, 0.0
        elif row == 2 * KNOTS:
            turn, knot, begins = turns[2], 0, knots[turns[1], KNOTS - 1, TIME]
        last_time, last_east, last_north = time, east, north
        time = begins + knots[turn, knot, TIME]
        east, north = knots[turn, knot, EAST] - x, knots[turn, knot, NORTH] - y
        knot += 1
        here = east * east + north * north
        if is_inside and here <= squared and row < rows[1]:
            farthest = max(farthest, here)
            continue
        if row == rows[0]:
            last_time, last_east, last_north = time, east, north
        step_east, step_north = east - last_east, north - last_north
        step = max(step_east * step_east + step_north * step_north, 1e-30)
        # A step that only leads away, or has yet to turn, is nearest at one of its ends.
        if (
            not is_inside
            and row > rows[0]
            and last_east * step_east + last_north * step_north >= 0.0
        ):
            continue
        if here > squared and east * step_east + north * step_north <= 0.0:
            if longest < 0.0 and here < nearest:
                nearest = here
                span[ENTERS] = span[LEAVES_RANGE] = time
            continue
        along = -(last_east * step_east + last_north * step_north) / step
        share = min(max(along, 0.0), 1.0)
        closest = (last_east + share * step_east) ** 2 + (last_north + share * step_north) ** 2
        if closest > squared:
            if longest < 0.0 and closest < nearest:
                nearest = closest
                span[ENTERS] = span[LEAVES_RANGE] = last_time + share * (time - last_time)
            is_inside = False
            continue
        left = time
        if not is_inside or here > squared:
            miss = (last_east + along * step_east) ** 2 + (last_north + along * step_north) ** 2
            half = math.sqrt(max(squared - miss, 0.0) / step)
            if not is_inside:
                entered = last_time + max(along - half, 0.0) * (time - last_time)
                farthest = last_east * last_east + last_north * last_north
            if here > squared:
                left = last_time + min(along + half, 1.0) * (time - last_time)
        is_inside, farthest = here <= squared, max(farthest, here)
        if left - entered > longest or must_reach_end:
            longest = left - entered
            span[ENTERS], span[LEAVES_RANGE], span[FARTHEST] = entered, left, farthest
    if longest < 0.0:
        span[GAP], span[FARTHEST] = math.sqrt(nearest) - radius, radius
    else:
        span[GAP], span[FARTHEST] = 0.0, min(math.sqrt(span[FARTHEST]), radius)


@nested_kernel
def greatest_height(
    knots: np.ndarray, turns: tuple[int, int, int], disc: tuple[float, float, float], z: float
) -> float:
    """How far above `z` or below it the vehicle is, at most, while three turns cross a disc."""
    x, y, radius = disc
    greatest, last = 0.0, knots[turns[0], 0]
    for turn in turns:
        for row in range(KNOTS):
            knot = knots[turn, row]
            east, north = last[EAST] - x, last[NORTH] - y
            step_east, step_north = knot[EAST] - last[EAST], knot[NORTH] - last[NORTH]
            step = max(step_east * step_east + step_north * step_north, 1e-12)
            along = -(east * step_east + north * step_north) / step
            miss = (east + along * step_east) ** 2 + (north + along * step_north) ** 2
            half = math.sqrt(max(radius * radius - miss, 0.0) / step)
            if miss <= radius * radius and -half <= along <= 1.0 + half:
                for share in (max(along - half, 0.0), min(along + half, 1.0)):
                    greatest = max(greatest, abs(last[UP] + share * (knot[UP] - last[UP]) - z))
            last = knot
    return greatest
