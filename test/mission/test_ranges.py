"""Missions with ranges, in closed loop with the mock."""

import math
import random
from dataclasses import replace

import pytest
from support.loop import IN_FLIGHT, IN_RANGE, QUAD, Loop, fly_known_mission

from uav_planner.mission.mission import Mission
from uav_planner.mission.state_file import StateFile
from uav_planner.model import Request, preset
from uav_planner.model.flight import Limits, Phase
from uav_planner.model.request_status import State
from uav_planner.sim.airframe import Conditions

FLYER = replace(QUAD, **IN_FLIGHT)
RING = {"a": (250, 0), "b": (400, 200), "c": (200, 400), "d": (-100, 250)}
both_ways = pytest.mark.parametrize("radio", [IN_RANGE, IN_FLIGHT], ids=["at rest", "in flight"])


def ring(vehicle=FLYER, **options):
    loop = Loop(vehicle, max_iterations=30, **options)
    for name, place in RING.items():
        loop.request(name, *place, service_time=5)
    return loop


def assert_served(loop, *names):
    loop.finish()
    for name in names:
        entry = loop.mission.book.find(name)
        assert entry.notice.state is State.SERVED, loop.notices[name]
        assert loop.was_in_range(
            entry.request, loop.uav.airframe.vehicle, entry.notice.expected_finish
        )


@both_ways
@pytest.mark.parametrize("seed", range(6))
def test_every_planned_service_is_whole_in_range_and_on_time_in_gusts(seed, radio):
    record = fly_known_mission(seed, radio=radio)
    assert record.on_time == record.planned and not record.below_reserve
    assert not abs(record.energy_error) > 0.04


def test_a_pass_that_is_too_short_does_not_count_and_is_planned_again():
    """The vehicle cuts its corners by far more than the planner believes."""
    loop = ring(
        replace(FLYER, corner_radius=40, max_jerk=0.4), believed=replace(FLYER, range_margin=0)
    )
    assert_served(loop, *RING)
    assert any(map(loop.was_cut_short, RING))


@pytest.mark.parametrize("after", range(5, 120, 9))
def test_a_new_request_cuts_no_service_short_whenever_it_comes(after):
    loop = ring()
    loop.run(after)
    loop.request("new", 100, -200, timeout=400, service_time=5)
    assert_served(loop, *RING, "new")
    assert not any(map(loop.was_cut_short, loop.notices))
    assert len(loop.uav.landing_charges) == 1


def test_a_replan_that_changes_nothing_keeps_the_path():
    loop = ring()
    loop.run(40)
    loop.request("hopeless", -900, 0, timeout=20)
    loop.run(1)
    first, last = (
        [(w.x, w.y) for w in each.plan.waypoints] for each in (loop.plans[0], loop.plans[-1])
    )
    assert len(loop.plans) > 1 and len(last) > 4 and last == first[-len(last) :]
    assert loop.plans[-1].plan.waypoints[-1].arrival == pytest.approx(
        loop.plans[0].plan.waypoints[-1].arrival, abs=1
    )


@both_ways
def test_a_cancelled_request_is_not_flown_to_and_a_moved_one_is_followed(radio):
    loop = ring(replace(QUAD, **radio))
    loop.run(30)
    *_, moved, cancelled = loop.mission.order
    loop.cancel(cancelled)
    loop.mission.move(moved, 500, 500)
    assert_served(loop, *RING.keys() - {cancelled})
    assert cancelled not in {done.id for done in loop.uav.progress().finished}


@pytest.mark.parametrize("after", [0, 8, 20, 33, 37])
def test_the_first_request_with_a_range_may_come_in_a_flight_that_had_none(after):
    loop = ring(replace(QUAD, serve_in_flight=True))
    loop.run(after + 10)
    loop.request("radio", 0, -300, service_time=5, range=80.0)
    assert_served(loop, *RING, "radio")
    assert min(math.dist(place, (0, -300)) for _, *place, _ in loop.track) > 40


def test_the_reserve_ends_a_flight_with_ranges():
    loop = ring()
    loop.run(50)
    loop.uav.airframe.battery = FLYER.reserve_energy + 16e3
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED)
    assert loop.uav.landing_charges[0] >= FLYER.reserve and loop.mission.book.open


def test_no_point_is_outside_the_fence():
    loop = Loop(replace(FLYER, radio_range=200), max_iterations=30)
    loop.mission.hear_limits(Limits(fence_radius=300))
    loop.request("edge", 290, 0, service_time=90)
    assert_served(loop, "edge")
    assert max(math.hypot(x, y) for _, x, y, _ in loop.track) <= 300


def test_a_restarted_planner_keeps_each_range_and_finishes_the_flight(tmp_path):
    loop, store = ring(), StateFile(tmp_path / "state.json")
    loop.run(60)
    loop.request("own", -200, -100, range=25.0)
    store.save(loop.mission)
    loop.mission = Mission(loop.mission.settings, "test")
    store.restore(loop.mission, named=True, max_age=0)
    store.close()
    assert loop.mission.book.requests()["own"] == Request(
        "own", -200, -100, service_time=3, range=25
    )
    left = list(loop.mission.book.open)
    assert_served(loop, *left)


def test_a_vehicle_with_no_inertia_branches_off_where_the_new_plan_does():
    loop = Loop(replace(preset("zeng2019"), **IN_FLIGHT))
    loop.request("a", 600, 0, 900, 5)
    loop.run_until(lambda: loop.uav.airframe.position[0] > 490)
    loop.request("b", 500, 400, 900, 5)
    loop.finish()
    assert not loop.was_cut_short("a") and not loop.was_cut_short("b")


@pytest.mark.parametrize("seed", range(8))
def test_a_long_service_near_the_depot_is_not_broken_off_by_the_landing(seed):
    rng = random.Random(seed)
    loop = Loop(replace(QUAD, **IN_FLIGHT), Conditions(gust=1, seed=seed), max_iterations=10)
    for name in "abc":
        loop.request(name, rng.uniform(-120, 120), rng.uniform(-120, 120), 900, 30)
    loop.finish()
    assert not any(map(loop.was_cut_short, "abc"))
