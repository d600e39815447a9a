"""The dispatcher's one job: who should take the requests that need an aircraft.

It goes by estimates. Each aircraft's planner has the last word on what it can keep.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from threading import Event
from typing import NamedTuple

import numpy as np

from uav_planner.fleet.messages import Report
from uav_planner.mission.aircraft.energy_estimate import FOR_NEW, EnergyEstimate
from uav_planner.mission.aircraft.live_airspace import Restrictions
from uav_planner.mission.settings import Settings
from uav_planner.model import InputError, Problem, Request, Start
from uav_planner.model.problem import Vector
from uav_planner.solve import share_out, within_reach

TO_CHANGE_HANDS = 10.0  # s kept in hand for that, and for the estimates' errors
_PROMISE = 1.5  # times its priority, so that a newcomer of the same does not push a request out
_LARGE_JOB, _LEAST_SHARE = 30, 0.05  # of the time limit, which fewer newcomers get a share of
_MOST_PRIORITY = 1e24  # that a request may have
_ROUNDING = 1.0  # s
_GRACE, _PER_PAIR = 30.0, 1e-4  # s


class Candidate(NamedTuple):
    """An aircraft that takes requests."""

    settings: Settings
    restrictions: Restrictions
    report: Report
    kept: list[Request]  # those that stay with it
    offered: list[Request]


class Outcome(NamedTuple):
    takers: dict[str, str]  # the aircraft for each that seems to fit
    nearest: dict[str, str]  # for each that any could reach at all
    reasons: dict[str, dict[str, str]]  # why each aircraft cannot reach it
    keeps_promises: bool = False  # all that is accepted seems to fit too


@dataclass
class ShareJob:
    """It reads only what it was given, so it may run on another thread."""

    settings: Settings
    time: float
    return_by: float
    has_rounds: bool
    candidates: Mapping[str, Candidate]
    requests: Mapping[str, Request]  # all that are offered
    movable: frozenset[str]  # of those, the ones that their aircraft have accepted
    overtaken: Event = field(default_factory=Event, init=False)

    @property
    def patience(self) -> float:
        size = len(self.requests) + sum(len(each.kept) for each in self.candidates.values())
        return 3.0 * self.settings.time_limit + _GRACE + _PER_PAIR * size**2

    def run(self) -> Outcome:
        outcome, members = Outcome({}, {}, {}), dict[str, Problem]()
        winds = [each.report.wind for each in self.candidates.values()]
        east, north = np.mean(winds, axis=0).tolist()
        for name, candidate in self.candidates.items():
            try:
                members[name], unserved = self._member(name, candidate, (east, north))
            except InputError as error:
                unserved = {user.id: str(error) for user in candidate.offered}
            for request, reason in unserved.items():
                outcome.reasons.setdefault(request, {})[name] = reason
        share = min(max(len(self.requests) / _LARGE_JOB, _LEAST_SHARE), 1.0)
        shares = share_out(
            members,
            {name: list(map(list, self.candidates[name].report.sorties)) for name in members},
            objective=self.settings.objective,
            seconds=share * self.settings.time_limit,
            iterations=self.settings.max_iterations,
            should_stop=self.overtaken.is_set,
        )
        for name, sorties in shares.items():
            served = self.requests.keys() & {each for sortie in sorties for each in sortie}
            outcome.takers.update(dict.fromkeys(served, name))
        outcome.nearest.update(self._nearest(members))
        planned = {each for sorties in shares.values() for sortie in sorties for each in sortie}
        kept = (user.id for each in self.candidates.values() for user in each.kept)
        return outcome._replace(keeps_promises=planned >= self.movable.union(kept))

    def without_a_search(self) -> Outcome:
        offers = (
            (user.id, name) for name, each in self.candidates.items() for user in each.offered
        )
        return Outcome({}, dict(offers), {})

    def _nearest(self, members: Mapping[str, Problem]) -> dict[str, str]:
        away = [
            (math.dist((user.x, user.y), self.candidates[name].report.position), user.id, name)
            for name, member in members.items()
            for user in member.requests
            if user.id in self.requests
        ]
        return {request: name for _, request, name in sorted(away, reverse=True)}

    def _as_offered(self, user: Request) -> Request:
        if user.id not in self.movable:
            return user
        due = max(user.deadline - TO_CHANGE_HANDS, user.earliest)
        return replace(user, deadline=due, priority=_promised(user))

    def _member(
        self, name: str, candidate: Candidate, wind: Vector
    ) -> tuple[Problem, dict[str, str]]:
        """With the requests that it may serve, and why it cannot reach the others."""
        settings, restrictions, report, _, offered = candidate
        parked = restrictions.worked_out()
        if restrictions.grounding:
            raise InputError(restrictions.grounding)
        kept = _as_promised(candidate, TO_CHANGE_HANDS if self.movable else 0.0)
        requests = [*kept, *map(self._as_offered, offered)]
        parked, unserved = within_reach(name, replace(parked, requests=requests, wind=wind))
        vehicle, full = settings.vehicle, settings.vehicle.battery_energy
        if math.isfinite(full):  # with the margins that its planner keeps
            usable = EnergyEstimate(full).usable(settings, FOR_NEW, full)
            vehicle = replace(vehicle, reserve=min(1.0 - usable / full, 0.999))
        time = max(report.ready, self.time)
        start = Start(*settings.depot, time=time, height=0.0)
        if report.took_off is not None:
            start = Start(*report.position, time=time, took_off=min(report.took_off, time))
        member = replace(
            parked,
            vehicle=vehicle,
            start=replace(start, energy=max(report.usable_energy, 0.0) + vehicle.reserve_energy),
            batteries=1 + report.spare_batteries,
            swap_time=settings.swap_time,
            land_to_wait=settings.land_to_wait or self.has_rounds,
            return_by=max(self.return_by, 0.0),
        )
        return member, {entry.id: entry.reason for entry in unserved}


def _promised(user: Request) -> float:
    return min(_PROMISE * user.priority, _MOST_PRIORITY)


def _as_promised(candidate: Candidate, in_hand: float) -> list[Request]:
    """Due no sooner than its planner expects to serve each, with the margin that a search keeps."""
    finishes = {notice.id: notice.expected_finish for notice in candidate.report.notices}
    spare, users = candidate.settings.vehicle.deadline_margin + _ROUNDING, []
    for user in candidate.kept:
        finish = finishes.get(user.id, math.inf)
        due = max(user.deadline - in_hand, finish + spare) if finish < math.inf else user.deadline
        users.append(replace(user, deadline=due, priority=_promised(user)))
    return users
