"""A planner as one of a fleet: it hears the dispatcher's orders, and reports."""

import math
import time
from collections.abc import Callable

from rclpy.node import Node

from uav_planner import msg
from uav_planner.fleet.member import Member
from uav_planner.fleet.messages import Orders
from uav_planner.mission.mission import Mission
from uav_planner.model.bands import Bands
from uav_planner.nodes.common import fleet_messages, qos
from uav_planner.nodes.planning.records import Warnings

_PERIOD = 0.5  # s between reports with no news
_SHORTEST, _LONGEST = 0.04, 1.0  # s of wall time, whatever the clock does


class Membership:
    def __init__(
        self, node: Node, mission: Mission, bands: Bands, on_change: Callable[[], None]
    ) -> None:
        self._mission, self._on_change, self._warn = mission, on_change, Warnings(node)
        self._member = Member(mission, bands)
        self._unread: Orders | None = None
        self.has_news = False
        self._reported_at = self._wall = -math.inf
        self._reports = node.create_publisher(msg.AircraftReport, "report", qos.NEWEST)
        node.create_subscription(msg.Orders, "orders", self._on_orders, qos.LATCHED)
        node.create_publisher(msg.Bands, "bands", qos.LATCHED).publish(
            fleet_messages.bands_message(bands)
        )

    def _on_orders(self, message: msg.Orders) -> None:
        try:
            self._unread = fleet_messages.orders_from(message)
        except ValueError as error:
            self._warn("orders", f"ignoring the dispatcher's orders: {error}")

    def obey(self, now: float) -> None:
        """Call once the clock runs."""
        orders, self._unread = self._unread, None
        if (orders and self._member.hear(orders, now)) or self._member.keep_up(now):
            self.has_news = True
            self._on_change()

    def report(self, now: float) -> None:
        """Call only while all is saved."""
        silent = time.monotonic() - self._wall
        is_due = self.has_news or abs(now - self._reported_at) >= _PERIOD
        if silent >= (_SHORTEST if is_due else _LONGEST):
            self.has_news, self._reported_at, self._wall = False, now, time.monotonic()
            report, frame_id = self._member.report(now), self._mission.settings.frame_id
            self._reports.publish(fleet_messages.report_message(report, frame_id))
