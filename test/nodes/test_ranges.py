"""Ranges over DDS: requests that bring their own, and the schedule that goes with each plan."""

import math

import pytest
from geometry_msgs.msg import PoseStamped
from visualization_msgs.msg import MarkerArray

from uav_planner.msg import FlightPlan, Progress, RangedRequest, RequestStatus, Schedule, Waypoint
from uav_planner.nodes.common import convert, qos
from uav_planner.srv import ListRequests, SubmitRequest

RADIO = {"radio_range": 60, "serve_in_flight": True}


def test_each_plan_has_a_schedule_and_a_request_may_bring_its_own_range(ros):
    schedules = ros.listen(Schedule, "schedule", qos.KEPT_EVENTS)
    markers = ros.listen(MarkerArray, "markers", qos.LATCHED)
    ros.planner((0, 0, 20), vehicle="quad", **RADIO)
    ranged = ros.publisher(RangedRequest, "ranged_requests", qos.KEPT_EVENTS)
    ros.request("far", 400, 0, service_time=5.0)
    ranged.publish(RangedRequest(request=ros.message("tag", 400, 300, service_time=2.0), range=0.0))
    ranged.publish(RangedRequest(request=ros.message("bad"), range=math.nan))
    near = ros.message("near", 0, 300)
    assert (
        ros.call(SubmitRequest, "submit_request", request=near, range=20.0).status.state
        == RequestStatus.ACCEPTED
    )
    ros.await_state("bad", RequestStatus.REFUSED)
    ros.until(lambda: schedules and len(schedules[-1].services) == 3)
    schedule = schedules[-1]
    ros.until(lambda: ros.plans and ros.plans[-1].id >= schedule.plan_id)

    (plan,) = (plan for plan in ros.plans if plan.id == schedule.plan_id)
    services = {service.request_id: service for service in schedule.services}
    ranges = {"far": 60, "tag": 0, "near": 20}
    assert {name: service.range for name, service in services.items()} == ranges
    listed = ros.call(ListRequests, "list_requests")
    assert dict(zip((each.id for each in listed.requests), listed.ranges, strict=True)) == ranges
    assert list(services) == [stop.request_id for stop in plan.waypoints if stop.request_id]
    for stop, kind in zip(plan.waypoints[:-1], schedule.waypoint_kinds, strict=False):
        assert (kind == Schedule.STOP) == (stop.request_id == "tag") == (stop.service_time > 0)
        if service := services.get(stop.request_id):
            start, finish = map(convert.seconds, (service.start, service.finish))
            assert finish - start == pytest.approx(service.service_time, abs=1e-3)
            assert convert.seconds(stop.departure) == pytest.approx(finish, abs=0.02)
    ros.until(lambda: markers and any(each.ns == "ranges" for each in markers[-1].markers))


def test_the_mock_reports_a_service_while_it_moves(ros):
    progress = ros.listen(Progress, "progress", qos.READINGS)
    poses = ros.listen(PoseStamped, "pose", qos.READINGS)
    ros.start("mock_uav", speedup=15, gust=1.0, **RADIO)
    ros.start("planner", use_sim_time=True, plan_latency=0.5, **RADIO)
    ros.await_planner()
    ros.request("a", 200, 0, service_time=5.0)
    ros.request("b", 400, 0, service_time=5.0)
    ros.await_state("b", RequestStatus.SERVED)
    ros.await_state("a", RequestStatus.SERVED)
    assert RequestStatus.SERVING in ros.states("a")
    times = [
        convert.seconds(report.header.stamp)
        for report in progress
        if (report.phase, report.request_id) == (Progress.SERVING, "a")
    ]
    during = (p for p in poses if times[0] <= convert.seconds(p.header.stamp) <= times[-1])
    east = [pose.pose.position.x for pose in during]
    assert 139 < min(east) < max(east) - 20 and max(east) < 261


def test_a_plan_whose_schedule_does_not_fit_is_ignored_and_one_with_none_is_flown(ros):
    progress = ros.listen(Progress, "progress", qos.READINGS)
    mock = ros.start("mock_uav", speedup=30)
    schedules = ros.publisher(Schedule, "schedule", qos.LATCHED)
    plans = ros.publisher(FlightPlan, "plan", qos.LATCHED)
    ros.until(lambda: progress and schedules.get_subscription_count())
    stops = [
        Waypoint(request_id=name, position=convert.point(x, y, 20), speed=10.0)
        for name, x, y in (("", 50, 0), ("a", 50, 50), ("", 0, 0))
    ]
    schedules.publish(Schedule(plan_id=1, mission_id="m", waypoint_kinds=[0]))
    schedules.wait_for_all_acked()
    plans.publish(FlightPlan(id=1, mission_id="m", waypoints=stops))
    ros.until(lambda: "its schedule is for other waypoints" in mock.log())
    plans.publish(FlightPlan(id=2, mission_id="m", waypoints=stops))
    ros.until(lambda: progress[-1].finished)
    assert {report.plan_id for report in progress} <= {0, 2}
