"""What the console makes of the topics."""

import csv
import io
import math

import numpy as np
import pytest
from PIL import Image
from support.board import OVERVIEW, SUMMARY, board_with, hear, part

from uav_planner.console.board import Board
from uav_planner.console.news import Forecast, Ground, Health, Sorties
from uav_planner.mission.forecast import SortieForecast
from uav_planner.model import Request, Zone
from uav_planner.model.flight import Phase, Progress
from uav_planner.model.request_status import Notice, Rebuff, State

SORTIE = SortieForecast(2, 1, 150.0, 300.0, 0.4, {"a": 200.0}, [])


def names(board):
    return [each["id"] for each in part(board, "requests")]


def test_it_says_why_its_data_are_stale():
    board = Board()
    assert part(board, "mission")["stale"] == "Waiting for the planner."
    board.hear_summary(SUMMARY, 0.0)
    (aircraft,) = board.fleet
    aircraft.hear_overview(OVERVIEW._replace(pose_age=math.inf, charge=math.nan), 0.0)
    assert "vehicle's position" in part(board, "mission")["stale"]
    aircraft.hear_overview(OVERVIEW._replace(pose_age=7.0), 0.0)
    assert "7 s old" in part(board, "mission")["stale"]
    aircraft.hear_overview(OVERVIEW, 0.0)
    assert part(board, "mission")["stale"] is None
    assert "silent for 3 s" in part(board, "mission", 3.0)["stale"]


def test_one_silent_aircraft_does_not_make_a_fleet_stale():
    board = board_with(SUMMARY._replace(aircraft=("red", "blue")))
    board.hear_summary(board.summary, 5.0)
    board.aircraft("blue").hear_overview(OVERVIEW, 5.0)
    assert part(board, "mission", 5.0)["stale"] is None
    assert [bool(each["stale"]) for each in part(board, "fleet", 5.0)] == [True, False]
    assert "dispatcher has been silent" in part(board, "mission", 9.0)["stale"]


def test_a_node_that_falls_silent_is_a_fault():
    board = board_with()
    board.health["", "mavlink_bridge"] = Health("ok", "flying", 0.0)
    assert part(board, "mission")["faults"] == []
    assert part(board, "mission", 10.0)["faults"][0]["text"] == "it has stopped reporting"


def test_a_new_mission_keeps_only_its_own_requests_though_they_came_first():
    board = board_with(a=State.SERVED, b=State.ACCEPTED)
    assert names(board) == ["b", "a"]
    hear(board, Request("early", 1, 1), mission="two")
    assert names(board) == ["b", "a"]
    board.hear_summary(SUMMARY._replace(mission_id="two"), 0.0)
    assert names(board) == [row.id for row in board.requests.rows()] == ["early"]


def test_only_so_many_ended_requests_are_listed_but_the_report_has_all():
    board = board_with(open=State.DEFERRED, **{str(n): State.EXPIRED for n in range(1000)})
    assert names(board)[:2] == ["open", "999"] and len(names(board)) == 301
    assert len(board.requests.rows()) == 1001


def test_the_answer_to_a_bad_message_does_not_replace_a_requests_reason():
    board = board_with(a=State.DEFERRED)
    board.requests.hear_notice(Notice("a", State.DEFERRED, "").rebuffing(Rebuff.BAD_MOVE, "far"))
    assert part(board, "requests")[0]["reason"] == "because"


def test_the_report_has_each_end_once_and_counts_from_the_missions_start():
    board, user = board_with(left=State.DEFERRED), Request("=a", 5, 6, deadline=160)
    for state, recorded in ((State.CANCELLED, 110), (State.SERVED, 130), (State.SERVED, 130)):
        hear(board, user, state, recorded=recorded)
    hear(board, user, State.SERVED, recorded=math.inf)  # from a planner that has restarted
    hear(board, Request("round", 0, 0, every=600))
    rows = csv.DictReader(io.StringIO(board.report().decode("utf-8-sig")))
    assert [(row["id"], row["outcome"], row["deadline"]) for row in rows] == [
        ("'=a", "cancelled", "60.0"),
        ("'=a", "served", "60.0"),
        ("left", "unserved", ""),
    ]


