"""`slant_range` is the radio's reach in a straight line."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from support.airspace import ground_under, hills
from support.loop import QUAD, Loop

from uav_planner.model import Cause, Problem, Request
from uav_planner.model.request_status import State
from uav_planner.solve import PlanError, check, solve

RADIO = replace(QUAD, altitude=30, slant_range=60, serve_in_flight=True)


def users(seed, count=10):
    rng = random.Random(seed)
    places = [(rng.uniform(-400, 400), rng.uniform(-400, 400)) for _ in range(count)]
    return [Request(f"u{n}", *place, service_time=4) for n, place in enumerate(places)]


def furthest(track, user, start, finish, terrain):
    """`track` has rows of time, x, y and z."""
    times, *columns = np.transpose(track)
    x, y, z = (np.interp(np.linspace(start, finish, 30), times, column) for column in columns)
    ground = ground_under(terrain, [user.x], [user.y])
    return np.sqrt((x - user.x) ** 2 + (y - user.y) ** 2 + (z - ground) ** 2).max()


def distances(problem, plan):
    track = [(point.time, point.x, point.y, point.z) for point in plan.track]
    by_id = {user.id: user for user in problem.requests}
    return [furthest(track, by_id[s.id], s.start, s.finish, problem.terrain) for s in plan.services]


@pytest.mark.parametrize("in_flight", [True, False])
@pytest.mark.parametrize("terrain", [None, hills(1), hills(2, relief=45)])
def test_every_service_is_within_it_and_uses_most_of_it(terrain, in_flight):
    problem = Problem(users(3), replace(RADIO, serve_in_flight=in_flight), terrain=terrain)
    plan = solve(problem, max_iterations=60, time_limit=60)
    assert len(plan.order) == 10 and 45 < max(distances(problem, plan)) <= 60


def test_the_checker_refuses_a_plan_for_the_same_range_over_the_ground():
    level = replace(RADIO, slant_range=0, radio_range=math.sqrt(60**2 - 30**2))
    problem = Problem(users(3), level, terrain=hills(2, relief=45))
    plan = solve(problem, max_iterations=60, time_limit=60)
    assert max(distances(problem, plan)) > 61
    with pytest.raises(PlanError, match="slant range"):
        check(replace(problem, vehicle=RADIO), plan)


def test_the_shorter_of_the_two_ranges_holds():
    user = Request("a", 0, 0)
    assert user.reach(replace(RADIO, slant_range=50)) == 40
    assert user.reach(replace(RADIO, slant_range=50, radio_range=25)) == 25
    assert replace(user, range=0).reach(RADIO) == 0


def test_a_user_who_is_too_far_below_is_told_so():
    (entry,) = solve(Problem(users(1, 1), replace(RADIO, slant_range=25))).unserved
    assert entry.cause is Cause.LINK and "slant_range is 25 m" in entry.reason


def test_a_vehicle_counts_a_service_only_within_it():
    terrain = hills(2, relief=45)
    loop = Loop(RADIO, terrain=terrain)
    for user in users(3, 6):
        loop.request(user.id, user.x, user.y, service_time=4)
    loop.finish()
    for user in users(3, 6):
        finish = loop.notices[user.id][-1].expected_finish
        assert loop.state(user.id) is State.SERVED
        assert furthest(loop.track, user, finish - 4, finish, terrain) < 60.3
