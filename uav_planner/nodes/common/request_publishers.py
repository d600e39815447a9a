"""Sends each request on the simplest of the three topics that holds all of it."""

from rclpy.node import Node
from rclpy.qos import QoSProfile

from uav_planner import msg
from uav_planner.model import Request
from uav_planner.model.request_status import Work
from uav_planner.nodes.common import qos
from uav_planner.nodes.common.site_work import site_message


class RequestPublishers:
    def __init__(self, node: Node, profile: QoSProfile) -> None:
        self.plain, self._ranged, self._sites = (
            node.create_publisher(kind, topic, profile, event_callbacks=qos.quiet_publisher())
            for kind, topic in (
                (msg.GroundUserRequest, "requests"),
                (msg.RangedRequest, "ranged_requests"),
                (msg.SiteRequest, "site_requests"),
            )
        )

    def publish(
        self, user: Request, message: msg.GroundUserRequest, *, is_whole: bool = False
    ) -> None:
        """An update must be `whole`, or it would leave the heights and the actions as they were."""
        if is_whole or Work.of(user) != Work():
            self._sites.publish(site_message(user, message))
        elif user.range is None:
            self.plain.publish(message)
        else:
            self._ranged.publish(msg.RangedRequest(request=message, range=float(user.range)))
