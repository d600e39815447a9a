"""The vehicle flies nothing that nobody cleared, and is never left with no way home."""

import pytest
from support.kinds import on_all, on_arducopter, on_px4

from uav_planner.model.request_status import State

ARMS_IN_AUTO = {"AUTO_OPTIONS": 3}


def assert_arming_by_hand_flies_nothing(flight):
    flight.run(5)
    assert flight.autopilot.mode != flight.autopilot.MISSION
    flight.autopilot.arm()
    since = flight.now
    flight.run(20)
    assert all(point.height < 1 for point in flight.track.points if point.time > since)


def someone_elses_mission(flight, stops):
    """For either autopilot: ArduCopter takes the first item for home."""
    origin, nan = flight.track.origin, float("nan")
    waypoints = [
        (3, 16, 2, 0, 0, nan, *origin.to_geodetic(-60, 10 * number), 20) for number in range(stops)
    ]
    return [*waypoints, (3, 21, 0, 0, 0, nan, origin.lat, origin.lon, 0)]


@on_arducopter
def test_after_a_refused_start_and_a_cancellation_arming_flies_nothing(fly, kind):
    flight = fly(kind, ready=False, **ARMS_IN_AUTO)
    flight.request("a", 100, 0)
    flight.await_answers()
    refused = not flight.start()[0]
    flight.run(5)
    flight.cancel("a")
    flight.until(flight.autopilot.is_ready)
    assert_arming_by_hand_flies_nothing(flight)
    assert refused


@on_all
def test_after_a_landing_arming_flies_nothing(fly, kind):
    flight = fly(kind, **(ARMS_IN_AUTO if kind.VEHICLE == "quad" else {}))
    flight.request("a", 40, 0)
    flight.take_off()
    flight.land_having_served("a")
    assert_arming_by_hand_flies_nothing(flight)


@on_all
def test_a_cancelled_plan_is_taken_off_the_vehicle(fly, kind):
    flight = fly(kind)
    flight.request("a", 100, 0)
    flight.until(lambda: flight.uploads)
    flight.cancel("a")
    flight.run(5)
    flight.autopilot.arm()
    flight.run(2)
    flight.autopilot.set_mode(kind.MISSION)
    flight.run(20)
    assert max(point.height for point in flight.track.points) < 1


@on_all
def test_start_never_overrides_a_failsafe(fly, kind):
    flight = fly(kind)
    flight.request("a", 500, 0)
    flight.cruise()
    flight.autopilot.trip_failsafe()
    flight.until(lambda: flight.autopilot.mode == kind.RETURN)
    flight.run(1)
    success, text = flight.start()
    flight.run(3)
    assert flight.autopilot.mode == kind.RETURN
    assert not success and "failsafe" in text
    flight.run(12)
    assert "failsafe" in flight.diagnostics()
    flight.land()
    assert not flight.stops_at("a")


@on_all
def test_start_leaves_a_return_alone_until_the_pilot_ends_it(fly, kind):
    flight = fly(kind)
    flight.request("a", 300, 0)
    flight.cruise()
    flight.autopilot.set_mode(kind.RETURN)
    flight.run(3)
    success, text = flight.start()
    assert not success and "select another mode" in text
    flight.autopilot.set_mode(kind.PILOT)
    flight.run(3)
    assert flight.start()[0]
    flight.land_having_served("a")


@on_all
def test_a_request_outside_the_fence_is_not_flown_and_one_inside_is(fly, kind):
    fence = {"FENCE_ENABLE": 1} if kind.VEHICLE == "quad" else {"GF_MAX_HOR_DIST": 150.0}
    flight = fly(kind, **fence)
    flight.request("outside", 250, 0, deadline=flight.now + 70)
    flight.request("inside", 0, 120)
    flight.take_off()
    flight.land_having_served("inside")
    assert not flight.was("outside", State.ACCEPTED)
    assert "250 m from the centre of the vehicle's fence" in flight.notices["outside"][-1].reason
    assert max(point.x for point in flight.track.points) < 150


