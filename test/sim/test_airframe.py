"""The mock's own physics."""

import math
import subprocess
import sys

import numpy as np
import pytest

from uav_planner.model import Problem, Request, Start, preset
from uav_planner.sim.airframe import Airframe, Conditions
from uav_planner.solve import solve

QUAD = preset("quad")


def fly(airframe, target, speed):
    velocities = [airframe.velocity]
    while not airframe.fly_to(target, speed, 0.05):
        assert airframe.time < 500
        velocities.append(airframe.velocity)
    return np.array(velocities)


@pytest.mark.parametrize("seed", range(30))
def test_a_turn_keeps_the_limits_and_takes_about_the_planned_time(seed):
    rng = np.random.default_rng(seed)
    airframe, cruise = (
        Airframe(QUAD, Conditions(), (0, 0), 0.0),
        rng.choice([0, rng.uniform(2, 10)]),
    )
    while airframe.time < 15:
        airframe.fly_to((1e4, 0), cruise, 0.5)
    target = tuple(airframe.position + rng.uniform(-1, 1, 2) * 10 ** rng.uniform(1, 2.6))
    start = Start(*airframe.position, airframe.time, airframe.velocity)
    stop = solve(Problem([Request("a", *target)], QUAD, start=start)).waypoints[0]
    accelerations = np.diff(fly(airframe, target, stop.speed), axis=0) / 0.05
    assert np.linalg.norm(accelerations, axis=1).max() <= 2.5 * 1.001
    assert np.linalg.norm(np.diff(accelerations, axis=0), axis=1).max() / 0.05 <= 1.001
    assert math.dist(airframe.position, target) < 0.5
    assert (
        -5
        < airframe.time + QUAD.settling_time - stop.arrival
        < (QUAD.deadline_margin if cruise else 0.1)
    )


def test_gusts_are_seeded_and_push_the_vehicle_about():
    def path(seed):
        return fly(Airframe(QUAD, Conditions(gust=1.5, seed=seed), (0, 0), 0.0), (100, 0), 8)[:200]

    assert (path(1) == path(1)).all() and (path(1) != path(2)).any()
    assert np.abs(path(1)[:, 1]).max() > 0.05


def test_drag_holds_the_airspeed():
    airframe = Airframe(QUAD, Conditions(wind=(-5, 0), airspeed_headroom=0), (0, 0), 0.0)
    assert fly(airframe, (200, 0), 10)[:, 0].max() == pytest.approx(5, abs=0.02)


def test_the_mock_does_not_use_the_planners_hop_model():
    script = "import sys, uav_planner.sim.uav; sys.exit('uav_planner.model.hops' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_time_passes_on_the_way_to_a_point_straight_above_a_corner():
    airframe, corner = Airframe(preset("quad"), Conditions(), (0, 0), 0.0), (50.0, 0.0)
    while airframe.position[0] < 49.8:
        airframe.fly_to(corner, 10, 0.1, z=0.0)
    airframe.turn(corner, 0.0)
    assert any(airframe.fly_to(corner, 10, 0.1, z=2.0) for _ in range(200))
    assert airframe.height == pytest.approx(2.0, abs=0.3)


def test_a_vehicle_that_is_called_back_as_it_leaves_a_corner_brakes_from_its_true_motion():
    airframe, corner, onward = Airframe(QUAD, Conditions(), (0, 0), 0.0), (200.0, 0.0), (400.0, 9.0)
    while not airframe.may_turn(corner, onward):
        airframe.fly_to(corner, 10, 0.1)
    airframe.turn(corner)
    while airframe.position[0] < 210:
        airframe.fly_to(onward, 10, 0.1)
    assert airframe.is_turning
    speeds = fly(airframe, (100, 0), 10)[:, 0]
    assert 0.05 * speeds[speeds > 0].sum() < 40  # 33 m from steady flight


def test_a_turn_at_a_corner_beside_the_way_does_not_shift_the_rest_of_the_flight():
    airframe = Airframe(QUAD, Conditions(), (0, 0), 0.0)
    airframe.turn((2, 12))
    fly(airframe, (200, 100), 10)
    assert math.dist(airframe.position, (200, 100)) < 1.5


def test_a_hairpin_that_is_broken_off_does_not_fling_the_vehicle_past_its_next_point():
    airframe = Airframe(QUAD, Conditions(), (0, 0), 0.0)
    while airframe.position[0] < 100:
        airframe.fly_to((300, 0), 10, 0.1)
    airframe.turn(airframe.position)  # far too late, so braking and run-up push the same way
    while airframe.velocity[0] > -6.0:
        airframe.fly_to((0, 0), 10, 0.1)
    assert airframe.is_turning
    speeds = fly(airframe, (40, 0), 10)[:, 0]
    assert speeds.min() > -10.5
    assert speeds.max() < 0.1  # it never has to come back
