"""First paths, from the search for users who are served overhead.

That search is given each user at today's point, and a vehicle that flies about as this one does.
"""

import math
from dataclasses import replace

import numpy as np

from uav_planner.model import Request, Vehicle
from uav_planner.model.hops import has_inertia, ramp_time
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.close_enough.detours import routed
from uav_planner.solve.close_enough.points import shortest_points
from uav_planner.solve.close_enough.world import (
    HOW,
    ON_THE_WAY,
    SITE,
    SPEED,
    THROUGH,
    Field,
    X,
    Y,
    Z,
    clip,
    sites_of,
)
from uav_planner.solve.instance import Instance, Schedule
from uav_planner.solve.overhead.optimal import optimise

_CORNER_SHARE = 0.2  # of a stop's lost time, which a usual corner loses
_CHORD = 1.6  # radii that a usual pass flies in range
_DEPTH = 0.35  # of the way flown in a service, by which a usual pass reaches past the disc's edge
_MOST_MOVED = 150  # users in an airspace; past that, new legs for each round take too long
_STRAIGHT = 1e-3  # m; a point that adds less to the path is left out


class Outliner:
    def __init__(self, field: Field) -> None:
        self._field, users, physics = field, field.users, field.world.physics
        self._seconds = seconds = field.seconds_overhead()
        self._is_moving = bool(users.in_flight.any())
        # Cutting a chord of that length leaves a smaller disc for the line to touch.
        depth = _DEPTH * physics.max_speed * seconds * users.in_flight
        self.radii = np.sqrt(np.maximum(users.radius**2 - depth**2, (0.3 * users.radius) ** 2))
        self._stop_loss = ramp_time(physics, physics.max_speed) + physics.settling_time

    def points_for(self, route: np.ndarray, tolerance: float = 1e-3) -> np.ndarray:
        work = 2e3 / tolerance**0.5 * min(len(route), 50) ** 0.5
        field = self._field
        if field.router is None:
            centres = field.centres[route]
            return shortest_points(centres, self.radii[route], tolerance=tolerance, most_work=work)
        path = routed(field, field.path(route[1:-1]))
        is_own, centres = path[:, SITE] <= field.depot, path[:, X : Y + 1]
        radii = np.zeros(len(path))
        radii[is_own] = self.radii[route] - np.hypot(*(field.anchors - field.centres)[route].T)
        # A bend over the ground does not hold the path in place, as the corner of a detour does.
        ways = np.diff(centres @ (1.0, 1j))
        turns = np.abs(np.angle(ways[1:] * ways[:-1].conj()))
        rows = np.flatnonzero(is_own | np.concatenate(([True], turns > 1e-6, [True])))
        points = shortest_points(
            centres[rows], np.maximum(radii[rows], 0.0), tolerance=tolerance, most_work=work
        )
        return field.allowed(route, points[is_own[rows]])

    def _vehicle(self) -> Vehicle:
        vehicle = self._field.problem.vehicle
        if not self._is_moving:
            return vehicle
        return replace(
            vehicle,
            max_acceleration=math.inf,
            max_jerk=math.inf,
            settling_time=_CORNER_SHARE * self._stop_loss,
            service_step=0.0,
            min_service_time=0.0,
        )

    def _stand_in(self, site: int, point: np.ndarray) -> Request:
        field, user = self._field, self._field.requests[site - 1]
        users, seconds, shift = field.users, float(self._seconds[site]), 0.0
        if users.in_flight[site]:
            flown = min(_CHORD * users.radius[site] / field.world.physics.max_speed, seconds)
            # The start from rest is not in the stand-in's time.
            seconds, shift = seconds - flown, 0.5 * self._stop_loss
        elif self._is_moving:
            seconds += (1.0 - _CORNER_SHARE) * self._stop_loss
        return Request(
            str(site),
            x=float(point[0]),
            y=float(point[1]),
            deadline=max(user.deadline - shift, 0.0),
            service_time=seconds,
            earliest=user.earliest,
            priority=user.priority,
        )

    def _instance(self, sites: np.ndarray, points: np.ndarray, in_order: bool) -> Instance:
        requests = list(map(self._stand_in, sites.tolist(), points))
        problem = replace(self._field.problem, requests=requests, vehicle=self._vehicle())
        return Instance(problem, requests, in_order=in_order)

    def order(self, route: np.ndarray, budget: Budget, seed: int) -> np.ndarray:
        """A route for the points of this one, and the nearest to it for those that it lacks."""
        field, points = self._field, self._field.centres.copy()
        points[route] = self.points_for(route)
        missing = np.setdiff1d(np.arange(field.depot), route)
        if len(route) > 2 and len(missing):
            apart = np.abs(points[missing, None] - points[route]).sum(axis=2)
            nearest = points[route][apart.argmin(axis=1)]
            points[missing] = clip(nearest, points[missing], self.radii[missing])
        if field.router:
            is_few = field.size <= _MOST_MOVED
            points = field.allowed(np.arange(len(points)), points) if is_few else field.anchors
        sites = np.argsort(field.users.due[1:-1], kind="stable") + 1
        instance = self._instance(sites, points[sites], in_order=False)
        warm_start = list(map(str, route[1:-1]))
        found = optimise(instance, budget, seed=seed, warm_start=warm_start, proves=False).schedule
        return sites_of(field.path(sites[found.users - 1] if found else []))

    def path(self, route: np.ndarray, tolerance: float = 1e-3) -> tuple[np.ndarray, float]:
        """For a route, with the delay of its take-off. It may break the rules a little."""
        field, points = self._field, self.points_for(route, tolerance)
        path = field.path(route[1:-1])
        path[:, X : Y + 1] = field.clipped(route, points)
        schedule = self._schedule(route, points)
        if schedule:
            path[1:, SPEED] = np.maximum(schedule.speeds, field.world.physics.min_speed)
        path[field.users.in_flight[route], HOW] = THROUGH
        path[1:, Z] = field.least_z(path[1:, X : Y + 1])
        path = routed(field, path)
        if has_inertia(field.world.physics) or field.world.physics.settling_time:
            self._straighten(path)
            path = routed(field, path)
        return path, schedule.delay if schedule else 0.0

    def _schedule(self, route: np.ndarray, points: np.ndarray) -> Schedule | None:
        instance = self._instance(route[1:-1], points[1:-1], in_order=True)
        return instance.schedule(np.arange(len(route)))

    def _straighten(self, path: np.ndarray) -> None:
        """Leave out the points that cost a corner or a stop and lead nowhere."""
        last, points = 0, path[:, X] + 1j * path[:, Y]
        for row in range(1, len(path) - 1):
            onward = abs(points[row + 1] - points[row])
            added = abs(points[row] - points[last]) + onward - abs(points[row + 1] - points[last])
            is_idle = (
                added if path[row, HOW] == THROUGH else onward
            ) < _STRAIGHT * self.radii.max()
            if is_idle and path[row, SITE] < self._field.depot:
                path[row, HOW] = ON_THE_WAY
            else:
                last = row
