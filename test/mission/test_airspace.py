"""Zones, fences and terrain in closed loop with the mock."""

import math
from dataclasses import replace

import pytest
from support.airspace import box, gap, heights_above, hills, terrain_of
from support.loop import IN_FLIGHT, QUAD, Loop

from uav_planner.mission.mission import Mission
from uav_planner.mission.state_file import StateFile
from uav_planner.model import InputError, Zone
from uav_planner.model.flight import Limits, Phase
from uav_planner.model.plan import points_of
from uav_planner.model.request_status import State
from uav_planner.sim.airframe import Conditions

WALL = box("wall", 200, -60, 220, 150)
both_radios = pytest.mark.parametrize("radio", [{}, IN_FLIGHT], ids=["overhead", "in flight"])


def outbound(x, radio=None, **settings):
    loop = Loop(replace(QUAD, **radio or {}), **settings)
    loop.request("a", 450, 0)
    loop.run_until(lambda: loop.uav.airframe.position[0] > x)
    return loop


@both_radios
@pytest.mark.parametrize("x", [3, 140])
def test_a_zone_that_appears_ahead_is_flown_round_both_ways(radio, x):
    loop = outbound(x, radio)
    loop.mission.hear_zone("wall", WALL)
    loop.finish()
    assert loop.state("a") is State.SERVED and gap(loop.flown(), [WALL]) > 4.5
    assert loop.plans[1].reason == "the zone 'wall' was announced"


def test_a_zone_just_ahead_of_a_vehicle_that_is_speeding_up_makes_it_brake():
    loop, zone = outbound(1, IN_FLIGHT), box("near", 45, -80, 100, 80)
    loop.mission.hear_zone("near", zone)
    loop.finish()
    assert loop.state("a") is State.SERVED and gap(loop.flown(), [zone]) > 4


@both_radios
def test_a_request_under_a_zone_waits_until_that_is_withdrawn(radio):
    loop = outbound(50, radio)
    loop.request("b", 0, 300)
    loop.mission.hear_zone("fire", Zone("fire", 450, 0, 100))
    loop.run(3)
    assert loop.state("a") is State.DEFERRED
    assert "inside the zone 'fire'" in loop.notices["a"][-1].reason
    loop.mission.hear_zone("fire", None)
    loop.finish()
    assert loop.state("a") is loop.state("b") is State.SERVED


@both_radios
def test_a_vehicle_that_is_inside_breaks_its_service_off_and_leaves_by_the_shortest_way(radio):
    loop = Loop(replace(QUAD, **radio))
    loop.request("a", 300, 0, 400, service_time=100, range=0.0)
    loop.request("b", 0, 200, 400, earliest=150)
    loop.run_until(lambda: loop.state("a") is State.SERVING)
    zone, since = box("fire", 150, -30, 500, 200), loop.now
    loop.mission.hear_zone("fire", zone)
    loop.run_until(lambda: zone.distance_from(*loop.uav.airframe.position) > 5)
    assert loop.now - since < 15 and loop.uav.airframe.position == pytest.approx((300, -36), abs=4)
    since = loop.now
    loop.finish()
    assert gap(loop.flown(since), [zone]) > 4
    assert (loop.state("a"), loop.state("b")) == (State.EXPIRED, State.SERVED)


def test_a_zone_over_the_depot_brings_the_vehicle_home_and_keeps_it_there():
    loop = outbound(300, zones=(WALL,))
    loop.mission.hear_zone("crane", Zone("crane", 0, 0, 30))
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED)
    loop.run(30)
    assert loop.notices["a"][-1].reason == "the depot is inside the zone 'crane'"
    assert len(loop.uav.landing_charges) == 1 and gap(loop.flown(), [WALL]) > 4.5
    loop.mission.hear_zone("crane", None)
    loop.finish()
    assert loop.state("a") is State.SERVED


