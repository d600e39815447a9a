"""The browser console: shows the public topics on a page, and publishes what is asked there."""

import sys
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node

from uav_planner import msg
from uav_planner.console.access import Access
from uav_planner.console.board import Batteries, Board, Health, Overview
from uav_planner.console.commands import Add, Command, Move
from uav_planner.console.server import Server
from uav_planner.model.flight import Phase
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.runtime import declare, run, wall_timer

_PERIOD = 0.1  # s between frames
_LEVELS = {DiagnosticStatus.OK: "ok", DiagnosticStatus.WARN: "warning"}


class Console(Node):
    def __init__(self) -> None:
        super().__init__("console")
        host = declare(self, "host", "127.0.0.1", "Where to listen. All but loopback need a token.")
        port = declare(self, "port", 8080, "Of the page; 0 for any that is free.", (0, 65535))
        self._board = Board()
        # Volatile, or a planner that starts later would be handed old requests as new.
        self._requests = self.create_publisher(
            msg.GroundUserRequest, "requests", qos.EVENTS, event_callbacks=qos.quiet_publisher()
        )
        self._moves = self.create_publisher(msg.GroundUserPose, "user_poses", qos.EVENTS)
        address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        self._server = Server(Access.parse(address), self._obey)
        for kind, topic, callback, profile in (
            (msg.Overview, "overview", self._on_overview, qos.SENSOR),
            (msg.Airspace, "airspace", self._on_airspace, qos.LATCHED),
            (msg.RequestStatus, "request_status", self._on_status, qos.KEPT_EVENTS),
            (msg.Sorties, "sorties", self._on_sorties, qos.LATCHED),
            (msg.Progress, "progress", self._on_progress, qos.SENSOR),
            (DiagnosticArray, "/diagnostics", self._on_diagnostics, qos.READINGS),
        ):
            self.create_subscription(kind, topic, callback, profile)
        wall_timer(self, _PERIOD, lambda: self._server.show(self._board.parts(time.monotonic())))
        # Not through the logger, which would publish the token on /rosout.
        print(f"The console is at {self._server.access.url}", flush=True)

    def _on_overview(self, message: msg.Overview) -> None:
        places = zip(message.x, message.y, message.ranges, strict=False)
        overview = Overview(
            time=convert.seconds(message.header.stamp),
            mission_id=message.mission_id,
            depot=(message.depot.x, message.depot.y),
            position=(message.position.x, message.position.y),
            height=message.position.z,
            velocity=(message.velocity.x, message.velocity.y),
            pose_age=message.pose_age,
            charge=message.charge,
            reserve=message.reserve,
            plan_id=message.plan_id,
            plan_reason=message.plan_reason,
            route=list(zip(message.route_x, message.route_y, strict=False)),
            places=dict(zip(message.request_ids, places, strict=False)),
        )
        self._board.hear_overview(overview, time.monotonic())

    def _on_airspace(self, message: msg.Airspace) -> None:
        zones, fences = (list(map(convert.zone_from, z)) for z in (message.zones, message.fences))
        self._board.hear_airspace(zones, fences)

    def _on_status(self, message: msg.RequestStatus) -> None:
        self._board.hear_notice(convert.notice_from(message))

    def _on_sorties(self, message: msg.Sorties) -> None:
        self._board.batteries = Batteries(
            message.battery, message.batteries, message.awaits_battery, len(message.later)
        )

    def _on_progress(self, message: msg.Progress) -> None:
        self._board.phase = Phase(message.phase) if message.phase in list(Phase) else None

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        ours = self.get_namespace().rstrip("/")
        for status in message.status:
            namespace, slash, node = status.name.rpartition("/")
            if slash and namespace == ours:
                level = _LEVELS.get(status.level, "error")
                self._board.health[node] = Health(level, status.message, time.monotonic())

    def _obey(self, command: Command) -> str:
        command = self._board.checked(command, time.monotonic())
        if isinstance(command, Add):
            request = msg.GroundUserRequest(
                id=command.id,
                position=convert.point(command.x, command.y),
                timeout=convert.duration(command.timeout),
                service_time=command.service_time,
                priority=command.priority,
            )
            self._requests.publish(request)
            return f"Sent {command.id}."
        if isinstance(command, Move):
            place = convert.point(command.x, command.y)
            self._moves.publish(msg.GroundUserPose(id=command.id, position=place))
            return f"Sent the new place of {command.id}."
        cancel = msg.GroundUserRequest.CANCEL
        self._requests.publish(msg.GroundUserRequest(id=command.id, action=cancel))
        return f"Sent the cancellation of {command.id}."

    def destroy_node(self) -> None:
        self._server.close()
        super().destroy_node()


def main() -> int:
    return run(Console)


if __name__ == "__main__":
    sys.exit(main())
