"""The work that takes time. A job reads only its snapshot, so it may run on another thread."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from threading import Event
from typing import NamedTuple

from uav_planner.mission.aircraft.energy_estimate import TO_TURN_HOME
from uav_planner.mission.aircraft.route import Route
from uav_planner.mission.operator import Command
from uav_planner.mission.replanning import holding, policy
from uav_planner.mission.replanning.commitments import Commitments
from uav_planner.mission.replanning.improvement import Standing
from uav_planner.mission.replanning.late_branch import LateBranch
from uav_planner.mission.replanning.search import Found, OvertakenError, Search
from uav_planner.mission.replanning.snapshot import Snapshot
from uav_planner.mission.replanning.spare_batteries import SpareBatteries
from uav_planner.model import Plan
from uav_planner.model.path_validity import Track
from uav_planner.model.request_status import Reason

_FITTING = 0.1  # of the time limit, for each try at timing an order that has ranges
_TO_STOP = 0.5  # s for a command to reach the vehicle
_GRACE = 5.0  # s beyond three time limits; the paper's methods do not watch the clock
_PER_PAIR = 1e-4  # s for the legs, which are found before the time limit starts


class Proposal(NamedTuple):
    route: Route
    branches_at: float  # when it leaves the route before it
    breaks_off: bool = False  # a service
    given_up: Mapping[str, Reason] = {}
    is_as_found: bool = False  # so that the search's later sorties follow it


@dataclass
class Job:
    snapshot: Snapshot
    overtaken: Event = field(default_factory=Event, init=False)
    is_idle: bool = field(default=False, kw_only=True)  # nobody is waiting for it

    @property
    def patience(self) -> float:
        """Seconds of a processor's time, after which it is taken to be stuck."""
        aircraft = self.snapshot.aircraft
        size = len(self.snapshot.requests) + len(aircraft.restrictions.obstacles)
        return 3.0 * aircraft.settings.time_limit + _GRACE + _PER_PAIR * size**2

    def run(self) -> Found | Proposal | None:
        raise NotImplementedError

    def _commitments(self, snapshot: Snapshot, put_off: Collection[str] = ()) -> Commitments:
        """A service under way is finished first, if the battery covers that and the way home."""
        aircraft = snapshot.aircraft
        seconds = _FITTING * aircraft.settings.time_limit
        usable = aircraft.usable_energy(TO_TURN_HOME)
        commitments = Commitments(snapshot, seconds, put_off)
        guide = commitments.guide
        if commitments.turning.served and not (guide and guide.energy <= usable):
            home = commitments.fly(())
            if home is None or home.energy > usable:
                return Commitments(replace(snapshot, must_leave=True), seconds, put_off)
        return commitments


def _proposal(commitments: Commitments, plan: Plan) -> Proposal:
    plan = commitments.shortened(plan)
    aircraft, guide = commitments.snapshot.aircraft, commitments.guide
    branch, restrictions = commitments.splice_for(plan.order).branch, aircraft.restrictions
    is_unchanged = guide is not None and plan.track is guide.track
    branches_at = math.inf if is_unchanged else branch.start.time
    track = Track.of(plan, aircraft.settings)
    track.survey(restrictions.obstacles)  # here, so that the guard need not wait for it
    route = Route(plan, track, aircraft.planning_wind, restrictions, aircraft.max_speed)
    breaks_off = branch.breaks_off and not is_unchanged
    return Proposal(route, branches_at, breaks_off, commitments.given_up)


@dataclass
class SearchJob(Job):
    """Which requests to serve, and in what order."""

    time_limit: float
    spares: SpareBatteries | None
    seed: int = 0

    def run(self) -> Found | None:
        search = Search(self._commitments(self.snapshot), self.spares, self.overtaken, self.seed)
        try:
            return search.run(self.time_limit)
        except OvertakenError:
            return None


