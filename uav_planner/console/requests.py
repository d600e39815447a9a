"""The requests as the console has heard of them: for the page's list, and for the report."""

import math
from typing import Any

from uav_planner.console.news import RequestRecord
from uav_planner.console.parts import finite, text_of
from uav_planner.formats.report import Row
from uav_planner.model import Request
from uav_planner.model.request_status import Notice, State

_MOST_ENDED = 300  # in the list
_MOST_ROWS = 20_000  # in the report
_REMEMBERED = 8000  # ids; an open one is told of again long before it would be forgotten
_DETAILS = (
    *("earliest", "service_time", "data_bits", "priority", "range"),
    *("site_height", "hover_height", "actions", "every", "aircraft"),
)


class Requests:
    """A status names no mission, so only the ids that have a record in this one count."""

    def __init__(self) -> None:
        self._mission_id = ""
        self._notices: dict[str, Notice] = {}  # the newest last
        self._records: dict[str, RequestRecord] = {}  # likewise, each with its newest status
        self._rows: dict[tuple[str, str, float], Row] = {}  # of those that have ended
        self._texts: dict[str, str] = {}  # of each in the list
        self._text: str | None = None

    def follow(self, mission_id: str) -> None:
        if mission_id != self._mission_id:
            self._mission_id, self._text = mission_id, None
            self._records = {k: v for k, v in self._records.items() if v.row.mission == mission_id}
            self._rows = {k: row for k, row in self._rows.items() if row.mission == mission_id}

    def hear_notice(self, notice: Notice) -> None:
        known = self._notices.get(notice.id)
        if notice.is_rebuff and known and known.state is notice.state:
            return  # it answers one message, and would hide why the request stands as it does
        _put_last(self._notices, notice.id, notice, _REMEMBERED)
        if record := self._records.get(notice.id):
            self._records[notice.id] = record._replace(notice=notice)
            self._outdate(notice.id)

    def hear_record(self, record: RequestRecord) -> None:
        row = record.row
        if record.request is None:
            is_from_before_a_restart = math.isinf(row.recorded)
            known = self._records.get(row.id)
            has_ended = known and known.row.mission == row.mission and not known.request
            if is_from_before_a_restart and has_ended:
                return
            _put_last(self._rows, (row.mission, row.id, row.recorded), row, _MOST_ROWS)
        record = record._replace(notice=self._notices.get(row.id, record.notice))
        _put_last(self._records, row.id, record, _REMEMBERED)
        self._outdate(row.id)

    def _outdate(self, name: str) -> None:
        self._texts.pop(name, None)
        self._text = None

    def _current(self) -> list[RequestRecord]:
        records = list(self._records.values())  # at once, since the report has a thread of its own
        return [each for each in records if each.row.mission == self._mission_id]

    def record(self, name: str) -> RequestRecord | None:
        record = self._records.get(name)
        return record if record and record.row.mission == self._mission_id else None

    def find(self, name: str) -> Request | None:
        record = self.record(name)
        return record.request if record else None

    def still_open(self) -> list[RequestRecord]:
        return [each for each in self._current() if not each.notice.state.is_final]

    def has_rounds(self) -> bool:
        return any(each.request and each.request.every for each in self.still_open())

    @property
    def text(self) -> str:
        """For the page: the open ones, and then the ended ones, newest first."""
        if self._text is None:
            ended = [each for each in reversed(self._current()) if each.notice.state.is_final]
            self._texts = {
                each.row.id: self._texts.get(each.row.id) or text_of(_listed(each))
                for each in (*self.still_open(), *ended[:_MOST_ENDED])
            }
            self._text = f"[{','.join(self._texts.values())}]"
        return self._text

    def rows(self) -> list[Row]:
        """For the report, from any thread. A round has only its visits there."""
        rows = [row for row in list(self._rows.values()) if row.mission == self._mission_id]
        for notice, row, user, *_ in self.still_open():
            if user and not user.every:
                outcome = "unserved" if notice.state is State.DEFERRED else "open"
                rows.append(row._replace(outcome=outcome, reason=notice.reason))
        return rows


def _put_last(shelf: dict[Any, Any], key: Any, value: Any, most: int) -> None:
    shelf.pop(key, None)
    shelf[key] = value
    if len(shelf) > most:
        del shelf[next(iter(shelf))]


def _listed(record: RequestRecord) -> dict[str, Any]:
    """With no expected finish, which is in the forecast: that changes far more often."""
    notice, row, user = record[:3]
    values = {
        "id": notice.id,
        "state": notice.state.name.lower(),
        "reason": notice.reason,
        "deadline": finite(notice.deadline),
        "place": row.place and [round(part, 2) for part in row.place],
    }
    if notice.state.is_final:
        return values | {"finished": finite(notice.expected_finish), "by": row.aircraft}
    details = {name: getattr(user, name) for name in _DETAILS} if user else {}
    details |= {"reach": round(record.reach, 1), "round": record.round_id}
    return values | {k: v for k, v in details.items() if v or (k == "range" and v is not None)}
