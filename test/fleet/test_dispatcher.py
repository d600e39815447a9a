"""A dispatcher with its aircraft, in closed loop."""

import math
from dataclasses import replace

import pytest
from support.fleet_loop import FleetLoop
from support.fleets import in_a_row, nearest_of

from uav_planner.formats import Scenario
from uav_planner.mission.operator import Command
from uav_planner.model import Aircraft, Zone, preset
from uav_planner.model.flight import Phase
from uav_planner.model.request_status import State

TWO_FIELDS = Scenario(aircraft=(Aircraft("red", (-150, 0)), Aircraft("blue", (150, 0))))
ONE_FIELD = Scenario(aircraft=tuple(in_a_row(3)))


def under_way(scenario=TWO_FIELDS, timeout=0.0, settings={}, **work):  # noqa: B006
    """With red on its way to `a`."""
    loop = FleetLoop(scenario, **settings)
    loop.request("a", -150, 300, timeout, **work)
    loop.run_until(lambda: loop["red"].uav.phase is Phase.FLYING)
    return loop


def finals(loop, name):
    return {notice for notice in loop.notices[name] if notice.state.is_final}


def test_each_request_goes_to_the_aircraft_for_which_it_costs_least():
    loop = FleetLoop(
        replace(TWO_FIELDS, aircraft=(TWO_FIELDS.aircraft[0], Aircraft("blue", (900, 0))))
    )
    for name, x in (("w", -200), ("e", 950)):
        loop.request(name, x, 50)
    loop.run_until(lambda: loop.state("e") is State.ACCEPTED)
    assert loop.reason("e") == "blue: in the plan"
    loop.finish()
    assert dict(loop.holders) == {"w": ["red"], "e": ["blue"]}
    assert loop.notices["w"][-1].reason == "red: served on time"
    assert loop.notices["w"][-1].expected_finish == loop["red"].served["w"].time


def test_one_that_is_passing_takes_it_though_another_stands_nearer():
    loop = under_way()
    loop.request("b", 100, 300)
    loop.finish()
    assert loop.served_by("b") == ["red"] and not loop["blue"].served


def test_against_the_clock_all_fly_and_stay_apart():
    loop = FleetLoop(replace(ONE_FIELD, objective="time"))
    for number in range(9):
        loop.request(f"u{number}", 300 * math.cos(0.7 * number), 300 * math.sin(0.7 * number))
    loop.finish()
    assert all(own.served for own in loop.aircraft.values())
    assert nearest_of(loop.lines()) > 9.9


def test_a_request_may_name_its_aircraft_and_change_its_mind():
    loop = under_way(aircraft="red")
    loop.request("a", -150, 300, aircraft="blue")
    loop.request("b", 0, 0, aircraft="bleu")
    loop.finish()
    assert loop.served_by("a") == ["blue"]
    assert loop.reason("b") == "there is no aircraft 'bleu'; the fleet has red, blue"


def test_a_height_that_is_in_no_band_is_refused_with_what_each_can_do():
    loop = FleetLoop(TWO_FIELDS)
    loop.request("a", 0, 100, hover_height=25)
    assert loop.state("a") is State.REFUSED
    assert "red: serving it takes a height of 25 m, and max_height is 20 m" in loop.reason("a")
    assert "blue: its hover_height is 25 m, and the least is 30 m" in loop.reason("a")


def test_a_mast_that_one_serves_is_in_the_way_of_all():
    loop = FleetLoop(TWO_FIELDS)
    loop.request("a", -150, 300, aircraft="red")
    loop.request("mast", -150, 150, site_height=45)
    loop.finish()
    assert loop.served_by("mast") == ["blue"]
    assert min(math.dist(point[1:3], (-150, 150)) for point in loop["red"].track) > 5


def test_an_action_that_one_vehicle_lacks_goes_to_another_and_is_refused_if_all_do():
    loop = FleetLoop(TWO_FIELDS)
    loop["red"].mission.hear_abilities(())
    loop["blue"].mission.hear_abilities(("photo",))
    loop.request("a", -150, 100, actions=("photo",))
    loop.request("b", -150, 100, actions=("gripper release",))
    loop.finish()
    assert loop.served_by("a") == ["blue"] and loop.state("b") is State.REFUSED


