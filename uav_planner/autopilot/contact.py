"""Stays in touch with the autopilot: heartbeats, asking for telemetry, and noticing an outage."""

import math

from uav_planner.autopilot.faults import Faults
from uav_planner.autopilot.link import mavlink
from uav_planner.autopilot.parameters import Parameters
from uav_planner.autopilot.protocol import Exchange
from uav_planner.autopilot.telemetry import LINK_TIMEOUT, ONLY_MULTIROTORS, Telemetry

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
_FIRST_ANSWER, _NEXT_ANSWER = 5.0, 12.0  # s without one, after which we are taken to be ignored


class Contact:
    def __init__(
        self, exchange: Exchange, vehicle: Telemetry, parameters: Parameters, faults: Faults
    ) -> None:
        self.connected = False
        self._exchange, self._vehicle = exchange, vehicle
        self._parameters, self._faults = parameters, faults
        self._beat_at = self._asked_at = -math.inf
        self._asks = 0
        self._has_answered = False
        self._answer_due = math.inf

    @property
    def obstacle(self) -> str | None:
        """Why a vehicle that is heard cannot be commanded."""
        vehicle, link = self._vehicle, self._exchange.link
        if not self.connected:
            return vehicle.misfit
        if self._exchange.now > self._answer_due:
            return (
                "the autopilot is heard, but ignores our commands; turn MAVLink signing off on "
                f"this link, or let it obey system {link.mav.srcSystem}: with SYSID_ENFORCE "
                "(MAV_OPTIONS from 4.7), source_system must be its SYSID_MYGCS (MAV_GCS_SYSID)"
            )
        other = vehicle.stack.other_airframe(self._parameters.values)
        return other and f"the vehicle is {other}; {ONLY_MULTIROTORS}"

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
                self._answer_due = now + (_NEXT_ANSWER if self._has_answered else _FIRST_ANSWER)
                self._faults.clear("link")
                self._faults.log("info", f"link up: {vehicle.stack.name}, system {link.system_id}")
            else:
                lost = "link lost; the vehicle keeps to the mission that it has"
                self._faults.set("link", lost, "error")
        if self._exchange.find("COMMAND_ACK"):
            self._has_answered, self._answer_due = True, now + _NEXT_ANSWER
        self._faults.set("vehicle", self.obstacle, "error")
        if connected and self._has_answered:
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
        else:  # its answer shows that we are obeyed
            exchange.send_command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_HEARTBEAT)
