import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
from support.airspace import heights_above, hills, terrain_of

from uav_planner.model import Problem, Request, Start, preset
from uav_planner.model.plan import points_of
from uav_planner.model.stairs import resting_at_corners, with_stairs
from uav_planner.solve import solve

PX4 = preset("px4")


def flown_at_full_rate(plan):
    track, here = [], np.array([0.0, 0.0, PX4.altitude])
    for stop in points_of(plan.waypoints):
        while (way := np.array([stop.x, stop.y, stop.z]) - here).any():
            most = 0.1 * stop.speed
            across = way[:2] * most / max(np.hypot(*way[:2]), most)
            rise = np.clip(way[2], -0.1 * PX4.descent_speed, 0.1 * PX4.climb_speed)
            is_there = np.allclose((*across, rise), way)
            here = (
                np.array([stop.x, stop.y, stop.z]) if is_there else here + np.array([*across, rise])
            )
            track.append(here)
    return track


def test_a_gentle_descent_would_be_too_early_and_gets_one_more_waypoint():
    terrain = terrain_of(lambda x, y: -0.05 * x)
    problem = Problem([Request("a", 600, 0)], PX4, terrain=terrain)
    plan = solve(problem)
    stepped = with_stairs(problem, plan)
    assert heights_above(terrain, flown_at_full_rate(plan)).min() < 5
    assert heights_above(terrain, flown_at_full_rate(stepped)).min() > 19.5
    assert len(stepped.waypoints) == len(plan.waypoints) + 1


@pytest.mark.parametrize("seed", range(8))
def test_both_limits_hold_for_a_vehicle_that_leaves_its_slopes(seed):
    rng = random.Random(seed)
    vehicle = replace(
        PX4, max_height=rng.choice([40, 120]), radio_range=rng.choice([0, 50]), serve_in_flight=True
    )
    users = [Request(str(k), rng.uniform(-500, 500), rng.uniform(-500, 500)) for k in range(6)]
    problem = Problem(users, vehicle, terrain=hills(seed, relief=rng.choice([15, 50])))
    plan = solve(problem, max_iterations=30, time_limit=60)
    stepped = with_stairs(problem, plan)
    heights = heights_above(problem.terrain, flown_at_full_rate(stepped))
    assert heights.min() > 18.5 and heights.max() < vehicle.max_height + 1
    assert stepped.order == plan.order
    assert all(a.arrival <= b.arrival + 1e-3 for a, b in itertools.pairwise(stepped.waypoints))


def test_a_vehicle_that_rests_at_corners_is_planned_so_also_at_a_straight_one():
    start = Start(200, 0, velocity=(8, 0))
    problem = Problem(
        [Request("a", 600, 0)], resting_at_corners(PX4), terrain=hills(1), start=start
    )
    plan = solve(problem)
    time, _, _, east, north = np.array(plan.track)[:, :5].T
    for stop in plan.waypoints:
        assert np.interp(stop.arrival, time, np.hypot(east, north)) < 0.05
