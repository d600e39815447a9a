"""When requests are shared out, which are offered to whom, and what comes of the answer."""

import math
from collections.abc import Mapping

from uav_planner.fleet.custody import Custody, left_out
from uav_planner.fleet.peer import Peer
from uav_planner.fleet.sharing import TO_CHANGE_HANDS, Candidate, Outcome, ShareJob
from uav_planner.mission.aircraft.live_airspace import LiveAirspace
from uav_planner.mission.requests.book import Book
from uav_planner.mission.requests.entry import Entry, differs_only_in_place
from uav_planner.mission.structures import zones_for
from uav_planner.model import Request
from uav_planner.model.aircraft import said_by
from uav_planner.model.flight import Limits
from uav_planner.model.request_status import State

_SETTLES = 1.0  # s for which an aircraft has to say that it cannot keep a request
_RETRY_PERIOD = 10.0  # s
_HAND_OVERS = 2  # for each aircraft, after which a request stays where it is
_MOST_MOVABLE = 20  # in one job


class Scheduler:
    def __init__(
        self, book: Book, peers: Mapping[str, Peer], custody: Custody, airspace: LiveAirspace
    ) -> None:
        self._book = book
        self._peers = peers
        self._custody = custody
        self._airspace = airspace
        self.is_due = True  # something has changed that may give another answer
        self.has_newcomer = False
        self.job: ShareJob | None = None
        self._offered: dict[str, str | None] = {}  # to the last job, each with who had it then
        self.forget_times()

    def forget_times(self) -> None:
        self._shared_at = -math.inf
        self._musters_until = math.inf

    def _stuck(self, now: float) -> dict[str, str]:
        """Those that their aircraft cannot keep, each with that aircraft."""
        most, histories = _HAND_OVERS * len(self._peers), self._custody.histories
        return {
            name: peer.id
            for peer in self._peers.values()
            if not peer.is_lost
            for name in peer.holds
            if (own := histories.get(name))
            and own.stuck_since + _SETTLES <= now
            and own.hand_overs < most
        }

    def _unstarted(self) -> dict[str, str]:
        """Those of the aircraft that have yet to fly, for one that joins late to have its share."""
        return {
            name: peer.id
            for peer in self._peers.values()
            if peer.report and not (peer.report.flights or peer.unavailable)
            for name in peer.holds
        }

    def _movable(self) -> dict[str, str]:
        """Those that may change hands for the fleet's gain: once, and with time to spare."""
        found, available = {}, [peer for peer in self._peers.values() if not peer.unavailable]
        if any(peer.recalled for peer in available):  # no route has those that are on their way
            return {}
        for peer in available:
            assert peer.report
            spare = TO_CHANGE_HANDS + peer.settings.vehicle.deadline_margin
            for name in (name for sortie in peer.report.sorties for name in sortie):
                entry = self._book.open.get(name) if name in peer.holds else None
                if (
                    entry
                    and entry.state is State.ACCEPTED
                    and entry.status.expected_finish + spare < entry.deadline
                    and name not in peer.report.sorties[0][:1]
                    and not self._custody.history_of(name).hand_overs
                ):
                    found[name] = peer.id
        return found

    def _movable_near(self, offered: Mapping[str, str | None]) -> dict[str, str]:
        users, movable = self._book.requests(), self._movable()
        new = [users[name] for name, holder in offered.items() if holder is None]
        places = [(user.x, user.y) for user in new[:_MOST_MOVABLE]]

        def distance(name: str) -> float:
            return min(math.dist((users[name].x, users[name].y), place) for place in places)

        names = sorted((name for name in movable if places and name not in offered), key=distance)
        return {name: movable[name] for name in names[:_MOST_MOVABLE]}

    def next_job(self, now: float) -> ShareJob | None:
        if self.job:
            return None
        custody, offered = self._custody, dict[str, str | None]()
        for entry in custody.free():
            taker = self._peers.get(custody.history_of(entry.id).bound_for or "")
            if taker and not taker.unavailable and custody.may_take(taker, entry):
                custody.give(entry, taker, now)
            else:
                offered[entry.id] = None
        offered |= self._stuck(now)
        if self._is_mustering(now, has_work=bool(offered)):
            return None
        if self.has_newcomer:
            offered |= self._unstarted()
        is_news = self.is_due or not offered.items() <= self._offered.items()
        if not (is_news or now - self._shared_at >= _RETRY_PERIOD):
            return None
        movable = self._movable_near(offered)
        self._offered, self._shared_at = offered | movable, now
        self.is_due = self.has_newcomer = False
        self.job = self._job_for(now, frozenset(movable))
        return self.job

    def _is_mustering(self, now: float, *, has_work: bool) -> bool:
        """The first to be heard must not get all the work."""
        if all(peer.report and peer.has_joined for peer in self._peers.values()):
            self._musters_until = -math.inf
        if has_work:
            self._musters_until = min(self._musters_until, now + self._book.settings.link_timeout)
        return now < self._musters_until

    def _job_for(self, now: float, movable: frozenset[str]) -> ShareJob | None:
        book, users, stuck = self._book, self._book.requests(), self._stuck(now)
        takers = {name: self._takers(book.open[name], stuck.get(name)) for name in self._offered}
        if not any(own for name, own in takers.items() if name not in movable):
            return None
        candidates, to_come = {}, (State.PENDING, State.ACCEPTED)
        for peer in self._peers.values():
            if peer.report and not peer.unavailable:
                zones = zones_for(peer.settings, self._airspace.heard.values())
                peer.airspace.heard = {zone.id: zone for zone in zones}
                kept = (name for name in peer.holds if name not in self._offered)
                candidates[peer.id] = Candidate(
                    peer.settings,
                    peer.airspace.restrictions(peer.settings, Limits()),
                    peer.report,
                    kept=[users[name] for name in kept if book.open[name].state in to_come],
                    offered=[users[name] for name, own in takers.items() if peer.id in own],
                )
        return ShareJob(
            settings=book.settings,
            time=now,
            return_by=book.rounds.ends_at,
            has_rounds=bool(book.rounds.standing),
            candidates=candidates,
            requests={name: users[name] for name, own in takers.items() if own},
            movable=movable,
        )

    def _takers(self, entry: Entry, stuck_with: str | None) -> list[str]:
        custody, is_held = self._custody, bool(self._offered[entry.id])
        available = [p for p in self._peers.values() if not p.unavailable and p.id != stuck_with]
        takers = [peer.id for peer in available if custody.may_take(peer, entry)]
        if not (takers or is_held):  # any that keeps trying is better than none
            takers = [peer.id for peer in available if custody.may_take(peer, entry, again=True)]
        if not (takers or is_held):
            self._note_no_taker(entry)
        return takers

    def _note_no_taker(self, entry: Entry) -> None:
        assert entry.request
        refusals = self._custody.history_of(entry.id).refusals
        reasons = {
            name: peer.unavailable or (refusals[name].reason if name in refusals else "it is busy")
            for name, peer in self._peers.items()
            if entry.request.aircraft in (None, name)
        }
        self._book.set_state(entry.id, State.DEFERRED, left_out(said_by(reasons, len(self._peers))))

    def finish(self, job: ShareJob, outcome: Outcome, now: float) -> list[str]:
        """Returns a line for each hand-over."""
        custody, self.job, lines = self._custody, None, []
        stuck, movable = self._stuck(now), self._movable() if outcome.keeps_promises else {}
        unstarted = self._unstarted().keys() - job.movable
        for name, user in job.requests.items():
            entry, holder = self._book.open.get(name), custody.holder_of(name)
            is_as_it_was = self._offered[name] == (holder and holder.id)
            if not (entry and is_as_it_was and _is_alike(entry, user)):
                self.is_due = True
            elif holder is None:
                self._place(entry, outcome, now)
            elif taker := self._peers.get(outcome.takers.get(name, "")):
                may_go = name in stuck or name in unstarted or name in movable
                if may_go and taker is not holder and not taker.unavailable:
                    lines.append(f"{name!r} goes from {holder.id} to {taker.id}")
                    custody.hand_over(entry, holder, taker, is_refused=name in stuck)
        return lines

    def _place(self, entry: Entry, outcome: Outcome, now: float) -> None:
        """One that seems not to fit goes to the nearest, whose planner knows best, and says why."""
        name = entry.id
        taker = self._peers.get(outcome.takers.get(name) or outcome.nearest.get(name, ""))
        if not self._custody.is_free(entry) or (taker and taker.unavailable):
            self.is_due = True
        elif taker:
            self._custody.give(entry, taker, now)
        else:
            words = said_by(outcome.reasons.get(name, {}), len(self._peers))
            self._book.set_state(name, State.DEFERRED, left_out(words))


def _is_alike(entry: Entry, user: Request) -> bool:
    """A user who keeps moving would otherwise never get an aircraft."""
    return entry.request is not None and differs_only_in_place(entry.request, user)
