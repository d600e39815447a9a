"""Submitting and listing requests by service."""

import json

import pytest

from uav_planner.msg import GroundUserRequest, RequestStatus
from uav_planner.nodes.common import convert
from uav_planner.srv import ListRequests, SubmitRequest


def submit(ros, *arguments, **fields):
    request = ros.message(*arguments, **fields)
    return ros.call(SubmitRequest, "submit_request", request=request).status


def test_a_submission_is_answered_with_what_became_of_it(ros, tmp_path):
    ros.planner(state_file=str(tmp_path / "state.json"))
    accepted = submit(ros, "a", timeout=300)
    assert accepted.state == RequestStatus.ACCEPTED and accepted.expected_finish.sec
    assert json.loads((tmp_path / "state.json").read_text())["order"] == ["a"]
    assert submit(ros, "a", timeout=300).state == RequestStatus.ACCEPTED
    assert "update refused: too far" in submit(ros, "a", 1e9).reason
    assert submit(ros, "b", 9000, timeout=50).state == RequestStatus.DEFERRED
    assert "too far" in submit(ros, "c", 1e9).reason
    cancel = {"action": GroundUserRequest.CANCEL}
    assert submit(ros, "a", **cancel).state == RequestStatus.CANCELLED
    assert submit(ros, "nobody", **cancel).state == RequestStatus.REFUSED
    ros.await_state("a", RequestStatus.CANCELLED)


def test_with_no_clock_or_no_pose_the_answer_says_so(ros):
    ros.start("planner", use_sim_time=True)
    assert "/clock" in submit(ros, "a").reason
    ros.clock = 50.0
    ros.until(lambda: "pose" in ros.diagnostic().message)
    status = submit(ros, "a")
    assert status.state == RequestStatus.PENDING and f"{ros.namespace}/odom" in status.reason


def test_the_open_requests_are_listed_with_the_time_that_is_left(ros):
    ros.clock = 50.0
    ros.planner(use_sim_time=True, pose_timeout=600)
    submit(ros, "a", 300, 40, timeout=500, service_time=2.0)
    submit(ros, "b", 9000, timeout=50)
    submit(ros, "c", 1e9)
    ros.clock = 60.0

    def listing():
        answer = ros.call(ListRequests, "list_requests")
        return answer.requests[0].header.stamp.sec == 60 and answer

    listed = ros.until(listing)
    assert [(status.id, status.state) for status in listed.statuses] == [
        ("a", RequestStatus.ACCEPTED),
        ("b", RequestStatus.DEFERRED),
    ]
    first = listed.requests[0]
    assert (first.position.y, first.service_time) == (40, 2)
    assert convert.seconds(first.timeout) == pytest.approx(490)
