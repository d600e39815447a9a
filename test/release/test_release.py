"""What release 0.1.0 promised. The files beside this one are that release's, and never change."""

import json
import math
import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import pytest
import yaml
from support import surface
from support.surface import RELEASED

from uav_planner.formats import load_scenario, load_vehicle
from uav_planner.mission.mission import Mission
from uav_planner.mission.requests.status import State
from uav_planner.mission.settings import Settings
from uav_planner.mission.state_file import StateFile
from uav_planner.model import Request

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", RELEASED["messages"])
def test_a_message_type_is_frozen(name):
    assert surface.message(name) == RELEASED["messages"][name]


def test_every_python_name_still_takes_the_same_calls():
    names = surface.python_names()
    assert names.keys() >= RELEASED["python"].keys()
    for name, old in RELEASED["python"].items():
        if old:
            new = names[name]
            assert new["positional"][: len(old["positional"])] == old["positional"], name
            before, now = ({*each["positional"], *each["keyword"]} for each in (old, new))
            assert now >= before, name
            assert all("=" in added for added in now - before), name


def test_every_flag_and_choice_remains():
    assert set(surface.flags()) >= set(RELEASED["flags"])


def assert_keys(command, document, *lists):
    assert document.keys() >= set(RELEASED["json"][command])
    for key in lists:
        assert document[key][0].keys() >= set(RELEASED["json"][f"{command} {key}"])


def test_the_json_of_plan_keeps_its_keys(cli):
    document = json.loads(cli("plan", HERE / "scenario_v1.yaml", "--json")[1])
    assert_keys("plan", document, "waypoints", "unserved")


def test_the_json_of_sim_keeps_its_keys(tmp_path):
    (tmp_path / "sites.csv").write_text("id,x,y,min_rate\nnear,30,0,\nslow,5,5,1e12\n")
    command = [sys.executable, "-m", "uav_planner.cli", "sim", tmp_path / "sites.csv", "--json"]
    document = json.loads(subprocess.run(command, capture_output=True).stdout)
    assert_keys("sim", document, "served", "unserved")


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
