"""The operator's `hold`, `return_home` and `resume`, through the bridge."""

import math

import pytest
from support.airspace import box, gap
from support.kinds import on_all, on_test_autopilots
from support.loop import IN_FLIGHT

from uav_planner.model.request_status import State

WALL = box("wall", 100, -60, 120, 90)


def beyond_a_wall(fly, kind, radio=None, is_poor=False):
    flight = fly(kind, radio=radio)
    if is_poor:
        flight.radio.worsen(delay=0.3, loss=0.1, seed=0)
    flight.announce(WALL)
    flight.request("a", 520, 0, 4)
    flight.take_off()
    flight.until(lambda: flight.track.here.x > 200)
    return flight


def nearest(flight):
    return gap([point[1:4] for point in flight.track.points], [WALL])


@on_all
@pytest.mark.parametrize("is_poor", [False, True], ids=["good link", "poor link"])
def test_hold_and_resume(fly, kind, is_poor, record_property):
    flight = beyond_a_wall(fly, kind, IN_FLIGHT, is_poor)
    here = flight.track.here[1:3]
    assert "stops" in flight.command("hold")
    flight.run(30)
    stopped = flight.track.here[1:3]
    flight.run(30)
    record_property("stopped within", round(distance := math.dist(here, stopped)))
    assert distance < 60 and flight.track.distance_to(stopped) < 3, flight.log()
    assert flight.state("a") is State.DEFERRED
    flight.command("resume")
    since = flight.now
    flight.until(lambda: flight.state("a") is State.SERVED)
    westmost = min(point.x for point in flight.track.points if point.time > since)
    assert westmost > stopped[0] - 3, flight.log()
    flight.land()
    assert nearest(flight) > 3 and flight.track.distance_to((0, 0)) < 5


@on_all
def test_return_home_goes_round_a_zone_and_resume_is_no_start(fly, kind):
    flight = beyond_a_wall(fly, kind, is_poor=True)
    flight.command("return_home")
    flight.land()
    assert nearest(flight) > 3 and flight.track.distance_to((0, 0)) < 5
    assert max(point.x for point in flight.track.points) < 300
    assert "called the vehicle home" in flight.notices["a"][-1].reason
    flight.command("resume")
    flight.run(30)
    assert flight.state("a") is State.ACCEPTED and not flight.autopilot.armed


@on_test_autopilots
def test_a_held_vehicle_that_loses_its_link_comes_home_round_the_zone(fly, kind):
    flight = beyond_a_wall(fly, kind)
    flight.autopilot.drain_to(0.35)
    flight.run(2)
    flight.command("hold")
    flight.run(15)
    flight.radio.is_up, since = False, flight.now
    flight.land()
    assert flight.now > since + 120 and nearest(flight) > 3 and flight.track.distance_to((0, 0)) < 5
    assert flight.autopilot.energy_used < 0.8 * 266400


@on_test_autopilots
def test_no_command_takes_the_vehicle_from_a_pilot(fly, kind):
    flight = beyond_a_wall(fly, kind)
    flight.autopilot.set_mode(kind.PILOT)
    flight.run(3)
    before = len(flight.autopilot.commands)
    for name in ("hold", "return_home", "resume"):
        assert "a pilot or a failsafe has it" in flight.command(name)
        flight.run(5)
    assert len(flight.autopilot.commands) == before


@on_test_autopilots
def test_hold_withdraws_a_start_and_resume_does_not_give_it_back(fly, kind):
    flight = fly(kind)
    flight.request("a", 100, 0, earliest=flight.now + 90)
    flight.await_answers()
    assert flight.start()[0]
    flight.command("hold")
    flight.run(5)
    assert "call `resume` first" in flight.start()[1]
    flight.command("resume")
    flight.run(120)
    assert not any(point.height for point in flight.track.points)


@on_test_autopilots
@pytest.mark.parametrize("seconds", [0, 1.5])
def test_hold_disarms_a_vehicle_that_has_not_left_the_ground(fly, kind, seconds):
    flight = fly(kind, auto_start=True)
    flight.request("a", 100, 0)
    flight.until(lambda: flight.autopilot.armed)
    flight.run(seconds)
    flight.command("hold")
    flight.run(30)
    assert not flight.autopilot.armed and not any(point.height for point in flight.track.points)
