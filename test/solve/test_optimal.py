"""Order and speeds together."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.problems import brute_force, priority_served, random_features, random_problem

from uav_planner.model import InputError, Problem, Request, Start, preset
from uav_planner.solve import solve
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.instance import Instance
from uav_planner.solve.overhead.incumbent import Incumbent
from uav_planner.solve.overhead.proof.rough import Floor
from uav_planner.solve.overhead.search import LocalSearch
from uav_planner.solve.overhead.selection import Selector
from uav_planner.solve.routes.job import Job

ZENG = preset("zeng2019")
UNHURRIED = {"time_limit": math.inf, "max_iterations": 20_000}


@pytest.mark.parametrize("seed", range(150))
def test_equals_brute_force_and_never_bounds_above_it(seed):
    problem = random_problem(seed, 8 if seed % 25 == 0 else 1 + seed % 7, random_features(seed))
    priority, energy = brute_force(problem)
    plan = solve(problem, **UNHURRIED)
    assert priority_served(problem, plan) == priority
    assert plan.proven
    if energy is None:
        assert plan.status == "infeasible"
    else:
        assert plan.status == ("partial" if plan.unserved else "optimal")
        assert plan.energy == pytest.approx(energy, rel=1e-3)
        assert 0.999 * plan.energy <= plan.lower_bound <= energy * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(60))
def test_a_search_cut_short_still_gives_a_true_bound(seed):
    problem = random_problem(seed, 11, random_features(seed))
    best = solve(problem, **UNHURRIED)
    hasty = solve(problem, time_limit=math.inf, max_iterations=1 + seed % 12)
    assert priority_served(problem, hasty) <= priority_served(problem, best)
    if priority_served(problem, hasty) == priority_served(problem, best) > 0:
        assert hasty.lower_bound <= best.energy * (1 + 1e-7)
        assert not hasty.proven or hasty.energy <= 1.001 * best.energy
    else:
        assert not hasty.proven or not best.order


@pytest.mark.parametrize("seed", range(40))
def test_the_local_search_alone_reaches_the_proven_optimum(seed):
    problem = random_problem(seed, 10, random_features(seed))
    instance = Instance(problem, problem.requests)
    found = Incumbent(instance)
    selector, budget = Selector(Job(instance), found, seed), Budget(math.inf, 100, None)
    selector.construct([], budget)
    LocalSearch(selector, found, budget, seed=seed, is_warm=False).improve(1.0)
    best = solve(problem, **UNHURRIED)
    assert round(found.priority, 9) == priority_served(problem, best)
    assert found.energy == pytest.approx(best.energy, rel=0.01)
    if best.order and not best.unserved:
        assert Floor(instance, with_tree=True).for_all <= best.energy


@pytest.mark.parametrize("seed", range(20))
def test_never_worse_than_the_papers_dp(seed):
    problem = random_problem(seed, 12)
    ours, theirs = solve(problem, **UNHURRIED), solve(problem, "dp")
    assert bool(ours.unserved) == bool(theirs.unserved)
    assert theirs.unserved or ours.energy <= theirs.energy * (1 + 1e-9)


def test_a_seed_and_an_iteration_limit_repeat_a_run():
    problem = random_problem(0, 80, ("wind",))
    first, again, other = (
        solve(problem, time_limit=math.inf, max_iterations=10, seed=seed) for seed in (1, 1, 2)
    )
    assert first.waypoints == again.waypoints != other.waypoints
    assert first.status == "feasible"
    assert 0 < first.lower_bound < first.energy


def test_a_warm_start_is_never_lost():
    problem = random_problem(1, 80)
    good = solve(problem, time_limit=math.inf, max_iterations=200)
    hasty = {"time_limit": math.inf, "max_iterations": 1}
    assert (
        solve(problem, warm_start=good, **hasty).energy
        <= good.energy
        < solve(problem, **hasty).energy
    )


def test_a_search_told_to_stop_still_answers():
    plan = solve(random_problem(1, 80), time_limit=1e6, should_stop=lambda: True)
    assert len(plan.order) > 40


def test_one_weighty_request_outranks_two_light_ones():
    light = [Request("a", 300, 0, 11), Request("b", 300, 10, 11)]
    plan = solve(Problem([*light, Request("c", -300, 0, 11, priority=3)], ZENG))
    assert (plan.status, plan.order, plan.proven) == ("partial", ("c",), True)
    assert plan.unserved[0].reason.endswith("19.0 s late")


@pytest.mark.parametrize(
    ("request_", "options", "cause", "reason"),
    [
        (
            Request("a", 2220, 0, 60),
            {},
            "deadline",
            "reachable at 74 s at the earliest, due at 60 s",
        ),
        (Request("a", 900, 0, 1010), {"start": Start(0, 0, 1000)}, "deadline", "20.0 s after its"),
        (Request("a", 0, 0, 60, 20, earliest=50), {}, "deadline", "may start at 50 s"),
        (Request("a", 9000, 0), {}, "energy", "a full battery gives 100.0 kJ"),
        (Request("a", 900, 0), {"start": Start(0, 0, energy=5e3)}, "energy", "5.0 kJ is left"),
        (Request("a", 0, 0, min_rate=1e9), {}, "link", "below the minimum rate of 1000 Mbit/s"),
    ],
)
def test_a_left_out_request_gets_a_reason(request_, options, cause, reason):
    vehicle = replace(ZENG, battery_energy=1e5)
    plan = solve(Problem([request_, Request("fine", 10, 0)], vehicle, **options))
    (entry,) = plan.unserved
    assert (plan.order, entry.cause) == (("fine",), cause)
    assert reason in entry.reason


def test_none_found_is_not_called_impossible():
    plan = solve(
        random_problem(3, 70, ("overload", "battery")), max_iterations=5, time_limit=math.inf
    )
    assert plan.status == "partial"
    assert not plan.proven
    assert "not_found" in {entry.cause for entry in plan.unserved}


def test_the_reserve_and_the_margin_are_kept():
    problem = random_problem(5, 8, ("inertia",))
    needed = solve(problem).energy
    plan = solve(replace(problem, vehicle=replace(problem.vehicle, battery_energy=needed)))
    assert 0 < plan.energy <= 0.8 * needed
    assert all(stop.departure <= stop.deadline - 3 + 1e-6 for stop in plan.waypoints)


def test_an_asymmetric_matrix_is_flown_the_cheap_way_round():
    distances = np.full((4, 4), 900.0)
    distances[[0, 3, 2, 1], [3, 2, 1, 0]] = 10.0
    # "1" is in reach only by the detour.
    requests = [Request("1", 0, 0, 2), Request("2", 0, 0), Request("3", 0, 0)]
    assert solve(Problem(requests, ZENG, distances=distances)).order == ("3", "2", "1")


def test_a_thousand_users_get_a_plan():
    rng = np.random.default_rng(0)
    requests = [
        Request(str(k), *rng.uniform(0, 999, 2), rng.uniform(3e3, 2e4)) for k in range(1000)
    ]
    plan = solve(Problem(requests, ZENG), time_limit=math.inf, max_iterations=20)
    assert (plan.status, len(plan.order)) == ("feasible", 1000)


def test_users_all_in_one_place():
    plan = solve(Problem([Request(str(k), 0, 0, service_time=1) for k in range(12)], ZENG))
    assert (plan.status, plan.duration) == ("optimal", 12)


@pytest.mark.parametrize(
    "options", [{"time_limit": 0}, {"algorithm": "best"}, {"max_iterations": 0}, {"threads": 0}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        solve(Problem([]), **options)
