"""All that a job works from, as it was at one moment."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from uav_planner.mission.aircraft.progress import RouteProgress
from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.mission.operator import Command
from uav_planner.model import Plan, Request


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """It is quick to take, and safe to hand to another thread."""

    time: float
    lead: float  # s until a plan that is made from it can be on its way
    aircraft: StateEstimate
    progress: RouteProgress | None
    requests: Mapping[str, Request]
    misses: Mapping[str, int]
    tries: Mapping[str, int]  # that the payload has failed
    order: tuple[str, ...]  # of the last plan
    accepted: frozenset[str]  # of those
    promises: Mapping[str, float]  # the finish of each that is accepted, into any sortie
    promised: Plan | None = None  # that plan, which the guard may have set aside since
    must_leave: bool = False  # whatever service is under way
    land_by: float = math.inf  # for the sake of the later sorties
    command: Command | None = None
    keeps_until: float = 0.0  # the route under way is not left before then

    @property
    def arrives_at(self) -> float:
        """When the vehicle has a new route on board."""
        return self.time + self.lead + self.aircraft.change_latency
