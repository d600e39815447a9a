"""A problem with ranges as arrays that a kernel can take, and the form of a path through it.

A path has a row for the start, one for each user that it serves, in order, and one for the depot.
A user's row has a point of its own, which the vehicle flies through or stops at, unless that user
is served on the way to the next point. In an airspace there are also rows for corners that belong
to nobody, with sites numbered past the depot's. Times count from the end of the earliest climb.
"""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uav_planner.model import Problem, Request
from uav_planner.model.braking import pivot_of
from uav_planner.model.corners import STEPS, Steering, move_at, steering_of
from uav_planner.model.hops import Physics, physics_of
from uav_planner.model.sorties import sortie_problem
from uav_planner.model.vertical import vertical_legs
from uav_planner.solve.routing.ground import Ground, flat_ground
from uav_planner.solve.routing.reachable import sure_reach
from uav_planner.solve.routing.router import router_for
from uav_planner.solve.routing.walls import Walls, no_walls

SITE, HOW, X, Y, Z, SPEED = range(6)  # the columns of a path; the speed leads to the point
ON_THE_WAY, THROUGH, STOP = 0.0, 1.0, 2.0  # how a user is served

Guide = tuple[np.ndarray, float]  # a path, and the delay of its take-off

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
    joules: np.ndarray  # beside the hovering and the radio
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
    slant_range: float  # 0 unless the heights vary, since each user's radius then allows for it
    slant_margin: float  # m over the ground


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
        self.requests = requests
        self.size = len(requests)
        self.depot = self.size + 1
        self.router = router_for(problem) if problem.airspace else None
        self._overhead = overhead
        self._problem_of_all = problem
        self._rates = np.array([1.0, *(user.link_rate(problem.vehicle) for user in requests), 1.0])
        self._on_the_clock = self._users(problem)
        self._begin(problem)

    def for_sortie(self, after: float | None, land_by: float) -> "Field":
        """On the first battery, or on a fresh one `after` a touchdown."""
        field = copy.copy(self)
        field._begin(sortie_problem(self._problem_of_all, (), after, land_by))
        return field

    def _begin(self, problem: Problem) -> None:
        """All that depends on the start."""
        vehicle, router = problem.vehicle, self.router
        self.problem = problem
        self.start = problem.initial_state
        self.climb, self.descent = vertical_legs(problem, serves_anyone=True)
        self.epoch = self.start.time + self.climb[0]
        self.allowance = float(problem.energy_budget - self.climb[1] - self.descent[1])
        self._pivot, self.velocity = pivot_of(problem)
        users = Users(*(column.copy() for column in self._on_the_clock))
        here = np.array([self._pivot[:2]])
        users.x[0], users.y[0] = here[0]
        users.spurs[0] = np.append(here, router.space.exits(here) if router else here)
        users.due[-1] = problem.return_by - self.descent[0]
        users.due[:] -= self.epoch
        users.earliest[:] -= self.epoch
        self.users = users
        self.anchors = users.spurs[:, :2]
        self.centres = np.column_stack((users.x, users.y))
        rules = Rules(
            start_velocity=self.velocity,
            shortest_hover=0.0 if self._overhead else vehicle.min_service_time,
            hover_step=0.0 if self._overhead else vehicle.service_step,
            lead=vehicle.deadline_margin,
            bandwidth=vehicle.bandwidth,
            signal_to_noise=vehicle.transmit_power / vehicle.noise_power,
            path_loss_exponent=vehicle.path_loss_exponent,
            transmit_power=vehicle.transmit_power,
            slant_range=vehicle.slant_range if problem.terrain else 0.0,
            slant_margin=vehicle.range_margin + _flight_allowance(problem),
        )
        walls = router.walls if router else no_walls()
        ground = router.ground if router else flat_ground(vehicle.altitude)
        self.world = World(physics_of(problem), steering_of(vehicle), users, rules, walls, ground)

    def _users(self, problem: Problem) -> Users:
        """With the start at the depot, and times on the problem's clock."""
        requests, vehicle, overhead = self.requests, problem.vehicle, self._overhead

        def column(values: list[float], ends: float = 0.0) -> np.ndarray:
            return np.array([ends, *values, ends], dtype=float)

        x = column([user.x for user in requests], problem.depot[0])
        y = column([user.y for user in requests], problem.depot[1])
        reaches = column([sure_reach(problem, user) for user in requests]) - vehicle.range_margin
        spurs, z = self._spurs(problem, np.column_stack((x, y)), reaches)
        radius, allowance = reaches * (not overhead), _flight_allowance(problem)
        in_flight = radius > allowance + np.hypot(spurs[:, 0] - x, spurs[:, 1] - y)
        in_flight &= vehicle.serve_in_flight
        seconds = [user.duration(vehicle) if overhead else user.service_time for user in requests]
        return Users(
            x=x,
            y=y,
            z=z + column([user.site_height for user in requests]),
            spurs=spurs,
            radius=np.maximum(radius - allowance * in_flight, 0.0),
            in_flight=in_flight,
            seconds=column(seconds),
            bits=column([0.0 if overhead else user.data_bits for user in requests]),
            joules=column([user.extra_energy for user in requests]),
            earliest=column([user.earliest or -math.inf for user in requests], -math.inf),
            due=column([user.deadline - vehicle.deadline_margin for user in requests], math.inf),
            priority=column([user.priority for user in requests]),
        )

    def _spurs(
        self, problem: Problem, centres: np.ndarray, reaches: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """And the z of each site's ground."""
        if not (problem.airspace and self.router):
            return np.hstack((centres, centres)), np.zeros(len(centres))
        space, ground = self.router.space, problem.airspace.ground
        anchors, gates = centres.copy(), space.gates(centres)
        gaps = np.hypot(*(gates - centres).T)
        for site in np.flatnonzero((gaps > 0.0) & (gaps <= reaches)):
            if space.fault(*centres[site]):
                anchors[site] = gates[site]
        z = ground(*centres.T)
        return np.hstack((anchors, gates)), np.where(np.isnan(z), ground(*gates.T), z)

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
        return self.users.seconds + self.users.bits / self._rates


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
