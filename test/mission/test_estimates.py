"""A wind that nobody reported, and a charge that is not known."""

import cmath
import contextlib
import math
from dataclasses import replace

import pytest
from support.loop import QUAD, Loop

from uav_planner.mission.aircraft.pose_gate import Pose
from uav_planner.mission.aircraft.speed_estimate import SpeedEstimate
from uav_planner.mission.mission import Mission
from uav_planner.mission.settings import Settings
from uav_planner.model import InputError
from uav_planner.model.flight import Limits
from uav_planner.model.request_status import State, Submission


def test_a_shortfall_is_learnt_within_ten_seconds():
    loop = Loop()
    loop.request("a", 700, 0)
    loop.run_until(lambda: loop.uav.airframe.position[0] > 100)
    loop.hold_speed(6)
    loop.run(10)
    assert "makes only 6.0 m/s" in " ".join(each.reason for each in loop.plans)


@pytest.mark.parametrize("bearings", [(60, -60), (0, 50), (-70, 10)])
def test_two_slow_legs_give_the_wind(bearings):
    estimate = SpeedEstimate()
    for bearing in map(math.radians, bearings):
        along = -5 / cmath.rect(1, bearing)
        made = along.real + math.sqrt(100 - along.imag**2)
        estimate.learn(made, bearing, estimate.hidden_wind, 10, now=0)
    assert estimate.hidden_wind == pytest.approx((-5, 0), abs=1e-6)


def test_slow_legs_there_and_back_are_the_vehicles_limit():
    estimate = SpeedEstimate()
    for bearing in (0, math.pi):
        estimate.learn(6, bearing, estimate.hidden_wind, 10, now=0)
    assert (estimate.hidden_wind, estimate.top_speed) == ((0, 0), 6)


def test_with_a_wind_margin_a_tight_request_is_flown_but_promised_only_once_it_is_sure():
    loop = Loop(wind_margin=5)
    loop.request("tight", 400, 0, timeout=75)
    loop.request("easy", 400, 100, timeout=300)
    loop.run(20)
    assert loop.plans[-1].plan.order == ("tight", "easy")
    assert [loop.state("tight"), loop.state("easy")] == [State.PENDING, State.ACCEPTED]
    assert "wind_margin" in loop.notices["tight"][-1].reason
    loop.run_until(lambda: loop.state("tight") is State.ACCEPTED)
    assert 200 < loop.uav.airframe.position[0] < 380
    loop.finish()
    assert loop.count_services(["tight", "easy"]) == (2, 2)


@pytest.mark.parametrize(("margin", "first"), [(0, "new"), (5, "promised")])
def test_a_newcomer_does_not_take_the_time_that_a_promise_needs_for_the_wind(margin, first):
    loop = Loop(wind_margin=margin)
    loop.request("promised", 400, 0, timeout=112)
    loop.run(5)
    assert loop.state("promised") is State.ACCEPTED
    loop.request("new", 200, 0, timeout=80, service_time=25)
    loop.run(1)
    assert loop.plans[-1].plan.order[0] == first


def test_an_earlier_plan_is_withdrawn_once_the_battery_does_not_cover_it():
    loop = Loop()
    loop.mission.hear_limits(Limits(change_latency=1))
    loop.request("a", 400, 0)
    loop.request("far", 2000, 0)
    loop.run(25)
    loop.cancel("far")
    loop.run(2)
    assert loop.plans[-1].oldest_safe < loop.plans[-1].id
    loop.uav.airframe.battery = QUAD.reserve_energy + 35e3
    loop.run(2)
    assert loop.plans[-1].oldest_safe == loop.plans[-1].id and loop.plans[-1].plan.order == ("a",)


def told_nothing(height, vehicle=QUAD):
    mission = Mission(Settings(vehicle=vehicle), "test")
    mission.aircraft.hear_pose(Pose(100, 0, 0, height), 100)
    with contextlib.suppress(InputError):
        mission.aircraft.hear_battery(math.nan)
    mission.submit(Submission("a", 100, 0), 100)
    return mission


def test_an_unknown_charge_is_not_taken_for_a_full_one():
    mission = told_nothing(0)
    assert "unknown" in mission.waiting and not mission.next_job(100)
    mission.aircraft.hear_battery(0.9)
    assert mission.next_job(100)
    assert told_nothing(20).aircraft.usable_energy(0) == 0
    assert not told_nothing(0, replace(QUAD, battery_energy=math.inf)).waiting


def test_of_several_packs_on_one_topic_the_emptiest_counts_until_it_is_gone():
    aircraft, full = Mission(Settings(), "test").aircraft, QUAD.battery_energy
    aircraft.hear_battery(0.4, "id1")
    aircraft.hear_battery(0.9, "id0")
    assert aircraft.energy == pytest.approx(0.4 * full)
    for _ in range(30):
        aircraft.hear_battery(0.9, "id0")
    assert aircraft.energy == pytest.approx(0.9 * full)
