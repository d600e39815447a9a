"""A dispatcher's state file that it cannot use."""

import json
from contextlib import closing

import pytest
from support.fleet_loop import FleetLoop
from support.fleets import in_a_row

from uav_planner.fleet.dispatcher import Dispatcher
from uav_planner.fleet.state_file import DispatcherFile
from uav_planner.formats import Scenario
from uav_planner.model import InputError

PAIR = Scenario(aircraft=tuple(in_a_row(2)))


@pytest.fixture
def file(tmp_path):
    loop = FleetLoop(PAIR)
    loop.request("a", 0, 200, aircraft="red")
    loop.run_until(lambda: loop.holder("a"))
    loop.restart(tmp_path / "state.json")
    return tmp_path / "state.json"


def refusal(file, scenario=PAIR):
    dispatcher, before = Dispatcher(scenario, "fleet"), file.read_bytes()
    with closing(DispatcherFile(file)) as store:
        try:
            why = store.restore(dispatcher, named=True, max_age=0)
        except InputError as error:
            why = str(error)
    assert not dispatcher.book.open and not dispatcher.custody.holder_of("a")
    assert before in (each.read_bytes() for each in file.parent.iterdir())
    return why


@pytest.mark.parametrize(
    "spoil",
    [
        lambda fleet: fleet["blue"].update(holds=fleet["red"]["holds"]),
        lambda fleet: fleet["red"].update(serial="many"),
        lambda fleet: fleet.pop("blue"),
    ],
)
def test_a_damaged_file_is_kept_and_none_of_it_is_used(file, spoil):
    document = json.loads(file.read_text())
    spoil(document["aircraft"])
    file.write_text(json.dumps(document))
    assert refusal(file)


def test_so_is_that_of_another_fleet(file):
    assert refusal(file, Scenario(aircraft=tuple(in_a_row(3))))
