"""Stays in touch with the autopilot: heartbeats, asking for telemetry, and noticing an outage."""

import math

from uav_planner.autopilot.faults import Faults
from uav_planner.autopilot.link import mavlink
from uav_planner.autopilot.parameters import Parameters
from uav_planner.autopilot.protocol import Exchange
from uav_planner.autopilot.telemetry import LINK_TIMEOUT, Telemetry

# Hz. ArduPilot sends nothing until it is asked.
_STREAMS = {
    "HEARTBEAT": 5,
    "GLOBAL_POSITION_INT": 5,
    "MISSION_CURRENT": 4,
    "BATTERY_STATUS": 1,
    "SYS_STATUS": 2,
    "EXTENDED_SYS_STATE": 2,
    "HOME_POSITION": 0.5,
    "WIND": 1,
    "WIND_COV": 1,
}
_ASK_EVERY, _ASKS = 2.0, 4  # s, and how often in a row for what an autopilot may never send


class Contact:
    def __init__(
        self, exchange: Exchange, vehicle: Telemetry, parameters: Parameters, faults: Faults
    ) -> None:
        self.connected = False
        self._exchange, self._vehicle = exchange, vehicle
        self._parameters, self._faults = parameters, faults
        self._beat_at = self._asked_at = -math.inf
        self._asks = 0

    def keep(self, now: float) -> None:
        vehicle, link = self._vehicle, self._exchange.link
        if abs(now - self._beat_at) >= 1.0:
            self._beat_at = now
            link.reopen()
            kind = mavlink.MAV_TYPE_ONBOARD_CONTROLLER
            if self.connected:
                kind = vehicle.stack.heartbeat_type(self._parameters.values)
            link.mav.heartbeat_send(
                kind, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE
            )
        # After an outage the mode is unknown, so only a heartbeat ends one.
        connected = vehicle.age("anything" if self.connected else "heartbeat", now) < LINK_TIMEOUT
        if connected != self.connected:
            self.connected, self._asks = connected, 0
            if connected:
                self._faults.clear("link")
                self._faults.log("info", f"link up: {vehicle.stack.name}, system {link.system_id}")
            else:
                lost = "link lost; the vehicle keeps to the mission that it has"
                self._faults.set("link", lost, "error")
        if connected:
            self._parameters.keep_reading(now)
        if connected and abs(now - self._asked_at) >= _ASK_EVERY:
            self._asked_at = now
            self._ask_for_news(now)

    def _ask_for_news(self, now: float) -> None:
        vehicle, exchange = self._vehicle, self._exchange
        silent = any(
            vehicle.age(news, now) > LINK_TIMEOUT for news in ("position", "item", "battery")
        )
        if silent or self._asks < _ASKS:
            self._asks += 1
            for name, rate in _STREAMS.items():
                number = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
                exchange.send_command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, 1e6 / rate)
