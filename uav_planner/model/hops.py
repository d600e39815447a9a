"""Time and energy of one straight hop that ends at rest, as functions of its cruise speed.

A hop is a jerk-limited ramp to the cruise speed, the cruise, a ramp to rest and a settling time.
"""

import math
from typing import NamedTuple

from uav_planner.jit import inline_kernel, inner_kernel, kernel, nested_kernel
from uav_planner.model.power import rotor_power
from uav_planner.model.problem import Problem

_rotor_power = kernel(rotor_power)

# Four-point Gauss-Legendre rule on [0, 1].
_NODES = (0.06943184420297371, 0.33000947820757187, 0.6699905217924281, 0.9305681557970262)
_WEIGHTS = (0.17392742256872692, 0.32607257743127305, 0.32607257743127305, 0.17392742256872692)

_PANEL, _MOST_PANELS = 2.5, 32  # the induced velocities that one use of the rule spans

_TRACKING_NOISE = 0.5  # m/s sideways, which an autopilot corrects at no cost in time
_BRAKING_GRACE = 1.1  # times the distance to go, within which a stop still counts as made


class Physics(NamedTuple):
    """The vehicle and the wind, as plain numbers that a kernel can take."""

    blade_profile_power: float
    induced_power: float
    tip_speed: float
    induced_velocity: float
    parasite_coefficient: float
    holding_power: float
    min_speed: float
    max_speed: float
    acceleration: float
    jerk: float
    settling_time: float
    wind_east: float
    wind_north: float


class Hop(NamedTuple):
    length: float
    tailwind: float
    crosswind: float
    entry_speed: float  # along the hop
    fixed_time: float  # settling, and any braking or turning before the hop
    fixed_energy: float
    slowest: float  # the cruise speeds that can be flown
    fastest: float


def physics_of(problem: Problem) -> Physics:
    vehicle = problem.vehicle
    return Physics(
        blade_profile_power=vehicle.blade_profile_power,
        induced_power=vehicle.induced_power,
        tip_speed=vehicle.tip_speed,
        induced_velocity=vehicle.induced_velocity,
        parasite_coefficient=vehicle.parasite_coefficient,
        holding_power=vehicle.holding_power(problem.wind_speed),
        min_speed=vehicle.min_speed,
        max_speed=vehicle.max_speed,
        acceleration=vehicle.max_acceleration,
        jerk=vehicle.max_jerk,
        settling_time=vehicle.settling_time,
        wind_east=float(problem.wind[0]),
        wind_north=float(problem.wind[1]),
    )


@kernel
def has_inertia(physics: Physics) -> bool:
    return physics.acceleration < math.inf or physics.jerk < math.inf


@kernel
def ramp_time(physics: Physics, change: float) -> float:
    """Seconds to change speed by this much, from and to zero acceleration."""
    if change <= 0.0 or not has_inertia(physics):
        return 0.0
    if change * physics.jerk > physics.acceleration * physics.acceleration:
        return change / physics.acceleration + physics.acceleration / physics.jerk
    return 2.0 * math.sqrt(change / physics.jerk)


@kernel
def cruise_power(physics: Physics, hop: Hop, speed: float) -> float:
    """Watts at a ground speed along the hop. Power follows airspeed."""
    return airspeed_power(physics, speed - hop.tailwind, hop.crosswind)


@inner_kernel
def airspeed_power(physics: Physics, along: float, across: float) -> float:
    return _rotor_power(
        along * along + across * across,
        physics.blade_profile_power,
        physics.induced_power,
        physics.tip_speed,
        physics.induced_velocity,
        physics.parasite_coefficient,
    )


