"""What the planner and a vehicle tell each other, free of ROS types."""

import itertools
import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from uav_planner.model.plan import Plan, Service
from uav_planner.model.zone import Zone

REPORTED_SERVICES = 256
REMEMBERED_SERVICES = 10_000
SERVICE_RADIUS = 50.0  # m
_ROUNDING = 0.01  # s


class Phase(IntEnum):
    """Numbered as in Progress.msg."""

    LANDED = 0
    CLIMBING = 1
    FLYING = 2
    WAITING = 3
    SERVING = 4
    LANDING = 5
    PAUSED = 6


@dataclass(frozen=True)
class Dispatch:
    """A plan as it is handed to the vehicle: FlightPlan.msg."""

    id: int
    mission_id: str
    plan: Plan
    altitude: float  # over the depot
    reason: str = ""
    urgent: bool = False  # break off a service that is under way
    over_terrain: bool = False  # so being lower than the altitude is no reason to climb
    oldest_safe: int = 0  # the id of the first plan that may still be flown to its end
    is_commanded: bool | None = None  # by the operator; None if that is told apart from the plan


class Finished(NamedTuple):
    """FinishedService.msg."""

    id: str
    time: float
    place: tuple[float, float] | None = None

    def reaches(self, x: float, y: float, radio_range: float = 0.0) -> bool:
        """False for a user who had moved away before the news of it got to the vehicle."""
        return self.place is None or math.dist(self.place, (x, y)) <= SERVICE_RADIUS + radio_range


@dataclass(frozen=True)
class Progress:
    """The vehicle's report: Progress.msg."""

    time: float
    plan_id: int
    mission_id: str
    phase: Phase
    request_id: str | None = None
    service_left: float = 0.0
    finished: tuple[Finished, ...] = ()  # the last REPORTED_SERVICES
    energy_used: float = math.nan


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What a vehicle says that the planner must keep to: VehicleLimits.msg."""

    change_latency: float = 0.0
    change_delay: float = 0.0
    max_speed: float = math.inf
    fence_centre: tuple[float, float] = (0.0, 0.0)
    fence_radius: float = math.inf
    fences: tuple[Zone, ...] = ()
    zones: tuple[Zone, ...] = ()
    height_limit: float = math.inf
    max_waypoints: float = math.inf
    leaves_slopes: bool = False

    def fence_fault(self, x: float, y: float) -> str | None:
        """Why the vehicle may not go there, or None if it may."""
        distance = math.dist((x, y), self.fence_centre)
        if distance <= self.fence_radius:
            return None
        return (
            f"it is {distance:.0f} m from the centre of the vehicle's fence, "
            f"which allows {self.fence_radius:.0f} m"
        )


class Logbook:
    """A vehicle's own record of whom it has served, so that no plan makes it serve anyone twice."""

    def __init__(self) -> None:
        self.plan_id = 0
        self.mission_id = ""
        self._finished: dict[str, Finished] = {}

    def admit(self, dispatch: Dispatch) -> bool:
        """Take note of a plan. False for one that is not newer than the last."""
        if dispatch.mission_id != self.mission_id:
            self._finished.clear()
        elif dispatch.id <= self.plan_id:
            return False
        self.plan_id, self.mission_id = dispatch.id, dispatch.mission_id
        return True

    def note(self, name: str, time: float, place: tuple[float, float]) -> None:
        self._finished.pop(name, None)
        self._finished[name] = Finished(name, time, place)
        if len(self._finished) > REMEMBERED_SERVICES:
            del self._finished[next(iter(self._finished))]

    def has_served(self, service: Service) -> bool:
        done = self._finished.get(service.id)
        if done is None or done.time < service.earliest - _ROUNDING:  # it is wanted again
            return False
        return done.reaches(service.x, service.y, service.range)

    def report(
        self, time: float, phase: Phase, request_id: str | None, service_left: float, energy: float
    ) -> Progress:
        latest = tuple(itertools.islice(reversed(self._finished.values()), REPORTED_SERVICES))
        return Progress(
            time,
            self.plan_id,
            self.mission_id,
            phase,
            request_id,
            service_left,
            latest[::-1],
            energy,
        )
