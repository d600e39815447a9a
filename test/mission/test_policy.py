"""When the mission replans, and what it promises, in closed loop with the mock UAV."""

import math
from dataclasses import replace

import pytest
from support.loop import QUAD, START, Loop, fly_known_mission

from uav_planner.mission.replanning.commitments import Commitments
from uav_planner.model import preset
from uav_planner.model.flight import Phase
from uav_planner.model.request_status import State
from uav_planner.sim.airframe import Conditions
from uav_planner.solve import least_changed


def airborne(*requests, **options):
    loop = Loop(**options)
    for request in requests:
        loop.request(*request)
    loop.run_until(lambda: math.hypot(*loop.uav.airframe.velocity) > 9)
    return loop


def test_a_plan_starts_from_where_the_vehicle_will_be():
    loop = airborne(("a", 600, 0), plan_latency=2.0)
    loop.request("b", 700, 0)
    start = Commitments(loop.mission.next_job(loop.now).snapshot, 1.0).turning.base.start
    x, speed = loop.uav.airframe.position[0], loop.uav.airframe.velocity[0]
    assert (start.time, start.x) == pytest.approx((loop.now + 2, x + 2 * speed), abs=2)


def test_a_waypoint_that_is_about_to_be_reached_is_kept():
    loop = airborne(("a", 300, 0))
    loop.run_until(lambda: loop.uav.airframe.position[0] > 285)
    loop.request("b", 200, 0, timeout=60, priority=9)
    loop.step()
    assert loop.plans[-1].plan.order == ("a", "b")


def test_an_overtaken_result_is_not_published_and_a_burst_is_one_search():
    loop = airborne(("a", 600, 0))
    mission = loop.mission
    loop.request("b", 0, 300)
    job = mission.next_job(loop.now)
    result = job.run()
    loop.cancel("b")
    for name in "cde":
        loop.request(name, 500, ord(name))
    assert mission.next_job(loop.now) is None
    mission.finish(job, result, loop.now)
    assert mission.take_dispatch() is None
    before = len(loop.plans)
    loop.run(3)
    assert [set(each.plan.order) for each in loop.plans[before:]] == [set("acde")]


def test_a_search_that_is_overtaken_does_not_go_on_to_make_its_plan():
    loop = airborne(("a", 600, 0))
    loop.request("b", 0, 300)
    job = loop.mission.next_job(loop.now)
    loop.request("c", 500, 100)
    assert job.run() is None
    loop.mission.finish(job, None, loop.now)
    loop.run(3)
    assert set(loop.plans[-1].plan.order) == set("abc") and not loop.mission.fault


@pytest.mark.parametrize(("is_flying", "shares"), [(True, [1, 4, 16]), (False, [1, 1, 16])])
def test_one_burst_does_not_hurry_the_search_before_a_take_off(is_flying, shares):
    loop = airborne(("a", 600, 0)) if is_flying else Loop()
    for name, share in zip("bcd", shares, strict=True):
        loop.request(name, 500, ord(name))
        if name != "b":
            loop.mission.finish(loop.jobs[-1], None, loop.now)
        loop.jobs.append(loop.mission.next_job(loop.now))
        assert loop.jobs[-1].time_limit == loop.mission.settings.time_limit / share


@pytest.mark.parametrize(("reorder_cost", "changes"), [(3.0, False), (0.0, True)])
def test_the_order_does_not_change_for_a_trivial_gain(reorder_cost, changes):
    loop = airborne(
        ("far", 900, 0, 120), ("p", 600, 50), ("q", 600, -60), reorder_cost=reorder_cost
    )
    before = loop.plans[-1].plan.order
    entry = loop.mission.book.open[before[2]].request
    loop.mission.move(before[2], entry.x + 12, entry.y)
    loop.step()
    assert (loop.plans[-1].plan.order != before) == changes


def test_least_changed_keeps_the_old_order_around_the_newcomers():
    assert least_changed("abcd", "xcyaz") == list("xazcy")


@pytest.mark.parametrize(
    ("newcomers", "stays"),
    [([2], True), ([2, 2, 2], True), ([1.5, 1.5], True), ([3], False), ([3, 1], False)],
)
def test_only_a_higher_priority_displaces_an_accepted_request(newcomers, stays):
    loop = Loop()
    loop.request("accepted", 500, 0, 85, priority=2)
    loop.run(5)
    for number, priority in enumerate(newcomers):
        loop.request(f"new{number}", -400, number, 95, priority=priority)
    loop.finish()
    assert loop.state("accepted") is (State.SERVED if stays else State.EXPIRED)
    assert loop.state("new0") is (State.EXPIRED if stays else State.SERVED)


