"""The exact speeds for one order, against two general solvers."""

from dataclasses import replace

import numpy as np
import pytest
from support import reference
from support.problems import random_features, random_problem

from uav_planner.model import InputError, Problem, Request, Start, preset
from uav_planner.solve import solve, solve_speeds
from uav_planner.solve.instance import Instance

ZENG = preset("zeng2019")


def order_with_tight_deadlines(seed):
    """Some hops have no length, and some deadlines can only just be met."""
    rng = np.random.default_rng(seed)
    vehicle = preset(("zeng2019", "tran2019")[seed % 2])
    requests, here, time = [], np.zeros(2), 0.0
    for number in range(rng.integers(1, 10)):
        there = here if rng.random() < 0.25 else rng.uniform(-200, 200, 2)
        time += np.linalg.norm(there - here) / vehicle.max_speed + 2
        slack = rng.choice([1 + 1e-12, 1.0001, rng.uniform(1, 2)], p=[0.1, 0.1, 0.8])
        requests.append(Request(str(number), *there, time * slack, service_time=2))
        here = there
    return Problem(requests, vehicle), [request.id for request in requests]


@pytest.mark.parametrize("seed", range(40))
def test_cvxpy_agrees_on_p2(seed):
    pytest.importorskip("cvxpy")
    problem, order = order_with_tight_deadlines(seed)
    exact, convex = (solve_speeds(problem, order, solver) for solver in ("exact", "cvxpy"))
    assert exact.energy == pytest.approx(convex.energy, rel=1e-5)
    assert exact.energy <= convex.energy * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_the_general_solver_agrees_with_the_closed_form(seed):
    problem, _ = order_with_tight_deadlines(seed)
    instance = Instance(problem, problem.requests)
    route = instance.route(range(1, instance.depot))
    closed = instance.schedule(route)
    instance.is_ideal = False
    assert instance.schedule(route).energy == pytest.approx(closed.energy, rel=1e-7)


@pytest.mark.parametrize("seed", range(24))
def test_scipy_finds_nothing_better_under_the_full_model(seed):
    features = random_features(seed, ("inertia", "wind")) + ("earliest",) * (seed % 3 > 0)
    problem = random_problem(seed, 4, features)
    plan = solve(problem)
    instance = Instance(problem, [user for user in problem.requests if user.id in plan.order])
    ours = plan.energy - instance.vertical_energy - instance.service_energy.sum()
    assert ours == pytest.approx(
        reference.least_energy(problem, plan.order, instance.climb[0]), rel=3e-4
    )


@pytest.mark.parametrize("seed", range(10))
def test_cvxpy_agrees_under_the_full_model(seed):
    pytest.importorskip("cvxpy")
    problem = random_problem(seed, 5, ("inertia", "wind", "earliest", "moving")[: 2 + seed % 3])
    exact = solve(problem)
    assert solve_speeds(problem, exact.order, "cvxpy").energy == pytest.approx(
        exact.energy, rel=1e-4
    )


def test_an_earliest_time_delays_take_off():
    plan = solve(Problem([Request("a", 183, 0, earliest=100)], ZENG))
    assert plan.takeoff == pytest.approx(90, abs=0.02)
    assert plan.waypoints[0].speed == pytest.approx(18.3, abs=0.01)


def test_in_the_air_a_short_wait_is_flown_off_and_a_long_one_is_hovered():
    def stop(earliest):
        problem = Problem([Request("a", 200, 0, earliest=earliest)], ZENG, start=Start(0, 0))
        return solve(problem).waypoints[0]

    assert (stop(20).speed, stop(20).arrival) == pytest.approx((10, 20))
    assert stop(200).arrival < 50
    assert stop(200).departure == pytest.approx(200)


def test_an_order_that_cannot_be_flown_gives_none():
    problem = Problem([Request("a", 300, 0, 10.5), Request("b", -300, 0)], ZENG)
    assert solve_speeds(problem, ["b", "a"]) is None
    assert solve_speeds(problem, ["a", "b"]).order == ("a", "b")
    weak = replace(problem, vehicle=replace(ZENG, battery_energy=1000))
    assert solve_speeds(weak, ["a", "b"]) is None
    with pytest.raises(InputError):
        solve_speeds(problem, ["a", "a"])
