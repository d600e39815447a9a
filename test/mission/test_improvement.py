"""Idle time is used to improve the plan, in closed loop with the mock UAV."""

import itertools
import math
from dataclasses import replace

import pytest
from support.loop import IN_FLIGHT, QUAD, Link, Loop

from uav_planner.mission.replanning.jobs import ImproveJob, SearchJob
from uav_planner.mission.replanning.scheduler import IMPROVED
from uav_planner.model.flight import Phase
from uav_planner.model.request_status import State
from uav_planner.model.sorties import joined, sortie_problem
from uav_planner.solve import PromiseKeeper, path_for

RADIO = replace(QUAD, battery_energy=400e3, **IN_FLIGHT)  # no plan with ranges is proven
PLACES = {"a": (400, 0), "b": (400, 400), "c": (0, 400), "d": (-400, 400), "e": (-400, 0)}


@pytest.fixture
def answers(monkeypatch):
    """Set `[:]` to the sorties that every search is to find. With none, the solver is asked."""
    sorties = []
    solve = PromiseKeeper.solve

    def answer(keeper, problem, seconds, warm):
        if not sorties:
            return solve(keeper, problem, seconds, warm)
        plans = []
        for names in sorties:
            users = [user for name in names for user in problem.requests if user.id == name]
            users = [replace(user, deadline=math.inf) for user in users]
            part = sortie_problem(problem, users, plans[-1].landing if plans else None)
            plans.append(path_for(part, [user.id for user in users]))
        return joined(plans)

    monkeypatch.setattr(PromiseKeeper, "solve", answer)
    return sorties


def planned(answers, *sorties, timeouts=None, **options):
    """With a first plan of those sorties, and an idle search yet to begin."""
    answers[:] = sorties
    options = {"improve": True, "max_iterations": 20, "batteries": len(sorties)} | options
    loop = Loop(RADIO, search_time=1.0, **options)
    for name, place in PLACES.items():
        loop.request(name, *place, (timeouts or {}).get(name, 0.0))
    loop.run_until(lambda: loop.plans)
    assert loop.plans[0].plan.order == tuple(sorties[0])
    return loop


def idle_searches(loop):
    return [job for job in loop.jobs if job.is_idle and isinstance(job, SearchJob)]


def begin_idle_search(loop):
    while not (job := loop.mission.next_job(loop.now)):
        loop.step()
    assert job.is_idle
    return job


@pytest.mark.parametrize("is_held", [False, True], ids=["in the air", "on the ground"])
def test_a_poor_first_plan_is_sent_at_once_and_then_improved(answers, is_held):
    loop = planned(answers, "adbec", link=Link(plans_held_until=math.inf if is_held else 0.0))
    loop.run(0 if is_held else 8)
    answers.clear()
    loop.run(30)
    first = loop.plans[0].plan
    better = next(each.plan for each in loop.plans if each.reason == IMPROVED)
    assert better.order in (tuple("abcde"), tuple("edcba")) and better.energy < 0.7 * first.energy
    assert {notice.state for notice in loop.notices["c"]} == {State.PENDING, State.ACCEPTED}
    if not is_held:
        loop.finish()
        assert loop.count_services(PLACES) == (5, 5)
        assert loop.uav.airframe.energy_used < 0.75 * first.energy


def test_searches_that_gain_nothing_change_nothing_come_ever_more_rarely_and_end(answers):
    loop = planned(answers, "abcde")
    told = sum(map(len, loop.notices.values()))
    loop.run(30)
    assert sum(map(len, loop.notices.values())) == told
    loop.run_until(lambda: loop.state("b") is State.SERVED)
    searches = idle_searches(loop)
    times = [job.snapshot.time for job in searches]
    gaps = [later - earlier for earlier, later in itertools.pairwise(times)]
    assert len({job.seed for job in searches} - {0}) == len(searches) == 5
    assert gaps == sorted(set(gaps))
    loop.run_until(lambda: loop.state("e") is State.SERVED)
    assert [len(job.snapshot.requests) for job in idle_searches(loop)[5:]] == [1]
    assert len(loop.plans) == 1

    loop.request("f", 0, -900)
    answers[:] = ["f"]
    loop.run(10)
    assert len(idle_searches(loop)) > 6


