"""Two sorties through the bridge, with a change of battery between them."""

import pytest
from support.arducopter import ArduCopter
from support.autopilot import BATTERY
from support.kinds import on, on_test_autopilots
from support.px4 import Px4
from support.simulators import ArduCopterSimulator

from uav_planner.autopilot.gauge import Gauge
from uav_planner.model.request_status import State


def first_sortie(fly, kind, batteries=2):
    """A reserve of 88 % leaves enough for one user at 400 m."""
    flight = fly(kind, radio={"reserve": 0.88}, batteries=batteries, swap_time=90.0)
    flight.request("east", 400, 0, deadline=flight.now + 120)
    flight.request("west", -400, 0, deadline=flight.now + 600)
    flight.take_off()
    assert flight.notices["west"][-1].reason == "in sortie 2"
    flight.land()
    flight.until(lambda: "waiting for a fresh battery" in flight.notices["west"][-1].reason)
    return flight


@on(ArduCopter, Px4, ArduCopterSimulator)
def test_two_sorties_with_a_reboot_between_them_each_need_start(fly, kind, record_property):
    flight = first_sortie(fly, kind)
    flight.run(20)
    flight.autopilot.swap_battery()
    flight.until(lambda: flight.plans[-1].order == ("west",) and flight.autopilot.is_ready())
    flight.run(15)
    assert not flight.autopilot.armed
    flight.take_off()
    slacks = flight.land_having_served("east", "west")
    record_property("slacks", [round(slack, 1) for slack in slacks])


@on_test_autopilots
def test_a_start_given_before_the_swap_does_not_launch_the_vehicle_after_it(fly, kind):
    flight = first_sortie(fly, kind)
    flight.start()
    flight.run(5)
    flight.autopilot.swap_battery()
    flight.until(lambda: flight.plans[-1].order == ("west",) and flight.autopilot.is_ready())
    flight.run(30)
    assert not flight.autopilot.armed


@on_test_autopilots
def test_a_reboot_with_the_old_battery_is_no_swap(fly, kind):
    flight = first_sortie(fly, kind)
    flight.autopilot.reboot()
    flight.run(60)
    assert flight.mission.swaps.fitted == 1 and not flight.plans[-1].order


@on_test_autopilots
def test_a_part_charged_pack_is_not_taken_for_a_full_one(fly, kind):
    flight = first_sortie(fly, kind)
    flight.autopilot.swap_battery(charge=0.5)
    flight.until(lambda: flight.state("west") is State.DEFERRED, seconds=60)
    assert flight.mission.aircraft.energy == pytest.approx(0.5 * BATTERY, abs=0.08 * BATTERY)


@pytest.mark.parametrize(
    ("voltage", "charge"), [(16.8, 1.0), (15.8, 0.6), (14.9, 0.2), (14.35, 0.02), (14.0, 0.0)]
)
def test_after_a_reboot_the_gauge_judges_a_pack_by_its_voltage(voltage, charge):
    gauge = Gauge()
    gauge.charge(1.0, 16.8, is_armed=False)
    gauge.charge(0.2, 14.8, is_armed=False)
    assert gauge.charge(1.0, voltage, is_armed=False) == pytest.approx(charge)
    assert gauge.charge(0.9, voltage, is_armed=True) == pytest.approx(max(charge - 0.1, 0))
