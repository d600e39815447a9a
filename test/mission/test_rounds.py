"""Repeated visits in closed loop."""

import math
from dataclasses import replace

import pytest
from support.loop import IN_FLIGHT, QUAD, START, Loop

from uav_planner.model import Zone
from uav_planner.model.request_status import State
from uav_planner.sim.airframe import Conditions

DOCKED = replace(QUAD, battery_energy=90e3, recharge_time=900)
SENSORS = {f"s{n}": (150 * math.cos(n), 150 * math.sin(n)) for n in range(4)}


def final_states(loop):
    return {
        name: [n.state for n in all_ if n.state.is_final] for name, all_ in loop.notices.items()
    }


@pytest.mark.parametrize("radio", [{}, IN_FLIGHT])
def test_the_gaps_are_kept_through_restarts_and_nothing_piles_up(radio, tmp_path):
    vehicle, conditions = replace(DOCKED, **radio), Conditions(wind=(2, 0), gust=1)
    loop, sizes = Loop(vehicle, conditions, max_iterations=10), []
    for name, place in SENSORS.items():
        loop.request(name, *place, every=900)
    for _ in range(6):
        loop.run_for_days(1111)
        loop.restart(tmp_path / "state.json")
        sizes.append(len(loop.mission.book.served) + len(loop.mission.book.open))
    assert max(loop.gaps(name, START, loop.now).max() for name in SENSORS) <= 900
    assert max(sizes) <= 2 * len(SENSORS) and len(loop.flights()) <= 9
    assert len(loop.plans) < 3 * len(loop.flights()) + 6 and not loop.landed_below_reserve
    assert all(states in ([], [State.SERVED]) for states in final_states(loop).values())


def test_a_round_ends_with_the_mission_and_says_how_it_went():
    loop = Loop(DOCKED, return_by=2000)
    loop.request("probe", 150, 0, every=600)
    loop.run_for_days(2100)
    assert loop.gaps("probe", START, START + 2000).max() <= 600
    assert loop.state("probe") is State.SERVED and not loop.mission.book.live()
    assert loop.notices["probe"][-1].reason.endswith("4 of 4 visits were served on time")
    assert loop.notices["probe"][1].reason == "probe#1: in the plan"


def test_a_long_job_leaves_a_quick_round_its_time_and_its_charge():
    loop = Loop(DOCKED, max_iterations=10)
    loop.request("probe", 150, 0, every=500)
    loop.run(100)
    for n in range(4):
        loop.request(f"far{n}", 500 * math.cos(n), 500 * math.sin(n), service_time=60)
    loop.run_for_days(4000)
    assert loop.gaps("probe", START, loop.now).max() <= 500
    assert loop.count_services(f"far{n}" for n in range(4)) == (4, 4)


def test_a_missed_visit_expires_and_the_round_goes_on():
    loop = Loop(DOCKED)
    loop.request("probe", 150, 0, every=600)
    loop.run(150)
    loop.mission.hear_zone("spraying", Zone("spraying", 150, 0, 40))
    loop.run(700)
    assert (
        loop.state("probe#3") is State.DEFERRED and "spraying" in loop.notices["probe"][-1].reason
    )
    loop.mission.hear_zone("spraying", None)
    loop.run(100)
    assert [loop.notices[f"probe#{n}"][-1].state.name for n in (2, 3)] == ["EXPIRED", "SERVED"]


def test_it_can_be_moved_changed_cancelled_and_asked_for_again():
    loop = Loop(DOCKED)
    loop.request("probe", 150, 0, every=600)
    loop.run(100)
    loop.mission.move("probe", 0, 150)
    assert loop.mission.book.requests()["probe#2"].y == 150
    loop.request("probe#2", 5, 5)
    assert "a visit of 'probe'" in loop.mission.book.outbox[-1].reason
    loop.request("probe", 0, 150, every=900)
    loop.run(100)
    loop.cancel("probe")
    loop.request("probe", 0, 150, every=900)
    loop.run(100)
    visits = {name: states for name, states in final_states(loop).items() if "#" in name}
    assert visits["probe#2"][0] is State.CANCELLED and visits["probe#3"] == [State.SERVED]
    assert len(loop.flights()) == 3 and loop.state("probe") is State.ACCEPTED


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"every": 5}, "least gap"), ({"every": 200, "x": 900}, "at least"), ({"every": -1}, "every")],
)
def test_a_round_that_cannot_be_kept_is_refused_and_the_others_stand(fields, words):
    loop = Loop(DOCKED)
    loop.request("other", 50, 0)
    loop.request("odd", **{"x": 100, "y": 0} | fields)
    loop.finish()
    assert loop.state("odd") is State.REFUSED and words in loop.notices["odd"][-1].reason
    assert loop.state("other") is State.SERVED


def test_no_id_of_a_visit_is_used_twice():
    loop = Loop()
    loop.request("r#2", 0, 50, earliest=5000)
    loop.request("r", 50, 0, every=900.0)
    loop.request("r#7", 0, 100)
    assert loop.state("r#7") is State.REFUSED
    loop.run_until(lambda: loop.state("r#3") is State.SERVED)
    loop.cancel("r")
    loop.request("r", 50, 0, every=900.0)
    assert next(iter(loop.mission.book.rounds.standing["r"].round.visits)) == "r#8"


@pytest.mark.parametrize(("every", "later"), [(600, 0), (900, 300), (250, -50)])
def test_an_update_does_not_stretch_the_gap(every, later):
    loop = Loop(DOCKED)
    loop.request("probe", 50, 0, every=600)
    loop.run_until(lambda: loop.notices["probe#1"] and loop.notices["probe#1"][-1].state.is_final)
    due = loop.mission.book.open["probe#2"].deadline
    loop.run(due - 300 - loop.now)
    loop.request("probe", 50, 0, every=every, priority=2)
    first = min(user.deadline for user in loop.mission.book.requests().values())
    assert first == pytest.approx(due + later, abs=1)