@on_arducopter
def test_start_is_refused_under_a_ceiling_that_is_too_low(fly, kind):
    flight = fly(kind, FENCE_ENABLE=1, FENCE_ALT_MAX=15)
    flight.request("a", 50, 0)
    flight.await_answers()
    success, text = flight.start()
    assert not success and "above the 13 m that the fence allows" in text


@on_arducopter
@pytest.mark.parametrize("has_request", [True, False])
def test_start_gives_the_reason_why_it_cannot_arm_and_the_fault_stays(fly, kind, has_request):
    flight = fly(kind, ready=False)
    if has_request:
        flight.request("a", 40, 0)
        flight.await_answers()
    success, text = flight.start()
    assert not success and "Arm: " in text
    flight.until(flight.autopilot.is_ready)
    flight.run(15)
    assert "Arm: " in flight.diagnostics() and not flight.autopilot.armed
    flight.request("a", 40, 0)
    flight.take_off()
    assert not flight.diagnostics()
    flight.land_having_served("a")


@on_px4
def test_it_does_not_stand_in_for_a_ground_station_that_px4_insists_on(fly, kind):
    flight = fly(kind, ready=False, NAV_DLL_ACT=2)
    flight.run(45)
    flight.request("a", 40, 0)
    flight.await_answers()
    success, text = flight.start()
    assert not success and "NAV_DLL_ACT" in text


@on_all
@pytest.mark.parametrize("stops", [3, 7, 8])
def test_a_mission_from_another_station_is_named_and_left_alone(fly, kind, stops):
    """Two of these have as many items as ours."""
    flight = fly(kind)
    flight.request("a", 600, 0)
    flight.request("b", 600, 50)
    flight.cruise()
    flight.autopilot.upload(someone_elses_mission(flight, stops))
    flight.run(6)
    flight.request("c", 100, 100)
    flight.run(8)
    assert flight.uploads == 1 and flight.said("another station")
    assert "another station" in flight.diagnostics()


@on_all
def test_start_takes_the_vehicle_back_from_another_stations_mission(fly, kind):
    flight = fly(kind)
    flight.request("a", 300, 0)
    flight.cruise()
    flight.autopilot.upload(someone_elses_mission(flight, 8))
    flight.until(lambda: flight.said("another station"))
    assert flight.start()[0]
    flight.land_having_served("a")


@on_px4
def test_a_replan_with_the_next_stop_far_away_is_flown(fly, kind):
    flight = fly(kind, MIS_DIST_1WP=200.0)
    flight.request("far", 450, 0)
    flight.cruise()
    flight.request("further", 480, 30)
    flight.run(10)
    assert flight.autopilot.mode == kind.MISSION
    flight.land_having_served("far", "further")


@on_px4
def test_a_mission_rejected_after_its_upload_is_named_and_the_vehicle_comes_home(fly, kind):
    flight = fly(kind, MIS_TKO_LAND_REQ=1)
    flight.request("a", 400, 0)
    flight.cruise()
    flight.request("b", 0, 200, deadline=flight.now + 50)
    flight.until(lambda: flight.autopilot.mode == kind.RETURN, seconds=20)
    flight.land()
    assert flight.track.distance_to((0, 0)) < 5
    assert "rejected" in flight.diagnostics() and not flight.said("the pilot")


@on_all
@pytest.mark.parametrize("cut_after", [0.4, 0.8, 1.1, 1.5, 2.1])
def test_a_link_that_dies_in_a_replan_leaves_a_way_home(fly, kind, cut_after):
    flight = fly(kind)
    for number in range(8):
        flight.request(f"u{number}", 100 + 5 * number, 8 * number, 0)
    flight.cruise()
    flight.radio.delay = 0.3
    flight.request("new", 70, -30, deadline=flight.now + 45)
    flight.run(cut_after)
    flight.radio.is_up = False
    flight.until(lambda: not flight.autopilot.armed, seconds=250)
    assert flight.track.distance_to((0, 0)) < 5
