"""Compares the autopilot, and the speed really flown, with what the planner takes it for."""

import math

from uav_planner.autopilot.faults import Faults
from uav_planner.autopilot.mission_items import STOCK_PRESETS
from uav_planner.autopilot.stacks.base import FlightStack, Values
from uav_planner.autopilot.telemetry import Telemetry
from uav_planner.model import Vehicle, preset

_TOLERANCE = 0.05  # between a parameter and the vehicle's value
_STEADY = 0.5  # m/s within which a speed has not changed, and below which it is none
_SPEED_ERROR, _SPEED_NOISE = 0.1, 0.4  # of the commanded speed, and m/s
_STEADY_FOR, _STUCK_FOR = 5.0, 15.0  # s
_RECENT = 5.0  # s for which the autopilot's remarks may explain what has just happened


def mismatch(
    stack: FlightStack, values: Values, vehicle: Vehicle, has_corners: bool = False
) -> str | None:
    """The advice is to change the planner's vehicle: the autopilot is tuned to the aircraft."""
    theirs = {
        name: (limit.key, values[name] * limit.unit)
        for name, limit in stack.limits.items()
        if name in values
        and (vehicle.serve_in_flight or has_corners or limit.key != "corner_radius")
    }

    def differences(ours: Vehicle) -> list[str]:
        return [
            name
            for name, (key, value) in theirs.items()
            if not math.isclose(value, getattr(ours, key), rel_tol=_TOLERANCE)
        ]

    names = differences(vehicle)
    if not names:
        return None
    found = ", ".join(
        f"{name} gives {theirs[name][1]:g} where the planner's {theirs[name][0]} is "
        f"{getattr(vehicle, theirs[name][0]):g}"
        for name in names
    )
    stock = STOCK_PRESETS[stack.autopilot]
    changes = ["{}: {:g}".format(*theirs[name]) for name in differences(preset(stock))]
    cure = f"vehicle:={stock}, or a vehicle file with preset: {stock}"
    if changes:
        cure = f"a vehicle file with preset: {stock}, {', '.join(changes)}"
    return f"{found}; launch with {cure}"


class Audit:
    def __init__(self, believed: Vehicle, vehicle: Telemetry, faults: Faults) -> None:
        self._believed, self._vehicle, self._faults = believed, vehicle, faults
        self._values: Values = {}
        self._has_corners = False
        self._steady_speed, self._steady_since, self._judged = 0.0, math.inf, False

    def watch_parameters(self, values: Values, has_corners: bool) -> None:
        """`has_corners` is whether the plan does."""
        if values == self._values and (self._has_corners or not has_corners):
            return
        self._has_corners |= has_corners
        self._values, stack, faults = dict(values), self._vehicle.stack, self._faults
        faults.set("limits", mismatch(stack, values, self._believed, self._has_corners))
        faults.set("tuning", stack.own_advice(values, self._believed))

    def watch_health(self, now: float) -> None:
        vehicle, faults = self._vehicle, self._faults
        reasons = vehicle.reasons(now - _RECENT)
        for subject, is_so, text, level in (
            ("failsafe", vehicle.in_failsafe, "a failsafe is active", "error"),
            (
                "checks",
                vehicle.is_ready is False and not vehicle.armed,
                "not ready to arm",
                "warning",
            ),
        ):
            if not is_so:
                faults.clear(subject)
            elif subject not in faults or (reasons and vehicle.remarks[-1].time == now):
                faults.set(subject, text + reasons, level)

    def watch_speed(self, commanded: float | None, now: float) -> None:
        """Judge each stretch that is flown at a steady speed. `commanded` is None off a leg."""
        flown = self._vehicle.speed
        if commanded is None or abs(flown - self._steady_speed) > _STEADY:
            self._steady_speed, self._steady_since, self._judged = flown, now, False
            self._faults.clear("stuck")
            return
        stuck = flown < _STEADY
        if self._judged or now - self._steady_since < (_STUCK_FOR if stuck else _STEADY_FOR):
            return
        self._judged = True
        if abs(flown - commanded) <= _SPEED_ERROR * commanded + _SPEED_NOISE:
            self._faults.clear("speed")
        elif stuck:
            self._faults.set("stuck", "the vehicle is holding still, away from any stop")
        else:
            self._faults.set(
                "speed",
                f"the vehicle flies {flown:.1f} m/s where the plan has {commanded:.1f} m/s; "
                "publish the wind on 'wind', or lower the planner's max_speed",
            )
