"""What an operator may type."""

import math
from datetime import time

import pytest
from support.board import SUMMARY

from uav_planner.console.forms import filled_in
from uav_planner.formats.times import Clock
from uav_planner.model import InputError, Request
from uav_planner.model.frames import Origin

USER = Request("a", 1, 2, deadline=900, service_time=5, range=40, actions=["photo"], every=60)
AT_NIGHT = SUMMARY._replace(clock=Clock(time(23, 50), 100.0), origin=Origin(47.3977, 8.5456))


@pytest.mark.parametrize(
    ("summary", "field", "text", "values"),
    [
        (SUMMARY, "position", "120, -40", {"x": 120, "y": -40}),
        (SUMMARY, "position", "1.2 0.5 km", {"x": 1200, "y": 500}),
        (AT_NIGHT, "position", "120 m, -40 m", {"x": 120, "y": -40}),
        (AT_NIGHT, "position", "47.3985, 8.547", {"x": 105.7, "y": 88.9}),
        (AT_NIGHT, "position", "47°23'54.6\"N 8°32'49.2\"E", {"x": 105.7, "y": 88.9}),
        (SUMMARY, "deadline", "5 min", {"deadline": 450}),
        (SUMMARY, "deadline", "5:00", {"deadline": 400}),
        (SUMMARY, "deadline", " ", {"deadline": math.inf}),
        (AT_NIGHT, "deadline", "90", {"deadline": 240}),
        (AT_NIGHT, "deadline", "0:10", {"deadline": 1300}),
        (AT_NIGHT, "earliest", "11:55 PM", {"earliest": 400}),
        (SUMMARY, "service", "80 Mbit", {"service_time": 0, "data_bits": 8e7}),
        (SUMMARY, "range", "0", {"range": 0}),
        (SUMMARY, "range", "", {"range": None}),
        (SUMMARY, "hover_height", "20 ft", {"hover_height": 6.1}),
        (SUMMARY, "actions", "heading 90; photo,", {"actions": ("heading 90", "photo")}),
        (SUMMARY, "every", "10 min", {"every": 600}),
    ],
)
def test_a_field_changes_its_own_values_and_no_others(summary, field, text, values):
    user = filled_in(USER, {field: text}, summary)
    changed = {name: value for name, value in vars(user).items() if value != getattr(USER, name)}
    assert {k: round(v, 1) if isinstance(v, float) else v for k, v in changed.items()} == values


@pytest.mark.parametrize(
    ("summary", "field", "text", "why"),
    [
        (SUMMARY, "position", "", "Position: type one"),
        (SUMMARY, "position", "47.3985, 8.5470", "no origin"),
        (SUMMARY, "position", "north", "Position: .* metres east and north"),
        (AT_NIGHT, "position", "8.547, 47.3985", "swapped"),
        (AT_NIGHT, "deadline", "23:40", "has passed"),
        (AT_NIGHT, "deadline", "45:00", "not a time of day"),
        (AT_NIGHT, "deadline", "23:59 UTC", "no zone"),
        (SUMMARY, "deadline", "soon", "Deadline: 'soon' is not a duration"),
        (SUMMARY, "earliest", "1 h", "must come after"),
        (SUMMARY, "priority", "0", "Priority: .* above 0"),
        (SUMMARY, "every", "1 h", "would not repeat"),
        (SUMMARY, "service", "80 MB", "Mbit"),
        (SUMMARY, "every", "inf", "finite"),
        (SUMMARY, "site_height", "-3", "at least 0"),
    ],
)
def test_a_bad_field_is_named(summary, field, text, why):
    with pytest.raises(InputError, match=why):
        filled_in(USER, {field: text}, summary)
