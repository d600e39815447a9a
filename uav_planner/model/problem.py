"""Everything that one solve is given."""

import datetime
import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from uav_planner.model.aircraft import Aircraft, no_such_aircraft, require_fleet
from uav_planner.model.airspace import Airspace, airspace_for
from uav_planner.model.errors import InputError, require_number
from uav_planner.model.request import (
    MAX_COORDINATE,
    MAX_HEIGHT,
    MAX_SERVICE,
    MAX_TIME,
    Request,
    round_of,
)
from uav_planner.model.terrain import Terrain
from uav_planner.model.vehicle import Vehicle, preset
from uav_planner.model.zone import Zone

Vector = tuple[float, float]  # east, north
MAX_PRIORITY_RATIO = 1e10  # beyond this, the least would be lost in the rounding of a sum
MAX_BATTERIES = 100
OBJECTIVES = "energy", "time"


@dataclass(frozen=True)
class Start:
    """The vehicle's state when a plan begins."""

    x: float
    y: float
    time: float = 0.0
    velocity: Vector = (0.0, 0.0)
    height: float | None = None  # 0 is on the ground; None is at cruise altitude
    energy: float | None = None  # J in the battery, reserve included; None is full
    _: KW_ONLY
    z: float | None = None  # over terrain, above the depot; None is at the altitude
    climb_rate: float = 0.0  # over terrain
    took_off: float | None = None  # when, for `max_flight_time`; None is at the start's time

    def __post_init__(self) -> None:
        _require_vector("start", (self.x, self.y), MAX_COORDINATE)
        _require_vector("start velocity", self.velocity, 1e4)
        require_number("start time", self.time, 0.0, MAX_TIME)
        require_number("start z", self.z or 0.0, -MAX_COORDINATE, MAX_COORDINATE)
        require_number("start climb_rate", self.climb_rate, -1e4, 1e4)
        require_number("start took_off", self.took_off or 0.0, -MAX_TIME, self.time)
        if self.height is not None:
            require_number("start height", self.height, 0.0)
        if self.energy is not None:
            require_number("start energy", self.energy, 0.0, unlimited=True)

    @property
    def on_ground(self) -> bool:
        return self.height == 0.0


