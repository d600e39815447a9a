"""Which aircraft has each request, by their reports.

A request goes to an aircraft only when no other may still serve it. The exception is one with no
actions, whose aircraft has been given up: a second visit does no harm.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from uav_planner.fleet.messages import Report
from uav_planner.fleet.peer import Hold, Peer
from uav_planner.mission.requests.book import Book
from uav_planner.mission.requests.entry import Entry
from uav_planner.model import Cause
from uav_planner.model.aircraft import said_by
from uav_planner.model.request_status import Notice, Reason, State, Why

_SERVED = State.SERVED, State.LATE
_CLOCK_DOUBT = 1.0  # s
_FLIES_ON = "out of contact, and flies on with it"
_MAY_BE_DONE = "{0} is out of contact and may have done its actions, so it is not repeated"
_OUTDATED = "it has been there, but perhaps before it heard of the change"
_UNKNOWN = "its deadline passed, but {0} is out of contact and may have served it"


class Refusal(NamedTuple):
    epoch: int | None  # the aircraft's, for which it stands; None for as long as the request does
    reason: str


@dataclass
class History:
    """Of one open request, since its sender last changed it."""

    refusals: dict[str, Refusal] = field(default_factory=dict)
    hand_overs: int = 0
    bound_for: str | None = None  # once it is free
    stuck_since: float = math.inf


def left_out(words: str) -> Reason:
    return Reason(Why.LEFT_OUT, (Cause.DEADLINE.value, words), words)


class Custody:
    def __init__(self, book: Book, peers: Mapping[str, Peer]) -> None:
        self._book = book
        self._peers = peers
        self.histories: dict[str, History] = {}
        self.assignments: list[tuple[str, str]] = []  # ids and aircraft; its owner empties it
        self.ended_by: Peer | None = None  # while its word ends a request

    def holder_of(self, name: str) -> Peer | None:
        return next((peer for peer in self._peers.values() if name in peer.holds), None)

    def history_of(self, name: str) -> History:
        return self.histories.setdefault(name, History())

    def _still_with(self, name: str) -> Iterator[Peer]:
        return (peer for peer in self._peers.values() if name in peer.recalled)

    def free(self) -> list[Entry]:
        """Those that need an aircraft, and may be given to one."""
        held = {name for peer in self._peers.values() for name in peer.holds}
        return [e for name, e in self._book.open.items() if name not in held and self.is_free(e)]

    def is_free(self, entry: Entry) -> bool:
        may_repeat = bool(entry.request and not entry.request.actions)
        in_doubt = (p for p in self._still_with(entry.id) if not (may_repeat and p.is_given_up))
        return not (self.holder_of(entry.id) or any(in_doubt))

    def may_take(self, peer: Peer, entry: Entry, *, again: bool = False) -> bool:
        """It may be asked `again` for what it has once had no room for."""
        assert entry.request
        refusal = self.history_of(entry.id).refusals.get(peer.id)
        if entry.request.aircraft not in (None, peer.id) or entry.id in peer.recalled:
            return False
        return not refusal or (refusal.epoch is not None and (again or refusal.epoch < peer.epoch))

    def give(self, entry: Entry, peer: Peer, now: float) -> None:
        assert entry.request
        peer.give(entry.request, now)
        history = self.history_of(entry.id)
        history.bound_for, history.stuck_since = None, math.inf
        self.assignments.append((entry.id, peer.id))
        self._book.set_state(entry.id, State.PENDING, _said(peer, "planning for it"))

    def hand_over(self, entry: Entry, holder: Peer, taker: Peer, *, is_refused: bool) -> None:
        history = self.history_of(entry.id)
        if is_refused:
            history.refusals[holder.id] = Refusal(holder.epoch, str(entry.status.reason))
        history.bound_for, history.hand_overs = taker.id, history.hand_overs + 1
        self._recall(entry.id, holder, f"going from {holder.id} to {taker.id}")

    def _recall(self, name: str, peer: Peer, words: str) -> None:
        peer.recall(name)
        self.assignments.append((name, ""))
        self._book.set_state(name, State.PENDING, Reason(Why.OTHER, (words,)))

    def follow_the_book(self, now: float) -> bool:
        """Pass on what has ended or changed there. Returns whether that frees any request."""
        book, frees_any = self._book, False
        self.histories = {name: self.histories[name] for name in self.histories.keys() & book.open}
        for peer in self._peers.values():
            for name, hold in list(peer.holds.items()):
                user = book.open[name].request if name in book.open else None
                if user is None:
                    peer.recall(name)
                elif user.aircraft not in (None, peer.id):
                    self._recall(name, peer, f"going from {peer.id} to {user.aircraft}")
                    frees_any = True
                elif user is not hold.request and user != hold.request:
                    peer.give(user, now)
            for name in peer.recalled:
                peer.note_version(name, book.open[name].request if name in book.open else None)
        return frees_any

    def hear(self, peer: Peer, report: Report, now: float) -> bool:
        """Returns whether that frees any request."""
        frees_any = False
        for notice in report.notices:
            name = notice.id
            hold = peer.holds.get(name) or peer.recalled.get(name)
            if hold is None or report.serial < hold.serial:
                continue
            entry = self._book.open.get(name)
            if entry and (tries := report.tries.get(name, 0)) > entry.tries:
                entry.tries = tries
            if notice.state.is_final:
                frees_any |= self._settle(peer, entry, notice, hold)
            elif entry and name in peer.holds and not peer.is_lost:
                self._mirror(peer, notice, now)
        return frees_any

    def _mirror(self, peer: Peer, notice: Notice, now: float) -> None:
        history, reason = self.history_of(notice.id), _said(peer, notice.reason)
        if notice.state is not State.SERVING:
            peer.outdated.discard(notice.id)
        is_stuck = notice.state is State.DEFERRED
        if is_stuck:
            reason = left_out(str(reason))
        is_stuck |= notice.state is State.PENDING and peer.unavailable is not None
        history.stuck_since = min(history.stuck_since, now) if is_stuck else math.inf
        self._book.set_state(notice.id, notice.state, reason, notice.expected_finish)

    def _settle(self, peer: Peer, entry: Entry | None, notice: Notice, hold: Hold) -> bool:
        """The aircraft is done with it. Returns whether it is still open."""
        name, finish = notice.id, notice.expected_finish
        was_held, is_outdated = name in peer.holds, name in peer.outdated
        peer.forget(name)
        if entry is None:
            return False
        if finish < hold.since - _CLOCK_DOUBT:
            notice = Notice(name, State.REFUSED, "this id was dealt with earlier")
        elif is_outdated and notice.state in _SERVED:
            has_actions = entry.request and entry.request.actions
            state = State.EXPIRED if has_actions else State.REFUSED
            notice = Notice(name, state, _OUTDATED, finish)
        if notice.state in _SERVED:
            late = finish - entry.deadline
            why = Reason(Why.LATE, (late,)) if late > 1e-5 else Reason(Why.ON_TIME)
            state = State.LATE if why.why is Why.LATE else State.SERVED
            self._end(peer, notice._replace(state=state, reason=str(why)), was_held=was_held)
        elif notice.state is State.EXPIRED and (was_held or math.isfinite(finish)):
            silent = [*[peer] * peer.is_lost, *self._still_with(name)]
            if silent and math.isinf(finish):
                notice = notice._replace(reason=_UNKNOWN.format(silent[0].id))
            self._end(peer, notice, was_held=was_held)
        elif was_held:
            self._note_refusal(peer, entry, notice.reason)
        if entry.tries and entry.request and not entry.state.is_final:  # its actions have run
            entry.request = replace(entry.request, actions=())
            self.history_of(name).refusals[peer.id] = Refusal(
                peer.epoch, "its payload failed there"
            )
        return not entry.state.is_final

    def _end(self, peer: Peer, notice: Notice, *, was_held: bool) -> None:
        if not was_held:
            self.assignments.append((notice.id, peer.id))
        self.ended_by = peer
        reason = _said(peer, notice.reason)
        self._book.set_state(notice.id, notice.state, reason, notice.expected_finish)
        self.ended_by = None

    def _note_refusal(self, peer: Peer, entry: Entry, reason: str) -> None:
        refusals = self.history_of(entry.id).refusals
        refusals[peer.id] = Refusal(None, reason)
        self.assignments.append((entry.id, ""))
        if any(self.may_take(each, entry, again=True) for each in self._peers.values()):
            self._book.set_state(entry.id, State.PENDING, _said(peer, reason))
            return
        words = said_by({name: each.reason for name, each in refusals.items()}, len(self._peers))
        self._book.set_state(entry.id, State.REFUSED, Reason(Why.OTHER, (words,)))

    def note_loss(self, peer: Peer) -> None:
        for entry in filter(None, map(self._book.open.get, peer.holds)):
            state = State.ACCEPTED if entry.state is State.SERVING else entry.state
            self._book.set_state(
                entry.id, state, _said(peer, _FLIES_ON), entry.status.expected_finish
            )

    def give_up(self, peer: Peer) -> None:
        """It is overdue or released. Call until it is heard again."""
        for name in list(peer.holds):
            self._recall(name, peer, f"{peer.id} is out of contact, so another is to serve it")
        for entry in filter(None, map(self._book.open.get, list(peer.recalled))):
            if entry.request and entry.request.actions and not self.holder_of(entry.id):
                state = State.EXPIRED if peer.is_released else State.DEFERRED
                self._book.set_state(
                    entry.id, state, Reason(Why.OTHER, (_MAY_BE_DONE.format(peer.id),))
                )

    def expire(self, now: float) -> None:
        """An aircraft that has one says so itself, since it may have served it in time."""
        for entry in [entry for entry in self._book.open.values() if entry.deadline < now]:
            others = list(self._still_with(entry.id))
            if self.holder_of(entry.id) or not all(peer.is_given_up for peer in others):
                continue
            words = f"its deadline passed: {entry.status.reason}"
            words = _UNKNOWN.format(others[0].id) if others else words
            self._book.set_state(entry.id, State.EXPIRED, Reason(Why.EXPIRED, words=words))


def _said(peer: Peer, words: str) -> Reason:
    return Reason(Why.OTHER, (f"{peer.id}: {words}",))
