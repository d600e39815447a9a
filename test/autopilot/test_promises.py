"""An accepted request is served once, whole and in its window, by the vehicle's own track."""

import math
import random
import re

import pytest
from support.arducopter import ArduCopter
from support.kinds import on, on_all, on_arducopter, on_px4
from support.loop import IN_FLIGHT
from support.simulators import ArduCopterSimulator, Px4Simulator

from uav_planner.model.request_status import State

RING = [(110, 0), (170, 60), (130, 140), (40, 150), (-30, 90)]


def request_ring(flight, service_time=5):
    names = [f"u{number}" for number in range(len(RING))]
    for name, place in zip(names, RING, strict=True):
        flight.request(name, *place, service_time)
    flight.await_answers()
    return list(flight.plans[-1].order)


@on_all
def test_an_overshoot_is_not_taken_for_a_delay(fly, kind):
    flight = fly(kind)
    names = request_ring(flight)
    flight.tighten(**{names[0]: 4.5, names[1]: 4.5})
    flight.take_off()
    flight.land_having_served(*names)
    lags = re.findall(r"is ([\d.]+) s behind", flight.log())
    assert all(float(lag) < 4 for lag in lags)


@on_all
def test_spooling_up_is_not_taken_for_a_delay(fly, kind):
    flight = fly(kind)
    flight.request("a", 150, 0, 5)
    flight.tighten(a=4.5)
    flight.take_off()
    flight.land_having_served("a")


@on_all
def test_waiting_for_a_window_spends_no_slack_and_a_replan_in_the_climb_is_free(fly, kind):
    flight = fly(kind)
    flight.request("tight", 150, 0, 5)
    flight.tighten(tight=9)
    flight.request("window", 150, 80, 5, earliest=flight.now + 130)
    flight.take_off()
    flight.until(lambda: flight.track.here.height > 5)
    flight.request("hopeless", -900, 0, deadline=flight.now + 30)
    slack, _ = flight.land_having_served("tight", "window")
    assert slack > 6 and flight.uploads <= 3


@on_all
def test_a_stop_with_no_service_is_a_stop_and_the_window_after_it_holds(fly, kind):
    flight = fly(kind)
    for number in range(4):
        flight.request(
            f"u{number}", 60 * (number + 1), 10 * (number % 2), 0, deadline=flight.now + 100
        )
    flight.request("window", 300, 0, 3, earliest=flight.now + 115)
    flight.take_off()
    flight.land_having_served(*flight.wishes)


@on_all
def test_a_take_off_that_is_put_back_as_it_happens_starts_no_service_early(fly, kind):
    flight = fly(kind)
    flight.request("first", 0, 60, deadline=flight.now + 45)
    flight.request("window", 100, 0, 5, earliest=flight.now + 90)
    flight.take_off()
    flight.cancel("first")
    flight.land_having_served("window")


@on_px4
def test_running_ahead_is_noticed_and_starts_no_service_early(fly, kind):
    flight = fly(kind, vehicle="m100", MPC_XY_VEL_MAX=13.0, MPC_ACC_HOR=6.0, MPC_JERK_AUTO=30.0)
    names = request_ring(flight, 1)
    flight.tighten(**dict.fromkeys(names, 8))
    opens = flight.plans[-1].waypoints[-1].arrival
    flight.request("window", 0, 20, 2, earliest=opens)
    flight.take_off()
    flight.land_having_served(*names, "window")
    assert flight.said("s ahead")


