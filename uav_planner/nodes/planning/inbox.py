"""Hears both volatile and transient-local publishers of one topic, each message once."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy

from uav_planner.nodes.common import qos
from uav_planner.nodes.common.runtime import wall_timer

_PERIOD = 0.25  # s between looks at the publishers
_AT_ONCE = 100  # messages
_HEAD_START = 0.5  # s for the kept messages, which are older than any that come meanwhile
_LINGERS = 2.0  # s, since a publisher's last messages may be read after it has gone
# Our own player waits for a subscriber, so what it has kept is needed only once, and at once.
_PLAYER, _CATCHING_UP = "request_player", 2.0  # s


def _waiting_on(subscription: Any) -> list[Any]:
    """The executor takes one for each of its rounds, and those are slow while a search runs."""
    messages: list[Any] = []
    with subscription.handle:
        while len(messages) < _AT_ONCE:
            taken = subscription.handle.take_message(subscription.msg_type, False)
            if taken is None:
                break
            messages.append(taken[0])
    return messages


class Inbox:
    """A volatile subscription misses what was published before it, and a transient-local one
    misses volatile publishers. So there is one of each, and what comes by both is paired off.

    The second makes every volatile publisher log a warning, so it is there only while it is needed.
    """

    def __init__(self, node: Node, kind: type, topic: str, deliver: Callable[[Any], None]) -> None:
        self._node, self._kind, self._topic, self._deliver = node, kind, topic, deliver
        self._unpaired: dict[int, int] = {}  # copies by the first way, less those by the second
        self._kept: Any = None  # the second subscription
        self._heard_kept: deque[int] = deque(maxlen=qos.EVENT_DEPTH)
        self._latched: dict[bytes, float] = {}  # the publishers, with when each was first seen
        self._held: list[Any] = []
        self._subscribed_at = self._needed_at = -math.inf
        self._live = node.create_subscription(kind, topic, self._on_live, qos.EVENTS)
        wall_timer(node, _PERIOD, self._poll)

    def _is_needed(self) -> bool:
        wall, seen, self._latched = time.monotonic(), self._latched, {}
        for publisher in self._node.get_publishers_info_by_topic(self._live.topic_name):
            if publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                gid = bytes(publisher.endpoint_gid)
                self._latched[gid] = seen.get(gid, wall)
                if publisher.node_name != _PLAYER or wall < self._latched[gid] + _CATCHING_UP:
                    self._needed_at = wall
        return wall < self._needed_at + _LINGERS

    def _follow_the_publishers(self) -> None:
        if self._kept:  # after a stall, this may run before what has been waiting
            self._hear_kept(_waiting_on(self._kept))
        is_needed = self._is_needed()
        if is_needed and not self._kept:
            self._subscribed_at = time.monotonic()
            self._kept = self._node.create_subscription(
                self._kind,
                self._topic,
                self._on_kept,
                qos.KEPT_EVENTS,
                event_callbacks=qos.quiet_subscription(),
            )
        elif self._kept and not is_needed:
            self._node.destroy_subscription(self._kept)
            self._kept = None
            # The next such subscription may hear these again.
            for key, copies in Counter(self._heard_kept).items():
                self._unpaired[key] = max(self._unpaired.get(key, 0), 0) + copies
            self._heard_kept.clear()

    def _on_kept(self, message: Any) -> None:
        self._hear_kept([message, *_waiting_on(self._kept)])

    def _hear_kept(self, messages: list[Any]) -> None:
        for message in messages:
            self._heard_kept.append(self._hear(message, -1))
            self._needed_at = time.monotonic()  # more may be on their way

    def _on_live(self, message: Any) -> None:
        if not self._kept:
            self._follow_the_publishers()
        self._held += [message, *_waiting_on(self._live)]
        self._release()

    def _poll(self) -> None:
        self._follow_the_publishers()
        self._release()

    def _release(self) -> None:
        if time.monotonic() - self._subscribed_at >= _HEAD_START:
            held, self._held = self._held, []
            for message in held:
                self._hear(message, 1)

    def _hear(self, message: Any, way: int) -> int:
        """Returns what it is known by."""
        key = hash(repr(message))  # NaN differs from itself, but its text does not
        balance = self._unpaired.pop(key, 0) + way
        if balance:
            self._unpaired[key] = balance
            if len(self._unpaired) > 2 * qos.EVENT_DEPTH:
                del self._unpaired[next(iter(self._unpaired))]
        if balance * way > 0:
            self._deliver(message)
        return key
