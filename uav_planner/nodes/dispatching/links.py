"""The dispatcher's topics and services in each aircraft's namespace."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from uav_planner import msg
from uav_planner.fleet.dispatcher import Dispatcher
from uav_planner.nodes.common import fleet_messages, qos
from uav_planner.nodes.common.names import within
from uav_planner.nodes.common.runtime import now
from uav_planner.nodes.planning.records import Warnings


class Links:
    def __init__(self, node: Node, dispatcher: Dispatcher, save: Callable[[], None]) -> None:
        self._node, self._dispatcher, self._save = node, dispatcher, save
        self._warn = Warnings(node)
        self._orders = {}
        for name in dispatcher.peers:
            self._orders[name] = node.create_publisher(
                msg.Orders, within(name, "orders"), qos.LATCHED
            )
            on_report = partial(self._on_report, name)
            node.create_subscription(
                msg.AircraftReport, within(name, "report"), on_report, qos.NEWEST
            )
            node.create_service(Trigger, within(name, "release"), partial(self._on_release, name))

    def _on_report(self, name: str, message: msg.AircraftReport) -> None:
        try:
            report = fleet_messages.report_from(message)
        except ValueError as error:
            self._warn(name, f"ignoring a report of {name}: {error}")
            return
        if heard_at := now(self._node):
            self._dispatcher.hear_report(name, report, heard_at)

    def _on_release(self, name: str, _request: Any, response: Any) -> Any:
        refusal = self._dispatcher.release(name)
        response.success = refusal is None
        response.message = refusal or (
            f"the requests of {name} go to others, but those with actions end, since they may be "
            "done; its band and its column stay its own"
        )
        self._save()  # before the answer, so that a crash cannot take it back
        return response

    def send(self) -> None:
        """Call once all is saved."""
        dispatcher = self._dispatcher
        for name, orders in dispatcher.take_orders().items():
            frame_id = dispatcher.settings.frame_id
            self._orders[name].publish(
                fleet_messages.orders_message(orders, dispatcher.time, frame_id)
            )
