"""Jobs over several batteries. `solve` has every plan checked, sortie by sortie."""

import math
import random
from dataclasses import replace

import pytest
from support.airspace import hills, random_zones
from support.problems import priority_served, random_features, random_problem
from support.sorties import BRISK, brute_force, brute_force_with_speeds, random_job

from uav_planner.model import Cause, InputError, Kind, Problem, Request, Start, Status, preset
from uav_planner.model.sorties import joined
from uav_planner.solve import PlanError, solve
from uav_planner.solve.checker import check

QUICK = {"time_limit": 60, "max_iterations": 60}
SURE = {"time_limit": 60, "max_iterations": 20_000}
SMALL = replace(preset("quad"), battery_energy=30e3)  # for one user at 400 m
EAST, WEST = Request("east", 400, 0, service_time=5), Request("west", -400, 0, service_time=5)


def orders(plan):
    return [sortie.order for sortie in plan.sorties]


@pytest.mark.parametrize("seed", range(8))
def test_it_matches_brute_force_over_orders_and_splits(seed):
    problem = random_job(seed, 4 + seed % 3)
    plan = solve(problem, **SURE)
    priority, energy = brute_force(problem)
    assert priority_served(problem, plan) == priority
    assert plan.energy == pytest.approx(energy, rel=1e-4)
    assert plan.proven or not plan.order


