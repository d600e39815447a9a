"""Windows as times of day and dates."""

import math
import time

import pytest

from uav_planner.formats.scenario_writer import scenario_text
from uav_planner.model import InputError

DATED, ZONED = "2026-05-04T14:25", "2026-05-04T16:25+02:00"


def window(load, earliest, deadline, start, title="deadline"):
    text = f'id,x,y,earliest,{title}\na,600,0,"{earliest}","{deadline}"\n'
    (user,) = load(text, start_time=start).requests
    return user.earliest, user.deadline


@pytest.mark.parametrize(
    ("start", "text"),
    [
        *(("14:25", text) for text in ("14:30", "14:30:00", "2:30 PM", "2.30pm", "2:30 p.m.")),
        *(("2:25 pm", text) for text in ("14h30", "0.604166667", "300", "5 min")),
        ("09:25", "0930"),
        ("14:55", "3 PM"),
        ("23:55", "24:00"),
        ("23:55", "12:00 AM"),
        *((DATED, text) for text in ("2026-05-04 14:30", "46146.60417", "14:30", "20260504T1430")),
        *((DATED, text) for text in ("04/05/2026 14:30", "5/4/26 2:30 PM", "4 May 2026 14:30")),
        *((ZONED, text) for text in ("2026-05-04T14:30:00Z", "2026-05-04 16:30", "14:30Z")),
        *((ZONED, text) for text in ("1777905000", "1777905000000", "2026-05-04 17:30 UTC+3")),
        *((DATED, text) for text in ("2026-05-04 1430", "04-May-26 14:30")),
        *(("2026-05-04T23:55", text) for text in ("2026-05-04T24:00", "20260504")),
        ("1777904700", "2026-05-04T10:30-04:00"),
        ("2026-05-04T23:55", "2026-05-04"),
    ],
)
def test_each_of_these_is_five_minutes_after_its_start(load, start, text):
    assert window(load, "", text, start) == (0, 300)


@pytest.mark.parametrize(
    ("start", "earliest", "deadline", "expected"),
    [
        ("08:55", "14:00", "14:30", (18300, 20100)),
        ("23:50", "23:55", "00:10", (300, 1200)),
        ("23:50", "00:05", "00:10", (900, 1200)),
        ("00:05", "23:30", "00:30", (0, 1500)),
        ("14:00", "22:00", "06:00", (8 * 3600, 16 * 3600)),
        ("14:25", "09:00", "17:00", (0, 9300)),
        ("14:25", "09:00", "", (0, math.inf)),
        ("09:25", "0930", "1030", (300, 3900)),
        ("14:25", "00:00", "24:00", (0, 34500)),
        ("08:00", "", "24:00", (0, 57600)),
    ],
)
def test_a_window_falls_on_the_day_that_was_meant(load, start, earliest, deadline, expected):
    assert window(load, earliest, deadline, start) == expected


def test_a_deadline_just_before_the_start_has_passed(load, caplog):
    assert window(load, "", "14:00", "14:25") == (0, 0)
    assert "has passed" in caplog.text


def test_a_title_says_whether_it_holds_durations(load):
    assert window(load, "", "14:30", "14:25", "Deadline (hh:mm)")[1] == 300
    assert window(load, "", "14:30", "14:25", "Deadline (mm:ss)")[1] == 870


def test_a_start_with_no_zone_is_in_the_computers(load, caplog, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1")
        time.tzset()
        deadline = window(load, "", "2026-05-04T13:30Z", DATED)[1]
    time.tzset()
    assert deadline == 300 and "this computer's, CET" in caplog.text


@pytest.mark.parametrize(
    ("text", "seconds", "is_noted"),
    [
        *(("14:30", 870, True), ("01:30:00", 5400, True), ("0930", 930, True)),
        *(("0.6", 0.6, True), ("46146.6", 46146.6, True)),
        *(("90", 90, False), ("1200", 1200, False), ("45:00", 2700, False), ("2 min", 120, False)),
    ],
)
def test_with_no_start_a_duration_stays_one(load, caplog, text, seconds, is_noted):
    assert window(load, "", text, None)[1] == seconds
    assert ("--start" in caplog.text) == is_noted


@pytest.mark.parametrize(
    ("start", "text", "message"),
    [
        *((None, text, "--start") for text in ("2:30 PM", "2026-05-04T14:30Z", "1777905000")),
        ("14:25", "2026-05-04 14:30", "give the start one too"),
        (DATED, "2026-13-45 14:30", "not a valid date"),
        (DATED, "2026-05-04 14:30 CEST", "as an offset"),
        (DATED, "-5", "at least 0"),
        ("04/05/2026 14:25", "60", "day or its month first"),
        ("soon", "60", "is not a start"),
    ],
)
def test_what_cannot_be_placed_is_refused_with_the_cure(load, start, text, message):
    with pytest.raises(InputError, match=message):
        window(load, "", text, start)


def test_a_scenario_has_its_own_start_and_return_by_and_is_written_out_whole(load):
    text = """
        start_time: 2026-05-04T14:25
        return_by: 15:00
        requests: [{id: a, x: 600, y: 0, deadline: 14:30, earliest: 0.5 s, service_time: 1:30}]
    """
    scenario = load(text, "site.yaml")
    (user,) = scenario.requests
    assert (user.earliest, user.deadline, user.service_time) == (0.5, 300, 90)
    assert scenario.problem().return_by == 2100
    assert load(scenario_text(scenario), "again.yaml") == scenario
    assert load(text, "site.yaml", start_time="14:00").return_by == 3600


@pytest.mark.parametrize(
    ("titles", "cells", "expected"),
    [
        ("Due date,Due time", "2026-05-05,14:30", (0, 86700)),
        ("date,time_window", "2026-05-04,2:30-3:00 PM", (300, 2100)),
        ("deadline (UTC)", "12:30", (0, 300)),
    ],
)
def test_a_window_in_other_columns(load, titles, cells, expected):
    (user,) = load(f"x,y,{titles}\n600,0,{cells}\n", start_time=f"{DATED}+02:00").requests
    assert (user.earliest, user.deadline) == expected


def test_a_depot_that_has_closed_is_not_open_for_ever(load):
    assert load("id,x,y,deadline\ndepot,0,0,14:00\n", start_time="14:25").return_by == 0
    assert load("id,x,y,deadline\ndepot,0,0,0\n").return_by == math.inf
