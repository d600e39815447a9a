"""A console's board that has heard of a mission."""

import json
import math

import pytest

from uav_planner.console.board import Board
from uav_planner.console.news import Forecast, MissionSummary, Overview, RequestRecord
from uav_planner.formats.report import Row
from uav_planner.formats.times import Clock
from uav_planner.model import Request
from uav_planner.model.request_status import Notice, State

SUMMARY = MissionSummary(150.0, "one", Clock(None, 100.0))
OVERVIEW = Overview("one", (0, 0), (0, 0), 0.0, (0, 0), 0.1, 0.9, 0.2, 1, "", [])


def hear(board, user, state=State.ACCEPTED, mission="one", recorded=120.0):
    notice = Notice(user.id, state, "because", math.inf, user.deadline)
    outcome = state.name.lower() if state.is_final else "open"
    place = user.x, user.y
    row = Row(user.id, outcome, "because", place, None, user.deadline, mission=mission)
    board.requests.hear_notice(notice)
    board.requests.hear_record(
        RequestRecord(notice, row._replace(recorded=recorded), None if state.is_final else user)
    )


def board_with(summary=SUMMARY, **states):
    board = Board()
    board.hear_summary(summary, 0.0)
    for aircraft in board.fleet:
        aircraft.hear_overview(OVERVIEW, 0.0)
        aircraft.hear_forecast(Forecast(flights=1))
    for name, state in states.items():
        hear(board, Request(name, 1, 2), state)
    return board


def part(board, name, wall_time=0.0):
    return json.loads(board.parts(wall_time)[name], parse_constant=pytest.fail)
