"""With `confirm_services`, the payload has the last word on each service."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from uav_planner.mission.requests.entry import Entry
from uav_planner.model.request_status import Reason, State, Why

if TYPE_CHECKING:
    from uav_planner.mission.requests.book import Book

_NO_ANSWER = "the payload gave no answer"
_LONGEST_REASON = 200
_AFTERWARDS = 0.5  # s from a service that failed, after which another can finish
_EARLY_WORD = 3.0  # s before its finish, and for each of its seconds, for a word on a service


class Word(NamedTuple):
    """ServiceResult.msg."""

    time: float
    success: bool
    reason: str = ""


class Confirmations:
    """The methods return a reason to replan, if there is one."""

    def __init__(self, book: "Book") -> None:
        self._book = book
        self.awaited: dict[str, Entry] = {}  # no longer open; the status has the finish
        self._since: dict[str, float] = {}  # when the wait for each began
        self.early: dict[str, Word] = {}  # that came before the vehicle's own report

    def ask(self, name: str, finish: float) -> None:
        """The vehicle says that it has served that open request."""
        book = self._book
        book.set_state(name, State.SERVING, Reason(Why.AWAITS_WORD), finish)
        entry = self.awaited[name] = book.open.pop(name)
        entry.status = entry.status._replace(expected_finish=finish)
        if word := self.early.pop(name, None):
            self.hear(name, word)

    def hear(self, name: str, word: Word) -> str | None:
        book = self._book
        if entry := self.awaited.get(name):
            return self._settle(entry, word) if self._is_about(entry, word) else None
        entry = book.open.get(name)
        if entry and entry.tries and word.success and entry.state is not State.SERVING:
            book.end_served(name, max(entry.since - _AFTERWARDS, 0.0))  # it only came late
            return f"the payload has confirmed {name!r} after all"
        if entry and entry.dispatched:
            self.early = {key: each for key, each in self.early.items() if key in book.open}
            self.early[name] = word
        return None

    def _is_about(self, entry: Entry, word: Word) -> bool:
        """A failure may be that of an earlier try."""
        assert entry.request
        seconds = entry.request.duration(self._book.settings.vehicle)
        began = entry.status.expected_finish - _EARLY_WORD * (1.0 + seconds)
        return word.success or word.time >= max(began, entry.since)

    def time_out(self, now: float) -> str | None:
        self._since = {name: min(self._since.get(name, now), now) for name in self.awaited}
        timeout, reason = self._book.settings.confirm_timeout, None
        for name in [name for name, since in self._since.items() if now - since > timeout]:
            reason = self._settle(self.awaited[name], Word(now, False, _NO_ANSWER)) or reason
        return reason

    def _settle(self, entry: Entry, word: Word) -> str | None:
        book, name, finish = self._book, entry.id, entry.status.expected_finish
        book.open[name] = self.awaited.pop(name)
        self._since.pop(name, None)
        if word.success:
            book.end_served(name, finish)
            return None
        entry.tries += 1
        why = " ".join(word.reason.split())[:_LONGEST_REASON] or "the payload gave no reason"
        if entry.tries > book.settings.service_retries:
            book.set_state(name, State.EXPIRED, Reason(Why.FAILED, (entry.tries, why)), finish)
            return None
        user = entry.request
        assert user and math.isfinite(finish)
        entry.since = finish + _AFTERWARDS
        # Its actions have run. A vehicle serves an id again only after its new `earliest`.
        reach = 0.0 if user.actions else user.range
        entry.request = replace(user, earliest=entry.since, actions=(), range=reach)
        book.set_state(name, State.PENDING, Reason(Why.TRY_AGAIN, (entry.tries, why)))
        return f"the service of {name!r} failed"
