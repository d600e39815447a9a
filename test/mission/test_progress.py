"""Judging a flight by its progress, and the promises that follow from that."""

import math
import random
from dataclasses import replace

import pytest
from support.loop import QUAD, Loop

from uav_planner.mission.aircraft.pose_gate import Pose
from uav_planner.mission.mission import Mission
from uav_planner.mission.state_file import StateFile
from uav_planner.model import InputError
from uav_planner.model.flight import Limits, Phase
from uav_planner.model.request_status import State
from uav_planner.sim.airframe import Conditions


def accepted_with(slack, loop, x=400):
    loop.request("a", x, 0)
    loop.step()
    loop.request("a", x, 0, loop.plans[-1].plan.waypoints[0].departure - loop.now + slack)
    loop.step()
    assert loop.state("a") is State.ACCEPTED
    return loop


@pytest.mark.parametrize("seed", range(5))
def test_noise_in_the_readings_is_not_lag(seed):
    loop, rng = accepted_with(4, Loop()), random.Random(seed)
    aircraft, exact, lags = loop.mission.aircraft, loop.report, []

    def noisy():
        exact()
        east, north = (part + rng.gauss(0, 1.5) for part in aircraft.velocity)
        aircraft.hear_velocity((east, north), loop.now)
        x, y, z = (part + rng.uniform(-0.8, 0.8) for part in aircraft.pose[1:])
        aircraft.hear_pose(Pose(loop.now, x, y, z), loop.now)
        lags.append(loop.mission.outlook.lag)

    loop.report, plans = noisy, len(loop.plans)
    loop.run_until(lambda: loop.state("a") is State.SERVED)
    assert max(map(abs, lags)) < 1.5 and len(loop.plans) == plans


@pytest.mark.parametrize("moment", [1, 3, 8, 15, 18, 30, 52, 57, 60])
def test_a_replan_that_keeps_the_route_costs_nothing(moment):
    loop = accepted_with(4, Loop(change_delay=10.0, plan_latency=1.0))
    before = loop.plans[-1].plan.waypoints[0].departure
    loop.run(moment)
    loop.mission.replan("a test")
    loop.step()
    assert loop.plans[-1].reason == "a test"
    assert loop.plans[-1].plan.waypoints[0].departure == pytest.approx(before, abs=1.3)


@pytest.mark.parametrize(("latency", "is_served"), [(0.0, True), (12.0, False)])
def test_a_change_of_route_costs_what_the_vehicle_says(latency, is_served):
    loop = Loop()
    loop.request("far", 2000, 0)
    loop.run(40)
    loop.mission.hear_limits(Limits(change_latency=latency))
    loop.request("behind", 0, 0, 50)
    loop.step()
    assert (loop.state("behind") is State.ACCEPTED) == is_served


def test_a_request_further_on_is_accepted_beside_one_that_has_no_time_for_a_change():
    loop = accepted_with(4, Loop(change_delay=10.0))
    loop.run(25)
    loop.request("b", 400, 100, 90)
    loop.step()
    assert loop.plans[-1].plan.order == ("a", "b")


@pytest.mark.parametrize(
    ("held_at", "seconds", "end"),
    [(200, 3, State.SERVED), (200, 5, State.LATE), (200, 12, State.EXPIRED), (397, 12, State.LATE)],
)
def test_a_request_is_given_up_only_when_it_is_late_beyond_doubt(held_at, seconds, end):
    loop = accepted_with(4, Loop())
    loop.run_until(lambda: loop.uav.airframe.position[0] > held_at)
    for _ in range(2 * seconds):  # time passes, and the vehicle stays as it is
        loop.uav.shift(0.5)
        loop.step()
    loop.finish()
    assert loop.state("a") is end
    assert any(notice.state is State.DEFERRED for notice in loop.notices["a"]) == (
        end is State.EXPIRED
    )


def test_running_ahead_of_a_window_is_noticed():
    loop = Loop(
        replace(QUAD, takeoff_time=0.5, climb_speed=6, vertical_acceleration=5), believed=QUAD
    )
    loop.request("a", 100, 0, 45)
    loop.request("b", 300, 0, earliest=80)
    loop.finish()
    assert any("ahead" in each.reason for each in loop.plans)


@pytest.mark.parametrize(("slack", "kept"), [(8, 8), (60, 18)])
def test_waiting_for_a_window_leaves_the_first_stop_its_slack(slack, kept):
    loop = Loop()
    loop.request("a", 150, 0, 39.7 + slack)  # it can be served by 39.7 s
    loop.request("b", 200, 0, earliest=200)
    loop.step()
    first = loop.plans[-1].plan.waypoints[0]
    assert first.deadline - first.departure == pytest.approx(kept, abs=1.1)


