"""Joins a new route on at a branch point, and says what may be spent from there."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from uav_planner.mission.aircraft.energy_estimate import FOR_NEW, FOR_PROMISED
from uav_planner.mission.replanning.branch_points import Branch
from uav_planner.mission.replanning.snapshot import Snapshot
from uav_planner.model import Plan, Problem, Waypoint
from uav_planner.model.cutting import path_serving, unhindered, without_crawls
from uav_planner.model.hops import has_inertia, physics_of
from uav_planner.model.plan import as_corner, with_services

_TIMING_SLACK = 0.25  # s on top of the vehicle's margin, for the delays of the loop itself
_SAME_CORNER = 0.5  # m
_BEHIND = 3.0  # s, after which the vehicle has surely left a stop


class Splice:
    """`base` is the problem from the branch point on, with no requests."""

    def __init__(
        self,
        snapshot: Snapshot,
        here: Problem,
        branch: Branch,
        wanted: Collection[str],
        stops_only: bool,
    ) -> None:
        aircraft, vehicle, start = snapshot.aircraft, here.vehicle, branch.start
        self.branch, self._now, self._stops_only = branch, snapshot.time, stops_only
        self._wanted = {None, *wanted}
        self._before = self.kept(branch.waypoints)
        self.served = [stop.request_id for stop in self._before if stop.request_id]
        self.most_energy = aircraft.usable_energy(FOR_PROMISED)  # from now
        self.spare_energy = 0.0  # beyond the budget, for services that were already promised
        if math.isfinite(usable := aircraft.usable_energy(FOR_NEW)):
            self.spare_energy = self.most_energy - usable
            start = replace(start, energy=max(usable - branch.spent + vehicle.reserve_energy, 0.0))
        careful = replace(vehicle, deadline_margin=vehicle.deadline_margin + _TIMING_SLACK)
        return_by = max(min(here.return_by - careful.deadline_margin, snapshot.land_by), 0.0)
        self.base = replace(here, vehicle=careful, start=start, return_by=return_by)

    def with_extra(self, joules: float) -> Problem:
        start = replace(self.base.initial_state, energy=self.base.initial_energy + joules)
        return replace(self.base, start=start)

    def kept(self, stops: Sequence[Waypoint]) -> list[Waypoint]:
        """The same path, with no service that is not wanted any more."""
        if self._stops_only:
            return [stop for stop in stops if not stop.passes and stop.request_id in self._wanted]
        return path_serving(stops, self._wanted, left_before=self._now - _BEHIND)

    def joined(self, plan: Plan) -> Plan:
        """A plan from the branch point, with what comes before it."""
        branch, spent = self.branch, self.branch.spent
        if branch.start.on_ground:
            return replace(plan, start_time=self._now)
        stops = [replace(stop, energy=stop.energy + spent) for stop in plan.waypoints]
        track = [point._replace(energy=point.energy + spent) for point in plan.track]
        if self._stops_only:
            stops[0] = unhindered(self.base, stops[0])
        else:
            stops = self._leaving(with_services(stops))
            speed = (branch.heading_for or stops[-1]).speed
            stops = without_crawls(stops, branch.start, speed)
        return replace(
            plan,
            waypoints=(*self._before, *stops),
            track=(*branch.track, *track),
            start_time=self._now,
            takeoff=self._now,
        )

    def _leaving(self, stops: list[Waypoint]) -> list[Waypoint]:
        """Up to its first corner, the vehicle is still on the old route's segment."""
        start, old = self.branch.start, self.branch.heading_for
        if not any(start.velocity):
            return [self._corner(stops[0]), *stops] if self._needs_corner(stops) else stops
        if old is None:
            return stops
        if not has_inertia(physics_of(self.base)):  # it turns at the branch point itself
            return [self._corner(old), *stops]
        for number, stop in enumerate(stops):
            apart = math.dist((old.x, old.y, old.z or 0.0), (stop.x, stop.y, stop.z or 0.0))
            if stop.passes:
                at = old if apart < _SAME_CORNER else stop
                stops[number] = replace(stop, x=at.x, y=at.y, z=at.z, speed=old.speed)
            if not stop.is_mark:
                break
        return stops

    def _needs_corner(self, stops: Sequence[Waypoint]) -> bool:
        """For a vehicle that has gone on when the plan arrives to come back to, and not cut across.

        A stop will do, if there are corners to show that the plan's points are all to be flown.
        """
        start, last = self.branch.start, self._before[-1] if self._before else None
        if self.base.airspace is None or start.height is not None:
            return False
        is_there = last and math.dist((last.x, last.y), (start.x, start.y)) < _SAME_CORNER
        return not (is_there and any(stop.passes for stop in (*self._before, *stops)))

    def _corner(self, like: Waypoint) -> Waypoint:
        start = self.branch.start
        place = replace(like, x=start.x, y=start.y, z=self.base.start_z)
        return as_corner(replace(place, arrival=start.time, energy=self.branch.spent))