@dataclass
class FitJob(Job):
    """Times what a search has found afresh, from where the vehicle is by now."""

    found: Found
    later: frozenset[str]  # those that were promised a later sortie

    def run(self) -> Proposal | None:
        """None if what was found no longer holds."""
        snapshot, found = self.snapshot, self.found
        if self.later or found.later:
            commitments = self._commitments(snapshot)
            if plan := policy.sortie_to_keep(commitments, found, self.later):
                return _proposal(commitments, plan)
        # A vehicle that is too late for the later sorties still has this one to fly.
        for land_by in dict.fromkeys((found.land_by, snapshot.land_by)):
            commitments = self._commitments(replace(snapshot, land_by=land_by), found.put_off)
            if plan := policy.choose(commitments, found):
                return self._changed_late(commitments, plan)._replace(is_as_found=True)
        return None

    def _changed_late(self, commitments: Commitments, plan: Plan) -> Proposal:
        """The same order, on as much of the path under way as can be kept for next to nothing."""
        early = LateBranch(commitments, plan)
        for time in early.moments():
            if (standing := commitments.standing()) and early.yields_to(standing):
                return _proposal(commitments, standing)
            snapshot = replace(commitments.snapshot, keeps_until=time)
            late = self._commitments(snapshot, self.found.put_off)
            kept = late.fly(plan.order, plan, spend_margins=True)
            if kept and early.yields_to(kept) and not late.turning.branch.breaks_off:
                late.given_up = commitments.given_up
                return _proposal(late, kept)
        return _proposal(commitments, plan)


@dataclass
class ImproveJob(FitJob):
    """Fits what an idle search has found, if that is worth a change."""

    later_energy: float  # J, of the later sorties as they stand

    def run(self) -> Proposal | None:
        """Its route is the very one under way if only the later sorties are to change."""
        snapshot, found = self.snapshot, self.found
        flown = Commitments(snapshot, 0.0).guide
        if flown is None or snapshot.progress is None:
            return None
        standing = Standing(snapshot, flown, self.later, self.later_energy)
        commitments = self._commitments(replace(snapshot, land_by=found.land_by), found.put_off)
        if plan := commitments.fly(found.order, found.path):
            proposal = self._changed_late(commitments, plan)._replace(is_as_found=True)
            if not proposal.breaks_off and standing.yields_to(proposal.route.plan, found):
                return proposal
        if standing.yields_later_sorties_to(found):
            return Proposal(snapshot.progress.route, math.inf, is_as_found=True)
        return None


@dataclass
class KeepJob(Job):
    """With no search to go by: the promised order if it holds, or else the way home."""

    keeps_order: bool
    may_go_home: bool

    def run(self) -> Proposal | None:
        commitments = self._commitments(self.snapshot)
        plan = policy.keep(commitments) if self.keeps_order else None
        plan = plan or (commitments.fly(()) if self.may_go_home else None)
        return _proposal(commitments, plan) if plan else None


class HomeJob(Job):
    """The way home, at once and with nobody served."""

    def run(self) -> Proposal:
        snapshot = replace(self.snapshot, order=(), must_leave=True)
        commitments = Commitments(snapshot, 0.0, put_off=snapshot.requests.keys())
        plan = commitments.fly(())
        assert plan is not None
        return _proposal(commitments, plan)


class CommandJob(Job):
    """What the operator has commanded. A route that obeys that already is kept if it can be."""

    def run(self) -> Proposal | None:
        snapshot, progress = replace(self.snapshot, order=()), self.snapshot.progress
        command, aircraft = snapshot.command, snapshot.aircraft
        assert command
        is_aloft = not aircraft.on_ground(snapshot.time)
        is_new = is_aloft and not (progress and progress.route.command is command)
        if is_new and command is Command.HOLD:  # a stop is quicker than a new route
            slower = max(aircraft.change_latency - _TO_STOP, 0.0)
            snapshot = replace(snapshot, lead=snapshot.lead - slower)
        seconds = _FITTING * aircraft.settings.time_limit
        commitments = Commitments(replace(snapshot, must_leave=is_new), seconds, snapshot.requests)
        plan = None
        if command is Command.HOLD and is_aloft and (is_new or (progress and progress.order)):
            plan = holding.held(commitments, f"(hold {progress.plan_id if progress else 0})")
        if not (plan := plan or policy.keep(commitments)):
            return None
        proposal = _proposal(commitments, plan)
        return proposal._replace(
            route=replace(proposal.route, command=command),
            breaks_off=is_new or proposal.breaks_off,
            given_up=dict.fromkeys(snapshot.requests, command.reason),
        )
