"""The track of a plan of straight hops, against its own stops and against the mock."""

import math

import numpy as np
import pytest

from uav_planner.model import Problem, Request, Start, preset
from uav_planner.model.flight import Dispatch
from uav_planner.sim.airframe import Airframe, Conditions
from uav_planner.sim.uav import MockUav
from uav_planner.solve import solve_speeds

USERS = [Request("a", 300, 0, service_time=4), Request("b", 310, 20, earliest=90)]


@pytest.mark.parametrize("name", ["quad", "px4", "zeng2019"])
@pytest.mark.parametrize("velocity", [None, (8, 0), (5, 6), (-9, 0)])
def test_it_keeps_the_stops_times_and_energies_and_never_jumps(name, velocity):
    vehicle, start = preset(name), velocity and Start(40, 0, velocity=velocity)
    plan = solve_speeds(Problem(USERS, vehicle, start=start), ["a", "b"])
    time, x, y, *_, energy, _ = np.array(plan.track).T
    assert (np.diff(time) >= 0).all() and (np.diff(energy) >= 0).all()
    assert (np.hypot(np.diff(x), np.diff(y)) <= 1.05 * vehicle.max_speed * np.diff(time) + 2).all()
    for stop in plan.waypoints:
        for moment in (stop.arrival, stop.departure):
            place = np.interp(moment, time, x), np.interp(moment, time, y)
            assert place == pytest.approx((stop.x, stop.y), abs=1e-6)
        assert np.interp(stop.departure, time, energy) == pytest.approx(stop.energy)


def test_the_mock_stays_well_within_a_second_of_it():
    quad = preset("quad")
    plan = solve_speeds(Problem(USERS[:1], quad), ["a"])
    uav = MockUav(Airframe(quad, Conditions(), (0, 0), 0.0))
    uav.follow(Dispatch(1, "test", plan, quad.altitude))
    for point in plan.track:
        uav.advance_to(point.time)
        assert math.dist(uav.airframe.position, (point.x, point.y)) < 0.7 * quad.max_speed
