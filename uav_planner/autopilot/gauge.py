"""The charge that is really left, from an autopilot whose count starts at full on every boot."""

import math
from typing import NamedTuple

_OTHER_PACK = 0.03  # a voltage that differs by this share after a reboot is another battery's
_AS_FULL = 0.995  # of the highest voltage at rest
_HOT_SWAP = 1.1
_RESET = 0.02  # the rise by which a count is seen to have started again


class _Reading(NamedTuple):
    voltage: float
    charge: float


class Gauge:
    def __init__(self) -> None:
        self.expects_swap = False  # the planner has asked for one
        self._last = _Reading(math.nan, math.nan)
        self._fullest = _Reading(0.0, 0.0)
        self._count, self._missing = math.nan, 0.0

    def charge(self, count: float, voltage: float, *, is_armed: bool) -> float:
        if count > self._count + _RESET:
            self._missing = max(count - self._charge_after_reboot(voltage), 0.0)
        elif voltage > _HOT_SWAP * self._last.voltage and not is_armed:
            self._missing = 0.0
        self._count, self._last = count, _Reading(voltage, max(count - self._missing, 0.0))
        if voltage > self._fullest.voltage:
            self._fullest = self._last
        return self._last.charge

    def _charge_after_reboot(self, voltage: float) -> float:
        """Another pack is placed on the line through the old one's highest and last voltages."""
        last, fullest = self._last, self._fullest
        is_like_new = self.expects_swap and voltage >= _AS_FULL * fullest.voltage
        if abs(voltage - last.voltage) < _OTHER_PACK * last.voltage:
            return fullest.charge if is_like_new else last.charge
        if not (fullest.voltage > last.voltage and fullest.charge > last.charge and voltage > 0.0):
            return last.charge if voltage < last.voltage else 1.0
        slope = (fullest.charge - last.charge) / (fullest.voltage - last.voltage)
        return max(last.charge + slope * (voltage - last.voltage), 0.0)
