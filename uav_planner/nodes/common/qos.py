"""The kinds of quality of service that the topics use."""

from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

try:
    from rclpy import event_handler as events
except ImportError:  # Humble
    from rclpy import qos_event as events  # type: ignore[no-redef, unused-ignore]

EVENT_DEPTH = 4000

# Only the newest reading matters. As a subscriber, this hears reliable publishers too.
SENSOR = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# The newest value, also for a subscriber that starts late.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# The newest value, which must get through a poor link too.
NEWEST = QoSProfile(depth=1)
# Every message matters.
EVENTS = QoSProfile(depth=EVENT_DEPTH)
# Every message matters, also to a subscriber that starts late.
KEPT_EVENTS = QoSProfile(depth=EVENT_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Readings about several things, from reliable or best-effort publishers.
READINGS = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
# Readings of which none is to be lost, though the reader may fall minutes behind.
RECORDED = QoSProfile(depth=100_000, reliability=ReliabilityPolicy.BEST_EFFORT)
# What a vehicle publishes: reliable, so that it suits every subscriber.
REPORTS = QoSProfile(depth=10)


def quiet_subscription() -> Any:
    """A volatile publisher matches one subscription of an `Inbox`, which is no cause to warn."""
    return events.SubscriptionEventCallbacks(incompatible_qos=lambda _event: None)


def quiet_publisher() -> Any:
    """Likewise, for that publisher."""
    return events.PublisherEventCallbacks(incompatible_qos=lambda _event: None)
