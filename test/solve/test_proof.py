"""The proof in both directions, with odd vehicles, short of time and on two threads."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.problems import brute_force, priority_served, random_features, random_problem

from uav_planner.solve import solve
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.instance import Instance
from uav_planner.solve.overhead.incumbent import Incumbent
from uav_planner.solve.overhead.proof.program import Proof
from uav_planner.solve.overhead.selection import Selector
from uav_planner.solve.routes.job import Job

UNHURRIED = {"time_limit": math.inf, "max_iterations": 20_000}
WITHOUT_WAITS = ("inertia", "wind", "moving", "matrix")


def with_odd_vehicle(problem, seed):
    rng = np.random.default_rng([seed, 2])
    keys = ["blade_profile_power", "induced_power", "induced_velocity", "parasite_coefficient"]
    changes = {key: getattr(problem.vehicle, key) * 4 ** rng.uniform(-1, 1) for key in keys}
    changes |= {"settling_time": rng.choice([0, 3]), "hover_power": rng.choice([None, 0, 900])}
    vehicle = replace(problem.vehicle, **changes, max_speed=1.3 * problem.vehicle.max_speed)
    return replace(
        problem, vehicle=vehicle, return_by=rng.choice([math.inf, 4000 / vehicle.max_speed + 130])
    )


def servable(problem):
    """With its deadlines eased until insertion alone serves everyone."""
    while True:
        instance = Instance(problem, problem.requests)
        best = Incumbent(instance)
        Selector(Job(instance), best, 0).construct([], Budget(math.inf, 1, None))
        if best.serves_all:
            return problem
        users = [replace(user, deadline=1.1 * user.deadline) for user in problem.requests]
        problem = replace(problem, requests=users, return_by=1.1 * problem.return_by)


def backwards_from_a_poor_plan(problem, iterations):
    instance = Instance(problem, problem.requests)
    best, budget = Incumbent(instance), Budget(math.inf, iterations, None)
    Selector(Job(instance), best, 0).construct([], budget)
    assert best.serves_all
    return best, *Proof(instance, best, budget, fineness=4).backwards(1.0)


@pytest.mark.parametrize("seed", range(100))
def test_with_an_odd_vehicle_the_bound_is_true_and_a_proof_is_brute_forces(seed):
    problem = with_odd_vehicle(random_problem(seed, 3 + seed % 4, random_features(seed)), seed)
    priority, energy = brute_force(problem)
    plan = solve(problem, **UNHURRIED)
    assert priority_served(problem, plan) == priority
    if energy is not None:
        assert plan.lower_bound <= energy * (1 + 1e-7)
        assert plan.energy == pytest.approx(energy, rel=1e-3 if plan.proven else 1e-2)


@pytest.mark.parametrize("seed", range(80))
def test_backwards_finds_what_brute_force_does(seed):
    problem = random_problem(seed, 3 + seed % 5, random_features(seed, WITHOUT_WAITS))
    problem = servable(with_odd_vehicle(problem, seed))
    best, finished, bound = backwards_from_a_poor_plan(problem, 1e6)
    energy = brute_force(problem)[1]
    assert finished and bound <= energy * (1 + 1e-7)
    assert best.energy == pytest.approx(energy, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_backwards_and_short_of_time_its_bound_is_true(seed):
    problem = servable(random_problem(seed, 17, random_features(seed, WITHOUT_WAITS)))
    *_, bound = backwards_from_a_poor_plan(problem, 3 + 2 * seed)
    assert 0 < bound <= solve(problem, **UNHURRIED).energy * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_two_threads_prove_the_same_plan(seed):
    problem = random_problem(seed, 12, random_features(seed))
    one, two = (solve(problem, threads=threads, **UNHURRIED) for threads in (1, 2))
    assert two.proven and priority_served(problem, two) == priority_served(problem, one)
    assert two.energy == pytest.approx(one.energy, rel=1e-3)
    assert not one.order or two.lower_bound <= one.energy * (1 + 1e-7)
