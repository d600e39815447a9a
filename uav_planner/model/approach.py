"""The way from the route to a service at a height of its own, and back.

The route stays at the altitude, and goes round whatever stands too high for that. An approach
leaves it at a base. It climbs or descends straight there, and crosses level to a structure's top.
"""

import cmath
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uav_planner.model.airspace import fence_name, zone_name
from uav_planner.model.errors import InputError
from uav_planner.model.plan import Waypoint
from uav_planner.model.problem import Problem, Vector
from uav_planner.model.request import MAX_HEIGHT, SITE_RADIUS, Request
from uav_planner.model.vehicle import Vehicle, braking_time
from uav_planner.model.vertical import move_time
from uav_planner.model.zone import Zone

Place = tuple[float, float, float]

ON_THE_COLUMN = 1.5  # m from a base, over the ground
_OFF_LEVEL = 2.0  # m
_LOWEST = 1.0  # m; any lower, a hover is taken for a landing
_AT_THE_DEPOT = 6.0  # m, within which coming down is taken for a landing too
_CROSSING_SPEED = 2.0  # m/s
_MOST_SETTLING = 0.8  # s; PX4 creeps for longer only at the end of a fast leg
_BEYOND_THE_MARGIN = 1.0  # m from which a base is clear of its own structure's outline
_TO_SPARE = 0.1  # m
_BEARINGS = 12
_ROUNDING = 1e-6  # m


class Leg(NamedTuple):
    """From rest to rest."""

    end: Place
    seconds: float
    joules: float  # beside those of hovering


def structure_id(request_id: str) -> str:
    return f"{request_id} (site)"


def structure_at(user: Request, vehicle: Vehicle, depot: Vector | None) -> Zone | None:
    """What stands at its site. A low one at the depot is for the operator to take off beside.

    A tall one there is moved off, so that the vehicle can fly, and never comes any nearer to it.
    """
    place = complex(user.x, user.y)
    if user.site_height and depot and _is_at_depot(user, vehicle, depot):
        offset = place - complex(*depot)
        if not (offset and user.is_tall(vehicle)):
            return None
        place += offset * ((SITE_RADIUS + vehicle.clearance + _TO_SPARE) / abs(offset) - 1.0)
    if not user.site_height:
        return None
    return Zone(
        structure_id(user.id), place.real, place.imag, SITE_RADIUS, ceiling=user.site_height
    )


def site_of(zone: Zone) -> Request | None:
    """The request whose structure that is, with no more than its place and its height."""
    name = zone.id.removesuffix(structure_id(""))
    is_one = name != zone.id and name.strip() and zone.radius == SITE_RADIUS
    if not (is_one and 0.0 < zone.ceiling <= MAX_HEIGHT):
        return None
    return Request(name, zone.x, zone.y, site_height=zone.ceiling)


def _is_at_depot(user: Request, vehicle: Vehicle, depot: Vector) -> bool:
    return math.dist((user.x, user.y), depot) <= SITE_RADIUS + vehicle.clearance


def _highest(vehicle: Vehicle) -> float:
    return max(vehicle.max_height, vehicle.altitude)


def height_fault(user: Request, vehicle: Vehicle, depot: Vector) -> str | None:
    """Why this vehicle could not stop at its height in any airspace."""
    height = user.stop_height(vehicle)
    if height > _highest(vehicle):
        return (
            f"serving it takes a height of {height:g} m, and max_height is {vehicle.max_height:g} m"
        )
    if height < (least := max(min(vehicle.min_height, vehicle.altitude), _LOWEST)):
        return f"its hover_height is {height:g} m, and the least is {least:g} m"
    if user.site_height and height < user.site_height + vehicle.clearance - _ROUNDING:
        return (
            f"its hover_height is {height:g} m, and its site_height of {user.site_height:g} m "
            f"with the clearance needs {user.site_height + vehicle.clearance:g} m"
        )
    if user.is_tall(vehicle) and _is_at_depot(user, vehicle, depot):
        return "it stands so near the depot that no take-off keeps the clearance from it"
    if height < vehicle.altitude and math.dist((user.x, user.y), depot) < _AT_THE_DEPOT:
        return f"within {_AT_THE_DEPOT:g} m of the depot, a descent would be taken for a landing"
    return None


def approach_to(problem: Problem, user: Request) -> list[Place]:
    """From the base to the stop. They are one place if that is at the altitude.

    The problem must have the structures among its zones. Raises InputError, with the reason.
    """
    vehicle = problem.vehicle
    if fault := height_fault(user, vehicle, problem.depot):
        raise InputError(fault)
    height = user.stop_height(vehicle)
    stop = user.x, user.y, _ground(problem, user.x, user.y) + height
    if height == vehicle.altitude:
        return [stop]
    if stop[2] > problem.height_limit:
        raise InputError(
            f"serving it takes {stop[2]:.0f} m above the depot, "
            f"and the height limit is {problem.height_limit:g} m"
        )
    faults = []
    for x, y in _bases(problem, user):
        base = x, y, _ground(problem, x, y) + vehicle.altitude
        places = list(dict.fromkeys([base, (x, y, stop[2]), stop]))
        is_too_high = stop[2] - _ground(problem, x, y) > _highest(vehicle) + _ROUNDING
        if not (obstacle := "max_height" if is_too_high else _obstacle_on(problem, places)):
            return places
        faults.append(obstacle)
    raise InputError(f"the way to its height of {height:g} m would come too near {faults[0]}")


