"""A change of plan in flight: what it costs, and that safety does not wait for its upload."""

import cmath
import math
import random

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav
from support.airspace import gap
from support.kinds import on, on_all, on_test_autopilots
from support.loop import IN_FLIGHT
from support.px4 import Px4
from support.simulators import ArduCopterSimulator, Px4Simulator

from uav_planner.model import Zone
from uav_planner.model.request_status import State


def eight_users(flight, rng, nearest):
    """On an arc to the east, so that the first leg is long. Returns its heading, once on it."""
    for number in range(8):
        place = cmath.rect(nearest + rng.uniform(0, 160), 0.11 * number + rng.uniform(0, 0.05))
        flight.request(f"u{number}", place.real, place.imag, 4)
    flight.cruise()
    return heading(flight)


def heading(flight):
    before = next(p for p in reversed(flight.track.points) if p.time < flight.now - 1)
    way = complex(flight.track.here.x - before.x, flight.track.here.y - before.y)
    return way / abs(way)


def close_ahead(flight, distance, radius=60):
    centre = complex(*flight.track.here[1:3]) + (distance + radius) * heading(flight)
    flight.announce(zone := Zone("fire", centre.real, centre.imag, radius))
    return zone


def nearest_to(flight, zone):
    return gap([point[1:4] for point in flight.track.points if point.height > 1], [zone])


def on_a_poor_link(flight, seed=0):
    flight.radio.worsen(delay=0.3, loss=0.1, seed=seed)
    flight.run(8)
    return flight


def pass_a_new_zone(fly, kind, seed, record_property):
    rng = random.Random(seed)
    flight = on_a_poor_link(fly(kind, radio=rng.choice([IN_FLIGHT, IN_FLIGHT, None])), seed)
    way = eight_users(flight, rng, 480)
    flight.run(rng.uniform(0, 5))
    zone = close_ahead(flight, rng.choice([100, rng.uniform(100, 200)]))
    flight.until(
        lambda: (
            (complex(flight.track.here.x - zone.x, flight.track.here.y - zone.y) / way).real > 60
        ),
        seconds=120,
    )
    record_property("nearest", round(nearest := nearest_to(flight, zone), 1))
    record_property("stops", flight.log().count("stopped: "))
    assert nearest > 1 and not flight.said("yielded"), flight.log()


@on_test_autopilots
@pytest.mark.parametrize("seed", range(3))
def test_a_zone_ahead_is_not_entered_on_a_poor_link(fly, kind, seed, record_property):
    pass_a_new_zone(fly, kind, seed, record_property)


@on(ArduCopterSimulator, Px4Simulator)
@pytest.mark.parametrize("seed", range(30))
def test_a_zone_ahead_is_not_entered_by_a_real_autopilot(fly, kind, seed, record_property):
    pass_a_new_zone(fly, kind, seed, record_property)


@on_test_autopilots
@pytest.mark.parametrize("refusal", [mav.MAV_MISSION_NO_SPACE, mav.MAV_MISSION_DENIED])
def test_a_vehicle_that_takes_no_new_route_waits_short_of_the_zone(fly, kind, refusal):
    flight = fly(kind)
    flight.request("a", 500, 0)
    flight.cruise()
    flight.autopilot.refusal = refusal
    zone = close_ahead(flight, 120)
    flight.run(60)
    assert nearest_to(flight, zone) > 3 and flight.track.here.speed < 0.1
    assert "stopped" in flight.diagnostics()
    flight.autopilot.refusal = None
    flight.run(20)
    assert not flight.diagnostics()
    flight.land_having_served("a")
    assert nearest_to(flight, zone) > 3


@on_test_autopilots
def test_a_stopped_vehicle_that_takes_no_route_is_sent_home_at_its_reserve(fly, kind):
    flight = fly(kind)
    flight.request("a", 500, 0)
    flight.cruise()
    flight.autopilot.refusal = mav.MAV_MISSION_DENIED
    close_ahead(flight, 120)
    flight.run(30)
    flight.autopilot.drain_to(0.19)
    flight.until(lambda: flight.autopilot.mode == kind.RETURN, seconds=20)
    flight.land()
    assert flight.track.distance_to((0, 0)) < 5 and "reserve" in flight.diagnostics()


