"""Exported files, flown with no bridge and judged by the vehicle's own track."""

import json
import math
import random
import re

import pytest
import yaml
from support.kinds import on_all
from support.simulators import ArduCopterSimulator, Simulator, number_of
from support.sites import assert_acted_at, nearest_structure

from uav_planner.formats import load_scenario
from uav_planner.formats.scenario import EXAMPLES

GUIDED, MISSION_START, REQUEST_MESSAGE = 4, 300, 512
NO_SERVICE = {
    "depot": {"lat": 47.3977, "lon": 8.5456},
    "requests": [
        *({"id": f"u{n}", "lat": 47.3977 + 0.0005 * n, "lon": 8.5456} for n in range(1, 5)),
        {"id": "window", "lat": 47.4002, "lon": 8.5456, "earliest": 110, "deadline": 135},
    ],
}


def fly_on_simulator(autopilot, items):
    autopilot.upload(items)
    autopilot.until(lambda: "MISSION_ACK" in autopilot.last)
    if autopilot.VEHICLE == "quad":
        autopilot.set_mode(GUIDED)
    autopilot.until(lambda: autopilot.armed, again=autopilot.arm)
    began = autopilot.now
    autopilot.until(
        lambda: autopilot.mode == autopilot.MISSION, again=lambda: autopilot.send(MISSION_START)
    )
    autopilot.until(lambda: not autopilot.armed, seconds=500)
    return began


def fly_on_test_autopilot(autopilot, items):
    autopilot.set_parameter("AUTO_OPTIONS", 3)
    autopilot.upload(items)
    autopilot.set_mode(autopilot.MISSION)
    began = autopilot.now
    assert autopilot.arm()
    while autopilot.armed:
        assert autopilot.now < began + 600
        autopilot.step(autopilot.now + 0.1)
    return began


def export_and_fly(kind, source, cli, tmp_path, request):
    """Returns the autopilot, when it began and the printed plan."""
    is_real, is_px4 = issubclass(kind, Simulator), kind.VEHICLE == "px4"
    autopilot = kind(tmp_path) if is_real else kind()
    request.addfinalizer(autopilot.close)
    file = tmp_path / "mission.plan"
    status, out, _ = cli(
        "plan", source, "--json", "--export", file, "--autopilot", "px4" if is_px4 else "ardupilot"
    )
    assert (status, json.loads(out)["takeoff"]) == (0, 0)

    # The simulators each have a home of their own, so the mission is moved there.
    scenario, home = (
        load_scenario(source),
        (autopilot.boot() if is_real else autopilot).track.origin,
    )

    def moved(lat, lon):
        return home.to_geodetic(*scenario.origin.to_local(lat, lon))

    items = [] if is_px4 else [(0, 16, 0, 0, 0, 0, home.lat, home.lon, 0)]
    for entry in json.loads(file.read_text())["mission"]["items"]:
        *params, lat, lon, height = (math.nan if each is None else each for each in entry["params"])
        place = (lat / 1e7, 0) if entry["frame"] == 2 else moved(lat, lon)
        items.append((entry["frame"], entry["command"], *params, *place, height))
    fence = [
        (0, 5001, len(area["polygon"]), 0, 0, 0, *moved(*corner), 0)
        for area in json.loads(file.read_text())["geoFence"]["polygons"]
        for corner in area["polygon"]
    ]
    if fence:
        autopilot.upload_fence(fence)
        autopilot.set_parameter("FENCE_RADIUS", 1000)  # the simulator's is only 150 m
        autopilot.switch_fence_on()
    began = (fly_on_simulator if is_real else fly_on_test_autopilot)(autopilot, items)
    return autopilot, began, json.loads(out)


@on_all
@pytest.mark.parametrize("name", ["sensors", "no service", "flyby"])
def test_an_exported_mission_keeps_every_window(
    kind, name, cli, tmp_path, request, record_property
):
    source = EXAMPLES.get(name, tmp_path / "site.yaml")
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(NO_SERVICE))
    if name == "flyby":  # corners are flown differently, so the file needs the right preset
        text, source = source.read_text(), tmp_path / "site.yaml"
        source.write_text(text.replace("preset: quad", f"preset: {kind.VEHICLE}"))
    autopilot, began, _ = export_and_fly(kind, source, cli, tmp_path, request)
    scenario, slacks = load_scenario(source), []
    for user in scenario.requests:
        place, service = (user.x, user.y), user.duration(scenario.vehicle)
        opens, due = began + user.earliest, began + user.deadline
        if reach := user.reach(scenario.vehicle):
            slacks.append(due - autopilot.track.finish_in_range(place, reach, service, opens))
        else:
            slacks.append(autopilot.track.slack(place, service, opens, due))
    assert min(slacks) >= 0
    record_property("least slack", round(min(slacks), 1))


