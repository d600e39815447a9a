"""Publishes /clock, unless someone else does. Two clocks would make time jump to and fro."""

import time

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from uav_planner.nodes.common import convert, qos

_SILENCE = 1.5  # s of wall time, which is enough to discover a clock that is running


class SharedClock:
    def __init__(self, node: Node) -> None:
        self._node = node
        self.is_ours = False
        self.heard = 0.0  # the other clock's time
        self._heard_at = time.monotonic()
        self._publisher = node.create_publisher(Clock, "/clock", 10)
        self._subscription = node.create_subscription(Clock, "/clock", self._on_clock, qos.SENSOR)

    def _on_clock(self, message: Clock) -> None:
        if not self.heard:
            self._node.get_logger().info("/clock is running already; following it, at its speed")
        self.heard, self._heard_at = convert.seconds(message.clock), time.monotonic()

    def claim(self) -> bool:
        """Take the clock if it is silent and it is our turn. Returns whether it is ours."""
        if not self.is_ours and time.monotonic() - self._heard_at > _SILENCE and self._is_first():
            self.is_ours = True
            self._node.destroy_subscription(self._subscription)
        return self.is_ours

    def _is_first(self) -> bool:
        """Mocks that start together go by namespace. Any other simulator may only be paused."""
        node = self._node
        return all(
            rival.node_name == node.get_name() and rival.node_namespace >= node.get_namespace()
            for rival in node.get_publishers_info_by_topic(self._publisher.topic_name)
        )

    def publish(self, seconds: float) -> None:
        self._publisher.publish(Clock(clock=convert.stamp(seconds)))
