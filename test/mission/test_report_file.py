"""The node's record, through crashes at every point of its writing."""

import csv
from contextlib import closing
from datetime import time

import pytest
from support.loop import Loop

from uav_planner.formats.report import append_lines
from uav_planner.mission.mission import Mission
from uav_planner.mission.report_file import ReportFile
from uav_planner.mission.state_file import StateFile
from uav_planner.model import InputError
from uav_planner.model.frames import Origin
from uav_planner.sim.payload import Payload


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_each_way_to_end_has_its_row(tmp_path):
    loop = Loop(confirm_services=True, land_to_wait=True, origin=Origin(47.0, 8.0))
    loop.payload = Payload(dead=["dead"])
    report = ReportFile(tmp_path / "r.csv", loop.mission, time(9, 0))
    loop.request("first", -50, 0, 200)
    loop.request("dead", 60, 0, 400)
    loop.request("later", 80, 0, 1300, earliest=1200)
    loop.request("far", 900, 0, 20)
    loop.request("gone", 10, 10)
    loop.cancel("gone")
    for _ in range(2):
        loop.request("odd", 30, 40, actions=("dance",))
    loop.finish()
    report.write()
    rows = rows_of(report.path)
    assert sorted((row["id"], row["outcome"], row["sortie"], row["tries"]) for row in rows) == [
        ("dead", "expired", "1", "3"),
        ("far", "expired", "", "0"),
        ("first", "served", "1", "1"),
        ("gone", "cancelled", "", "0"),
        ("later", "served", "2", "1"),
        ("odd", "refused", "", "0"),
    ]
    rows = {row["id"]: row for row in rows}
    assert "did not answer" in rows["dead"]["reason"]
    assert (rows["odd"]["x"], rows["odd"]["y"], rows["first"]["x"]) == ("30.0", "40.0", "-50.0")
    assert float(rows["odd"]["lat"]) == pytest.approx(47.00036, abs=1e-5)
    later = rows["later"]
    assert "09:20:00" < later["promised"] < later["deadline"] == "09:21:40"
    assert "09:20:00" < later["finished"] < later["deadline"]


@pytest.mark.parametrize("resumed_as", ["test", "another"])
def test_a_crash_at_any_byte_leaves_each_row_once(tmp_path, resumed_as):
    loop, path = Loop(), tmp_path / "r.csv"
    report = ReportFile(path, loop.mission)
    for name in ("a", "é,b", "c"):
        report.write()
        loop.request(name, 10, 10)
        loop.cancel(name)
    loop.request("d", 1e9, 0)
    before, state = path.read_bytes(), tmp_path / "state"
    with closing(StateFile(state)) as store:
        store.save(loop.mission)
        saved = state.read_bytes()
        report.write()
        whole = path.read_bytes()
        for size in range(len(before), len(whole) + 1):
            state.write_bytes(saved)
            path.write_bytes(whole[:size] + b"\0" * (size % 2))
            mission = Mission(loop.mission.settings, resumed_as)
            store.restore(mission, named=True, max_age=0)
            ReportFile(path, mission).write()
            assert path.read_bytes() == whole
    assert [row["id"] for row in rows_of(path)] == ["a", "é,b", "c", "d"]


def test_rows_wait_while_the_file_is_something_else(tmp_path):
    loop, path = Loop(), tmp_path / "r.csv"
    path.write_text("id,x,y\na,1,2\n")
    report = ReportFile(path, loop.mission)
    loop.request("", 0, 0)
    with pytest.raises(InputError, match="is not a report"):
        report.write()
    assert path.read_text() == "id,x,y\na,1,2\n"
    path.unlink()
    report.write()
    assert [row["reason"] for row in rows_of(path)] == ["the id is empty"]


def test_a_last_row_with_no_line_end_is_kept(tmp_path):
    path = tmp_path / "r.csv"
    append_lines(path, ["typed in"])
    append_lines(path, ["new\r\n"])
    assert [row["id"] for row in rows_of(path)] == ["typed in", "new"]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-2", "@SUM(A1)", "\t=1", " =1", "\n=1"])
def test_no_id_becomes_a_formula(tmp_path, name):
    loop = Loop()
    report = ReportFile(tmp_path / "r.csv", loop.mission)
    loop.request(name, 10, 10)
    report.note_open()
    report.write()
    (row,) = rows_of(report.path)
    assert row["id"].startswith("'") and row["id"].endswith(name.strip())
    assert row["outcome"] == ("open" if name.isprintable() else "refused")


def test_a_simulated_clock_counts_from_the_first_request_also_after_a_restart(tmp_path):
    loop = Loop()
    loop.run(50)
    loop.request("a", 50, 0, 120)
    loop.run(2)
    loop.restart(tmp_path / "state.json")
    report = ReportFile(tmp_path / "r.csv", loop.mission, time(9, 0))
    loop.finish()
    report.write()
    assert rows_of(report.path)[0]["deadline"] == "09:02:00"
