"""What the console hears, free of ROS types. Each is the message of that name."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from uav_planner.formats.report import Row
from uav_planner.formats.times import Clock
from uav_planner.mission.forecast import SortieForecast
from uav_planner.model import Request
from uav_planner.model.frames import Origin
from uav_planner.model.problem import Vector
from uav_planner.model.request_status import Notice, State


class MissionSummary(NamedTuple):
    time: float
    mission_id: str
    clock: Clock
    aircraft: tuple[str, ...] = ()
    command: str = ""
    origin: Origin | None = None
    ended: Mapping[State, int] = {}


class RequestRecord(NamedTuple):
    notice: Notice
    row: Row
    request: Request | None = None  # while it is open
    reach: float = 0.0
    round_id: str = ""


class Overview(NamedTuple):
    mission_id: str
    depot: Vector
    position: Vector
    height: float
    velocity: Vector
    pose_age: float
    charge: float
    reserve: float
    plan_id: int
    plan_reason: str
    route: Sequence[Vector]


class Forecast(NamedTuple):
    command: str = ""
    is_aloft: bool = False
    flights: int = 0
    sorties: Sequence[SortieForecast] = ()


class Sorties(NamedTuple):
    battery: int = 1
    batteries: int = 1
    awaits_battery: bool = False


class Ground(NamedTuple):
    west: float
    south: float
    spacing: float
    heights: np.ndarray


class Health(NamedTuple):
    """A node's entry in the diagnostics."""

    level: str  # "ok", "warning" or "error"
    text: str
    heard_at: float
