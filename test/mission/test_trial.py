"""Trying a request: the answer is what a real one gets, and nothing changes."""

from contextlib import closing
from dataclasses import replace

import pytest
from support.loop import QUAD, Loop

from uav_planner.mission.operator import Command
from uav_planner.mission.state_file import StateFile
from uav_planner.mission.trial import Verdict, trial_of
from uav_planner.model.request_status import State, Submission, Work


def verdict_on(loop, name, x, y, timeout=0.0, work=None, **fields):
    message = Submission(name, x, y, timeout, service_time=3.0, work=work, **fields)
    trial = trial_of(loop.mission, message)
    if isinstance(trial, Verdict):
        return trial
    trial.run()
    return trial.verdict


def flying(vehicle=QUAD, **settings):
    loop = Loop(vehicle, **settings)
    loop.request("a", 300, 0, 400)
    loop.request("b", 300, 200, 500)
    loop.run(30)
    return loop


def test_the_verdict_is_what_the_request_then_gets():
    loop = flying()
    before = {name: loop.notices[name][-1].expected_finish for name in "ab"}
    energy = loop.plans[-1].plan.energy
    verdict = verdict_on(loop, "urgent", 0, -200, 60)
    loop.request("urgent", 0, -200, 60)
    loop.think()
    assert verdict.fits and not verdict.displaced
    assert verdict.finish == pytest.approx(loop.notices["urgent"][-1].expected_finish, abs=0.5)
    delays = {name: loop.notices[name][-1].expected_finish - before[name] for name in "ab"}
    assert verdict.delays == pytest.approx(delays, abs=0.5)
    loop.finish()
    assert verdict.extra_energy == pytest.approx(loop.uav.airframe.energy_used - energy, rel=0.1)


def test_nothing_changes(tmp_path):
    loop = flying(replace(QUAD, recharge_time=1800.0))
    loop.request("round", -100, 0, every=900.0)
    loop.request("refused", 1e9, 0)
    loop.run(2)
    with closing(StateFile(tmp_path / "state")) as store:
        store.save(loop.mission)
        before, jobs = store.path.read_text(), len(loop.jobs)
        assert verdict_on(loop, "mast", 200, 100, work=Work(site_height=60.0)).fits
        assert verdict_on(loop, "round", -200, 0, work=Work(every=1200.0)).fits
        assert verdict_on(loop, "a", 310, 0, 400).fits
        assert verdict_on(loop, "refused", 50, 0).fits
        store.save(loop.mission)
        assert store.path.read_text() == before and not loop.mission.book.outbox
    loop.think()
    assert len(loop.jobs) == jobs


def test_one_that_does_not_fit_hears_why():
    loop = flying()
    assert "deadline" in verdict_on(loop, "soon", -900, 0, 20).reason
    assert "dance" in verdict_on(loop, "odd", 10, 0, work=Work(actions=("dance",))).reason
    assert "longer than" in verdict_on(loop, "x" * 300, 10, 0).reason
    loop.run_until(lambda: loop.state("a") is State.SERVED)
    assert "dealt with earlier" in verdict_on(loop, "a", 10, 0).reason
    loop.mission.obey(Command.HOLD, loop.now)
    assert verdict_on(loop, "near", 10, 0) == Verdict(False, str(Command.HOLD.reason))


def test_one_for_a_later_sortie_has_its_time():
    loop = flying(land_to_wait=True)
    verdict = verdict_on(loop, "later", 100, 0, 2000, earliest=1800)
    assert (verdict.fits, verdict.reason, verdict.delays) == (True, "in a later sortie", {})
    assert 1800 < verdict.finish - loop.now < 2000
