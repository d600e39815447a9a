"""Where a track comes too near a zone, a fence or the ground. It shares no code with the solver."""

import math
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from uav_planner.model.airspace import fence_name, zone_name
from uav_planner.model.plan import Plan
from uav_planner.model.problem import Vector
from uav_planner.model.terrain import Terrain
from uav_planner.model.trajectory import EAST_SPEED, NORTH_SPEED, TIME, X, Y, Z
from uav_planner.model.vehicle import Vehicle
from uav_planner.model.zone import Zone, moved

STEP = 1.0  # m between samples
_COARSE_STEP = 32.0  # m between those that find where to look
_HEIGHT_STEP = 4.0  # m
_HEIGHT_TOLERANCE = 0.3  # m
_COLUMN = 5.0  # m about the depot, where the vehicle climbs and lands
_CREEP = 1e-4  # m/s; with this added, the distance along a track grows in a hover too
_ENERGY_SAMPLES = 64
_NUDGE, _SPARE = 1e-3, 0.1  # m


class Site(Protocol):
    """A mission's settings, or a problem."""

    @property
    def vehicle(self) -> Vehicle: ...
    @property
    def depot(self) -> Vector: ...
    @property
    def terrain(self) -> Terrain | None: ...


class Obstacle(NamedTuple):
    zone: Zone
    is_fence: bool = False

    @property
    def name(self) -> str:
        return fence_name(self.zone) if self.is_fence else zone_name(self.zone)

    def room(self, places: np.ndarray, up_to: float) -> np.ndarray:
        """Metres from each complex place to the closed side, negative inside it."""
        if self.is_fence:
            return -self.zone.distance(places)
        west, south, east, north = self.zone.bounds
        is_near = (places.real > west - up_to) & (places.real < east + up_to)
        is_near &= (places.imag > south - up_to) & (places.imag < north + up_to)
        room = np.full(len(places), up_to)
        if is_near.any():
            room[is_near] = self.zone.distance(places[is_near])
        return room

    def covers(self, place: complex, height: float) -> bool:
        """At that height above the ground, which may be NaN."""
        is_past = height > self.zone.ceiling or (self.zone.floor and height < self.zone.floor)
        return (self.is_fence or not is_past) and self.room(np.array([place]), STEP)[0] < 0.0

    def moved_off(self, place: Vector, clearance: float) -> "Obstacle | None":
        """By as little as gives that place its clearance. None if it has that, or is covered."""
        around = complex(*place) + _NUDGE * np.array([0.0, 1.0, 1j])
        room, east, north = self.room(around, 2.0 * clearance)
        if not 0.0 < room < clearance:
            return None
        away = -np.exp(1j * np.angle(complex(east - room, north - room)))
        return self._replace(zone=moved(self.zone, complex(away) * (clearance - room + _SPARE)))


class Brush(NamedTuple):
    """A stretch of a track that is within the clearance of an obstacle."""

    obstacle: Obstacle
    along: np.ndarray  # m from the track's start
    room: np.ndarray


