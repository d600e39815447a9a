"""The example node, between the planner and a vehicle that lags behind its setpoint."""

import math

from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Float64
from std_srvs.srv import Trigger

from uav_planner.msg import Progress, RequestStatus
from uav_planner.nodes.common import convert, qos


def test_it_keeps_a_window_and_a_hover_and_lands(ros):
    setpoints = ros.listen(PoseStamped, "setpoint", 10)
    reports = ros.listen(Progress, "progress", qos.READINGS)
    ros.clock, over_b = 100.0, []

    def step():
        ros.clock += 0.1
        if setpoints:
            aim = setpoints[-1].pose.position
            pairs = zip(ros.pose, (aim.x, aim.y, aim.z), strict=True)
            ros.pose = tuple(part + 0.3 * (wanted - part) for part, wanted in pairs)
        if abs(ros.pose[1] - 40) < 1:
            over_b.append(ros.clock)

    ros.pose = (0, 0, 0)
    ros.node.create_timer(0.02, step)
    example = ros.start("example_vehicle", use_sim_time=True)
    ros.planner(pose=ros.pose, vehicle="quad", use_sim_time=True)
    ros.until(lambda: reports)
    opens = ros.clock + 50
    ros.request("a", 30, 0, timeout=40, service_time=2.0)
    ros.request("b", 30, 40, earliest=convert.duration(50), service_time=3.0)
    for name in "ab":
        ros.await_state(name, RequestStatus.SERVED)
    ros.until(lambda: reports[-1].phase == Progress.LANDED)
    assert over_b[-1] >= max(opens, over_b[0]) + 3
    assert max(map(abs, ros.pose)) < 1
    assert ros.interrupt(example) == 0


def test_it_stops_at_corners_and_marks_and_is_only_late(ros):
    setpoints, track = ros.listen(PoseStamped, "setpoint", 10), []
    reports = ros.listen(Progress, "progress", qos.READINGS)
    ros.clock, ros.pose = 100.0, (0, 0, 0)

    def step():
        ros.clock += 0.1
        if setpoints:
            aim = setpoints[-1].pose.position
            ros.pose = aim.x, aim.y, aim.z
            track.append(ros.pose)

    ros.node.create_timer(0.01, step)
    ros.start("example_vehicle", use_sim_time=True)
    ros.planner(
        pose=ros.pose, vehicle="quad", use_sim_time=True, radio_range=60, serve_in_flight=True
    )
    ros.until(lambda: reports)
    ros.request("a", 150, 0, service_time=4.0)
    ros.request("b", 150, 150, service_time=4.0)
    for name in "ab":
        ros.await_state(name, RequestStatus.SERVED)
    ros.until(lambda: reports[-1].phase == Progress.LANDED)
    assert any(not stop.request_id for plan in ros.plans for stop in plan.waypoints[:-1])
    assert all(z > 18 or math.hypot(x, y) < 2 for x, y, z in track)


def test_it_commands_a_take_off_and_obeys_the_operator_by_the_plan_alone(ros):
    setpoints, takeoffs = (
        ros.listen(PoseStamped, "setpoint", 10),
        ros.listen(Float64, "takeoff", 10),
    )
    reports = ros.listen(Progress, "progress", qos.READINGS)
    ros.clock, ros.pose, early = 100.0, (0, 0, 0), []

    def step():
        ros.clock += 0.1
        if setpoints:
            early.append(ros.pose[2] < 15 and not early)
            aim = setpoints[-1].pose.position
            ros.pose = aim.x, aim.y, aim.z
        elif takeoffs:
            ros.pose = 0, 0, min(ros.pose[2] + 0.25, takeoffs[-1].data)

    def call(name):
        return ros.call(Trigger, name).message

    ros.node.create_timer(0.01, step)
    ros.start("example_vehicle", use_sim_time=True, commands_takeoff=True)
    ros.planner(pose=ros.pose, vehicle="quad", use_sim_time=True)
    ros.until(lambda: reports)
    ros.request("a", 900, 0)
    ros.until(lambda: ros.pose[0] > 50)
    assert "stops" in call("hold") and not any(early)
    ros.until(lambda: reports[-1].phase == Progress.WAITING)
    held_at, since = ros.pose[0], ros.clock
    ros.until(lambda: ros.clock > since + 10)
    assert ros.pose[0] < held_at + 2 < 400
    call("resume")
    ros.until(lambda: ros.pose[0] > held_at + 30)
    assert "comes home" in call("return_home")
    ros.until(lambda: reports[-1].phase == Progress.LANDED)
    assert max(map(abs, ros.pose)) < 1
    ros.await_state("a", RequestStatus.DEFERRED)
