"""Landing to wait, a longest flight, and a dock, in closed loop."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.loop import IN_FLIGHT, QUAD, Loop

from uav_planner.mission.operator import Command
from uav_planner.model.flight import Phase
from uav_planner.model.request_status import State
from uav_planner.sim.airframe import Conditions

DOCKED = replace(QUAD, battery_energy=50e3, recharge_time=600)
RING = {f"u{n}": (400 * math.cos(n), 400 * math.sin(n)) for n in range(6)}


def ask_ring(loop, timeout=0):
    for name, place in RING.items():
        loop.request(name, *place, timeout)


def was_never_deferred(loop):
    return all(n.state is not State.DEFERRED for notices in loop.notices.values() for n in notices)


@pytest.mark.parametrize("battery", [QUAD.battery_energy, math.inf])
def test_it_waits_on_the_ground_and_flies_on_with_the_same_battery(battery, tmp_path):
    loop = Loop(replace(QUAD, battery_energy=battery), land_to_wait=True)
    loop.request("first", 150, 0, 120)
    loop.request("second", 0, 150, 700, earliest=600)
    loop.run(1)
    assert (loop.state("second"), loop.notices["second"][-1].reason) == (1, "in sortie 2")
    loop.run(200)
    loop.restart(tmp_path / "state.json")
    loop.finish()
    assert loop.count_services(["first", "second"]) == (2, 2) and len(loop.flights()) == 2
    assert loop.uav.airframe.energy_used < 30e3 and loop.mission.swaps.fitted == 1
    assert len(loop.plans) <= 3 and loop.mission.swaps.flights == 2


@pytest.mark.parametrize("radio", [{}, IN_FLIGHT])
def test_no_flight_outlasts_the_limit_though_requests_keep_coming(radio, tmp_path):
    vehicle = replace(QUAD, max_flight_time=230, **radio)
    loop = Loop(vehicle, Conditions(wind=(2, 1), gust=1), land_to_wait=True, max_iterations=10)
    for name, place in RING.items():
        loop.request(name, *place)
        loop.run(40)
        loop.restart(tmp_path / "state.json")
    loop.finish()
    assert loop.count_services(RING) == (6, 6) and np.diff(loop.flights()).max() <= 230


def test_a_hold_ends_in_time_for_the_limit():
    loop = Loop(replace(QUAD, max_flight_time=200))
    loop.request("a", 300, 0)
    loop.run(30)
    loop.mission.obey(Command.HOLD, loop.now)
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED)
    assert 170 < np.diff(loop.flights()).max() <= 200


@pytest.mark.parametrize("has_gauge", [True, False])
def test_it_charges_for_as_long_as_the_next_sortie_needs(has_gauge):
    loop = Loop(DOCKED, max_iterations=10, has_gauge=has_gauge)
    ask_ring(loop)
    loop.finish()
    assert loop.count_services(RING) == (6, 6) and was_never_deferred(loop)
    assert all(0.2 < charge < 0.35 for charge in list(loop.uav.landing_charges)[1:])
    said = {notice.reason for notices in loop.notices.values() for notice in notices}
    assert "in sortie 2; waiting for the battery to charge" in said and len(loop.plans) < 12


def test_a_dock_that_is_slower_than_believed_only_puts_the_sorties_off():
    loop = Loop(replace(DOCKED, recharge_time=900), believed=DOCKED, max_iterations=5)
    ask_ring(loop)
    loop.finish()
    assert loop.count_services(RING) == (6, 6) and not loop.landed_below_reserve


def test_a_dock_that_is_dead_keeps_the_vehicle_down_until_the_requests_expire():
    loop = Loop(replace(DOCKED, recharge_time=math.inf), believed=DOCKED, max_iterations=2)
    ask_ring(loop, timeout=900)
    loop.finish()
    assert State.EXPIRED in map(loop.state, RING) and not loop.landed_below_reserve


def test_charging_is_not_taken_for_a_swap_and_a_spare_is_used_when_time_is_short():
    loop = Loop(replace(DOCKED, recharge_time=3000), batteries=3, swap_time=20, max_iterations=10)
    ask_ring(loop, timeout=900)
    loop.finish()
    assert loop.count_services(RING) == (6, 6)
    assert loop.mission.swaps.fitted - 1 == (np.diff(loop.charges) > 5e3).sum() > 0


def test_a_request_for_hours_later_does_not_put_an_accepted_one_off():
    loop = Loop(land_to_wait=True)
    loop.request("now", 300, 0)
    loop.run(30)
    loop.request("later", 300, 50, earliest=14400)
    loop.run(200)
    assert (loop.state("now"), loop.state("later")) == (State.SERVED, State.ACCEPTED)
    assert all(stop.deadline == math.inf for each in loop.plans for stop in each.plan.waypoints)
