"""The nodes together, as separate processes."""

import json
import random
import subprocess

import numpy as np
import pytest
from rcl_interfaces.srv import GetParameters
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool
from support.ros import Harness, order_of

from uav_planner.msg import GroundUserRequest, Progress, RequestStatus
from uav_planner.nodes.common import convert, qos

FAST = {"use_sim_time": True, "plan_latency": 0.5}


def test_the_uav_serves_lands_and_launches_again(ros):
    progress = ros.listen(Progress, "progress", qos.READINGS)
    nodes = [ros.start("mock_uav", speedup=30, gust=1.0), ros.start("planner", **FAST)]
    ros.await_planner()
    for name in ("first", "second"):
        ros.request(name, 60, 30, timeout=120, service_time=2.0)
        ros.await_state(name, RequestStatus.SERVED)
        ros.until(lambda: progress and progress[-1].phase == Progress.LANDING)
        ros.until(lambda: progress[-1].phase == Progress.LANDED)
    assert [service.request_id for service in progress[-1].finished] == ["first", "second"]
    assert [ros.interrupt(node) for node in nodes] == [0, 0]


def test_a_fast_clock_runs_in_real_time_while_a_plan_is_made(ros):
    planning = ros.listen(Bool, "planning", qos.KEPT_EVENTS)
    ros.start("mock_uav", speedup=30, slow_for_planning=True)
    planner = ros.start("planner", time_limit=60.0, **FAST)
    ros.await_planner()
    ros.until(lambda: planning and not planning[-1].data)
    clock = ros.listen(Clock, "/clock", 10)

    def median_step():
        """The mock takes 100 a second."""
        return np.median(np.diff([convert.seconds(message.clock) for message in clock[-20:]]))

    rng = random.Random(0)
    for number in range(200):  # too many for a proof
        ros.request(f"u{number}", rng.uniform(-300, 300), rng.uniform(-300, 300), timeout=1e4)
    ros.until(lambda: planning[-1].data and len(clock) > 20 and median_step() < 0.1)
    assert ros.set_parameter("time_limit", 0.05).successful
    ros.until(lambda: not planning[-1].data and median_step() > 0.2)
    assert ros.interrupt(planner) == 0


def test_the_three_nodes_work_with_their_defaults(ros):
    progress = ros.listen(Progress, "progress", qos.READINGS)
    nodes = [ros.start(name) for name in ("request_player", "planner", "mock_uav")]
    ros.until(lambda: progress and progress[-1].phase == Progress.CLIMBING)
    ros.until(lambda: ros.plans and len(order_of(ros.plans[-1])) == 6)
    assert [ros.interrupt(node) for node in nodes] == [0, 0, 0]
    assert not any("Traceback" in node.log() for node in nodes)


def test_after_kill_9_nothing_is_lost_or_repeated(ros, tmp_path):
    options = {"state_file": str(tmp_path / "state.json"), **FAST}
    progress = ros.listen(Progress, "progress", qos.READINGS)
    ros.start("mock_uav", speedup=15)
    planner = ros.start("planner", **options)
    ros.await_planner()
    ros.until(lambda: progress)
    names = [f"u{number}" for number in range(5)]
    for number, name in enumerate(names):
        ros.request(name, 60 + 30 * number, 40 * (number % 2), timeout=900, service_time=2.0)
    first = order_of(ros.await_plan(*names))[0]
    ros.await_state(first, RequestStatus.SERVED)
    planner.kill()
    ros.until(lambda: len(progress[-1].finished) >= 2)  # one more, which it does not hear of
    before = ros.plans[-1]

    ros.start("planner", **options)
    ros.await_planner()
    assert ros.plans[-1].mission_id == before.mission_id and ros.plans[-1].id > before.id
    assert first not in order_of(ros.plans[-1])
    # The dead planner still counts as a subscriber, so only an answer shows that this one hears.
    ros.until(lambda: ros.request("new", 0, 50) or ros.statuses["new"])
    ros.request(first, 500, 0)
    for name in (*names, "new"):
        ros.await_state(name, RequestStatus.SERVED)
    ros.until(lambda: len(progress[-1].finished) == 6)
    assert {service.request_id for service in progress[-1].finished} == {*names, "new"}


