"""The bridge on a bad link, with a pilot who interferes, and with an autopilot that refuses."""

from dataclasses import replace

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav
from support.arducopter import ArduCopter
from support.flights import SteppedFlight
from support.kinds import on_all, on_arducopter, on_test_autopilots
from support.px4 import Px4

from uav_planner.autopilot import states
from uav_planner.autopilot.link import Link
from uav_planner.model import InputError, Problem, Request
from uav_planner.model.flight import Dispatch, Phase
from uav_planner.model.request_status import State
from uav_planner.solve import solve

USERS = {"a": (150, 0), "b": (220, 120), "c": (40, 170), "late": (230, 30)}


def request(flight, *names):
    for name in names:
        flight.request(name, *USERS[name], deadline=flight.now + 400)


def cruising(flight, *names):
    request(flight, *names)
    flight.cruise()
    return flight


def times_armed(flight):
    commands = [command for _, command in flight.autopilot.commands]
    return commands.count(mav.MAV_CMD_COMPONENT_ARM_DISARM)


def test_every_state_can_be_reached_and_left_and_every_event_is_used():
    table = states.TRANSITIONS
    assert table.keys() == set(states.State) and all(table.values())
    reached = {state for ways in table.values() for state in ways.values()}
    assert reached == set(states.State) - {states.State.SYNCING}
    assert {event for ways in table.values() for event in ways} == set(states.Event)


@on_all
def test_a_request_added_in_flight_is_served_with_the_rest(fly, kind):
    flight = fly(kind)
    flight.radio.loss = 0.2
    request(cruising(flight, "a", "b", "c"), "late")
    flight.land_having_served(*USERS)


@on_test_autopilots
@pytest.mark.parametrize("delay", [0.0, 0.2, 0.4, 0.6])
def test_loss_and_delay_together(fly, kind, delay):
    flight = fly(kind)
    flight.radio.loss, flight.radio.delay = 0.2, delay
    flight.run(10)
    request(flight, "a", "b", "c")
    flight.await_answers()
    # On such a link, ArduCopter may disarm by itself before the mission's start gets through.
    while not (answer := flight.start())[0]:
        assert "disarmed again" in answer[1] and flight.now < 300
    flight.until(lambda: flight.track.distance_to((0, 0)) > 45)
    request(flight, "late")
    flight.land_having_served(*USERS)
    assert not flight.said("another station")


@on_test_autopilots
def test_an_upload_cut_short_is_never_flown(fly, kind):
    flight = cruising(fly(kind), "a", "b", "c")
    flight.autopilot.cut_upload_at = 4
    request(flight, "late")
    flight.land_having_served(*USERS)
    assert flight.said("did not get through") and "upload" not in flight.diagnostics()


@on_test_autopilots
@pytest.mark.parametrize("items_through", [3, 99])
def test_a_link_outage_in_an_upload_or_before_its_answer(fly, kind, items_through):
    flight = cruising(fly(kind), "a", "b", "c")
    autopilot, store = flight.autopilot, flight.autopilot.on_item_stored

    def store_then_fail(item):
        store(item)
        if item.seq in (items_through, len(autopilot._incoming) - 1):
            flight.radio.is_up, autopilot.on_item_stored = False, store

    autopilot.on_item_stored = store_then_fail
    request(flight, "late")
    flight.until(lambda: not flight.radio.is_up)
    flight.run(45)
    flight.radio.is_up = True
    flight.land_having_served(*USERS)


@on_test_autopilots
@pytest.mark.parametrize("resumed_by", ["pilot", "operator"])
@pytest.mark.parametrize("delay", [None, 0.0, 0.2, 0.4])
def test_a_take_over_stops_all_commands(fly, kind, resumed_by, delay):
    flight = cruising(fly(kind), "a", "b", "c")
    autopilot = flight.autopilot
    if delay is not None:  # in the midst of a replacement
        request(flight, "late")
        flight.run(delay)
    autopilot.set_mode(kind.PILOT)
    flight.run(1.5)
    request(flight, "late")
    before = len(autopilot.commands)
    flight.run(20)
    assert (autopilot.mode, len(autopilot.commands)) == (kind.PILOT, before)
    assert flight.bridge.progress(flight.now).phase is Phase.PAUSED
    assert "changed the mode" in flight.diagnostics()
    autopilot.set_mode(kind.MISSION) if resumed_by == "pilot" else flight.start()
    flight.land_having_served(*USERS)


