"""Joins a new route on at a branch point, and says what may be spent from there."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from uav_planner.mission.aircraft.energy_estimate import FOR_NEW, FOR_PROMISED
from uav_planner.mission.replanning.snapshot import Snapshot
from uav_planner.model import Plan, Problem, Waypoint, joining
from uav_planner.model.joining import Branch

_TIMING_SLACK = 0.25  # s on top of the vehicle's margin, for the delays of the loop itself
_ROOM_TO_LAG = 5.0  # s of max_flight_time that a sortie does not take off with
_BEHIND = 3.0  # s, after which the vehicle has surely left a stop


class Splice:
    """`base` is the problem from the branch point on."""

    def __init__(
        self, snapshot: Snapshot, here: Problem, branch: Branch, wanted: Collection[str]
    ) -> None:
        aircraft, vehicle, start = snapshot.aircraft, here.vehicle, branch.start
        self._now = snapshot.time
        self._wanted = {None, *wanted}
        self.most_energy = aircraft.usable_energy(FOR_PROMISED)  # from now
        self.spare_energy = 0.0  # beyond the budget, for services that were already promised
        if math.isfinite(usable := aircraft.usable_energy(FOR_NEW)):
            self.spare_energy = self.most_energy - usable
            start = replace(start, energy=max(usable - branch.spent + vehicle.reserve_energy, 0.0))
        careful = replace(vehicle, deadline_margin=vehicle.deadline_margin + _TIMING_SLACK)
        if not start.on_ground and aircraft.took_off is not None:
            start = replace(start, took_off=min(aircraft.took_off, start.time))
        if math.isfinite(longest := vehicle.max_flight_time):
            spare = careful.deadline_margin + _ROOM_TO_LAG * start.on_ground
            careful = replace(careful, max_flight_time=max(longest - spare, 0.5 * longest))
        return_by = max(min(here.return_by - careful.deadline_margin, snapshot.land_by), 0.0)
        self.base = replace(here, vehicle=careful, start=start, return_by=return_by)
        self.branch = branch._replace(waypoints=tuple(self.kept(branch.waypoints)))
        self.served = [stop.request_id for stop in self.branch.waypoints if stop.request_id]

    def with_extra(self, joules: float) -> Problem:
        start = replace(self.base.initial_state, energy=self.base.initial_energy + joules)
        return replace(self.base, start=start)

    def kept(self, stops: Sequence[Waypoint]) -> list[Waypoint]:
        """The same path, with no service that is not wanted any more."""
        return joining.serving_only(self.base, stops, self._wanted, self._now - _BEHIND)

    def joined(self, plan: Plan) -> Plan:
        """A plan from the branch point, with what comes before it."""
        return joining.joined(self.base, self.branch, plan, self._now)
