"""A problem with ranges as arrays that a kernel can take, and the form of a path through it.

A path has a row for the start, one for each user that it serves, in order, and one for the depot.
A user's row has a point of its own, which the vehicle flies through or stops at, unless that user
is served on the way to the next point. In an airspace there are also rows for corners that belong
to nobody, with sites numbered past the depot's. Times count from the end of the earliest climb.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uav_planner.model import Problem, Request
from uav_planner.model.braking import pivot_of
from uav_planner.model.corners import STEPS, Steering, move_at, steering_of
from uav_planner.model.hops import Physics, physics_of
from uav_planner.model.vertical import vertical_legs
from uav_planner.solve.routing.ground import Ground, flat_ground
from uav_planner.solve.routing.reachable import sure_reach
from uav_planner.solve.routing.router import router_for
from uav_planner.solve.routing.walls import Walls, no_walls

SITE, HOW, X, Y, Z, SPEED = range(6)  # the columns of a path; the speed leads to the point
ON_THE_WAY, THROUGH, STOP = 0.0, 1.0, 2.0  # how a user is served

_OVERLAP_SAG = 1.25  # two moves at once bend the track by this much more than one


class Users(NamedTuple):
    """Per site: 0 is the start, and the last is the depot."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    spurs: np.ndarray  # x and y of the nearest place to stop at, and of that place's gate
    radius: np.ndarray  # the range less the margins
    in_flight: np.ndarray
    seconds: np.ndarray
    bits: np.ndarray
    earliest: np.ndarray
    due: np.ndarray
    priority: np.ndarray


class Rules(NamedTuple):
    start_velocity: tuple[float, float, float]
    shortest_hover: float
    hover_step: float
    lead: float  # s by which the vehicle may be early, where it cannot wait for a window
    bandwidth: float
    signal_to_noise: float  # at 1 m
    path_loss_exponent: float
    transmit_power: float


class World(NamedTuple):
    physics: Physics
    steering: Steering
    users: Users
    rules: Rules
    walls: Walls
    ground: Ground


