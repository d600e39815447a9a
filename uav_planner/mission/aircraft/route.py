"""A plan that is handed to the vehicle, with what it was made for."""

import math
from dataclasses import dataclass, field

import numpy as np

from uav_planner.mission.aircraft.live_airspace import Restrictions
from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.mission.operator import Command
from uav_planner.model import Plan
from uav_planner.model.path_validity import STEP, Track
from uav_planner.model.problem import Vector

_CLOSED_WITHIN = 0.9  # of the clearance; the rest is for the rounding of a track
_NO_NEARER = 0.5  # m


@dataclass(frozen=True, eq=False)
class Route:
    plan: Plan
    track: Track = field(repr=False)
    wind: Vector
    # These two are not known after a restart.
    restrictions: Restrictions | None = None
    max_speed: float = math.inf
    command: Command | None = None  # that it obeys

    @property
    def is_restored(self) -> bool:
        return self.restrictions is None

    def suits(self, aircraft: StateEstimate) -> bool:
        """Whether it was made for the zones and the top speed that hold now."""
        return self.restrictions is aircraft.restrictions and self.max_speed == aircraft.max_speed

    def is_outdated_by(self, restrictions: Restrictions) -> bool:
        """Whether anything may have been closed since it was made."""
        known = self.restrictions
        if known is None or restrictions.height_limit < known.height_limit:
            return True
        return not restrictions.obstacles <= known.obstacles

    def closes_at(self, restrictions: Restrictions, clearance: float, since: float) -> float:
        """When the track meets what has been closed since it was planned; infinite if never.

        A zone that comes up beside the vehicle closes it only if the track leads nearer still.
        """
        known, track = self.restrictions, self.track
        if restrictions is known:
            return math.inf
        new = restrictions.obstacles - known.obstacles if known else restrictions.obstacles
        here = track.along(since)
        limit = restrictions.height_limit
        if restrictions.grounding or (known and limit >= known.height_limit):
            limit = math.inf
        top = min((zone.ceiling for zone, is_fence in new if is_fence), default=math.inf)
        first = track.first_above(limit, top, here)
        for brush in track.brushes(new, here):
            least = max(_CLOSED_WITHIN * clearance, STEP / 2.0)
            if brush.along[0] <= here + STEP:
                least = min(clearance / 2.0, max(brush.room[0] - _NO_NEARER, 0.0))
            first = np.min(brush.along[brush.room < least], initial=first)
        return max(float(track.time_at(first)), since) if math.isfinite(first) else math.inf
