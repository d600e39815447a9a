"""The local search, on problems that are too large to prove."""

import math
from dataclasses import replace

import numpy as np
import pytest

from uav_planner.model import Problem, Request, preset
from uav_planner.solve import solve

ZENG = preset("zeng2019")
BRIEFLY = {"time_limit": math.inf, "max_iterations": 150}


@pytest.mark.parametrize("seed", range(3))
def test_a_constant_on_the_hops_into_or_out_of_a_user_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    distances = rng.uniform(10, 100, (61, 61))
    users = [Request(str(number), 0, 0) for number in range(60)]
    padded = distances + rng.uniform(0, 2000, 61) + rng.uniform(0, 2000, 61)[:, None]
    plain, other = (
        solve(Problem(users, ZENG, distances=d), **BRIEFLY) for d in (distances, padded)
    )
    assert plain.order == other.order


def test_a_far_cluster_is_chosen_over_near_users_that_are_worth_less():
    rng = np.random.default_rng(0)
    near = [Request(f"near{k}", *rng.uniform(-500, 0, 2)) for k in range(40)]
    far = [Request(f"far{k}", *rng.uniform(700, 730, 2)) for k in range(60)]
    alone = solve(Problem(far, ZENG), **BRIEFLY).energy
    plan = solve(Problem(near + far, replace(ZENG, battery_energy=1.02 * alone)), **BRIEFLY)
    assert sum(name.startswith("far") for name in plan.order) == 60


def test_with_no_time_for_a_search_a_thousand_users_get_a_plan_within_the_battery():
    rng = np.random.default_rng(0)
    users = [Request(str(k), *rng.uniform(0, 999, 2), rng.uniform(50, 900)) for k in range(1000)]
    problem = Problem(users, replace(ZENG, battery_energy=1e5))
    plan = solve(problem, time_limit=math.inf, max_iterations=1)
    assert len(plan.order) > 50 and 0 < plan.lower_bound <= plan.energy <= 1e5
