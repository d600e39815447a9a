"""What `sim` tells of a flight."""

from uav_planner.formats import Scenario
from uav_planner.model import Request
from uav_planner.model.flight import Dispatch, Finished, Phase, Progress
from uav_planner.model.request_status import Notice, State
from uav_planner.sim.recording import Recording
from uav_planner.solve import solve


def test_events_are_told_in_the_order_of_their_times_however_late_a_plan_is_heard():
    told, scenario = [], Scenario(requests=(Request("a", 50, 0),))
    recording = Recording(scenario, lambda _time, text: told.append(text[:6]), delay=2.0)
    recording.begin(0.0)
    recording.hear_notice(0.0, Notice("a", State.ACCEPTED, ""))
    for time in (14.0, 60.0):
        recording.hear_progress(Progress(time, 1, "m", Phase.CLIMBING))
    assert not told
    recording.hear_plan(Dispatch(1, "m", solve(scenario.problem()), 20.0))
    recording.hear_progress(Progress(61.0, 1, "m", Phase.LANDED))
    assert told == ["plan 1", "took o"]
    recording.tell_events()
    assert told[2:] == ["landed"]


def test_a_flight_is_not_over_until_its_last_pose_is_heard_and_its_first_is_kept():
    scenario = Scenario(requests=(Request("a", 50, 0),))
    recording = Recording(scenario, lambda *_: None)
    recording.logs[""].hear_pose(7.0, 0, 0, 8)
    recording.begin(1.0)
    recording.hear_plan(Dispatch(1, "m", solve(scenario.problem()), 20.0))
    recording.hear_progress(Progress(2.0, 1, "m", Phase.CLIMBING))
    recording.hear_progress(Progress(60.0, 1, "m", Phase.LANDED, finished=(Finished("a", 25.0),)))
    recording.hear_notice(25.0, Notice("a", State.SERVED, "", 25.0))
    assert not recording.is_over()
    recording.logs[""].hear_pose(60.0, 0, 0, 0)
    assert recording.is_over() and [sample.time for sample in recording.logs[""].track] == [
        7.0,
        60.0,
    ]
