"""Results hold plain Python values, whatever path the solver took and whatever it was given."""

import dataclasses
import json

import numpy as np
import pytest

from uav_planner.model import Cause, Problem, Request, Start, Status, preset
from uav_planner.solve import MAX_USERS, solve, solve_speeds


def numpy_problem(users, battery):
    rng = np.random.default_rng(users)
    requests = [
        Request(str(number), *rng.uniform(0, 500, 2), earliest=rng.uniform(0, 200))
        for number in range(users)
    ]
    vehicle = dataclasses.replace(preset("quad"), battery_energy=battery)
    start = Start(*np.zeros(2), time=np.float64(5), height=np.float64(0))
    return Problem(requests, vehicle, depot=np.zeros(2), start=start)


def kinds_in(value):
    if isinstance(value, tuple):
        return set().union(*map(kinds_in, value))
    return {type(value)}


def assert_plain(plan):
    assert {type(value) for point in plan.track for value in point} == {float, bool}
    others = dataclasses.astuple(dataclasses.replace(plan, track=()))
    assert kinds_in(others) <= {float, bool, str, type(None), Status, Cause}


@pytest.mark.parametrize("battery", [1e9, 60e3, 1.0])
@pytest.mark.parametrize("users", [0, 5, 14, 40, 100])
def test_optimal(users, battery):
    assert_plain(solve(numpy_problem(users, battery), max_iterations=20, time_limit=60))


@pytest.mark.parametrize("in_flight", [False, True])
@pytest.mark.parametrize("users", [1, 14, 1000])
def test_with_ranges(users, in_flight):
    problem = numpy_problem(users, 1e9)
    vehicle = dataclasses.replace(
        problem.vehicle, radio_range=np.float64(30), serve_in_flight=in_flight
    )
    plan = solve(dataclasses.replace(problem, vehicle=vehicle), max_iterations=20, time_limit=60)
    assert len(plan.order) == users
    assert_plain(plan)


@pytest.mark.parametrize("algorithm", MAX_USERS)
@pytest.mark.parametrize("speed_solver", ["exact", "cvxpy"])
def test_every_method(algorithm, speed_solver):
    if speed_solver == "cvxpy":
        pytest.importorskip("cvxpy")
    problem = numpy_problem(3, 1e9)
    assert_plain(solve(problem, algorithm, speed_solver=speed_solver))
    assert_plain(solve_speeds(problem, ["1", "0"], speed_solver))


@pytest.mark.parametrize("users", [100, 1000])
def test_the_command_line_prints_large_plans_as_json(cli, tmp_path, users):
    rows = "".join(f"u{k},{k * 37 % 300},{k * 91 % 311}\n" for k in range(users))
    (tmp_path / "sites.csv").write_text(f"id,x,y\n{rows}")
    status, out, _ = cli("plan", tmp_path / "sites.csv", "--json", "--vehicle", "zeng2019")
    plan = json.loads(out)
    assert (status, len(plan["waypoints"])) == (0, users + 1)
    assert isinstance(plan["proven"], bool)
