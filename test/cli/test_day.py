"""A day's work in `plan` and `sim`: the summary, the record and the picture."""

import csv
import json

import pytest
from PIL import Image

from uav_planner.model import preset

TWO_WINDOWS = """
requests:
  - {id: "=1+1", x: 60, y: 0, deadline: 2 min}
  - {id: later, x: 0, y: 60, earliest: 15 min, deadline: 17 min}
"""


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_the_example_is_summed_up_first_recorded_and_drawn(cli, tmp_path):
    files = "--csv", tmp_path / "day.csv", "--plot", tmp_path / "day.png"
    status, out, _ = cli("plan", "farm", "--max-iterations", 100, *files)
    assert status == 0 and out.splitlines()[0].endswith("charge at landing")
    rows = rows_of(tmp_path / "day.csv")
    assert f"{len(rows)} of {len(rows)} served in {rows[-1]['sortie']} sorties" in out
    assert all("07:00" < row["promised"] <= (row["deadline"] or "10:00") for row in rows)
    assert {"mast", "tag", "east#1", "east#4"} <= {row["id"] for row in rows}
    assert Image.open(tmp_path / "day.png").width > 500


def test_long_tables_are_cut_and_the_record_is_whole(cli, tmp_path):
    sites = [f"s{n},{10 * (n % 10)},{10 * (n // 10) + 20},{1 + 900 * (n < 80)}" for n in range(130)]
    (tmp_path / "sites.csv").write_text("\n".join(["id,x,y,deadline", *sites]))
    arguments = "plan", tmp_path / "sites.csv", "--vehicle", "zeng2019", "--max-iterations", 5
    _, out, _ = cli(*arguments, "--csv", tmp_path / "r.csv")
    assert len(out.splitlines()) < 90 and "rows are left out" in out and " more. " in out
    assert len(rows_of(tmp_path / "r.csv")) == 130
    status, _, errors = cli(*arguments, "--csv", tmp_path / "sites.csv")
    assert status == 2 and "is not a report" in errors


def test_a_landing_is_offered_where_it_would_pay(cli, tmp_path, caplog):
    file = tmp_path / "two.yaml"
    file.write_text(TWO_WINDOWS)
    _, hovering, _ = cli("plan", file, "--json")
    _, landing, _ = cli("plan", file, "--json", "--land-to-wait")
    energy = json.loads(landing)["energy"]
    assert energy < json.loads(hovering)["energy"] / 4
    (offer,) = caplog.messages
    assert f"2 served for {energy / 1e3:.1f} kJ" in offer
    file.write_text(TWO_WINDOWS.replace("15 min", "3 h").replace("17 min", "3.1 h"))
    assert cli("plan", file)[0] == 1 and "land_to_wait" in caplog.messages[1]


def test_sim_flies_a_round_from_a_dock_with_services_that_fail(cli, tmp_path):
    file = tmp_path / "round.yaml"
    file.write_text(
        "start_time: '09:00'\nreturn_by: 50 min\nvehicle: {preset: quad, recharge_time: 1 h}\n"
        "requests: [{id: a, x: 30, y: 0, service_time: 2, every: 30 min}]"
    )
    files = "--csv", tmp_path / "r.csv", "--plot", tmp_path / "r.png"
    options = "--fail-rate", 0.3, "--seed", 1, "--time-limit", 0.1, "--json"
    status, out, errors = cli("sim", file, *options, *files)
    assert status == 0, errors
    first, second = json.loads(out)["sorties"]
    used = second["energy"] / preset("quad").battery_energy
    assert first["charge"] < 0.97 and second["charge"] == pytest.approx(1 - used, abs=0.005)
    rows = rows_of(tmp_path / "r.csv")
    assert [(row["id"], row["sortie"]) for row in rows] == [("a#1", "1"), ("a#2", "2")]
    assert rows[0]["tries"] == "2" and all(row["finished"] < row["deadline"] for row in rows)
