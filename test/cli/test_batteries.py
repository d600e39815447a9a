"""`plan` and `sim` with several batteries."""

import itertools
import json

import pytest
from PIL import Image


def test_each_sortie_is_printed_drawn_and_in_the_json(cli, tmp_path):
    status, out, _ = cli("plan", "survey", "--plot", tmp_path / "route.png")
    assert status == 0 and "Sortie 3: take off at" in out and "18 of 18 served in 3 sorties" in out
    assert Image.open(tmp_path / "route.png").width > 500
    plan = json.loads(cli("plan", "survey", "--json")[1])
    sorties = plan["sorties"]
    assert [stop["kind"] for stop in plan["waypoints"]].count("swap") == 2
    assert sum(sortie["energy"] for sortie in sorties) == pytest.approx(plan["energy"])
    assert all(b["takeoff"] >= a["landing"] + 60 - 1e-6 for a, b in itertools.pairwise(sorties))
    assert [name for each in sorties for name in each["order"]] == [
        service["id"] for service in plan["services"]
    ]


def test_flags_override_the_file(cli):
    status, out, _ = cli("plan", "survey", "--batteries", 2, "--swap-time", "2min")
    assert status == 1 and "in 2 sorties" in out and "one more battery" in out


@pytest.mark.parametrize("suffix", [".plan", ".waypoints"])
def test_each_sortie_gets_a_numbered_mission_file(cli, tmp_path, suffix):
    assert cli("plan", "survey", "--export", tmp_path / f"job{suffix}")[0] == 0
    names = sorted(file.name for file in tmp_path.iterdir())
    assert names == [f"job-{number}{suffix}" for number in (1, 2, 3)]
    assert len({(tmp_path / name).read_text() for name in names}) == 3


def test_if_one_mission_file_cannot_be_written_none_is(cli, tmp_path):
    (tmp_path / "job-1.plan").write_text("old")
    (tmp_path / "job-2.plan").mkdir()
    status, _, errors = cli("plan", "survey", "--export", tmp_path / "job.plan")
    assert status == 2 and "job-2.plan" in errors
    assert sorted(file.name for file in tmp_path.iterdir()) == ["job-1.plan", "job-2.plan"]
    assert (tmp_path / "job-1.plan").read_text() == "old"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("batteries: 0", "batteries"),
        ("batteries: 2.5", "batteries"),
        ("batteries: true", "batteries"),
        ("swap_time: -3", "swap_time"),
        ("swap_time: 3 kg", "swap_time"),
        ("charge: 80", "charge"),
    ],
)
def test_a_bad_value_is_named(cli, tmp_path, line, words):
    (tmp_path / "job.yaml").write_text(f"{line}\nrequests: [{{id: a, x: 9, y: 0}}]")
    status, _, errors = cli("plan", tmp_path / "job.yaml")
    assert status == 2 and words in errors and "job.yaml" in errors


def test_the_paper_s_methods_refuse_several_batteries(cli):
    status, _, errors = cli("plan", "survey", "--algorithm", "dp")
    assert status == 2 and "optimal" in errors
