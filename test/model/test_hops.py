"""Hop times and energies, seen through one-stop plans."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import reference

from uav_planner.model import Problem, Request, Start, preset
from uav_planner.model.hops import hop_energy, hop_from_rest, hop_time, physics_of
from uav_planner.solve import solve

QUAD = preset("quad")


def first_stop(start, x=300.0, **options):
    return solve(Problem([Request("a", x, 0)], QUAD, start=start, **options)).waypoints[0]


@pytest.mark.parametrize(
    ("length", "speed", "seconds"),
    [
        (200, 10, 20 + 4 + 2.5 + 0.8),  # reaches full acceleration
        (200, 4, 50 + 4 + 0.8),  # limited by jerk alone
        (2, 10, 4 + 0.8),  # peaks at 1 m/s
    ],
)
def test_leg_times_worked_by_formula(length, speed, seconds):
    physics = physics_of(Problem([], QUAD))
    hop = hop_from_rest(physics, 1.0, 0.0, float(length))
    assert hop_time(physics, hop, min(float(speed), hop.fastest)) == pytest.approx(seconds)


@pytest.mark.parametrize("seed", range(10))
def test_hops_agree_with_a_sampled_s_curve(seed):
    rng = np.random.default_rng(seed)
    vehicle = replace(QUAD, max_speed=20)
    wind, step = rng.uniform(-6, 6, 2), rng.uniform(-1, 1, 2) * 10 ** rng.uniform(0.5, 3)
    physics = physics_of(Problem([], vehicle, wind=tuple(wind)))
    hop = hop_from_rest(physics, *step, math.hypot(*step))
    assert hop.fastest == pytest.approx(reference.top_speed(vehicle, wind, step))
    speed = hop.fastest * rng.uniform(0.3, 1)
    expected = reference.hop_from_rest(vehicle, wind, step, speed)
    found = hop_time(physics, hop, speed), hop_energy(physics, hop, speed)
    assert found == pytest.approx(expected, rel=3e-4)


def test_max_speed_limits_airspeed_upwind_and_ground_speed_downwind():
    plan = solve(Problem([Request("a", 500, 0)], QUAD, wind=(-4, 0)))
    assert [stop.speed for stop in plan.waypoints] == pytest.approx([6, 10])


def test_hovering_in_wind_takes_the_power_of_that_airspeed():
    problem = Problem([Request("a", 0, 0, service_time=10)], preset("zeng2019"), wind=(0, 6))
    assert solve(problem).energy == pytest.approx(10 * (QUAD.power(6) + 1e-4))


def test_a_first_hop_gains_from_motion_towards_its_end_and_loses_from_any_other():
    towards, rest, across, away = (
        first_stop(Start(0, 0, velocity=velocity)).arrival
        for velocity in ((10, 0), (0, 0), (0, 10), (-10, 0))
    )
    assert towards == pytest.approx(rest - 3.25)  # half a ramp
    assert rest < across < away


def test_a_vehicle_too_fast_to_stop_in_time_overshoots_and_returns():
    assert first_stop(Start(0, 0, velocity=(10, 0)), x=5).arrival > 6.5 + 9


def test_climb_and_descent_are_counted():
    plan = solve(Problem([Request("a", 0, 0)], QUAD))
    climb, descent = 3.7 + 20 / 2.5 + 2.5, 10 / 1.5 + 1.5 + 10 / 0.5
    assert plan.waypoints[0].arrival == pytest.approx(climb)
    assert plan.duration == pytest.approx(climb + descent)
    assert plan.energy == pytest.approx(plan.duration * QUAD.power(0) + 20 * 20)


def test_with_nothing_to_do_the_vehicle_stays_on_the_ground():
    plan = solve(Problem([], QUAD))
    assert (plan.status, plan.energy, plan.duration) == ("optimal", 0, 0)
