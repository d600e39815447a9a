"""Hears the vehicle and the users' positions. A bad reading is ignored, with a warning."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import PoseStamped, TwistStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus

from uav_planner import msg
from uav_planner.mission.aircraft.pose_gate import Pose
from uav_planner.mission.mission import Mission
from uav_planner.mission.requests.confirmations import Word
from uav_planner.model import InputError
from uav_planner.model.frames import Origin
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.runtime import now
from uav_planner.nodes.planning.frames import Frames, rotated, triple
from uav_planner.nodes.planning.inbox import Inbox

_SAME_ORIGIN = 1.0  # m


class Readings:
    def __init__(
        self,
        node: Node,
        mission: Mission,
        frames: Frames,
        *,
        on_change: Callable[[], None],
        warn: Callable[[str, str], None],
    ) -> None:
        self._node, self._mission, self._frames = node, mission, frames
        self._on_change, self._warn = on_change, warn
        self._pose_heard_at = -math.inf
        self._names: dict[str, str] = {}  # of the topics, after remapping
        for kind, topic, handler, profile in (
            (msg.GroundUserPose, "user_poses", self._on_user_pose, qos.READINGS),
            (PoseStamped, "pose", self._on_pose, qos.SENSOR),
            (TwistStamped, "velocity", self._on_velocity, qos.SENSOR),
            (Odometry, "odom", self._on_odometry, qos.SENSOR),
            (BatteryState, "battery", self._on_battery, qos.SENSOR),
            (Vector3Stamped, "wind", self._on_wind, qos.SENSOR),
            (msg.Progress, "progress", self._on_progress, qos.READINGS),
            (msg.VehicleLimits, "limits", self._on_limits, qos.SENSOR),
            (msg.Capabilities, "capabilities", self._on_capabilities, qos.SENSOR),
            (NavSatFix, "origin", self._on_origin, qos.SENSOR),
        ):
            subscription = node.create_subscription(
                kind, topic, self._guarded(topic, handler), profile
            )
            self._names[topic] = subscription.topic_name
        Inbox(node, msg.ServiceResult, "service_results", self._on_result)
        mission.pose_source = f"'{self._names['pose']}' or '{self._names['odom']}'"

    def _guarded(self, topic: str, handler: Callable[[Any, float], None]) -> Callable[[Any], None]:
        def callback(message: Any) -> None:
            try:
                if heard_at := now(self._node):
                    handler(message, heard_at)
            except ValueError as error:
                self._warn(topic, f"ignoring a message on '{self._names[topic]}': {error}")

        return callback

    def _on_user_pose(self, message: msg.GroundUserPose, _heard_at: float) -> None:
        if self._mission.move(message.id, *self._frames.place_of(message)):
            self._on_change()

    def _on_result(self, message: msg.ServiceResult) -> None:
        word = Word(convert.seconds(message.header.stamp), message.success, message.reason)
        self._mission.hear_result(message.request_id, word, now(self._node) or self._mission.time)

    def _on_capabilities(self, message: msg.Capabilities, _heard_at: float) -> None:
        self._mission.hear_abilities(tuple(message.actions))

    def _hear_position(self, message: PoseStamped, heard_at: float) -> None:
        place = self._frames.transform_for(message.header).point(message.pose.position)
        self._mission.advance(heard_at)
        pose = Pose(convert.seconds(message.header.stamp), *place)
        self._mission.aircraft.hear_pose(pose, heard_at)

    def _on_pose(self, message: PoseStamped, heard_at: float) -> None:
        self._hear_position(message, heard_at)
        self._pose_heard_at = heard_at

    def _on_velocity(self, message: TwistStamped, heard_at: float) -> None:
        linear = message.twist.linear
        self._mission.aircraft.hear_velocity((linear.x, linear.y), heard_at)

    def _on_odometry(self, message: Odometry, heard_at: float) -> None:
        """`pose` comes first: two estimates in turn would make the vehicle seem to jump."""
        if abs(heard_at - self._pose_heard_at) <= self._mission.settings.pose_timeout:
            return
        header, pose = message.header, message.pose.pose
        self._hear_position(PoseStamped(header=header, pose=pose), heard_at)
        velocity = triple(message.twist.twist.linear)
        if not message.child_frame_id or message.child_frame_id != header.frame_id:
            velocity = rotated(velocity, pose.orientation)  # it is along the body's axes
        east, north, _ = self._frames.transform_for(header).vector(velocity)
        self._mission.aircraft.hear_velocity((east, north), heard_at)

    def _on_battery(self, message: BatteryState, _heard_at: float) -> None:
        if not message.present:
            raise InputError("its battery is not `present`")
        unknown = math.isnan(message.percentage) and message.capacity > 0.0
        self._mission.aircraft.hear_battery(
            message.charge / message.capacity if unknown else message.percentage,
            pack=message.location,  # where MAVROS puts a pack's id
        )

    def _on_wind(self, message: Vector3Stamped, heard_at: float) -> None:
        east, north, _ = self._frames.transform_for(message.header).vector(triple(message.vector))
        self._mission.aircraft.hear_wind((east, north), heard_at)

    def _on_progress(self, message: msg.Progress, heard_at: float) -> None:
        self._mission.hear_progress(convert.progress_from(message), heard_at)

    def _on_limits(self, message: msg.VehicleLimits, _heard_at: float) -> None:
        transform = self._frames.transform_for(message.header)
        self._mission.hear_limits(convert.limits_from(message, lambda at: transform.point(at)[:2]))

    def _on_origin(self, message: NavSatFix, _heard_at: float) -> None:
        # From Jazzy on the default status is "unknown", which a sender may never have set.
        is_blank = not (message.latitude or message.longitude)
        if message.status.status == NavSatStatus.STATUS_NO_FIX or is_blank:
            raise InputError("it has no fix")
        heard, settings = Origin(message.latitude, message.longitude), self._mission.settings
        known = settings.origin
        if known is None:
            self._mission.configure(replace(settings, origin=heard), replan=False)
        elif math.hypot(*known.to_local(heard.lat, heard.lon)) > _SAME_ORIGIN:
            raise InputError(
                f"the vehicle's origin differs from ours, {known.lat:.7f}, {known.lon:.7f}"
            )