def test_a_cancellation_a_move_and_a_zone_reach_the_aircraft():
    loop = under_way()
    loop.request("b", -250, 300)
    loop.run(3)
    loop.cancel("b")
    loop.dispatcher.move("a", -150, 400)
    loop.dispatcher.hear_zone("z", Zone("z", -150, 200, 40))
    loop.finish()
    assert list(loop["red"].served) == ["a"] and loop["red"].served["a"].place[1] > 395
    assert min(math.dist(point[1:3], (-150, 200)) for point in loop["red"].track) > 42
    loop.dispatcher.hear_zone("z", None)
    loop.run(2)
    assert not any(own.mission.aircraft.live_airspace.heard for own in loop.aircraft.values())


@pytest.mark.parametrize("command", list(Command))
def test_a_command_reaches_them_all_and_moves_no_request(command):
    loop = under_way()
    loop.dispatcher.obey(command, loop.now)
    loop.request("b", 150, 200)
    loop.run(40)
    assert [own.mission.command for own in loop.aircraft.values()] == [command] * 2
    assert {loop.state(name) for name in "ab"} == {State.DEFERRED}
    loop.dispatcher.obey(None, loop.now)
    loop.finish()
    assert loop.holders["a"] == ["red"] and loop.state("b") is State.SERVED


def test_an_aircrafts_own_command_outlasts_the_fleets_and_a_restart(tmp_path):
    loop = under_way()
    loop.dispatcher.obey(None, loop.now)
    loop.run(1)
    loop["red"].mission.obey(Command.RETURN_HOME, loop.now)
    loop["red"].restart(tmp_path / "red.json")
    loop.finish()
    assert loop["red"].mission.command is Command.RETURN_HOME and loop.served_by("a") == ["blue"]


def drain(loop):
    airframe = loop["red"].uav.airframe
    airframe.battery = airframe.vehicle.reserve_energy + 9e3


@pytest.mark.parametrize(
    "mishap",
    [
        drain,
        lambda loop: loop["red"].take_over(200),
        lambda loop: loop.dispatcher.hear_zone("z", Zone("z", -150, 300, 60, ceiling=22)),
    ],
    ids=["battery", "pilot", "zone"],
)
def test_what_one_cannot_keep_goes_to_another(mishap):
    loop = under_way(actions=("photo",))
    mishap(loop)
    loop.finish()
    assert (loop.holders["a"], loop.served_by("a")) == (["red", "blue"], ["blue"])
    assert loop.state("a") is State.SERVED and "'a' goes from red to blue" in loop.events


def test_a_request_that_nobody_can_keep_does_not_bounce():
    loop = FleetLoop(ONE_FIELD)
    loop.request("far", 9000, 0, 300)
    loop.request("shut", 0, 300, 300)
    loop.dispatcher.hear_zone("z", Zone("z", 0, 300, 50))
    loop.finish()
    assert (len(loop.holders["far"]), loop.holders["shut"]) == (1, [])
    assert loop.reason("shut") == "its deadline passed: it is inside the zone 'z'"


def test_a_vehicle_that_serves_it_before_it_hears_of_the_hand_over_keeps_it():
    loop = under_way(actions=("photo",))
    loop["red"].link.plans_held_until = loop.now + 80
    loop.request("a", -150, 300, actions=("photo",), aircraft="blue")
    loop.finish()
    assert loop.served_by("a") == ["red"] and loop.reason("a") == "red: served on time"


@pytest.mark.parametrize("link", ["dispatcher", "vehicle"])
def test_an_aircraft_that_is_cut_off_flies_on_and_its_word_counts_afterwards(link):
    loop = under_way(timeout=70)
    if link == "dispatcher":
        loop.cut("red", 90)
    else:
        loop["red"].link.down_until = loop.now + 90
    loop.run(20)
    assert loop.reason("a") == "red: out of contact, and flies on with it"
    loop.request("b", -150, 100)
    loop.finish()
    assert (loop.state("a"), loop.served_by("a"), loop.served_by("b")) == (
        State.SERVED,
        ["red"],
        ["blue"],
    )
    assert loop.events == ["red is out of contact", "red is heard again"]


def test_its_requests_go_to_others_once_it_is_overdue():
    loop = under_way()
    loop.cut("red")
    loop.run_until(lambda: loop.holder("a") == "blue")
    assert loop.now == pytest.approx(loop["red"].flights()[0][1] + 60, abs=5)
    loop.finish()
    assert loop.reason("a") == "blue: served on time"