def test_a_request_that_did_not_fit_gets_its_turn_after_a_cancellation():
    loop = airborne(("a", 900, 0, 125))
    loop.request("b", -500, 0, 110)
    loop.run(5)
    assert loop.state("b") is State.DEFERRED
    loop.cancel("a")
    loop.finish()
    assert loop.state("b") is State.SERVED


def test_falling_behind_is_made_up_by_flying_faster():
    fast = replace(QUAD, max_speed=28)
    loop = Loop(replace(fast, climb_speed=1.0), believed=fast)
    loop.request("a", 1500, 0, 100)
    loop.finish()
    speeds = [each.plan.waypoints[0].speed for each in loop.plans]
    assert any("behind" in each.reason for each in loop.plans)
    assert max(speeds) > speeds[0] + 1 and loop.state("a") is State.SERVED


def test_a_thirsty_vehicle_heads_home_in_time_and_serves_the_rest_on_a_fresh_battery():
    vehicle = replace(QUAD, battery_energy=68e3)
    loop = Loop(vehicle, Conditions(power_factor=1.35), swaps_after=30)
    for number, name in enumerate("abcdef"):
        loop.request(name, 250 * math.cos(number), 250 * math.sin(number), service_time=8)
    loop.finish()
    assert len(loop.plans[0].plan.order) == 6
    assert all(loop.state(name) is State.SERVED for name in "abcdef")
    assert len(loop.uav.landing_charges) == 2 and min(loop.uav.landing_charges) >= 0.2


def test_a_long_service_is_broken_off_to_keep_the_reserve():
    loop = airborne(("a", 300, 0, 0, 600))
    loop.run_until(lambda: loop.state("a") is State.SERVING)
    loop.uav.airframe.battery = 0.3 * QUAD.battery_energy
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED)
    assert loop.uav.landing_charges[0] >= 0.2
    assert loop.state("a") is State.DEFERRED


def test_a_wind_too_strong_keeps_the_vehicle_on_the_ground():
    loop = Loop(conditions=Conditions(wind=(11, 0)))
    loop.request("a", 100, 0)
    loop.run(20)
    assert loop.uav.phase is Phase.LANDED
    assert "too strong" in loop.notices["a"][-1].reason


def test_a_failed_search_goes_home_if_the_last_plan_no_longer_holds():
    loop = airborne(("a", 900, 0, 125))
    loop.mission.move("a", -2000, 0)
    loop.mission.fail(loop.mission.next_job(loop.now), "it overran", loop.now)
    loop.think()
    dispatch = loop.plans[-1]
    assert (dispatch.plan.order, dispatch.reason) == (
        (),
        "the solver failed: it overran; going home",
    )


def test_an_outage_of_the_papers_dp_does_not_cost_the_accepted_their_place():
    loop = airborne(("a", 900, 0, 125), algorithm="dp")
    loop.request("b", -900, 0, 50)
    loop.finish()
    assert (loop.state("a"), loop.state("b")) == (State.SERVED, State.EXPIRED)


def test_an_ideal_vehicle_meets_deadlines_that_bind():
    loop = Loop(preset("zeng2019"))
    loop.request("a", 500, 0, 25)
    loop.run(3)
    loop.request("b", 500, 400, 45, earliest=40)
    loop.finish()
    assert (loop.state("a"), loop.state("b")) == (State.SERVED, State.SERVED)


def test_planned_services_finish_on_time_in_gusts_and_ideal_plans_do_not():
    real = [fly_known_mission(seed) for seed in range(25)]
    ideal = [fly_known_mission(seed, ideal=True, replan=False) for seed in range(25)]
    assert sum(r.on_time for r in real) >= 0.995 * sum(r.planned for r in real) > 100
    assert sum(r.on_time for r in ideal) < 0.9 * sum(r.planned for r in ideal)
    errors = [abs(r.energy_error) for r in real if not math.isnan(r.energy_error)]
    assert len(errors) > 20 and sum(errors) / len(errors) < 0.03
    assert not any(r.below_reserve for r in real)


def test_it_is_down_by_return_by_and_takes_on_only_what_fits_before():
    loop = Loop(return_by=150.0, conditions=Conditions(gust=0.5))
    loop.request("near", 200, 0)
    loop.request("window", 200, 50, earliest=85.0)
    loop.run(30)
    loop.request("far", -400, 0)
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED)
    assert loop.now <= START + 150
    states = [loop.state(name) for name in ("near", "window", "far")]
    assert states == [State.SERVED, State.SERVED, State.DEFERRED]
    loop.run(60)
    assert loop.uav.phase is Phase.LANDED
