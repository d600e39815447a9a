"""The book's rounds. Their visits are open requests, and a round has its next one's status."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from uav_planner.mission.requests.entry import Entry
from uav_planner.mission.settings import Settings
from uav_planner.model import Cause, InputError, Problem, Request
from uav_planner.model.request import round_of
from uav_planner.model.request_status import Reason, RequestStatus, State, Why
from uav_planner.model.rounds import Round, make_way, open_visits, round_fault

if TYPE_CHECKING:
    from uav_planner.mission.requests.book import Book

_FOR_NEWCOMERS = 100  # places among the open requests that later visits leave free
_CANCELLED = Reason(Why.CANCELLED)


@dataclass
class Standing:
    entry: Entry
    round: Round
    on_time: int = 0  # of its visits
    last: str = ""  # the one that ended last; the others are forgotten, or the book would grow


def _require_keepable(user: Request, settings: Settings) -> None:
    site = Problem((), settings.vehicle, depot=settings.depot, batteries=settings.batteries)
    if fault := round_fault(site, user):
        raise InputError(fault)


class Rounds:
    def __init__(self, book: "Book", most_open: int) -> None:
        self._book = book
        self._most_open = most_open
        self.standing: dict[str, Standing] = {}
        self.ends_at = math.inf  # the mission does
        self.moved: set[str] = set()  # the visits whose windows have; its owner empties it

    def __iter__(self) -> Iterator[Entry]:
        return (each.entry for each in self.standing.values())

    def find(self, name: str) -> Entry | None:
        return self.standing[name].entry if name in self.standing else None

    def begin(self, entry: Entry, user: Request, now: float) -> None:
        """An update replaces its visits, but puts the next off no further than its gap allows.

        Raises InputError, and then changes nothing.
        """
        own = Round.of(user, now, self.ends_at)
        self._book.require_of_any(user, partial(_require_keepable, own.user))
        if own.user.deadline <= own.user.earliest:
            raise InputError("it would end before it begins")
        standing = Standing(entry, own)
        if old := self.standing.pop(entry.id, None):
            if user.earliest <= now:
                own.due = min(now + own.every, self._due_after(old.round, own.every, now))
            self._cancel_visits(
                old, State.CANCELLED, Reason(Why.CANCELLED, words="its round was changed")
            )
            standing.last = old.last
        # Its visits are numbered on from any that an earlier round, or a request, has had.
        taken = (name for name in self._book.names() if round_of(name) == entry.id)
        own.count = max((int(name.rpartition("#")[2]) for name in taken), default=0)
        entry.request, entry.deadline = user, user.deadline
        self.standing[entry.id] = standing
        self._book.unserved.pop(entry.id, None)
        self.renew(now)

    def _due_after(self, old: Round, every: float, now: float) -> float:
        """When a round's next visit is due, now that it has this gap."""
        visit = self._book.open.get(next(iter(old.visits), ""))
        if visit is None or visit.state is State.SERVING or old.user.earliest > now:
            return math.inf
        is_cut_short = visit.deadline <= now or visit.deadline >= old.user.deadline
        return math.inf if is_cut_short else visit.deadline + max(every - old.every, 0.0)

    def cancel(
        self, name: str, state: State = State.CANCELLED, reason: Reason = _CANCELLED
    ) -> None:
        standing = self.standing.pop(name)
        self._cancel_visits(standing, state, reason)
        self._end(standing, state, reason)

    def _cancel_visits(self, standing: Standing, state: State, reason: Reason) -> None:
        """One that is under way is finished, as a request of its own."""
        for entry in filter(None, map(self._book.find, standing.round.visits)):
            entry.visit_of = None
            if entry.state is not State.SERVING:
                self._book.set_state(entry.id, state, reason)

    def _end(self, standing: Standing, state: State, reason: Reason) -> None:
        standing.entry.status = RequestStatus(state, reason)
        self._book.outbox.append(standing.entry.notice)
        self._book.shelve(standing.entry)

    def place(self, name: str, x: float, y: float) -> list[str]:
        """Returns its open visits, which have yet to be moved."""
        standing = self.standing[name]
        assert standing.entry.request
        standing.entry.request = replace(standing.entry.request, x=x, y=y)
        standing.round.user = replace(standing.round.user, x=x, y=y)
        return list(standing.round.visits)

    def renew(self, now: float) -> None:
        """Open the visits that are due."""
        book = self._book
        rounds = [each.round for each in self.standing.values()]
        has_others = any(entry.visit_of is None for entry in book.open.values())
        room = self._most_open - _FOR_NEWCOMERS - len(book.open)
        open_visits(rounds, book.settings.vehicle, now if has_others else None, room)
        for own in rounds:
            for name in own.visits:
                if not book.find(name):
                    self._open(own, name, now)

    def _open(self, own: Round, name: str, now: float) -> None:
        user, status = own.visit(name), RequestStatus(State.PENDING, Reason(Why.NEXT_VISIT))
        since = min(now, user.earliest)
        entry = Entry(name, status, user, user.deadline, since=since, visit_of=own.user.id)
        self._book.open[name] = entry
        self._book.outbox.append(entry.notice)
        self.note_status(entry)

    def make_way(self) -> bool:
        """For the visits that do not fit. Returns whether that gives them more room."""
        causes = {}
        for name, entry in self._book.open.items():
            reason = entry.status.reason
            if reason.why is Why.LEFT_OUT and reason.facts:
                causes[name] = Cause(reason.facts[0])
        widened = make_way([each.round for each in self.standing.values()], causes)
        for own in widened:
            self._follow(own)
        return bool(widened)

    def _follow(self, own: Round) -> None:
        """Gives its visits the windows that they now have."""
        for name, window in own.visits.items():
            entry = self._book.open.get(name)
            user = entry and not entry.tries and entry.request
            is_new = user and (user.earliest, user.deadline) != window
            if entry and user and is_new and entry.state is not State.SERVING:
                entry.request, entry.deadline = replace(user, **window._asdict()), window.deadline
                entry.since = min(entry.since, window.earliest)
                self._book.outbox.append(entry.notice)
                self.moved.add(name)

    def note_status(self, visit: Entry) -> None:
        standing = self.standing.get(visit.visit_of or "")
        if standing and visit.id == next(iter(standing.round.visits), None):
            reason = replace(visit.status.reason, words=f"{visit.id}: {visit.status.reason}")
            standing.entry.status = visit.status._replace(reason=reason)
            self._book.outbox.append(standing.entry.notice)

    def note_end(self, visit: Entry) -> None:
        """Its successor is opened by `renew`."""
        standing = self.standing.get(visit.visit_of or "")
        if standing is None:
            return
        own, finish = standing.round, visit.status.expected_finish
        own.note_end(visit.id, finish if math.isfinite(finish) else None)
        self._book.forget(standing.last)
        standing.last = visit.id
        standing.on_time += visit.state is State.SERVED
        self._follow(own)
        if own.is_over:
            del self.standing[own.user.id]
            some = State.LATE if standing.on_time else State.EXPIRED
            state = State.SERVED if standing.on_time == own.ended else some
            self._end(standing, state, Reason(Why.ROUND_OVER, (standing.on_time, own.ended)))
        elif following := self._book.open.get(next(iter(own.visits), "")):
            self.note_status(following)

    def shift(self, seconds: float) -> None:
        self.ends_at += seconds
        for each in self.standing.values():
            each.round.shift(seconds)
