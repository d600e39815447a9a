"""The paper's experiments."""

import csv

import numpy as np
import pytest
from PIL import Image

from uav_planner.study import figures, trials


def test_reproduce_writes_every_figure_with_its_data(cli, tmp_path):
    status, out, _ = cli("reproduce", "--out", tmp_path / "new", "--trials", 4)
    assert status == 0 and "disagree on feasibility in 0 of" in out
    for number in range(2, 11):
        rows = csv.DictReader((tmp_path / f"new/figure_{number}.csv").read_text().splitlines())
        assert {"dp", "optimal"} <= {row["method"] for row in rows}
        assert Image.open(tmp_path / f"new/figure_{number}.png").width > 500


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
