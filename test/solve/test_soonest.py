"""The objective `time`."""

import itertools
from dataclasses import replace

import pytest
from support.jobs import real_job
from support.problems import random_problem

from uav_planner.model import InputError, Problem, Request, preset
from uav_planner.solve import solve, solve_speeds
from uav_planner.solve.instance import Instance

FAST = preset("zeng2019")  # its economical speed is well under its top speed


def soonest_of_every_order(problem):
    instance = Instance(problem, problem.requests)
    routes = map(instance.route, itertools.permutations(range(1, instance.depot)))
    flown = (instance.at_top_speed(route) for route in routes if instance.schedule(route))
    return min((instance.plan(schedule).landing for schedule in flown), default=None)


@pytest.mark.parametrize("features", [(), ("inertia", "wind"), ("earliest",), ("moving", "wind")])
@pytest.mark.parametrize("seed", range(4))
def test_no_order_lands_sooner(seed, features):
    problem = random_problem(seed, 5, features)
    thrifty = solve(problem, max_iterations=200)
    served = [user for user in problem.requests if user.id in thrifty.order]
    plan = solve(replace(problem, objective="time"), max_iterations=200)
    assert (set(plan.order), plan.unserved) == (set(thrifty.order), thrifty.unserved)
    soonest = soonest_of_every_order(replace(problem, requests=served))
    assert plan.landing == pytest.approx(soonest, rel=3e-3)


def test_it_flies_slowly_where_that_costs_no_time():
    requests = [Request("a", 600, 0, earliest=100), Request("b", 300, 0, deadline=30)]
    plan = solve(Problem(requests, FAST, objective="time"))
    assert plan.landing == pytest.approx(100 + 600 / FAST.max_speed, abs=0.2)
    assert plan.waypoints[1].speed < 0.6 * FAST.max_speed


def test_it_hurries_as_much_as_the_battery_allows():
    problem = Problem([Request("a", 2000, 0)], FAST)
    thrifty, hurried = (solve(replace(problem, objective=each)) for each in ("energy", "time"))
    halfway = replace(FAST, battery_energy=(thrifty.energy + hurried.energy) / 2)
    plan = solve(replace(problem, vehicle=halfway, objective="time"))
    assert hurried.landing < plan.landing < thrifty.landing
    assert plan.energy == pytest.approx(halfway.battery_energy, rel=2e-3)


def test_a_given_order_is_hurried_too():
    problem = Problem([Request("a", 600, 0), Request("b", 0, 0)], FAST, objective="time")
    assert solve_speeds(problem, "ab").landing == pytest.approx(1200 / FAST.max_speed, abs=0.01)


def test_with_ranges_zones_and_hills():
    job = real_job(0, 14)
    job = replace(job, vehicle=replace(job.vehicle, max_speed=25, battery_energy=65e3))
    thrifty, plan = (
        solve(replace(job, objective=o), max_iterations=100) for o in ("energy", "time")
    )
    assert len(plan.order) == len(thrifty.order) and plan.landing < thrifty.landing


def test_an_unknown_objective_is_refused():
    with pytest.raises(InputError, match="objective must be energy or time, not 'speed'"):
        Problem([], objective="speed")
