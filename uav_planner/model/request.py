"""What a ground user asks for."""

import math
import re
from dataclasses import dataclass

from uav_planner.model.errors import InputError, require_number
from uav_planner.model.vehicle import Vehicle

MAX_COORDINATE = 1e7  # m; room for UTM coordinates
MAX_TIME = 1e10  # s; room for Unix time
MAX_SERVICE = 1e6  # s


def require_id(name: object) -> None:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"id must be text that is not empty, not {name!r}")
    if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", name):
        raise InputError(f"id must not hold control characters: {name!r}")


@dataclass(frozen=True)
class Request:
    """A user at (x, y) whose service may start at `earliest` and must finish by `deadline`."""

    id: str
    x: float
    y: float
    deadline: float = math.inf
    service_time: float = 0.0
    data_bits: float = 0.0
    earliest: float = 0.0
    priority: float = 1.0
    min_rate: float = 0.0
    range: float | None = None  # replaces the vehicle's radio_range

    def __post_init__(self) -> None:
        require_id(self.id)
        require_number("x", self.x, -MAX_COORDINATE, MAX_COORDINATE)
        require_number("y", self.y, -MAX_COORDINATE, MAX_COORDINATE)
        require_number("deadline", self.deadline, 0.0, MAX_TIME, unlimited=True)
        require_number("earliest", self.earliest, 0.0, MAX_TIME)
        require_number("service_time", self.service_time, 0.0, MAX_SERVICE)
        require_number("data_bits", self.data_bits, 0.0, 1e15)
        require_number("priority", self.priority, 0.0, 1e24, above=True)
        require_number("min_rate", self.min_rate, 0.0)
        if self.range is not None:
            require_number("range", self.range, 0.0, MAX_COORDINATE)
        if self.service_time > 0.0 and self.data_bits > 0.0:
            raise InputError("give service_time or data_bits, not both")

    def duration(self, vehicle: Vehicle) -> float:
        """Seconds for which this vehicle hovers to serve the request from straight above."""
        seconds = self.data_bits / vehicle.link_rate if self.data_bits else self.service_time
        seconds = max(seconds, vehicle.min_service_time)
        if vehicle.service_step:
            return math.ceil(seconds / vehicle.service_step - 1e-9) * vehicle.service_step
        return seconds

    def reach(self, vehicle: Vehicle) -> float:
        """Metres over the ground within which this vehicle can serve it; 0 for straight above."""
        reach = vehicle.radio_range if self.range is None else self.range
        if self.range is None and vehicle.slant_range:
            reach = reach or vehicle.slant_range
        if not reach:
            return 0.0
        within = vehicle.within_slant_range(vehicle.altitude)
        return min(reach, within, vehicle.range_at(self.min_rate))

    def link_shortfall(self, vehicle: Vehicle) -> str | None:
        """Why the vehicle's link is too slow for this user, or None if it will do."""
        if 0.0 < vehicle.slant_range < vehicle.altitude:
            return (
                f"it is {vehicle.altitude:g} m below the vehicle, "
                f"and slant_range is {vehicle.slant_range:g} m"
            )
        if self.data_bits > MAX_SERVICE * vehicle.link_rate:
            return f"the link gives {vehicle.link_rate:.3g} bit/s, too little ever to send its data"
        if not self.min_rate or vehicle.link_rate >= self.min_rate:
            return None
        return (
            f"the link gives {vehicle.link_rate / 1e6:.4g} Mbit/s from {vehicle.altitude:g} m, "
            f"below the minimum rate of {self.min_rate / 1e6:.4g} Mbit/s"
        )
