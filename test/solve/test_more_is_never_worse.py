"""What only adds to a job's means must not make its plan worse."""

import math
import random
from dataclasses import replace

import pytest
from support.jobs import FLYABLE, real_job
from support.problems import priority_served

from uav_planner.model import Problem, Request, Zone, preset
from uav_planner.solve import solve

AMPLY = {"time_limit": math.inf, "max_iterations": 400}
NOISE = 1.002


def assert_no_worse(problem, more):
    plan, other = solve(problem, **AMPLY), solve(more, **AMPLY)
    gain = priority_served(more, other) - priority_served(problem, plan)
    assert gain > 0 or (gain == 0 and other.energy <= NOISE * plan.energy)


def with_vehicle(problem, **changes):
    return replace(problem, vehicle=replace(problem.vehicle, **changes))


def scattered(seed, users, **options):
    rng = random.Random(seed)
    places = [(rng.uniform(-600, 600), rng.uniform(-600, 600)) for _ in range(users)]
    requests = [Request(f"u{k}", *place, service_time=5) for k, place in enumerate(places)]
    return Problem(requests, preset(FLYABLE[seed % 3]), **options)


@pytest.mark.parametrize("ranged", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_another_battery(seed, ranged):
    problem = real_job(seed, 16)
    problem = with_vehicle(problem, radio_range=60 * ranged, battery_energy=7e4 * (1 + seed // 3))
    fewest = 1 + seed % 2
    assert_no_worse(replace(problem, batteries=fewest), replace(problem, batteries=fewest + 1))


@pytest.mark.parametrize("seed", range(3))
def test_batteries_that_are_not_needed_change_nothing(seed):
    problem = scattered(seed, 24 if seed == 2 else 60, swap_time=120)
    problem = with_vehicle(problem, battery_energy=2 * problem.vehicle.battery_energy)
    one, several = solve(problem, **AMPLY), solve(replace(problem, batteries=4), **AMPLY)
    assert several.waypoints == one.waypoints and not one.unserved
    job = real_job(seed, 40)
    assert solve(job, **AMPLY).waypoints == solve(replace(job, batteries=40), **AMPLY).waypoints


@pytest.mark.parametrize("seed", range(3))
def test_a_hundred_users_fit_in_the_batteries_that_they_need(seed):
    plan = solve(scattered(seed, 100, batteries=4 if seed == 2 else 2, swap_time=120), **AMPLY)
    assert not plan.unserved


@pytest.mark.parametrize("ranges", [(0, 5), (30, 40), (60, 90)])
@pytest.mark.parametrize("seed", range(3))
def test_a_longer_range(seed, ranges):
    problem = real_job(seed + 3, 10)
    assert_no_worse(*(with_vehicle(problem, radio_range=each) for each in ranges))


@pytest.mark.parametrize("ranged", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_later_deadlines(seed, ranged):
    problem = with_vehicle(real_job(seed, 10), radio_range=60 * ranged)
    rng = random.Random(seed)
    users = [replace(user, deadline=rng.uniform(100, 400)) for user in problem.requests]
    later = [replace(user, deadline=user.deadline + rng.choice([0, 60])) for user in users]
    assert_no_worse(replace(problem, requests=users), replace(problem, requests=later))


@pytest.mark.parametrize(
    ("users", "radio_range", "batteries"), [(6, 0, 2), (14, 0, 1), (30, 60, 3)]
)
@pytest.mark.parametrize("seed", range(3))
def test_a_far_zone_changes_neither_the_plan_nor_its_proof(seed, users, radio_range, batteries):
    problem = scattered(seed, users, batteries=batteries, wind=(2, -1))
    problem = with_vehicle(problem, radio_range=radio_range)
    plan = solve(problem, **AMPLY)
    zoned = solve(replace(problem, zones=[Zone("far", 1500, 200, 300)]), **AMPLY)
    assert replace(zoned, solve_time=0) == replace(plan, solve_time=0)
    assert plan.proven == (not radio_range)


@pytest.mark.parametrize("seed", range(3))
def test_nor_does_one_among_the_users_that_no_leg_comes_near(seed):
    ring = [(500 * math.cos(k * 0.5), 500 * math.sin(k * 0.5) + 500) for k in range(12)]
    users = [Request(f"u{k}", *place, service_time=5) for k, place in enumerate(ring)]
    problem = Problem(users, preset(FLYABLE[seed]), wind=(2, 1))
    plan, zoned = solve(problem), solve(replace(problem, zones=[Zone("inside", 0, 500, 150)]))
    assert (zoned.order, zoned.proven) == (plan.order, True)
    assert zoned.energy == pytest.approx(plan.energy, rel=1e-3)


def test_nor_does_a_far_one_over_hills_and_among_other_zones():
    job = real_job(1, 20)
    zoned = replace(job, zones=[*job.zones, Zone("far", 2500, 0, 100)])
    assert solve(zoned, **AMPLY).waypoints == solve(job, **AMPLY).waypoints
