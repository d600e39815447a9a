"""Serving from within range, judged by the vehicle's own track."""

import random

import pytest
from support.kinds import on_all, on_test_autopilots
from support.loop import IN_FLIGHT, IN_RANGE

from uav_planner.model.request_status import State

REACH = IN_RANGE["radio_range"]
RING = {"a": (220, 0), "b": (330, 180), "c": (150, 330), "d": (-90, 200)}


def airborne_seconds(flight):
    times = [point.time for point in flight.track.points if point.height > 1]
    return times[-1] - times[0]


def request_ring(flight):
    for name, place in RING.items():
        flight.request(name, *place, 5)


@on_all
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("radio", [IN_FLIGHT, None], ids=["in flight", "overhead"])
def test_a_seeded_mission_serves_everyone_in_range_and_on_time(
    fly, kind, seed, radio, record_property
):
    """With one long service, a window, two tight deadlines and a request that comes in flight."""
    flight, rng = fly(kind, radio=radio), random.Random(seed)
    flight.radio.delay = 0.1
    flight.run(8)
    cells = rng.sample([(x, y) for x in range(-2, 3) for y in range(-2, 3) if x or y], 10)
    places = iter(
        (110 * x + rng.uniform(-35, 35), 110 * y + rng.uniform(-35, 35)) for x, y in cells
    )
    for number in range(8):
        flight.request(f"u{number}", *next(places), 5 if number else 18)
    flight.request("window", *next(places), 5, earliest=flight.now + rng.uniform(60, 120))
    flight.await_answers()
    tight = rng.sample([name for name in flight.plans[-1].order if name != "window"], 2)
    flight.tighten(**dict.fromkeys(tight, 10))
    flight.take_off()
    flight.run(rng.uniform(25, 60))
    flight.request("new", *next(places), 5, deadline=flight.now + 400)
    if radio:
        slacks = flight.land_having_reached(REACH, *flight.wishes)
    else:
        slacks = flight.land_having_served(*flight.wishes)
    record_property("airborne", round(airborne_seconds(flight), 1))
    record_property("least slack", round(min(slacks), 1))


@on_all
def test_in_flight_it_stops_for_nobody_and_needs_no_further_upload(fly, kind):
    flight = fly(kind, radio=IN_FLIGHT)
    request_ring(flight)
    flight.cruise()
    since, uploads = flight.now, flight.uploads
    flight.land_having_reached(REACH, *RING)
    assert flight.uploads == uploads, flight.log()
    assert flight.track.time_stopped(since, [(0, 0)]) < 4


@on_all
@pytest.mark.parametrize("radio", [IN_RANGE, IN_FLIGHT], ids=["at rest", "in flight"])
def test_one_stop_serves_several_users_and_waits_for_a_window(fly, kind, radio):
    flight = fly(kind, radio=radio | {"radio_range": 25.0})
    flight.request("soon", 100, 100, 2, deadline=flight.now + 55)
    for number in range(3):
        flight.request(f"u{number}", 200 + 8 * number, 0, 9)
    flight.request("window", 205, 10, 9, earliest=flight.now + 110)
    flight.take_off()
    flight.land_having_reached(25, *flight.wishes)


@on_all
def test_a_pass_that_nobody_saw_does_not_count_and_is_flown_again(fly, kind):
    flight = fly(kind, radio=IN_FLIGHT)
    request_ring(flight)
    flight.cruise()
    first = flight.plans[-1].order[0]
    flight.radio.is_up = False
    flight.until(lambda: flight.track.distance_to(RING[first]) < REACH)
    flight.until(lambda: flight.track.distance_to(RING[first]) > REACH + 20)
    flight.radio.is_up, back_at = True, flight.now
    flight.until(lambda: all(flight.state(name) is State.SERVED for name in RING))
    finish = flight.notices[first][-1].expected_finish
    assert finish > back_at + 5 and flight.track.finish_in_range(RING[first], REACH, 5, near=finish)


@on_test_autopilots
@pytest.mark.parametrize("radio", [IN_RANGE, IN_FLIGHT], ids=["at rest", "in flight"])
def test_a_restarted_bridge_takes_a_flight_with_ranges_up_again(fly, kind, radio):
    flight = fly(kind, radio=radio)
    request_ring(flight)
    flight.take_off()
    flight.until(lambda: any(flight.state(name) is State.SERVED for name in RING))
    flight.run(3)
    flight.kill_bridge()
    flight.start_bridge()
    flight.land_having_reached(REACH, *RING)
    assert not flight.said("yielded")
