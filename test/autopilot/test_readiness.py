"""`start` is refused, with the cause and the cure, for a vehicle that the bridge cannot trust."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav
from support.arducopter import ArduCopter
from support.flights import SteppedFlight
from support.kinds import on, on_all, on_arducopter, on_test_autopilots
from support.px4 import Px4
from support.simulators import ArduCopterSimulator

from uav_planner.model.request_status import State


@pytest.fixture
def unknown():
    """A flight with no plan awaited, since none may come."""
    flights = []

    def make(kind, parameters=None, **attributes):
        autopilot = kind(**parameters or {})
        vars(autopilot).update(attributes)
        flights.append(flight := SteppedFlight(autopilot, auto_start=True))
        flight.request("a", 80, 0)
        flight.run(15)
        return flight

    yield make
    for flight in flights:
        flight.close()


def refusal(flight):
    success, text = flight.start()
    flight.run(10)
    assert not success and not flight.autopilot.armed, text
    return text


@on_all
def test_a_vehicle_away_from_the_depot(fly, kind):
    flight = fly(kind, depot=(300.0, 0.0))
    flight.request("a", 80, 0)
    flight.await_answers()
    assert "m from the depot, where it would land; carry it there" in refusal(flight)


@on_test_autopilots
def test_a_vehicle_that_was_carried_off_after_we_first_heard_it(fly, kind):
    flight = fly(kind)
    flight.request("a", 80, 0)
    motion = flight.autopilot.motion
    motion.position = motion._base = 200j
    flight.run(5)
    assert "200 m from the depot" in refusal(flight)
    motion.position = motion._base = 4j
    flight.run(5)
    flight.take_off()
    flight.land_having_served("a")


def test_a_plane_is_named(unknown):
    flight = unknown(ArduCopter, vehicle_type=mav.MAV_TYPE_FIXED_WING)
    assert "MAV_TYPE_FIXED_WING" in refusal(flight) and "multirotors" in flight.diagnostics()


def test_a_quadplane_that_calls_itself_a_quadrotor_is_sent_nothing(unknown):
    flight = unknown(ArduCopter, {"Q_ENABLE": 1})
    assert "QuadPlane" in refusal(flight) and not flight.autopilot.commands


@on_test_autopilots
def test_an_autopilot_that_drops_our_commands(unknown, kind):
    flight = unknown(kind, is_deaf=True)
    assert "ignores our commands" in refusal(flight) and "signing" in flight.diagnostics()
    flight.autopilot.is_deaf = False
    flight.until(lambda: flight.autopilot.armed)
    flight.land_having_served("a")


@on(ArduCopterSimulator)
def test_a_real_autopilot_that_enforces_its_stations_id(fly, kind):
    flight = fly(kind, SYSID_MYGCS=254)
    flight.autopilot.set_parameter("SYSID_ENFORCE", 1)
    flight.run(15)
    assert "SYSID_ENFORCE" in refusal(flight)


@on_test_autopilots
def test_an_unknown_charge(unknown, kind):
    flight = unknown(kind, knows_charge=False)
    assert "does not know the battery's charge" in refusal(flight)
    assert flight.state("a") is State.PENDING and "unknown" in flight.mission.waiting


@on_test_autopilots
def test_the_emptiest_pack_that_it_flies_on_counts(fly, kind):
    flight = fly(kind)
    flight.autopilot.other_packs = [
        (mav.MAV_BATTERY_FUNCTION_ALL, 45),
        (4, 5),  # a payload's
        (mav.MAV_BATTERY_FUNCTION_ALL, -1),
    ]
    flight.run(3)
    assert flight.bridge.vehicle.charge == pytest.approx(0.45)


def test_a_pack_of_more_than_ten_cells(fly):
    flight = fly(Px4)
    flight.autopilot._intervals.pop(mav.MAVLINK_MSG_ID_BATTERY_STATUS)
    flight.autopilot.out.battery_status_send(
        0, 0, 0, 0, [4000] * 10, -1, -1, -1, 80, voltages_ext=[4000, 4000, 0, 0]
    )
    flight.step()
    assert flight.bridge.vehicle.voltage == pytest.approx(48)


@on_all
def test_no_battery_failsafe_is_a_warning_with_its_cure(fly, kind):
    name = "BATT_FS_LOW_ACT" if kind.VEHICLE == "quad" else "COM_LOW_BAT_ACT"
    flight = fly(kind, **{name: 0})
    success, text = flight.start()
    assert success and f"hover until it falls: set {name}" in text, text
    assert name in flight.diagnostics()


@on_arducopter
def test_a_fence_with_a_floor_above_the_plan(fly, kind):
    flight = fly(kind, FENCE_ENABLE=1, FENCE_TYPE=8, FENCE_ALT_MIN=25)
    flight.request("a", 80, 0)
    flight.await_answers()
    assert "below the 27 m" in refusal(flight)


def test_a_ceiling_above_the_sea_and_a_margin_of_its_own_for_the_circle(fly):
    fence = {"FENCE_ALT_MAX": 500, "FENCE_ALT_MAX_TP": 0, "FENCE_MARGIN_XY": 30}
    flight = fly(ArduCopter, FENCE_ENABLE=1, **fence)
    assert flight.bridge.limits().fence_radius == 117
    assert "above the 10 m" in refusal(flight)
