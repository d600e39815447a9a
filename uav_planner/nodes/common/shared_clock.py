"""Publishes /clock, unless someone else does. Two clocks would make time jump to and fro."""

import errno
import socket
import time
import zlib

from rclpy.node import Node
from rclpy.publisher import Publisher
from rosgraph_msgs.msg import Clock

from uav_planner.nodes.common import convert, qos

_SILENCE = 1.5  # s of wall time, which is mostly enough to discover a clock that is running
_AHEAD = 1e-3  # s; no echo of our own clock is ahead of it


class SharedClock:
    def __init__(self, node: Node) -> None:
        self._node = node
        self.heard = 0.0  # the other clock's time
        self._heard_at, self._published = time.monotonic(), 0.0
        self._publisher: Publisher | None = None
        self._topic = node.create_subscription(Clock, "/clock", self._hear, qos.SENSOR).topic_name
        self._lock = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)

    def _hear(self, message: Clock) -> None:
        seconds = convert.seconds(message.clock)
        if self._publisher:
            if seconds <= self._published + _AHEAD:
                return
            # One on another computer was discovered late. The clock that is further on stays.
            self._node.destroy_publisher(self._publisher)
            self._publisher, self.heard = None, 0.0
        if not self.heard:
            self._node.get_logger().info("/clock is running already; following it, at its speed")
        self.heard, self._heard_at = seconds, time.monotonic()

    def claim(self) -> bool:
        """Take the clock if nobody has it, not even a paused simulator. Whether it is ours."""
        is_silent = not self._publisher and time.monotonic() - self._heard_at > _SILENCE
        if is_silent and not self._node.count_publishers(self._topic) and self._take_lock():
            self._publisher = self._node.create_publisher(Clock, "/clock", 10)
        return self._publisher is not None

    def _take_lock(self) -> bool:
        """Discovery can take seconds, so mocks on one computer settle it by a socket's name.

        Nothing is sent to that socket, and its name is free again when its owner dies.
        """
        domain, topic = self._node.context.get_domain_id(), zlib.crc32(self._topic.encode())
        try:
            if not self._lock.getsockname():
                self._lock.bind(f"\0uav_planner-clock-{domain}-{topic}")
        except OSError as error:
            return error.errno != errno.EADDRINUSE  # only Linux has such names
        return True

    def publish(self, seconds: float) -> None:
        assert self._publisher
        self._published = seconds
        self._publisher.publish(Clock(clock=convert.stamp(seconds)))