@on_all
def test_a_stopped_vehicle_stays_put_while_its_link_is_dead(fly, kind):
    flight = on_a_poor_link(fly(kind))
    flight.request("a", 500, 0)
    flight.cruise()
    zone = close_ahead(flight, 70)
    flight.until(lambda: flight.autopilot.mode != kind.MISSION, seconds=20)
    flight.radio.is_up = False
    flight.run(40)
    assert flight.track.here.speed < 0.5 and flight.track.here.height > 15
    flight.radio.is_up = True
    flight.land_having_served("a")
    assert nearest_to(flight, zone) > 3


@on_test_autopilots
def test_a_pilot_who_takes_a_stopped_vehicle_keeps_it(fly, kind):
    flight = fly(kind)
    flight.request("a", 500, 0)
    flight.cruise()
    flight.autopilot.refusal = mav.MAV_MISSION_DENIED
    close_ahead(flight, 120)
    flight.run(20)
    flight.autopilot.set_mode(kind.RETURN)
    flight.autopilot.refusal = None
    flight.land()
    assert flight.autopilot.mode == kind.RETURN and not flight.stops_at("a")


@on_test_autopilots
def test_a_small_board_is_given_the_new_route_in_place_of_the_old(fly, kind):
    flight = fly(kind)
    flight.autopilot.capacity = 32
    eight_users(flight, random.Random(0), 400)
    zone = close_ahead(flight, 120)
    flight.land_having_served(*flight.wishes)
    assert nearest_to(flight, zone) > 3


@on_test_autopilots
def test_a_plan_too_long_for_the_board_is_flown_a_part_at_a_time(fly, kind):
    flight = fly(kind)
    flight.autopilot.capacity = 24
    for number in range(12):
        flight.request(f"u{number}", 20 + 12 * number, 0, 1)
    flight.take_off()
    flight.land_having_served(*flight.wishes)
    assert flight.uploads <= 4


@on_test_autopilots
@pytest.mark.parametrize("seconds", [3, 12])
def test_a_path_too_long_for_the_board_is_not_cut_across_a_zone(fly, kind, seconds):
    flight = fly(kind)
    flight.autopilot.capacity = 24
    flight.announce(wall := Zone("wall", 150, 0, 60))
    flight.request("a", 400, 0)
    flight.take_off()
    flight.until(lambda: flight.state("a") is State.SERVING)
    for number in range(12):
        flight.request(f"u{number}", 420 + 15 * number, 0, 1)
    flight.run(seconds)
    flight.until(lambda: flight.autopilot.mode == kind.MISSION)
    flight.radio.is_up = False
    flight.land()
    assert nearest_to(flight, wall) > 3


@on_test_autopilots
@pytest.mark.parametrize("distance", [35, 14, 6, 1])
def test_a_request_on_the_last_metres_home_among_zones(fly, kind, distance):
    flight = fly(kind)
    flight.announce(Zone("aside", 0, -200, 30))
    flight.request("a", 100, 0)
    flight.take_off()
    flight.until(lambda: flight.stops_at("a") and flight.track.distance_to((0, 0)) < distance)
    flight.request("b", 0, 60)
    flight.land_having_served("a", "b")


@on_test_autopilots
@pytest.mark.parametrize("before", [0.0, 0.2])
def test_a_stop_that_crosses_with_a_failsafe_does_not_cancel_it(fly, kind, before):
    flight = on_a_poor_link(fly(kind))
    flight.request("a", 500, 0)
    flight.cruise()
    flight.autopilot.trip_failsafe()
    flight.run(before)
    close_ahead(flight, 70)
    flight.until(lambda: not flight.autopilot.armed, seconds=100)
    assert flight.autopilot.mode == kind.RETURN and flight.said("stopped: ")


