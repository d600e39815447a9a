"""A status is true and current, and is sent only when it is news."""

from dataclasses import replace

import pytest
from support.airspace import hills
from support.loop import IN_FLIGHT, QUAD, Loop

from uav_planner.model import InputError, Zone
from uav_planner.model.request_status import State


def test_a_user_of_a_later_sortie_who_keeps_moving_is_replanned():
    loop = Loop(replace(QUAD, battery_energy=34e3), batteries=2, swap_time=60)
    loop.request("east", 400, 0, timeout=100)
    loop.request("west", -400, 0)
    loop.run(5)
    for x in (-398, -100, -98):
        loop.mission.move("west", x, 0)
        loop.run(1)
    loop.run(7)
    assert loop.mission.swaps.later[0].plan.services[0].x == -98


def test_a_deferred_request_gets_the_reason_that_holds_now():
    loop = Loop(zones=(Zone("fire", 300, 0, 50), Zone("crane", 0, 300, 50)))
    loop.request("a", 300, 0, timeout=200)
    for place, words in (((300, 0), "'fire'"), ((0, 300), "'crane'"), ((-4000, 0), "deadline")):
        loop.mission.move("a", *place)
        loop.run(7)
        assert loop.state("a") is State.DEFERRED and words in loop.notices["a"][-1].reason


def test_a_change_of_wording_alone_is_not_sent():
    loop = Loop()
    loop.request("near", 900, 0)
    loop.request("hopeless", -4000, 0, timeout=300)
    loop.run(100)
    assert [notice.state for notice in loop.notices["hopeless"]] == [State.PENDING, State.DEFERRED]
    assert loop.mission.book.find("hopeless").notice.reason != loop.notices["hopeless"][-1].reason
    assert len(loop.notices["near"]) == 2 and len(loop.plans) == 1


def test_a_served_id_that_is_sent_again_is_told_that_this_was_earlier():
    loop = Loop()
    loop.request("a", 50, 0)
    loop.finish()
    loop.request("a", 90, 0)
    loop.step()
    assert loop.state("a") is State.SERVED and "earlier" in loop.notices["a"][-1].reason


def test_services_that_are_not_reported_do_not_draw_the_vehicle_back():
    loop = Loop(replace(QUAD, radio_range=20), terrain=hills(1), max_iterations=10)
    for number in range(1, 9):
        loop.request(str(number), 100 * number, 0, timeout=30 + 25 * number)
    loop.run(30)
    loop.mission.hear_progress = lambda *_: None
    loop.run_until(lambda: loop.uav.airframe.position[0] > 500)
    loop.request("new", 900, 0)
    since = loop.now
    loop.run_until(lambda: loop.uav.airframe.position[0] > 850)
    assert min(x for x, *_ in loop.flown(since)) > 490


def test_a_plan_that_took_long_to_fit_does_not_lead_back_to_where_it_began():
    loop = Loop(replace(QUAD, **IN_FLIGHT), terrain=hills(1), max_iterations=10)
    for number in range(1, 9):
        loop.request(str(number), 100 * number, 90 * (number % 2), timeout=30 + 25 * number)
    loop.run(30)
    loop.fit_time = 37.0
    loop.request("new", 900, 0)
    loop.step()
    loop.fit_time = 0.0
    loop.run(37)
    since, x = loop.now, loop.uav.airframe.position[0]
    loop.run_until(lambda: loop.state("new") is State.SERVED)
    assert min(x for x, *_ in loop.flown(since)) > x - 1


@pytest.mark.parametrize("work", [{}, {"every": 600}])
def test_a_move_that_is_refused_is_answered_but_not_for_each_of_a_stream(work):
    loop = Loop()
    loop.request("a", 100, 0, **work)
    loop.run(2)
    for x in range(3):
        with pytest.raises(InputError):
            loop.mission.move("a", 1e6 + x, 0)
    (answer,) = loop.mission.book.outbox
    assert answer.is_rebuff and answer.reason.startswith("move refused: ")
    assert answer.state is State.ACCEPTED and loop.mission.book.find("a").request.x == 100


def test_a_request_that_does_not_fit_gets_the_reason_for_each_new_place():
    loop = Loop(zones=(Zone("lake", 300, 0, 50), Zone("wood", 0, 300, 50)))
    loop.request("a", 300, 0, timeout=200)
    loop.run(2)
    for place, words in (((0, 300), "wood"), ((5000, 0), "deadline"), ((300, 10), "lake")):
        loop.mission.move("a", *place)
        loop.run(2)
        assert words in loop.notices["a"][-1].reason