@on_all
@pytest.mark.parametrize("place", [(20, 70), (330, 20)], ids=["turning", "further on"])
def test_a_new_request_on_a_slow_link_hardly_stops_the_vehicle(fly, kind, place, record_property):
    flight = fly(kind)
    flight.radio.delay = 0.3
    for number in range(12):
        flight.request(f"u{number}", 300 + 12 * (number % 4), 15 * (number // 4) + 40, 1)
    flight.cruise()
    since = flight.now
    flight.request("new", *place, deadline=since + (45 if place[0] < 100 else 100))
    flight.until(lambda: flight.state("new").is_final if flight.state("new") else False)
    places = [wish.place for wish in flight.wishes.values()]
    stopped = flight.track.time_stopped(since, places)
    record_property("stopped", round(stopped, 1))
    assert stopped <= 10
    flight.land_having_served(*flight.wishes)


@on_all
@pytest.mark.parametrize("outage", [20, 150])
def test_what_is_served_in_an_outage_counts_once(fly, kind, outage):
    flight = fly(kind)
    flight.request("a", 150, 0, 5)
    flight.request("b", 150, 200, 5)
    flight.request("c", 0, 100, 5)
    flight.await_answers()
    first = flight.plans[-1].order[0]
    flight.tighten(**{first: 8})
    flight.take_off()
    flight.until(lambda: flight.track.distance_to(flight.wishes[first].place) < 30)
    flight.radio.is_up = False
    flight.run(outage)
    flight.radio.is_up = True
    flight.land_having_served("a", "b", "c")


@on_all
def test_a_hover_lasts_its_whole_time_with_no_upload_in_flight(fly, kind):
    flight = fly(kind)
    names = request_ring(flight)
    flight.take_off()
    uploads = flight.uploads
    flight.land_having_served(*names)
    assert flight.uploads == uploads


@on_px4
def test_a_vehicle_that_creeps_to_its_stops_finishes_them(fly, kind):
    flight = fly(kind, vehicle="quad", MPC_ACC_HOR=2.5, MPC_JERK_AUTO=1.0)
    flight.request("a", 150, 0, 5)
    flight.request("b", 150, 100, 5)
    flight.tighten(a=40, b=50)
    flight.take_off()
    flight.land_having_served("a", "b")
    assert "use the vehicle px4" in flight.diagnostics()


@on_all
@pytest.mark.parametrize("down_for", [0, 25, 200])
def test_what_was_served_before_and_during_a_restart_of_the_bridge_counts_once(fly, kind, down_for):
    flight = fly(kind)
    names = request_ring(flight, 2)
    flight.take_off()
    flight.until(lambda: flight.state(names[1]) is State.SERVED)
    flight.run(3)
    flight.kill_bridge()
    flight.run(down_for)
    flight.start_bridge()
    flight.run(8)
    flight.start()
    flight.land_having_served(*names)
    flight.run(20)
    assert not flight.autopilot.armed


@on_arducopter
def test_a_deferral_in_flight_quotes_the_real_deadline(fly, kind):
    flight = fly(kind)
    flight.request("a", 500, 0, 5)
    flight.tighten(a=5)
    flight.cruise()
    flight.autopilot.set_mode(kind.PILOT)
    flight.until(lambda: flight.state("a") is State.DEFERRED)
    reason, left = flight.notices["a"][-1].reason, flight.wishes["a"].deadline - flight.now
    late = re.search(r"would finish ([\d.]+) s after its deadline", reason)
    assert late, reason
    least = flight.track.distance_to((500, 0)) / 10 + 5
    assert least < left + float(late[1]) < least + 14


@on_arducopter
def test_a_vehicle_that_cannot_make_its_speed_is_replanned_at_the_speed_it_makes(
    fly, kind, record_property
):
    flight = fly(kind)
    flight.autopilot.set_wind(-5)
    flight.request("a", 500, 0, 5)
    flight.take_off()
    flight.until(lambda: flight.track.here.speed > 5)
    since = flight.now
    flight.until(lambda: flight.plans[-1].waypoints[0].speed < 7, seconds=10)
    record_property("learnt after", round(flight.now - since, 1))
    flight.until(lambda: flight.track.here.x > 300)
    outward, homeward = flight.plans[-1].waypoints
    assert outward.speed == pytest.approx(flight.track.here.speed, abs=0.7) and outward.speed < 7
    assert homeward.speed == pytest.approx(10)
    flight.land_having_served("a")
    assert flight.stops_at("a")[0][0] == pytest.approx(outward.arrival, abs=4)


def scattered(rng, count):
    places = [(0, 0)]
    while len(places) <= count:
        place = rng.uniform(-170, 170), rng.uniform(-170, 170)
        if all(math.dist(place, other) > 25 for other in places):
            places.append(place)
    return places[1:]


@on_all
@pytest.mark.parametrize("seed", range(10))
def test_a_seeded_mission_keeps_every_promise(fly, kind, seed, record_property):
    """Tight stops and windows, with three requests added and one cancelled in flight."""
    flight, rng = fly(kind), random.Random(seed)
    flight.radio.delay = rng.choice([0, 0.1, 0.3])
    flight.run(8)
    places = iter(scattered(rng, 9))
    for number in range(5):
        flight.request(f"u{number}", *next(places), rng.choice([0, 2, 5]))
    opens = flight.now + rng.uniform(60, 160)
    flight.request("window", *next(places), 4, earliest=opens, deadline=opens + 40)
    flight.await_answers()
    tight = rng.sample([name for name in flight.plans[-1].order if name != "window"], 3)
    flight.tighten(**{name: rng.uniform(5, 10) for name in tight})
    flight.take_off()
    cancelled = None
    for number in range(3):
        flight.run(rng.uniform(5, 35))
        opens = flight.now + rng.uniform(20, 80) if number == 1 else 0.0
        deadline = max(opens, flight.now) + rng.uniform(50, 200)
        flight.request(f"new{number}", *next(places), 3, earliest=opens, deadline=deadline)
        flight.await_answers()
        waiting = [name for name in flight.wishes if flight.state(name) is State.ACCEPTED]
        if number == 0 and waiting:
            flight.run(rng.uniform(1, 10))
            flight.cancel(cancelled := rng.choice(waiting))
            del flight.wishes[cancelled]
        elif number == 2 and "new2" in waiting:
            flight.tighten(new2=rng.uniform(5, 10))
    flight.until(lambda: not flight.autopilot.armed)
    accepted = [name for name in flight.wishes if flight.was(name, State.ACCEPTED)]
    slacks = flight.land_having_served(*accepted)
    assert len(accepted) >= 5 and cancelled
    record_property("services", len(accepted))
    record_property("least slack", round(min(slacks), 1))


def fly_in_unreported_wind(fly, kind, seed, margin, record_property):
    """Eight requests with 9 to 120 s to spare, two of them in flight. Tells of those not kept."""
    rng, is_in_flight = random.Random(seed), seed % 2
    flight = fly(kind, wind_margin=margin, radio=IN_FLIGHT if is_in_flight else None)
    flight.autopilot.set_wind(rng.choice([-5, 5]))
    spread = 2 if is_in_flight else 1
    places = ((spread * x, spread * y) for x, y in scattered(rng, 8))
    for number in range(6):
        flight.request(f"u{number}", *next(places), rng.choice([1, 2, 5]))
    flight.await_answers()
    promised_before = {name: len(notices) for name, notices in flight.notices.items()}
    flight.tighten(**{name: rng.choice([9, rng.uniform(9, 120)]) for name in flight.wishes})
    flight.take_off()
    for number in range(2):
        flight.run(rng.uniform(10, 35))
        flight.request(f"new{number}", *next(places), 3, deadline=flight.now + rng.uniform(50, 200))
    flight.land()
    flight.run(3)
    accepted = [
        name
        for name, notices in flight.notices.items()
        if any(each.state is State.ACCEPTED for each in notices[promised_before.get(name, 0) :])
    ]
    served = [name for name in flight.wishes if flight.state(name) is State.SERVED]
    for name in served:
        wish = flight.wishes[name]
        if is_in_flight:
            finish = flight.track.finish_in_range(wish.place, 60, wish.service_time)
            assert finish <= wish.deadline + 0.2  # the track has ten points a second
        else:
            flight.track.slack(*wish)
    broken = sorted(set(accepted) - set(served))
    for key, names in {"accepted": accepted, "broken": broken, "on time": served}.items():
        record_property(key, len(names))
    assert served, flight.log()
    return {name: [*flight.notices[name], flight.log()] for name in broken}


@on(ArduCopterSimulator, Px4Simulator)
@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("margin", [5.0, 0.0], ids=["margin", "bare"])
def test_promises_in_a_wind_that_nobody_reported(fly, kind, seed, margin, record_property):
    """With no margin, some are broken: that is only counted."""
    broken = fly_in_unreported_wind(fly, kind, seed, margin, record_property)
    assert not (margin and broken), str(broken)


@pytest.mark.parametrize("margin", [5.0, 0.0])
def test_only_a_wind_margin_keeps_tight_promises_upwind(fly, margin, record_property):
    broken = fly_in_unreported_wind(fly, ArduCopter, 0, margin, record_property)
    assert bool(broken) != bool(margin)
