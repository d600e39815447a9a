"""Detours round zones, inside fences."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest
import shapely
from support.airspace import box, corners_of, gap, random_zones, shape_of, star, track_of

from uav_planner.model import InputError, Problem, Request, Start, Zone, preset
from uav_planner.solve import PlanError, check, path_for, solve, solve_speeds

QUAD = preset("quad")
POINT = replace(preset("zeng2019"), clearance=0)
IN_FLIGHT = replace(QUAD, radio_range=60, serve_in_flight=True)
WALL = box("wall", 100, -100, 120, 200)
BEYOND = Request("beyond", 300, 0, service_time=3)


def way_out(zones, x, y, **others):
    """The length of the leg to one user, for a vehicle that needs no room."""
    problem = Problem([Request("a", x, y)], POINT, zones=zones, **others)
    plan = solve(problem)
    assert plan.order == ("a",), plan.unserved
    return shapely.LineString(corners_of(problem, plan)).length / 2


def reason(problem):
    (entry,) = solve(problem, max_iterations=20).unserved
    assert entry.cause == "airspace"
    return entry.reason


def test_a_leg_goes_round_the_nearer_end():
    exact = math.hypot(100, 100) + 20 + math.hypot(180, 100)
    assert way_out([WALL], 300, 0) == pytest.approx(exact, abs=0.02)


def test_round_a_circle():
    exact = 2 * math.sqrt(150**2 - 50**2) + 2 * 50 * math.asin(1 / 3)
    assert exact <= way_out([Zone("c", 150, 0, 50)], 300, 0) <= exact * 1.001


def test_out_of_a_pocket():
    corners = [
        (-20, -50),
        (60, -50),
        (60, 50),
        (-20, 50),
        (-20, 40),
        (50, 40),
        (50, -40),
        (-20, -40),
    ]
    exact = math.hypot(20, 40) + 10 + 80 + math.hypot(40, 50)
    assert way_out([Zone("u", polygon=corners)], 100, 0) == pytest.approx(exact, abs=0.02)


def test_no_way_leads_between_zones_that_touch():
    touching = [box("a", 0, 50, 50, 100), box("b", 50, 0, 100, 50)]
    exact = math.hypot(100, 0) + 50 + 50
    assert way_out(touching, 100 + 1e-2, 100) == pytest.approx(exact, abs=0.05)


def test_an_outline_that_crosses_itself_closes_both_its_halves():
    bow_tie = Zone("bow", polygon=[(100, -50), (140, 50), (100, 50), (140, -50)])
    assert way_out([bow_tie], 240, 0) == pytest.approx(2 * math.hypot(100, 50) + 40, abs=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_lengths_match_a_plain_visibility_graph(seed):
    from scipy.sparse.csgraph import dijkstra

    rng = random.Random(seed)
    zones = [zone for zone in random_zones(rng, 9, 150) if not zone.radius]
    closed = shapely.union_all(list(map(shape_of, zones)))
    points = np.vstack(([(0, 0), (220, 215)], shapely.get_coordinates(closed)))
    lines = shapely.linestrings(list(itertools.product(points, repeat=2)))
    lengths = shapely.length(lines) * ~shapely.intersects(lines, closed.buffer(-1e-6))
    exact = dijkstra(lengths.reshape(len(points), -1), indices=0)[1]
    assert way_out(zones, 220, 215) == pytest.approx(exact, abs=0.05)


def test_a_concave_fence_bends_the_leg():
    fence = Zone(
        "fence", polygon=[(-50, -50), (50, -50), (50, 150), (250, 150), (250, 250), (-50, 250)]
    )
    exact = math.hypot(50, 150) + math.hypot(150, 50)
    assert way_out([], 200, 200, fence=fence) == pytest.approx(exact, abs=0.02)


def test_a_long_way_round_is_found():
    assert way_out([box("river", 100, -9000, 120, 9500)], 300, 0) == pytest.approx(18_024, abs=3)


@pytest.mark.parametrize("name", ["quad", "px4"])
@pytest.mark.parametrize("radius", [2, 10])
def test_the_clearance_holds_with_the_corners_cut(name, radius):
    vehicle = replace(preset(name), clearance=8, corner_radius=radius)
    plan = solve(Problem([BEYOND], vehicle, zones=[WALL]))
    assert plan.status == "optimal" and 8 <= gap(track_of(plan), [WALL]) < 11 + 2 * radius


def test_a_real_vehicle_takes_few_corners_round_a_circle():
    plan = solve(Problem([BEYOND], QUAD, zones=[Zone("mast", 150, 0, 60)]))
    assert [stop.kind for stop in plan.waypoints].count("pass") <= 4


@pytest.mark.parametrize("seed", range(4))
def test_the_order_is_the_best_on_the_true_detours(seed):
    rng = random.Random(seed)
    zones = random_zones(rng, 8, 250, size=90)
    places = ((rng.uniform(-300, 300), rng.uniform(-300, 300)) for _ in itertools.count())
    free = (place for place in places if all(zone.distance_from(*place) > 9 for zone in zones))
    users = [Request(str(k), *next(free), rng.uniform(200, 500), 3.0) for k in range(5)]
    vehicle = replace(QUAD, max_speed=rng.choice([10, 24]))
    problem = Problem(users, vehicle, zones=zones, wind=(rng.uniform(-3, 3), 2))
    plans = (solve_speeds(problem, order) for order in itertools.permutations("01234"))
    least = min(plan.energy for plan in plans if plan)
    plan = solve(problem, time_limit=60)
    assert plan.status == "optimal" and plan.lower_bound <= least * (1 + 1e-9)
    assert plan.energy == pytest.approx(least, rel=1e-3)
    assert solve_speeds(problem, plan.order, "cvxpy").energy == pytest.approx(least, rel=2e-3)


@pytest.mark.parametrize("algorithm", ["optimal", "dp", "heuristic", "tsp"])
@pytest.mark.parametrize("vehicle", [QUAD, IN_FLIGHT])
def test_every_method_keeps_clear(algorithm, vehicle):
    rng = random.Random(3)
    zones, fence = random_zones(rng, 12, 300), star(rng, "fence", 0, 0, 700)
    users = [Request(str(k), rng.uniform(-300, 300), rng.uniform(-300, 300)) for k in range(12)]
    plan = solve(Problem(users, vehicle, zones=zones, fence=fence), algorithm, max_iterations=30)
    assert len(plan.order) > 8 and {entry.cause for entry in plan.unserved} <= {"airspace"}
    assert gap(track_of(plan), zones) >= 5
    assert shape_of(fence).buffer(-4.99).contains(shapely.LineString(track_of(plan)))


def test_a_zone_that_is_not_in_the_way_changes_nothing():
    users = [BEYOND, Request("b", 100, 90, 60)]
    plans = [solve(Problem(users, QUAD, zones=zones)) for zones in ([], [Zone("c", -200, 0, 50)])]
    assert plans[0].waypoints == plans[1].waypoints


@pytest.mark.parametrize(
    ("limits", "is_closed"),
    [
        ({"floor": 50}, False),
        ({"floor": 22}, True),
        ({"ceiling": 10}, False),
        ({"ceiling": 18}, True),
    ],
)
def test_floors_and_ceilings(limits, is_closed):
    plan = solve(Problem([BEYOND], QUAD, zones=[replace(WALL, **limits)]))
    assert (len(plan.waypoints) > 2) == is_closed


def test_the_reasons_name_the_zone():
    ring = replace(box("ring", 200, -100, 400, 100), holes=[box("_", 250, -50, 350, 50).polygon])
    for keys, text in (
        ({"zones": [Zone("mast", 310, 0, 30)]}, "it is inside the zone 'mast'"),
        ({"zones": [Zone("mast", 333, 0, 30)]}, "it is 3 m from the edge of the zone 'mast'"),
        ({"zones": [ring]}, "it is cut off from the depot by the zone 'ring'"),
        ({"fence": Zone("fence", 0, 0, 250)}, "it is outside the fence"),
    ):
        assert reason(Problem([BEYOND], QUAD, **keys)).startswith(text)


def test_a_user_just_beyond_the_clearance_is_served():
    zone = box("yard", 305.1, -50, 400, 50)
    plan = solve(Problem([BEYOND, Request("behind", 450, 0)], QUAD, zones=[zone]))
    assert plan.status == "optimal" and gap(track_of(plan), [zone]) >= 5


@pytest.mark.parametrize("in_flight", [False, True])
@pytest.mark.parametrize("algorithm", ["optimal", "dp"])
def test_a_user_inside_is_served_from_outside_if_the_radio_reaches(in_flight, algorithm):
    vehicle, zones = replace(IN_FLIGHT, serve_in_flight=in_flight), [Zone("mast", 300, 0, 40)]
    plan = solve(Problem([BEYOND], vehicle, zones=zones), algorithm, max_iterations=30)
    assert plan.order == ("beyond",) and gap(track_of(plan), zones) >= 5
    assert "range of 60 m" in reason(Problem([BEYOND], vehicle, zones=[Zone("mast", 300, 0, 55)]))


def test_the_way_home_from_a_start_in_motion_goes_round():
    plan = solve_speeds(Problem([], QUAD, zones=[WALL], start=Start(200, 0, velocity=(-9, 0))), [])
    assert not plan.escapes and gap(track_of(plan), [WALL]) >= 5


def test_a_start_inside_leaves_by_the_shortest_way_even_away_from_home():
    zone = box("yard", 100, -100, 300, 100)
    plan = solve_speeds(Problem([], QUAD, zones=[zone], start=Start(280, 10)), [])
    first = plan.waypoints[0]
    assert plan.escapes and (first.x, first.y) == pytest.approx((307, 10), abs=0.2)
    assert gap([(stop.x, stop.y) for stop in plan.waypoints], [zone]) >= 5


def test_the_checker_finds_a_plan_that_comes_too_near():
    problem = Problem([BEYOND], QUAD, zones=[WALL])
    straight, detour = solve(Problem([BEYOND], QUAD)), solve(problem)
    for plan, other in (
        (straight, problem),
        (detour, replace(problem, vehicle=replace(QUAD, clearance=9))),
        (detour, replace(problem, zones=[Zone("mast", 50, -50, 8)])),
        (replace(straight, escapes=True), problem),
        (detour, replace(problem, fence=box("fence", -50, -90, 400, 90))),
        (detour, replace(problem, fence=Zone("fence", 0, 0, 303))),
    ):
        with pytest.raises(PlanError, match="too near the"):
            check(other, plan)


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"zones": [Zone("mast", 10, 0, 30)]}, "the depot is inside the zone 'mast'"),
        ({"zones": [Zone("roof", 10, 0, 30, ceiling=5)]}, "the depot is inside the zone 'roof'"),
        ({"zones": [Zone("mast", 33, 0, 30)]}, "3 m from the zone 'mast', and the clearance is 5"),
        ({"fence": Zone("fence", 500, 0, 30)}, "the depot is outside the fence"),
        ({"fence": Zone("fence", 0, 0, 90, ceiling=15)}, "the fence's ceiling is 15 m"),
        ({"zones": [WALL], "distances": [[0]]}, "distances cannot be used with zones"),
        ({"zones": ["wall"]}, "must each be a Zone"),
    ],
)
def test_problems_that_cannot_be_flown(keys, text):
    with pytest.raises(InputError, match=text):
        Problem([], QUAD, **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"radius": -1},
        {"radius": 5, "floor": 30, "ceiling": 10},
        {"polygon": [(0, 0), (1, 1), (0, 0)]},
        {"polygon": [(0, 0), (1, 1), (math.nan, 0)]},
        {"polygon": [0, 1, 2]},
        {"polygon": WALL.polygon, "radius": 4},
    ],
)
def test_bad_zones(keys):
    with pytest.raises(InputError):
        Zone("z", **keys)


def test_too_many_corners_are_refused():
    zones = [Zone(str(k), 50 + k % 90 * 30, 50 + k // 90 * 30, 3) for k in range(8000)]
    with pytest.raises(InputError, match="the limit is 20,000"):
        solve(Problem([BEYOND], QUAD, zones=zones))


def test_remembered_legs_give_the_same_plans_as_new_ones():
    rng = random.Random(1)
    zones = random_zones(rng, 10, 300)
    users = [Request(str(k), rng.uniform(-300, 300), rng.uniform(-300, 300)) for k in range(9)]
    for count in (3, 6, 5, 9):
        problem = Problem(rng.sample(users, count), QUAD, zones=zones)
        plan = solve(problem, time_limit=60)
        assert solve_speeds(problem, plan.order).energy == pytest.approx(plan.energy, rel=1e-4)


@pytest.mark.parametrize("closing", ["zones", "fence"])
def test_the_way_out_of_a_new_zone_or_a_shrunken_fence_goes_round_a_known_zone(closing):
    known = Zone("known", 330, 0, 40)
    if closing == "zones":
        airspace = {"zones": [known, Zone("new", 550, 0, 300)]}
    else:
        airspace = {"zones": [known], "fence": Zone("fence", 0, 0, 250)}
    plan = solve(Problem([Request("a", 0, 200)], start=Start(450, 0), **airspace))
    assert plan.escapes and not plan.notes and plan.order == ("a",)
    assert gap(track_of(plan), [known]) > 4.9
    assert math.dist((450, 0), (plan.waypoints[0].x, plan.waypoints[0].y)) < 260


def test_a_vehicle_with_no_clear_way_out_is_told_so():
    ring = box("ring", 350, -100, 550, 100, holes=[[(400, -50), (500, -50), (500, 50), (400, 50)]])
    assert "no straight way out" in solve(Problem([], start=Start(450, 0), zones=[ring])).notes[0]


def test_a_tangled_outline_closes_the_faces_that_are_inside_it():
    rng = random.Random(1)
    corners = [(rng.uniform(200, 600), rng.uniform(-200, 200)) for _ in range(200)]
    tangle = Zone("tangle", polygon=corners)
    plan = solve(Problem([Request("a", 700, 0)], zones=[tangle]))
    places = np.array([complex(point.x, point.y) for point in plan.track])
    assert plan.order == ("a",) and tangle.distance(places).min() > 4.9


def test_a_vehicle_that_is_walled_off_from_home_while_it_is_over_a_mast_has_a_way_there():
    outer, inner = ([(-r, -r), (r, -r), (r, r), (-r, r)] for r in (60, 40))
    wall = Zone("wall", polygon=outer, holes=[inner])
    problem = Problem([Request("mast", 200, 0, site_height=5)], zones=[wall], start=Start(200, 0))
    assert path_for(problem, ()).waypoints[-1].x == 0
