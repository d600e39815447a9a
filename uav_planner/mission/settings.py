"""What a mission is set up with."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from uav_planner.formats import Scenario
from uav_planner.model import Terrain, Vehicle, Zone, preset
from uav_planner.model.frames import Origin
from uav_planner.model.problem import Vector


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The planner node's parameters describe these."""

    vehicle: Vehicle = field(default_factory=lambda: preset("quad"))
    depot: Vector = (0.0, 0.0)
    wind: Vector = (0.0, 0.0)  # until one is heard
    origin: Origin | None = None
    frame_id: str = "map"
    max_range: float = 50e3
    return_by: float = math.inf  # s from the mission's first plan
    zones: tuple[Zone, ...] = ()
    fence: tuple[Zone, ...] = ()
    terrain: Terrain | None = None
    batteries: int = 1
    swap_time: float = 0.0
    land_to_wait: bool = False
    objective: str = "energy"
    swap_timeout: float = 600.0

    confirm_services: bool = False
    confirm_timeout: float = 5.0
    service_retries: int = 2

    algorithm: str = "optimal"
    speed_solver: str = "exact"
    time_limit: float = 1.0
    improve: bool = True
    threads: int = 1
    max_iterations: int | None = None

    pose_timeout: float = 2.0
    plan_latency: float = 0.2
    change_delay: float = 0.0
    reorder_cost: float = 3.0
    energy_margin: float = 0.06
    wind_margin: float = 0.0

    link_timeout: float = 5.0  # these two are a dispatcher's
    overdue_after: float = 60.0


def settings_of(scenario: Scenario, **others: Any) -> Settings:
    """Those that it has."""
    names = {each.name for each in fields(Settings)} & vars(scenario).keys()
    return Settings(**{name: getattr(scenario, name) for name in names} | others)
