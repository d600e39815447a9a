"""What is foretold of the sorties, against what the mock then flies."""

import math
from dataclasses import replace

import pytest
from support.loop import QUAD, Loop

from uav_planner.mission.forecast import forecast
from uav_planner.mission.operator import Command
from uav_planner.model.flight import Phase


def assert_comes_true(loop):
    sorties = forecast(loop.mission)
    loop.finish()
    for sortie in sorties:
        for name, finish in sortie.finishes.items():
            assert loop.notices[name][-1].expected_finish == pytest.approx(finish, abs=8)
    charges = [sortie.charge for sortie in sorties]
    assert loop.uav.landing_charges == pytest.approx(charges, abs=0.03)
    assert forecast(loop.mission) == []
    return sorties


def two_sorties():
    loop = Loop(replace(QUAD, battery_energy=45e3), batteries=3, swap_time=30)
    loop.request("near", 200, 0, timeout=60)
    loop.request("east", 400, 0, timeout=100)
    loop.request("west", -450, 0)
    loop.run(25)
    return loop


def test_each_battery_has_its_sortie_with_its_order_route_and_charge():
    first, second = assert_comes_true(two_sorties())
    assert (first.number, first.battery, list(first.finishes)) == (1, 1, ["near", "east"])
    assert (second.number, second.battery, list(second.finishes)) == (2, 2, ["west"])
    assert second.route == [(0, 0), (-450, 0), (0, 0)] and first.route == []
    assert second.takeoff > first.landing + 30


def test_a_dock_fills_the_battery_between_two_sorties():
    loop = Loop(replace(QUAD, battery_energy=60e3, recharge_time=3000))
    loop.request("now", 300, 0, timeout=100)
    loop.request("later", -300, 0, timeout=900, earliest=800)
    loop.run(10)
    first, second = assert_comes_true(loop)
    assert (second.number, second.battery) == (2, 1) and second.charge < first.charge


def test_a_restart_keeps_the_later_sorties(tmp_path):
    loop = two_sorties()
    loop.restart(tmp_path / "state.json")
    assert forecast(loop.mission)[-1].route == [(0, 0), (-450, 0), (0, 0)]


def test_a_vehicle_that_is_called_home_has_only_its_landing_to_come():
    loop = two_sorties()
    loop.mission.obey(Command.RETURN_HOME, loop.now)
    loop.run(3)
    (sortie,) = forecast(loop.mission)
    assert sortie.finishes == {}
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED)
    assert loop.now == pytest.approx(sortie.landing, abs=4)
    loop.run(3)
    assert forecast(loop.mission) == []


def test_a_battery_with_no_limit_has_no_charge():
    loop = Loop(replace(QUAD, battery_energy=math.inf))
    loop.request("a", 100, 0)
    loop.run(5)
    assert math.isnan(forecast(loop.mission)[0].charge)