def test_or_at_once_if_the_operator_releases_it():
    loop = under_way()
    assert "in contact" in loop.dispatcher.release("red")
    loop.cut("red", 15)
    loop.run(7)
    assert loop.dispatcher.release("red") is None
    loop.finish()
    assert loop.served_by("a") == ["blue"]


def test_actions_that_may_be_done_are_not_repeated():
    loop = under_way(actions=("photo",))
    loop.cut("red", 400)
    loop.run(350)
    assert loop.state("a") is State.DEFERRED and "not repeated" in loop.reason("a")
    loop.finish()
    assert (loop.state("a"), loop.served_by("a")) == (State.SERVED, ["red"])


def test_a_release_ends_such_a_request_and_the_aircrafts_word_changes_nothing():
    loop = under_way(actions=("photo",))
    loop.cut("red", 100)
    loop.run(10)
    loop.dispatcher.release("red")
    loop.run(150)
    ((_, state, reason, *_),) = finals(loop, "a")
    assert state is State.EXPIRED and "may have done its actions" in reason
    assert not (loop["blue"].served or loop.dispatcher.peers["red"].recalled)


def test_a_service_that_failed_goes_on_without_its_actions():
    loop = under_way(actions=("photo",), settings={"confirm_services": True})
    loop["red"].payload = type(loop["red"].payload)(1.0)
    loop.run_until(lambda: loop["red"].mission.book.find("a").tries)
    loop["red"].mission.obey(Command.RETURN_HOME, loop.now)
    loop.finish()
    assert loop.reason("a") == "blue: served on time"
    assert (len(loop["red"].acted), loop["blue"].acted) == (1, [])


@pytest.mark.parametrize("loses", ["nothing", "messages", "thoughts"])
def test_the_dispatcher_may_be_killed_at_every_step_of_a_hand_over(loses, tmp_path):
    for steps in range(11):
        loop = FleetLoop(TWO_FIELDS)
        loop.request("a", -30, 60, actions=("photo",))
        loop.run(18)
        loop["red"].mission.obey(Command.RETURN_HOME, loop.now)
        loop.run(0.5 * steps)
        loop.restart(tmp_path / "state.json", 2.0, loses=loses)
        loop.finish()
        assert loop.served_by("a") == ["blue"] and len(finals(loop, "a")) == 1


def test_an_id_that_an_aircraft_has_served_for_an_earlier_dispatcher_is_not_served_yet():
    loop = under_way()
    loop.finish()
    loop.dispatcher = loop._new_dispatcher()
    loop.dispatcher.mission_id = "another"
    loop.request("a", -150, 300)
    loop.finish()
    assert loop.reason("a") == "blue: served on time"


def test_one_that_joins_before_the_first_take_off_gets_its_share():
    loop = FleetLoop(replace(TWO_FIELDS, objective="time"))
    loop.cut("blue", 30)
    for name, x in (("w", -400), ("e", 400)):
        loop.request(name, x, 0, earliest=120)
    loop.finish()
    assert (loop.holders["e"], loop.holders["w"]) == (["red", "blue"], ["red"])


def test_an_aircraft_with_other_bands_gets_nothing():
    loop = FleetLoop(TWO_FIELDS)
    loop["red"].member._bands = loop["red"].bands._replace(separation=5.0)
    loop.request("a", -150, 100, aircraft="red")
    loop.run(10)
    assert "other bands" in loop.reason("a") and loop.holder("a") is None


def test_a_rounds_visits_go_on_when_its_aircraft_drops_out():
    loop = FleetLoop(replace(TWO_FIELDS, vehicle=replace(preset("quad"), recharge_time=900)))
    loop.request("r", -100, 100, 1000, every=300)
    loop.run_until(lambda: loop["red"].served and loop.has_landed)
    loop["red"].mission.obey(Command.RETURN_HOME, loop.now)
    loop.finish()
    assert loop.state("r") is State.SERVED and len(loop["blue"].served) > 1
    assert len(loop["blue"].flights()) == 3


def walled_in(mouth):
    """Round red's depot, and open only where blue's column is."""
    half = [(20, mouth / 2), (60, mouth / 2), (60, 300), (-100, 300)]
    inner = [(20, -30), (-30, -30), (-30, 30), (20, 30)]
    return Zone("wall", polygon=[*half, *((x, -y) for x, y in reversed(half)), *inner])