def test_an_idle_search_starts_from_every_sortie_of_the_present_plan(answers, monkeypatch):
    loop = planned(answers, "ba", "dce")
    job = begin_idle_search(loop)
    starts = []
    solve = PromiseKeeper.solve
    monkeypatch.setattr(
        PromiseKeeper, "solve", lambda *given: starts.append(given[-1]) or solve(*given)
    )
    job.run()
    assert [plan.order for plan in starts[0]] == [tuple("ba"), tuple("dce")]


def test_a_gain_that_is_not_worth_an_upload_is_not_sent(answers):
    loop = planned(answers, "abdce", reorder_cost=600.0)
    answers[:] = ["abcde"]
    loop.run(15)
    assert any(isinstance(job, ImproveJob) for job in loop.jobs) and len(loop.plans) == 1


@pytest.mark.parametrize(
    ("first", "cheaper", "timeouts"),
    [(["adbec"], ["abcd"], {}), (["aebcd"], ["abcde"], {"e": 170}), (["ab", "cde"], ["ab"], {})],
    ids=["one is lost", "one is late", "a later sortie is lost"],
)
def test_no_saving_is_worth_a_promise(answers, first, cheaper, timeouts):
    loop = planned(answers, *first, timeouts=timeouts)
    answers[:] = cheaper
    loop.run(15)
    assert any(isinstance(job, ImproveJob) for job in loop.jobs) and len(loop.plans) == 1
    assert all(loop.state(name) is State.ACCEPTED for name in PLACES)


def test_a_plan_that_serves_more_is_sent_though_it_costs_more(answers):
    loop = planned(answers, "abcd")
    assert loop.state("e") is State.DEFERRED
    answers[:] = ["abcde"]
    loop.run(8)
    assert loop.plans[-1].reason == IMPROVED and loop.state("e") is State.ACCEPTED


def test_better_later_sorties_need_no_new_plan(answers):
    loop = planned(answers, "ab", "dce")
    answers[:] = "ab", "cde"
    told = len(loop.notices["a"])
    loop.run(15)
    assert [sortie.order for sortie in loop.mission.swaps.later] == [tuple("cde")]
    assert len(loop.plans) == 1 and len(loop.notices["a"]) == told
    assert loop.notices["c"][-1].expected_finish < loop.notices["d"][-1].expected_finish


def test_a_later_sortie_is_taken_into_the_one_under_way(answers):
    loop = planned(answers, "ab", "cde")
    loop.run(10)
    answers[:] = ["abcde"]
    loop.finish()
    assert loop.count_services(PLACES) == (5, 5) and len(loop.uav.landing_charges) == 1


def test_an_idle_search_gives_way_at_once_and_the_next_search_has_all_its_time(answers):
    loop = planned(answers, "abcde")
    mission = loop.mission
    for _ in range(3):  # more than the setbacks after which a search is no longer called off
        idle = begin_idle_search(loop)
        found = idle.run()
        mission.replan("a test")
        needed = mission.next_job(loop.now)
        assert idle.overtaken.is_set() and not needed.is_idle
        assert needed.time_limit == mission.settings.time_limit
        mission.finish(idle, found, loop.now)
        mission.finish(needed, needed.run(), loop.now)
        fit = mission.next_job(loop.now)
        mission.finish(fit, fit.run(), loop.now)
        loop.collect()
        assert loop.plans[-1].reason == "a test"


def test_the_flight_is_watched_during_an_idle_search(answers):
    loop = planned(answers, "abcde")
    idle = begin_idle_search(loop)  # and it never ends
    loop.run(10)
    loop.uav.airframe.conditions = replace(loop.uav.airframe.conditions, wind=(3.0, 0.0))
    loop.run(10)
    assert idle.overtaken.is_set() and loop.plans[1].reason == "the wind has changed"


def test_an_idle_search_that_fails_is_no_fault(answers):
    loop = planned(answers, "abcde")
    loop.mission.fail(begin_idle_search(loop), "a test", loop.now)
    loop.run(15)
    assert loop.mission.fault is None and len(loop.plans) == 1


@pytest.mark.parametrize(
    ("vehicle", "options"),
    [(RADIO, {"improve": False}), (RADIO, {"algorithm": "dp"}), (QUAD, {})],
    ids=["turned off", "the paper's", "proven"],
)
def test_there_are_plans_that_are_left_alone(vehicle, options):
    loop = Loop(vehicle, **{"improve": True} | options)
    loop.request("a", 200, 0)
    loop.request("b", 200, 200)
    loop.run(20)
    assert loop.uav.phase is Phase.FLYING and not idle_searches(loop)
