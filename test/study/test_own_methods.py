"""A researcher's method is judged by us, and its faults are told in one line."""

import sys

import pytest

from uav_planner.model import InputError
from uav_planner.solve import solve
from uav_planner.study import trials
from uav_planner.study.own_methods import load_methods

EASY = trials.Setting(3, (8, 9))
HEADER = """\
import os, sys
from dataclasses import replace
import numpy as np
from uav_planner.solve import solve, solve_speeds

def cheaper(plan):
    *stops, home = plan.waypoints
    return replace(plan, waypoints=(*stops, replace(home, energy=0.99 * home.energy)))

def mine(problem):
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def returning(expression):
    with open("mine.py", "w") as file:
        file.write(f"{HEADER}    return {expression}\n")
    return load_methods(["mine.py:mine"], taken=())


def refusal(cli, *methods):
    status, _, errors = cli("reproduce", "--out", "out", *(f"--method={m}" for m in methods))
    assert (status, errors.count("\n")) == (2, 1), errors
    return errors


@pytest.mark.parametrize("kind", ["", ".order", ".order.__iter__()"])
def test_a_plan_and_its_order_cost_the_same(kind):
    problem = trials.draw(EASY, trials.Sampling(1), 0)
    plan = returning(f"solve(problem, 'dp'){kind}")[0].solve(problem)
    assert not plan.unserved and plan.energy == pytest.approx(solve(problem, "dp").energy)


@pytest.mark.parametrize(
    ("result", "setting"),
    [
        ("None", EASY),
        ("np.array(['2', '1'])", EASY),
        ("solve_speeds(problem, ['1'])", EASY),
        ("['1', '2', '3']", EASY._replace(side=5000)),
    ],
)
def test_no_answer_a_user_left_out_and_a_late_order_are_outages(result, setting):
    assert returning(result)[0].solve(trials.draw(setting, trials.Sampling(1), 0)).unserved


@pytest.mark.parametrize(
    ("result", "words"),
    [
        ("1 / 0", "raised ZeroDivisionError: division by zero (mine.py, line 11)"),
        ("(1 / 0 for _ in 'a')", "raised ZeroDivisionError"),
        ("sys.exit()", "raised SystemExit (mine.py, line 11)"),
        ("3.5", "returned 3.5, not a list of ids"),
        ("[1, 2, 3]", "not a list of ids such as ['2', '1']"),
        ("'1234567'", "not a list of ids"),
        ("{'1', '2'}", "not a list of ids"),
        ("['1', '1']", "each at most once"),
        ("['0']", "returned ['0']: an order must name requests of the problem"),
        ("cheaper(solve(problem, 'dp'))", "the plan misstates its energy"),
        ("replace(solve(problem, 'dp'), waypoints=())", "malformed Plan"),
    ],
)
def test_a_bad_result_is_refused_with_its_trial(cli, result, words):
    returning(result)
    errors = refusal(cli, "mine.py:mine")
    assert words in errors
    assert "mine, in trial" in errors and "(7 users, deadlines 2 to 5 s, 60 m/s" in errors


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        (["mine.py"], "must be FILE.py:FUNCTION or MODULE:FUNCTION"),
        (["mine.py:"], "must be FILE.py:FUNCTION"),
        (["absent.py:mine"], "there is no file"),
        (["absent_module:mine"], "No module named 'absent_module'"),
        (["mine.py:other"], "has no function 'other'"),
        (["mine.py:np"], "has no function 'np'"),
        (["mine.py:dp"], "already a method 'dp'"),
        (["mine.py:mine", "mine.py:mine"], "already a method 'mine'"),
        (["broken.py:mine"], "cannot be imported: SyntaxError"),
    ],
)
def test_a_method_that_cannot_be_loaded_is_refused(cli, tmp_path, methods, words):
    returning("None")
    (tmp_path / "broken.py").write_text("def mine(:")
    assert words in refusal(cli, *methods)


@pytest.mark.parametrize(
    ("result", "words"),
    [
        ("1 / 0", r"mine, in trial 0 of seed 5 \(3 users, .*ZeroDivisionError"),
        ("os._exit(1)", "a worker process died, as if mine crashed"),
    ],
)
def test_a_fault_in_a_worker_is_reported(result, words):
    with pytest.raises(InputError, match=words):
        list(trials.run_all([EASY], trials.Sampling(2, seed=5), returning(result)))


def test_a_file_may_import_its_neighbours_and_have_any_name(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/lab_orders.py").write_text("ORDER = ['3', '1', '2']")
    (tmp_path / "lab/random.py").write_text("from lab_orders import ORDER\nmine = lambda _: ORDER")
    (method,) = load_methods(["lab/random.py:mine"], taken=())
    assert method.solve(trials.draw(EASY, trials.Sampling(1), 0)).order == ("3", "1", "2")
