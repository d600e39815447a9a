"""What a dispatcher and an aircraft's planner tell each other, free of ROS types.

Each message has all that its sender wants or knows. So any may be lost, repeated or late, and
either side may restart.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from uav_planner.mission.operator import Command
from uav_planner.model import Request, Zone
from uav_planner.model.bands import Bands
from uav_planner.model.problem import Vector
from uav_planner.model.request_status import Notice


@dataclass(frozen=True, kw_only=True)
class Orders:
    """Orders.msg."""

    mission_id: str
    serial: int
    requests: tuple[Request, ...] = ()
    recalled: tuple[str, ...] = ()
    zones: tuple[Zone, ...] = ()
    withdrawn_zones: tuple[str, ...] = ()
    command: Command | None = None
    command_serial: int = 0
    has_rounds: bool = False


@dataclass(frozen=True, kw_only=True)
class Report:
    """AircraftReport.msg."""

    time: float
    mission_id: str
    serial: int
    notices: tuple[Notice, ...]
    tries: Mapping[str, int] = field(default_factory=dict)
    bands: Bands
    has_contact: bool
    unavailable: str | None
    position: Vector
    ready: float
    wind: Vector
    took_off: float | None
    landing: float | None
    flights: int
    usable_energy: float
    spare_batteries: int
    sorties: tuple[tuple[str, ...], ...]
