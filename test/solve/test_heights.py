"""Structures at the sites, services from a chosen height, and actions."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from support.airspace import ground_under, hills, random_zones, track_of
from support.loop import IN_FLIGHT, IN_RANGE, QUAD
from support.sites import nearest_structure, random_sites

from uav_planner.formats import load_scenario
from uav_planner.formats.scenario_writer import scenario_text
from uav_planner.model import Cause, Problem, Request, Start, Zone, preset
from uav_planner.model.actions import Action
from uav_planner.solve import PlanError, check, solve, solve_speeds, why_refused

MAST = Request("mast", 150, 0, service_time=4, site_height=45)
BEYOND = Request("beyond", 300, 0, service_time=4)
TAG = Request("tag", 90, 60, service_time=4, hover_height=6)


def planned(problem):
    return solve(problem, max_iterations=30, time_limit=60)


def place_at(plan, time):
    times, *columns = np.array([(p.time, p.x, p.y, p.z) for p in plan.track]).T
    return [np.interp(time, times, column) for column in columns]


def test_a_mast_is_served_from_above_and_every_leg_clears_it():
    plan = planned(Problem([MAST, BEYOND]))
    service = next(each for each in plan.services if each.id == "mast")
    assert len(plan.order) == 2 and nearest_structure(track_of(plan), [MAST]) > 4.99
    for time in (service.start, service.finish):
        assert place_at(plan, time) == pytest.approx([150, 0, 50])


def test_a_mast_that_is_not_served_is_still_in_the_way():
    late = replace(MAST, deadline=5)
    for plan in planned(Problem([late, BEYOND])), solve_speeds(Problem([MAST, BEYOND]), ["beyond"]):
        assert plan.order == ("beyond",) and nearest_structure(track_of(plan), [MAST]) > 4.99


def test_with_a_range_a_mast_is_served_from_its_side_by_the_distance_to_its_top():
    plan = planned(Problem([MAST], replace(QUAD, slant_range=60)))
    (service,) = plan.services
    assert max(point.z for point in plan.track) == 20 and service.z == 45
    assert 50 < math.dist(place_at(plan, service.start), (150, 0, 45)) <= 60


def test_a_mast_whose_top_is_beyond_the_slant_range_is_climbed_to():
    plan = planned(Problem([replace(MAST, site_height=100)], replace(QUAD, slant_range=60)))
    assert place_at(plan, plan.services[0].start) == pytest.approx([150, 0, 105])


def test_a_low_hover_costs_its_descent_and_its_climb():
    level, low = (planned(Problem([user])) for user in (replace(TAG, hover_height=None), TAG))
    seconds = (14 / 1.5 + 1.5) + (14 / 2.5 + 2.5) + 2 * QUAD.settling_time
    assert place_at(low, low.services[0].start) == pytest.approx([90, 60, 6])
    assert low.duration - level.duration == pytest.approx(seconds)
    assert low.energy - level.energy == pytest.approx(seconds * QUAD.power(0) + 14 * 20, rel=1e-4)


def test_data_go_faster_from_lower_down():
    user = replace(TAG, service_time=0, data_bits=1e9)
    (service,) = planned(Problem([user])).services
    assert service.finish - service.start == pytest.approx(1e9 / QUAD.rate_at(0, 6))


def test_the_window_is_that_of_the_service_and_not_of_the_way_there():
    user = replace(TAG, earliest=100, deadline=107.01)
    (service,) = planned(Problem([user])).services
    assert (service.start, service.finish) == pytest.approx((100, 104), abs=0.02)
    soonest = planned(Problem([TAG])).services[0].finish
    (entry,) = planned(Problem([replace(TAG, deadline=30)])).unserved
    assert f"served at {math.ceil(10 * soonest) / 10:g} s, due at 30 s" in entry.reason


def test_actions_are_done_at_rest_over_the_user_whatever_the_range():
    user = Request("weir", 200, 0, service_time=3, actions=["Heading 90", "servo 9 1900"])
    (service,) = (plan := planned(Problem([user], replace(QUAD, **IN_FLIGHT)))).services
    assert service.actions == (Action("heading", 0, 90), Action("servo", 9, 1900))
    assert service.finish - service.start == pytest.approx(5)
    assert place_at(plan, service.start) == place_at(plan, service.finish) == [200, 0, 20]


@pytest.mark.parametrize(
    ("work", "airspace", "words"),
    [
        ({"site_height": 130}, {}, "135 m, and max_height is 120 m"),
        ({"hover_height": 0}, {}, "the least is 1 m"),
        ({"hover_height": 12, "site_height": 10}, {}, "needs 15 m"),
        ({"hover_height": 60}, {"height_limit": 50}, "height limit is 50 m"),
        ({"hover_height": 6}, {"zones": [Zone("trees", 90, 70, 8, ceiling=9)]}, "'trees'"),
        ({"site_height": 40}, {"zones": [Zone("lid", 90, 60, 80, floor=45)]}, "'lid'"),
        ({"site_height": 40}, {"fence": Zone("fence", 0, 0, 500, ceiling=40)}, "the fence"),
        ({"actions": ["dance"]}, {}, "unknown action 'dance'"),
        ({"actions": ["servo 9"]}, {}, "servo CHANNEL MICROSECONDS"),
        ({"actions": ["heading nan"]}, {}, "heading DEGREES"),
        ({"actions": ["heading 1", "heading 2"]}, {}, "only one heading"),
        ({"actions": ["servo 9 1500"]}, {"able_to": ["photo"]}, "no action 'servo'"),
    ],
)
def test_what_is_impossible_gets_its_reason_and_the_others_stand(work, airspace, words):
    problem = Problem([Request("odd", 90, 60, **work), BEYOND], **airspace)
    plan = planned(problem)
    (entry,) = plan.unserved
    assert plan.order == ("beyond",) and words in entry.reason
    assert entry.cause is (Cause.UNSUPPORTED if "actions" in work else Cause.AIRSPACE)
    assert why_refused(problem, ["odd"]) == entry


def test_a_mast_at_the_depot_is_left_out_and_flown_round_and_a_low_pole_is_served():
    mast = replace(MAST, x=3)
    plan = planned(Problem([mast, Request("beyond", 100, 0)]))
    assert plan.order == ("beyond",) and "near the depot" in plan.unserved[0].reason
    assert nearest_structure([(point.x, point.y, point.z) for point in plan.track], [mast]) > 2.9
    assert planned(Problem([replace(MAST, x=3, site_height=2)])).order == ("mast",)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda w: replace(w, z=47) if w.z == 50 else w, "not at its height"),
        (lambda w: replace(w, x=148) if w.passes and w.z == 50 else w, "along a slope"),
        (lambda w: replace(w, x=146) if w.passes else w, "too near"),
    ],
)
def test_the_checker_follows_an_approach(change, fault):
    plan = planned(problem := Problem([MAST]))
    with pytest.raises(PlanError, match=fault):
        check(problem, replace(plan, waypoints=tuple(map(change, plan.waypoints))))


@pytest.mark.parametrize("seed", range(24))
def test_they_work_with_everything_else(seed):
    rng = random.Random(seed)
    radio = rng.choice([{}, IN_RANGE, IN_FLIGHT, {"slant_range": 70, "serve_in_flight": True}])
    vehicle = rng.choice([QUAD, QUAD, preset("px4"), replace(preset("zeng2019"), altitude=20)])
    vehicle = replace(vehicle, battery_energy=80e3, service_step=rng.choice([0, 1]), **radio)
    users = random_sites(seed, rng.randint(2, 9))
    users[0] = replace(users[0], earliest=rng.uniform(0, 150), deadline=400)
    terrain = rng.choice([None, hills(seed)])
    problem = Problem(
        users,
        vehicle,
        wind=(rng.uniform(-3, 3), 0),
        zones=random_zones(rng, rng.choice([0, 2]), 250, size=40),
        terrain=terrain,
        batteries=rng.choice([1, 4]),
        start=rng.choice([None, None, Start(5, 5, velocity=(2, 1))]),
    )
    plan = planned(problem)
    by_id, times = {user.id: user for user in users}, [point.time for point in plan.track]
    assert plan.order and np.diff(times).min() > -1e-6
    for sortie in plan.sorties:
        assert nearest_structure(track_of(sortie), users, terrain) > 4.9
    for service in plan.services:
        user = by_id[service.id]
        if user.hover_height:
            ground = ground_under(terrain, [user.x], [user.y])[0]
            expected = user.x, user.y, ground + user.hover_height
            assert place_at(plan, service.finish - 1) == pytest.approx(expected, abs=1e-3)


def test_files_give_heights_and_actions(tmp_path, caplog):
    (tmp_path / "a.yaml").write_text(
        "requests: [{id: a, x: 90, y: 0, site_height: 100 ft, hover_height: 40,"
        " actions: [photo, {heading: 90}, {servo: [9, 1900]}]}]"
    )
    (tmp_path / "a.csv").write_text(
        "id,x,y,site height (ft),hover_height,actions\n"
        "a,90,0,100,40,photo; heading 90; servo 9 1900\n"
    )
    actions = "photo", "heading 90", "servo 9 1900"
    (tmp_path / "b.yaml").write_text(scenario_text(load_scenario(tmp_path / "a.yaml")))
    for name in ("a.yaml", "a.csv", "b.yaml"):
        (user,) = load_scenario(tmp_path / name).requests
        assert (user.hover_height, user.actions) == (40, actions)
        assert user.site_height == pytest.approx(30.48)
    (tmp_path / "c.csv").write_text("id,x,y,height\na,90,0,512\n")
    assert load_scenario(tmp_path / "c.csv").requests[0].site_height == 0
    assert "call it site_height" in caplog.text