@on_all
@pytest.mark.parametrize("seed", range(3))
def test_the_printed_times_are_off_by_no_more_than_is_said(
    kind, seed, cli, caplog, tmp_path, request, record_property
):
    rng = random.Random(seed)
    places = [(rng.uniform(-350, 350), rng.uniform(-350, 350)) for _ in range(12)]
    site = {
        "depot": NO_SERVICE["depot"],
        "vehicle": {"preset": kind.VEHICLE, "radio_range": 60, "serve_in_flight": True},
        "requests": [
            {"id": f"u{number}", "x": x, "y": y, "service_time": 4}
            for number, (x, y) in enumerate(places)
        ],
    }
    (source := tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    autopilot, began, plan = export_and_fly(kind, source, cli, tmp_path, request)
    ahead, behind = map(
        float, re.search(r"([\d.]+) s ahead .* ([\d.]+) s behind", caplog.text).groups()
    )
    lags = []
    for stop in (each for each in plan["waypoints"] if math.hypot(each["x"], each["y"]) > 10):
        due = began + stop["arrival"]
        near = (point for point in autopilot.track.points if abs(point.time - due) < 25)
        lags.append(min(near, key=lambda p: math.dist(p[1:3], (stop["x"], stop["y"]))).time - due)
    record_property("lags", (round(min(lags), 1), round(max(lags), 1)))
    record_property("said", (ahead, behind))
    assert -ahead <= min(lags) and max(lags) <= behind


@on_all
def test_a_file_has_the_heights_and_the_actions(kind, cli, tmp_path, request, record_property):
    output = "actuator" if kind.VEHICLE == "px4" else "servo"
    mast = {"site_height": 35, "actions": ["heading 200", "photo"]}
    tag = {
        "hover_height": 6,
        "actions": ["actuator 1 1" if output == "actuator" else "servo 9 900"],
    }
    weir = {"earliest": 190, "deadline": 230, "actions": ["gripper release"]}
    site = {
        "depot": NO_SERVICE["depot"],
        "vehicle": kind.VEHICLE,
        "requests": [
            {"id": "mast", "x": 80, "y": 0, "service_time": 3, "deadline": 90} | mast,
            {"id": "tag", "x": 160, "y": 0, "service_time": 3, "deadline": 180} | tag,
            {"id": "weir", "x": 160, "y": 70, "service_time": 3} | weir,
        ],
    }
    (source := tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    autopilot, began, plan = export_and_fly(kind, source, cli, tmp_path, request)
    places = {"photo": (80, 0, 40), output: (160, 0, 6), "gripper": (160, 70, 20)}
    assert_acted_at(autopilot.track, autopilot.acted, places)
    flown = [point[1:4] for point in autopilot.track.points]
    assert nearest_structure(flown, load_scenario(source).requests) > 3
    times = [time - began for time, _ in autopilot.acted]
    lags = [time + 2 - each["finish"] for time, each in zip(times, plan["services"], strict=True)]
    record_property("lags", [round(lag, 1) for lag in lags])
    assert times[0] < 90 and times[1] < 180 and 193 <= times[2] < 230, lags


def test_an_action_that_the_autopilot_lacks_leaves_its_request_out_of_the_file(cli, tmp_path):
    requests = [
        {"id": "odd", "x": 90, "y": 0, "actions": ["servo 9 1500"]},
        {"id": "b", "x": 50, "y": 9},
    ]
    (source := tmp_path / "site.yaml").write_text(
        yaml.safe_dump(NO_SERVICE | {"requests": requests})
    )
    status, out, _ = cli("plan", source, "--export", tmp_path / "a.plan", "--autopilot", "px4")
    assert status == 1 and "odd: the autopilot has no action 'servo'" in out
    assert (tmp_path / "a.plan").exists()


@pytest.mark.real
def test_arducopter_holds_a_thinned_fence_and_flies_the_mission_inside_it(cli, tmp_path, request):
    angles = [math.tau * n / 128 for n in range(128)]
    corners = [{"x": 100 + 200 * math.cos(a), "y": 200 * math.sin(a)} for a in angles]
    places = (293, 0), (100, 193)  # each 7 m from the fence
    requests = [{"id": f"u{x}", "x": x, "y": y, "service_time": 3} for x, y in places]
    site = {"depot": NO_SERVICE["depot"], "fence": {"polygon": corners}, "requests": requests}
    (source := tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    autopilot, began, _ = export_and_fly(ArduCopterSimulator, source, cli, tmp_path, request)
    assert min(autopilot.track.slack(place, 3, began, began + 300) for place in places) >= 0
    status = autopilot.until(
        lambda: autopilot.last.get("FENCE_STATUS"),  # which comes only while a fence is on
        again=lambda: autopilot.send(REQUEST_MESSAGE, number_of("FENCE_STATUS")),
    )
    assert status.breach_count == 0

    geodetic = autopilot.track.origin.to_geodetic
    with pytest.raises(AssertionError):  # it has no room for the original
        autopilot.upload_fence(
            [(0, 5001, 128, 0, 0, 0, *geodetic(*c.values()), 0) for c in corners]
        )
