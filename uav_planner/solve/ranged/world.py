"""A problem with ranges as arrays that a kernel can take, and the form of a path through it.

A path has a row for the start, one for each user that it serves, in order, and one for the depot.
A user's row has a point of its own, which the vehicle flies through or stops at, unless that user
is served on the way to the next point. Times count from the end of the earliest climb.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uav_planner.model import Problem, Request
from uav_planner.model.corners import STEPS, Steering, move_at, steering_of
from uav_planner.model.hops import Physics, has_inertia, physics_of
from uav_planner.model.vertical import vertical_legs

SITE, HOW, X, Y, SPEED = range(5)  # the columns of a path; the speed leads to the point
ON_THE_WAY, THROUGH, STOP = 0.0, 1.0, 2.0  # how a user is served

_OVERLAP_SAG = 1.25  # two moves at once bend the track by this much more than one


class Users(NamedTuple):
    """Per site: 0 is the start, and the last is the depot."""

    x: np.ndarray
    y: np.ndarray
    radius: np.ndarray  # the range less the margins
    in_flight: np.ndarray
    seconds: np.ndarray
    bits: np.ndarray
    earliest: np.ndarray
    due: np.ndarray
    priority: np.ndarray


class Rules(NamedTuple):
    start_east_speed: float
    start_north_speed: float
    shortest_hover: float
    hover_step: float
    lead: float  # s by which the vehicle may be early, where it cannot wait for a window
    altitude: float
    bandwidth: float
    signal_to_noise: float  # at 1 m
    path_loss_exponent: float
    transmit_power: float


class World(NamedTuple):
    physics: Physics
    steering: Steering
    users: Users
    rules: Rules


class Field:
    """Some of a problem's requests, numbered from 1."""

    def __init__(self, problem: Problem, requests: Sequence[Request]) -> None:
        vehicle, start, physics = problem.vehicle, problem.initial_state, physics_of(problem)
        self.problem, self.requests, self.start = problem, requests, start
        self.size, self.depot = len(requests), len(requests) + 1
        self.climb, self.descent = vertical_legs(problem, serves_anyone=True)
        self.epoch = start.time + self.climb[0]
        self.allowance = float(problem.energy_budget - self.climb[1] - self.descent[1])
        self.velocity = start.velocity if has_inertia(physics) else (0.0, 0.0)
        rules = Rules(
            start_east_speed=float(self.velocity[0]),
            start_north_speed=float(self.velocity[1]),
            shortest_hover=vehicle.min_service_time,
            hover_step=vehicle.service_step,
            lead=vehicle.deadline_margin,
            altitude=vehicle.altitude,
            bandwidth=vehicle.bandwidth,
            signal_to_noise=vehicle.transmit_power / vehicle.noise_power,
            path_loss_exponent=vehicle.path_loss_exponent,
            transmit_power=vehicle.transmit_power,
        )
        self.users = self._users(physics)
        self.world = World(physics, steering_of(vehicle), self.users, rules)
        self.centres = np.column_stack((self.users.x, self.users.y))

    def _users(self, physics: Physics) -> Users:
        problem, requests, vehicle = self.problem, self.requests, self.problem.vehicle

        def column(values: list[float], first: float = 0.0, last: float = 0.0) -> np.ndarray:
            return np.array([first, *values, last], dtype=float)

        # A vehicle in motion flies straight on to where it could stop, and turns there.
        braking = _ramp(physics, math.hypot(*self.velocity))[0] / 2.0
        x = self.start.x + braking * self.velocity[0]
        y = self.start.y + braking * self.velocity[1]
        radius = column([user.reach(vehicle) for user in requests]) - vehicle.range_margin
        in_flight = (radius > (allowance := _flight_allowance(problem))) & vehicle.serve_in_flight
        earliest = column([user.earliest for user in requests])
        deadlines = [user.deadline - vehicle.deadline_margin for user in requests]
        return Users(
            x=column([user.x for user in requests], x, problem.depot[0]),
            y=column([user.y for user in requests], y, problem.depot[1]),
            radius=np.maximum(radius - allowance * in_flight, 0.0),
            in_flight=in_flight,
            seconds=column([user.service_time for user in requests]),
            bits=column([user.data_bits for user in requests]),
            earliest=np.where(earliest > 0.0, earliest - self.epoch, -math.inf),
            due=column(deadlines, math.inf, problem.return_by - self.descent[0]) - self.epoch,
            priority=column([user.priority for user in requests]),
        )

    def path(self, sites: Sequence[int] | np.ndarray) -> np.ndarray:
        """It stops straight above each of these users, at top speed."""
        route = np.array([0, *sites, self.depot], dtype=np.int64)
        path = np.empty((len(route), 5))
        path[:, SITE], path[:, HOW], path[:, SPEED] = route, STOP, self.world.physics.max_speed
        path[:, X : Y + 1] = self.centres[route]
        path[0, HOW] = THROUGH if any(self.velocity) else STOP
        return path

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
