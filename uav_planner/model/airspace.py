"""Where one vehicle may fly: the zones that concern it, the fences, and the heights."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from uav_planner.model.aircraft import MAX_AIRCRAFT
from uav_planner.model.errors import InputError
from uav_planner.model.terrain import Terrain
from uav_planner.model.vehicle import Vehicle
from uav_planner.model.zone import Zone

COLUMN = " (depot)"  # ends the id of the zone over another aircraft's depot

# A corner is raised by up to twice its cut, on a steep slope, and may be cut upwards by one more.
MOST_LIFT, _HEADROOM = 2.0, 3.0
_LEAST_BAND = 2.0  # m between the least height and the most, beside that headroom
_CUT_ON_SLOPES = 1.5  # radii; a slope's gentler ramp lets the other segment carry further in


@dataclass(frozen=True, kw_only=True)
class Airspace:
    """A `z` is a height above the depot."""

    zones: tuple[Zone, ...]  # those that cannot be flown over or under
    fences: tuple[Zone, ...]
    terrain: Terrain | None
    depot: tuple[float, float]
    clearance: float
    altitude: float  # the least height above the ground
    top: float  # the most
    highest_z: float
    cut: float  # the most by which a corner is cut

    @cached_property
    def depot_elevation(self) -> float:
        return float(self.terrain.height(*self.depot)) if self.terrain else 0.0

    @property
    def headroom(self) -> float:
        """Kept free below the most height, for the corners."""
        return _HEADROOM * self.cut

    @property
    def highest_ground(self) -> float:
        """The z of the highest ground that can be flown over."""
        return self.highest_z - self.headroom - self.altitude

    @property
    def margin(self) -> float:
        """By how much straight segments pass a zone, so that cut corners keep the clearance."""
        return self.clearance + self.cut * (_CUT_ON_SLOPES if self.terrain else 1.0)

    def ground(self, x: Any, y: Any) -> np.ndarray:
        """Its z; NaN where that is not known."""
        if self.terrain is None:
            return np.zeros(np.shape(x))
        return self.terrain.height(x, y) - self.depot_elevation

    def room(self, points: np.ndarray) -> np.ndarray:
        """Metres by which each complex point exceeds the clearance, up to the margin."""
        room = np.full(len(points), self.margin)
        for zone in self.zones_near(points):
            np.minimum(room, zone.distance(points), out=room)
        for fence in self.fences:
            np.minimum(room, -fence.distance(points), out=room)
        return room - self.clearance

    def zones_near(self, points: np.ndarray) -> list[Zone]:
        """Those within the margin of the box about some complex points."""
        west, south, east, north = self._bounds.T
        is_near = (west <= points.real.max()) & (east >= points.real.min())
        is_near &= (south <= points.imag.max()) & (north >= points.imag.min())
        return [self.zones[index] for index in np.flatnonzero(is_near)]

    @cached_property
    def _bounds(self) -> np.ndarray:
        bounds = np.array([zone.bounds for zone in self.zones]).reshape(-1, 4)
        return bounds + self.margin * np.array([-1.0, -1.0, 1.0, 1.0])


def _depot_fault(
    zone: Zone, depot: tuple[float, float], vehicle: Vehicle, *, is_fence: bool = False
) -> str | None:
    """Why this zone or fence leaves no take-off and landing."""
    west, south, east, north = zone.bounds
    outside = max(west - depot[0], depot[0] - east, south - depot[1], depot[1] - north)
    if outside > vehicle.clearance and not is_fence:
        return None
    distance = zone.distance_from(*depot) * (-1.0 if is_fence else 1.0)
    name = fence_name(zone) if is_fence else zone_name(zone)
    if distance <= 0.0:
        return f"the depot is {'outside' if is_fence else 'inside'} {name}"
    if distance < vehicle.clearance:
        return (
            f"the depot is {math.floor(10 * distance) / 10:g} m from {name}, "
            f"and the clearance is {vehicle.clearance:g} m"
        )
    return None


def zone_name(zone: Zone) -> str:
    if zone.id.endswith(COLUMN):
        return f"the column over the depot of {zone.id.removesuffix(COLUMN)!r}"
    return f"the zone {zone.id!r}"


def fence_name(fence: Zone) -> str:
    return "the fence" if fence.id == "fence" else f"the fence {fence.id!r}"


def _cut_of(vehicle: Vehicle, *, over_terrain: bool) -> float:
    vertical = vehicle.vertical_acceleration if over_terrain else math.inf
    is_ideal = math.isinf(min(vehicle.max_acceleration, vehicle.max_jerk, vertical))
    return 0.0 if is_ideal else vehicle.corner_radius


def least_band(vehicle: Vehicle) -> float:
    """Metres that it needs between its altitude and its most height, over terrain."""
    return _HEADROOM * _cut_of(vehicle, over_terrain=True) + _LEAST_BAND


@lru_cache(maxsize=MAX_AIRCRAFT + 8)
def airspace_for(
    vehicle: Vehicle,
    depot: tuple[float, float],
    zones: tuple[Zone, ...],
    fences: tuple[Zone, ...],
    terrain: Terrain | None,
    highest_z: float,
) -> Airspace:
    """Raises InputError if the vehicle cannot even take off."""
    cut = _cut_of(vehicle, over_terrain=terrain is not None)
    least_top = vehicle.altitude + (least_band(vehicle) if terrain else 0.0)
    low = [zone for zone in zones if zone.floor < least_top + vehicle.clearance]
    faults = [_depot_fault(zone, depot, vehicle) for zone in low]
    faults += [_depot_fault(fence, depot, vehicle, is_fence=True) for fence in fences]
    if fault := next(filter(None, faults), None):
        raise InputError(fault)
    top = vehicle.max_height if terrain else vehicle.altitude
    lid = min((fence.ceiling for fence in fences), default=math.inf)
    heights = {"max_height": top, "the fence's ceiling": lid, "the height limit": highest_z}
    for name, limit in heights.items():
        if limit < least_top:
            raise InputError(
                f"{name} is {limit:g} m, and an altitude of {vehicle.altitude:g} m "
                f"needs {least_top:g} m"
            )
    closed, top = [], min(top, lid)
    for zone in zones:
        if zone.floor >= least_top + vehicle.clearance:
            top = min(top, zone.floor - vehicle.clearance)
        elif zone.ceiling > vehicle.altitude - vehicle.clearance:
            closed.append(zone)
    airspace = Airspace(
        zones=tuple(closed),
        fences=fences,
        terrain=terrain,
        depot=depot,
        clearance=vehicle.clearance,
        altitude=vehicle.altitude,
        top=top,
        highest_z=highest_z if terrain else math.inf,
        cut=cut,
    )
    if math.isnan(airspace.depot_elevation):
        raise InputError("the terrain has no height at the depot")
    return airspace