@on_test_autopilots
def test_a_stop_that_does_not_get_through_is_not_called_one(fly, kind):
    flight = on_a_poor_link(fly(kind))
    flight.request("a", 500, 0)
    flight.cruise()
    close_ahead(flight, 70)
    flight.radio.is_up = False
    flight.run(2)
    assert "may still be flying its old route" in flight.diagnostics()


@on_all
@pytest.mark.parametrize("is_poor", [False, True], ids=["good link", "poor link"])
def test_a_zone_across_the_next_leg_does_not_break_off_a_hover(fly, kind, is_poor):
    flight = on_a_poor_link(fly(kind)) if is_poor else fly(kind)
    flight.request("a", 150, 0, 25, deadline=flight.now + 75)
    flight.request("b", 400, 0, 3, earliest=flight.now + 100)
    flight.tighten(a=13)
    flight.take_off()
    flight.until(lambda: flight.state("a") is State.SERVING)
    flight.run(20)
    flight.announce(zone := Zone("fire", 210, 0, 40))
    flight.land_having_served("a", "b")
    assert nearest_to(flight, zone) > 3, flight.log()


@on_all
@pytest.mark.parametrize("radio", [None, IN_FLIGHT], ids=["overhead", "in flight"])
@pytest.mark.parametrize("is_poor", [False, True], ids=["good link", "poor link"])
def test_changes_to_a_far_request_do_not_slow_the_vehicle(
    fly, kind, radio, is_poor, record_property
):
    flight, rng = fly(kind, radio=radio), random.Random(1)
    eight_users(on_a_poor_link(flight) if is_poor else flight, rng, 480)
    names, since = list(flight.wishes), flight.now
    speed = max(stop.speed for stop in flight.plans[-1].waypoints[:2])
    last = flight.wishes[flight.plans[-1].order[-2]].place
    for number in range(5):
        flight.request(f"far{number}", last[0] + rng.uniform(-90, 90), last[1] + 150, 4)
        flight.run(since + 8 * number + 4 - flight.now)
        flight.cancel(f"far{number}")
        flight.run(since + 8 * number + 8 - flight.now)
    share = flight.track.distance_flown(since) / (speed * (flight.now - since))
    record_property("share of speed", round(share, 2))
    assert share > (0.75 if is_poor else 0.9), flight.log()
    distances = [math.hypot(p.x, p.y) for p in flight.track.points if p.time > since]
    assert distances == pytest.approx(sorted(distances), abs=0.5)
    flight.request("far", last[0], last[1] + 150, 4)
    if radio:
        flight.land_having_reached(60, *names, "far")
    else:
        flight.land_having_served(*names, "far")
    record_property("uploads", flight.uploads)


@on_test_autopilots
def test_a_far_change_is_sent_once_it_is_needed_but_a_far_zone_at_once(fly, kind):
    flight = fly(kind)
    flight.request("a", 500, 0)
    flight.cruise()
    flight.request("b", 500, 300, earliest=flight.now + 100)
    flight.run(10)
    assert flight.uploads == 1
    flight.announce(zone := Zone("fire", 250, 150, 30))
    flight.run(3)
    flight.radio.is_up = False
    flight.land()
    assert flight.stops_at("b") and nearest_to(flight, zone) > 3


def test_an_item_number_from_before_the_swap_skips_no_corner_of_the_new_route(fly):
    flight = fly(Px4)
    flight.announce(wall := Zone("wall", 150, 0, 60))
    flight.request("a", 500, 0)
    flight.take_off()
    flight.until(lambda: flight.track.here.x > 280)
    send_current, uploads = flight.autopilot.send_current, flight.uploads
    flight.autopilot.send_current = lambda: None
    flight.run(1)
    flight.cancel("a")
    flight.until(lambda: flight.uploads > uploads)
    flight.run(0.5)
    assert flight.bridge._aircraft.onboard.route.index == 0
    flight.autopilot.send_current = send_current
    flight.land()
    assert nearest_to(flight, wall) > 3
