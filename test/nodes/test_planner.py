"""The planner as a process, with the test playing the users and the vehicle."""

import math
import re

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Vector3, Vector3Stamped
from nav_msgs.msg import Path
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus
from support.ros import Harness, order_of
from visualization_msgs.msg import MarkerArray

from uav_planner import msg
from uav_planner.mission.requests.book import MAX_OPEN
from uav_planner.model.flight import Phase
from uav_planner.model.request_status import State
from uav_planner.msg import GroundUserPose, GroundUserRequest, Progress, RequestStatus
from uav_planner.nodes.common import convert, qos


def test_the_enumerations_are_numbered_as_in_the_messages():
    assert all(getattr(RequestStatus, state.name) == state for state in State)
    assert all(getattr(Progress, phase.name) == phase for phase in Phase)


def test_new_changed_moved_and_cancelled_requests_lead_to_new_plans(ros):
    planner = ros.planner()
    ros.request("a", 900, 0)
    ros.request("b", -900, 0, timeout=400)
    ros.await_plan("a", "b")
    deadline = ros.await_state("b", RequestStatus.ACCEPTED).deadline

    ros.request("a", 900, 0, timeout=40)
    ros.until(
        lambda: order_of(ros.plans[-1]) == ["a", "b"] and ros.plans[-1].waypoints[0].speed > 22
    )

    ros.repeat("user_poses", GroundUserPose(id="b", position=convert.point(-800, 50)))
    ros.until(lambda: ros.plans[-1].waypoints[1].position.y == 50)
    assert ros.plans[-1].waypoints[1].deadline == deadline

    ros.request("a", action=GroundUserRequest.CANCEL)
    ros.await_state("a", RequestStatus.CANCELLED)
    ros.await_plan("b")
    ids = [plan.id for plan in ros.plans]
    assert ids == sorted(set(ids))
    assert ros.interrupt(planner) == 0
    assert "Traceback" not in planner.log()


def test_bad_requests_are_refused_with_their_cause(ros):
    ros.planner()
    cases = {
        "finite": ros.message("nan", math.nan),
        "finite number": ros.message("inf", 0, 0, service_time=math.inf),
        "too far": ros.message("far", 1e9),
        "expired": ros.message("old", timeout=5, header=convert.header(1000)),
        "id is empty": ros.message(""),
        "longer than 64": ros.message("x" * 65),
        "frame 'odom'": ros.message("frame", header=convert.header(0, "odom")),
        "needs an origin": ros.message("where", 8.5, 47.4, header=convert.header(0, "wgs84")),
        "minimum rate": ros.message("rate", min_rate=1e12),
        "not both": ros.message("both", service_time=1.0, data_bits=1.0),
        "unknown action": ros.message("action", action=7),
    }
    for cause, message in cases.items():
        ros.publisher(GroundUserRequest, "requests").publish(message)
        assert cause in ros.await_state(message.id, RequestStatus.REFUSED).reason
    assert not any(map(order_of, ros.plans))


def test_repeats_unknown_cancels_and_bad_updates_change_nothing(ros):
    ros.clock = 50.0
    ros.planner(use_sim_time=True)
    ros.request("a", timeout=100)
    plan = ros.await_plan("a")
    ros.request("a", timeout=100)
    ros.request("nobody", action=GroundUserRequest.CANCEL)
    ros.sync()
    assert ros.states("a") == [RequestStatus.PENDING, RequestStatus.ACCEPTED]
    assert not ros.statuses["nobody"]
    ros.request("a", math.nan)
    ros.until(lambda: "update refused" in ros.statuses["a"][-1].reason)
    ros.diagnostic()
    assert (ros.plans[-1], ros.states("a")[-1]) == (plan, RequestStatus.ACCEPTED)


def test_bad_readings_are_ignored_with_a_warning(ros):
    planner = ros.planner(vehicle="quad", pose_timeout=600)
    ros.pose = (math.nan, 0, 20)
    battery = ros.publisher(BatteryState, "battery")
    ros.until(
        lambda: (
            battery.publish(BatteryState(percentage=55.0, present=True))
            or "/battery': the charge" in planner.log()
        )
    )
    ros.until(lambda: f"on '{ros.namespace}/pose'" in planner.log())
    ros.request("a")
    assert ros.await_plan("a").energy > 0


