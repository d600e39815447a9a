"""Every conversion between frames: WGS 84, the local east-north plane, and MAVLink's own."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from uav_planner.model.errors import InputError
from uav_planner.model.problem import Vector

MAX_RANGE = 100e3  # m from the origin; the plane is then true to 0.01 %
_EARTH_RADIUS = 6.371e6  # m


def check_coordinates(lat: float, lon: float) -> None:
    if not (math.isfinite(lat) and math.isfinite(lon)):
        raise InputError("latitude and longitude must be finite numbers")
    if abs(lat) > 90.0:
        hint = "; latitude and longitude look swapped" if abs(lon) <= 90 and abs(lat) <= 180 else ""
        raise InputError(f"latitude {lat:g} is out of the range -90 to 90{hint}")
    if abs(lon) > 180.0:
        raise InputError(f"longitude {lon:g} is out of the range -180 to 180")


@dataclass(frozen=True)
class Origin:
    """The point, in degrees, at which the local frame has x = y = 0. Heights are kept apart."""

    lat: float
    lon: float

    def __post_init__(self) -> None:
        check_coordinates(self.lat, self.lon)

    def to_local(self, lat: float, lon: float) -> Vector:
        """Metres east and north. Refuses a point that is too far away to be meant."""
        check_coordinates(lat, lon)
        east, north, up = self._enu(lat, lon)
        distance = math.hypot(east, north, up)
        if distance > MAX_RANGE:
            swapped = abs(lon) <= 90.0 and math.hypot(*self._enu(lon, lat)) <= MAX_RANGE
            raise InputError(
                f"latitude {lat:g}, longitude {lon:g} is {distance / 1e3:.0f} km from "
                f"latitude {self.lat:g}, longitude {self.lon:g}; "
                + ("they look swapped" if swapped else f"the limit is {MAX_RANGE / 1e3:g} km")
            )
        return east, north

    def to_plane(self, lats: Any, lons: Any) -> tuple[Any, Any]:
        """Like `to_local`, for arrays and at any range. A far point keeps its distance."""
        import pymap3d

        east, north, up = pymap3d.geodetic2enu(lats, lons, 0.0 * lats, self.lat, self.lon, 0.0)
        across = np.maximum(np.hypot(east, north), 1e-9)
        arc = _EARTH_RADIUS * np.arctan2(across, _EARTH_RADIUS + up)
        stretch = np.where(arc > MAX_RANGE, arc / across, 1.0)
        return east * stretch, north * stretch

    def to_geodetic(self, east: float, north: float) -> tuple[float, float]:
        """Latitude and longitude: the inverse of `to_local`."""
        import pymap3d

        up = 0.0
        for _ in range(3):  # the ground falls away below the plane, so walk down to it
            lat, lon, height = pymap3d.enu2geodetic(east, north, up, self.lat, self.lon, 0.0)
            up -= height
        return float(lat), float(lon)

    def _enu(self, lat: float, lon: float) -> tuple[float, float, float]:
        import pymap3d

        east, north, up = pymap3d.geodetic2enu(lat, lon, 0.0, self.lat, self.lon, 0.0)
        return float(east), float(north), float(up)


def enu_from_ned(north: float, east: float, down: float) -> tuple[float, float, float]:
    return east, north, -down


def yaw_from_heading(degrees: float) -> float:
    """Radians anticlockwise from east, from degrees clockwise from north."""
    return math.remainder(math.radians(90.0 - degrees), math.tau)


def wind_from_bearing(degrees: float, speed: float) -> Vector:
    """The air's velocity, from the bearing that the wind comes from."""
    return -speed * math.sin(math.radians(degrees)), -speed * math.cos(math.radians(degrees))


def to_e7(degrees: float) -> int:
    """Degrees as MAVLink's integer messages carry them."""
    return round(degrees * 1e7)


def from_e7(value: int) -> float:
    return value / 1e7
