"""What each release promised. The files beside this one are the releases' own, and never change."""

import json
import math
import shutil
import subprocess
import sys
from dataclasses import asdict, replace
from pathlib import Path

import pytest
import yaml
from support import surface
from support.airspace import gap
from support.loop import IN_FLIGHT, QUAD, Loop
from support.surface import RELEASES

from uav_planner.formats import load_scenario, load_vehicle
from uav_planner.mission.mission import Mission
from uav_planner.mission.settings import Settings
from uav_planner.mission.state_file import StateFile
from uav_planner.model import Request, Zone
from uav_planner.model.request_status import State

HERE = Path(__file__).parent


each_release = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES)


@each_release
def test_the_message_and_service_types_are_frozen(released):
    assert {name: surface.message(name) for name in released["messages"]} == released["messages"]
    services = released.get("services", {})
    assert {name: surface.service(name) for name in services} == services


@each_release
def test_every_python_name_still_takes_the_same_calls(released):
    names = surface.python_names()
    assert names.keys() >= released["python"].keys()
    for name, old in released["python"].items():
        if old:
            new = names[name]
            assert new["positional"][: len(old["positional"])] == old["positional"], name
            before, now = ({*each["positional"], *each["keyword"]} for each in (old, new))
            assert now >= before, name
            assert all("=" in added for added in now - before), name


@each_release
def test_every_flag_and_choice_remains(released):
    assert set(surface.flags()) >= set(released["flags"])


def assert_keys(command, document, released):
    for path, keys in released["json"].items():
        name, _, inner = path.partition(" ")
        if name == command:
            assert (document[inner][0] if inner else document).keys() >= set(keys), path


def test_the_json_of_plan_keeps_its_keys(cli):
    document = json.loads(cli("plan", HERE / "scenario_v1.yaml", "--json")[1])
    assert_keys("plan", document, RELEASES["0_1"])
    document = json.loads(cli("plan", HERE / "scenario_v1_second.yaml", "--json")[1])
    assert_keys("plan", document, RELEASES["second"])


def test_the_json_of_sim_keeps_its_keys(tmp_path):
    (tmp_path / "sites.csv").write_text("id,x,y,min_rate\nnear,30,0,\nslow,5,5,1e12\n")
    command = [sys.executable, "-m", "uav_planner.cli", "sim", tmp_path / "sites.csv", "--json"]
    document = json.loads(subprocess.run(command, capture_output=True).stdout)
    for released in RELEASES.values():
        assert_keys("sim", document, released)


def test_a_version_1_vehicle_opens_whole():
    file = HERE / "vehicle_v1.yaml"
    converted = {"induced_power": 90, "max_speed": 15, "battery_energy": 360e3}
    written = yaml.safe_load(file.read_text()) | converted
    del written["version"]
    vehicle = asdict(load_vehicle(file))
    expected = {key: float(value) for key, value in written.items()}
    assert {key: vehicle[key] for key in written} == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_version_1_scenario_opens_whole():
    scenario = load_scenario(HERE / "scenario_v1.yaml")
    pump, seven, cafe, far = scenario.requests
    assert scenario.vehicle == load_vehicle(HERE / "vehicle_v1.yaml")
    assert (scenario.origin.lat, scenario.origin.lon, scenario.wind) == (47.3977, 8.5456, (2, -1))
    assert (pump.x, pump.y, seven.x, far.y) == pytest.approx((0, 111.2, 151.0, 4447.1), abs=0.1)
    assert (pump.deadline, pump.service_time, pump.priority) == (90, 5, 3)
    assert (seven.id, seven.earliest, seven.data_bits, seven.min_rate) == ("7", 120, 80e6, 1e6)
    assert (cafe.deadline, scenario.appears_at["Café"]) == (math.inf, 40)


def test_a_version_1_state_file_opens_whole(tmp_path):
    file = Path(shutil.copy(HERE / "state_v1.json", tmp_path))
    mission, store = Mission(Settings(), "test"), StateFile(file)
    assert store.restore(mission, named=True, max_age=0) is None
    store.close()
    assert mission.book.requests() == {
        "Café": Request("Café", 900, 0, deadline=600, service_time=3, earliest=300, priority=2)
    }
    assert (mission.plan_id, mission.time, mission.order) == (1, 156.5, ("done", "Café"))
    assert mission.aircraft.energy == pytest.approx(261754.67)
    assert mission.settings.origin.lat == 47.3977
    assert mission.book.find("Café").notice.state is State.ACCEPTED
    assert mission.book.find("done").notice.state is State.SERVED


def test_the_keys_that_the_second_release_added_open_whole():
    scenario, file = (
        load_scenario(HERE / "scenario_v1_second.yaml"),
        HERE / "vehicle_v1_second.yaml",
    )
    written = yaml.safe_load(file.read_text())
    del written["version"], written["preset"]
    assert scenario.vehicle == replace(QUAD, **written)
    problem, (mast, yard) = scenario.problem(), scenario.zones
    assert (problem.batteries, problem.swap_time, problem.return_by) == (2, 120, 3600)
    assert problem.initial_energy == pytest.approx(0.8 * QUAD.battery_energy) and problem.terrain
    assert mast == Zone("mast", 120, 0, 30, floor=5) and problem.fences[0].radius == 900
    assert (len(yard.polygon), len(yard.holes), yard.ceiling) == (4, 1, 90)
    assert problem.requests[0] == Request("pump", 300, 0, deadline=600, service_time=4, range=25)


def resumed(name, tmp_path, loop):
    """The vehicle is on the ground again by then."""
    store = StateFile(Path(shutil.copy(HERE / name, tmp_path)))
    loop.mission = Mission(loop.mission.settings, "test")
    assert store.restore(loop.mission, named=True, max_age=0) is None
    store.close()
    loop.now = loop.mission.time
    loop.uav.advance_to(loop.now)
    return loop


def test_a_state_file_of_the_first_release_resumes(tmp_path):
    loop = resumed("state_v1.json", tmp_path, Loop())
    loop.finish()
    assert loop.state("Café") is State.SERVED and loop.plans[0].id == 2
    assert [done.id for done in loop.uav.progress().finished] == ["Café"]


def test_a_state_file_of_the_second_release_opens_whole_and_resumes(tmp_path):
    loop = Loop(replace(QUAD, battery_energy=45e3, **IN_FLIGHT), batteries=3, swap_time=30)
    mission = resumed("state_v1_second.json", tmp_path, loop).mission
    (wall,) = mission.aircraft.live_airspace.heard.values()
    assert mission.book.requests()["east"] == Request(
        "east", 450, 0, deadline=230, service_time=3, range=25
    )
    assert (mission.overrides, mission.aircraft.began) == ({"time_limit": 0.5}, 100)
    assert mission.aircraft.live_airspace.stamps == {"wall": 104} and mission.swaps.has_flown
    assert mission.aircraft.battery.drained == pytest.approx(4570.9, abs=0.1)
    assert mission.book.find("hopeless").notice.reason.endswith("11.4 s after its deadline")
    loop.finish()
    assert loop.count_services(["east", "west"]) == (2, 2) and gap(loop.flown(), [wall]) > 4