def test_a_default_publisher_meets_no_subscription_that_it_would_warn_of(ros):
    def durabilities():
        found = ros.node.get_subscriptions_info_by_topic(f"{ros.namespace}/requests")
        return [each.qos_profile.durability for each in found]

    volatile = [qos.EVENTS.durability]
    (file := ros.folder / "job.yaml").write_text("requests: [{id: played, x: 50, y: 0}]")
    ros.listen(GroundUserRequest, "requests", qos.EVENTS)  # so that the player goes ahead
    player = ros.start("request_player", scenario=str(file))
    ros.until(lambda: "playing" in player.log())
    ros.planner()
    ros.await_plan("played")
    ros.until(lambda: durabilities() == 2 * volatile)

    # A latched publisher is heard too, and what the player has kept is not taken again.
    ros.request("played", 80)
    ros.until(lambda: ros.plans[-1].waypoints[0].position.x == 80)
    latched = ros.node.create_publisher(GroundUserRequest, "requests", qos.KEPT_EVENTS)
    latched.publish(ros.message("latched", 200))
    ros.await_plan("played", "latched")
    ros.until(lambda: len(durabilities()) == 3)
    ros.node.destroy_publisher(latched)
    ros.until(lambda: durabilities() == 2 * volatile)
    assert {stop.position.x for stop in ros.plans[-1].waypoints} == {80, 200, 0}
    assert ros.interrupt(player) == 0


def test_any_start_order_and_either_durability(ros):
    early = ros.node.create_publisher(GroundUserRequest, "requests", qos.KEPT_EVENTS)
    early.publish(ros.message("early"))
    ros.planner()
    ros.request("volatile")
    for x in (200, 300):
        early.publish(ros.message("live", x))
    ros.until(lambda: 300 in [stop.position.x for stop in ros.plans[-1].waypoints])
    ros.await_plan("early", "volatile", "live")
    ros.sync()
    assert ros.states("live").count(RequestStatus.PENDING) == 2  # both ways carried each message

    plans = ros.listen(msg.FlightPlan, "plan", qos.LATCHED)
    statuses = ros.listen(RequestStatus, "request_status", qos.KEPT_EVENTS)
    ros.until(lambda: plans and {"early", "live"} <= {status.id for status in statuses})
    assert len(plans[0].waypoints) == 4


def test_with_no_pose_or_a_stale_one_it_waits_and_says_so(ros):
    ros.clock = 50.0
    ros.start("planner", use_sim_time=True)
    ros.until(ros.publisher(GroundUserRequest, "requests").get_subscription_count)
    ros.until(lambda: "waiting for a pose" in ros.diagnostic().message)
    ros.request("a")
    ros.await_state("a", RequestStatus.PENDING)
    assert ros.diagnostic().level == DiagnosticStatus.WARN
    assert not ros.plans
    ros.pose = (0, 0, 0)
    plan = ros.await_plan("a")

    ros.pose = None
    ros.diagnostic()  # by now the last pose has arrived
    ros.clock = 55.0
    ros.until(lambda: "stale" in ros.diagnostic().message)
    ros.request("b")
    ros.until(lambda: ros.statuses["b"])
    ros.diagnostic()
    assert ros.plans[-1] == plan
    ros.pose = (0, 0, 0)
    ros.await_plan("a", "b")


def test_lost_repeated_and_old_progress_serves_each_user_once(ros):
    ros.planner()
    for number, name in enumerate("abc", 1):
        ros.request(name, 500 * number)
    old = ros.await_plan(*"abc")
    ros.request("d", -500)
    ros.await_plan(*"abcd")
    ros.report("c", mission_id="another mission")
    for _ in range(3):  # the report of "a" alone was lost, and this one is from the older plan
        ros.report("a", "b", plan_id=old.id)
    ros.await_state("b", RequestStatus.SERVED)
    ros.report("a", plan_id=old.id)
    assert [ros.states(name).count(RequestStatus.SERVED) for name in "abcd"] == [1, 1, 0, 0]
    ros.request("a", 700)
    ros.request("e", -600)
    ros.await_plan(*"cde")


