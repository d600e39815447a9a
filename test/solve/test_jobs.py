"""Jobs with every feature on, and large ones. `solve` has every plan checked."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.jobs import real_job

from uav_planner.model import Problem, Request, Zone, preset
from uav_planner.model.hops import physics_of
from uav_planner.solve import solve, solve_speeds
from uav_planner.solve.close_enough.sketch import Sketch
from uav_planner.solve.instance import Instance
from uav_planner.solve.routing.router import UNKNOWN
from uav_planner.solve.speeds.prices import economical_speed


def within(iterations):
    return {"time_limit": math.inf, "max_iterations": iterations}


def overhead(problem):
    return replace(problem, vehicle=replace(problem.vehicle, radio_range=0))


@pytest.mark.parametrize("seed", range(3))
def test_a_short_search_serves_everyone_and_comes_near_a_long_one(seed):
    problem = real_job(seed, 50)
    short, long = solve(problem, **within(300)), solve(problem, seed=1, **within(1200))
    assert not short.unserved and short.energy < 1.04 * long.energy


@pytest.mark.parametrize("seed", range(5))
def test_a_plan_is_taken_up_again_with_no_loss(seed):
    problem = real_job(seed, 60)
    plan = solve(problem, **within(300))
    again = solve(problem, warm_start=plan, seed=1, **within(1))
    assert not again.unserved and again.energy < 1.0001 * plan.energy


def test_with_no_time_at_all_it_still_serves_everyone_and_says_that_it_was_cut_short():
    problem = real_job(0, 200)
    plan = solve(problem, **within(1))
    assert plan.is_cut_short and not plan.unserved
    assert not solve(real_job(0, 12), **within(1000)).is_cut_short


def test_a_large_job_finds_a_far_leg_only_when_it_is_flown():
    problem = overhead(real_job(1, 120))
    instance = Instance(problem, problem.requests)
    is_unknown = instance.sites.spans[:, :, 0] == UNKNOWN
    assert is_unknown.mean() > 0.7
    users = np.argwhere(is_unknown)[0].tolist()
    order = [problem.requests[user - 1].id for user in users]
    schedule = instance.schedule(instance.route(users))
    assert schedule.energy == pytest.approx(solve_speeds(problem, order).energy, rel=1e-3)


def test_its_bound_does_not_rest_on_the_legs_that_are_only_estimated():
    problem = replace(overhead(real_job(0, 60)), batteries=1)
    plan = solve(problem, **within(100))
    assert 0 < plan.lower_bound < plan.energy


@pytest.mark.parametrize("name", ["quad", "px4", "m100"])
def test_the_economical_speed_of_a_vehicle_with_inertia_is_a_cruise_speed(name):
    problem = replace(real_job(0, 1), vehicle=preset(name))
    assert economical_speed(physics_of(problem)) == pytest.approx(preset(name).max_speed, rel=1e-3)


def test_a_zone_that_barely_clips_a_long_hop_is_still_flown_round():
    zone = Zone("edge", polygon=[(950, 4.9), (1050, 4.9), (1050, 100), (950, 100)])
    assert solve(Problem([Request("far", 2000, 0)], preset("zeng2019"), zones=[zone])).is_path


def test_a_narrow_window_late_in_the_day_gets_another_sortie():
    problem = real_job(0, 20)
    plan = solve(problem, **within(100))
    late = Request("late", 200, 100, deadline=7260, service_time=5, earliest=7200)
    problem = replace(problem, requests=[*problem.requests, late])
    again = solve(problem, warm_start=plan, **within(100))
    assert not again.unserved and "late" in again.sorties[1].order


def test_a_spare_battery_serves_a_user_who_needs_nearly_all_of_it():
    vehicle = replace(preset("quad"), radio_range=100, serve_in_flight=True)
    users = [Request(f"near{k}", -200 - 30 * k, 150 * (k % 3), service_time=5) for k in range(14)]
    far = Request("far", 1500, 0, service_time=5)
    needed = solve(Problem([far], vehicle)).energy
    vehicle = replace(vehicle, battery_energy=1.003 * needed / (1 - vehicle.reserve))
    assert not solve(Problem([*users, far], vehicle, batteries=3), **within(100)).unserved


@pytest.mark.parametrize("seed", [1, 4, 5])
def test_those_who_do_not_fit_after_all_share_the_spare_batteries(seed, monkeypatch):
    problem = real_job(seed, 60)
    vehicle = replace(problem.vehicle, battery_energy=0.6 * problem.vehicle.battery_energy)
    users = [replace(user, deadline=math.inf) for user in problem.requests]
    problem = replace(problem, requests=users, vehicle=vehicle)
    needed = len(solve(problem, **within(100)).sorties)
    set_up = Sketch.__init__

    def too_hopeful(sketch, *arguments, **options):
        set_up(sketch, *arguments, **options)
        sketch.network.routes["allowance"] *= 1.5

    monkeypatch.setattr(Sketch, "__init__", too_hopeful)
    plan = solve(problem, **within(100))
    # Each sortie is half too full, so it needs one more at most for the rest.
    assert not plan.unserved and len(plan.sorties) <= 2 * needed