@pytest.mark.parametrize(
    ("zone", "place"),
    [
        (Zone("road", polygon=[(30, -700), (50, -700), (50, 700), (30, 700)]), 300),
        (walled_in(12), 300),
        (walled_in(30), 300),
        (Zone("ring", polygon=[(-200, -200), (200, -200), (200, 200), (-200, 200)],
              holes=[[(-12, -12), (12, -12), (12, 12), (-12, 12)]]), 54),
    ],
)  # fmt: skip
def test_an_aircraft_that_is_cut_off_from_home_crosses_a_zone_and_never_a_column(zone, place):
    fleet = Aircraft("red", (0, 0)), Aircraft("blue", (40, 0))
    loop = FleetLoop(Scenario(aircraft=fleet, fence=(Zone("fence", 0, 0, 600),)))
    loop.request("a", place, 0, service_time=10, aircraft="red")
    loop.run_until(lambda: loop.state("a") is State.SERVING)
    loop.dispatcher.hear_zone(zone.id, zone)
    loop.run_until(lambda: loop.has_landed)
    assert nearest_of([next(loop.lines()), [(40, 0, 0), (40, 0, 30)]]) > 9.5


def test_an_aircraft_that_reports_but_hears_no_orders_is_out_of_contact():
    loop = FleetLoop(TWO_FIELDS)
    loop.run(3)
    loop["red"].member.hear = lambda *_: False
    loop.request("a", -200, 50)
    loop.finish()
    assert loop.holders["a"] == ["red", "blue"] and loop.served_by("a") == ["blue"]
    assert "red cannot be reached" in loop.dispatcher.obey(Command.HOLD, loop.now)


def test_a_dispatcher_that_has_lost_its_file_is_still_obeyed():
    loop = under_way()
    loop.finish()
    loop.dispatcher = loop._new_dispatcher()
    loop.request("b", -200, 50)
    loop.finish()
    assert loop.holders["b"] == loop.served_by("b") == ["red"]


@pytest.mark.parametrize("actions", [(), ("photo",)])
@pytest.mark.parametrize("how", ["update", "cancel first", "restart"])
def test_a_service_at_the_old_place_does_not_count_for_the_new_one(how, actions, tmp_path):
    loop = under_way(actions=actions)
    loop.cut("red", 70)
    loop.run(8)
    if how == "cancel first":
        loop.cancel("a")
    loop.request("a", 300, -200, actions=actions)
    if how == "restart":
        loop.restart(tmp_path / "state.json")
    loop.finish()
    if actions:
        assert loop.state("a") is State.EXPIRED and "before it heard" in loop.reason("a")
    else:
        assert loop.reason("a") == "blue: served on time"
    assert loop.served_by("a") == ["red", "blue"][: 1 if actions else 2]


def test_a_user_who_keeps_walking_is_served_over_a_slow_link():
    loop = under_way()
    loop["red"].delay, start = 1.0, loop.now
    while not loop.state("a").is_final:
        assert loop.now < start + 200
        loop.dispatcher.move("a", -150 + 1.2 * (loop.now - start), 300)
        loop.run(0.5)
    assert loop.reason("a") == "red: served on time"


def test_a_request_changes_hands_once_when_a_newcomer_takes_another_aircraft_its_way():
    loop = under_way()
    loop.request("b", 100, 500)
    loop.run_until(lambda: loop.state("b") is State.ACCEPTED)
    loop.request("c", 300, 600, aircraft="blue")
    loop.finish()
    assert loop.holders["b"] == ["red", "blue"] and loop.served_by("b") == ["blue"]
    assert loop.holders["a"] == ["red"]


def test_an_expiry_says_that_an_aircraft_which_is_cut_off_may_have_served_it():
    loop = under_way(timeout=70)
    loop.cut("red")
    loop.run(30)
    loop.dispatcher.release("red")
    loop.finish()
    assert loop.holders["a"] == ["red", "blue"] and loop.served_by("a") == ["red"]
    assert loop.state("a") is State.EXPIRED and "may have served it" in loop.reason("a")


def test_a_request_that_none_can_serve_gets_the_reason_for_each_new_place():
    zones = Zone("lake", 0, 300, 50), Zone("wood", 0, -300, 50)
    loop = FleetLoop(replace(TWO_FIELDS, zones=zones))
    loop.request("a", 0, 300, 400)
    for place, words in (((0, 300), "lake"), ((0, -300), "wood"), ((9000, 0), "deadline")):
        loop.dispatcher.move("a", *place)
        loop.run(8)
        assert words in loop.notices["a"][-1].reason
        assert loop.state("a") is State.DEFERRED