def test_a_service_under_way_is_kept_first_and_cannot_be_cancelled(ros):
    ros.planner(pose=(100, 0, 50))
    ros.request("a", service_time=100.0)
    ros.await_plan("a")
    ros.report(phase=Progress.SERVING, request_id="a", service_left=90.0)
    ros.await_state("a", RequestStatus.SERVING)
    ros.request("a", action=GroundUserRequest.CANCEL)
    ros.request("b", 110, 0, timeout=300, priority=9.0)
    assert order_of(ros.await_plan("a", "b")) == ["a", "b"]


def test_a_paused_clock_expires_nothing_and_a_jump_back_keeps_the_time_left(ros):
    ros.clock = 1000.0
    ros.planner(use_sim_time=True)
    ros.request("a", 10, timeout=1.5)
    ros.await_plan("a")
    for _ in range(3):  # more than its timeout, in real time
        ros.diagnostic()
    assert ros.states("a")[-1] == RequestStatus.ACCEPTED
    ros.clock = 10.0
    ros.until(lambda: ros.plans[-1].header.stamp.sec == 10)
    assert convert.seconds(ros.plans[-1].waypoints[0].deadline) == pytest.approx(11.5)
    ros.clock = 20.0
    assert "deadline passed" in ros.await_state("a", RequestStatus.EXPIRED).reason


