"""A job of several sorties in closed loop, with a crew that does not keep to the plan."""

import json
import math
from dataclasses import replace

import pytest
from support.loop import IN_FLIGHT, QUAD, Loop

from uav_planner.mission.mission import Mission
from uav_planner.mission.state_file import StateFile
from uav_planner.model import InputError
from uav_planner.model.flight import Phase
from uav_planner.model.request_status import State
from uav_planner.sim.airframe import Conditions

SMALL = replace(QUAD, battery_energy=34e3)  # for one user at 400 m


def two_sorties(vehicle=SMALL, west_timeout=0.0, **options):
    """East has the earlier deadline, so it is flown first."""
    loop = Loop(vehicle, **{"batteries": 2, "swap_time": 60} | options)
    loop.request("east", 400, 0, timeout=100)
    loop.request("west", -400, 0, timeout=west_timeout)
    loop.step()
    return loop


def waiting(**options):
    loop = two_sorties(**options)
    loop.crew_takes = math.inf
    loop.run_until(lambda: loop.mission.swaps.wait)
    loop.step()
    return loop


def reason(loop, name):
    return loop.notices[name][-1].reason


def states(loop, name):
    return {notice.state for notice in loop.notices[name]}


def takes_off(loop):
    loop.run_until(lambda: loop.uav.phase is Phase.CLIMBING)
    return loop.now


@pytest.mark.parametrize("radio", [{}, IN_FLIGHT], ids=["overhead", "in flight"])
def test_one_sortie_is_published_and_the_next_follows_the_swap(radio):
    loop = two_sorties(replace(SMALL, **radio), west_timeout=340)
    assert loop.plans[-1].plan.order == ("east",)
    assert (loop.state("west"), reason(loop, "west")) == (State.ACCEPTED, "in sortie 2")
    promised = loop.notices["west"][-1].expected_finish
    loop.run_until(lambda: loop.uav.landing_charges)
    loop.run(2)
    assert reason(loop, "west") == "in sortie 2; waiting for a fresh battery"
    assert not loop.plans[-1].plan.order
    loop.finish()
    assert loop.count_services(["east", "west"]) == (2, 2) and not loop.landed_below_reserve
    assert State.DEFERRED not in states(loop, "west")
    assert loop.notices["west"][-1].expected_finish == pytest.approx(promised, abs=10)


def test_a_new_request_joins_the_later_sortie_that_passes_it():
    loop = two_sorties()
    loop.run(30)
    loop.request("on the way", -200, 0, service_time=0.0)
    loop.step()
    assert reason(loop, "on the way") == "in sortie 2"
    loop.cancel("west")
    loop.cancel("on the way")
    loop.finish()
    loop.run(5)
    assert loop.mission.swaps.wait is None and not loop.mission.swaps.later


def test_an_early_swap_brings_the_take_off_forward():
    loop = waiting()
    landed = loop.now
    loop.uav.change_battery(10)
    assert takes_off(loop) < landed + 14


def test_a_late_swap_drops_only_those_whom_it_makes_late():
    loop = waiting(west_timeout=340)
    loop.request("patient", -300, 0, service_time=0.0)
    loop.run_until(lambda: loop.state("west") is State.DEFERRED)
    assert loop.now > loop.mission.swaps.wait.due and loop.state("patient") is State.ACCEPTED
    loop.uav.change_battery(30)
    loop.finish()
    assert (loop.state("west"), loop.state("patient")) == (State.EXPIRED, State.SERVED)


def test_a_swap_that_is_never_made_is_given_up_and_still_counts_if_it_comes():
    loop = waiting(swap_timeout=100)
    loop.run_until(lambda: loop.state("west") is State.DEFERRED, limit=200)
    assert reason(loop, "west") == "no fresh battery came"
    assert loop.uav.phase is Phase.LANDED and len(loop.uav.landing_charges) == 1
    loop.uav.change_battery(1)
    loop.finish()
    assert loop.state("west") is State.SERVED


