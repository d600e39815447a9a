"""The paper's experiments."""

import contextlib
import csv
import io
import math
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from uav_planner.cli.main import main
from uav_planner.model import Problem, Request, preset
from uav_planner.solve import solve_speeds
from uav_planner.study import figures, trials

PAGE = Path(__file__).parents[2] / "docs/paper.md"
KEY = "users", "least_deadline", "greatest_deadline", "max_speed", "side", "seed", "trial"
OWN = "nearest", "picky", "never"
MORE = """
from uav_planner.solve import solve

def picky(problem):
    return solve(problem, "dp") if problem.requests[0].y > 15 else None

def never(problem):
    return None
"""


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The folder and the output of the manual's example, with two more methods from a module."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "mine.py").write_text(re.search(r"mine.py\n(.*?)```", PAGE.read_text(), re.S)[1])
    (folder / "more_methods.py").write_text(MORE)
    command = re.search(r"^uav-planner (.*--method.*)", PAGE.read_text(), re.M)[1]
    command += " --trials 4 --method more_methods:picky --method more_methods:never"
    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(io.StringIO()) as out:
        patch.chdir(folder)
        assert main(command.split()) == 0
    return folder / "figures", out.getvalue()


def test_reproduce_writes_every_figure_with_its_data(cli, tmp_path, study):
    status, out, _ = cli("reproduce", "--out", tmp_path / "new", "--trials", 4)
    assert status == 0 and "disagree on feasibility in 0 of" in out
    for number in range(2, 11):
        rows = csv.DictReader((tmp_path / f"new/figure_{number}.csv").read_text().splitlines())
        assert {"dp", "optimal"} <= {row["method"] for row in rows}
        assert Image.open(tmp_path / f"new/figure_{number}.png").width > 500

    # A researcher's methods, even those with outages, change none of these numbers.
    for name in (*(f"figure_{number}.csv" for number in range(2, 10)), "stated.csv"):
        built_in = [row for row in table(study[0] / name) if row["method"] not in OWN]
        assert built_in == table(tmp_path / "new" / name)


def test_own_methods_appear_everywhere(study):
    folder, out = study
    for name in (*(f"figure_{number}" for number in range(2, 11)), "stated", "trials"):
        assert set(OWN) <= {row["method"] for row in table(folder / f"{name}.csv")}
    assert all(f"80 m/s, 2 to 6 s: {method}" in out for method in OWN)
    counts = {row["method"]: int(row["trials"]) for row in table(folder / "figure_7.csv")}
    assert counts["never"] == 0 < counts["picky"] < counts["dp"]


def test_the_figures_can_be_worked_out_from_the_trials(study):
    energy, seconds = defaultdict(list), defaultdict(list)
    for row in table(study[0] / "trials.csv"):
        users, low, high, speed, side = (int(row[name]) for name in KEY[:5])
        key = trials.Setting(users, (low, high), speed, side), row["method"]
        energy[key].append(float(row["energy"]) if row["served"] == "1" else math.inf)
        seconds[key].append(float(row["seconds"]))
    assert len(energy) == len(figures.all_settings()) * (len(trials.METHODS) + len(OWN))
    for figure in figures.FIGURES:
        points = {(point.x, point.setting.users): point for point in figure.points}
        for row in table(study[0] / f"figure_{figure.number}.csv"):
            point = points[float(row[figure.x_name]), int(row["users"])]
            values = np.array(energy[point.setting, row["method"]])
            if figure.measure == "outage":
                values = 100 * (values > point.budget)
            elif figure.measure == "time":
                values = seconds[point.setting, row["method"]]
            else:
                others = [energy[point.setting, method] for method in figure.methods]
                values = values[np.isfinite([values, *others]).all(axis=0)]
            assert int(row["trials"]) == len(values)
            assert row["value"] == (f"{np.mean(values):.6g}" if len(values) > 1 else "nan")


def test_a_trial_can_be_flown_again_from_the_files_as_the_manual_says(study):
    users = defaultdict(list)
    for row in table(study[0] / "users.csv"):
        numbers = (float(row[name]) for name in ("x", "y", "deadline"))
        users[tuple(map(row.get, KEY))].append(Request(row["id"], *numbers, data_bits=1e7))
    served = [row for row in table(study[0] / "trials.csv") if row["served"] == "1"]
    for row in served[::5]:
        limits = {"max_speed": float(row["max_speed"]), "battery_energy": math.inf}
        vehicle = replace(preset("tran2019"), **limits)
        problem = Problem(users[tuple(map(row.get, KEY))], vehicle, depot=(1.5, 48))
        plan = solve_speeds(problem, row["order"].split())
        assert not plan.unserved and plan.energy == pytest.approx(float(row["energy"]), rel=1e-6)


def test_outages_are_near_those_of_an_independent_script():
    settings = [setting for setting, _ in figures.STATED.values()]
    results = dict(zip(settings, trials.run_all(settings, trials.Sampling(400)), strict=True))
    expected = [0.1, 0.1, 0.2, 20.4, 0.1, 3.9, 3.9, 30.6, 43.8, 3.9]
    # Three standard errors of 400 trials.
    spread = [3 * np.sqrt(share * (100 - share) / 400) + 0.3 for share in expected]
    found = [row["value"] for row in figures.stated_rows(results)]
    assert (np.abs(np.subtract(found, expected)) <= spread).all(), found
    assert figures.disagreements(results) == (800, 0)
    for outcome in results.values():
        assert (outcome.energy[-1] <= outcome.energy[:-1] * (1 + 1e-4)).all()


def test_deadlines_are_seeded_whole_seconds_unless_asked_otherwise():
    def deadlines(**options):
        problems = (
            trials.draw(trials.Setting(6, (2, 6)), trials.Sampling(9, **options), n)
            for n in range(9)
        )
        return [user.deadline for problem in problems for user in problem.requests]

    assert set(deadlines()) == {2, 3, 4, 5, 6}
    assert deadlines() == deadlines() != deadlines(seed=1)
    assert len(set(deadlines(continuous=True))) == 54


def test_wilsons_interval():
    row = figures.outage(np.array([2.0] * 10 + [0.0] * 90), 1.0)
    assert (row["low"], row["value"], row["high"]) == pytest.approx((5.52, 10, 17.44), abs=0.01)