def test_a_vehicle_that_is_slow_both_ways_is_replanned_at_that_speed_and_keeps_its_reserve():
    slow = replace(QUAD, max_speed=6, battery_energy=90e3)
    loop = Loop(slow, Conditions(airspeed_headroom=0), believed=replace(slow, max_speed=10))
    loop.request("a", 500, 0)
    loop.request("b", -300, 0)
    loop.run_until(lambda: loop.mission.book.served)
    loop.run(40)
    assert [stop.speed for stop in loop.plans[-1].plan.waypoints] == pytest.approx([6, 6], abs=0.2)
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED)
    assert loop.uav.landing_charges[0] >= 0.2


def test_no_plan_is_made_from_a_pose_that_comes_before_the_progress():
    loop = accepted_with(20, Loop(), x=100)
    loop.run(25)
    loop.uav.advance_to(loop.now + 25)
    loop.now += 25
    loop.mission.aircraft.hear_pose(Pose(loop.now, *loop.uav.airframe.position, 20), loop.now)
    loop.request("b", 0, 100)
    plans = len(loop.plans)
    loop.think()
    assert len(loop.plans) == plans
    loop.finish()
    assert loop.state("a") is State.SERVED


@pytest.mark.parametrize(
    "bad",
    [
        {"change_delay": -1},
        {"max_speed": math.nan},
        {"fence_centre": (math.inf, 0)},
        {"fence_centre": (2e7, 0)},
        {"fence_radius": 1.1e7},
    ],
)
def test_bad_limits_change_nothing(bad):
    mission = Loop().mission
    with pytest.raises(InputError, match=next(iter(bad))):
        mission.hear_limits(Limits(**bad))
    assert mission.aircraft.limits == Limits()


@pytest.mark.parametrize("change", ["update", "move"])
def test_a_request_that_changes_does_not_cost_another_its_place(change):
    loop = Loop()
    loop.request("first", 200, 0, 80)
    loop.request("second", 600, 0, 101)
    loop.run(20)
    assert loop.plans[-1].plan.order == ("first", "second")
    loop.request("first", 50, 200, 45) if change == "update" else loop.mission.move(
        "first", 50, 200
    )
    loop.finish()
    assert loop.state("second") is State.SERVED


def test_a_wait_that_the_battery_no_longer_covers_is_given_up_at_once():
    loop = Loop()
    loop.request("soon", 100, 0, 45)
    loop.request("window", 150, 0, earliest=300)
    loop.run_until(lambda: loop.state("soon") is State.SERVED and loop.uav.phase is Phase.WAITING)
    loop.uav.airframe.battery = QUAD.reserve_energy + 25e3
    loop.run(3)
    assert loop.state("window") is State.DEFERRED and not loop.mission.fault
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED)
    assert loop.uav.landing_charges[0] > 0.25


def test_a_next_stop_that_the_battery_no_longer_covers_gives_way_to_one_that_it_does():
    loop = Loop()
    loop.request("far", 1500, 0, 200, priority=5)
    loop.request("near", 100, 50)
    loop.run_until(lambda: loop.uav.airframe.position[0] > 300)
    loop.request("behind", 0, 100)
    loop.uav.airframe.battery = QUAD.reserve_energy + 25e3
    loop.run(7)
    assert "behind" in loop.plans[-1].plan.order and "far" not in loop.plans[-1].plan.order
    assert not any("cannot keep up" in each.reason for each in loop.plans)


def test_a_service_whose_cancellation_came_too_late_is_not_lag():
    loop = Loop()
    loop.request("a", 100, 0, 100, 60)
    loop.request("b", 300, 0)
    loop.run_until(lambda: loop.uav.phase is Phase.WAITING)
    loop.uav.advance_to(loop.now + 1)
    loop.now += 1
    loop.cancel("a")
    loop.report()
    plans = len(loop.plans)
    loop.run(70)
    assert len(loop.plans) == plans + 1


@pytest.mark.parametrize("event", ["update", "restart", "pause"])
def test_the_route_under_way_pays_for_no_change(event, tmp_path):
    loop = accepted_with(4, Loop(change_delay=10.0))
    loop.run(35)
    if event == "update":
        left = loop.mission.book.open["a"].request.deadline - loop.now
        loop.request("a", 400, 0, left + 1, priority=2)
    elif event == "restart":
        store = StateFile(tmp_path / "state.json")
        store.save(loop.mission)
        loop.mission = Mission(loop.mission.settings, "test")
        store.restore(loop.mission, named=True, max_age=0)
        store.close()
        loop.report()
    else:
        loop.mission.hear_progress(replace(loop.uav.progress(), phase=Phase.PAUSED), loop.now)
        loop.mission.replan("a test")
    loop.finish()
    assert loop.state("a") is State.SERVED


def test_a_gap_in_the_reports_does_not_turn_the_vehicle_back():
    loop = Loop()
    loop.request("a", 100, 0, 45)
    loop.request("b", 500, 0, 93)
    loop.run_until(lambda: loop.state("a") is State.SERVING)
    loop.mission.hear_progress = lambda *_: None
    loop.run(20)
    del loop.mission.hear_progress
    loop.finish()
    assert State.DEFERRED not in [notice.state for notice in loop.notices["b"]]