def test_a_half_charged_pack_flies_what_it_can_and_the_next_one_the_rest():
    loop = waiting(batteries=3)
    loop.request("near", -60, 0)
    loop.uav.fresh_charge = 0.65
    loop.uav.change_battery(60)
    takes_off(loop)
    assert loop.plans[-1].plan.order == ("near",) and reason(loop, "west") == "in sortie 3"
    loop.uav.fresh_charge, loop.crew_takes = 1.0, 60
    loop.finish()
    assert loop.state("west") is State.SERVED and not loop.landed_below_reserve


def test_with_no_battery_left_the_reason_asks_for_one_more():
    loop = two_sorties()
    loop.request("north", 0, 400, priority=0.5)
    loop.step()
    assert loop.state("north") is State.DEFERRED and "one more battery" in reason(loop, "north")


def test_the_operator_s_word_counts_only_on_the_ground_and_only_once():
    loop = two_sorties(batteries=3)
    loop.crew_takes = math.inf
    loop.run(30)
    assert "on the ground" in loop.mission.confirm_swap(loop.now)
    loop.run_until(lambda: loop.mission.swaps.wait)
    loop.uav.airframe.battery = SMALL.battery_energy
    loop.report()
    assert loop.mission.confirm_swap(loop.now) is None
    assert "has not flown yet" in loop.mission.confirm_swap(loop.now)
    loop.finish()
    assert loop.mission.swaps.fitted == 2 and loop.state("west") is State.SERVED


def test_the_operator_s_word_does_not_fly_a_battery_that_reads_empty():
    loop = waiting(batteries=3)
    assert loop.mission.confirm_swap(loop.now) is None
    loop.run(120)
    assert loop.uav.phase is Phase.LANDED and not loop.landed_below_reserve


@pytest.mark.parametrize("seconds", [20, 100, 160, 230])
def test_it_all_survives_a_restart(tmp_path, seconds):
    loop = two_sorties(west_timeout=340)
    loop.run(seconds)
    loop.restart(tmp_path / "state.json")
    loop.finish()
    assert loop.count_services(["east", "west"]) == (2, 2) and loop.mission.swaps.fitted == 2
    assert State.DEFERRED not in states(loop, "west")


def test_a_swap_made_while_the_planner_was_down_is_counted(tmp_path):
    loop = waiting()
    loop.restart(tmp_path / "state.json")
    loop.uav.airframe.battery = SMALL.battery_energy
    loop.finish()
    assert loop.mission.swaps.fitted == 2 and loop.state("west") is State.SERVED


@pytest.mark.parametrize("damage", [{"fitted": 0}, {"wait": ["soon", 1]}, {"later": [[2]]}])
def test_damaged_batteries_in_a_state_file_are_named_as_damage(tmp_path, damage):
    loop, file = waiting(), tmp_path / "state.json"
    store = StateFile(file)
    store.save(loop.mission)
    document = json.loads(file.read_text())
    document["batteries"] |= damage
    file.write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged"):
        store.restore(Mission(loop.mission.settings, "test"), named=True, max_age=0)


def test_a_restarted_planner_still_knows_that_the_vehicle_is_thirsty(tmp_path):
    loop = Loop(QUAD, Conditions(power_factor=1.1))
    loop.request("far", 800, 0)
    loop.run(80)
    learnt = loop.mission.aircraft.power_scale
    loop.restart(tmp_path / "state.json")
    assert loop.mission.aircraft.power_scale == learnt > 1.05


def test_a_plan_with_no_work_does_not_break_off_a_landing_after_a_path():
    loop = Loop(replace(QUAD, **IN_FLIGHT))
    loop.request("a", 300, 0)
    loop.run_until(lambda: loop.uav.phase is Phase.LANDING and loop.uav.airframe.height < 5)
    corner = replace(loop.plans[-1].plan.waypoints[-1], x=30.0, passes=True)
    for number, corners in enumerate(([corner], []), 1):
        last = loop.plans[-1]
        home = replace(last.plan, waypoints=(*corners, last.plan.waypoints[-1]))
        loop.uav.follow(replace(last, id=last.id + number, plan=home))
        assert loop.uav.phase is Phase.LANDING