@nested_kernel
def _ramp_energy(physics: Physics, hop: Hop, low: float, high: float) -> float:
    """Joules over an S-curve between two speeds: two jerk phases, and a straight one between."""
    duration = ramp_time(physics, high - low)
    if duration == 0.0:
        return 0.0
    jerk_time = min(physics.acceleration / physics.jerk, 0.5 * duration)
    straight_time = duration - 2.0 * jerk_time
    bend = 0.5 * jerk_time * (high - low) / (duration - jerk_time)
    # The power curve bends on the scale of the induced velocity. The count of panels must not
    # depend on the speed, or energy would have steps in it.
    panels = min(math.ceil(physics.max_speed / (_PANEL * physics.induced_velocity)), _MOST_PANELS)
    energy = 0.0
    for index in range(4 * panels):
        node = (index // 4 + _NODES[index % 4]) / panels
        part = 0.0
        if jerk_time > 0.0:
            part += jerk_time * cruise_power(physics, hop, low + bend * node * node)
            part += jerk_time * cruise_power(physics, hop, high - bend * node * node)
        if straight_time > 0.0:
            speed = low + bend + node * (high - low - 2.0 * bend)
            part += straight_time * cruise_power(physics, hop, speed)
        energy += _WEIGHTS[index % 4] * part
    return energy / panels


@nested_kernel
def _ramp_length(physics: Physics, entry_speed: float, speed: float) -> float:
    """Metres covered in reaching a cruise speed, and in stopping from it."""
    entering = (entry_speed + speed) * ramp_time(physics, abs(speed - entry_speed))
    return 0.5 * (entering + speed * ramp_time(physics, speed))


@kernel
def hop_time(physics: Physics, hop: Hop, speed: float) -> float:
    """Seconds for the hop. From rest this is d/v + v/a + a/j + the settling time."""
    if hop.length == 0.0:
        return hop.fixed_time
    change = speed - hop.entry_speed
    lost = 0.5 * (ramp_time(physics, speed) + ramp_time(physics, abs(change)) * change / speed)
    return hop.length / speed + lost + hop.fixed_time


@kernel
def hop_energy(physics: Physics, hop: Hop, speed: float) -> float:
    """Joules for the hop: Eq. (9) for an ideal vehicle in still air."""
    if hop.length == 0.0:
        return hop.fixed_energy
    cruise_time = (hop.length - _ramp_length(physics, hop.entry_speed, speed)) / speed
    entering = stopping = _ramp_energy(physics, hop, 0.0, speed)
    if hop.entry_speed > 0.0:
        low, high = min(speed, hop.entry_speed), max(speed, hop.entry_speed)
        entering = _ramp_energy(physics, hop, low, high)
    return entering + cruise_time * cruise_power(physics, hop, speed) + stopping + hop.fixed_energy


@nested_kernel
def _peak_speed(physics: Physics, length: float) -> float:
    """The speed at which a hop from rest has no cruise left."""
    if not has_inertia(physics):
        return math.inf
    lag = physics.acceleration / physics.jerk
    if length >= 2.0 * physics.acceleration * lag * lag:
        root = math.sqrt(lag * lag + 4.0 * length / physics.acceleration)
        return 2.0 * length / (root + lag)
    return (0.25 * length * length * physics.jerk) ** (1.0 / 3.0)


@kernel
def speed_limit(physics: Physics, tailwind: float, crosswind: float) -> float:
    """The greatest ground speed with neither it nor the airspeed above max_speed."""
    limit = physics.max_speed
    return min(limit, tailwind + math.sqrt(limit * limit - crosswind * crosswind))


@inline_kernel
def hop_from_rest(physics: Physics, east: float, north: float, length: float) -> Hop:
    """The hop of a given length whose heading is (east, north)."""
    span = math.sqrt(east * east + north * north)
    if span > 0.0:
        tailwind = (physics.wind_east * east + physics.wind_north * north) / span
        crosswind = (physics.wind_east * north - physics.wind_north * east) / span
    else:  # a length from the user's table with no heading: assume the worst
        tailwind, crosswind = -math.hypot(physics.wind_east, physics.wind_north), 0.0
    fastest = speed_limit(physics, tailwind, crosswind)
    if length < 1e-9:
        return Hop(
            length=0.0,
            tailwind=tailwind,
            crosswind=crosswind,
            entry_speed=0.0,
            fixed_time=0.0,
            fixed_energy=0.0,
            slowest=fastest,
            fastest=fastest,
        )
    if fastest * ramp_time(physics, fastest) > length:
        fastest = _peak_speed(physics, length)
    settling = physics.settling_time
    slowest = min(physics.min_speed, fastest)
    energy = settling * physics.holding_power
    return Hop(
        length=length,
        tailwind=tailwind,
        crosswind=crosswind,
        entry_speed=0.0,
        fixed_time=settling,
        fixed_energy=energy,
        slowest=slowest,
        fastest=fastest,
    )


@nested_kernel
def _after_braking(
    physics: Physics, east: float, north: float, speed_east: float, speed_north: float
) -> Hop:
    """Stop first, then fly from wherever that is."""
    speed = math.hypot(speed_east, speed_north)
    time = ramp_time(physics, speed)
    energy = _ramp_energy(physics, hop_from_rest(physics, speed_east, speed_north, 1.0), 0.0, speed)
    east, north = east - 0.5 * time * speed_east, north - 0.5 * time * speed_north
    hop = hop_from_rest(physics, east, north, math.hypot(east, north))
    time += physics.settling_time
    energy += physics.settling_time * physics.holding_power
    return Hop(
        length=hop.length,
        tailwind=hop.tailwind,
        crosswind=hop.crosswind,
        entry_speed=0.0,
        fixed_time=time,
        fixed_energy=energy,
        slowest=hop.slowest,
        fastest=hop.fastest,
    )


@nested_kernel
def _cruise_range(
    physics: Physics, length: float, entry_speed: float, limit: float
) -> tuple[float, float]:
    """The speeds around the entry speed whose ramps fit the length."""
    fits, too_fast = min(entry_speed, limit), limit
    for _ in range(50):
        middle = 0.5 * (fits + too_fast)
        if _ramp_length(physics, entry_speed, middle) <= length:
            fits = middle
        else:
            too_fast = middle
    # Slowing down in two ramps takes more room than in one, but never twice as much.
    room_to_slow = length >= 2.0 * _ramp_length(physics, entry_speed, entry_speed)
    slowest = physics.min_speed if room_to_slow else max(entry_speed, physics.min_speed)
    return min(slowest, fits), fits


@kernel
def hop_in_motion(
    physics: Physics, east: float, north: float, speed_east: float, speed_north: float
) -> Hop:
    """The hop to (east, north) for a moving vehicle: it turns on the way, or else stops first."""
    length = math.hypot(east, north)
    direct = hop_from_rest(physics, east, north, length)
    if (speed_east == 0.0 and speed_north == 0.0) or not has_inertia(physics):
        return direct
    braking = _after_braking(physics, east, north, speed_east, speed_north)
    if direct.length == 0.0:
        return braking
    along = (speed_east * east + speed_north * north) / length
    across = max(abs(speed_east * north - speed_north * east) / length - _TRACKING_NOISE, 0.0)
    limit = speed_limit(physics, direct.tailwind, direct.crosswind)
    # The sideways speed shares the first ramp's acceleration, and carries the vehicle off the line.
    turn_time = ramp_time(physics, math.hypot(limit - along, across))
    drift = 0.5 * across * turn_time
    room = _ramp_length(physics, along, min(along, limit)) + 2.0 * drift
    # A measured state is never exact, and a slight overshoot on paper must not cost a second hop.
    if along <= 0.0 or room > _BRAKING_GRACE * length:
        return braking
    length = max(length, room)
    lost = 0.5 * (turn_time - ramp_time(physics, abs(limit - along))) * across / limit
    length += math.hypot(length - 0.5 * along * turn_time, drift) - abs(
        length - 0.5 * along * turn_time
    )
    slowest, fastest = _cruise_range(physics, length, along, limit)
    time = direct.fixed_time + lost
    energy = direct.fixed_energy + lost * physics.holding_power
    turning = Hop(
        length=length,
        tailwind=direct.tailwind,
        crosswind=direct.crosswind,
        entry_speed=along,
        fixed_time=time,
        fixed_energy=energy,
        slowest=slowest,
        fastest=fastest,
    )
    if hop_time(physics, braking, braking.fastest) < hop_time(physics, turning, fastest):
        return braking
    return turning
