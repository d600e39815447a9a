"""ArduCopter."""

import math
from typing import Any

from uav_planner.autopilot.link import mavlink
from uav_planner.autopilot.mission_items import WAYPOINT, Autopilot
from uav_planner.autopilot.stacks.base import Fence, FlightStack, Limit, Values

_AUTO, _GUIDED, _LOITER, _RTL, _LAND, _SMART_RTL, _AUTO_RTL = 3, 4, 5, 6, 9, 21, 27
_CEILING, _CIRCLE, _SHAPES, _FLOOR = 1, 2, 4, 8  # bits of FENCE_TYPE
_ABOVE_SEA = 0  # of FENCE_ALT_MAX_TP; the other frames are taken for above home
_CENTI = 0.01


class ArduCopter(FlightStack):
    autopilot, name = Autopilot.ARDUPILOT, "ArduCopter"

    mode_names = {  # noqa: RUF012
        number: entry.name.removeprefix("COPTER_MODE_")
        for number, entry in mavlink.enums["COPTER_MODE"].items()
    }
    # Arming in GUIDED needs no AUTO_OPTIONS, so the vehicle need never stand on the ground in AUTO.
    mission_mode, arming_mode, parked_mode, return_mode = _AUTO, _GUIDED, _LOITER, _RTL
    stop_mode = _GUIDED  # writing a mission item would undo a pause
    homing_modes = frozenset({_RTL, _LAND, _SMART_RTL, _AUTO_RTL})

    first_item = 1  # item 0 is home
    swaps_missions_whole = False
    answers_stray_requests = True
    checks_first_position = False
    climbs_with = WAYPOINT  # MIS_OPTIONS can have it fly on from a landing to a take-off item
    sets_item_by_command = True
    counts_charge_from_boot = True
    leaves_slopes = False
    turn_delay = 1.5  # it begins each leg from rest, at the point where it can stop

    # Version 4.7 renamed these. WPNAV_SPEED is no limit, since a speed item may exceed it.
    limits = {  # noqa: RUF012
        "WPNAV_ACCEL": Limit("max_acceleration", _CENTI),
        "WPNAV_JERK": Limit("max_jerk"),
        "WPNAV_SPEED_UP": Limit("climb_speed", _CENTI),
        "WPNAV_RADIUS": Limit("corner_radius", _CENTI),
        "WP_RADIUS_M": Limit("corner_radius"),
        "WP_ACC": Limit("max_acceleration"),
        "WP_JERK": Limit("max_jerk"),
        "WP_SPD_UP": Limit("climb_speed"),
    }
    return_heights = {"RTL_ALT": _CENTI, "RTL_ALT_M": 1.0}  # noqa: RUF012
    other_parameters = (
        "FENCE_ENABLE",
        "FENCE_AUTOENABLE",
        "FENCE_TYPE",
        "FENCE_RADIUS",
        "FENCE_ALT_MAX",
        "FENCE_ALT_MAX_TP",
        "FENCE_ALT_MIN",
        "FENCE_ALT_MIN_TP",
        "FENCE_MARGIN",
        "FENCE_MARGIN_XY",
        "FENCE_TOTAL",
        "Q_ENABLE",
        *(f"BATT_FS_{level}_ACT" for level in ("LOW", "CRT")),
        *(f"BATT_{level}_{limit}" for level in ("LOW", "CRT") for limit in ("VOLT", "MAH")),
    )

    def mode_command(self, mode: int) -> tuple[float, ...]:
        return mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, mode

    def takeoff_command(self) -> tuple[float, ...]:
        """A plain change to AUTO would wait for the pilot's throttle."""
        return (mavlink.MAV_CMD_MISSION_START,)

    def remark_in(self, message: Any) -> str | None:
        """It says that the mission has changed for every item that is written."""
        text = super().remark_in(message)
        return None if text == "Auto mission changed, restarted command" else text

    def failsafe_advice(self, values: Values) -> str | None:
        for level, action in (("LOW", "BATT_FS_LOW_ACT"), ("CRT", "BATT_FS_CRT_ACT")):
            if values.get(action) and any(values.get(f"BATT_{level}_{n}") for n in ("VOLT", "MAH")):
                return None
        return "set BATT_FS_LOW_ACT, with BATT_LOW_VOLT or BATT_LOW_MAH"

    def other_airframe(self, values: Values) -> str | None:
        return "a QuadPlane, with ArduPlane" if "Q_ENABLE" in values else None

    def fence(self, values: Values, *, is_on: bool, home_elevation: float) -> Fence:
        if not (is_on or values.get("FENCE_ENABLE") or values.get("FENCE_AUTOENABLE")):
            return Fence()

        def above_home(name: str, default: float) -> float:
            is_above_sea = values.get(f"{name}_TP") == _ABOVE_SEA
            return values.get(name, default) - (home_elevation if is_above_sea else 0.0)

        kinds, margin = int(values.get("FENCE_TYPE", 0)), values.get("FENCE_MARGIN", 0.0)
        radius = values.get("FENCE_RADIUS", math.inf) - (values.get("FENCE_MARGIN_XY") or margin)
        return Fence(
            radius=radius if kinds & _CIRCLE else math.inf,
            height=above_home("FENCE_ALT_MAX", math.inf) - margin if kinds & _CEILING else math.inf,
            floor=above_home("FENCE_ALT_MIN", -math.inf) + margin if kinds & _FLOOR else -math.inf,
            has_shapes=bool(kinds & _SHAPES),
        )
