"""What is recorded of a request, and the clock by which that is told."""

import math
from datetime import datetime

from uav_planner.formats.report import Row
from uav_planner.formats.times import Clock, Moment
from uav_planner.mission.operation import Operation
from uav_planner.mission.requests.entry import Entry
from uav_planner.model.problem import Vector
from uav_planner.model.request_status import State

_FIRST_UNIX_TIME, _LAST_UNIX_TIME = 1e9, 1e11  # s; any other clock is a simulation's


def clock_of(mission: Operation, start_time: Moment | None) -> Clock:
    """The computer's, or else a simulated one that shows `start_time` as the requests begin."""
    now = mission.time
    if _FIRST_UNIX_TIME < now < _LAST_UNIX_TIME:
        return Clock(datetime.fromtimestamp(int(now)).astimezone(), int(now))
    book = mission.book
    # A fleet's planner gets no stamps, and an older state file holds none.
    zero = mission.began if book.started is None and (book.open or book.served) else book.started
    return Clock(start_time, now if zero is None else zero)


def row_of(mission: Operation, entry: Entry, place: Vector | None) -> Row:
    state, reason, finish = entry.status
    tries = entry.tries + (state in (State.SERVED, State.LATE))
    aircraft, sortie = mission.flight_of(entry.id)
    return Row(
        id=entry.id,
        outcome=state.name.lower() if state.is_final else "open",
        reason=str(reason),
        place=place,
        sortie=sortie if tries else None,
        deadline=entry.deadline,
        promised=entry.promised,
        finished=finish if state.is_final else math.inf,
        tries=tries,
        recorded=mission.time,
        mission=mission.mission_id,
        aircraft=aircraft,
    )
