"""The polygons and circles of the autopilot's own fence. They are only ever read."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from uav_planner.autopilot import transfer
from uav_planner.autopilot.faults import Faults
from uav_planner.autopilot.fence_items import Area, areas_in
from uav_planner.autopilot.link import mavlink
from uav_planner.autopilot.parameters import Parameters
from uav_planner.autopilot.protocol import Exchange, Task
from uav_planner.autopilot.stacks.base import Fence
from uav_planner.autopilot.telemetry import Telemetry
from uav_planner.model import InputError, Waypoint, Zone

_REREAD, _RETRY = 10.0, 20.0  # s: on the ground, and in the air after a failure
_WHILE_OFF = 60.0  # s, on the ground
_STEP = 2.0  # m between the places at which a plan is tested


class OwnFence:
    def __init__(
        self, exchange: Exchange, vehicle: Telemetry, parameters: Parameters, faults: Faults
    ) -> None:
        self._exchange, self._vehicle = exchange, vehicle
        self._parameters, self._faults = parameters, faults
        self._fences: tuple[Zone, ...] = ()
        self._zones: tuple[Zone, ...] = ()
        self._fault: str | None = None
        self._id: Hashable = None
        self._read: Hashable = None  # the `_mark` of the last attempt
        self._read_at = -math.inf
        self._tested: tuple[Any, bool] = (None, True)

    def hear(self, message: Any) -> None:
        if message.get_type() == "MISSION_CURRENT":
            self._id = self._vehicle.stack.fence_id(message)

    @property
    def bounds(self) -> Fence:
        vehicle = self._vehicle
        return vehicle.stack.fence(
            self._parameters.values,
            is_on=vehicle.fence_is_on,
            home_elevation=vehicle.home_elevation,
        )

    @property
    def fences(self) -> tuple[Zone, ...]:
        return self._fences if self.bounds.has_shapes else ()

    @property
    def zones(self) -> tuple[Zone, ...]:
        return self._zones if self.bounds.has_shapes else ()

    @property
    def fault(self) -> str | None:
        return self._fault if self.bounds.has_shapes else None

    @property
    def _mark(self) -> Hashable:
        return self.bounds.has_shapes, self._id, self._parameters.values.get("FENCE_TOTAL")

    def needs_reading(self, now: float) -> bool:
        """Also while it is off, so that it is known at once if it is switched on in flight.

        ArduCopter does not always show a change. In the air, a download holds up steering.
        """
        self._faults.set("fence", self.fault, "error")
        if self._mark != self._read:
            return True
        age, is_armed = abs(now - self._read_at), self._vehicle.armed
        if self.fault:
            return age > (_RETRY if is_armed else _REREAD)
        period = _REREAD if self.bounds.has_shapes else _WHILE_OFF
        return self._id is None and not is_armed and age > period

    def read(self) -> Task[None]:
        mark = self._mark
        items = yield from transfer.download(self._exchange, mavlink.MAV_MISSION_TYPE_FENCE)
        self._read, self._read_at = mark, self._exchange.now
        try:
            if items is None:
                raise InputError("the download did not get through")
            self._place(areas_in(items))
            self._fault = None
        except InputError as error:
            self._fault = f"the autopilot's fence cannot be read: {error}"

    def _place(self, areas: list[Area]) -> None:
        origin, fences, zones = self._vehicle.origin, list[Zone](), list[Zone]()
        assert origin
        for number, area in enumerate(areas, 1):
            corners = np.column_stack(origin.to_plane(*np.transpose(area.corners))).tolist()
            x, y = corners[0]
            name = f"the vehicle's {'inclusion' if area.is_inclusion else 'exclusion'} {number}"
            zone = Zone(name, x, y, area.radius) if area.radius else Zone(name, polygon=corners)
            (fences if area.is_inclusion else zones).append(zone)
        # With several, an autopilot demands all or any. Keeping to those that hold home suits both.
        around = [fence for fence in fences if fence.distance_from(*self._vehicle.home) < 0.0]
        self._fences, self._zones = tuple(around or fences), tuple(zones)

    def allows(self, stops: Sequence[Waypoint]) -> bool:
        """Whether a flight from the depot through these keeps to it. The plan may be older."""
        if not (self.fences or self.zones):
            return True
        if (question := (tuple(stops), self.fences, self.zones)) != self._tested[0]:
            line = np.array([complex(stop.x, stop.y) for stop in (stops[-1], *stops)])
            steps = np.cumsum(np.append(0.0, np.ceil(np.abs(np.diff(line)) / _STEP) + 1.0))
            places = np.interp(np.arange(steps[-1] + 1.0), steps, line)
            is_inside = all(fence.distance(places).max() <= 0.0 for fence in self.fences)
            is_outside = all(zone.distance(places).min() >= 0.0 for zone in self.zones)
            self._tested = question, is_inside and is_outside
        return self._tested[1]