@pytest.mark.parametrize(
    ("phase", "name", "command", "words"),
    [
        (Phase.WAITING, "now", "", "Hovering"),
        (Phase.WAITING, "later", "", "Waiting for the window of later"),
        (Phase.WAITING, "(hold 7)", "hold", "On hold: hovering"),
        (Phase.FLYING, "now", "", "Flying to now"),
        (Phase.FLYING, None, "return_home", "Called home: flying home"),
        (Phase.SERVING, "now", "", "Serving now"),
        (Phase.PAUSED, None, "hold", "The pilot or a failsafe has control"),
    ],
)
def test_what_an_aircraft_does_is_put_in_true_words(phase, name, command, words):
    board = board_with(now=State.ACCEPTED)
    hear(board, Request("later", 0, 0, earliest=500))
    board.fleet[0].hear_forecast(Forecast(command, is_aloft=True))
    board.fleet[0].hear_progress(Progress(150.0, 1, "one", phase, name))
    assert part(board, "fleet")[0]["activity"] == words


def test_a_take_off_that_is_due_says_if_the_bridge_has_not_been_cleared():
    (aircraft,) = (board := board_with()).fleet
    for takeoff, state, waits in (
        (150, "standby", True),
        (150, "cleared", False),
        (900, "standby", False),
    ):
        aircraft.bridge_state = state
        aircraft.hear_forecast(Forecast(sorties=[SORTIE._replace(takeoff=takeoff)]))
        assert ("`start`" in part(board, "fleet")[0]["activity"]) is waits


def test_sorties_and_batteries_are_counted_apart():
    board = board_with()
    board.fleet[0].batteries = Sorties(1, 3)
    later = SORTIE._replace(number=4, battery=2)
    board.fleet[0].hear_forecast(Forecast("", True, 2, [SORTIE, later]))
    assert part(board, "fleet")[0]["sortie"] == "Sortie 2 of 4, on battery 1 of 3"
    hear(board, Request("round", 0, 0, every=600))
    assert part(board, "fleet")[0]["sortie"] == "Sortie 2, on battery 1 of 3"


def test_an_end_is_not_called_final_while_a_request_may_yet_fit():
    for state, may_go_on in ((State.SERVED, False), (State.DEFERRED, True)):
        assert part(board_with(a=state), "mission")["outcome"]["mayGoOn"] is may_go_on


@pytest.mark.parametrize(
    ("state", "forecast", "is_over"),
    [
        (State.SERVED, Forecast(flights=1), True),
        (State.DEFERRED, Forecast(flights=1), True),
        (State.DEFERRED, Forecast("return_home", flights=1), True),
        (State.DEFERRED, Forecast("hold", flights=1), False),
        (State.DEFERRED, Forecast(), False),
        (State.PENDING, Forecast(flights=1), False),
        (State.SERVED, Forecast(is_aloft=True, flights=1), False),
        (State.SERVED, Forecast(flights=1, sorties=[SORTIE]), False),
    ],
)
def test_a_mission_is_over_once_all_have_landed_with_nothing_to_fly(state, forecast, is_over):
    board = board_with(SUMMARY._replace(aircraft=("red", "blue")), a=state)
    for aircraft in board.fleet:
        aircraft.hear_forecast(forecast._replace(sorties=(), is_aloft=False))
    board.aircraft("blue").hear_forecast(forecast)
    assert bool(part(board, "mission")["outcome"]) is is_over


def test_a_closed_area_is_shown_even_if_no_aircraft_avoids_it_and_a_mast_cannot_be_opened():
    board, mast = board_with(), Zone("a (site)", 9, 9, 1.0, ceiling=45)
    board.hear_airspace("", [mast], [])
    board.hear_closed_areas([Zone("over the depot", 0, 0, 50), mast])
    shapes = part(board, "airspace")
    assert [zone["id"] for zone in shapes["closed"]] == ["over the depot"]
    assert [zone["id"] for zone in shapes["zones"]] == [mast.id]


def test_a_straight_leg_adds_two_points_to_the_trail():
    board = board_with()
    for place in [*((x, 0) for x in range(0, 101, 5)), *((100, y) for y in range(0, 101, 5))]:
        board.fleet[0].hear_overview(OVERVIEW._replace(position=place), 0.0)
    assert part(board, "trail/0") == [[0, 0], [100, 0], [100, 100]]


def test_a_hill_is_lit_from_the_north_west_and_a_hole_is_clear():
    east, north = np.meshgrid(*2 * [np.linspace(-200, 200, 41)])
    heights = 100 - 0.3 * np.hypot(east, north)
    heights[0, 0] = np.nan
    board = board_with()
    board.hear_ground(Ground(-200, -200, 10, heights))
    picture = np.asarray(Image.open(io.BytesIO(board.ground_picture)))
    assert picture[10, 10, 1] > picture[30, 30, 1] + 30 and picture[-1, 0, 3] == 0
    assert part(board, "ground")["corners"] == [[-205, 205], [205, -205]]
