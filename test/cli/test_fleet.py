"""A fleet in `plan` and `sim`."""

import csv
import json

import pytest
from PIL import Image

from uav_planner.formats import load_scenario

QUICK = "--max-iterations", 20


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_each_aircrafts_part_is_printed_recorded_drawn_and_exported(cli, tmp_path):
    files = "--csv", tmp_path / "r.csv", "--plot", tmp_path / "p.png"
    status, out, _ = cli("plan", "fleet", *QUICK, *files, "--export", tmp_path / "m.plan")
    assert status == 0 and "12 of 12 served by 3 aircraft" in out
    assert Image.open(tmp_path / "p.png").width > 1000
    rows = rows_of(tmp_path / "r.csv")
    assert (
        len(rows) == 12
        and {"id": "weir", "aircraft": "blue"}.items()
        <= next(row for row in rows if row["id"] == "weir").items()
    )
    for name, height in (("red", 20), ("blue", 30), ("green", 40)):
        assert f"Aircraft {name}\n" in out
        items = json.loads((tmp_path / f"m-{name}.plan").read_text())["mission"]["items"]
        assert next(item["params"][6] for item in items if item["command"] == 22) == height


def test_the_objective_trades_energy_for_time(cli):
    soonest, least = (
        json.loads(cli("plan", "fleet", *QUICK, "--json", "--objective", objective)[1])
        for objective in ("time", "energy")
    )
    assert soonest["duration"] < least["duration"] and least["energy"] < soonest["energy"]
    assert soonest["energy"] == pytest.approx(sum(own["energy"] for own in soonest["aircraft"]))
    assert [own["band"]["altitude"] for own in soonest["aircraft"]] == [20, 30, 40]


def test_sim_flies_the_example(cli, tmp_path):
    files = "--csv", tmp_path / "r.csv", "--plot", tmp_path / "p.png"
    status, out, errors = cli("sim", "fleet", "--json", *files)
    assert status == 0, errors
    report = json.loads(out)
    by = {each["id"]: each["aircraft"] for each in report["served"]}
    assert by.keys() == {user.id for user in load_scenario("fleet").requests}
    assert set(by.values()) == {"red", "blue", "green"} and by["weir"] == "blue"
    assert by == {row["id"]: row["aircraft"] for row in rows_of(tmp_path / "r.csv")}
    assert report["nearest"] > 9 and Image.open(tmp_path / "p.png").width > 1000
