"""What a dispatcher and an aircraft's planner tell each other, free of ROS types.

Each message has all that its sender wants or knows. So any may be lost, repeated or late, and
either side may restart.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from uav_planner.formats import Scenario
from uav_planner.mission.operator import Command
from uav_planner.model import Request, Zone
from uav_planner.model.problem import Vector
from uav_planner.model.request_status import Notice
from uav_planner.model.separation import band_of


class Bands(NamedTuple):
    """Bands.msg."""

    aircraft: str
    separation: float
    heights: dict[str, tuple[float, float]]  # the lowest and the highest of each
    depots: dict[str, Vector]

    @classmethod
    def of(cls, name: str, parts: Mapping[str, Scenario]) -> "Bands":
        bands = {each: band_of(own.vehicle) for each, own in parts.items()}
        names = sorted(bands, key=lambda each: bands[each].altitude)
        return cls(
            name,
            float(parts[name].separation),
            {each: (bands[each].altitude, bands[each].highest) for each in names},
            # Two computers may round a place that is given in degrees differently.
            {
                each: (round(parts[each].depot[0], 1), round(parts[each].depot[1], 1))
                for each in names
            },
        )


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
