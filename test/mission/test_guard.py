"""The guard, and faults that come together."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.airspace import box, gap, heights_above, terrain_of
from support.loop import IN_FLIGHT, QUAD, Link, Loop

from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.mission.replanning.jobs import FitJob
from uav_planner.mission.settings import Settings
from uav_planner.model import Zone
from uav_planner.model.flight import Limits, Phase
from uav_planner.model.path_validity import Track
from uav_planner.model.request_status import State
from uav_planner.model.trajectory import COLUMNS, TIME, X, Z

WALL = box("wall", 300, -60, 320, 150)
both_radios = pytest.mark.parametrize("radio", [{}, IN_FLIGHT], ids=["overhead", "in flight"])


def outbound(x, radio=None, **options):
    loop = Loop(replace(QUAD, **radio or {}), **options)
    loop.request("a", 700, 0)
    loop.run_until(lambda: loop.uav.airframe.position[0] > x)
    return loop


def land(loop):
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED)


@pytest.mark.parametrize("trouble", ["the first zone", "a restart"])
@pytest.mark.parametrize("charge", [0.42, 0.3])
def test_a_drop_in_charge_ends_a_service_once(trouble, charge, tmp_path):
    zone = Zone("elsewhere", -300, 300, 30)
    loop = Loop(replace(QUAD, battery_energy=60e3), zones=(zone,) * (trouble == "a restart"))
    loop.request("a", 600, 0, service_time=30)
    loop.run_until(lambda: loop.state("a") is State.SERVING)
    if trouble == "a restart":
        loop.restart(tmp_path / "state.json")
    else:
        loop.mission.hear_zone(zone.id, zone)
    loop.run(3)
    loop.uav.airframe.battery, plans = charge * 60e3, len(loop.plans)
    loop.run(3)
    assert loop.uav.phase is Phase.FLYING and loop.plans[plans].urgent
    land(loop)
    assert len(loop.plans) <= plans + 2 and loop.state("a") is State.DEFERRED
    assert loop.uav.landing_charges[0] > charge - 0.23  # the way alone takes 0.22


def test_only_a_landing_undoes_the_turn_for_home(tmp_path):
    loop = outbound(500, search_time=5.0)
    loop.uav.airframe.battery = QUAD.reserve_energy + 10e3
    loop.run(2)
    assert loop.plans[-1].reason == "heading home while the reserve holds"
    loop.uav.airframe.battery = QUAD.battery_energy
    loop.restart(tmp_path / "state.json")
    loop.request("b", 300, 50)
    loop.run(20)
    assert loop.notices["b"][-1].reason == "heading home while the reserve holds"
    loop.finish()
    assert loop.count_services("ab") == (2, 2) and len(loop.uav.landing_charges) == 2


def test_a_zone_on_the_way_home_is_avoided_after_the_turn():
    loop = outbound(600)
    loop.uav.airframe.battery = QUAD.reserve_energy + 10e3
    loop.run(12)
    loop.mission.hear_zone("wall", WALL)
    land(loop)
    assert gap(loop.flown(loop.sent_at[1]), [WALL]) > 4


@pytest.mark.parametrize("what", ["the zone 'wall'", "the ground"])
def test_a_plan_that_a_faulty_solver_leads_astray_is_never_sent(what, monkeypatch):
    terrain = terrain_of(lambda x, y: 0 * x)
    loop, fit = outbound(50, zones=(WALL,), terrain=terrain), FitJob.run

    def astray(job):
        proposal = fit(job)
        plan, aircraft = proposal.route.plan, job.snapshot.aircraft
        change = {"y": 0.0} if "zone" in what else {"z": 5.0}
        track = tuple(point._replace(**change) if point.x > 250 else point for point in plan.track)
        path = Track.of(replace(plan, track=track), aircraft.settings)
        route = replace(proposal.route, track=path)
        return proposal._replace(route=route)

    monkeypatch.setattr(FitJob, "run", astray)
    loop.request("b", 700, 100)
    loop.run(3)
    assert all("b" not in each.plan.order for each in loop.plans)
    assert "the guard refused" in loop.mission.fault and what in loop.mission.fault
    assert loop.plans[-1].plan.order == ("a",)


@both_radios
@pytest.mark.parametrize("what", ["zone", "fence"])
def test_the_way_out_of_a_new_closure_goes_round_a_known_zone(radio, what):
    known = Zone("known", 330, 0, 40)
    loop = Loop(replace(QUAD, **radio), zones=(known,))
    loop.request("a", 450, 0, service_time=100, range=0.0)
    loop.run_until(lambda: loop.state("a") is State.SERVING)
    if what == "zone":
        loop.mission.hear_zone("big", Zone("big", 550, 0, 300))
    else:
        loop.mission.hear_limits(Limits(fences=(Zone("fence", 0, 0, 250),)))
    land(loop)
    assert gap(loop.flown(), [known]) > 4


def test_with_no_straight_way_out_it_goes_round_what_it_knew():
    walls = box("u", 380, -60, 520, -50), box("v", 380, -60, 390, 60), box("w", 510, -60, 520, 110)
    walls += box("x", 380, 50, 480, 60), box("y", 400, 100, 520, 110)
    loop = Loop(zones=walls)
    loop.request("a", 420, 0, 400, service_time=100)
    loop.run_until(lambda: loop.state("a") is State.SERVING)
    loop.mission.hear_zone("big", Zone("big", 450, 0, 250))
    loop.run(3)
    assert "no straight way out" in loop.plans[-1].plan.notes[0]
    land(loop)
    assert gap(loop.flown(), walls) > 4


@pytest.mark.parametrize("error", [(0, 100, 0), (330, 0, 0), (0, 0, -100)])
def test_one_bad_pose_is_not_believed(error):
    loop = outbound(100, zones=(WALL,))
    loop.pose_errors = [error]
    loop.step()
    loop.request("b", 700, 100)
    loop.finish()
    assert gap(loop.flown(), [WALL]) > 4.5 and len(loop.plans) == 2


def test_a_jump_that_lasts_is_believed_and_the_route_follows_it():
    loop = outbound(100, zones=(WALL,))
    loop.run_until(lambda: loop.uav.airframe.position[0] > 360)
    loop.uav.airframe._state[:] += [-250 + 100j] + [0] * (len(loop.uav.airframe._state) - 1)
    loop.step()
    since = loop.now
    loop.run(3)
    assert math.dist(loop.mission.aircraft.pose[1:3], loop.uav.airframe.position) < 1
    loop.finish()
    assert loop.state("a") is State.SERVED and gap(loop.flown(since), [WALL]) > 4


@pytest.mark.parametrize("search_time", [10.0, 60.0])
def test_a_new_zone_does_not_wait_for_a_long_search(search_time):
    loop = outbound(100)
    loop.search_time = search_time
    loop.request("b", 700, 100)
    loop.run(5)
    loop.mission.hear_zone("wall", WALL)
    loop.finish()
    assert loop.count_services("ab") == (2, 2) and gap(loop.flown(), [WALL]) > 4.5


@both_radios
@pytest.mark.parametrize("late", [1, 3, 6, 12, 25])
def test_a_change_is_safe_however_late_it_arrives(radio, late):
    terrain = terrain_of(lambda x, y: 30 * math.e ** -(((x - 400) / 90) ** 2))
    loop = outbound(240, radio, zones=(WALL,), terrain=terrain)
    loop.link.plans_held_until = loop.now + late
    loop.cancel("a")
    loop.request("b", 150, 250)
    loop.finish()
    assert loop.state("b") is State.SERVED and gap(loop.flown(), [WALL]) > 3.5
    assert heights_above(terrain, loop.flown()).min() > 18


def test_with_a_long_latency_a_plan_still_begins_outside_the_zone():
    loop = outbound(220)
    loop.mission.hear_limits(Limits(change_latency=10.0))
    loop.mission.hear_zone("wall", WALL)
    loop.finish()
    assert gap([point[1:] for point in loop.plans[1].plan.track], [WALL]) > 4.5
    assert loop.state("a") is State.SERVED and gap(loop.flown(), [WALL]) > 4


def test_a_latency_that_nobody_reports_is_learnt():
    loop = outbound(100, link=Link(upload=3.0))
    assert loop.mission.aircraft.change_latency == pytest.approx(3.0, abs=0.6)


def test_a_restarted_planner_answers_a_zone_at_once(tmp_path):
    loop, zone = outbound(5, zones=(WALL,)), box("near", 70, -80, 100, 80)
    loop.restart(tmp_path / "state.json")
    loop.mission.hear_zone("near", zone)
    loop.run(1)
    assert len(loop.plans) > 1
    loop.finish()
    assert loop.state("a") is State.SERVED and gap(loop.flown(), [zone, WALL]) > 4


def test_a_restarted_planner_does_not_believe_two_bad_poses(tmp_path):
    loop = outbound(100, zones=(WALL,))
    loop.restart(tmp_path / "state.json")
    loop.pose_errors = [(300, 0, 0)] * 2
    loop.request("b", 700, 100)
    loop.finish()
    assert loop.count_services("ab") == (2, 2) and gap(loop.flown(), [WALL]) > 4.5


@pytest.mark.parametrize("apart", [1, 4, 12])
def test_a_zone_that_is_only_near_breaks_off_no_service(apart):
    loop = Loop(zones=(Zone("other", -300, 0, 20),))
    loop.request("a", 200, 0, service_time=40)
    loop.run_until(lambda: loop.state("a") is State.SERVING)
    zone, ends = Zone("near", 170 - apart, 0, 30), loop.notices["a"][-1].expected_finish
    loop.mission.hear_zone("near", zone)
    since = loop.now
    loop.finish()
    assert loop.notices["a"][-1].expected_finish == pytest.approx(ends, abs=0.1)
    assert gap(loop.flown(since), [zone]) > min(apart, 5) - 0.7


def test_a_vehicle_that_is_past_the_branch_of_its_way_home_gets_a_new_one():
    loop = Loop(zones=(Zone("elsewhere", -300, 300, 30),))
    loop.request("a", 600, 0, timeout=100)
    loop.request("b", 50, 100, earliest=150)
    loop.run_until(lambda: loop.state("a") is State.SERVED)
    loop.run(15)
    loop.uav.airframe.battery = QUAD.reserve_energy + 11e3
    loop.link.plans_held_until = loop.now + 20
    loop.run(20)
    furthest, since = math.hypot(*loop.uav.airframe.position), loop.now
    land(loop)
    assert max(math.hypot(x, y) for x, y, _ in loop.flown(since)) < furthest + 1


def test_a_vehicle_that_comes_back_along_its_own_line_is_not_sent_out_again():
    loop, fence = outbound(170), Zone("fence", 0, 0, 150)
    loop.link.plans_held_until = loop.now + 10
    loop.mission.hear_limits(Limits(fences=(fence,)))
    loop.run(15)
    loop.run_until(lambda: loop.uav.airframe.position[0] < 140)
    since = loop.now
    land(loop)
    assert max(x for x, _, _ in loop.flown(since)) < 150
    assert len(loop.plans) == 3  # the first, one for the fence, and one for the time that was lost


each_kind_of_route = pytest.mark.parametrize(
    ("radio", "zones"),
    [({}, ()), ({}, (Zone("elsewhere", -300, 300, 20),)), (IN_FLIGHT, ())],
    ids=["open air", "a zone", "ranges"],
)


@each_kind_of_route
def test_a_vehicle_that_slows_down_is_not_left_on_a_route_that_needs_its_speed(radio, zones):
    loop = outbound(150, radio | {"battery_energy": 70e3}, zones=zones)
    loop.hold_speed(3.0)
    loop.mission.hear_limits(Limits(max_speed=3.0))
    land(loop)
    assert loop.state("a") is State.DEFERRED and not loop.landed_below_reserve
    assert len(loop.plans) <= 3


@each_kind_of_route
def test_a_lower_max_speed_is_obeyed_though_it_costs_a_promise(radio, zones):
    loop = outbound(150, radio | {"battery_energy": 70e3}, zones=zones)
    settings = loop.mission.settings
    loop.mission.configure(replace(settings, vehicle=replace(settings.vehicle, max_speed=3.0)))
    loop.run(25)
    assert math.hypot(*loop.uav.airframe.velocity) < 3.2


def test_the_guard_prices_a_route_at_the_speed_that_is_left():
    loop = outbound(300, {"battery_energy": 70e3}, zones=(WALL,))
    loop.search_time = 1000.0
    loop.hold_speed(3.0)
    loop.mission.hear_limits(Limits(max_speed=3.0))
    land(loop)
    assert loop.plans[-1].urgent and not loop.landed_below_reserve


@each_kind_of_route
def test_a_way_home_that_died_with_the_planner_is_sent_again(radio, zones, tmp_path):
    loop = Loop(replace(QUAD, battery_energy=120e3, **radio), zones=zones)
    loop.request("a", 600, 0, service_time=300)
    loop.run_until(lambda: loop.state("a") is State.SERVING)
    loop.run(30)
    loop.link.plans_held_until = loop.now + 3
    loop.uav.airframe.battery = 24e3 + 13e3
    loop.run(2)
    assert loop.mission.guard.has_turned_home
    plans = len(loop.plans)
    loop.restart(tmp_path / "state.json", downtime=2.0)
    land(loop)
    assert len(loop.plans) == plans + 1 and loop.uav.landing_charges[0] > 0.189


def test_a_way_round_a_zone_that_died_with_the_planner_waits_for_no_search(tmp_path):
    loop = outbound(100)
    loop.link.plans_held_until = loop.now + 3
    loop.mission.hear_zone("wall", WALL)
    loop.run(2)
    loop.search_time = 60.0
    loop.restart(tmp_path / "state.json")
    loop.finish()
    assert loop.state("a") is State.SERVED and gap(loop.flown(), [WALL]) > 4


def test_a_turn_that_was_lost_before_a_restart_is_still_taken_at_its_branch(tmp_path):
    loop = outbound(100)
    loop.link.down_until = loop.now + 18
    loop.mission.hear_zone("wall", box("wall", 450, -250, 470, 400))
    loop.run(2)
    branch = loop.plans[-1].plan.waypoints[0]
    plans = len(loop.plans)
    loop.restart(tmp_path / "state.json")
    loop.run_until(lambda: len(loop.plans) > plans)
    first = loop.plans[-1].plan.waypoints[0]
    assert loop.uav.airframe.position[0] > branch.x + 50
    assert (first.x, first.y) == pytest.approx((branch.x, branch.y))


def test_the_way_home_is_shortened_when_a_zone_is_withdrawn():
    loop = Loop(replace(QUAD, battery_energy=120e3))
    loop.request("a", 600, 0, service_time=100)
    loop.run_until(lambda: loop.state("a") is State.SERVING)
    loop.mission.hear_zone("wall", box("wall", 300, -500, 320, 500))
    loop.run(3)
    loop.uav.airframe.battery = 24e3 + 17e3
    loop.run(2)
    assert loop.mission.guard.has_turned_home
    loop.mission.hear_zone("wall", None)
    land(loop)
    assert not loop.landed_below_reserve


def test_a_zone_on_the_way_home_is_avoided_after_the_clock_has_jumped_back():
    loop = outbound(600)
    loop.uav.airframe.battery = QUAD.reserve_energy + 10e3
    loop.run(12)
    loop.now -= 50
    loop.uav.shift(-50)
    since = len(loop.flown())
    loop.mission.advance(loop.now)
    loop.mission.hear_zone("wall", WALL)
    land(loop)
    assert gap(loop.flown()[since:], [WALL]) > 4


@pytest.mark.parametrize("is_moving", [False, True])
@pytest.mark.parametrize("beside", [8, 20])
def test_a_zone_that_is_only_beside_the_vehicle_is_not_excused(beside, is_moving, monkeypatch):
    zone, other = box("long", 100, -100, 400, 100), Zone("other", -300, 300, 20)
    loop = Loop(zones=(zone, other))
    loop.request("a", 400 + beside, -90 * is_moving, timeout=90)
    loop.request("b", 400 + beside, 600)
    loop.run_until(lambda: loop.state("a") is State.SERVING)
    loop.run_until(lambda: loop.uav.airframe.position[1] > -20)
    present = StateEstimate.present
    with monkeypatch.context() as patch:  # the planning forgets the zone
        patch.setattr(
            StateEstimate, "present", lambda *given: replace(present(*given), zones=(other,))
        )
        loop.cancel("b")
        loop.run(2)
    assert gap([point[1:] for point in loop.plans[-1].plan.track], [zone]) > 4.5
    land(loop)
    assert gap(loop.flown(), [zone]) > 4


def test_a_track_that_starts_too_low_may_rise_but_not_sink():
    site = Settings(terrain=terrain_of(lambda x, y: 0 * x))
    columns = np.zeros((COLUMNS, 2))
    columns[[TIME, X, Z]] = (0, 10), (100, 200), (8, 20)
    assert Track(columns, site).first_below(10, since=0) == math.inf
    columns[Z] = 8, -2
    assert Track(columns, site).first_below(10, since=0) < 10
