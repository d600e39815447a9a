"""The node's record. A row goes into the state file first, so a crash cannot lose or double it."""

import math
from datetime import datetime
from pathlib import Path

from uav_planner.formats.report import Row, append_lines, line_of
from uav_planner.formats.times import Moment
from uav_planner.mission.operation import Operation
from uav_planner.mission.requests.entry import Entry
from uav_planner.model.problem import Vector
from uav_planner.model.request_status import State

_FIRST_UNIX_TIME, _LAST_UNIX_TIME = 1e9, 1e11  # s; any other clock is a simulation's
_MOST_WAITING = 10_000  # rows, while the file cannot be written


class ReportFile:
    def __init__(self, path: Path, mission: Operation, start_time: Moment | None = None) -> None:
        """`start_time` is what a simulated clock shows as the mission begins."""
        self.path = path
        self._mission = mission
        self._start_time = start_time
        mission.book.on_end = self._note

    def write(self) -> None:
        """Call after each save of the state. Raises InputError, and then keeps the rows."""
        lines = self._mission.unreported
        if lines or not self.path.exists():
            append_lines(self.path, lines)
            lines.clear()

    def note_open(self) -> None:
        """For a mission that will never go on. A visit that is not yet due needs no row."""
        mission = self._mission
        for entry in mission.book.live():
            user = entry.request
            if user and not user.every and not (entry.visit_of and user.earliest > mission.time):
                self._note(entry, (user.x, user.y))

    def _note(self, entry: Entry, place: Vector | None) -> None:
        mission, (state, reason, finish) = self._mission, entry.status
        tries = entry.tries + (state in (State.SERVED, State.LATE))
        start, zero = self._clock()
        aircraft, sortie = mission.flight_of(entry.id)
        row = Row(
            id=entry.id,
            outcome=state.name.lower() if state.is_final else "open",
            reason=str(reason) if state.is_final else f"the planner was shut down: {reason}",
            place=place,
            sortie=sortie if tries else None,
            deadline=entry.deadline - zero,
            promised=entry.promised - zero,
            finished=finish - zero if state.is_final else math.inf,
            tries=tries,
            recorded=mission.time - zero,
            mission=mission.mission_id,
            aircraft=aircraft,
        )
        mission.unreported.append(line_of(row, start, mission.settings.origin))
        del mission.unreported[:-_MOST_WAITING]

    def _clock(self) -> tuple[Moment | None, float]:
        """A moment on the local clock, and the mission's time at that moment."""
        now, began = self._mission.time, self._mission.began
        if _FIRST_UNIX_TIME < now < _LAST_UNIX_TIME:
            return datetime.fromtimestamp(int(now)).astimezone(), int(now)
        if self._start_time is None:
            return None, 0.0
        return self._start_time, now if began is None else began
