"""Brings positions and vectors into the planner's frame, with tf2 where it is installed."""

import math
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Point, Quaternion, Vector3
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header

from uav_planner import msg
from uav_planner.mission.requests.admission import GEODETIC_FRAME
from uav_planner.model import InputError
from uav_planner.model.request_status import CANCEL, Submission
from uav_planner.nodes.common import convert
from uav_planner.nodes.common.runtime import now

try:
    import tf2_ros
except ImportError:  # it is not among the ROS wheels
    tf2_ros = None

_NEAR_ENOUGH = 1.0  # s; a transform comes a moment after the readings that it is for

Triple = tuple[float, float, float]


def triple(value: Point | Vector3) -> Triple:
    return value.x, value.y, value.z


def rotated(vector: Triple, rotation: Quaternion) -> Triple:
    """Raises InputError for a quaternion that is no rotation."""
    norm = math.hypot(rotation.x, rotation.y, rotation.z, rotation.w)
    if not 0.0 < norm < math.inf:
        raise InputError("its orientation is not a rotation")
    axis = np.array([rotation.x, rotation.y, rotation.z]) / norm
    twice_across = 2.0 * np.cross(axis, vector)
    x, y, z = (vector + rotation.w / norm * twice_across + np.cross(axis, twice_across)).tolist()
    return x, y, z


class Transform(NamedTuple):
    rotation: Quaternion | None = None
    shift: Triple = (0.0, 0.0, 0.0)

    def vector(self, vector: Triple) -> Triple:
        return vector if self.rotation is None else rotated(vector, self.rotation)

    def point(self, point: Point) -> Triple:
        x, y, z = self.vector(triple(point))
        return x + self.shift[0], y + self.shift[1], z + self.shift[2]


class NoTransformYetError(InputError):
    """One may still come."""


class Frames:
    def __init__(self, node: Node, frame_id: str) -> None:
        self._node, self._frame_id = node, frame_id
        if tf2_ros:
            self._buffer = tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._buffer, node)

    def is_foreign(self, frame_id: str) -> bool:
        """Whether a user's position in this frame needs a transform."""
        return frame_id not in ("", self._frame_id, GEODETIC_FRAME)

    def placed(self, submission: Submission, message: msg.GroundUserRequest) -> Submission:
        """Raises InputError."""
        if submission.action == CANCEL or not self.is_foreign(submission.frame_id):
            return submission
        x, y, _ = self.transform_for(message.header).point(message.position)
        return submission._replace(x=x, y=y, frame_id="")

    def place_of(self, message: msg.GroundUserPose) -> tuple[float, float, str]:
        """With its frame, which is then ours or in degrees. Raises InputError."""
        if not self.is_foreign(message.header.frame_id):
            return message.position.x, message.position.y, message.header.frame_id
        x, y, _ = self.transform_for(message.header).point(message.position)
        return x, y, ""

    def transform_for(self, header: Header) -> Transform:
        """From a message's frame to ours, at its time. Raises InputError."""
        if header.frame_id in ("", self._frame_id):
            return Transform()
        names = f"frame {header.frame_id[:64]!r} to the planner's {self._frame_id!r}"
        if tf2_ros is None:
            raise InputError(
                f"transforming {names} needs tf2; install tf2_ros_py, or use the planner's frame"
            )
        try:
            found = self._look_up(header).transform
        except tf2_ros.TransformException as error:
            raise NoTransformYetError(f"no transform from {names}: {str(error)[:200]}") from None
        return Transform(found.rotation, triple(found.translation))

    def _look_up(self, header: Header) -> "tf2_ros.TransformStamped":
        frames = self._frame_id, header.frame_id
        wanted = convert.seconds(header.stamp) or now(self._node)
        newest = self._buffer.lookup_transform(*frames, Time())
        stamp = convert.seconds(newest.header.stamp)  # zero if it is static
        if not stamp or 0.0 <= wanted - stamp <= _NEAR_ENOUGH:
            return newest
        return self._buffer.lookup_transform(*frames, Time.from_msg(convert.stamp(wanted)))
