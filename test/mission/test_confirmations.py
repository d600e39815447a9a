"""With `confirm_services`, the payload has the last word."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.loop import IN_FLIGHT, IN_RANGE, QUAD, START, Link, Loop

from uav_planner.mission.requests.confirmations import Word
from uav_planner.model.request_status import State
from uav_planner.sim.payload import Payload


class Witness(Payload):
    """It notes each try, and answers only if it is told to."""

    def __init__(self, *, is_silent=False, **options):
        super().__init__(**options)
        self.tries, self.is_silent = {}, is_silent

    def answers(self, progress):
        self.tries |= dict.fromkeys((done.id, done.time) for done in progress.finished)
        return [] if self.is_silent else super().answers(progress)


def confirming(vehicle=QUAD, payload=None, **options):
    loop = Loop(vehicle, confirm_services=True, max_iterations=10, **options)
    loop.payload = payload or Witness()
    return loop


def distances(loop, place):
    """At the start of each try."""
    times, x, y, _ = np.transpose(loop.track)
    starts = [finish - 3 for _, finish in loop.payload.tries]
    return np.hypot(np.interp(starts, times, x) - place[0], np.interp(starts, times, y) - place[1])


@pytest.mark.parametrize("radio", [IN_RANGE, IN_FLIGHT])
def test_a_dead_sensor_is_tried_from_ever_closer_and_ends_with_its_reason(radio):
    loop = confirming(replace(QUAD, **radio), Witness(dead=["pump"]))
    loop.request("pump", 300, 0)
    loop.finish()
    first, second, third = distances(loop, (300, 0))
    assert first > 50 and second <= 36.1 and third < 1 and len(loop.flights()) == 1
    last = loop.notices["pump"][-1]
    assert last.state is State.EXPIRED and "try 3, the last: the sensor did not" in last.reason


def test_silence_is_a_failure_and_the_number_of_tries_can_be_set():
    loop = confirming(payload=Witness(is_silent=True), service_retries=1)
    loop.request("pump", 100, 0)
    loop.finish()
    assert len(loop.payload.tries) == 2 and "gave no answer" in loop.notices["pump"][-1].reason


def test_a_word_that_comes_late_still_counts_and_ends_the_retry():
    loop = confirming(payload=Witness(is_silent=True))
    loop.request("pump", 200, 0)
    loop.run_until(lambda: loop.mission.book.find("pump").tries)
    loop.mission.hear_result("pump", Word(0, True), loop.now)
    loop.finish()
    ((_, finish),) = loop.payload.tries
    assert loop.state("pump") is State.SERVED
    assert loop.notices["pump"][-1].expected_finish == pytest.approx(finish)


def test_a_retry_does_not_run_the_actions_again():
    loop = confirming(replace(QUAD, **IN_FLIGHT), Witness(dead=["drop"]))
    loop.request("drop", 200, 0, actions=("gripper release",), hover_height=8)
    loop.finish()
    assert len(loop.payload.tries) == 3 and len(loop.acted) == 1


def test_with_the_parameter_off_the_payload_is_not_heard():
    loop = Loop()
    loop.request("pump", 100, 0)
    loop.run(20)
    loop.mission.hear_result("pump", Word(0, False), loop.now)
    loop.finish()
    assert loop.state("pump") is State.SERVED


def test_a_visit_that_fails_does_not_end_its_round():
    loop = confirming(payload=Witness(dead=["probe"]), service_retries=0)
    loop.request("probe", 100, 0, every=400)
    loop.run(500)
    assert [name for name, _ in loop.payload.tries] == ["probe#1", "probe#2"]
    assert loop.payload.tries and max(time for _, time in loop.payload.tries) > START + 340


@pytest.mark.parametrize("seed", range(4))
def test_only_what_was_confirmed_is_served_over_a_poor_link_and_through_restarts(seed, tmp_path):
    class Honest(Witness):
        def answers(self, progress):
            answers = list(super().answers(progress))
            confirmed.extend(answer.id for answer in answers if answer.success)
            return answers

    confirmed, link = [], Link(loss=0.2, lateness=1, upload=1)
    loop = confirming(replace(QUAD, **IN_FLIGHT), Honest(fail_rate=0.5, seed=seed), link=link)
    names = [f"u{n}" for n in range(6)]
    for n, name in enumerate(names):
        loop.request(name, 200 * math.cos(n), 200 * math.sin(n))
    while loop.mission.book.live():
        loop.run(23)
        loop.restart(tmp_path / "state.json")
    assert sorted(confirmed) == [name for name in names if loop.state(name) is State.SERVED]
    for name in set(names) - set(confirmed):
        assert sum(each == name for each, _ in loop.payload.tries) == 3
