"""The operator's `hold`, `return_home` and `resume`, with the mock UAV."""

import math
from dataclasses import replace

import pytest
from support.airspace import box, gap, heights_above, hills
from support.loop import IN_FLIGHT, QUAD, Loop

from uav_planner.mission.operator import Command
from uav_planner.mission.replanning import holding
from uav_planner.model import Zone
from uav_planner.model.flight import Phase
from uav_planner.model.request_status import State

WALL = box("wall", 200, -80, 220, 150)
SITES = {
    "open air": {},
    "in flight": {"radio": IN_FLIGHT},
    "zones and hills": {"zones": (WALL,), "terrain": hills(3, relief=30)},
}
everywhere = pytest.mark.parametrize("site", SITES.values(), ids=SITES)


def outbound(x, radio=None, battery=QUAD.battery_energy, **options):
    loop = Loop(replace(QUAD, battery_energy=battery, **radio or {}), **options)
    loop.request("a", 700, 0)
    loop.request("b", 700, 200)
    loop.run_until(lambda: loop.uav.airframe.position[0] > x)
    return loop


def command(loop, name):
    return loop.mission.obey(None if name == "resume" else Command(name), loop.now)


def land(loop):
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED)
    assert math.hypot(*loop.uav.airframe.position) < 3


def is_deferred(loop, name, words):
    return loop.state(name) is State.DEFERRED and words in loop.notices[name][-1].reason


@everywhere
def test_hold_stops_the_vehicle_and_resume_finishes_the_job(site):
    loop = outbound(300, **site)
    here, plans = loop.uav.airframe.position, len(loop.plans)
    assert "stops where it safely can" in command(loop, "hold")
    loop.run(15)
    stopped = loop.uav.airframe.position
    loop.run(120)
    assert math.dist(here, stopped) < 55 and math.dist(stopped, loop.uav.airframe.position) < 1
    assert len(loop.plans) <= plans + 2 and is_deferred(loop, "a", "on hold")
    loop.request("new", 500, 100)
    loop.run(2)
    assert is_deferred(loop, "new", "on hold") and loop.uav.phase is Phase.WAITING
    assert "planned again" in command(loop, "resume")
    loop.finish()
    assert loop.count_services(["a", "b", "new"]) == (3, 3)


@everywhere
@pytest.mark.parametrize("has_link", [True, False])
def test_a_vehicle_on_hold_is_home_in_time_and_stays_down(site, has_link):
    loop = outbound(400, battery=70e3, **site)
    command(loop, "hold")
    loop.run(15)
    since = loop.now
    loop.link.down_until = 0.0 if has_link else math.inf
    land(loop)
    assert not loop.landed_below_reserve and loop.now > since + 120
    loop.run(60)
    assert len(loop.uav.landing_charges) == 1 and loop.uav.phase is Phase.LANDED


def test_the_guard_ends_a_hold_when_the_charge_drops():
    loop = outbound(400)
    command(loop, "hold")
    loop.run(30)
    loop.uav.airframe.battery = QUAD.reserve_energy + 13.5e3
    land(loop)
    assert not loop.landed_below_reserve and is_deferred(loop, "a", "on hold")


def test_a_hold_ends_in_time_for_return_by():
    loop = outbound(300, return_by=300)
    command(loop, "hold")
    land(loop)
    assert 380 < loop.now < 400


def test_a_hold_that_has_run_out_does_not_begin_again(monkeypatch):
    monkeypatch.setattr(holding, "_LONGEST", 30)
    loop = outbound(400)
    command(loop, "hold")
    loop.run(55)
    loop.request("new", 0, 100)
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED, limit=70)
    assert is_deferred(loop, "new", "on hold")


def test_a_zone_over_a_held_vehicle_moves_it_out_and_it_holds_again():
    loop = outbound(400)
    command(loop, "hold")
    loop.run(20)
    zone = Zone("fire", *loop.uav.airframe.position, 40)
    loop.mission.hear_zone(zone.id, zone)
    loop.run(1)
    assert loop.mission.guard.breach == "the vehicle is inside the zone 'fire'"
    loop.run(40)
    assert loop.uav.phase is Phase.WAITING
    assert 4 < zone.distance_from(*loop.uav.airframe.position) < 30
    assert "has been inside" in loop.mission.guard.breach


@pytest.mark.parametrize("phase", [Phase.CLIMBING, Phase.SERVING, Phase.LANDING])
def test_hold_works_in_every_phase(phase):
    loop = Loop()
    loop.request("a", 100, 0, service_time=30)
    loop.run_until(lambda: loop.uav.phase is phase)
    loop.run(5)
    here = loop.uav.airframe.position
    command(loop, "hold")
    loop.run(60)
    assert loop.uav.phase is Phase.WAITING and math.dist(here, loop.uav.airframe.position) < 3
    command(loop, "resume")
    loop.finish()
    assert loop.state("a") is State.SERVED


@pytest.mark.parametrize("name", ["hold", "return_home"])
def test_either_keeps_the_vehicle_on_the_ground(name):
    loop = Loop()
    assert "stays on the ground" in command(loop, name)
    loop.request("a", 100, 0)
    loop.run(40)
    assert set(loop.phases) == {Phase.LANDED} and is_deferred(loop, "a", "operator")
    assert "`start`" in command(loop, "resume")
    loop.finish()
    assert loop.state("a") is State.SERVED


def test_return_home_goes_round_the_zones_and_over_the_hills_and_stays_down():
    site = SITES["zones and hills"]
    loop = outbound(450, batteries=2, **site)
    assert "comes home" in command(loop, "return_home")
    since = loop.now
    land(loop)
    loop.run(60)
    assert loop.now < since + 170 and len(loop.uav.landing_charges) == 1
    assert gap(loop.flown(since), [WALL]) > 3
    assert heights_above(site["terrain"], loop.flown(since)).min() > 15
    assert is_deferred(loop, "a", "called the vehicle home")


def test_resume_plans_only_what_is_still_possible():
    loop = outbound(100)
    loop.request("soon", 400, 0, timeout=60)
    loop.run(1)
    command(loop, "return_home")
    loop.run(35)
    command(loop, "resume")
    loop.finish()
    assert [loop.state(name) for name in ("a", "soon")] == [State.SERVED, State.EXPIRED]


@pytest.mark.parametrize("name", ["hold", "return_home"])
@pytest.mark.parametrize("seconds", [0, 20])
def test_a_command_survives_a_restart(name, seconds, tmp_path):
    loop = outbound(400, zones=(WALL,))
    command(loop, name)
    loop.run(seconds)
    loop.restart(tmp_path / "state.json", downtime=2)
    loop.run(150)
    assert loop.uav.phase is (Phase.WAITING if name == "hold" else Phase.LANDED)
    assert is_deferred(loop, "a", "operator")
    command(loop, "resume")
    loop.finish()
    assert loop.count_services("ab") == (2, 2)


def test_the_answer_says_when_the_vehicle_cannot_be_told():
    loop = outbound(100)
    assert "nothing changes" in command(loop, "resume")
    loop.link.down_until = loop.now + 10
    loop.run(5)
    assert "cannot be told yet" in command(loop, "hold")
    loop.run(30)
    assert loop.uav.phase is Phase.WAITING


def test_a_command_does_not_wait_for_a_search():
    loop = outbound(100, search_time=30)
    loop.request("new", 0, 300)
    loop.run(1)
    command(loop, "hold")
    loop.run(12)
    assert loop.uav.phase is Phase.WAITING