class Field:
    """Some of a problem's requests, numbered from 1."""

    def __init__(
        self, problem: Problem, requests: Sequence[Request], *, overhead: bool = False
    ) -> None:
        """With `overhead`, each is served just as in a plan with no ranges."""
        vehicle, start, physics = problem.vehicle, problem.initial_state, physics_of(problem)
        self.problem, self.requests, self.start = problem, requests, start
        self.size, self.depot = len(requests), len(requests) + 1
        self.climb, self.descent = vertical_legs(problem, serves_anyone=True)
        self.epoch = start.time + self.climb[0]
        self.allowance = float(problem.energy_budget - self.climb[1] - self.descent[1])
        self._pivot, self.velocity = pivot_of(problem)
        self.router = router = router_for(problem) if problem.airspace else None
        rules = Rules(
            start_velocity=self.velocity,
            shortest_hover=0.0 if overhead else vehicle.min_service_time,
            hover_step=0.0 if overhead else vehicle.service_step,
            lead=vehicle.deadline_margin,
            bandwidth=vehicle.bandwidth,
            signal_to_noise=vehicle.transmit_power / vehicle.noise_power,
            path_loss_exponent=vehicle.path_loss_exponent,
            transmit_power=vehicle.transmit_power,
        )
        self.users = self._users(overhead)
        self.anchors = self.users.spurs[:, :2]
        self.centres = np.column_stack((self.users.x, self.users.y))
        sky = (
            (router.walls, router.ground) if router else (no_walls(), flat_ground(vehicle.altitude))
        )
        self.world = World(physics, steering_of(vehicle), self.users, rules, *sky)

    def _users(self, overhead: bool) -> Users:
        problem, requests, vehicle = self.problem, self.requests, self.problem.vehicle

        def column(values: list[float], first: float = 0.0, last: float = 0.0) -> np.ndarray:
            return np.array([first, *values, last], dtype=float)

        x = column([user.x for user in requests], self._pivot[0], problem.depot[0])
        y = column([user.y for user in requests], self._pivot[1], problem.depot[1])
        spurs, z = self._spurs(np.column_stack((x, y)))
        reaches = [0.0 if overhead else sure_reach(problem, user) for user in requests]
        radius, allowance = column(reaches) - vehicle.range_margin, _flight_allowance(problem)
        in_flight = radius > allowance + np.hypot(spurs[:, 0] - x, spurs[:, 1] - y)
        in_flight &= vehicle.serve_in_flight
        earliest = column([user.earliest for user in requests])
        deadlines = [user.deadline - vehicle.deadline_margin for user in requests]
        seconds = [user.duration(vehicle) if overhead else user.service_time for user in requests]
        return Users(
            x=x,
            y=y,
            z=z,
            spurs=spurs,
            radius=np.maximum(radius - allowance * in_flight, 0.0),
            in_flight=in_flight,
            seconds=column(seconds),
            bits=column([0.0 if overhead else user.data_bits for user in requests]),
            earliest=np.where(earliest > 0.0, earliest - self.epoch, -math.inf),
            due=column(deadlines, math.inf, problem.return_by - self.descent[0]) - self.epoch,
            priority=column([user.priority for user in requests]),
        )

    def _spurs(self, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """And the z of each site's ground."""
        airspace, anchors = self.problem.airspace, centres.copy()
        if not (airspace and self.router):
            return np.hstack((centres, centres)), np.zeros(len(centres))
        gates = self.router.space.gates(centres)
        gates[0] = self.router.space.exits(centres[:1])[0]
        for site, user in enumerate(self.requests, 1):
            gap = math.dist(gates[site], centres[site])
            if 0.0 < gap <= sure_reach(self.problem, user) - self.problem.vehicle.range_margin:
                anchors[site] = (
                    gates[site] if self.router.space.fault(user.x, user.y) else centres[site]
                )
        z = airspace.ground(*centres.T)
        return np.hstack((anchors, gates)), np.where(np.isnan(z), airspace.ground(*gates.T), z)

    def path(self, sites: Sequence[int] | np.ndarray) -> np.ndarray:
        """It stops above each of these users, or as near as it may, at top speed."""
        route = np.array([0, *sites, self.depot], dtype=np.int64)
        path = np.empty((len(route), 6))
        path[:, SITE], path[:, HOW], path[:, SPEED] = route, STOP, self.world.physics.max_speed
        path[:, X : Y + 1] = self.anchors[route]
        path[:, Z] = self.least_z(self.anchors[route])
        path[0, HOW], path[0, Z] = THROUGH if any(self.velocity) else STOP, self._pivot[2]
        return path

    def least_z(self, points: np.ndarray) -> np.ndarray:
        airspace = self.problem.airspace
        ground = airspace.ground(*points.T) if airspace else np.zeros(len(points))
        return ground + self.problem.vehicle.altitude

    def without_corners(self, path: np.ndarray) -> np.ndarray:
        return path[path[:, SITE] <= self.depot]

    def route_of(self, path: np.ndarray) -> np.ndarray:
        return sites_of(self.without_corners(path))

    def allowed(self, sites: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Like `clipped`, but a point that is not free goes to its site's anchor."""
        points = self.clipped(sites, points)
        if self.router:
            is_closed = ~self.router.space.is_free(points)
            points[is_closed] = self.anchors[sites[is_closed]]
        return points

    def clipped(self, sites: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Each point, or the nearest to it within its site's radius."""
        return clip(points, self.centres[sites], self.users.radius[sites])

    def seconds_overhead(self) -> np.ndarray:
        """Per site, the least that its service can take."""
        return self.users.seconds + self.users.bits / self.problem.vehicle.link_rate


def sites_of(path: np.ndarray) -> np.ndarray:
    return path[:, SITE].astype(np.int64)


def clip(points: np.ndarray, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    offsets = points - centres
    distances = np.maximum(np.hypot(*offsets.T), 1e-300)
    return centres + offsets * (np.minimum(radii, distances) / distances)[:, None]


def _ramp(physics: Physics, speed: float) -> tuple[float, float]:
    """Seconds from rest to a speed, and the greatest acceleration."""
    move = move_at((1.0, 0.0, 0.0), math.inf, float(speed), physics.acceleration, physics.jerk)
    return move.ramp, speed / (move.ramp - move.bend) if move.ramp else 0.0


def _flight_allowance(problem: Problem) -> float:
    """Metres by which the true track may be off the straight lines between its knots."""
    vehicle = problem.vehicle
    top_speed = max(vehicle.max_speed, math.hypot(*problem.initial_state.velocity))
    ramp, acceleration = _ramp(physics_of(problem), top_speed)
    sag = _OVERLAP_SAG * acceleration * (ramp / STEPS) ** 2 / 8.0
    # An arc begins at the corner's radius, which the overlap of two moves does not show.
    return sag + (0.5 * vehicle.corner_radius if vehicle.corner_acceleration else 0.0)
