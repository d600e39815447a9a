"""The action `serve` and the service `try_request`, through real clients."""

import pytest
from action_msgs.msg import GoalStatus
from support.goals import Client

from uav_planner.msg import Progress, RequestStatus, SiteRequest
from uav_planner.nodes.common import convert
from uav_planner.srv import TryRequest


@pytest.fixture
def client(ros):
    ros.planner()
    return Client(ros)


def test_a_goal_has_feedback_and_ends_with_the_outcome(ros, client):
    goal = client.send("a", timeout=600)
    ros.until(lambda: client.feedback and client.feedback[-1].state == RequestStatus.ACCEPTED)
    assert convert.seconds(client.feedback[-1].expected_finish) > 0
    status, state, reason = client.outcome(client.send("a", actions=["dance"]))
    assert (status, state) == (GoalStatus.STATUS_ABORTED, RequestStatus.REFUSED)
    assert "dance" in reason

    ros.await_plan("a")
    ros.pose = 100.0, 0.0, 50.0
    ros.report(phase=Progress.SERVING, request_id="a", service_left=30.0)
    ros.await_state("a", RequestStatus.SERVING)
    assert not client.wait(goal.cancel_goal_async()).goals_canceling
    client.feedback.clear()
    again = client.send("a")
    ros.until(lambda: client.feedback)
    ros.report("a")
    for each in (goal, again):
        assert client.outcome(each)[:2] == (GoalStatus.STATUS_SUCCEEDED, RequestStatus.SERVED)
    assert client.outcome(client.send("a"))[:2] == (GoalStatus.STATUS_ABORTED, RequestStatus.SERVED)


def test_a_cancelled_goal_leaves_the_plan_and_a_late_one_is_aborted(ros, client):
    goal, round_ = client.send("a"), client.send("r", every=convert.duration(600))
    ros.await_state("r", RequestStatus.ACCEPTED)
    for each in (goal, round_):
        assert client.wait(each.cancel_goal_async()).goals_canceling
        assert client.outcome(each)[:2] == (GoalStatus.STATUS_CANCELED, RequestStatus.CANCELLED)
    ros.await_plan()
    late = client.send("late", 5000.0, timeout=0.5)
    assert client.outcome(late)[:2] == (GoalStatus.STATUS_ABORTED, RequestStatus.EXPIRED)


def test_a_tried_request_gets_an_answer_and_no_plan(ros):
    ros.planner()
    ros.request("a", 300, 0)
    ros.await_plan("a")
    site = SiteRequest(request=ros.message("b", -100.0, 0.0, 15.0))
    answer = ros.call(TryRequest, "try_request", site=site)
    assert answer.fits and answer.extra_energy > 0 and convert.seconds(answer.expected_finish) > 0
    assert list(answer.delayed) == ["a"] and answer.delays[0] > 1
    site.request.header.frame_id = "nowhere"
    assert "nowhere" in ros.call(TryRequest, "try_request", site=site).reason
    ros.sync()
    assert "b" not in ros.statuses