@on_arducopter
def test_an_autopilot_that_restarts_its_mission_after_a_pause_is_put_right(fly, kind):
    flight = cruising(fly(kind, MIS_RESTART=1), "a", "c")
    request(flight, "late")
    flight.until(lambda: any(flight.state(name) is State.SERVED for name in "ac"))
    flight.run(8)
    flight.autopilot.set_mode(kind.PILOT)
    flight.run(5)
    flight.autopilot.set_mode(kind.MISSION)
    flight.land_having_served("a", "c", "late")


@on_test_autopilots
def test_the_legs_speed_is_set_again_after_a_pause_and_a_new_speed_needs_no_upload(fly, kind):
    flight = cruising(fly(kind), "b", "c")
    settings, autopilot, uploads = flight.mission.settings, flight.autopilot, flight.uploads
    flight.mission.configure(replace(settings, vehicle=replace(settings.vehicle, max_speed=6)))
    flight.run(2)
    assert autopilot.speed <= 6
    autopilot.set_mode(kind.PILOT)
    flight.run(3)
    autopilot.set_mode(kind.MISSION)
    flight.run(3)
    assert autopilot.speed <= 6
    flight.until(lambda: flight.mission.book.served)
    flight.run(4)
    assert autopilot.speed <= 6 and flight.uploads == uploads


@on_test_autopilots
def test_it_arms_only_when_told_and_once_for_each_start(fly, kind):
    flight = fly(kind)
    request(flight, "a")
    flight.run(30)
    assert [command for _, command in flight.autopilot.commands] == ["upload"]
    flight.take_off()
    flight.land_having_served("a")
    request(flight, "c")
    flight.run(30)
    assert not flight.autopilot.armed
    flight.take_off()
    flight.land_having_served("a", "c")


@on_all
def test_auto_start_launches_again_and_breaks_off_a_landing(fly, kind):
    flight = fly(kind, auto_start=True)
    flight.request("a", 40, 0)
    flight.until(lambda: flight.stops_at("a") and flight.track.here.height < 12)
    flight.request("b", 0, 40)
    flight.land_having_served("a", "b")
    flight.request("c", -40, 0)
    flight.until(lambda: flight.autopilot.armed)
    flight.land_having_served("a", "b", "c")


@on_test_autopilots
def test_a_service_under_way_is_finished_and_a_cancelled_stop_is_not_flown(fly, kind):
    flight = cruising(fly(kind), "a", "b", "c")
    first, second, third = flight.plans[-1].order
    flight.until(lambda: flight.state(first) is State.SERVING)
    flight.cancel(second)
    flight.land_having_served(first, third)
    assert not flight.stops_at(second)


@on_test_autopilots
@pytest.mark.parametrize("short_by", [100, 9])
def test_a_stop_that_a_ground_station_skips_is_not_counted_as_served(fly, kind, short_by):
    flight = cruising(fly(kind), "a", "c")
    flight.until(lambda: flight.track.distance_to(USERS[flight.plans[-1].order[0]]) < short_by)
    flight.autopilot.go_to(flight.autopilot.index + 1)
    flight.land_having_served("a", "c")


@on_test_autopilots
@pytest.mark.parametrize("refusal", [mav.MAV_MISSION_NO_SPACE, mav.MAV_MISSION_DENIED])
def test_a_vehicle_that_takes_no_new_route_flies_its_old_one_home(fly, kind, refusal):
    flight = cruising(fly(kind), "b")
    flight.autopilot.refusal = refusal
    flight.request("new", 100, 0, deadline=flight.now + 25)
    flight.run(10)
    assert ("NO_SPACE" if refusal == mav.MAV_MISSION_NO_SPACE else "upload") in flight.diagnostics()
    flight.land_having_served("b")


