"""What the planner and a vehicle tell each other, free of ROS types."""

import math
from dataclasses import dataclass
from enum import IntEnum

from uav_planner.model.plan import Plan

REPORTED_SERVICES = 256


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