def test_a_burst_gets_a_status_each_and_the_rest_is_refused_at_the_limit(ros):
    ros.planner(time_limit=0.1)
    for number in range(MAX_OPEN + 1):
        ros.request(str(number), number % 40 * 9, number // 40 * 9)
    assert "limit of 1000" in ros.await_state(str(MAX_OPEN), RequestStatus.REFUSED).reason
    ros.until(lambda: len(ros.plans[-1].waypoints) == MAX_OPEN + 1)
    ros.until(lambda: all(RequestStatus.ACCEPTED in ros.states(str(n)) for n in range(MAX_OPEN)))
    assert len(ros.plans) < 30


def test_a_long_search_does_not_block_the_subscriptions(ros):
    ros.planner(time_limit=60)
    for number in range(100):
        ros.request(str(number), number * 37 % 500, number * 91 % 470)
    ros.until(lambda: ros.statuses["99"])
    ros.diagnostic()
    ros.sync()
    assert all(len(plan.waypoints) < 60 for plan in ros.plans)  # still searching


def test_two_namespaces_do_not_interfere(ros, tmp_path):
    with Harness(tmp_path) as other:
        ros.planner(pose_timeout=600)
        other.planner(pose_timeout=600)
        ros.request("ours")
        other.request("theirs")
        ros.await_plan("ours")
        other.await_plan("theirs")
        assert "theirs" not in ros.statuses and "ours" not in other.statuses


def test_wgs84_requests_use_the_vehicles_origin(ros):
    ros.planner()
    origin = ros.publisher(NavSatFix, "origin")
    ros.until(origin.get_subscription_count)
    ros.request("a", 8.0, 47.001, header=convert.header(0, "wgs84"))
    ros.repeat("origin", NavSatFix(latitude=47.0, longitude=8.0))
    assert ros.await_plan("a").waypoints[0].position.y == pytest.approx(111.17, abs=0.01)
    ros.request("b", 47.001, 8.0, header=convert.header(0, "wgs84"))
    assert "swapped" in ros.await_state("b", RequestStatus.REFUSED).reason


def test_parameters_and_wind_lead_to_a_replan(ros):
    ros.planner()
    ros.request("a", 2000)
    ros.await_plan("a")
    assert ros.set_parameter("max_speed", 9).successful
    ros.until(lambda: ros.plans[-1].waypoints[0].speed == pytest.approx(9))
    for name, value in (
        ("algorithm", "best"),
        ("time_limit", -1.0),
        ("time_limit", "x"),
        ("vehicle", "m100"),
    ):
        assert not ros.set_parameter(name, value).successful
    ros.repeat("wind", Vector3Stamped(vector=Vector3(x=-4.0)))
    ros.until(lambda: ros.plans[-1].waypoints[0].speed == pytest.approx(5))


def test_a_failed_search_keeps_the_last_plan_and_says_so(ros):
    ros.planner(algorithm="exhaustive")
    ros.request("first")
    ros.await_plan("first")
    for number in range(15):
        ros.request(str(number), 200 + number)
    assert "at most 11 users" in ros.await_state("14", RequestStatus.DEFERRED).reason
    ros.until(lambda: "keeping the last plan" in ros.plans[-1].reason)
    assert "first" in order_of(ros.plans[-1])
    assert ros.diagnostic().level == DiagnosticStatus.ERROR


def test_diagnostics_path_and_markers(ros):
    ros.planner()
    paths, markers = (
        ros.listen(Path, "path", qos.LATCHED),
        ros.listen(MarkerArray, "markers", qos.LATCHED),
    )
    ros.request("a", 900, timeout=500)
    ros.request("b", 9000, timeout=50)
    ros.await_state("b", RequestStatus.DEFERRED)
    ros.until(lambda: paths and [pose.pose.position.x for pose in paths[-1].poses] == [0, 900, 0])
    ros.diagnostic()
    values = {pair.key: float(pair.value) for pair in ros.diagnostic().values}
    assert (values["accepted"], values["deferred"]) == (1, 1)
    assert values["gap"] < 1e-3 and 0 < values["least_slack"] < 500 and values["pose_age"] < 2
    shown = {marker.ns: marker for marker in markers[-1].markers}
    assert shown["users"].colors[0] != shown["users"].colors[1]
    assert len(shown["legs"].points) == 4
    assert shown["vehicle"].pose.position.z == 50
    assert re.fullmatch(r"a (4\d\d|500) s", shown["labels"].text)


@pytest.mark.parametrize(
    ("name", "parameters", "named"),
    [
        ("planner", {"vehicle": "quod"}, "did you mean 'quad'"),
        ("planner", {"time_limit": 0}, "time_limit"),
        ("mock_uav", {"depot": [1.0]}, "depot"),
        ("request_player", {"scenario": "missing.yaml"}, "missing.yaml"),
    ],
)
def test_a_bad_parameter_is_one_line_and_status_2(ros, name, parameters, named):
    process = ros.start(name, **parameters)
    assert process.wait(60) == 2
    assert named in process.log() and "Traceback" not in process.log()


@pytest.mark.parametrize("users", [100, 1000])
def test_a_large_plan_is_published_with_its_bound(ros, tmp_path, users):
    planner = ros.planner(time_limit=0.2, state_file=str(tmp_path / "state.json"))
    for number in range(users):
        ros.request(str(number), number * 37 % 500, number * 91 % 471)
    ros.until(lambda: len(ros.plans[-1].waypoints) == users + 1)
    assert 0 < ros.plans[-1].lower_bound <= ros.plans[-1].energy
    ros.until(lambda: ros.diagnostic().message == f"{users} open requests")
    assert ros.interrupt(planner) == 0


def test_readings_that_call_themselves_invalid_are_ignored(ros):
    planner = ros.planner(vehicle="quad")
    no_fix = NavSatStatus(status=NavSatStatus.STATUS_NO_FIX)
    ros.repeat("origin", NavSatFix(status=no_fix, latitude=1.0))
    ros.repeat("battery", BatteryState(percentage=0.0, present=False))
    ros.until(lambda: "no fix" in planner.log() and "not `present`" in planner.log())
    ros.repeat("origin", NavSatFix(latitude=47.0, longitude=8.0))
    ros.request("a", 8.0, 47.001, header=convert.header(0, "wgs84"))
    assert ros.await_plan("a").waypoints[0].position.y == pytest.approx(111.17, abs=0.01)
