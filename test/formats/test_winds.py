"""The wind, as a velocity and as a forecast gives it."""

import pytest

from uav_planner.formats.winds import parse_wind, wind_text
from uav_planner.model import InputError

KNOT = 1852 / 3600


@pytest.mark.parametrize(
    ("text", "velocity"),
    [
        ("3,-4", (3, -4)),
        ("calm", (0, 0)),
        ("5 m/s from 270", (5, 0)),
        ("5 from 90°", (-5, 0)),
        ("18km/h from the north", (0, -5)),
        ("2,5 m/s from S", (0, 2.5)),
        ("from 180 at 10 knots", (0, 10 * KNOT)),
        ("W 5", (5, 0)),
        ("westerly 5 m/s", (5, 0)),
        ("2 m/s North-West", (2**0.5, -(2**0.5))),
        ("5m/s@270", (5, 0)),
        ("5@270°", (5, 0)),
        ("270/10kt", (10 * KNOT, 0)),
        ("09010KT", (-10 * KNOT, 0)),
    ],
)
def test_a_forecast_names_where_the_wind_comes_from(text, velocity):
    assert parse_wind(text) == pytest.approx(velocity)


@pytest.mark.parametrize(
    "text",
    ["5", "W", "5@20", "5,270", "5 towards E", "5 from 400", "-5 from W", "nan,0", "VRB05KT"],
)
def test_what_could_be_read_two_ways_or_none_is_refused(text):
    with pytest.raises(InputError):
        parse_wind(text)


def test_its_words_give_both_ends():
    assert wind_text((3, -3)) == (
        "4.2 m/s, coming from the north-west (315 degrees) and blowing towards the south-east"
    )
    assert "from the north (0 degrees) and blowing towards the south" in wind_text((0.01, -5))


@pytest.mark.parametrize("wind", ["18 km/h from W", "{speed: 18 km/h, from: 270}", "{east: 5}"])
def test_in_a_scenario(load, wind):
    assert load(f"wind: {wind}\nrequests: []", "site.yaml").wind == (5, 0)


@pytest.mark.parametrize("wind", ["{speed: 5}", "{speed: 5, from: W, east: 1}", "strong"])
def test_half_a_wind_in_a_scenario(load, wind):
    with pytest.raises(InputError, match=r"site\.yaml: wind: "):
        load(f"wind: {wind}\nrequests: []", "site.yaml")
