"""Scenario and vehicle files."""

from dataclasses import fields, replace

import jsonschema
import pytest

from uav_planner.formats import load_scenario, load_vehicle
from uav_planner.formats.files import written_whole
from uav_planner.formats.scenario import EXAMPLES
from uav_planner.formats.scenario_writer import scenario_text
from uav_planner.formats.schema import schema
from uav_planner.model import InputError, Vehicle, preset, preset_names
from uav_planner.model.vehicle import _PRESET_FOLDER

ONE = "requests: [{id: a, x: 1, y: 2}]\n"
BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, name="site.yaml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return load_scenario(tmp_path / name)

    return write_and_load


def test_ids_stay_text_and_numbers_are_numbers(load):
    ids = ["007", "NO", "Café", "1.50", "null", "1e3", "12:30"]
    lines = "".join(
        f"- {{id: {name}, x: 010, y: 0, data_bits: 8e7, deadline: 1:30}}\n" for name in ids
    )
    requests = load(f"requests:\n{lines}").requests
    assert [request.id for request in requests] == ids
    assert (requests[0].x, requests[0].data_bits, requests[0].deadline) == (10, 8e7, 90)


def test_json_anchors_and_empty_values(load):
    merged = load("requests:\n- &base {id: a, x: 1, y: 2, deadline: ~}\n- {<<: *base, id: 7}\n")
    text = (
        '{"requests": [{"id": "a", "x": 1, "y": 2, "deadline": null}, {"id": 7, "x": 1, "y": 2}]}'
    )
    assert merged == load(text, "site.json")


def test_a_vehicle_is_a_preset_a_change_to_one_or_a_file_beside_the_scenario(load, tmp_path):
    slow = replace(preset("quad"), max_speed=8, battery_energy=360e3)
    (tmp_path / "slow.yaml").write_text("preset: quad\nmax_speed: 8\nbattery_energy: 100 Wh\n")
    assert load(ONE).vehicle == preset("quad")
    assert load(ONE + "vehicle: slow.yaml").vehicle == slow
    assert (
        load(ONE + "vehicle: {preset: quad, max_speed: 8, battery_energy: 3.6e5}").vehicle == slow
    )


def test_plan_treats_appears_at_as_earliest(load):
    scenario = load("requests: [{id: a, x: 1, y: 2, earliest: 5, appears_at: 20}]")
    assert (scenario.requests[0].earliest, scenario.problem().requests[0].earliest) == (5, 20)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "requests: [{id: a, x: 1, y: 2, dedline: 3}]",
            r"requests\[0\] \(id 'a'\): unknown key 'dedline'; did you mean 'deadline'",
        ),
        ("requests: [{id: a, x: east, y: 2}]", r"\(id 'a'\).x: 'east' is not a number"),
        ("requests: [{id: a, x: 1, y: 2, deadline: -3}]", "deadline: -3.0 is less than"),
        ("requests: [{id: a, x: .inf, y: 2}]", "x must be a finite number"),
        ("requests: [{id: a, x: 1, y: 2, x: 3}]", "line 1: the key 'x' is given twice"),
        ("requests: [{id: a, x: 1, y: 2}, {id: a, x: 1, y: 2}]", "duplicate id"),
        ("requests: [{x: 1, y: 2}]", "'id' is a required property"),
        ("requests: {id: a}", "requests: must be a list"),
        ("- 1", "must be a mapping"),
        (ONE + "no_fly_zones: []", "unknown key 'no_fly_zones'"),
        (ONE + "version: 2", "version 1 only"),
        (ONE + "vehicle: {max_speed: 8}", "give a preset"),
        (ONE + "vehicle: {preset: quad, max_sped: 8}", "did you mean 'max_speed'"),
        (ONE + "wind: {east: 30}", "too strong"),
        (ONE + "depot: {lat: 120, lon: 30}", "depot: .*swapped"),
        (ONE + "depot: {x: 1", "not valid YAML"),
        (ONE + "a: &a [*a]", "contains itself"),
        pytest.param(BOMB, "aliases expanded", id="aliases"),
        pytest.param("[" * 30 + "]" * 30, "nested more than", id="nesting"),
        pytest.param("[" * 100_000, "nest", id="endless nesting"),
        pytest.param("#" * 2_000_001, "larger than the limit", id="size"),
    ],
)
def test_what_is_wrong_is_named_with_the_file(load, text, message):
    with pytest.raises(InputError, match=f"site.yaml: .*{message}"):
        load(text)