@pytest.mark.parametrize("seed", range(4))
def test_the_speeds_of_all_sorties_are_chosen_together(seed):
    problem = replace(random_job(seed, 4, preset("zeng2019")), wind=(0.0, 0.0))
    plan = solve(problem, **SURE)
    priority, energy = brute_force_with_speeds(problem)
    assert priority_served(problem, plan) == priority
    assert plan.energy == pytest.approx(energy, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_with_windows_it_is_no_worse_than_sorties_timed_one_by_one(seed):
    problem = random_job(seed, 5, windows=True)
    plan, (priority, energy) = solve(problem, **SURE), brute_force(problem)
    assert (priority_served(problem, plan), -plan.energy) >= (priority, -energy * 1.0001)


def test_the_first_sortie_hurries_home_for_the_deadline_of_the_second():
    vehicle = replace(preset("zeng2019"), battery_energy=11e3)
    problem = Problem([replace(EAST, deadline=40), WEST], vehicle, batteries=2, swap_time=30)
    easy = solve(problem, **SURE)
    due = easy.services[1].finish - 8
    tight = solve(replace(problem, requests=[problem.requests[0], replace(WEST, deadline=due)]))
    assert orders(tight) == [("east",), ("west",)]
    assert tight.sorties[0].landing < easy.sorties[0].landing - 2


def test_a_swap_is_a_waypoint_and_time_runs_on_across_it():
    plan = solve(Problem([EAST, WEST], SMALL, batteries=3, swap_time=90), **SURE)
    first, second = plan.sorties
    assert [stop.kind for stop in plan.waypoints] == [Kind.STOP, Kind.SWAP, Kind.STOP, Kind.DEPOT]
    assert second.takeoff == pytest.approx(first.landing + 90)
    assert plan.energy == pytest.approx(first.energy + second.energy)
    assert plan.status is Status.OPTIMAL


@pytest.mark.parametrize("users", [5, 25])
def test_no_swap_is_made_that_gains_nothing(users):
    problem = random_problem(users, users, ["inertia"])
    problem = replace(
        problem,
        requests=[replace(user, deadline=math.inf) for user in problem.requests],
        vehicle=replace(problem.vehicle, battery_energy=1e6),
    )
    plan = solve(replace(problem, batteries=4), time_limit=60, max_iterations=300)
    assert len(plan.sorties) == 1
    assert plan.energy == pytest.approx(solve(problem, **SURE).energy, rel=2e-3)


def test_a_part_used_battery_flies_what_it_can_or_is_changed_at_once():
    def with_charge(charge, *users):
        start = Start(0, 0, height=0.0, energy=charge * SMALL.battery_energy)
        return solve(Problem(users, SMALL, start=start, batteries=2, swap_time=60), **SURE)

    assert orders(with_charge(0.7, EAST, Request("near", -150, 0))) == [("near",), ("east",)]
    at_once = with_charge(0.3, EAST)
    assert orders(at_once) == [(), ("east",)]
    assert at_once.takeoff == 60 and at_once.sorties[0].energy == 0


def test_a_vehicle_in_the_air_goes_home_for_its_swap():
    start = Start(100, 0, time=50, velocity=(6, 0), energy=12e3)
    plan = solve(Problem([WEST], SMALL, start=start, batteries=2, swap_time=20), **SURE)
    assert orders(plan) == [(), ("west",)] and plan.sorties[0].energy > 0


@pytest.mark.parametrize("batteries", [1, 2])
def test_a_reason_says_when_one_more_battery_would_serve_someone(batteries):
    users = [EAST, WEST, Request("north", 0, 400), Request("soon", 0, -400, deadline=20)]
    plan = solve(Problem(users, SMALL, batteries=batteries, swap_time=60), **SURE)
    helped = {entry.id for entry in plan.unserved if "one more battery" in entry.reason}
    assert helped == {entry.id for entry in plan.unserved} - {"soon"} != set()
    assert {entry.cause for entry in plan.unserved} == {Cause.ENERGY, Cause.DEADLINE}


def test_the_last_landing_keeps_return_by():
    problem = Problem([EAST, WEST], SMALL, batteries=2, swap_time=60)
    landing = solve(problem, **SURE).landing
    assert len(solve(replace(problem, return_by=landing - 20), **SURE).order) == 1


@pytest.mark.parametrize("seed", range(14))
def test_any_mix_of_features_serves_no_less_with_more_batteries(seed):
    rng = random.Random(seed)
    problem = random_problem(seed, rng.choice([6, 14]), {"battery", *random_features(seed)})
    problem = replace(
        problem,
        requests=[replace(user, deadline=3 * user.deadline) for user in problem.requests],
        vehicle=replace(problem.vehicle, battery_energy=0.6 * problem.vehicle.battery_energy),
    )
    several = solve(replace(problem, batteries=3, swap_time=10), **QUICK)
    assert priority_served(problem, several) >= priority_served(problem, solve(problem, **QUICK))


@pytest.mark.parametrize("seed", range(8))
def test_with_ranges_zones_and_terrain(seed):
    rng = random.Random(seed)
    radio = {"radio_range": 50.0 * (seed % 4 > 0), "serve_in_flight": seed % 2 == 1}
    users = [
        Request(f"u{k}", rng.uniform(-300, 300), rng.uniform(-300, 300), 900, 5) for k in range(12)
    ]
    problem = Problem(
        users,
        replace(BRISK, battery_energy=42e3, **radio),
        wind=(1.5, -1.0),
        zones=random_zones(rng, 4, 300) if seed < 6 else (),
        terrain=hills(seed, relief=15) if seed >= 3 else None,
        swap_time=30,
    )
    one, several = solve(problem, **QUICK), solve(replace(problem, batteries=6), **QUICK)
    assert len(several.sorties) > 1 and len(several.order) > len(one.order)
    assert {entry.cause for entry in several.unserved} <= {Cause.AIRSPACE}


def test_a_warm_start_is_never_made_worse_and_a_seed_repeats():
    problem = replace(random_job(3, 40), batteries=6)
    plan = solve(problem, **QUICK)
    assert solve(problem, **QUICK).waypoints == plan.waypoints
    for warm in (plan, orders(plan)):
        again = solve(problem, time_limit=60, max_iterations=1, seed=5, warm_start=warm)
        worth = priority_served(problem, again), -again.energy
        assert worth >= (priority_served(problem, plan), -plan.energy * 1.0001)


def test_the_checker_finds_a_battery_too_many_and_a_swap_too_short():
    problem = Problem([EAST, WEST], SMALL, batteries=2, swap_time=60)
    plan = solve(problem, **SURE)
    for wrong in ({"batteries": 1}, {"swap_time": 70}):
        with pytest.raises(PlanError):
            check(replace(problem, **wrong), plan)
    with pytest.raises(PlanError):
        check(problem, joined(plan.sorties[::-1]))


@pytest.mark.parametrize(
    "wrong", [{"batteries": 0}, {"batteries": 1.5}, {"batteries": 1e9}, {"swap_time": -1}]
)
def test_bad_counts_and_times_are_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Problem([EAST], SMALL, **wrong)


def test_the_papers_methods_take_one_battery():
    with pytest.raises(InputError, match="use optimal"):
        solve(Problem([EAST], SMALL, batteries=2), "dp")
