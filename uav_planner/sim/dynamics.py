"""A jerk-limited point mass, steered to a point step by step.

As in a real autopilot, a smooth reference moves towards the target, and the airframe follows it on
a spring while gusts push it about.
"""

import math

import numpy as np

from uav_planner.jit import kernel, nested_kernel

STEP = 0.05  # s
# Rows of the state, each a complex number: east + i * north.
POSITION, VELOCITY, ACCELERATION, OFFSET, OFFSET_VELOCITY, TARGET, AXIS = range(7)

_DRAG = 0.25  # m/s^2 for each m/s of gust
_STIFFNESS = 1.2  # rad/s, critically damped
_ACROSS = 0.7  # the share of the limits that steering across the leg may take
_CLOSE = 0.3  # m on one axis, within which it only brakes
_NEAR, _SLOW = 0.5, 0.05  # m and m/s, at which the reference has arrived


@kernel
def stopping_distance(speed: float, push: float, limit: float, jerk: float) -> float:
    """Metres to come to rest from a speed and an acceleration, under both limits."""
    peak = min(math.sqrt(max(jerk * speed + 0.5 * push * push, 0.0)), limit)
    build = max(push + peak, 0.0) / jerk
    distance = speed * build + push * build**2 / 2.0 - jerk * build**3 / 6.0
    speed += push * build - jerk * build**2 / 2.0
    release = peak * peak / (2.0 * jerk)
    if speed > release:
        distance += (speed * speed - release * release) / (2.0 * peak)
    return distance + peak**3 / (6.0 * jerk * jerk)


@kernel
def _steer(miss: complex, push: complex, limit: float, jerk: float, step: float) -> complex:
    """The next acceleration that removes a velocity error soonest, without overshooting it."""
    error = miss - 0.5 * push * step
    size, notch = abs(error), jerk * step
    wanted = min(
        math.sqrt(notch * notch / 4.0 + 2.0 * jerk * size) - notch / 2.0, limit, size / step
    )
    change = (error * wanted / size if size > 0.0 else 0j) - push
    return push + (change if abs(change) <= notch else change * notch / abs(change))


@nested_kernel
def _axis_push(
    gap: float, speed: float, push: float, cruise: float, limit: float, jerk: float, step: float
) -> float:
    """On one axis: head for the cruise speed, braking just enough to stop where the gap ends."""
    sign = math.copysign(1.0, gap)
    gap, speed, push = sign * gap, sign * speed, sign * push
    safe = _steer(complex(-speed), complex(push), limit, jerk, step).real
    if gap < _CLOSE:
        return sign * safe
    trial = bold = _steer(complex(cruise - speed), complex(push), limit, jerk, step).real
    for _ in range(7):
        after = speed + 0.5 * (push + trial) * step
        reach = 0.5 * (speed + after) * step + stopping_distance(after, trial, limit, jerk)
        if reach > gap and (after > 0.0 or trial * trial > -2.0 * jerk * after):
            bold = trial
        elif trial == bold:
            return sign * trial
        else:
            safe = trial
        trial = 0.5 * (safe + bold)
    return sign * safe


@nested_kernel
def _next_push(state: np.ndarray, cruise: float, limit: float, jerk: float, step: float) -> complex:
    """Steer along the leg and across it. While both axes are at work, they share the limits."""
    turn = state[AXIS].conjugate()
    gap = (state[TARGET] - state[POSITION]) * turn
    speed, push = state[VELOCITY] * turn, state[ACCELERATION] * turn
    lateral, along = 0.0, 1.0
    if abs(gap.imag) > _CLOSE or abs(speed.imag) + abs(push.imag) > 1e-3:
        along = math.sqrt(1.0 - _ACROSS * _ACROSS)
        sideways = cruise * min(0.1 + 1.5 * abs(gap.imag) / max(abs(gap.real), 1e-9), _ACROSS)
        lateral = _axis_push(
            gap.imag, speed.imag, push.imag, sideways, _ACROSS * limit, _ACROSS * jerk, step
        )
    forward = math.sqrt(max(cruise * cruise - speed.imag * speed.imag, 0.25 * cruise * cruise))
    onward = _axis_push(gap.real, speed.real, push.real, forward, along * limit, along * jerk, step)
    return complex(onward, lateral) * state[AXIS]


@kernel
def reachable_speed(heading: complex, speed: float, air: complex, max_airspeed: float) -> float:
    """The commanded ground speed, or less if drag does not allow it."""
    relative = air * heading.conjugate()
    spare = math.sqrt(max(max_airspeed * max_airspeed - relative.imag * relative.imag, 0.0))
    return max(min(speed, relative.real + spare), 0.0)


@kernel
def advance(
    state: np.ndarray,
    target: complex,
    speed: float,
    air: complex,
    gust: complex,
    max_airspeed: float,
    limit: float,
    jerk: float,
    seconds: float,
) -> tuple[float, bool]:
    """Fly for up to that long. Returns the time taken, and whether the vehicle has arrived.

    With a speed of 0 it brakes and holds, wherever that is, and never arrives.
    """
    elapsed, gap = 0.0, target - state[POSITION]
    if speed == 0.0:
        state[AXIS] = 0j
    elif target != state[TARGET] or state[AXIS] == 0j:
        state[TARGET], state[AXIS] = target, gap / abs(gap) if abs(gap) > 0.0 else 1 + 0j
    while seconds - elapsed > 1e-9:
        gap = target - state[POSITION]
        if speed > 0.0 and abs(gap) < _NEAR and abs(state[VELOCITY]) < _SLOW:
            state[VELOCITY] = state[ACCELERATION] = 0j
            return elapsed, True
        step = min(STEP, seconds - elapsed)
        if speed > 0.0 and abs(gap) > 0.0:
            cruise = reachable_speed(gap / abs(gap), speed, air, max_airspeed)
            push = _next_push(state, cruise, limit, jerk, step)
        else:
            push = _steer(-state[VELOCITY], state[ACCELERATION], limit, jerk, step)
        velocity = state[VELOCITY] + 0.5 * (state[ACCELERATION] + push) * step
        state[POSITION] += 0.5 * (state[VELOCITY] + velocity) * step
        state[VELOCITY], state[ACCELERATION] = velocity, push
        spring = _STIFFNESS * (_STIFFNESS * state[OFFSET] + 2.0 * state[OFFSET_VELOCITY])
        state[OFFSET_VELOCITY] += (_DRAG * gust - spring) * step
        state[OFFSET] += state[OFFSET_VELOCITY] * step
        elapsed += step
    return seconds, False
