"""Odometry, and frames other than the planner's."""

import math
from importlib.util import find_spec

import pytest
from geometry_msgs.msg import PoseStamped, Quaternion, TransformStamped, Vector3
from nav_msgs.msg import Odometry, Path
from scipy.spatial.transform import Rotation

from uav_planner.msg import GroundUserPose, RequestStatus
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.planning.frames import rotated

FACING_NORTH = Quaternion(z=math.sqrt(0.5), w=math.sqrt(0.5))
needs_tf2 = pytest.mark.skipif(not find_spec("tf2_ros"), reason="tf2_ros is not installed")


def odometry(frame, x, y, forward=0.0):
    message = Odometry(header=convert.header(0, frame), child_frame_id="base_link")
    message.pose.pose.position, message.pose.pose.orientation = (
        convert.point(x, y, 20),
        FACING_NORTH,
    )
    message.twist.twist.linear.x = forward
    return message


def await_start(ros, x, y):
    """The path begins at the vehicle."""
    paths = ros.listen(Path, "path", qos.LATCHED)

    def is_there():
        assert ros.set_parameter("reorder_cost", 3.0).successful  # which makes a new plan
        start = paths[-1].poses[0].pose.position if paths else None
        return start and math.dist((start.x, start.y), (x, y)) < 1e-6

    ros.until(is_there)


def test_rotation_agrees_with_scipy():
    for x, y, z, w in Rotation.random(20, 1).as_quat():
        ours = rotated((1.0, -2.0, 3.0), Quaternion(x=2 * x, y=2 * y, z=2 * z, w=2 * w))
        assert ours == pytest.approx(Rotation.from_quat([x, y, z, w]).apply([1, -2, 3]))


def test_odometry_stands_in_for_the_pose_and_its_twist_is_along_the_body(ros):
    ros.repeat("odom", odometry("map", 30, 0, forward=9.0))
    ros.planner(pose=None, vehicle="quad")
    await_start(ros, 30, 0)

    def time_to(name, y):
        ros.request(name, 30, y)
        plan = ros.await_plan(name)
        ros.request(name, action=1)
        return convert.seconds(plan.waypoints[0].arrival) - convert.seconds(plan.header.stamp)

    assert time_to("ahead", 200) < time_to("behind", -200) - 5
    ros.pose = (70, 0, 20)
    await_start(ros, 70, 0)


@pytest.mark.skipif(find_spec("tf2_ros") is not None, reason="tf2_ros is installed")
def test_without_tf2_another_frame_is_refused_with_that_advice(ros):
    planner = ros.planner(pose_timeout=600)
    ros.request("a", header=convert.header(0, "odom"))
    assert "install tf2_ros_py" in ros.await_state("a", RequestStatus.REFUSED).reason
    ros.pose = None
    ros.repeat("pose", PoseStamped(header=convert.header(0, "odom")))
    ros.until(lambda: "/pose': transforming frame 'odom'" in planner.log())


@needs_tf2
@pytest.mark.parametrize("topic", ["/tf", "/tf_static"])
def test_poses_and_requests_in_another_frame_are_transformed(ros, topic):
    from tf2_msgs.msg import TFMessage

    ros.clock = 50.0
    ros.repeat("odom", odometry("site", 30, 0))
    ros.start("planner", use_sim_time=True)
    ros.diagnostic()
    ros.sync()
    ros.request("lost", header=convert.header(0, "nowhere"))
    ros.request("a", 100, 0, header=convert.header(0, "site"))
    ros.sync()
    assert not ros.statuses["lost"]  # it waits, and holds up no other

    link = TransformStamped(header=convert.header(49.8, "map"), child_frame_id="site")
    link.transform.translation, link.transform.rotation = Vector3(x=5.0), FACING_NORTH
    ros.publisher(TFMessage, topic, qos.KEPT_EVENTS)
    ros.repeat(topic, TFMessage(transforms=[link]))
    place = ros.await_plan("a").waypoints[0].position
    assert (place.x, place.y) == pytest.approx((5, 100))
    await_start(ros, 5, 30)
    moved = GroundUserPose(header=convert.header(0, "site"), id="a", position=convert.point(200, 0))
    ros.repeat("user_poses", moved)
    ros.until(lambda: ros.plans[-1].waypoints[0].position.y == pytest.approx(200))
    assert (
        "no transform from frame 'nowhere'" in ros.await_state("lost", RequestStatus.REFUSED).reason
    )


@needs_tf2
def test_the_mock_publishes_its_transform(ros):
    from tf2_msgs.msg import TFMessage

    heard = ros.listen(TFMessage, "/tf", 10)
    ros.start("mock_uav", depot=[7.0, 8.0])
    (link,) = ros.until(lambda: heard)[0].transforms
    assert (link.header.frame_id, f"/{link.child_frame_id}") == (
        "map",
        f"{ros.namespace}/base_link",
    )
    assert link.transform.translation == Vector3(x=7.0, y=8.0)
