"""PX4."""

import math
import struct
from collections.abc import Hashable
from typing import Any

from uav_planner.autopilot.link import mavlink, payload
from uav_planner.autopilot.mission_items import TAKEOFF, Autopilot
from uav_planner.autopilot.stacks.base import Fence, FlightStack, Limit, Values
from uav_planner.model import Vehicle


def _mode(main: int, sub: int = 0) -> int:
    return main << 16 | sub << 24


def _event_id(name: str) -> int:
    """An event's number is its component's, and then the end of the FNV-1a hash of its name."""
    value = 0x811C9DC5
    for byte in name.encode():
        value = (value ^ byte) * 0x01000193 & 0xFFFFFFFF
    return 1 << 24 | value & 0xFFFFFF


_HOLD, _MISSION, _RETURN, _LAND, _PRECISION_LAND = (_mode(4, sub) for sub in (3, 4, 5, 6, 9))
_MISSION_ID, _FENCE_ID = slice(6, 10), slice(10, 14)  # in the payload of MISSION_CURRENT
# Its texts go only to ground stations, but its events go to everyone.
_REJECTED = _event_id("mission_not_valid_loiter")
_MEANINGS = {
    "check_battery_low": "the battery is low",
    "check_battery_unhealthy": "the battery is faulty",
    "check_estimator_gps_fix_too_low": "the satellite fix is too poor",
    "check_estimator_heading_no_source": "nothing gives it a heading",
    "check_estimator_heading_not_stable": "its heading has not settled",
    "check_estimator_missing_data": "its estimator has not started",
    "check_man_control_kill_engaged": "the kill switch is on",
    "check_rc_dl_no_dllink": "no ground station is connected, and NAV_DLL_ACT is set",
    "check_system_safety_button": "the safety button has not been pressed",
    "commander_arm_denied_resolve_failures": "its preflight checks fail",
    "navigator_mis_first_wp_too_far": "the first waypoint is beyond MIS_DIST_1WP",
    "navigator_mis_geofence_violation": "a waypoint is outside the geofence",
    "navigator_mis_takeoff_missing": "MIS_TKO_LAND_REQ demands a take-off item",
}
_EVENTS = {_event_id(name): meaning for name, meaning in _MEANINGS.items()}
_EVENT_LEVELS = 12  # in the payload; the low half of this byte is a MAV_SEVERITY
_NO_ACTION = 0  # of NAV_DLL_ACT
# Seconds that the creep to a stop takes longer, for each second of acceleration over jerk.
_CREEP = 4.0


class Px4(FlightStack):
    autopilot, name = Autopilot.PX4, "PX4"

    mode_names = {  # noqa: RUF012
        _mode(1): "Manual",
        _mode(2): "Altitude",
        _mode(3): "Position",
        _mode(6): "Offboard",
        _mode(7): "Stabilized",
        _HOLD: "Hold",
        _MISSION: "Mission",
        _RETURN: "Return",
        _LAND: "Land",
    }
    mission_mode, arming_mode, parked_mode, return_mode = _MISSION, _HOLD, _HOLD, _RETURN
    stop_mode = _HOLD
    homing_modes = frozenset({_RETURN, _LAND, _PRECISION_LAND})

    first_item = 0
    swaps_missions_whole = True
    answers_stray_requests = False
    checks_first_position = True
    climbs_with = TAKEOFF
    sets_item_by_command = False
    counts_charge_from_boot = False
    leaves_slopes = True
    turn_delay = 0.5

    limits = {  # noqa: RUF012
        "MPC_ACC_HOR": Limit("max_acceleration"),
        "MPC_JERK_AUTO": Limit("max_jerk"),
        "MPC_Z_V_AUTO_UP": Limit("climb_speed"),
    }
    return_heights = {"RTL_RETURN_ALT": 1.0}  # noqa: RUF012
    other_parameters = (
        "MPC_XY_VEL_MAX",
        "NAV_DLL_ACT",
        "COM_LOW_BAT_ACT",
        "GF_MAX_HOR_DIST",
        "GF_MAX_VER_DIST",
    )

    def mode_command(self, mode: int) -> tuple[float, ...]:
        flag = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        return mavlink.MAV_CMD_DO_SET_MODE, flag, mode >> 16 & 0xFF, mode >> 24

    def parameter_value(self, message: Any) -> float:
        """Whole numbers travel byte for byte in the float."""
        if message.param_type == mavlink.MAV_PARAM_TYPE_INT32:
            return float(struct.unpack_from("<i", payload(message))[0])
        return float(message.param_value)

    def heartbeat_type(self, values: Values) -> int:
        """To hear its reasons, pass for a ground station, unless that hides the loss of one."""
        if values.get("NAV_DLL_ACT") == _NO_ACTION:
            return int(mavlink.MAV_TYPE_GCS)
        return super().heartbeat_type(values)

    def passes_checks(self, enabled: int, healthy: int) -> bool | None:
        return bool(healthy & mavlink.MAV_SYS_STATUS_PREARM_CHECK)

    def remark_in(self, message: Any) -> str | None:
        return _EVENTS.get(_event_in(message)) or super().remark_in(message)

    def mission_mark(self, current: Any) -> Hashable:
        return current.total, payload(current)[_MISSION_ID]

    def fence_id(self, current: Any) -> Hashable:
        return bytes(payload(current)[_FENCE_ID])

    def announces_rejection(self, message: Any) -> bool:
        text = super().remark_in(message) or ""
        return _event_in(message) == _REJECTED or "No valid mission available, loiter" in text

    def max_speed(self, values: Values) -> float:
        return values.get("MPC_XY_VEL_MAX", math.inf)

    def fence(self, values: Values, *, is_on: bool, home_elevation: float) -> Fence:
        """It rejects a mission that leaves its fence, whatever GF_ACTION is."""
        return Fence(
            radius=values.get("GF_MAX_HOR_DIST") or math.inf,
            height=values.get("GF_MAX_VER_DIST") or math.inf,
            has_shapes=True,
        )

    def failsafe_advice(self, values: Values) -> str | None:
        return None if values.get("COM_LOW_BAT_ACT") else "set COM_LOW_BAT_ACT"

    def own_advice(self, values: Values, vehicle: Vehicle) -> str | None:
        acceleration, jerk = values.get("MPC_ACC_HOR"), values.get("MPC_JERK_AUTO")
        if not (acceleration and jerk):
            return None
        creep = _CREEP * (acceleration / jerk - 0.25)
        if creep <= vehicle.settling_time + 2.0:
            return None
        return (
            f"with MPC_JERK_AUTO at {jerk:g}, PX4 creeps to each stop for about {creep:.0f} s: "
            f"put it and MPC_ACC_HOR back to 4 and 3 and use the vehicle px4, or set the vehicle's "
            f"settling_time to {creep:.0f}"
        )


def _event_in(message: Any) -> int:
    if message.get_type() not in ("EVENT", "UNKNOWN_410"):
        return 0
    data = payload(message)
    is_warning = data[_EVENT_LEVELS] & 0xF <= mavlink.MAV_SEVERITY_WARNING
    return int.from_bytes(data[:4], "little") if is_warning else 0