@pytest.mark.parametrize("text", ["[" * 100_000, "[" * 50 + "]" * 50], ids=["open", "closed"])
def test_deep_json_is_refused(load, text):
    with pytest.raises(InputError, match="nested more than"):
        load(text, "site.json")


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_scenario_survives_being_written_out(load, name):
    scenario = load_scenario(name)
    assert load(scenario_text(scenario)) == scenario


def test_the_schemas_are_valid_and_cover_the_vehicle():
    jsonschema.Draft7Validator.check_schema(schema("scenario"))
    assert set(schema("vehicle")["properties"]) == {f.name for f in fields(Vehicle)} | {
        "version",
        "preset",
    }
    assert all(
        load_vehicle(_PRESET_FOLDER / f"{name}.yaml") == preset(name) for name in preset_names()
    )


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "out.txt"
    target.write_text("old")
    with pytest.raises(InputError, match="No space"), written_whole(target) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("label", "watt_hours"),
    [
        ("5000 mAh 4S", 74),
        ("5 Ah 14.8 V", 74),
        ("4S1P 5,000mAh 45C LiPo", 74),
        ("5.2 Ah @ 22.2V (6S)", 115.44),
        ("6s 8000 mAh Li-ion", 172.8),
        ("0.074 kWh", 74),
    ],
)
def test_a_battery_as_its_label_gives_it(load, label, watt_hours):
    scenario = load(f"vehicle: {{preset: quad, battery_energy: '{label}'}}\n{ONE}")
    assert scenario.vehicle.battery_energy == pytest.approx(3600 * watt_hours)


@pytest.mark.parametrize(
    ("label", "error"),
    [
        ("5000 mAh", "needs a voltage"),
        ("5000 mAh 4S 16.8 V", "not the nominal voltage"),
        ("2 x 5000 mAh 4S", "is not an energy"),
        ("-5 Ah 4S", "is not an energy"),
    ],
)
def test_a_label_that_does_not_give_the_energy(load, label, error):
    with pytest.raises(InputError, match=f"battery_energy: .*{error}"):
        load(f"vehicle: {{preset: quad, battery_energy: '{label}'}}\n{ONE}")


def test_requests_from_a_table_beside_the_scenario(load, tmp_path):
    (tmp_path / "sites.csv").write_text("Name;Lat;Lon;Due\npump;47,3985;8,547;14:30\n")
    text = "depot: {lat: 47.3977, lon: 8.5456}\nstart_time: '14:25'\nrequests: sites.csv"
    scenario = load(text)
    (user,) = scenario.requests
    assert (user.id, user.deadline) == ("pump", 300)
    assert (user.x, user.y) == pytest.approx((105.7, 88.9), abs=0.1)
    assert load(scenario_text(scenario), "again.yaml") == scenario


def test_a_tables_depot_counts_unless_the_scenario_has_one(load, tmp_path, caplog):
    (tmp_path / "sites.csv").write_text("id,x,y,deadline\ndepot,10,20,600\na,100,0,\n")
    alone = load("requests: sites.csv")
    assert (alone.depot, alone.return_by, caplog.text) == ((10, 20), 600, "")
    assert load("depot: {x: 5, y: 0}\nrequests: sites.csv").depot == (5, 0)
    assert "its depot is not used" in caplog.text


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("sites.csv", "requests: sites.csv: row 3: duplicate id"),
        ("site.yaml", "requests: site.yaml: is not a list of sites"),
        ("none.csv", "requests: none.csv: cannot be read"),
    ],
)
def test_a_bad_table_of_requests_is_named(load, tmp_path, name, error):
    (tmp_path / "sites.csv").write_text("id,x,y\na,100,0\na,200,0\n")
    with pytest.raises(InputError, match=error):
        load(f"requests: {name}")
