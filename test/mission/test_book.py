"""The book of requests, and its state file."""

import json
import os
import time
from pathlib import Path

import pytest
from support.loop import Loop

from uav_planner.mission.mission import Mission
from uav_planner.mission.requests.book import Book
from uav_planner.mission.settings import Settings
from uav_planner.mission.state_file import StateFile
from uav_planner.model import InputError
from uav_planner.model.flight import Finished
from uav_planner.model.frames import Origin
from uav_planner.model.request_status import CANCEL, State, Submission


def test_a_replayed_or_older_message_does_not_undo_a_newer_one():
    book = Book(Settings())
    first, second = Submission("a", 1, stamp=10), Submission("a", 2, stamp=11)
    assert [book.submit(each, 12) for each in (first, second, first, second)] == [
        True,
        True,
        False,
        False,
    ]
    assert not book.submit(Submission("a", 3, stamp=9), 12)
    assert book.submit(Submission("a", action=CANCEL), 12)
    assert not book.submit(second, 12)
    assert book.submit(Submission("a", 2, stamp=13), 13)


def test_unstamped_updates_may_go_back_and_a_refused_id_may_try_again():
    book = Book(Settings())
    assert not book.submit(Submission("a", 1e9), 1)
    assert all(book.submit(Submission("a", x), 1) for x in (1, 2, 1))


def test_the_same_cancel_works_again_and_so_does_a_request_that_came_too_soon():
    book = Book(Settings())
    for stamp in (1, 2):
        assert book.submit(Submission("a", stamp=stamp), 5)
        assert book.submit(Submission("a", action=CANCEL), 5)
    geodetic = Submission("b", 8, 47, frame_id="wgs84")
    assert not book.submit(geodetic, 5) and not book.submit(geodetic, 5)
    assert [notice.id for notice in book.outbox].count("b") == 1
    book.settings = Settings(origin=Origin(47, 8))
    assert book.submit(geodetic, 6)


def test_memory_is_bounded_and_refusals_do_not_push_out_the_served():
    book = Book(Settings())
    book.submit(Submission("done"), 1)
    book.finish(Finished("done", 2))
    for number in range(5000):
        book.submit(Submission(str(number), 1e9), 3)
    assert len(book.unserved) == 2000
    assert not book.submit(Submission("done", 5), 4) and not book.open


@pytest.fixture
def saved(tmp_path):
    loop = Loop()
    loop.request("done", 30, 0, 60)
    loop.request("Café", 900, 0, 500, earliest=200, priority=2)
    loop.run_until(lambda: loop.state("done") is State.SERVED)
    store = StateFile(tmp_path / "state.json")
    store.save(loop.mission)
    yield store, loop.mission
    store.close()


def test_a_crashed_mission_comes_back_whole(saved):
    store, old = saved
    new = Mission(Settings(), "fresh")
    assert store.restore(new, named=False, max_age=60) is None
    assert (new.mission_id, new.plan_id, new.book.open) == (
        old.mission_id,
        old.plan_id,
        old.book.open,
    )
    assert new.book.served["done"].notice == old.book.served["done"].notice


@pytest.mark.parametrize("why", ["old", "another depot", "the mission 'test'", "on purpose"])
def test_a_previous_missions_file_is_not_flown(saved, why):
    store, old = saved
    store.save(old, ended=why == "on purpose")
    if why == "old":
        os.utime(store.path, (time.time() - 999,) * 2)
    new = Mission(Settings(depot=(5, 0) if "depot" in why else (0, 0)), "fresh")
    assert why in store.restore(new, named="mission" in why, max_age=60)
    assert not new.book.open and Path(f"{store.path}.previous").exists()


@pytest.mark.parametrize(
    "change",
    [
        {"version": 2},
        {"requests": [{}]},
        {"requests": 7},
        {"plan_id": "x"},
        {"energy": []},
        {"order": None},
        {"zone_stamps": {"wall": None}},
        {"time": 10**400},
        {"plan_id": 10**30},
        {"began": 10**20},
        {"origin": {"lat": 10**400, "lon": 0}},
        {"route": {"track": "AAAA", "waypoints": []}},
    ],
)
def test_a_damaged_file_leaves_no_trace(saved, change):
    store, _ = saved
    store.path.write_text(json.dumps(json.loads(store.path.read_text()) | change))
    new = Mission(Settings(), "fresh")
    with pytest.raises(InputError, match="damaged"):
        store.restore(new, named=False, max_age=60)
    assert (new.mission_id, new.book.open, store.path.exists()) == ("fresh", {}, False)


def test_two_planners_cannot_share_a_file(saved):
    with pytest.raises(InputError, match="another planner"):
        StateFile(saved[0].path)


@pytest.mark.parametrize("end", [State.CANCELLED, State.EXPIRED])
def test_the_same_unstamped_message_is_a_new_request_once_the_first_has_ended(end):
    book, hiker = Book(Settings()), Submission("hiker", 200, 100, timeout=180)
    assert book.submit(hiker, 1) and not book.submit(hiker, 2)
    book.set_state("hiker", end, "ended")
    assert book.submit(hiker, 300)
    assert book.open["hiker"].notice.deadline == 480


def test_a_refused_message_is_judged_again_when_it_is_sent_again():
    book, hiker = Book(Settings(max_range=100)), Submission("hiker", 200, 100)
    assert not book.submit(hiker, 1) and not book.submit(hiker, 2)
    assert [notice.state for notice in book.outbox] == [State.REFUSED] * 2
    book.settings = Settings()
    assert book.submit(hiker, 3)


def test_a_stamp_from_another_clock_is_refused_and_does_not_block_the_next():
    book = Book(Settings())
    assert not book.submit(Submission("a", 5, stamp=1.8e9, earliest=5), 20)
    assert book.outbox[-1].reason.startswith("clock mismatch")
    assert book.submit(Submission("a", 5, stamp=21), 21)
