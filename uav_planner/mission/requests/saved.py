"""The book's entries and rounds as values for the state file, and back."""

import json
import math
from dataclasses import replace
from typing import Any, NamedTuple

from uav_planner.mission.requests.book import Book
from uav_planner.mission.requests.confirmations import Word
from uav_planner.mission.requests.entry import Entry
from uav_planner.mission.requests.rounds import Standing
from uav_planner.mission.saved_values import or_null, time_from, time_or_never
from uav_planner.model import Request
from uav_planner.model.request_status import Reason, RequestStatus, State, Why
from uav_planner.model.rounds import Round, Window

_IF_SET = "misses", "tries", "since", "visit_of"


def book_values(book: Book) -> dict[str, Any]:
    shelves = book.served, book.unserved, book.open, book.confirmations.awaited
    return {
        "requests": [entry_values(entry) for shelf in shelves for entry in shelf.values()],
        "early_words": book.confirmations.early,
        "rounds": list(map(round_values, book.rounds.standing.values())),
        "started": book.started,
    }


class SavedBook(NamedTuple):
    entries: list[Entry]
    rounds: list[Standing]
    early: dict[str, Word]
    started: float | None

    @classmethod
    def of(cls, document: dict[str, Any]) -> "SavedBook":
        entries = [entry_from(values) for values in document["requests"]]
        rounds = [round_from(values) for values in document.get("rounds", ())]
        early = {
            name: Word(time_from(at), bool(success), str(why))
            for name, (at, success, why) in dict(document.get("early_words", {})).items()
        }
        unfinished = {(entry.visit_of, entry.id) for entry in entries if not entry.state.is_final}
        visits = {(each.entry.id, name) for each in rounds for name in each.round.visits}
        if visits != {pair for pair in unfinished if pair[0]}:
            raise ValueError("its rounds and their visits do not agree")
        started = document.get("started")
        return cls(entries, rounds, early, None if started is None else time_from(started))

    def fill(self, book: Book) -> None:
        for entry in self.entries:
            if entry.state.is_final:
                book.totals[entry.state] += 1
                book.shelve(entry)
            elif entry.status.reason.why is Why.AWAITS_WORD:
                book.confirmations.awaited[entry.id] = entry
            else:
                book.open[entry.id] = entry
            book.outbox.append(entry.notice)
        book.confirmations.early = self.early
        book.started = self.started
        book.rounds.standing = {each.entry.id: each for each in self.rounds}
        book.outbox += [entry.notice for entry in book.rounds]


def entry_values(entry: Entry) -> dict[str, Any]:
    notice, reason = entry.notice, entry.status.reason
    values: dict[str, Any] = {
        "id": notice.id,
        "state": notice.state.name.lower(),
        "reason": notice.reason,
        "cause": [reason.why.name.lower(), reason.facts, reason.words],
        "finish": or_null(notice.expected_finish),
        "deadline": or_null(notice.deadline),
        "stamp": entry.stamp,
        "heard": entry.heard,
        "dispatched": entry.dispatched,
    }
    values |= {name: value for name in _IF_SET if (value := getattr(entry, name))}
    if entry.request and not entry.state.is_final:
        values["promised"] = or_null(entry.promised)
        fields = vars(entry.request).items()
        values["request"] = {k: v for k, v in fields if k not in values and v is not None}
    return values


def entry_from(values: dict[str, Any]) -> Entry:
    name, state = str(values["id"]), State[str(values["state"]).upper()]
    # Earlier releases saved only the sentence.
    why, facts, words = values.get("cause") or ("other", [str(values["reason"])], "")
    reason = Reason(Why[str(why).upper()], tuple(facts), str(words))
    json.dumps([str(reason), facts], allow_nan=False)  # it has to be said, and saved again
    status = RequestStatus(state, reason, time_or_never(values["finish"]))
    deadline = time_or_never(values["deadline"])
    request = None if state.is_final else Request(name, deadline=deadline, **values["request"])
    if reason.why is Why.AWAITS_WORD and math.isinf(status.expected_finish):
        raise ValueError(f"the service of {name!r} has no time")
    heard, stamp = list(map(int, values["heard"])), time_from(values["stamp"])
    return Entry(
        id=name,
        status=status,
        request=request,
        deadline=deadline,
        stamp=stamp,
        heard=heard,
        dispatched=bool(values["dispatched"]),
        misses=int(values.get("misses", 0)),
        tries=int(values.get("tries", 0)),
        since=time_from(values.get("since", 0.0)),
        visit_of=str(values["visit_of"]) if "visit_of" in values else None,
        promised=time_or_never(values.get("promised")),
    )


def round_values(standing: Standing) -> dict[str, Any]:
    own = standing.round
    return {
        "entry": entry_values(standing.entry),
        "span": [own.user.earliest, or_null(own.user.deadline)],
        "due": own.due,
        "is_afresh": own.is_afresh,
        "counts": [own.count, own.ended, standing.on_time],
        "visits": own.visits,
        "last": standing.last,
    }


def round_from(values: dict[str, Any]) -> Standing:
    entry = entry_from(values["entry"])
    if not (entry.request and entry.request.every):
        raise ValueError(f"the round {entry.id!r} does not repeat")
    begins, ends = values["span"]
    count, ended, on_time = map(int, values["counts"])
    due = time_or_never(values["due"])
    own = Round(
        user=replace(entry.request, earliest=time_from(begins), deadline=time_or_never(ends)),
        due=due if math.isfinite(due) else None,
        is_afresh=bool(values["is_afresh"]),
        count=count,
        ended=ended,
        visits={str(k): Window(*map(time_from, v)) for k, v in dict(values["visits"]).items()},
    )
    return Standing(entry, own, on_time, str(values["last"]))
