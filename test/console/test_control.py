"""A command is answered only once the mission shows what became of it."""

from concurrent.futures import Future
from dataclasses import replace
from unittest.mock import Mock

import pytest
from support.board import OVERVIEW, SUMMARY, board_with, hear

from uav_planner.console.commands import Add, Call, Cancel, CloseArea, Edit, Move, OpenArea
from uav_planner.console.control import Control, Uplink
from uav_planner.console.server import said
from uav_planner.model import Request, Zone
from uav_planner.model.request_status import Notice, Rebuff, State

HERE = {"position": "10, 20"}


class Operator:
    def __init__(self, summary=SUMMARY, **states):
        self.board, self.uplink = board_with(summary, **states), Mock(Uplink)
        self.control = Control(self.board, self.uplink)

    def send(self, command, mission="one", wall_time=0.0):
        self._answer = Future()
        self.control.obey(command, mission, self._answer, wall_time)
        return self.answer()

    def answer(self, wall_time=0.0):
        self.control.poll(wall_time)
        return said(self._answer)["text"] if self._answer.done() else None


def test_a_new_request_never_replaces_another():
    operator = Operator(**{"web 1": State.SERVED, "a": State.ACCEPTED})
    assert operator.send(Add("", HERE)) is operator.send(Add(" ", HERE)) is None
    users = [call.args[0] for call in operator.uplink.submit.call_args_list]
    assert [user.id for user in users] == ["web 2", "web 3"]
    hear(operator.board, users[1], State.PENDING)
    assert operator.answer() == "Added web 3."
    for name in ("a", "web 1", "web 2"):
        assert "is taken" in operator.send(Add(name, HERE))


def test_the_id_of_a_visit_is_not_used_again():
    operator = Operator(**{"round#1": State.CANCELLED})
    hear(operator.board, Request("round", 0, 0, every=600))
    assert "is taken" in operator.send(Add("round#1", HERE))


def test_an_id_that_is_used_again_waits_for_its_own_answer():
    operator = Operator(a=State.CANCELLED)
    assert operator.send(Add("a", HERE)) is None
    operator.control.hear_notice(Notice("a", State.REFUSED, "it is too far"))
    assert operator.answer() == "Not done: it is too far."


def test_an_edit_keeps_what_it_does_not_name_and_a_mere_move_is_sent_as_one():
    operator, user = Operator(), Request("a", 1, 2, deadline=900.25, min_rate=5.0)
    hear(operator.board, user)
    assert operator.send(Edit("a", {"priority": "1"})) == "Nothing about a has changed."
    assert operator.send(Edit("a", {"actions": "photo"})) is None
    changed = replace(user, actions=("photo",))
    operator.uplink.submit.assert_called_once_with(changed, SUMMARY.time, is_update=True)
    hear(operator.board, changed)
    assert operator.answer() == "Changed a."
    assert operator.send(Edit("a", HERE)) is None
    operator.uplink.move.assert_called_once_with("a", 10, 20)
    operator.control.hear_notice(Notice("a", State.ACCEPTED, "").rebuffing(Rebuff.BAD_MOVE, "far"))
    assert operator.answer() == "Not done: move refused: far."


def test_a_cancellation_that_comes_too_late_says_so():
    operator = Operator(a=State.ACCEPTED)
    assert operator.send(Cancel("a")) is None
    operator.board.requests.hear_notice(Notice("a", State.SERVING, ""))
    assert "being served" in operator.answer()


def test_silence_is_not_taken_for_a_yes_or_a_no():
    operator = Operator(a=State.ACCEPTED)
    assert operator.send(Move("a", 50, 50)) is None
    assert operator.answer(60.0).startswith("No answer has come")


def test_an_area_is_closed_and_opened():
    operator = Operator()
    assert operator.send(CloseArea("", "10, 20", "0.1 km")) is None
    zone = Zone("area 1", 10, 20, 100)
    operator.board.hear_closed_areas([zone])
    assert operator.answer() == "Closed area 1."
    assert "is taken" in operator.send(CloseArea("area 1", "0, 0", "5"))
    assert operator.send(OpenArea("area 1")) is None
    operator.board.hear_closed_areas([])
    assert operator.answer() == "Opened area 1."
    assert [call.args[1] for call in operator.uplink.set_zone.call_args_list] == [zone, None]


def test_without_its_dispatcher_a_fleet_is_held_one_by_one():
    operator = Operator(SUMMARY._replace(aircraft=("red", "blue")))
    operator.uplink.call.return_value = lambda: "it hovers"
    assert operator.send(Call("hold", "")) == "It hovers."
    operator.board.aircraft("blue").hear_overview(OVERVIEW, 9.0)
    answer = operator.send(Call("hold", ""), wall_time=9.0)
    assert answer == "blue: it hovers. red: it cannot be reached."
    assert [call.args[1] for call in operator.uplink.call.call_args_list] == ["", "blue"]


@pytest.mark.parametrize(
    ("command", "mission", "wall_time", "why"),
    [
        (Cancel("open"), "one", 5.0, "not answering"),
        (Call("resume", ""), "one", 5.0, "not answering"),
        (Call("resume", ""), "zero", 0.0, "earlier mission"),
        (Call("hold", "red"), "one", 0.0, "no aircraft 'red'"),
        (Add("", HERE), "zero", 0.0, "earlier mission"),
        (Add("", {}), "one", 0.0, "Position"),
        (Add("a\nb", HERE), "one", 0.0, "control characters"),
        (Cancel("unknown"), "one", 0.0, "not an open request"),
        (Move("busy", 1, 1), "one", 0.0, "being served"),
        (CloseArea("", "1, 1", "0"), "one", 0.0, "Radius"),
        (CloseArea("red (depot)", "1, 1", "9"), "one", 0.0, "is taken"),
        (OpenArea("school"), "one", 0.0, "not an area that was closed"),
    ],
)
def test_a_command_that_would_come_to_nothing_is_not_sent(command, mission, wall_time, why):
    operator = Operator(open=State.ACCEPTED, busy=State.SERVING)
    assert why in operator.send(command, mission, wall_time)
    assert not operator.uplink.mock_calls