class Track:
    """A trajectory, by time and by the distance along it. What is found on it is remembered."""

    def __init__(self, columns: np.ndarray, site: Site) -> None:
        self.columns, self._site = columns, site
        self._places = columns[X] + 1j * columns[Y]
        flown = np.append(0.0, np.cumsum(np.abs(np.diff(self._places))))
        self._along = flown + _CREEP * (columns[TIME] - columns[TIME, 0])
        self._brushes: dict[Obstacle, list[Brush]] = {}

    @classmethod
    def of(cls, plan: Plan, site: Site) -> "Track":
        return cls(np.ascontiguousarray(np.array(plan.track, dtype=float).T), site)

    def at(self, time: float | np.ndarray, column: int) -> np.ndarray:
        return np.asarray(np.interp(time, self.columns[TIME], self.columns[column]))

    def along(self, time: float) -> float:
        return float(np.interp(time, self.columns[TIME], self._along))

    def time_at(self, along: float | np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(along, self._along, self.columns[TIME]))

    def places_at(self, along: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(along, self._along, self._places))

    def energy_factor(self, since: float, planned_in: Vector, wind: Vector, top: float) -> float:
        """Of what follows that time, if it is flown in another wind or under a lower top speed."""
        times = np.linspace(since, self.columns[TIME, -1], _ENERGY_SAMPLES)
        velocities = self.at(times, EAST_SPEED) + 1j * self.at(times, NORTH_SPEED)
        along_track = complex(*wind) * np.exp(-1j * np.angle(velocities))
        limits = np.minimum(top, along_track.real + np.sqrt(top**2 - along_track.imag**2))
        delays = np.maximum(np.abs(velocities) / limits, 1.0)
        power = np.vectorize(self._site.vehicle.power)
        planned = power(np.abs(velocities - complex(*planned_in)))
        flown = power(np.abs(velocities / delays - complex(*wind))) * delays
        return float(flown.sum() / planned.sum())

    def _heights_at(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Above the depot, and above the ground, which is NaN where it is not known."""
        z, terrain = np.interp(along, self._along, self.columns[Z]), self._site.terrain
        if terrain is None:
            return z, z
        places = self.places_at(along)
        ground = terrain.height(places.real, places.imag) - terrain.height(*self._site.depot)
        return z, z - ground

    @cached_property
    def _coarse(self) -> tuple[np.ndarray, np.ndarray]:
        along = np.arange(0.0, self._along[-1] + _COARSE_STEP, _COARSE_STEP)
        return along, self.places_at(along)

    def survey(self, obstacles: Collection[Obstacle]) -> None:
        for obstacle in obstacles:
            if obstacle not in self._brushes:
                self._brushes[obstacle] = self._brushes_with(obstacle)

    def brushes(self, obstacles: Collection[Obstacle], since: float) -> list[Brush]:
        """From a distance along the track on, nearest first."""
        found = []
        self.survey(obstacles)
        for obstacle in obstacles:
            for _, along, room in self._brushes[obstacle]:
                if (is_ahead := along > since - STEP).any():
                    found.append(Brush(obstacle, along[is_ahead], room[is_ahead]))
        return sorted(found, key=lambda brush: brush.along[0])

    def _brushes_with(self, obstacle: Obstacle) -> list[Brush]:
        # Something thin may lie between two samples.
        clearance, zone = max(self._site.vehicle.clearance, STEP), obstacle.zone
        (coarse, places), reach = self._coarse, clearance + _COARSE_STEP / 2.0
        near = coarse[obstacle.room(places, reach) < reach]
        if not len(near):
            return []
        along = (near[:, None] + np.arange(-_COARSE_STEP / 2.0, _COARSE_STEP / 2.0, STEP)).ravel()
        along = along[(along >= 0.0) & (along < self._along[-1] + STEP)]
        along = np.union1d(along, self._uprights)
        room = obstacle.room(self.places_at(along), clearance)
        if not obstacle.is_fence:
            heights = self._heights_at(along)[1]
            below = zone.floor - heights if zone.floor else -math.inf
            room = np.fmax(room, np.fmax(below, heights - zone.ceiling))
        along, room = along[room < clearance], room[room < clearance]
        cuts = np.flatnonzero(np.diff(along) > 1.5 * STEP) + 1
        parts = zip(np.split(along, cuts), np.split(room, cuts), strict=True)
        return [Brush(obstacle, *part) for part in parts]

    @cached_property
    def _uprights(self) -> np.ndarray:
        """Samples of the approaches' climbs and descents, which even steps would miss."""
        rises = np.abs(np.diff(self.columns[Z])) * self._stays
        rises[np.abs(self._places[1:] - complex(*self._site.depot)) <= _COLUMN] = 0.0
        parts = (
            np.linspace(self._along[row], self._along[row + 1], 2 + int(rises[row] / STEP))
            for row in np.flatnonzero(rises > STEP)
        )
        return np.concatenate([np.empty(0), *parts])

    @cached_property
    def _stays(self) -> np.ndarray:
        """Whether each step keeps its place over the ground."""
        return np.asarray(np.abs(np.diff(self._places)) < _NUDGE)

    @cached_property
    def _profile(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        along = np.arange(0.0, self._along[-1] if self._site.terrain else 0.0, _HEIGHT_STEP)
        along = along[np.abs(self.places_at(along) - complex(*self._site.depot)) > _COLUMN]
        # An approach comes straight down on purpose.
        along = along[~self._stays[np.searchsorted(self._along, along, side="right") - 1]]
        return along, *self._heights_at(along)

    def first_below(self, height: float, since: float) -> float:
        """Where it comes down to less than that above the ground; infinite if nowhere.

        One that is already lower must come no lower still.
        """
        along, _, heights = self._profile
        along, heights = along[along >= since], heights[along >= since]
        least = np.minimum(np.fmax.accumulate(heights) - _HEIGHT_TOLERANCE, height)
        return float(np.min(along[heights < least], initial=math.inf))

    def first_above(self, highest_z: float, top: float, since: float) -> float:
        """Likewise, for the limits above the depot and above the ground."""
        along, z, heights = self._profile
        is_high = (z > highest_z + _HEIGHT_TOLERANCE) | (heights > top + _HEIGHT_TOLERANCE)
        return float(np.min(along[is_high & (along >= since)], initial=math.inf))
