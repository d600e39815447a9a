"""What would become of a request. It is tried on copies, by the jobs that a real one would get."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from uav_planner.mission.aircraft.battery_swaps import Sortie
from uav_planner.mission.mission import Mission
from uav_planner.mission.replanning.jobs import FitJob, Job, SearchJob
from uav_planner.mission.replanning.snapshot import Snapshot
from uav_planner.mission.replanning.spare_batteries import SpareBatteries
from uav_planner.model import InputError
from uav_planner.model.request_status import SERVE, Reason, Submission, Why

_NOTABLE_DELAY = 1.0  # s


class Verdict(NamedTuple):
    """The answer of TryRequest.srv."""

    fits: bool
    reason: str
    finish: float = math.inf
    extra_energy: float = 0.0
    displaced: tuple[str, ...] = ()
    delays: Mapping[str, float] = {}


class _Outcome(NamedTuple):
    finishes: dict[str, float]
    energy: float
    reasons: Mapping[str, Reason]  # why each is left out, or where it goes


@dataclass
class TrialJob(Job):
    """Its snapshot has the request."""

    names: tuple[str, ...]  # the request's, or those of a round's first visits
    without: Snapshot
    spares: SpareBatteries | None
    spares_without: SpareBatteries | None
    later: tuple[Sortie, ...]
    verdict: Verdict | None = None

    @property
    def patience(self) -> float:
        return 2.0 * super().patience

    def run(self) -> None:
        try:
            self.verdict = self._judge()
        except InputError as error:
            self.verdict = Verdict(False, str(error))

    def _judge(self) -> Verdict:
        then = self._outcome(self.snapshot, self.spares)
        for name in self.names:
            if name not in then.finishes:
                return Verdict(False, str(then.reasons.get(name, Reason(Why.LEFT_OUT))))
        # Searched too, or a gain that is there anyway would count in the request's favour.
        now = self._outcome(self.without, self.spares_without)
        others = {
            name: time for name, time in self.without.promises.items() if name not in self.names
        }
        delays = {
            name: then.finishes[name] - time
            for name, time in others.items()
            if then.finishes.get(name, 0.0)
            > max(time, now.finishes.get(name, 0.0)) + _NOTABLE_DELAY
        }
        return Verdict(
            True,
            str(then.reasons[self.names[0]]),
            then.finishes[self.names[0]],
            then.energy - now.energy,
            tuple(name for name in others if name not in then.finishes and name in now.finishes),
            delays,
        )

    def _outcome(self, snapshot: Snapshot, spares: SpareBatteries | None) -> _Outcome:
        """Raises InputError."""
        search = SearchJob(snapshot, snapshot.aircraft.settings.time_limit, spares)
        search.overtaken = self.overtaken
        found = search.run()
        later = (name for sortie in self.later for name in sortie.order)
        put_off = frozenset(later).intersection(snapshot.requests)
        proposal = found and FitJob(snapshot, found, put_off).run()
        if not (found and proposal):
            raise InputError(Why.NO_PLAN.value)
        kept = [sortie.plan for sortie in self.later if sortie.plan]
        sorties = [proposal.route.plan, *(found.later if proposal.is_as_found else kept)]
        finishes, reasons = dict[str, float](), {**found.reasons, **proposal.given_up}
        for sortie in sorties:
            where = Reason(Why.PLANNED, words="" if sortie is sorties[0] else "in a later sortie")
            finishes |= {service.id: service.finish for service in sortie.services}
            reasons |= dict.fromkeys(sortie.order, where)
        return _Outcome(finishes, sum(sortie.energy for sortie in sorties), reasons)


def trial_of(mission: Mission, message: Submission) -> TrialJob | Verdict:
    """A verdict, if it takes no search."""
    if message.action != SERVE:
        return Verdict(False, "only a request to serve can be tried")
    twin = mission.twin()
    without = twin.snapshot(0.0)
    spares = twin.swaps.spares(without.order)
    twin.submit(message, mission.time)
    if refusal := twin.book.refusal_of(message.id, since=0):
        return Verdict(False, refusal.reason)
    if why := mission.waiting or mission.why_homeward:
        return Verdict(False, str(why))
    standing = twin.book.rounds.standing.get(message.id)
    names = tuple(standing.round.visits) if standing else (message.id,)
    if not twin.book.open.keys() >= set(names):
        return Verdict(False, "this id was dealt with earlier")
    snapshot = twin.snapshot(0.0)
    return TrialJob(
        snapshot,
        names,
        without,
        twin.swaps.spares(snapshot.order),
        spares,
        twin.swaps.later,
    )
