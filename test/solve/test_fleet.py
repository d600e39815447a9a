"""Several aircraft on one job."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from support.airspace import box, hills, terrain_of
from support.fleets import in_a_row, nearest_in, real_fleet_job, sampled

from uav_planner.model import Aircraft, Cause, InputError, Problem, Request, Status, Zone, preset
from uav_planner.model.fleet import members_of
from uav_planner.solve import PlanError, check, solve, solve_speeds
from uav_planner.solve.checker.separation import _gaps

QUAD = preset("quad")
FAR_APART = Aircraft("red", (-500, 0)), Aircraft("blue", (500, 0))


def planned(requests, aircraft, iterations=60, **options):
    return solve(Problem(requests, aircraft=aircraft, **options), max_iterations=iterations)


def owners(plan):
    return {name: aircraft for aircraft, own in plan.aircraft.items() for name in own.order}


def scattered(seed, count, half_side=400, **fields):
    rng = random.Random(seed)
    places = ([rng.uniform(-half_side, half_side) for _ in "xy"] for _ in range(count))
    return [Request(f"u{at}", *place, **fields) for at, place in enumerate(places)]


def test_each_serves_those_near_it_unless_another_is_named():
    requests = [Request("w", -450, 80), Request("e", 450, 80), Request("n", 400, 0, aircraft="red")]
    assert owners(planned(requests[:2], FAR_APART)) == {"w": "red", "e": "blue"}
    assert owners(planned(requests, FAR_APART))["n"] == "red"


def test_the_whole_is_the_sum_of_its_parts():
    plan = planned([Request("w", -450, 80), Request("e", 300, 80)], FAR_APART)
    red, blue = plan.aircraft.values()
    assert (plan.status, plan.order, plan.sorties) == (Status.FEASIBLE, ("w", "e"), (red, blue))
    assert (plan.energy, plan.duration) == (red.energy + blue.energy, blue.duration)


def test_one_that_is_not_needed_stays_on_the_ground():
    plan = planned(scattered(0, 6), in_a_row(3))
    assert sorted(own.energy > 0 for own in plan.aircraft.values()) == [False, False, True]
    assert planned([], in_a_row(2)).energy == 0


@pytest.mark.parametrize("seed", range(4))
def test_no_sharing_of_a_small_job_is_better(seed):
    small = replace(QUAD, battery_energy=60e3)
    fleet = Aircraft("red", (-200, 0)), Aircraft("blue", (200, 0), preset("px4"))
    problem = Problem(scattered(seed, 5, deadline=170, service_time=4), small, aircraft=fleet)
    members, best = members_of(problem), (0, 0.0)
    for choice in itertools.product(members, repeat=5):
        pairs = list(zip(problem.requests, choice, strict=True))
        plans = [
            solve(replace(member, requests=[user for user, owner in pairs if owner == name]))
            for name, member in members.items()
        ]
        best = max(best, (sum(len(p.order) for p in plans), -sum(p.energy for p in plans)))
    plan = solve(problem, max_iterations=100)
    assert len(plan.order) == best[0] and plan.energy < -1.01 * best[1]


def test_each_has_its_own_batteries_and_charge():
    small = replace(QUAD, battery_energy=40e3)
    fleet = (
        Aircraft("red", (0, 0), charge=0.2),
        Aircraft("blue", (30, 0), batteries=6, swap_time=50),
    )
    plan = planned(scattered(1, 12, service_time=5), fleet, vehicle=small)
    first, second, *_ = plan.aircraft["blue"].sorties
    assert not (plan.unserved or plan.aircraft["red"].order)
    assert second.takeoff == pytest.approx(first.landing + 50)


def test_three_finish_in_half_the_time_of_one():
    one = Problem(scattered(2, 30, 500, service_time=5), objective="time")
    alone, three = (solve(p, max_iterations=300) for p in (one, replace(one, aircraft=in_a_row(3))))
    assert len(three.order) == 30 and three.duration < 0.5 * alone.duration


def test_only_the_last_to_land_hurries():
    requests = [Request("far", -1500, 0, aircraft="red"), Request("near", 600, 0, aircraft="blue")]
    fast = preset("zeng2019")
    red, blue = planned(requests, FAR_APART, vehicle=fast, objective="time").aircraft.values()
    assert red.waypoints[0].speed == pytest.approx(fast.max_speed, rel=1e-3)
    assert blue.waypoints[0].speed < 0.7 * fast.max_speed


@pytest.mark.parametrize("seed", range(6))
def test_they_stay_apart_with_every_feature_on(seed):
    rng, job = random.Random(seed), real_fleet_job(seed, users=12, aircraft=2 + seed % 3)
    work = {"site_height": 45}, {"hover_height": 6}, {"hover_height": rng.uniform(21, 70)}
    requests = [replace(u, **w) for u, w in itertools.zip_longest(job.requests, work, fillvalue={})]
    terrain = hills(seed, 900, relief=rng.uniform(5, 40)) if seed % 2 else None
    separation = rng.choice([10, 18])
    job = replace(job, requests=requests, terrain=terrain, separation=separation, objective="time")
    plan = solve(job, max_iterations=30)
    assert len(plan.order) >= 10 and sum(bool(own.order) for own in plan.aircraft.values()) > 1
    assert nearest_in(job, plan) >= separation - 0.05


def test_a_lower_aircraft_goes_round_the_depot_of_a_higher_one():
    requests = [Request("a", 200, 0, aircraft="red"), Request("b", -200, 0, aircraft="blue")]
    problem = Problem(requests, aircraft=in_a_row(2))
    plan = solve(problem)
    assert [len(own.waypoints) > 2 for own in plan.aircraft.values()] == [True, False]
    assert nearest_in(problem, plan) >= 9.99


def test_bands_are_further_apart_over_a_steep_slope():
    requests = [Request(name, 300, 0, aircraft=name) for name in ("red", "blue")]
    problem = Problem(requests, aircraft=in_a_row(2), terrain=terrain_of(lambda x, y: 1.5 * x))
    red, blue = (member.vehicle for member in members_of(problem).values())
    assert blue.altitude - red.max_height >= 10 * math.hypot(1, 1.5)
    assert nearest_in(problem, solve(problem, max_iterations=20)) >= 10


def test_stops_below_between_and_above_the_bands_are_all_served():
    requests = [
        Request("tag", 100, 100, hover_height=6),
        Request("shelf", 100, 100, hover_height=34),
        Request("mast", -100, 100, site_height=70),
    ]
    problem = Problem(requests, aircraft=in_a_row(3))
    plan = solve(problem)
    assert owners(plan) == {"tag": "red", "shelf": "blue", "mast": "green"}
    assert nearest_in(problem, plan) >= 9.99


def test_a_low_zone_is_left_to_those_who_fly_over_it():
    plan = planned([Request("a", 200, 0)], in_a_row(3), zones=[Zone("z", 200, 0, 50, ceiling=30)])
    assert owners(plan) == {"a": "green"}


def test_aircraft_in_fields_that_are_cut_off_from_each_other():
    wall = box("wall", -20, -1000, 20, 1000)
    requests = [Request("w", -50, 0), Request("e", 50, 0)]
    plan = planned(requests, FAR_APART, zones=[wall], fence=Zone("fence", 0, 0, 800))
    assert owners(plan) == {"w": "red", "e": "blue"}


def test_rounds_are_shared_out_whole():
    docked = replace(QUAD, recharge_time=2700)
    requests = scattered(3, 8, every=900, service_time=3)
    plan = planned(requests, in_a_row(2), vehicle=docked, return_by=2700)
    rounds = [{name.partition("#")[0] for name in own.order} for own in plan.aircraft.values()]
    assert not plan.unserved and all(rounds) and rounds[0].isdisjoint(rounds[1])


def test_each_aircraft_says_why_it_cannot():
    requests = [
        Request("shut", 0, 300),
        Request("low", 0, -100, hover_height=5, aircraft="blue"),
        Request("late", 400, 0, deadline=5),
    ]
    plan = planned(requests, FAR_APART, zones=[Zone("z", 0, 300, 50)])
    shut, low, late = plan.unserved
    assert plan.status is Status.INFEASIBLE and shut.reason == "it is inside the zone 'z'"
    assert low.reason == "blue: its hover_height is 5 m, and the least is 30 m"
    assert late.cause is Cause.DEADLINE and "red: reachable" in late.reason
    assert "blue: reachable" in late.reason


def test_the_same_seed_gives_the_same_plan_and_a_warm_start_no_worse_one():
    problem = Problem(scattered(4, 25, deadline=260), aircraft=in_a_row(3))
    first, again = (solve(problem, max_iterations=80, time_limit=math.inf) for _ in range(2))
    warm = solve(problem, max_iterations=1, time_limit=math.inf, warm_start=first)
    assert first.services == again.services and warm.energy <= 1.01 * first.energy


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"aircraft": in_a_row(2, apart=9)}, "'red' and 'blue' are 9 m apart, .* needs 10 m"),
        ({"aircraft": [Aircraft("a"), Aircraft("b")]}, "give each aircraft a depot of its own"),
        ({"aircraft": in_a_row(10), "separation": 12}, "'plum' would need 128 m, .* than 120 m"),
        ({"aircraft": in_a_row(3), "fence": Zone("f", 0, 0, 99, ceiling=35)}, "than 35 m"),
        ({"aircraft": in_a_row(5), "terrain": terrain_of(lambda x, y: 3 * x)}, "steepest ground"),
        ({"aircraft": in_a_row(2), "zones": [Zone("z", 30, 0, 12)]}, "'blue': the depot is inside"),
        ({"aircraft": [Aircraft("a"), Aircraft("a")]}, "two aircraft have the id 'a'"),
        ({"aircraft": [Aircraft("a-1"), Aircraft("a 1")]}, "would share their topics"),
        ({"aircraft": [Aircraft("a", batteries=0)]}, "'a': batteries must be at least 1"),
        ({"aircraft": ["red"]}, "must each be an Aircraft"),
        ({"aircraft": in_a_row(2), "separation": -1}, "separation must be at least 0"),
    ],
)
def test_a_fleet_that_cannot_fly_is_a_clear_error(options, error):
    with pytest.raises(InputError, match=error):
        solve(Problem([], **options))


def test_what_is_for_one_aircraft_refuses_a_fleet():
    problem = Problem([Request("a", 9, 90)], aircraft=in_a_row(2))
    with pytest.raises(InputError, match="for a fleet, use optimal"):
        solve(problem, "dp")
    with pytest.raises(InputError, match="one aircraft's"):
        solve_speeds(problem, ["a"])
    with pytest.raises(InputError, match="no aircraft 'rde'; the fleet has red, blue"):
        replace(problem, requests=[Request("a", 9, 90, aircraft="rde")])


def test_with_no_separation_they_may_share_a_depot_and_an_altitude():
    requests = [Request(name, 200, 0, aircraft=name) for name in "ab"]
    plan = planned(requests, [Aircraft("a"), Aircraft("b")], separation=0)
    assert plan.aircraft["a"].track == plan.aircraft["b"].track


def test_the_checker_finds_aircraft_that_could_meet():
    requests = [Request("a", 200, 0, aircraft="red"), Request("b", -200, 0, aircraft="blue")]
    problem = Problem(requests, aircraft=in_a_row(2))
    with pytest.raises(PlanError, match=r"brings 'red' and 'blue' within 0\.0 m"):
        check(problem, solve(replace(problem, separation=0)))
    with pytest.raises(PlanError, match=r"within 8\.0 m"):
        check(problem, solve(replace(problem, separation=8)))


def test_the_checker_finds_a_request_with_the_wrong_aircraft_or_with_none():
    problem = Problem([Request("a", -450, 0)], aircraft=FAR_APART)
    plan = solve(problem)
    with pytest.raises(PlanError, match="gives a to another aircraft"):
        check(replace(problem, requests=[Request("a", -450, 0, aircraft="blue")]), plan)
    with pytest.raises(PlanError, match="exactly once"):
        check(replace(problem, requests=[*problem.requests, Request("b", 0, 0)]), plan)


def test_the_checkers_distances_agree_with_sampling():
    pairs = np.random.default_rng(0).integers(0, 4, (200, 2, 2, 3)).astype(float)
    for (one, other), gap in zip(pairs, _gaps(pairs[:, 0], pairs[:, 1]), strict=True):
        apart = np.linalg.norm(sampled(one, 0.05)[:, None] - sampled(other, 0.05), axis=2)
        assert gap == pytest.approx(apart.min(), abs=0.04)


def test_a_hover_height_that_no_band_can_hold_costs_no_other():
    low = replace(preset("quad"), max_height=22.0)
    fleet = [Aircraft("red", (0, 0), low), Aircraft("blue", (25, 0))]
    users = [Request("a", 100, 100, hover_height=25), Request("b", -100, 100, hover_height=21)]
    users.append(Request("c", 25, 3))
    plan = solve(Problem(users, aircraft=fleet), max_iterations=5)
    assert plan.aircraft["red"].order == ("b",) and [e.id for e in plan.unserved] == ["a"]
