"""Hears both volatile and transient-local publishers of one topic, each message once."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from uav_planner.nodes.common import qos


class Inbox:
    """A volatile subscription misses what was published before it, and a transient-local one
    misses volatile publishers. So there is one of each, and what comes by both is paired off.
    """

    def __init__(self, node: Node, kind: type, topic: str, deliver: Callable[[Any], None]) -> None:
        self._deliver = deliver
        self._unpaired: dict[int, int] = {}  # copies by the first way, less those by the second
        node.create_subscription(kind, topic, lambda message: self._hear(message, 1), qos.EVENTS)
        node.create_subscription(
            kind,
            topic,
            lambda message: self._hear(message, -1),
            qos.KEPT_EVENTS,
            event_callbacks=qos.quiet_subscription(),
        )

    def _hear(self, message: Any, way: int) -> None:
        key = hash(repr(message))  # NaN differs from itself, but its text does not
        balance = self._unpaired.pop(key, 0) + way
        if balance:
            self._unpaired[key] = balance
            if len(self._unpaired) > 2 * qos.EVENT_DEPTH:
                del self._unpaired[next(iter(self._unpaired))]
        if balance * way > 0:
            self._deliver(message)