def _ground(problem: Problem, x: float, y: float) -> float:
    """Where it is not known, no leg leads to the base."""
    ground = problem.ground(x, y)
    return 0.0 if math.isnan(ground) else ground


def _bases(problem: Problem, user: Request) -> list[Vector]:
    is_beside = problem.airspace and user.is_tall(problem.vehicle)
    return _places_beside(problem, complex(user.x, user.y)) if is_beside else [(user.x, user.y)]


def _places_beside(problem: Problem, site: complex) -> list[Vector]:
    """The best first: one that legs can turn at, on the depot's side."""
    airspace = problem.airspace
    assert airspace
    homewards = cmath.phase(complex(*problem.depot) - site)
    turns = sorted(range(1 - _BEARINGS // 2, 1 + _BEARINGS // 2), key=abs)
    distance = SITE_RADIUS + airspace.margin + _BEYOND_THE_MARGIN
    places = site + distance * np.exp(1j * (homewards + np.array(turns) * math.tau / _BEARINGS))
    places = places[np.argsort(-airspace.room(places), kind="stable")]
    return [(place.real, place.imag) for place in places.tolist()]


def _obstacle_on(problem: Problem, places: list[Place]) -> str | None:
    """The name of the first that the line through them is within the clearance of."""
    clearance = problem.vehicle.clearance
    samples = np.vstack(
        [
            np.linspace(one, other, 2 + int(math.dist(one, other)))
            for one, other in itertools.pairwise(places)
        ]
    )
    points, z = samples[:, 0] + 1j * samples[:, 1], samples[:, 2]
    # A zone's heights count from the ground at the stop, which is the structure's own.
    heights = z - _ground(problem, *places[-1][:2])
    x, y, _ = places[-1]
    reach = clearance + math.dist(places[0][:2], (x, y))
    for zone in problem.zones:
        west, south, east, north = zone.bounds
        if max(west - x, x - east, south - y, y - north) > reach:
            continue
        below = zone.floor - heights if zone.floor else -math.inf
        room = np.maximum(zone.distance(points), np.maximum(below, heights - zone.ceiling))
        if room.min() < clearance - _ROUNDING:
            return zone_name(zone)
    for fence in problem.fences:
        if heights.max() > fence.ceiling or fence.distance(points).max() > _ROUNDING - clearance:
            return fence_name(fence)
    return None


def legs_along(problem: Problem, places: Sequence[Place]) -> Iterator[Leg]:
    """Each is straight up, straight down or level."""
    vehicle = problem.vehicle
    for one, other in itertools.pairwise(places):
        rise, speed = other[2] - one[2], crossing_speed(problem)
        length = math.dist(one[:2], other[:2])
        rate = vehicle.climb_speed if rise > 0.0 else vehicle.descent_speed
        seconds = max(
            length / speed + braking_time(vehicle, speed) if length else 0.0,
            move_time(abs(rise), rate, vehicle.vertical_acceleration),
        )
        per_metre = vehicle.climb_energy if rise > 0.0 else vehicle.descent_energy
        yield Leg(other, seconds + corner_pause(vehicle), abs(rise) * per_metre)


def corner_pause(vehicle: Vehicle) -> float:
    """Seconds at rest after each leg."""
    return min(vehicle.settling_time, _MOST_SETTLING) + vehicle.min_service_time


def crossing_speed(problem: Problem) -> float:
    return min(_CROSSING_SPEED, problem.vehicle.max_speed - problem.wind_speed)


def base_ahead(waypoints: Iterable[Waypoint]) -> Waypoint | None:
    """Where the approach ends that a vehicle is in, if these are what it has yet to fly."""
    run = list(itertools.takewhile(lambda point: point.in_approach, waypoints))
    return run[-1] if run else None


def base_for(problem: Problem, place: Place) -> Place | None:
    """For a vehicle that is low or over a structure, and whose route does not say how it came."""
    airspace, (x, y, z) = problem.airspace, place
    level = _ground(problem, x, y) + problem.vehicle.altitude
    if z < level - _OFF_LEVEL and math.dist((x, y), problem.depot) >= _AT_THE_DEPOT:
        return x, y, level
    if airspace is None or z < level + _OFF_LEVEL:
        return None
    for zone in airspace.zones_near(np.array([complex(x, y)])):
        if zone.radius == SITE_RADIUS and math.isfinite(zone.ceiling):
            x, y = _places_beside(problem, complex(zone.x, zone.y))[0]
            return x, y, _ground(problem, x, y) + problem.vehicle.altitude
    return None


def way_back(base: Waypoint, place: Place) -> list[Waypoint]:
    """The corners from anywhere in an approach to its base. They have the base's times."""
    is_beside = math.dist(place[:2], (base.x, base.y)) > ON_THE_COLUMN
    is_above = place[2] > (base.z or 0.0)
    return [replace(base, z=place[2]), base] if is_beside and is_above else [base]
