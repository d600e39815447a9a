"""The answer to a problem."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import NamedTuple

from uav_planner.model.actions import Action


class _Name(str, Enum):
    """An enumeration that compares, prints and serialises as its text."""

    def __str__(self) -> str:
        return str(self.value)


class Status(_Name):
    OPTIMAL = "optimal"  # serves everyone, proven within 0.1 % of the least energy
    FEASIBLE = "feasible"  # serves everyone
    PARTIAL = "partial"  # serves some
    INFEASIBLE = "infeasible"  # serves nobody; the paper's outage


class Cause(_Name):
    DEADLINE = "deadline"
    ENERGY = "energy"
    LINK = "link"
    AIRSPACE = "airspace"
    UNSUPPORTED = "unsupported"  # it asks for what this vehicle cannot do
    NOT_FOUND = (
        "not_found"  # the search stopped with no way to fit it, and no proof that none exists
    )


class Kind(_Name):
    STOP = "stop"
    PASS = "pass"  # flown through
    SWAP = "swap"  # a landing at the depot for a fresh battery
    WAIT = "wait"  # one after which the same battery flies on, perhaps recharged
    DEPOT = "depot"


@dataclass(frozen=True)
class Unserved:
    """A request that a plan leaves out."""

    id: str
    cause: Cause
    reason: str
    due: float | None = None  # of a round's visit, which is no request of the problem's


@dataclass(frozen=True, kw_only=True)
class Service:
    """Whom the payload talks to, and when."""

    id: str
    x: float  # the user's place
    y: float
    start: float
    finish: float
    range: float = 0.0
    in_flight: bool = False  # it may run while the vehicle moves
    earliest: float = 0.0
    service_time: float = 0.0
    data_bits: float = 0.0
    z: float = 0.0  # of the user's antenna, above the depot
    hover_height: float | None = None  # as it was asked for
    actions: tuple[Action, ...] = ()  # they run ACTION_TIME before the finish


class TrackPoint(NamedTuple):
    """Where the vehicle is expected to be, with its corners cut."""

    time: float
    x: float
    y: float
    east_speed: float
    north_speed: float
    z: float
    up_speed: float
    energy: float  # J used from the plan's start
    is_steady: bool  # the velocity stays as it is until the next point


def track_from(rows: Iterable[Sequence[float]]) -> tuple[TrackPoint, ...]:
    return tuple(TrackPoint._make((*row[:-1], bool(row[-1]))) for row in rows)


@dataclass(frozen=True)
class Waypoint:
    """A place on the route. The depot has no `request_id`, and its `departure` is the touchdown.

    One with a `request_id` is where that service finishes. Any other is a corner, or a landing,
    whose `departure` is the next take-off.
    """

    request_id: str | None
    x: float
    y: float
    speed: float  # cruise ground speed of the hop that leads here
    arrival: float
    departure: float  # when the service has finished
    energy: float = 0.0  # J used from the plan's start until departure
    service_time: float = 0.0  # of hovering here, once `earliest` has come
    earliest: float = 0.0
    deadline: float = math.inf
    passes: bool = False  # the vehicle does not stop here
    is_mark: bool = False  # it only marks a place on a straight segment, and is not steered for
    service: Service | None = None  # in a plan that is a path
    z: float | None = None  # above the depot, on arriving; a solver's plan always has it
    swaps: bool = False
    waits: bool = False
    in_approach: bool = False  # the leg to here leads to a height of a service's own, or back

    @property
    def kind(self) -> Kind:
        if self.swaps:
            return Kind.SWAP
        if self.waits:
            return Kind.WAIT
        if self.passes:
            return Kind.PASS
        return Kind.STOP if self.request_id else Kind.DEPOT


def is_relied_on(point: Waypoint) -> bool:
    """Whether what follows needs the vehicle to come by there, even with nobody to serve."""
    return point.passes or point.service is not None


def service_at(stop: Waypoint) -> Service:
    """The one that finishes there. A stop with no `service` hovers straight above its user."""
    assert stop.request_id is not None
    return stop.service or Service(
        id=stop.request_id,
        x=stop.x,
        y=stop.y,
        start=stop.departure - stop.service_time,
        finish=stop.departure,
        earliest=stop.earliest,
        service_time=stop.service_time,
    )


def actions_at(stop: Waypoint) -> tuple[Action, ...]:
    return stop.service.actions if stop.service else ()


def with_services(stops: Sequence[Waypoint]) -> list[Waypoint]:
    """For a path, whose stops are flown to whoever has been served."""
    return [replace(stop, service=service_at(stop)) if stop.request_id else stop for stop in stops]


def as_corner(stop: Waypoint) -> Waypoint:
    """Its place, flown through with nobody served."""
    return Waypoint(
        request_id=None,
        x=stop.x,
        y=stop.y,
        speed=stop.speed,
        arrival=stop.arrival,
        departure=stop.arrival,
        energy=stop.energy,
        passes=True,
        z=stop.z,
        in_approach=stop.in_approach,
    )


def shares_hover(one: Waypoint, following: Waypoint) -> bool:
    """Whether two stops are one hover. A stop with no `service` has a hover of its own."""
    is_one_place = (one.x, one.y) == (following.x, following.y)
    is_plain = bool(following.service) and not (actions_at(one) or actions_at(following))
    return one.kind is following.kind is Kind.STOP and is_one_place and is_plain


def points_of(waypoints: Sequence[Waypoint]) -> list[Waypoint]:
    """Those to steer for: no marks, and one stop for all the services that it holds."""
    points: list[Waypoint] = []
    for stop in waypoints:
        last = points[-1] if points else None
        if last and shares_hover(last, stop):
            hover = last.service_time + stop.service_time
            # It may leave once both windows have been open for long enough.
            earliest = max(last.earliest, stop.earliest - last.service_time, 0.0)
            points[-1] = replace(
                stop, speed=last.speed, arrival=last.arrival, service_time=hover, earliest=earliest
            )
        elif not stop.is_mark:
            points.append(replace(stop, request_id=None, service=None) if stop.passes else stop)
    return points


@dataclass(frozen=True, kw_only=True)
class Plan:
    """An order of stops with their speeds. The last waypoint is the depot."""

    status: Status
    waypoints: tuple[Waypoint, ...]
    start_time: float
    takeoff: float  # later than start_time where waiting on the ground saves energy
    unserved: tuple[Unserved, ...] = ()
    lower_bound: float | None = None  # J; no plan that serves as much priority uses less
    proven: bool = False  # no plan serves more priority, or as much for 0.1 % less energy
    solve_time: float = 0.0
    track: tuple[TrackPoint, ...] = field(default=(), repr=False)  # a solver's plan always has it
    escapes: bool = False  # it starts where it may not be, and first leaves by the shortest way
    parts: tuple["Plan", ...] = field(default=(), repr=False)  # see `sorties`
    notes: tuple[str, ...] = ()  # dangers that its start leaves no way round
    is_cut_short: bool = False  # the time ran out while the search was still improving it fast
    keeps_battery: bool = False  # this sortie flies on that of the one before

    @property
    def sorties(self) -> tuple["Plan", ...]:
        """A plan for each flight. The first serves nobody if its battery will not do as it is."""
        return self.parts or (self,)

    @property
    def landing(self) -> float:
        """The time of the last touchdown."""
        return self.waypoints[-1].departure

    @property
    def energy(self) -> float:
        """Joules for everything, from the start to touchdown."""
        return self.waypoints[-1].energy

    @property
    def duration(self) -> float:
        """Seconds from the start to touchdown."""
        return self.landing - self.start_time

    @property
    def order(self) -> tuple[str, ...]:
        """The ids that are served, first to last."""
        return tuple(stop.request_id for stop in self.waypoints if stop.request_id is not None)

    @property
    def services(self) -> tuple[Service, ...]:
        """First to last. They never overlap."""
        return tuple(service_at(stop) for stop in self.waypoints if stop.request_id is not None)

    @property
    def is_path(self) -> bool:
        """False for a plain list of stops, each straight above its user."""
        return any(map(is_relied_on, self.waypoints))
