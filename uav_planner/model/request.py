"""What a ground user asks for."""

import math
import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from uav_planner.model.actions import ACTION_TIME
from uav_planner.model.errors import InputError, require_number
from uav_planner.model.vehicle import Vehicle

MAX_COORDINATE = 1e7  # m; room for UTM coordinates
MAX_TIME = 1e10  # s; room for Unix time
MAX_SERVICE = 1e6  # s
MAX_HEIGHT = 1e4  # m
SITE_RADIUS = 1.0  # m, of whatever stands at a site
_BESIDE = 2.0  # m beyond the margins, that a range needs to serve a structure from its side


def require_id(name: object) -> None:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"id must be text that is not empty, not {name!r}")
    if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", name):
        raise InputError(f"id must not hold control characters: {name!r}")


def visit_id(name: str, number: int) -> str:
    return f"{name}#{number}"


def round_of(name: str) -> str | None:
    """The id of the request that this would be a visit of."""
    head, _, number = name.rpartition("#")
    return head if head and number.isdecimal() else None


@dataclass(frozen=True)
class Request:
    """A user at (x, y) whose service may start at `earliest` and must finish by `deadline`.

    Its heights are above its own ground. Actions are text, such as "photo" or "heading 90".
    """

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
    _: KW_ONLY
    site_height: float = 0.0  # of a structure there, whose top has the antenna
    hover_height: float | None = None  # to serve from, straight above
    actions: Sequence[str] = ()
    every: float | None = None  # the longest gap between visits, from `earliest` until `deadline`
    aircraft: str | None = None  # the one of a fleet that is to serve it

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
        require_number("site_height", self.site_height, 0.0, MAX_HEIGHT)
        if self.hover_height is not None:
            require_number("hover_height", self.hover_height, 0.0, MAX_HEIGHT)
        if self.every is not None:
            require_number("every", self.every, 0.0, MAX_TIME, above=True)
        if self.aircraft is not None and not isinstance(self.aircraft, str):
            raise InputError(f"aircraft must be the id of one, not {self.aircraft!r}")
        is_list = isinstance(self.actions, list | tuple)
        if not (is_list and all(isinstance(each, str) for each in self.actions)):
            raise InputError(f"actions must be a list of text, such as ['photo']: {self.actions!r}")
        object.__setattr__(self, "actions", tuple(self.actions))

    @property
    def extra_energy(self) -> float:
        """Joules that its service takes beside the hovering and the radio."""
        return 0.0

    def stop_height(self, vehicle: Vehicle) -> float:
        """Metres above its ground, at which the vehicle hovers straight above it."""
        if self.hover_height is not None:
            return self.hover_height
        return self.site_height + vehicle.clearance if self.is_tall(vehicle) else vehicle.altitude

    def is_tall(self, vehicle: Vehicle) -> bool:
        """Whether its structure has to be flown round."""
        return self.site_height > max(vehicle.altitude - vehicle.clearance, 0.0)

    def has_own_stop(self, vehicle: Vehicle) -> bool:
        """Whether its service is more than a hover at the altitude, or a pass."""
        if self.actions or self.hover_height is not None:
            return True
        return self.is_tall(vehicle) and not self.reach(vehicle)

    def link_rate(self, vehicle: Vehicle) -> float:
        """Bits per second from straight above."""
        return vehicle.rate_at(0.0, self.stop_height(vehicle) - self.site_height)

    def duration(self, vehicle: Vehicle) -> float:
        """Seconds for which this vehicle hovers to serve the request from straight above."""
        seconds = self.data_bits / self.link_rate(vehicle) if self.data_bits else self.service_time
        seconds = max(seconds, vehicle.min_service_time) + ACTION_TIME * bool(self.actions)
        return vehicle.in_whole_steps(seconds)

    def reach(self, vehicle: Vehicle) -> float:
        """Metres over the ground within which this vehicle can serve it; 0 for straight above."""
        reach = vehicle.radio_range if self.range is None else self.range
        if self.range is None and vehicle.slant_range:
            reach = reach or vehicle.slant_range
        if not reach or self.actions or self.hover_height is not None:
            return 0.0
        height = vehicle.altitude - self.site_height
        within = vehicle.within_slant_range(height)
        reach = min(reach, within, vehicle.range_at(self.min_rate, height))
        margins = vehicle.clearance + 2.0 * vehicle.corner_radius + vehicle.range_margin
        return 0.0 if self.is_tall(vehicle) and reach < SITE_RADIUS + margins + _BESIDE else reach

    def link_shortfall(self, vehicle: Vehicle) -> str | None:
        """Why the vehicle's link is too slow for this user, or None if it will do."""
        rate, height = self.link_rate(vehicle), self.stop_height(vehicle) - self.site_height
        if 0.0 < vehicle.slant_range < height:
            return (
                f"it is {height:g} m below the vehicle, and slant_range is "
                f"{vehicle.slant_range:g} m; give it a lower hover_height"
            )
        if self.data_bits > MAX_SERVICE * rate:
            return f"the link gives {rate:.3g} bit/s, too little ever to send its data"
        if not self.min_rate or rate >= self.min_rate or self.reach(vehicle):
            return None
        return (
            f"the link gives {rate / 1e6:.4g} Mbit/s from {height:g} m, "
            f"below the minimum rate of {self.min_rate / 1e6:.4g} Mbit/s"
        )