@on_test_autopilots
def test_going_home_needs_no_upload(fly, kind):
    flight = cruising(fly(kind), "b", "c")
    flight.autopilot.refusal = mav.MAV_MISSION_NO_SPACE
    flight.cancel("b")
    flight.cancel("c")
    flight.land()
    assert not flight.stops_at("b") and not flight.stops_at("c")


def test_a_refusal_to_arm_is_reported_and_not_hammered(fly):
    flight = fly(ArduCopter, auto_start=True, ready=False)
    request(flight, "a")
    flight.run(60)
    assert "arming was refused" in flight.diagnostics() and times_armed(flight) == 1


@pytest.mark.parametrize(
    ("kind", "vehicle", "parameters", "advice"),
    [
        (ArduCopter, "quad", {"WPNAV_ACCEL": 100}, "preset: quad, max_acceleration: 1"),
        (ArduCopter, "px4", {}, "vehicle:=quad"),
        (Px4, "quad", {}, "vehicle:=px4"),
        (Px4, "px4", {"MPC_JERK_AUTO": 8.0}, "preset: px4, max_jerk: 8"),
    ],
)
def test_limits_that_differ_from_the_vehicles_come_with_advice(
    fly, kind, vehicle, parameters, advice
):
    flight = fly(kind, vehicle=vehicle, **parameters)
    flight.run(30)
    assert advice in flight.diagnostics()


@on_all
def test_a_warning_goes_once_its_cause_has(fly, kind):
    name, wrong, right = (
        ("WPNAV_JERK", 3, 1) if kind.VEHICLE == "quad" else ("MPC_JERK_AUTO", 8.0, 4.0)
    )
    flight = fly(kind, **{name: wrong})
    flight.until(lambda: name in flight.diagnostics(), seconds=60)
    flight.autopilot.set_parameter(name, right)
    flight.until(lambda: not flight.diagnostics(), seconds=60)


def test_the_autopilots_speed_limit_reaches_the_plan(fly):
    flight = cruising(fly(Px4, MPC_XY_VEL_MAX=5.0), "b")
    assert max(stop.speed for stop in flight.plans[-1].waypoints) == pytest.approx(5)


def test_a_vehicle_that_holds_still_is_reported(fly):
    flight = cruising(fly(Px4), "b")
    flight.autopilot.may_run = lambda: False
    flight.autopilot.motion.release()
    flight.run(25)
    assert "holding still" in flight.diagnostics()


def test_another_vehicle_is_not_heard():
    flight = SteppedFlight(ArduCopter(system=2), auto_start=True)
    request(flight, "a")
    flight.run(10)
    flight.close()
    flight.bridge.follow(Dispatch(1, "test", solve(Problem([Request("a", 9, 9)])), 20.0))
    assert flight.bridge.progress(flight.now).phase is Phase.LANDED
    assert not flight.bridge.connected and not flight.autopilot.commands
    assert flight.start() == (False, "no link to the vehicle")


def test_a_drained_battery_does_not_read_full_after_a_reboot(fly):
    flight = fly(ArduCopter)
    flight.autopilot._intervals.pop(mav.MAVLINK_MSG_ID_BATTERY_STATUS)

    def charge(millivolts, percent):
        flight.autopilot.out.battery_status_send(
            0, 0, 0, 0, [millivolts, *[0xFFFF] * 9], -1, -1, -1, percent
        )
        flight.radio.deliver(flight.now)
        flight.bridge.step(flight.now)
        return flight.bridge.vehicle.charge

    readings = [charge(15_000, 40), charge(15_100, 100), charge(14_900, 90), charge(16_800, 100)]
    assert readings == pytest.approx([0.4, 0.4, 0.3, 1.0])


@pytest.mark.parametrize(
    "address", ["", "flight.tlog", "udpin:127.0.0.1", "/dev/no-such-port,57600"]
)
def test_a_bad_connection_is_refused(address):
    with pytest.raises(InputError, match="connection"):
        Link(address, 1, 245)


