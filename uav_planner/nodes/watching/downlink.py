"""All that the console hears."""

import time
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node

from uav_planner import msg
from uav_planner.console.board import Board
from uav_planner.console.news import Health, Sorties
from uav_planner.model.request_status import Notice
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.names import within
from uav_planner.nodes.watching import messages

_LEVELS = {DiagnosticStatus.OK: "ok", DiagnosticStatus.WARN: "warning"}


class Downlink:
    def __init__(
        self,
        node: Node,
        board: Board,
        on_notice: Callable[[Notice], None],
        on_aircraft: Callable[[str], None],
    ) -> None:
        self._node, self._board = node, board
        self._on_notice, self._on_aircraft = on_notice, on_aircraft
        self._namespaces: dict[str, str] = {}  # with the aircraft in each
        self._subscribe(msg.MissionSummary, "summary", self._on_summary, qos.SENSOR)
        self._subscribe(msg.RequestStatus, "request_status", self._on_status, qos.KEPT_EVENTS)
        self._subscribe(msg.RequestRecord, "request_records", self._on_record, qos.KEPT_EVENTS)
        self._subscribe(msg.Airspace, "closed_areas", self._on_closed_areas, qos.LATCHED)
        self._subscribe(msg.Ground, "ground", self._on_ground, qos.LATCHED)
        self._subscribe(DiagnosticArray, "/diagnostics", self._on_diagnostics, qos.READINGS)
        self._watch("")

    def _subscribe(self, kind: type, topic: str, hear: Callable[[Any], None], profile: Any) -> None:
        def guarded(message: Any) -> None:
            try:
                hear(message)
            except ValueError as error:
                text = f"ignoring a message on {topic!r}: {error}"
                self._node.get_logger().warning(text, throttle_duration_sec=5.0)

        self._node.create_subscription(kind, topic, guarded, profile)

    def _watch(self, name: str) -> None:
        board, aircraft = self._board, self._board.aircraft(name)

        def on_overview(message: msg.Overview) -> None:
            aircraft.hear_overview(messages.overview_from(message), time.monotonic())

        def on_forecast(message: msg.Forecast) -> None:
            aircraft.hear_forecast(messages.forecast_from(message))

        def on_progress(message: msg.Progress) -> None:
            message.finished = []  # a long list, which the statuses tell too
            aircraft.hear_progress(convert.progress_from(message))

        def on_sorties(message: msg.Sorties) -> None:
            aircraft.batteries = Sorties(message.battery, message.batteries, message.awaits_battery)

        def on_airspace(message: msg.Airspace) -> None:
            zones, fences = (
                list(map(convert.zone_from, z)) for z in (message.zones, message.fences)
            )
            board.hear_airspace(name, zones, fences)

        self._subscribe(msg.Overview, within(name, "overview"), on_overview, qos.SENSOR)
        self._subscribe(msg.Forecast, within(name, "forecast"), on_forecast, qos.SENSOR)
        self._subscribe(msg.Progress, within(name, "progress"), on_progress, qos.SENSOR)
        self._subscribe(msg.Sorties, within(name, "sorties"), on_sorties, qos.LATCHED)
        self._subscribe(msg.Airspace, within(name, "airspace"), on_airspace, qos.LATCHED)
        self._namespaces[f"{self._node.get_namespace().rstrip('/')}/{within(name, '')}"] = name
        self._on_aircraft(name)

    def _on_summary(self, message: msg.MissionSummary) -> None:
        summary = messages.summary_from(message)
        for name in summary.aircraft:
            if name not in self._namespaces.values():
                self._watch(name)
        self._board.hear_summary(summary, time.monotonic())

    def _on_status(self, message: msg.RequestStatus) -> None:
        notice = convert.notice_from(message)
        self._board.requests.hear_notice(notice)
        self._on_notice(notice)

    def _on_record(self, message: msg.RequestRecord) -> None:
        self._board.requests.hear_record(messages.record_from(message))

    def _on_closed_areas(self, message: msg.Airspace) -> None:
        self._board.hear_closed_areas(list(map(convert.zone_from, message.zones)))

    def _on_ground(self, message: msg.Ground) -> None:
        self._board.hear_ground(messages.ground_from(message))

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            namespace, slash, node = status.name.rpartition("/")
            if (aircraft := self._namespaces.get(namespace + slash)) is not None:
                level = _LEVELS.get(status.level, "error")
                self._board.health[aircraft, node] = Health(level, status.message, time.monotonic())
                for pair in status.values:
                    if node == "mavlink_bridge" and pair.key == "state":
                        self._board.aircraft(aircraft).bridge_state = pair.value
