"""How a vehicle that starts in motion gets to where it can first turn."""

import numpy as np

from uav_planner.model.corners import rolling_move, steering_of
from uav_planner.model.hops import has_inertia, physics_of
from uav_planner.model.problem import Problem

Triple = tuple[float, float, float]  # east, north, up

_SHARES = np.linspace(0.0, 1.0, 17)[1:]  # of the way, at which the ground is looked at
_TOO_LOW = 0.5  # m below the altitude
_NOTABLY_LOW = 2.0  # m


def pivot_of(problem: Problem) -> tuple[Triple, Triple]:
    """Where the vehicle can first turn, which is where it could stop, and its velocity now.

    That velocity is zero if it can turn at once. Towards rising ground, it climbs as it brakes.
    """
    start = problem.initial_state
    climb_rate = float(start.climb_rate) if problem.terrain else 0.0
    pivot, velocity = _braking(problem, climb_rate)
    if not (problem.terrain and problem.airspace and any(velocity)):
        return pivot, velocity
    shortfalls = _shortfalls(problem, pivot)
    if shortfalls.max() <= _TOO_LOW:
        return pivot, velocity
    # The way is a straight slope, as long as half the ramp takes at the present speed.
    seconds = _half_ramp(problem, velocity)
    wanted = climb_rate + float((shortfalls / _SHARES).max()) / seconds
    highest = (problem.airspace.highest_z - problem.airspace.headroom - problem.start_z) / seconds
    return _braking(problem, max(min(wanted, highest, problem.vehicle.climb_speed), climb_rate))


def braking_note(problem: Problem) -> str | None:
    """What to tell the operator if even that climb leaves the vehicle well below its altitude."""
    pivot, velocity = pivot_of(problem)
    if not (problem.terrain and any(velocity)):
        return None
    shortfall = float(_shortfalls(problem, pivot).max())
    if shortfall < _NOTABLY_LOW:
        return None
    height = problem.vehicle.altitude - shortfall
    outcome = f"comes down to {height:.0f} m above it" if height > 0.0 else "cannot clear it"
    return f"the ground rises faster than the vehicle can climb as it brakes, so it {outcome}"


def _half_ramp(problem: Problem, velocity: Triple) -> float:
    move = rolling_move(physics_of(problem), steering_of(problem.vehicle), velocity)
    return 0.5 * float(move.ramp)


def _braking(problem: Problem, climb_rate: float) -> tuple[Triple, Triple]:
    start, z = problem.initial_state, problem.start_z
    east, north = map(float, start.velocity)
    velocity = east, north, float(climb_rate)
    if not (any(velocity) and has_inertia(physics_of(problem))):
        return (float(start.x), float(start.y), z), (0.0, 0.0, 0.0)
    seconds = _half_ramp(problem, velocity)
    pivot = start.x + seconds * east, start.y + seconds * north, z + seconds * climb_rate
    return pivot, velocity


def _shortfalls(problem: Problem, pivot: Triple) -> np.ndarray:
    """Metres below the altitude along the way to the pivot; 0 where the ground is not known."""
    assert problem.airspace
    start = problem.initial_state
    origin = np.array([start.x, start.y, problem.start_z])
    x, y, z = (origin + _SHARES[:, None] * (pivot - origin)).T
    return np.nan_to_num(problem.airspace.ground(x, y) + problem.vehicle.altitude - z)
