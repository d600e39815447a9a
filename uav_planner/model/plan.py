"""The answer to a problem."""

import math
from dataclasses import dataclass
from enum import Enum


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
    NOT_FOUND = (
        "not_found"  # the search stopped with no way to fit it, and no proof that none exists
    )


@dataclass(frozen=True)
class Unserved:
    """A request that a plan leaves out."""

    id: str
    cause: Cause
    reason: str


@dataclass(frozen=True)
class Waypoint:
    """A stop. The depot has no `request_id`, and its `departure` is the touchdown."""

    request_id: str | None
    x: float
    y: float
    speed: float  # cruise ground speed of the hop that leads here
    arrival: float
    departure: float  # when the service has finished
    energy: float = 0.0  # J used from the plan's start until departure
    service_time: float = 0.0
    earliest: float = 0.0
    deadline: float = math.inf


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

    @property
    def energy(self) -> float:
        """Joules for everything, from the start to touchdown."""
        return self.waypoints[-1].energy

    @property
    def duration(self) -> float:
        """Seconds from the start to touchdown."""
        return self.waypoints[-1].departure - self.start_time

    @property
    def order(self) -> tuple[str, ...]:
        """The ids that are served, first to last."""
        return tuple(stop.request_id for stop in self.waypoints if stop.request_id is not None)
