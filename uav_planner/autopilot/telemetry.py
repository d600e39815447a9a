"""What the autopilot has said about the vehicle."""

import math
from collections import deque
from typing import Any, NamedTuple

from uav_planner.autopilot.link import mavlink
from uav_planner.autopilot.packs import Packs
from uav_planner.autopilot.stacks import STACKS, FlightStack
from uav_planner.model import frames
from uav_planner.model.frames import Origin
from uav_planner.model.problem import Vector

LINK_TIMEOUT = 3.5  # s
ONLY_MULTIROTORS = (
    "the bridge flies only multirotors with ArduCopter or PX4: check connection and system_id"
)

_MULTIROTORS = (0, 2, 13, 14, 15, 29, 35, 43)  # MAV_TYPE: generic, and each count of rotors
_IN_FAILSAFE = (
    mavlink.MAV_STATE_CRITICAL,
    mavlink.MAV_STATE_EMERGENCY,
    mavlink.MAV_STATE_FLIGHT_TERMINATION,
)
_MOST_REASONS = 4
_ANOTHER_PACK = 0.05  # a jump in the charge
_REORDERING = 5000  # ms by which a message may be older than the last


class Remark(NamedTuple):
    time: float
    text: str


def _misfit(heartbeat: Any) -> str:
    def name(enumeration: str, number: int) -> str:
        entry = mavlink.enums[enumeration].get(number)
        return str(entry.name if entry else f"{enumeration} {number}")

    kind, autopilot = name("MAV_TYPE", heartbeat.type), name("MAV_AUTOPILOT", heartbeat.autopilot)
    return f"the vehicle is a {kind} with {autopilot}; {ONLY_MULTIROTORS}"


class Telemetry:
    def __init__(self, origin: Origin | None) -> None:
        self.origin = origin
        self._stack: FlightStack | None = None
        self.misfit: str | None = None  # why it is no vehicle for us
        self.home: Vector = (0.0, 0.0)
        self.home_elevation = 0.0  # above the sea
        self.fence_is_on = False  # by a switch or a command too, which no parameter shows
        self.mode, self.armed, self.heartbeats = -1, False, 0
        self.position: Vector | None = None
        self.height = self.yaw = 0.0
        self.velocity = (0.0, 0.0, 0.0)
        self.wind: Vector | None = None
        self.charge = self.voltage = self.current = self.energy_used = math.nan
        self.current_item = -1
        self.is_ready: bool | None = None  # to arm, by its own checks; None if it does not say
        self.remarks: deque[Remark] = deque(maxlen=50)  # its warnings, and worse
        self._critical = self._outside_fence = False
        self.heard: dict[str, float] = {}  # when each kind of news last came
        self._landed_state = self._uptime = 0
        self.gauge = Packs()
        self.swaps = 0  # reboots, and changes of battery with none

    @property
    def stack(self) -> FlightStack:
        """Known from the first heartbeat on."""
        assert self._stack is not None
        return self._stack

    @property
    def in_mission_mode(self) -> bool:
        return self.mode == self.stack.mission_mode

    @property
    def in_failsafe(self) -> bool:
        return self._critical or self._outside_fence

    @property
    def on_ground(self) -> bool:
        if not self.armed or self._landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND:
            return True
        is_level = -3.0 < self.height < 0.3  # any lower, it is flying in a valley
        return self._landed_state == mavlink.MAV_LANDED_STATE_UNDEFINED and is_level

    @property
    def speed(self) -> float:
        return math.hypot(*self.velocity[:2])

    def age(self, news: str, now: float) -> float:
        return abs(now - self.heard.get(news, -math.inf))

    def is_known(self, now: float) -> bool:
        """After an outage, the first heartbeat may come with the height still that from before."""
        return max(self.age("heartbeat", now), self.age("position", now)) < LINK_TIMEOUT

    def reasons(self, since: float) -> str:
        """The end of a sentence, with what the autopilot has warned of since then."""
        texts = list(dict.fromkeys(each.text for each in self.remarks if each.time >= since))
        return f"; the autopilot says: {'; '.join(texts[-_MOST_REASONS:])}" if texts else ""

    def hear(self, message: Any, now: float) -> None:
        """Raises InputError for a message that cannot be used."""
        if self.age("anything", now) > LINK_TIMEOUT:
            self._landed_state = mavlink.MAV_LANDED_STATE_UNDEFINED  # from before an outage
        self.heard["anything"] = now
        handler = getattr(self, f"_on_{message.get_type().lower()}", None)
        if handler and (news := handler(message)):
            self.heard[news] = now
        if self._stack and (text := self._stack.remark_in(message)):
            self.remarks.append(Remark(now, text))

    def _on_heartbeat(self, message: Any) -> str | None:
        if message.autopilot not in STACKS or message.type not in _MULTIROTORS:
            self.misfit = _misfit(message)
            return None
        self.misfit = None
        self._stack, self.mode = STACKS[message.autopilot], message.custom_mode
        self._critical = message.system_status in _IN_FAILSAFE
        self.armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        self.heartbeats += 1
        return "heartbeat"

    def _on_sys_status(self, message: Any) -> str:
        enabled, healthy = (
            message.onboard_control_sensors_enabled,
            message.onboard_control_sensors_health,
        )
        self.fence_is_on = bool(enabled & mavlink.MAV_SYS_STATUS_GEOFENCE)
        self._outside_fence = bool(enabled & ~healthy & mavlink.MAV_SYS_STATUS_GEOFENCE)
        self.is_ready = self._stack.passes_checks(enabled, healthy) if self._stack else None
        return "status"

    def _on_home_position(self, message: Any) -> str | None:
        if not (message.latitude or message.longitude):
            return None
        lat, lon = frames.from_e7(message.latitude), frames.from_e7(message.longitude)
        self.origin = self.origin or Origin(lat, lon)
        self.home = self.origin.to_local(lat, lon)
        self.home_elevation = round(message.altitude / 1e3)  # it wanders before arming
        return "home"

    def _on_global_position_int(self, message: Any) -> str | None:
        self.swaps += not self.armed and message.time_boot_ms < self._uptime - _REORDERING
        self._uptime = message.time_boot_ms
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

    def _on_mission_current(self, message: Any) -> str | None:
        if message.seq == 0xFFFF:  # PX4's, for a moment after it has taken a mission
            return None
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
        counts_from_boot = bool(self._stack and self._stack.counts_charge_from_boot)
        now = self.heard["anything"]
        if not self.gauge.hear(
            message, now, is_armed=self.armed, counts_from_boot=counts_from_boot
        ):
            return None
        before = self.charge
        self.charge, self.voltage, self.current, self.energy_used, _ = self.gauge.reading
        self.swaps += not self.armed and abs(self.charge - before) > _ANOTHER_PACK
        return "battery"
