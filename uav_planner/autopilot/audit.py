"""Compares the autopilot's limits, and the speed really flown, with the planner's vehicle."""

import math
from collections.abc import Callable
from typing import Any

from uav_planner.model import Vehicle
from uav_planner.model.mission_items import Autopilot

# A parameter, the vehicle's key for it, and its unit in SI. ArduCopter 4.7 renamed its own.
_LIMITS = {
    Autopilot.ARDUPILOT: {
        "WPNAV_SPEED": ("max_speed", 0.01),
        "WPNAV_ACCEL": ("max_acceleration", 0.01),
        "WPNAV_JERK": ("max_jerk", 1.0),
        "WP_SPD": ("max_speed", 1.0),
        "WP_ACC": ("max_acceleration", 1.0),
        "WP_JERK": ("max_jerk", 1.0),
        "AUTO_OPTIONS": ("auto_options", 1.0),
    },
    Autopilot.PX4: {
        "MPC_XY_VEL_MAX": ("max_speed", 1.0),
        "MPC_ACC_HOR": ("max_acceleration", 1.0),
        "MPC_JERK_AUTO": ("max_jerk", 1.0),
    },
}
_STEADY_FOR, _STUCK_FOR = 5.0, 15.0  # s


class Audit:
    def __init__(self, vehicle: Vehicle, warn: Callable[[str], None]) -> None:
        self._vehicle, self._warn = vehicle, warn
        self._read: set[str] = set()
        self._steady_speed, self._steady_since = 0.0, math.inf
        self._judged = False

    def unread(self, autopilot: Autopilot) -> list[str]:
        return [name for name, (key, _) in _LIMITS[autopilot].items() if key not in self._read]

    def hear_parameter(self, autopilot: Autopilot, message: Any) -> None:
        name = message.param_id
        if name not in self.unread(autopilot):
            return
        key, unit = _LIMITS[autopilot][name]
        self._read.add(key)
        value = message.param_value * unit
        if key == "auto_options":
            if int(value) & 3 != 3:
                self._warn(
                    f"AUTO_OPTIONS is {value:g}; set it to 3, or it will not take off in AUTO"
                )
            return
        ours = getattr(self._vehicle, key)
        if value < 0.95 * ours:
            self._warn(
                f"{name} gives {value:g}, below the planner's {key} of {ours:g}: it may be late"
            )
        elif value > 1.05 * ours and key != "max_speed":
            self._warn(
                f"{name} gives {value:g}, above the planner's {key} of {ours:g}: it will be early"
            )

    def watch_speed(self, commanded: float | None, flown: float, now: float) -> None:
        """Warn once for each stretch flown at the wrong speed. `commanded` is None off a leg."""
        if commanded is None or abs(flown - self._steady_speed) > 0.5:
            self._steady_speed, self._steady_since, self._judged = flown, now, False
        elif not self._judged and abs(flown - commanded) > 0.1 * commanded + 0.4:
            stuck = flown < 0.5
            self._judged = now - self._steady_since > (_STUCK_FOR if stuck else _STEADY_FOR)
            if self._judged and stuck:
                self._warn(
                    "the vehicle is holding still; the mission may have been judged infeasible"
                )
            elif self._judged:
                self._warn(
                    f"the vehicle flies {flown:.1f} m/s where the plan has {commanded:.1f} m/s"
                )
