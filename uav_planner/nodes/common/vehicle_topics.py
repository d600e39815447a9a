"""The topics that any vehicle offers the planner, and the plan that it hears back."""

import math
from collections.abc import Callable, Iterable

from geometry_msgs.msg import PoseStamped, TransformStamped, TwistStamped, Vector3, Vector3Stamped
from rclpy.node import Node
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus

from uav_planner import msg
from uav_planner.model import Service
from uav_planner.model.flight import Dispatch, Limits, Progress
from uav_planner.model.frames import Origin
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.runtime import declare
from uav_planner.nodes.common.schedules import PlanListener
from uav_planner.nodes.common.site_work import action_message

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # it is not among the ROS wheels
    TFMessage = None


class VehicleTopics:
    def __init__(self, node: Node, frame_id: str, follow: Callable[[Dispatch], None]) -> None:
        self._frame_id = frame_id
        self._pose = node.create_publisher(PoseStamped, "pose", qos.REPORTS)
        self._velocity = node.create_publisher(TwistStamped, "velocity", qos.REPORTS)
        self._battery = node.create_publisher(BatteryState, "battery", qos.REPORTS)
        self._wind = node.create_publisher(Vector3Stamped, "wind", qos.REPORTS)
        self._progress = node.create_publisher(msg.Progress, "progress", qos.REPORTS)
        self._limits = node.create_publisher(msg.VehicleLimits, "limits", qos.REPORTS)
        self._origin = node.create_publisher(NavSatFix, "origin", qos.LATCHED)
        # Volatile, so that a payload which restarts is not told again.
        self._actions = node.create_publisher(msg.PayloadAction, "payload_actions", qos.EVENTS)
        self._capabilities = node.create_publisher(msg.Capabilities, "capabilities", qos.REPORTS)
        PlanListener(node, frame_id, follow)
        # Named after the namespace, since all vehicles share /tf.
        body = f"{node.get_namespace()}/base_link".lstrip("/")
        self._body = declare(
            node, "child_frame_id", body, "The vehicle's frame on /tf; empty to publish none."
        )
        self._transforms = None
        if self._body and TFMessage:
            self._transforms = node.create_publisher(TFMessage, "/tf", qos.REPORTS)
        elif self._body:
            node.get_logger().info("not publishing on /tf, since tf2_msgs is not installed")

    def motion(
        self,
        time: float,
        position: tuple[float, float, float],
        velocity: tuple[float, float, float],
        yaw: float = 0.0,
    ) -> None:
        header = convert.header(time, self._frame_id)
        twist, pose = TwistStamped(header=header), PoseStamped(header=header)
        twist.twist.linear = _vector(*velocity)
        pose.pose.position = convert.point(*position)
        pose.pose.orientation = convert.facing(yaw)
        self._velocity.publish(twist)
        self._pose.publish(pose)
        if self._transforms:
            link = TransformStamped(header=header, child_frame_id=self._body)
            link.transform.translation = _vector(*position)
            link.transform.rotation = pose.pose.orientation
            self._transforms.publish(TFMessage(transforms=[link]))

    def battery(
        self, time: float, fraction: float, voltage: float = math.nan, current: float = math.nan
    ) -> None:
        """`current` is positive in discharge; the message has it negative."""
        unknown = dict.fromkeys(("temperature", "charge", "capacity", "design_capacity"), math.nan)
        known = {
            "percentage": float(fraction),
            "voltage": float(voltage),
            "current": -float(current),
        }
        self._battery.publish(
            BatteryState(header=convert.header(time), present=True, **known, **unknown)
        )

    def wind(self, time: float, east: float, north: float) -> None:
        header = convert.header(time, self._frame_id)
        self._wind.publish(Vector3Stamped(header=header, vector=_vector(east, north, 0.0)))

    def origin(self, time: float, origin: Origin) -> None:
        place = {"latitude": origin.lat, "longitude": origin.lon, "altitude": math.nan}
        status = NavSatStatus(status=NavSatStatus.STATUS_FIX)
        header = convert.header(time, self._frame_id)
        self._origin.publish(NavSatFix(header=header, status=status, **place))

    def limits(self, time: float, limits: Limits) -> None:
        self._limits.publish(convert.limits_message(limits, time, self._frame_id))

    def capabilities(self, time: float, actions: Iterable[str]) -> None:
        message = msg.Capabilities(header=convert.header(time), actions=list(actions))
        self._capabilities.publish(message)

    def actions(self, time: float, services: Iterable[Service]) -> None:
        for service in services:
            for action in service.actions:
                self._actions.publish(action_message(action, service.id, time))

    def progress(self, progress: Progress) -> None:
        self._progress.publish(convert.progress_message(progress))


def _vector(x: float, y: float, z: float) -> Vector3:
    return Vector3(x=float(x), y=float(y), z=float(z))