def test_a_damaged_or_previous_state_file_is_set_aside(ros, tmp_path):
    file = tmp_path / "state.json"
    file.write_text('{"version": 1, "requests": [{"id"')
    planner = ros.planner(state_file=str(file))
    assert "is damaged" in planner.log()
    assert (tmp_path / "state.json.damaged").read_text().endswith('"id"')
    ros.request("old")
    ros.await_plan("old")
    assert ros.interrupt(planner) == 0

    planner = ros.planner(state_file=str(file))
    assert not order_of(ros.plans[-1]) and "not resumed" in planner.log()
    assert json.loads((tmp_path / "state.json.previous").read_text())["order"] == ["old"]


def test_limits_set_in_a_mission_survive_with_it_and_no_longer(ros, tmp_path):
    options = {"state_file": str(tmp_path / "state.json"), "vehicle": "m100"}
    planner = ros.planner(**options)
    ros.request("a", 900)
    ros.await_plan("a")
    assert ros.set_parameter("max_speed", 5).successful
    assert ros.set_parameter("reserve", 0.3).successful
    planner.kill()
    planner.wait()

    def limits():
        names = ["max_speed", "reserve"]
        values = ros.call(GetParameters, "planner/get_parameters", names=names).values
        return [value.double_value or value.integer_value for value in values]

    planner = ros.planner(**options)
    assert limits() == [5, 0.3]
    assert ros.await_plan("a").waypoints[0].speed <= 5
    assert ros.interrupt(planner) == 0
    ros.planner(**options)
    assert limits() == [0, -1]


def test_a_planner_that_starts_on_a_full_disk_plans_and_says_so(ros, tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    fill = f"mount -t tmpfs -o size=4k none {folder} && (cat /dev/zero > {folder}/fill; true)"
    on_full_disk = [
        "unshare",
        "--map-root-user",
        "--mount",
        "sh",
        "-c",
        f'{fill} && exec "$@"',
        "sh",
    ]
    if subprocess.run([*on_full_disk, "true"], capture_output=True).returncode:
        pytest.skip("a small disk cannot be mounted here")
    planner = ros.start("planner", on_full_disk, state_file=str(folder / "state.json"))
    ros.pose = (0, 0, 50)
    ros.await_planner()
    ros.request("a")
    ros.await_plan("a")
    assert "cannot be written" in ros.diagnostic().message and planner.poll() is None


@pytest.mark.parametrize("together", [True, False])
def test_two_mocks_share_one_clock_and_fly_side_by_side(ros, tmp_path, together):
    ticks = ros.listen(Clock, "/clock", qos.READINGS)
    with Harness(tmp_path) as other:
        for side in (other, ros):
            side.start("mock_uav", speedup=20)
            side.start("planner", **FAST)
            if not together:
                side.await_planner()
        for side in (ros, other):
            side.until(lambda side=side: side.plans)
            side.until(side.publisher(GroundUserRequest, "requests").get_subscription_count)
            side.request("a", 60, timeout=200)
        for side in (other, ros):
            side.await_state("a", RequestStatus.SERVED)
        ros.until(lambda: len(ticks) > 100)
    times = [convert.seconds(tick.clock) for tick in ticks]
    assert times == sorted(times)


def test_a_mock_gives_the_clock_up_to_one_that_is_further_on(ros):
    progress = ros.listen(Progress, "progress", qos.READINGS)
    mock = ros.start("mock_uav", speedup=2)
    ros.until(lambda: progress)
    ros.clock = 500.0
    ros.until(lambda: progress[-1].header.stamp.sec == 500 and "following it" in mock.log())
    ros.until(lambda: ros.node.count_publishers("/clock") == 1)