@pytest.mark.parametrize("trouble", ["battery", "solver", "wind"])
def test_every_way_home_goes_round_and_over(trouble):
    terrain = terrain_of(lambda x, y: 40 * math.e ** -(((x - 120) / 60) ** 2))
    loop = outbound(330, zones=(WALL,), terrain=terrain)
    mission = loop.mission
    if trouble == "battery":
        loop.uav.airframe.battery = QUAD.reserve_energy + 18e3
    elif trouble == "solver":
        loop.cancel("a")
        mission.fail(mission.next_job(loop.now), "broken", loop.now)
    else:
        mission.aircraft.wind = (0.0, 14.0)
        mission.replan("the wind has changed")
    loop.run(3)
    assert any(not dispatch.plan.order for dispatch in loop.plans)
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED)
    assert gap(loop.flown(), [WALL]) > 4.5 and heights_above(terrain, loop.flown()).min() > 19


@pytest.mark.parametrize("seed", range(4))
def test_the_mock_flies_slopes_as_planned_and_within_its_limits(seed):
    loop = Loop(QUAD, Conditions(), terrain=hills(seed, relief=50))
    for number, place in enumerate([(300, 50), (100, 350), (-250, 100)]):
        loop.request(str(number), *place)
    rates = []
    loop.run_until(lambda: rates.append(loop.uav.airframe.climb_rate) or loop.uav.landing_charges)
    plan = loop.plans[0].plan
    assert loop.now == pytest.approx(plan.waypoints[-1].departure, abs=0.03 * plan.duration)
    assert loop.uav.airframe.energy_used == pytest.approx(plan.energy, rel=0.03)
    assert min(rates) > -1.7 and max(rates) < 2.8


def test_a_valley_is_not_taken_for_the_ground_or_a_take_off():
    terrain = terrain_of(lambda x, y: -0.15 * abs(x))
    loop = outbound(300, terrain=terrain)
    loop.mission.aircraft.progress = None
    assert loop.uav.airframe.height < -20
    assert not loop.mission.aircraft.on_ground(loop.now)
    assert not loop.mission.aircraft.is_climbing(loop.now)


@pytest.mark.parametrize("x", [0.5, 2, 5, 200])
def test_a_planner_that_restarts_on_rising_ground_keeps_climbing(tmp_path, x):
    terrain = terrain_of(lambda x, y: 0.18 * x)
    loop = outbound(x, terrain=terrain)
    loop.restart(tmp_path / "state.json")
    loop.finish()
    assert min(heights_above(terrain, loop.flown())) > QUAD.altitude - 1


def test_a_landing_that_is_broken_off_at_once_climbs_back_first():
    terrain = terrain_of(lambda x, y: 0.1 * x)
    loop = outbound(200, terrain=terrain)
    loop.run_until(lambda: loop.uav.phase is Phase.LANDING and loop.uav.airframe.height < 19)
    loop.request("b", 60, 0)
    loop.finish()
    assert loop.state("b") is State.SERVED and len(loop.uav.landing_charges) == 1
    assert min(heights_above(terrain, loop.flown())) > QUAD.altitude - 1


def test_the_vehicles_own_fence_and_height_limit_are_kept():
    terrain = terrain_of(lambda x, y: 0.2 * y)
    loop = Loop(terrain=terrain)
    loop.mission.hear_limits(Limits(zones=(WALL,), fence_radius=500, height_limit=60))
    for name, x, y in (("a", 450, 0), ("far", -600, 0), ("high", 0, 300)):
        loop.request(name, x, y, 400)
    loop.run(2)
    assert "outside the fence" in loop.notices["far"][-1].reason
    assert "height limit of 60 m" in loop.notices["high"][-1].reason
    loop.finish()
    assert loop.state("a") is State.SERVED and gap(loop.flown(), [WALL]) > 4.5