@on_test_autopilots
@pytest.mark.parametrize("outage", [6, 45, 150])
@pytest.mark.parametrize("moment", ["armed", "started"])
def test_an_outage_at_arming_does_not_leave_a_second_take_off_allowed(fly, kind, outage, moment):
    flight = fly(kind)
    autopilot, replies = flight.autopilot, []
    request(flight, "a")
    flight.await_answers()
    flight.bridge.start(lambda *reply: replies.append(reply))
    flight.until(lambda: autopilot.armed if moment == "armed" else autopilot.mode == kind.MISSION)
    flight.radio.is_up = False
    flight.run(outage)
    flight.radio.is_up = True
    flight.land()
    since = flight.now
    request(flight, "c")
    flight.run(30)
    assert len(replies) == 1 and autopilot.mode != kind.MISSION
    assert not any(point.height for point in flight.track.points if point.time > since)
    served = moment == "started"
    assert (len(flight.stops_at("a")), flight.state("a") is State.SERVED) == (served, served)


@on_test_autopilots
@pytest.mark.parametrize("failsafe", [False, True])
def test_a_landing_out_of_contact_is_never_flown_again(fly, kind, failsafe):
    flight = cruising(fly(kind, auto_start=True), "a")
    flight.radio.is_up = False
    if failsafe:
        flight.run(3)
        flight.autopilot.set_mode(kind.RETURN)
    flight.land()
    flight.radio.is_up = True
    flight.run(30)
    assert times_armed(flight) == 1
    assert (flight.state("a") is State.SERVED) != failsafe


@on_test_autopilots
def test_a_start_that_is_still_open_does_not_take_over_a_manual_flight(fly, kind):
    flight = fly(kind)
    assert flight.start()[0]
    before = len(flight.autopilot.commands)
    flight.autopilot.armed, flight.autopilot.height = True, 5.0
    flight.run(5)
    request(flight, "a")
    flight.run(20)
    assert len(flight.autopilot.commands) == before


@on_test_autopilots
def test_a_start_lapses_with_no_request(fly, kind):
    flight = fly(kind)
    assert flight.start()[0]
    flight.run(305)
    request(flight, "a")
    flight.run(20)
    assert not times_armed(flight) and "no request has come" in flight.diagnostics()


@on_test_autopilots
def test_start_in_the_midst_of_a_replacement_does_no_harm(fly, kind):
    flight = cruising(fly(kind), "a")
    request(flight, "b")
    flight.run(0.2)
    assert flight.start()[0]
    flight.land_having_served("a", "b")


@on_test_autopilots
@pytest.mark.parametrize("walker", ["a", "c"])
def test_a_walking_user_is_served_and_does_not_stall_the_others(fly, kind, walker):
    flight = cruising(fly(kind), "a", "b", "c")
    x, y = USERS[walker]
    while flight.mission.book.open:
        assert flight.now < 500
        y += 1.4
        flight.mission.move(walker, x, y)
        flight.run(1)
    assert [flight.state(name) for name in "abc"] == [State.SERVED] * 3
    assert flight.uploads < 10


@on_test_autopilots
def test_a_service_where_the_user_no_longer_is_does_not_count(fly, kind):
    flight = cruising(fly(kind), "a")
    flight.radio.is_up = False
    flight.run(4)
    flight.mission.move("a", *USERS["c"])
    flight.until(lambda: flight.stops_at("a") and flight.track.distance_to(USERS["a"]) > 10)
    flight.radio.is_up = True
    flight.until(lambda: flight.state("a") is State.SERVED)
    assert flight.track.stops_at(USERS["c"])


def test_an_edit_that_no_message_announces_is_noticed_and_start_overwrites_it(fly):
    flight = fly(ArduCopter)
    request(flight, "a")
    flight.run(5)
    flight.autopilot.items[3].x += 20_000
    flight.until(lambda: "another station" in flight.diagnostics(), seconds=15)
    flight.take_off()
    flight.land_having_served("a")
