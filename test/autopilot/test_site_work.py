"""Heights and actions on the autopilots, judged by the track and by what the autopilot ran."""

import math

import pytest
from support.kinds import on_all
from support.sites import assert_acted_at, nearest_structure

from uav_planner.model import Request, Zone
from uav_planner.model.request_status import State

MAST = Request("mast", 80, 0, site_height=35)


def output_of(kind):
    return "actuator 1 0.5" if kind.VEHICLE == "px4" else "servo 9 1900"


def land(flight, *names):
    flight.until(
        lambda: not flight.autopilot.armed and all(flight.state(n).is_final for n in names)
    )
    assert {flight.state(name) for name in names} == {State.SERVED}, flight.log()


def flown(flight):
    return [point[1:4] for point in flight.track.points]


def seconds_at(flight, place):
    times = [point.time for point in flight.track.points if math.dist(point[1:4], place) < 2]
    return times[-1] - times[0] if times else 0


@on_all
def test_a_mast_and_a_low_tag_are_served_from_their_heights_with_their_actions(fly, kind):
    flight = fly(kind)
    flight.request("mast", 80, 0, 4, site_height=35, actions=("heading 200", "photo"))
    flight.request("tag", 160, 0, 4, hover_height=6, actions=(output_of(kind), "gripper release"))
    flight.request("pole", 160, 70, 4, hover_height=8)
    flight.take_off()
    land(flight, "mast", "tag", "pole")
    assert nearest_structure(flown(flight), [MAST]) > 3 and seconds_at(flight, (160, 70, 8)) > 4
    output = output_of(kind).split()[0]
    wanted = {"photo": (80, 0, 40), output: (160, 0, 6), "gripper": (160, 0, 6)}
    for acted in (flight.autopilot.acted, [each for each in flight.told if each[1] != "heading"]):
        assert_acted_at(flight.track, acted, wanted)
    shot = next(time for time, kind in flight.autopilot.acted if kind == "photo")
    for time, heading in getattr(flight.autopilot, "headings", ()):
        assert abs(time - shot) > 1 or heading == pytest.approx(200, abs=8)


@on_all
def test_an_action_waits_for_its_window(fly, kind):
    flight = fly(kind)
    opens = flight.now + 95
    flight.request("first", 50, 0, deadline=flight.now + 60)
    flight.request("weir", 60, 10, 3, earliest=opens, deadline=opens + 14, actions=("photo",))
    flight.take_off()
    land(flight, "first", "weir")
    assert_acted_at(flight.track, flight.autopilot.acted, {"photo": (60, 10, 20)})
    assert opens + 3 <= flight.autopilot.acted[0][0] <= opens + 14


@on_all
@pytest.mark.parametrize("auto_start", [True, False])
def test_it_lands_to_wait_and_takes_off_again_by_the_usual_rules(fly, kind, auto_start):
    flight = fly(kind, land_to_wait=True, auto_start=auto_start)
    opens = flight.now + 220
    flight.request("first", 50, 0, deadline=flight.now + 70)
    flight.request("second", 0, 50, earliest=opens, deadline=opens + 40)
    flight.until(lambda: flight.autopilot.armed) if auto_start else flight.take_off()
    flight.land()
    assert flight.state("first") is State.SERVED and flight.now < opens - 60
    if not auto_start:
        flight.until(lambda: flight.now > opens - 15)
        assert not flight.autopilot.armed
        flight.take_off()
    flight.land_having_served("first", "second")


def replan(flight):
    flight.request(f"new{len(flight.wishes)}", 0, 40 + 10 * len(flight.wishes))


def close_the_way_home(flight):
    flight.announce(Zone("wall", 40, 0, 12))


def restart_bridge(flight):
    flight.kill_bridge()
    flight.run(1)
    flight.start_bridge()


def hold_and_resume(flight):
    flight.command("hold")
    flight.run(6)
    flight.command("resume")


@on_all
@pytest.mark.parametrize("after", [0, 4.5], ids=["before", "as-it-runs"])
@pytest.mark.parametrize("upset", [replan, close_the_way_home, restart_bridge, hold_and_resume])
def test_an_action_runs_once_whatever_happens_around_it(fly, kind, upset, after):
    flight = fly(kind)
    flight.request("mast", 80, 0, 5, site_height=35, actions=("photo",))
    flight.take_off()
    flight.until(lambda: flight.state("mast") is State.SERVING)
    flight.run(after)
    upset(flight)
    flight.until(lambda: flight.state("mast").is_final)
    upset(flight)
    flight.await_answers()
    land(flight, *flight.wishes)
    assert [kind for _, kind in flight.autopilot.acted] == ["photo"], flight.log()
    assert len(flight.told) <= 1 and nearest_structure(flown(flight), [MAST]) > 3


@on_all
def test_an_action_that_the_autopilot_lacks_is_refused(fly, kind):
    flight = fly(kind)
    other = "servo 9 1900" if kind.VEHICLE == "px4" else "actuator 1 0.5"
    flight.request("odd", 50, 0, actions=(other,))
    flight.until(lambda: flight.state("odd") is State.REFUSED)
    assert f"no action '{other.split()[0]}'" in flight.notices["odd"][-1].reason
