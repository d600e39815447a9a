"""The batteries that an autopilot reports. The flight is limited by the emptiest."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

from uav_planner.autopilot.gauge import Gauge

_UNPLUGGED = 3.0  # V
_GONE_AFTER = 10.0  # s
_NOT_FOR_FLIGHT = 3, 4  # MAV_BATTERY_FUNCTION: avionics and payload, which has been renamed


class Reading(NamedTuple):
    """What is not known is NaN."""

    charge: float = math.nan
    voltage: float = math.nan
    current: float = math.nan
    energy_used: float = math.nan
    time: float = 0.0


class Packs:
    def __init__(self) -> None:
        self.expects_swap = False  # the planner has asked for one
        self._gauges: defaultdict[int, Gauge] = defaultdict(Gauge)
        self._readings: dict[int, Reading] = {}

    def hear(self, message: Any, now: float, *, is_armed: bool, counts_from_boot: bool) -> bool:
        """A BATTERY_STATUS. Returns whether it is news."""
        cells = [millivolts for millivolts in message.voltages if millivolts != 0xFFFF]
        voltage = sum((*cells, *message.voltages_ext)) / 1e3 if cells else math.nan
        was_plugged_in = any(each.voltage >= _UNPLUGGED for each in self._readings.values())
        is_unplugged = voltage < _UNPLUGGED and was_plugged_in  # the autopilot is on a USB cable
        if is_unplugged or message.battery_function in _NOT_FOR_FLIGHT:
            return False
        charge = math.nan if message.battery_remaining < 0 else message.battery_remaining / 100
        if counts_from_boot and not math.isnan(charge):
            gauge = self._gauges[message.id]
            gauge.expects_swap = self.expects_swap
            charge = gauge.charge(charge, voltage, is_armed=is_armed)
        readings = self._readings.items()
        self._readings = {n: each for n, each in readings if abs(now - each.time) < _GONE_AFTER}
        self._readings[message.id] = Reading(
            charge=charge,
            voltage=voltage,
            current=math.nan if message.current_battery == -1 else message.current_battery / 100,
            energy_used=math.nan
            if message.energy_consumed < 0
            else 100.0 * message.energy_consumed,
            time=now,
        )
        return True

    @property
    def reading(self) -> Reading:
        """The emptiest pack's, with the current and the energy of them all."""
        known = [each for each in self._readings.values() if not math.isnan(each.charge)]
        if not known:
            return next(iter(self._readings.values()), Reading())
        return min(known)._replace(
            current=sum(each.current for each in known),
            energy_used=sum(each.energy_used for each in known),
        )
