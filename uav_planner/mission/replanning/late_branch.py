"""Leaves the near part of a path as it is, when only something far off has changed.

A vehicle for which changes are slow then need not be told yet, and may never have to be.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from uav_planner.mission.replanning.commitments import Commitments
from uav_planner.model import Plan
from uav_planner.model.joining import can_change_speeds_alone

_TO_TURN = 20.0  # s before a service, in which a path can make for another place to give it from
_WORTH_KEEPING = 3.0  # s
_ROUNDING = 0.5  # s


class LateBranch(NamedTuple):
    """`plan` branches off as soon as it can."""

    commitments: Commitments
    plan: Plan

    def moments(self) -> Iterator[float]:
        """Up to which the path might be kept, the latest first."""
        guide, snapshot = self.commitments.guide, self.commitments.snapshot
        if not (guide and self._is_of_use(guide)):
            return
        pairs = zip(self.commitments.unchanged_services, self.plan.order, strict=False)
        shared = [old for old, _ in itertools.takewhile(lambda pair: pair[0].id == pair[1], pairs)]
        for time in (shared[-1].finish, shared[-1].start - _TO_TURN) if shared else ():
            if time > snapshot.arrives_at + _WORTH_KEEPING:
                yield time

    def _is_of_use(self, guide: Plan) -> bool:
        commitments, snapshot = self.commitments, self.commitments.snapshot
        aircraft, progress = snapshot.aircraft, snapshot.progress
        if progress is None or snapshot.must_leave or aircraft.on_ground(snapshot.time):
            return False
        is_slow = aircraft.limits.change_latency + aircraft.change_delay > 0.0
        is_free = can_change_speeds_alone(commitments.turning.base)  # the near stops stay anyway
        is_new_path = not is_free and self.plan.track is not guide.track
        is_sound = not (commitments.is_ruled_out or progress.wind_has_changed(aircraft))
        return is_slow and is_new_path and is_sound

    def yields_to(self, later: Plan) -> bool:
        """If that costs hardly more, and keeps the times as well."""
        aircraft = self.commitments.snapshot.aircraft
        vehicle = aircraft.settings.vehicle
        seconds = aircraft.settings.reorder_cost + aircraft.change_latency + aircraft.change_delay
        if later.order != self.plan.order:
            return False
        if later.energy > self.plan.energy + seconds * vehicle.holding_power():
            return False
        for ours, theirs in zip(self.plan.services, later.services, strict=True):
            user = self.commitments.requests.get(ours.id)
            due = user.deadline - vehicle.deadline_margin if user else math.inf
            opens = (
                min(ours.start, ours.earliest + vehicle.deadline_margin) if ours.earliest else 0.0
            )
            if (
                theirs.finish > max(ours.finish, due) + _ROUNDING
                or theirs.start < opens - _ROUNDING
            ):
                return False
        return True
