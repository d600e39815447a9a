"""The autopilot's parameters, read again and again so that a change shows. None is ever written."""

import math
from collections import Counter
from typing import Any

from uav_planner.autopilot.protocol import Exchange
from uav_planner.autopilot.telemetry import Telemetry

_PERIOD = 0.5  # s
_AT_A_TIME = 2
_ASKS = 6  # for one that may belong to another version
_SLOWEST_ANSWER = 3.0  # s


class Parameters:
    def __init__(self, exchange: Exchange, vehicle: Telemetry) -> None:
        self._exchange, self._vehicle = exchange, vehicle
        self.values: dict[str, float] = {}
        self._asked_at: dict[str, float] = {}  # those not answered yet, since the first asking
        self._asks: Counter[str] = Counter()
        self._polled_at = -math.inf
        self.is_in_a_fleet = False

    @property
    def _names(self) -> tuple[str, ...]:
        stack = self._vehicle.stack
        of_a_fleet = stack.return_heights if self.is_in_a_fleet else ()
        return (*stack.limits, *stack.other_parameters, *of_a_fleet)

    @property
    def are_read(self) -> bool:
        """Whether those that say where the vehicle may fly have come, or never will."""
        names = self._vehicle.stack.other_parameters
        return all(name in self.values or self._asks[name] >= _ASKS for name in names)

    def keep_reading(self, now: float) -> None:
        """All that are missing, or else a few in turn. The answers also time the link."""
        if abs(now - self._polled_at) < _PERIOD:
            return
        self._polled_at, link = now, self._exchange.link
        missing = [n for n in self._names if n not in self.values and self._asks[n] < _ASKS]
        in_turn = sorted(self._names, key=self._asks.__getitem__)[:_AT_A_TIME]
        for name in missing or in_turn:
            self._asks[name] += 1
            if abs(now - self._asked_at.get(name, -math.inf)) > _SLOWEST_ANSWER:
                self._asked_at[name] = now
            link.mav.param_request_read_send(*link.target, name.encode(), -1)

    def hear(self, message: Any, now: float) -> None:
        name = message.param_id
        value = self._vehicle.stack.parameter_value(message)
        if name in self._names and math.isfinite(value):
            self.values[name] = value
            if (took := abs(now - self._asked_at.pop(name, -math.inf))) < _SLOWEST_ANSWER:
                self._exchange.note_round_trip(took)
