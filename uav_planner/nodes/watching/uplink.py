"""All that the console publishes and calls."""

from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from uav_planner import msg
from uav_planner.console.commands import SERVICES
from uav_planner.console.control import Check
from uav_planner.model import InputError, Request, Zone
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.names import within
from uav_planner.nodes.common.request_publishers import RequestPublishers


class Uplink:
    def __init__(self, node: Node) -> None:
        self._node = node
        # Volatile, or a planner that starts later would be handed old commands as new.
        self._requests = RequestPublishers(node, qos.EVENTS)
        self._moves = node.create_publisher(msg.GroundUserPose, "user_poses", qos.EVENTS)
        self._zones = node.create_publisher(
            msg.ZoneUpdate, "zones", qos.EVENTS, event_callbacks=qos.quiet_publisher()
        )
        self._clients: dict[tuple[str, str], Any] = {}

    def connect_to(self, aircraft: str) -> None:
        """Ahead of need, since discovery takes a while."""
        for service in SERVICES:
            client = self._node.create_client(Trigger, within(aircraft, service))
            self._clients[service, aircraft] = client

    def submit(self, user: Request, now: float, *, is_update: bool) -> None:
        self._requests.publish(user, convert.request_message(user, now), is_whole=is_update)

    def move(self, name: str, x: float, y: float) -> None:
        self._moves.publish(msg.GroundUserPose(id=name, position=convert.point(x, y)))

    def cancel(self, name: str) -> None:
        cancel = msg.GroundUserRequest(id=name, action=msg.GroundUserRequest.CANCEL)
        self._requests.plain.publish(cancel)

    def set_zone(self, name: str, zone: Zone | None) -> None:
        if zone:
            self._zones.publish(msg.ZoneUpdate(zone=convert.zone_message(zone)))
        else:
            withdraw = msg.ZoneUpdate.WITHDRAW
            self._zones.publish(msg.ZoneUpdate(action=withdraw, zone=msg.Zone(id=name)))

    def call(self, service: str, aircraft: str) -> Check:
        client = self._clients[service, aircraft]
        if not client.service_is_ready():
            raise InputError(f"{aircraft or 'the planner'} cannot be reached, so nothing was sent")
        future = client.call_async(Trigger.Request())
        return lambda: str(future.result().message) if future.done() else None
