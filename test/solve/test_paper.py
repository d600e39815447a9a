"""The paper's four methods."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from support.problems import brute_force, random_features, random_problem

from uav_planner.model import InputError, Problem, Request, preset
from uav_planner.solve import MAX_USERS, solve
from uav_planner.solve.instance import Instance
from uav_planner.solve.paper import orders as paper

ZENG = preset("zeng2019")
PAPER_METHODS = ["dp", "exhaustive", "heuristic", "tsp"]
TABLE_II = np.array([[0, 1, 1.4, 1.2], [1, 0, 0.5, 1.5], [1.4, 0.5, 0, 2], [1.2, 1.5, 2, 0]])


def test_table_ii_is_solved_as_in_table_iii():
    times = np.ascontiguousarray(TABLE_II[np.ix_([0, 1, 2, 3, 0], [0, 1, 2, 3, 0])])
    due = np.array([math.inf, 2, 2, 4, math.inf])
    assert paper.dp_paths(times, np.zeros(5), due) == [([2, 1, 3], pytest.approx(3.4))]


def test_table_ii_through_the_public_interface():
    requests = [Request(str(k), 0, 0, deadline) for k, deadline in enumerate((2, 2, 4), 1)]
    problem = Problem(requests, ZENG, distances=TABLE_II * ZENG.max_speed)
    assert solve(problem, "dp").order == ("2", "1", "3")


def test_dp_and_exhaustive_agree_with_brute_force_on_feasibility():
    outcomes = []
    for seed in range(150):
        features = random_features(seed, ("inertia", "wind", "earliest", "moving", "matrix"))
        problem = random_problem(seed, 5, features)
        everyone = round(sum(user.priority for user in problem.requests), 9)
        outcomes.append(brute_force(problem)[0] == everyone)
        for algorithm in ("dp", "exhaustive"):
            assert (solve(problem, algorithm).status == "feasible") == outcomes[-1], seed
    assert min(outcomes.count(True), outcomes.count(False)) > 10


@pytest.mark.parametrize("seed", range(10))
def test_exhaustive_keeps_the_quickest_feasible_orders(seed):
    problem = random_problem(seed, 5, ("matrix",))
    instance = Instance(problem, problem.requests)
    times, routes = instance.quickest, map(instance.route, itertools.permutations(range(1, 6)))
    feasible = sorted(
        filter(instance.schedule, routes), key=lambda route: times[route[:-1], route[1:]].sum()
    )
    kept = paper.exhaustive_orders(times, instance.sites.opens, instance.sites.due, 3)
    assert kept == [route[1:-1].tolist() for route in feasible[:3]]
    if feasible:
        assert solve(problem, "exhaustive", kept_orders=120).energy == brute_force(problem)[1]


def test_the_heuristic_takes_the_earliest_deadline_and_then_the_nearest():
    requests = [Request("far", 90, 0, 50), Request("near", -10, 0, 50), Request("due", 0, 99, 9)]
    assert solve(Problem(requests, ZENG), "heuristic").order == ("due", "near", "far")


@pytest.mark.parametrize("seed", range(5))
def test_tsp_flies_the_shortest_tour(seed):
    problem = random_problem(seed, 6)
    relaxed = replace(problem, requests=[replace(u, deadline=math.inf) for u in problem.requests])
    assert solve(relaxed, "tsp").energy == pytest.approx(brute_force(relaxed)[1])


def test_tsp_is_blind_to_deadlines():
    problem = Problem([Request("a", 300, 0), Request("b", 0, 300, 11)], ZENG)
    assert solve(problem, "dp").order == ("b", "a")
    assert "shortest tour misses" in solve(problem, "tsp").unserved[0].reason


@pytest.mark.parametrize("algorithm", PAPER_METHODS)
def test_an_outage_names_its_cause(algorithm):
    late = solve(Problem([Request("a", 300, 0, 11), Request("b", -300, 0, 11)], ZENG), algorithm)
    weak = solve(Problem([Request("a", 300, 0)], replace(ZENG, battery_energy=900)), algorithm)
    assert (late.status, weak.status) == ("infeasible", "infeasible")
    assert [entry.cause for entry in late.unserved + weak.unserved] == ["deadline"] * 2 + ["energy"]


@pytest.mark.parametrize("algorithm", MAX_USERS)
def test_too_many_users_are_refused_with_the_limit(algorithm):
    requests = [Request(str(k), k, 0) for k in range(MAX_USERS[algorithm] + 1)]
    with pytest.raises(InputError, match=f"at most {MAX_USERS[algorithm]} users"):
        solve(Problem(requests), algorithm)
