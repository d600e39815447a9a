"""Heights and actions over DDS."""

import csv
from datetime import datetime

import pytest
from geometry_msgs.msg import PoseStamped
from support.sites import nearest_structure

from uav_planner.model import Request
from uav_planner.msg import Capabilities, PayloadAction, RequestStatus, SiteRequest
from uav_planner.nodes.common import convert, qos


def ask(ros, name, x, y, service_time=2.0, **work):
    publisher = ros.publisher(SiteRequest, "site_requests")
    ros.until(publisher.get_subscription_count)
    publisher.publish(
        SiteRequest(request=ros.message(name, x, y, service_time=service_time), **work)
    )


def start_loop(ros, planner=None, **mock):
    ros.start("planner", use_sim_time=True, time_limit=0.1, **planner or {})
    ros.start("mock_uav", speedup=25.0, slow_for_planning=True, **mock)
    ros.await_planner()


def test_the_payload_hears_each_action_once_from_above_the_mast(ros):
    actions = ros.listen(PayloadAction, "payload_actions", qos.EVENTS)
    poses = ros.listen(PoseStamped, "pose", qos.RECORDED)
    start_loop(ros)
    ask(ros, "mast", 60, 0, site_height=30.0, actions=["heading 90", "servo 9 1900"])
    ros.await_state("mast", RequestStatus.SERVED)
    ros.request("beyond", 120, 0)
    ros.await_state("beyond", RequestStatus.SERVED)
    heard = [(each.request_id, each.kind, each.channel, each.value) for each in actions]
    assert heard == [("mast", "heading", 0, 90), ("mast", "servo", 9, 1900)]
    time = convert.seconds(actions[0].header.stamp)
    there = min(
        poses, key=lambda pose: abs(convert.seconds(pose.header.stamp) - time)
    ).pose.position
    assert (there.x, there.y, there.z) == pytest.approx((60, 0, 35), abs=0.3)
    track = [(each.pose.position.x, each.pose.position.y, each.pose.position.z) for each in poses]
    assert nearest_structure(track, [Request("mast", 60, 0, site_height=30)]) > 4


def test_a_mast_of_the_scenario_is_avoided_before_its_request_comes(ros, tmp_path):
    (tmp_path / "s.yaml").write_text("requests: [{id: m, x: 100, y: 0, site_height: 70}]")
    ros.planner(scenario=str(tmp_path / "s.yaml"))
    ros.request("beyond", 200, 0)
    ros.until(lambda: any(stop.request_id for stop in ros.plans[-1].waypoints))
    assert max(abs(stop.position.y) for stop in ros.plans[-1].waypoints) > 5


def test_an_action_that_the_vehicle_lacks_is_refused(ros):
    ros.planner()
    ros.repeat("capabilities", Capabilities(actions=["photo"]))
    ask(ros, "drop", 60, 0, actions=["gripper release"])
    assert "no action 'gripper'" in ros.await_state("drop", RequestStatus.REFUSED).reason


def test_only_the_payloads_word_makes_a_service_count(ros):
    start_loop(ros, {"confirm_services": True, "service_retries": 1}, dead_users=["dead"])
    ask(ros, "alive", 40, 0)
    ask(ros, "dead", 60, 0)
    ros.await_state("alive", RequestStatus.SERVED)
    reason = ros.await_state("dead", RequestStatus.EXPIRED).reason
    assert reason == "it failed on try 2, the last: the sensor did not answer"


def test_the_report_has_each_row_once_after_a_crash_and_a_shutdown(ros, tmp_path):
    report = tmp_path / "day" / "report.csv"
    files = {"state_file": str(tmp_path / "state.json"), "report_file": str(report)}
    planner = ros.planner(**files)
    ros.request("=1+1", 50, 0, 600)
    ros.request("left", 80, 0)
    ros.await_plan("=1+1", "left")
    ros.report("=1+1")
    ros.await_state("=1+1", RequestStatus.SERVED)
    planner.kill()
    planner.wait()
    planner = ros.planner(**files)
    ros.interrupt(planner)
    served, left = csv.DictReader(report.read_text("utf-8-sig").splitlines())
    assert (served["id"], served["outcome"], left["outcome"]) == ("'=1+1", "served", "open")
    finished, deadline = (datetime.fromisoformat(served[key]) for key in ("finished", "deadline"))
    assert finished < datetime.now() < deadline and served["promised"]


def test_a_report_file_that_holds_something_else_stops_the_node(ros, tmp_path):
    (tmp_path / "sites.csv").write_text("id,x,y\n")
    planner = ros.start("planner", report_file=str(tmp_path / "sites.csv"))
    assert planner.wait(60) == 2 and "is not a report" in planner.log()
