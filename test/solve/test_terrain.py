"""Heights over the ground."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
from support.airspace import (
    box,
    corners_of,
    gap,
    heights_above,
    hills,
    random_zones,
    terrain_of,
    track_of,
)

from uav_planner.model import InputError, Problem, Request, Start, Terrain, preset
from uav_planner.solve import PlanError, check, solve, solve_speeds

QUAD = preset("quad")
FAR = Request("far", 600, 0, service_time=3)


def mound(height, width=90.0):
    return terrain_of(lambda x, y: height * np.exp(-(((x - 300) / width) ** 2)))


def way_out(problem):
    plan = solve(problem)
    assert plan.status == "optimal", plan.unserved
    count = [stop.request_id for stop in plan.waypoints].index("far")
    return corners_of(problem, plan)[: count + 2]


@pytest.mark.parametrize("slope", [0.0, 0.1, -0.3])
def test_even_ground_needs_no_extra_waypoint(slope):
    points = way_out(Problem([FAR], QUAD, terrain=terrain_of(lambda x, y: slope * x)))
    assert np.array(points) == pytest.approx(np.array([(0, 0, 20), (600, 0, 20 + 600 * slope)]))


def test_a_round_hill_takes_one_or_two():
    terrain = mound(50)
    points = way_out(Problem([FAR], QUAD, terrain=terrain))
    assert len(points) <= 4 and heights_above(terrain, points).min() > 19.8
    assert max(z for _, _, z in points) < 70 + 9


def test_it_stays_high_over_a_dip_unless_that_is_too_high():
    assert len(way_out(Problem([FAR], QUAD, terrain=mound(-80)))) == 2
    points = way_out(Problem([FAR], QUAD, terrain=mound(-150)))
    assert 2 < len(points) <= 5 and heights_above(mound(-150), points).max() <= 120


def test_a_slope_is_flown_within_the_climb_and_descent_limits_and_costs_energy():
    plan = solve(Problem([FAR], QUAD, terrain=terrain_of(lambda x, y: 0.5 * x)))
    rates = [point.up_speed for point in plan.track]
    assert (min(rates), max(rates)) == pytest.approx((-1.5, 2.5))
    level = solve(Problem([FAR], QUAD))
    assert plan.duration > level.duration + 150 and plan.energy > level.energy + 300 * 20


@pytest.mark.parametrize("seed", range(4))
def test_the_order_is_the_best_with_the_climbs(seed):
    rng = random.Random(seed)
    users = [Request(str(k), rng.uniform(-400, 400), rng.uniform(-400, 400)) for k in range(5)]
    vehicle = replace(QUAD, descent_energy=rng.choice([0, -15]))
    problem = Problem(users, vehicle, terrain=hills(seed, relief=50))
    least = min(solve_speeds(problem, order).energy for order in itertools.permutations("01234"))
    plan = solve(problem, time_limit=60)
    assert plan.status == "optimal" and plan.energy == pytest.approx(least, rel=1e-3)
    assert plan.lower_bound <= least * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_heights_and_clearance_hold_along_the_whole_of_every_leg(seed):
    rng = random.Random(seed)
    vehicle = replace(
        preset(rng.choice(["quad", "px4"])),
        radio_range=rng.choice([0, 60]),
        serve_in_flight=rng.random() < 0.7,
        max_height=rng.choice([50, 120]),
    )
    users = [
        Request(str(k), rng.uniform(-400, 400), rng.uniform(-400, 400), data_bits=2e8)
        for k in range(10)
    ]
    terrain, zones = hills(seed, relief=rng.choice([15, 60])), random_zones(rng, 8, 400)
    problem = Problem(users, vehicle, zones=zones, terrain=terrain)
    plan = solve(problem, max_iterations=40, time_limit=60)
    assert {entry.cause for entry in plan.unserved} <= {"airspace"} and len(plan.order) > 6
    heights = heights_above(terrain, corners_of(problem, plan))
    assert heights.min() > 19.8 and heights.max() <= vehicle.max_height
    assert heights_above(terrain, track_of(plan)).min() > 19.5
    assert gap(track_of(plan), zones) >= 5


def with_hole(rows, columns):
    flat = terrain_of(lambda x, y: 0.0)
    heights = flat.heights.copy()
    heights[rows, columns] = np.nan
    return Terrain(heights, flat.to_grid)


def test_a_hole_in_the_data_is_flown_round():
    points = way_out(Problem([FAR], QUAD, terrain=with_hole(slice(48, 54), slice(64, 67))))
    assert gap(points, [box("hole", 260, -60, 340, 80)]) >= 5


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"terrain": with_hole(50, 80)}, "inside a hole in the terrain data"),
        ({"terrain": with_hole(slice(None), 65)}, "cut off from the depot by a hole"),
        ({"terrain": terrain_of(lambda x, y: 0.0, 400)}, "outside the terrain data"),
        ({"terrain": mound(60), "height_limit": 70}, "too high for the height limit of 70 m"),
    ],
)
def test_ground_that_is_unknown_or_too_high_is_never_flown_over(keys, text):
    (entry,) = solve(Problem([FAR], QUAD, **keys)).unserved
    assert entry.cause == "airspace" and text in entry.reason


def test_a_zone_overhead_lowers_the_most_height():
    lid, terrain = box("lid", -900, -900, 900, 900, floor=60), mound(-80)
    points = way_out(Problem([FAR], QUAD, terrain=terrain, zones=[lid]))
    assert heights_above(terrain, points).max() <= 55


def test_a_min_rate_holds_at_the_height_that_is_flown():
    vehicle = replace(QUAD, radio_range=200, serve_in_flight=True)
    user = replace(FAR, x=300, min_rate=vehicle.rate_at(150))
    terrain = mound(-90)
    plan = solve(Problem([user], vehicle, terrain=terrain), max_iterations=30)
    (service,) = plan.services
    time, x, y, _, _, z = np.array(plan.track)[:, :6].T
    for moment in (service.start, service.finish):
        east, north, up = (np.interp(moment, time, column) for column in (x - 300, y, z + 90))
        assert vehicle.rate_at(np.hypot(east, north), up) >= user.min_rate


def test_a_start_that_is_too_low_climbs_at_once():
    terrain = mound(60)
    plan = solve_speeds(Problem([], QUAD, terrain=terrain, start=Start(420, 0, z=15)), [])
    assert heights_above(terrain, [(w.x, w.y, w.z) for w in plan.waypoints]).min() > 19.8
    assert plan.waypoints[0].x > 340


def test_the_checker_finds_a_plan_at_the_wrong_height():
    plan = solve(Problem([FAR], QUAD, terrain=mound(30)))
    for keys, text in (
        ({"terrain": mound(45)}, "too near the ground"),
        ({"terrain": mound(-95, width=40)}, "too far above"),
        ({"terrain": mound(30), "height_limit": 45}, "above the height limit"),
        ({"terrain": with_hole(50, 60)}, "not known"),
    ):
        with pytest.raises(PlanError, match=text):
            check(Problem([FAR], QUAD, **keys), plan)


def test_terrain_that_cannot_be_used():
    with pytest.raises(InputError, match="no height at the depot"):
        Problem([], QUAD, terrain=with_hole(50, 50))
    with pytest.raises(InputError, match="max_height is 22 m, and an altitude of 20 m needs 28 m"):
        Problem([], replace(QUAD, max_height=22), terrain=mound(1))
    with pytest.raises(InputError, match="2 by 2"):
        Terrain.from_grid([1, 2], 0, 0, 10)


@pytest.mark.parametrize(("slope", "lowest"), [(0.2, 19.4), (0.4, 14.0), (0.7, 5.0)])
@pytest.mark.parametrize("reach", [0.0, 40.0])
def test_it_climbs_as_it_brakes_towards_a_hill_and_says_if_that_is_not_enough(slope, lowest, reach):
    terrain = terrain_of(lambda x, y: slope * np.clip(x - 200, 0, 100))
    start = Start(200, 0, velocity=(10, 0), z=20)
    plan = solve(Problem([Request("a", -100, 0, range=reach)], terrain=terrain, start=start))
    least = heights_above(terrain, [(200, 0, 20), *track_of(plan)]).min()
    assert least > lowest and max(point.up_speed for point in plan.track) < 2.6
    assert any("faster than the vehicle can climb" in note for note in plan.notes) == (least < 18)
