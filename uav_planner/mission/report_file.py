"""The node's record. A row goes into the state file first, so a crash cannot lose or double it."""

from pathlib import Path

from uav_planner.formats.report import append_lines, line_of
from uav_planner.formats.times import Moment
from uav_planner.mission.operation import Operation
from uav_planner.mission.record import clock_of, row_of
from uav_planner.mission.requests.entry import Entry
from uav_planner.model.problem import Vector

_MOST_WAITING = 10_000  # rows, while the file cannot be written


class ReportFile:
    def __init__(self, path: Path, mission: Operation, start_time: Moment | None = None) -> None:
        """`start_time` is what a simulated clock shows as the requests begin."""
        self.path = path
        self._mission = mission
        self._start_time = start_time
        mission.book.on_end.append(self._note)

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
        mission = self._mission
        clock = clock_of(mission, self._start_time)
        row = row_of(mission, entry, place).counted_from(clock.zero)
        if not entry.state.is_final:
            row = row._replace(reason=f"the planner was shut down: {row.reason}")
        mission.unreported.append(line_of(row, clock.start, mission.settings.origin))
        del mission.unreported[:-_MOST_WAITING]
