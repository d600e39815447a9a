"""`plan` shows what it has understood."""

import json

import pytest
from support.maps import FIELD, SITE, SQUARE, collection, feature, polygon


def shifted(north):
    return polygon([(x, y + north) for x, y in SQUARE])


def test_zones_that_apply_and_those_that_are_skipped_near_the_route(cli, tmp_path):
    past = [{"startDateTime": "2026-01-01", "endDateTime": "2026-01-02"}]
    zones = collection(
        feature(name="school"),
        feature(polygon(FIELD), name="airway", floor=300),
        *(feature(shifted(900 + n), name="far fair", applicability=past) for n in range(6)),
        feature(shifted(150), name="fair", applicability=past),
        feature(shifted(60e3), name="abroad"),
    )
    (tmp_path / "zones.json").write_text(json.dumps(zones))
    (tmp_path / "fence.json").write_text(json.dumps(feature(polygon(FIELD), ceiling="100 ft")))
    (site := tmp_path / "s.yaml").write_text(SITE % "" + "zones: zones.json\nfence: fence.json")
    lines = cli("plan", site, "--start", "2026-08-05T14:00Z")[1].splitlines()
    assert lines[-5:-1] == [
        "Zones: 2 apply (1 above or below the flight), 7 skipped, 1 out of reach.",
        "Passed under or over: 'airway' (from 300 m up).",
        "Skipped near the route, as it is not in force within a day of the start: 'fair'.",
        "Fence: its ceiling is 30.5 m.",
    ]


def test_the_ground_and_the_least_height_above_it(cli):
    ground = json.loads(cli("plan", "hills", "--json")[1])["briefing"]["ground"]
    assert (ground["lowest"], ground["highest"]) == (236, 1076)
    assert 236 < ground["depot"] < 1076 and ground["least_height"] == pytest.approx(20, abs=1.5)
    assert "Ground: from 236 to 1076 m, and " in cli("plan", "hills")[1]


def test_the_wind_cannot_be_read_both_ways(cli):
    words = "Wind: 4.0 m/s, coming from the west (270 degrees) and blowing towards the east."
    assert words in cli("plan", "sensors", "--wind", "4 m/s from 270")[1]
    wind = json.loads(cli("plan", "sensors", "--wind", "4,0", "--json")[1])["briefing"]["wind"]
    assert wind == {"east": 4, "north": 0, "speed": 4, "from": 270}


def test_open_air_needs_no_line(cli):
    briefing = json.loads(cli("plan", "sensors", "--wind", "0,0", "--json")[1])["briefing"]
    assert not any(briefing.values())
