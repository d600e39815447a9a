"""What the autopilot has said about the vehicle."""

import math
from typing import Any

from uav_planner.autopilot.link import mavlink
from uav_planner.model import InputError, frames
from uav_planner.model.frames import Origin
from uav_planner.model.mission_items import Autopilot
from uav_planner.model.problem import Vector

LINK_TIMEOUT = 3.5  # s
# HEARTBEAT's custom_mode. PX4 keeps its main mode in the third byte, its sub-mode in the fourth.
COPTER_AUTO, COPTER_RTL, COPTER_BRAKE = 3, 6, 17
PX4_MISSION = 4 << 16 | 4 << 24

_MULTIROTORS = (0, 2, 13, 14, 15, 29, 35, 43)  # MAV_TYPE: generic, and each count of rotors
# MAVSDK's servers call themselves a generic autopilot, and have PX4's modes and item numbers.
_AUTOPILOTS = {0: Autopilot.PX4} | {int(kind): kind for kind in Autopilot}
_FRESH_PACK = 1.03  # a voltage this much higher after a reboot means that the battery was changed


class Telemetry:
    def __init__(self, origin: Origin | None) -> None:
        self.origin = origin
        self.autopilot: Autopilot | None = None
        self.mode, self.armed, self.heartbeats = -1, False, 0
        self.position: Vector | None = None
        self.height = self.yaw = 0.0
        self.velocity = (0.0, 0.0, 0.0)
        self.wind: Vector | None = None
        self.charge = self.voltage = self.current = self.energy_used = math.nan
        self.current_item = -1
        self.heard: dict[str, float] = {}  # when each kind of news last came
        self._landed_state, self._battery_id = 0, 255
        self._gauge = math.nan
        self._drained_earlier = 0.0

    @property
    def mission_mode(self) -> int:
        return PX4_MISSION if self.autopilot is Autopilot.PX4 else COPTER_AUTO

    @property
    def on_ground(self) -> bool:
        if not self.armed or self._landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND:
            return True
        return self._landed_state == mavlink.MAV_LANDED_STATE_UNDEFINED and self.height < 0.3

    @property
    def speed(self) -> float:
        return math.hypot(*self.velocity[:2])

    def age(self, news: str, now: float) -> float:
        return abs(now - self.heard.get(news, -math.inf))

    def hear(self, message: Any, now: float) -> None:
        """Raises InputError for a message that cannot be used."""
        if self.age("anything", now) > LINK_TIMEOUT:
            self._landed_state = mavlink.MAV_LANDED_STATE_UNDEFINED  # from before an outage
        self.heard["anything"] = now
        handler = getattr(self, f"_on_{message.get_type().lower()}", None)
        if handler and (news := handler(message)):
            self.heard[news] = now

    def _on_heartbeat(self, message: Any) -> str | None:
        if message.autopilot not in _AUTOPILOTS or message.type not in _MULTIROTORS:
            raise InputError(
                f"autopilot {message.autopilot} on vehicle type {message.type} is not "
                "ArduCopter or PX4 on a multirotor"
            )
        self.autopilot, self.mode = _AUTOPILOTS[message.autopilot], message.custom_mode
        self.armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        self.heartbeats += 1
        return "heartbeat"

    def _on_home_position(self, message: Any) -> str:
        if self.origin is None and (message.latitude or message.longitude):
            self.origin = Origin(
                frames.from_e7(message.latitude), frames.from_e7(message.longitude)
            )
        return "home"

    def _on_global_position_int(self, message: Any) -> str | None:
        if not (message.lat or message.lon):  # no fix yet
            return None
        lat, lon = frames.from_e7(message.lat), frames.from_e7(message.lon)
        if self.origin is None and self.heartbeats and not self.armed:
            self.origin = Origin(lat, lon)  # where home will be set on arming
        if self.origin is None:
            return None
        self.position, self.height = self.origin.to_local(lat, lon), message.relative_alt / 1e3
        self.velocity = frames.enu_from_ned(message.vx / 100, message.vy / 100, message.vz / 100)
        if message.hdg != 0xFFFF:
            self.yaw = frames.yaw_from_heading(message.hdg / 100)
        return "position"

    def _on_extended_sys_state(self, message: Any) -> None:
        self._landed_state = message.landed_state

    def _on_mission_current(self, message: Any) -> str:
        self.current_item = message.seq
        return "item"

    def _on_wind(self, message: Any) -> str | None:
        if not message.speed:  # what ArduCopter sends while it has no estimate
            return None
        self.wind = frames.wind_from_bearing(message.direction, message.speed)
        return "wind"

    def _on_wind_cov(self, message: Any) -> str | None:
        if not math.isfinite(message.wind_x + message.wind_y):
            return None
        self.wind = frames.enu_from_ned(message.wind_x, message.wind_y, 0.0)[:2]
        return "wind"

    def _on_battery_status(self, message: Any) -> str | None:
        self._battery_id = min(self._battery_id, message.id)  # the lowest is the main one
        if message.id != self._battery_id or message.battery_remaining < 0:
            return None
        cells = [millivolts for millivolts in message.voltages if millivolts != 0xFFFF]
        voltage, gauge = sum(cells) / 1e3 if cells else math.nan, message.battery_remaining / 100
        # ArduPilot counts charge from boot, so a drained pack reads full again after a reboot.
        # Only a higher voltage shows that the pack is another.
        if self.autopilot is Autopilot.ARDUPILOT and gauge > self._gauge + 0.02:
            same_pack = voltage < _FRESH_PACK * self.voltage
            self._drained_earlier = gauge - self.charge if same_pack else 0.0
        elif voltage > 1.1 * self.voltage and not self.armed:
            self._drained_earlier = 0.0
        self._gauge, self.charge, self.voltage = (
            gauge,
            max(gauge - self._drained_earlier, 0.0),
            voltage,
        )
        self.current = math.nan if message.current_battery == -1 else message.current_battery / 100
        self.energy_used = (
            math.nan if message.energy_consumed < 0 else 100.0 * message.energy_consumed
        )
        return "battery"
