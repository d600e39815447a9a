"""What the planner and a vehicle tell each other, free of ROS types."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from uav_planner.model.plan import Plan, Waypoint

REPORTED_SERVICES = 256
REMEMBERED_SERVICES = 10_000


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
    altitude: float
    reason: str = ""
    urgent: bool = False  # break off a service that is under way


@dataclass(frozen=True)
class Progress:
    """The vehicle's report: Progress.msg."""

    time: float
    plan_id: int
    mission_id: str
    phase: Phase
    request_id: str | None = None
    service_left: float = 0.0
    finished: tuple[tuple[str, float], ...] = ()  # id and time of the last REPORTED_SERVICES
    energy_used: float = math.nan


class Logbook:
    """A vehicle's own record of whom it has served, so that no plan makes it serve anyone twice."""

    def __init__(self) -> None:
        self.plan_id = 0
        self.mission_id = ""
        self._finished: dict[str, float] = {}

    def admit(self, dispatch: Dispatch) -> bool:
        """Take note of a plan. False for one that is not newer than the last."""
        if dispatch.mission_id != self.mission_id:
            self._finished.clear()
        elif dispatch.id <= self.plan_id:
            return False
        self.plan_id, self.mission_id = dispatch.id, dispatch.mission_id
        return True

    def record(self, request_id: str, time: float) -> None:
        self._finished.setdefault(request_id, time)
        if len(self._finished) > REMEMBERED_SERVICES:
            del self._finished[next(iter(self._finished))]

    def unserved(self, stops: Iterable[Waypoint]) -> list[Waypoint]:
        return [stop for stop in stops if stop.request_id not in self._finished]

    def report(
        self, time: float, phase: Phase, request_id: str | None, service_left: float, energy: float
    ) -> Progress:
        latest = tuple(itertools.islice(reversed(self._finished.items()), REPORTED_SERVICES))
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
