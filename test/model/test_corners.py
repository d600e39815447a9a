"""Paths through corners, against the hop model and the mock's own dynamics."""

import cmath
import math
from dataclasses import replace

import pytest

from uav_planner.model import Problem, Request, Start, preset
from uav_planner.model.corners import fly_leg
from uav_planner.sim.airframe import Airframe, Conditions
from uav_planner.solve import solve_speeds

QUAD = preset("quad")


def bent(degrees, length=150):
    end = length + cmath.rect(length, math.radians(degrees))
    return [(0, 0, 0), (length, 0, 0), (end.real, end.imag, 0)]


@pytest.mark.parametrize("name", ["quad", "px4", "m100", "zeng2019"])
@pytest.mark.parametrize("length", [3, 30, 400])
def test_one_segment_is_a_hop(name, length):
    problem = Problem([Request("a", length, 0)], preset(name), wind=(2, 1), start=Start(0, 0))
    stop = solve_speeds(problem, ["a"]).waypoints[0]
    seconds, joules = fly_leg(problem, [(0, 0, 0), (length, 0, 0)], stop.speed)
    assert (seconds, joules) == (pytest.approx(stop.arrival), pytest.approx(stop.energy, rel=3e-3))


@pytest.mark.parametrize("name", ["quad", "px4"])
def test_a_corner_costs_more_the_sharper_and_the_tighter_it_is_and_less_than_a_stop(name):
    def seconds(points, radius=2):
        return fly_leg(Problem([], replace(preset(name), corner_radius=radius)), points, 9)[0]

    times = [seconds(bent(degrees)) for degrees in range(0, 181, 15)]
    assert times == sorted(times) and times[-1] < 2 * seconds(bent(0)[:2])
    assert times[0] == pytest.approx(seconds([(0, 0, 0), (300, 0, 0)]), abs=0.2)
    assert seconds(bent(60), radius=10) < seconds(bent(60)) - 0.5


def test_short_segments_cap_the_speed_and_a_slope_keeps_to_the_climb_and_descent():
    problem = Problem([], QUAD)
    whole, chopped = ([(x, 0, 0) for x in range(0, 151, step)] for step in (150, 15))
    assert fly_leg(problem, chopped, 9)[0] > 1.5 * fly_leg(problem, whole, 9)[0]
    for rise, limit in ((100, QUAD.climb_speed), (-100, QUAD.descent_speed)):
        assert 0 < fly_leg(problem, [(0, 0, 0), (200, 0, rise)], 9)[0] - 100 / limit < 6


@pytest.mark.parametrize("name", ["quad", "px4", "m100"])
@pytest.mark.parametrize("radius", [2, 10])
@pytest.mark.parametrize("degrees", [0, 20, 45, 90, 150])
def test_the_mock_takes_a_corner_in_about_the_models_time_and_within_the_radius(
    name, radius, degrees
):
    vehicle, points = replace(preset(name), corner_radius=radius), bent(degrees)
    corner, end = points[1][:2], points[2][:2]
    mock, misses = Airframe(vehicle, Conditions(), (0, 0), 0.0), []
    while not mock.may_turn(corner, end) and not mock.fly_to(corner, 9, 0.1):
        pass
    mock.turn(corner)
    while not mock.fly_to(end, 9, 0.1):
        misses.append(math.dist(mock.position, corner))
    seconds, joules = fly_leg(Problem([], vehicle), points, 9)
    mock.hover(vehicle.settling_time)
    assert min(misses) < 1.1 * radius + 0.5
    assert (mock.time, mock.energy_used) == pytest.approx((seconds, joules), rel=0.07)