@dataclass(frozen=True, eq=False)
class Problem:
    """Requests to serve with one vehicle, ending at the depot, or else with a fleet of `aircraft`.

    With no `start`, the vehicle is on the ground at the depot at time 0. `distances[i][j]`, if
    given, replaces the straight line from i to j, where 0 is the depot and k is `requests[k - 1]`.
    The vehicle stays out of the `zones`, and inside the `fence` or each of several.
    `batteries` counts the one on board, whose charge `start` may give. The others are full.
    """

    requests: Sequence[Request]
    vehicle: Vehicle = field(default_factory=lambda: preset("quad"))
    _: KW_ONLY
    depot: Vector = (0.0, 0.0)
    wind: Vector = (0.0, 0.0)  # the air's velocity
    start: Start | None = None
    return_by: float = math.inf  # the latest touchdown
    distances: Any = None
    start_time: datetime.datetime | datetime.time | None = None  # at time 0, to label pictures
    zones: Sequence[Zone] = ()
    fence: Zone | Sequence[Zone] | None = None
    terrain: Terrain | None = None
    height_limit: float = math.inf  # above the depot
    batteries: int = 1
    swap_time: float = 0.0  # from a touchdown until the next take-off can begin
    land_to_wait: bool = False  # it may land at the depot, and take off again on the same battery
    able_to: Collection[str] | None = None  # the kinds of action that the vehicle has; None for all
    always_a_path: bool = False  # as if there were zones, for a route that is joined on to another
    objective: str = "energy"  # or "time", to land soonest and then save what energy it can
    aircraft: Sequence[Aircraft] = ()
    separation: float = 10.0  # between aircraft; 0 leaves that to the operator

    def __post_init__(self) -> None:
        object.__setattr__(self, "requests", tuple(self.requests))
        if not isinstance(self.vehicle, Vehicle):
            raise InputError(f"vehicle must be a Vehicle, such as preset('quad'): {self.vehicle!r}")
        for name, count in Counter(request.id for request in self.requests).items():
            if count > 1:
                raise InputError(f"the id {name!r} is used {count} times")
        rounds = {request.id for request in self.requests if request.every}
        for request in self.requests if rounds else ():
            if round_of(request.id) in rounds:
                raise InputError(f"the id {request.id!r} is that of a visit of another request")
        priorities = [request.priority for request in self.requests]
        if priorities and max(priorities) > MAX_PRIORITY_RATIO * min(priorities):
            raise InputError(f"no priority may be more than {MAX_PRIORITY_RATIO:g} times another")
        _require_vector("depot", self.depot, MAX_COORDINATE)
        _require_vector("wind", self.wind, 1e4)
        require_number("return_by", self.return_by, 0.0, MAX_TIME, unlimited=True)
        require_batteries(self.batteries, self.swap_time)
        object.__setattr__(self, "batteries", int(self.batteries))
        if not isinstance(self.land_to_wait, bool):
            raise InputError(f"land_to_wait must be true or false, not {self.land_to_wait!r}")
        require_objective(self.objective)
        self._check_fleet()
        if self.wind_speed + self.vehicle.min_speed > self.vehicle.max_speed and not self.aircraft:
            raise InputError(
                f"a wind of {self.wind_speed:.1f} m/s is too strong to fly against: "
                f"the vehicle's max_speed is {self.vehicle.max_speed:g} m/s"
            )
        object.__setattr__(self, "zones", tuple(self.zones))
        if not all(isinstance(zone, Zone) for zone in (*self.zones, *self.fences)):
            raise InputError("zones and the fence must each be a Zone")
        if not isinstance(self.terrain, Terrain | None):
            raise InputError("terrain must be a Terrain, as `load_scenario` gives")
        require_number("height_limit", self.height_limit, unlimited=True)
        has_work = (user.site_height or user.has_own_stop(self.vehicle) for user in self.requests)
        if self.distances is not None and any(has_work):
            raise InputError("distances cannot be used with heights or actions")
        if self.distances is not None and rounds:
            raise InputError("distances cannot be used with repeated visits")
        if not self.aircraft and self.airspace and self.distances is not None:
            raise InputError("distances cannot be used with zones, a fence or terrain")
        if self.distances is not None:
            object.__setattr__(self, "distances", self._checked_distances())

    def _check_fleet(self) -> None:
        require_number("separation", self.separation, 0.0, MAX_HEIGHT)
        object.__setattr__(self, "aircraft", tuple(self.aircraft))
        if not self.aircraft:
            return
        require_fleet(tuple(self.aircraft))
        if self.start is not None or self.distances is not None:
            raise InputError("a fleet takes no start and no distances; an Aircraft has its charge")
        names = [each.id for each in self.aircraft]
        for user in self.requests:
            if user.aircraft is not None and user.aircraft not in names:
                raise InputError(
                    f"the request {user.id!r}: {no_such_aircraft(user.aircraft, names)}"
                )

    def _checked_distances(self) -> np.ndarray:
        size = len(self.requests) + 1
        try:
            matrix = np.array(self.distances, dtype=float)
        except (TypeError, ValueError):
            raise InputError("distances must be a square table of numbers") from None
        if matrix.shape != (size, size):
            raise InputError(
                f"distances must be {size} by {size}, the depot and then each request, "
                f"not of shape {matrix.shape}"
            )
        np.fill_diagonal(matrix, 0.0)
        if not ((matrix >= 0.0) & (matrix <= 4 * MAX_COORDINATE)).all():
            raise InputError("distances must be finite lengths in metres, and not negative")
        if self.has_ranges:
            raise InputError("with distances, users are served from straight above: give no range")
        start = self.initial_state
        if (start.x, start.y) != tuple(self.depot) or any(start.velocity):
            raise InputError("with distances, the start must be at rest at the depot")
        return matrix

    @property
    def initial_state(self) -> Start:
        """`start`, or the default that None stands for."""
        return self.start or Start(*self.depot, height=0.0)

    @property
    def fences(self) -> tuple[Zone, ...]:
        return (self.fence,) if isinstance(self.fence, Zone) else tuple(self.fence or ())

    @cached_property
    def airspace(self) -> Airspace | None:
        """None if nothing is in the way."""
        is_limited = self.zones or self.fence or self.terrain or self.height_limit < math.inf
        if not (is_limited or self.always_a_path):
            return None
        depot = float(self.depot[0]), float(self.depot[1])
        airspace = airspace_for(
            self.vehicle, depot, tuple(self.zones), self.fences, self.terrain, self.height_limit
        )
        is_empty = not (airspace.zones or airspace.fences or airspace.terrain)
        return None if is_empty and not self.always_a_path else airspace

    def in_open_air(self) -> "Problem":
        return replace(
            self, zones=(), fence=None, terrain=None, height_limit=math.inf, always_a_path=False
        )

    def ground(self, x: float, y: float) -> float:
        """Its height above the depot; NaN where that is not known."""
        return float(self.airspace.ground(x, y)) if self.terrain and self.airspace else 0.0

    @property
    def start_z(self) -> float:
        """The height above the depot at which the first leg begins."""
        start = self.initial_state
        if self.terrain and start.z is not None:
            return start.z
        if math.isnan(ground := self.ground(start.x, start.y)):
            raise InputError("the terrain has no height at the start: give the start's z")
        return ground + self.vehicle.altitude

    @property
    def has_ranges(self) -> bool:
        """Whether anyone can be served from elsewhere than straight above."""
        return any(user.reach(self.vehicle) for user in self.requests)

    @property
    def may_land(self) -> bool:
        """Whether a battery may fly more than one sortie."""
        return self.land_to_wait or bool(self.vehicle.charging_power) or self.has_rounds

    @property
    def has_rounds(self) -> bool:
        return any(user.every for user in self.requests)

    def land_by(self, takeoff: float) -> float:
        """The latest touchdown of the first sortie, which takes off then if it has yet to."""
        took_off = self.initial_state.took_off
        longest = self.vehicle.max_flight_time
        return min(self.return_by, max((takeoff if took_off is None else took_off) + longest, 0.0))

    @property
    def wind_speed(self) -> float:
        return math.hypot(*self.wind)

    @property
    def initial_energy(self) -> float:
        """Joules in the battery at the start."""
        if self.start is None or self.start.energy is None:
            return self.vehicle.battery_energy
        return self.start.energy

    @property
    def energy_budget(self) -> float:
        """Joules that the first battery may give: C3 of Eq. (6), less the reserve."""
        return self.initial_energy - self.vehicle.reserve_energy


def charged_to(vehicle: Vehicle, depot: Vector, charge: float | None) -> Start | None:
    """The start with that fraction of a battery; None if it is full."""
    if charge is None or charge >= 1.0 or math.isinf(vehicle.battery_energy):
        return None
    return Start(*depot, height=0.0, energy=charge * vehicle.battery_energy)


def require_objective(objective: str) -> None:
    if objective not in OBJECTIVES:
        raise InputError(f"objective must be {' or '.join(OBJECTIVES)}, not {objective!r}")


def require_batteries(batteries: float, swap_time: float) -> None:
    require_number("batteries", batteries, 1, MAX_BATTERIES)
    if batteries % 1:
        raise InputError(f"batteries must be a whole number, not {batteries:g}")
    require_number("swap_time", swap_time, 0.0, MAX_SERVICE)


def _require_vector(name: str, vector: Vector, limit: float) -> None:
    if not isinstance(vector, tuple | list | np.ndarray) or len(vector) != 2:
        raise InputError(f"{name} must be two numbers, east and north, not {vector!r}")
    for part in vector:
        require_number(name, part, -limit, limit)