def test_a_plan_is_no_longer_than_the_vehicle_can_hold_and_the_rest_follows():
    loop = Loop(zones=(WALL,))
    loop.mission.hear_limits(Limits(max_waypoints=9))
    for number in range(9):
        loop.request(str(number), 300 + 30 * (number % 3), 40 * (number // 3))
    loop.finish()
    assert max(len(points_of(each.plan.waypoints)) for each in loop.plans) <= 9
    assert loop.mission.book.totals[State.SERVED] == 9 and len(loop.uav.landing_charges) == 1


def test_zones_survive_a_restart_and_a_replayed_withdrawal(tmp_path):
    loop, ring = (
        outbound(20),
        replace(WALL, id="ring", holes=[[(205, 0), (215, 0), (210, 9)]], ceiling=90),
    )
    loop.mission.hear_zone("ring", ring, stamp=50.0)
    loop.mission.hear_zone("mast", Zone("mast", 1, 300, 20, floor=3))
    store, again = StateFile(tmp_path / "state.json"), Mission(loop.mission.settings, "test")
    store.save(loop.mission)
    store.restore(again, named=True, max_age=0)
    assert not again.hear_zone("ring", None, stamp=40.0)
    assert again.aircraft.restrictions.worked_out().airspace.zones == (
        ring,
        Zone("mast", 1, 300, 20, floor=3),
    )


def test_there_is_a_limit_to_the_zones_that_come_in_flight():
    mission = Loop().mission
    for number in range(500):
        mission.hear_zone(str(number), Zone(str(number), 100, number, 1))
    with pytest.raises(InputError, match="the limit is 500 zones"):
        mission.hear_zone("more", WALL)
    assert mission.hear_zone("7", None) and mission.hear_zone("more", WALL)


@pytest.mark.parametrize("x", range(20, 450, 45))
def test_a_corner_that_was_passed_on_the_way_out_is_flown_again_on_the_way_home(x):
    loop = outbound(x, zones=(WALL,))
    loop.mission.replan("nothing has changed")
    loop.run(6)
    loop.cancel("a")
    loop.finish()
    assert gap(loop.flown(), [WALL]) > 4.5


def test_a_restart_during_a_service_from_outside_a_zone_does_not_cut_through_it():
    wall = box("wall", 270, -100, 280, 100)
    loop = Loop(zones=(wall,))
    loop.request("a", 300, 0, service_time=30, range=60.0)
    loop.run_until(lambda: loop.state("a") is State.SERVING)
    loop.mission.current = loop.mission.progress = None
    loop.mission.replan("a restart")
    loop.finish()
    assert loop.state("a") is State.SERVED and gap(loop.flown(), [wall]) > 4.5


@pytest.mark.parametrize("apart", [1, 4])
@pytest.mark.parametrize("is_round", [True, False])
def test_a_zone_that_is_only_too_near_the_depot_is_flown_round(is_round, apart):
    loop = outbound(400)
    zone = Zone("crowd", 100 + apart, 0, 100) if is_round else box("crowd", apart, -80, 200, 80)
    loop.mission.hear_zone("crowd", zone)
    since = loop.now
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED)
    assert gap(loop.flown(since), [zone]) > apart - 0.5 and not loop.mission.guard.alarm
    assert "and the clearance is 5 m" in loop.notices["a"][-1].reason


def test_a_zone_that_leaves_no_room_does_not_open_the_others():
    loop = outbound(330)
    loop.mission.hear_zone("wall", WALL)
    hole = [(-6, -6), (6, -6), (6, 6), (-6, 6)]
    loop.mission.hear_zone("tight", replace(box("tight", -5e3, -5e3, 5e3, 5e3), holes=[hole]))
    restrictions = loop.mission.aircraft.restrictions
    assert restrictions.worked_out().airspace.zones == (WALL,) and restrictions.grounding


@both_radios
def test_a_zone_over_both_the_depot_and_the_vehicle_breaks_the_service_off(radio):
    loop = Loop(replace(QUAD, **radio))
    loop.request("a", 200, 0, service_time=200, range=0.0)
    loop.request("b", 200, 150)
    loop.run_until(lambda: loop.state("a") is State.SERVING)
    loop.mission.hear_zone("all", Zone("all", 0, 0, 900))
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED, limit=70)
    assert loop.state("a") is State.DEFERRED


def test_a_new_mission_names_the_zones_that_it_does_not_take_over(tmp_path):
    loop, store = Loop(), StateFile(tmp_path / "state.json")
    loop.mission.hear_zone("wall", WALL)
    store.save(loop.mission, ended=True)
    assert "sent again: 'wall'" in store.restore(Loop().mission, named=False, max_age=60)
