"""What the console makes of the topics."""

import json
import math

import pytest

from uav_planner.console.board import Board, Health, Overview
from uav_planner.console.commands import Add, Cancel, Move
from uav_planner.model import InputError
from uav_planner.model.request_status import Notice, State

OVERVIEW = Overview(50.0, "one", (0, 0), (0, 0), 0.0, (0, 0), 0.1, 0.9, 0.2, 1, "", [], {})


def board_with(**states):
    board = Board()
    board.hear_overview(OVERVIEW._replace(places=dict.fromkeys(states, (1, 2, 0))), 0.0)
    for name, state in states.items():
        board.hear_notice(Notice(name, state, "because"))
    return board


def part(board, name, wall_time=0.0):
    return json.loads(board.parts(wall_time)[name], parse_constant=pytest.fail)


def test_it_says_why_its_data_are_stale():
    board = Board()
    assert part(board, "flight")["stale"] == "Waiting for the planner."
    board.hear_overview(OVERVIEW._replace(pose_age=math.inf, charge=math.nan), 0.0)
    assert "vehicle's position" in part(board, "flight")["stale"]
    board.hear_overview(OVERVIEW._replace(pose_age=7.0), 0.0)
    assert "7 s old" in part(board, "flight")["stale"]
    board.hear_overview(OVERVIEW, 0.0)
    assert part(board, "flight")["stale"] is None
    assert "silent for 3 s" in part(board, "flight", 3.0)["stale"]


def test_a_node_that_falls_silent_is_a_fault():
    board = board_with()
    board.health["mavlink_bridge"] = Health("ok", "flying", 0.0)
    assert part(board, "flight")["faults"] == []
    assert part(board, "flight", 10.0)["faults"][0]["text"] == "it has stopped reporting"


def test_an_ended_request_keeps_its_place_until_a_new_mission():
    board = board_with(a=State.SERVED, b=State.ACCEPTED)
    board.hear_overview(OVERVIEW._replace(places={"b": (5, 5, 0)}), 0.0)
    places = [(each["id"], each["place"]) for each in part(board, "requests")]
    assert places == [("b", [5, 5, 0]), ("a", [1, 2, 0])]
    board.hear_notice(Notice("early", State.PENDING, ""))
    board.hear_overview(OVERVIEW._replace(mission_id="two", places={"early": (1, 1, 0)}), 0.0)
    assert [each["id"] for each in part(board, "requests")] == ["early"]


def test_only_so_many_ended_requests_are_kept():
    board = board_with(open=State.DEFERRED, **{str(n): State.EXPIRED for n in range(1000)})
    names = [each["id"] for each in part(board, "requests")]
    assert names[:2] == ["open", "999"] and len(names) == 301


def test_a_new_request_never_replaces_another():
    board, new = board_with(**{"web 1": State.SERVED, "a": State.ACCEPTED}), Add("", 0, 0, 0, 0, 1)
    assert [board.checked(new, 0.0).id for _ in "ab"] == ["web 2", "web 3"]
    with pytest.raises(InputError, match="is taken"):
        board.checked(new._replace(id="a"), 0.0)


@pytest.mark.parametrize(
    ("command", "wall_time", "why"),
    [
        (Cancel("open"), 5.0, "not answering"),
        (Cancel("unknown"), 0.0, "not an open request"),
        (Move("busy", 1, 1), 0.0, "being served"),
    ],
)
def test_a_command_that_would_come_to_nothing_is_refused(command, wall_time, why):
    with pytest.raises(InputError, match=why):
        board_with(open=State.ACCEPTED, busy=State.SERVING).checked(command, wall_time)
