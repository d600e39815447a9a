"""Masts, low hovers and actions in closed loop."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from support.airspace import ground_under, hills
from support.loop import IN_FLIGHT, QUAD, Link, Loop, random_conditions
from support.sites import nearest_structure, random_sites

from uav_planner.mission.operator import Command
from uav_planner.model import Request, Zone
from uav_planner.model.flight import Phase
from uav_planner.model.request_status import State, Work

MAST = Request("mast", 150, 0, service_time=20, site_height=45)
TAG = Request("tag", 150, 0, service_time=20, hover_height=5)


def ask(loop, *users):
    for user in users:
        loop.request(user.id, user.x, user.y, 0, user.service_time, work=Work.of(user))


def keeps_level_between_sites(loop, users):
    """It is below the altitude only straight above a user or the depot."""
    x, y, z = np.transpose(loop.flown())
    heights = z - ground_under(loop.mission.settings.terrain, x, y)
    places = [(0, 0), *((user.x, user.y) for user in users)]
    away = np.min([np.hypot(x - east, y - north) for east, north in places], axis=0)
    return heights[away > 3].min() > 17


@pytest.mark.parametrize("user", [MAST, TAG], ids=lambda user: user.id)
def test_it_is_served_from_its_height_and_as_planned(user):
    loop = Loop()
    ask(loop, user)
    loop.finish()
    (dispatch,) = loop.plans
    finish = loop.notices[user.id][-1].expected_finish
    during = [point[1:] for point in loop.track if finish - 20 <= point[0] <= finish]
    assert np.allclose(during, (150, 0, user.stop_height(QUAD)), atol=0.3)
    assert finish == pytest.approx(dispatch.plan.services[0].finish, abs=2)
    assert loop.uav.airframe.energy_used == pytest.approx(dispatch.plan.energy, rel=0.03)


def test_a_mast_stays_in_the_way_after_its_request_has_ended_and_after_a_restart(tmp_path):
    loop, too_tall = Loop(), Request("tower", -150, 0, site_height=200)
    ask(loop, MAST, too_tall)
    loop.cancel("mast")
    loop.restart(tmp_path / "state.json")
    loop.request("east", 300, 0)
    loop.request("west", -300, 0)
    loop.finish()
    assert loop.state("tower") is State.REFUSED and "max_height" in loop.notices["tower"][0].reason
    assert nearest_structure(loop.flown(), [MAST, too_tall]) > 4.5


def test_an_update_of_the_released_kind_keeps_the_height():
    loop = Loop()
    ask(loop, MAST)
    loop.request("mast", 150, 0, timeout=500)
    assert loop.mission.book.requests()["mast"].site_height == 45


def drop_charge(loop):
    loop.uav.airframe.battery = 1.15 * QUAD.reserve_energy


UPSETS = {
    "cancel": lambda loop: loop.cancel(loop.mission.order[0]),
    "urgent": lambda loop: loop.request("urgent", 0, 200, timeout=75, priority=9),
    "hold": lambda loop: loop.mission.obey(Command.HOLD, loop.now),
    "home": lambda loop: loop.mission.obey(Command.RETURN_HOME, loop.now),
    "charge": drop_charge,
    "zone": lambda loop: loop.mission.hear_zone("new", Zone("new", 160, 0, 40)),
    "lost": lambda loop: setattr(loop.mission.progress, "is_abandoned", True),
}


@pytest.mark.parametrize("upset", UPSETS)
@pytest.mark.parametrize("user", [MAST, TAG], ids=lambda user: user.id)
def test_an_approach_is_left_only_by_the_way_that_it_came(user, upset):
    for seconds, upload in ((32, 4), (40, 0), (46, 3), (53, 0), (60, 2), (75, 0), (82, 3)):
        loop = Loop(link=Link(upload=upload))
        ask(loop, user)
        loop.run(seconds + upload)
        UPSETS[upset](loop)
        loop.run(70)
        assert nearest_structure(loop.flown(), [user]) > 4.5, seconds
        assert keeps_level_between_sites(loop, [user]), seconds
        assert len(loop.plans) < 8, [each.reason for each in loop.plans]


def test_a_low_zone_that_closes_a_planned_descent_keeps_the_vehicle_up():
    loop = Loop()
    ask(loop, TAG)
    loop.run(25)
    loop.mission.hear_zone("cattle", Zone("cattle", 150, 0, 20, ceiling=8))
    loop.run_until(lambda: loop.uav.phase is Phase.LANDED)
    assert loop.state("tag") is State.DEFERRED and "'cattle'" in loop.notices["tag"][-1].reason
    assert min(z for _, _, z in loop.flown()) > 19


def test_an_action_that_the_vehicle_lacks_is_refused_before_and_after_it_says_so():
    loop = Loop()
    loop.request("early", 50, 0, actions=("actuator 1 1",))
    loop.request("fine", 50, 50, actions=("photo",))
    loop.mission.hear_abilities(("photo", "servo"))
    loop.request("late", 90, 0, actions=("gripper grab",))
    loop.request("odd", 90, 0, actions=("dance",))
    loop.finish()
    assert [name for _, name, _ in loop.acted] == ["fine"]
    for name, words in (("early", "'actuator'"), ("late", "'gripper'"), ("odd", "unknown")):
        assert loop.state(name) is State.REFUSED and words in loop.notices[name][-1].reason


@pytest.mark.parametrize("seed", range(5))
def test_with_everything_else_each_action_runs_once_at_rest_over_its_user(seed, tmp_path):
    rng = random.Random(seed)
    terrain = rng.choice([None, hills(seed)])
    vehicle = replace(QUAD, **rng.choice([{}, IN_FLIGHT]))
    link = Link(upload=rng.choice([0, 2]))
    loop = Loop(vehicle, random_conditions(rng, seed), link=link, terrain=terrain, max_iterations=5)
    users = random_sites(seed, 6)
    users[0] = replace(users[0], actions=("gripper release",))
    ask(loop, *users[:3])
    for user in users[3:]:
        loop.run(rng.uniform(20, 70))
        ask(loop, user)
        loop.run(rng.uniform(0, 20))
        loop.restart(tmp_path / "state.json", rng.choice([0, 3]))
    loop.finish()
    assert loop.count_services(user.id for user in users) == (6, 6)
    assert sorted(name for _, name, _ in loop.acted) == [user.id for user in users if user.actions]
    for time, name, _ in loop.acted:
        user = next(user for user in users if user.id == name)
        around = [point[1:3] for point in loop.track if abs(point[0] - time) <= 1.5]
        assert max(math.dist(place, (user.x, user.y)) for place in around) < 1.5
    assert nearest_structure(loop.flown(), users[:3], terrain) > 3.5
    assert keeps_level_between_sites(loop, users)


@pytest.mark.parametrize("user", [MAST, TAG], ids=lambda user: user.id)
def test_a_second_visit_takes_the_same_way_as_the_first(user):
    loop = Loop()
    for name in ("first", "second"):
        ask(loop, replace(user, id=name))
        loop.finish()
    first, second = np.diff(loop.flights()).ravel()
    assert second == pytest.approx(first, abs=5) and keeps_level_between_sites(loop, [user])


@pytest.mark.parametrize("user", [MAST, TAG], ids=lambda user: user.id)
def test_a_plan_that_comes_after_the_approach_is_joined_at_the_usual_speed(user):
    loop = Loop()
    ask(loop, user, Request("far", 150, 400))
    loop.run_until(lambda: loop.state(user.id) is State.SERVED)
    loop.link.plans_held_until = loop.now + 40
    loop.cancel("far")
    ask(loop, Request("other", 300, -100))
    loop.finish()
    assert loop.state("other") is State.SERVED and keeps_level_between_sites(loop, [user])
    x, y, _ = np.transpose(loop.flown())
    is_slow = np.hypot(np.diff(x), np.diff(y)) < 1.1  # m in half a second
    assert (is_slow & (np.hypot(x - user.x, y - user.y)[1:] > 15)).sum() < 50


@pytest.mark.parametrize("x", [0, 3])
def test_a_mast_at_the_depot_is_refused_and_grounds_nobody(x):
    loop = Loop()
    ask(loop, Request("other", 100, 0), replace(MAST, x=x))
    loop.finish()
    assert (loop.state("mast"), loop.state("other")) == (State.REFUSED, State.SERVED)


def test_a_height_that_is_corrected_to_zero_takes_the_mast_away():
    loop = Loop()
    ask(loop, MAST)
    loop.run(5)
    ask(loop, replace(MAST, site_height=0.0))
    loop.finish()
    assert loop.state("mast") is State.SERVED and max(z for *_, z in loop.track) < 21
