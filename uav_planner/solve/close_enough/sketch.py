"""A job with ranges as the search over routes sees it: lines between points, and time lost at each.

What is lost is first guessed, and then learnt from the paths that have been flown.
"""

from typing import NamedTuple

import numpy as np

from uav_planner.model.hops import has_inertia
from uav_planner.solve.annealing.landscape import Landscape
from uav_planner.solve.close_enough.outline import radii_of, seconds_lost, stop_loss
from uav_planner.solve.close_enough.world import Field, X, Z
from uav_planner.solve.instance import Instance
from uav_planner.solve.routes.job import Job
from uav_planner.solve.routes.network import ENERGY, TIME
from uav_planner.solve.routes.search import RouteSearch
from uav_planner.solve.routing.estimates import detours_between
from uav_planner.solve.speeds.prices import economical_speed

# A corner loses about as much as this share of the way in a stop's lost time. To a line through
# a disc, that is the same as a radius which is shorter by so much.
_CORNER_REACH = 0.3
_BACKLOG = 0.6  # of the time by which a service outlasts its hop; the hops beside it take the rest
_SHARED_STOPS = 0.3  # of a stop's lost time, which short hops and shared stops save
_HURRIED = 0.2  # of each service, which a rough path loses
_IN_TIME = 0.015  # more caution, since one service's time is less sure than a sortie's energy
_NEARLY = 0.999  # of an allowance


class Lesson(NamedTuple):
    users: list[int]
    energy: float
    is_sound: bool  # the sortie kept its limits with all of them


class Sketch:
    def __init__(self, field: Field, *, is_hurried: bool) -> None:
        """If it `is_hurried`, there is no time to learn, and the paths will be rough."""
        problem, physics = field.problem, field.world.physics
        self._field = field
        self.job = Job(Instance(problem.in_open_air(), field.requests))
        speed = economical_speed(physics)
        self._power = problem.vehicle.power(speed) * physics.max_speed / speed
        self.network = network = self.job.network(self._hops())._replace(has_points=True)
        network.vehicles["pace"] = 1.0 / physics.max_speed
        network.vehicles["cruise_power"] = self._power
        sites = network.sites
        self._fill(sites, is_hurried)
        # Whatever a flight loses beyond the guess is put down to its users by these weights.
        self._weights = field.seconds_overhead() + 0.5 * _CORNER_REACH * stop_loss(field) + 0.1
        self._weights[[0, -1]] = 0.0
        places = sites["x"] + 1j * sites["y"]
        cruise = np.abs(places[:, None] - places) / physics.max_speed
        hops = network.hops[0]
        energy = hops[:, :, ENERGY] + self._power * cruise
        self.landscape = Landscape(energy, cruise + hops[:, :, TIME], sites["opens"], sites["due"])
        # Then the energy is the length's, and the shortest path is the best.
        self.is_length = not (
            has_inertia(physics)
            or physics.settling_time
            or problem.wind_speed
            or field.router
            or (field.seconds_overhead() * field.users.in_flight).any()
        )

    def _fill(self, sites: np.ndarray, is_hurried: bool) -> None:
        """Each user's disc, and the first guess at what is lost there."""
        field, physics = self._field, self._field.world.physics
        loss, in_flight = stop_loss(field), field.users.in_flight
        radii = radii_of(field) - np.hypot(*(field.anchors - field.centres).T)
        corners = _CORNER_REACH * loss * physics.max_speed * in_flight
        sites["x"], sites["y"] = field.anchors.T
        sites["radius"] = np.maximum(np.maximum(radii - corners, 0.5 * radii), 0.0)
        seconds = seconds_lost(field) - np.where(in_flight, 0.0, _SHARED_STOPS * loss)
        if is_hurried:
            seconds += _HURRIED * field.seconds_overhead()
        else:  # the shorter radius has paid for the corner
            seconds -= 0.5 * _CORNER_REACH * loss * in_flight
        sites["seconds"][1:-1] = seconds[1:-1]
        sites["joules"] = sites["seconds"] * physics.holding_power + field.users.joules

    def _hops(self) -> np.ndarray:
        field, physics = self._field, self._field.world.physics
        hops = np.zeros((field.depot + 1, field.depot + 1, TIME + 1))
        if field.router:
            places = field.path(range(1, field.depot))[:, X : Z + 1]
            detours = detours_between(field.problem, places)
            hops[:, :, TIME] = detours.metres / physics.max_speed + detours.seconds
            hops[:, :, ENERGY] = self._power * hops[:, :, TIME] + detours.joules
        # Among users who are close together, the radio sets the pace.
        places = field.centres @ (1.0, 1j)
        cruise = np.abs(places[:, None] - places) / physics.max_speed
        backlog = np.maximum(field.seconds_overhead() * field.users.in_flight - cruise, 0.0)
        hops += _BACKLOG * backlog[:, :, None] * (self._power, 1.0)
        from_rest = np.array([physics.holding_power, 1.0]) * 0.5 * stop_loss(field)
        hops[[0, field.depot]] += from_rest
        hops[:, field.depot] += from_rest
        return hops

    def learn(self, lessons: list[Lesson], caution: float) -> None:
        """From a flight's sorties. It allows for that share more than they took."""
        sites, sorties = self.network.sites, [lesson.users for lesson in lessons]
        sites["due"] = np.inf
        unlimited = self.network.routes[: len(lessons)].copy()
        unlimited["allowance"] = np.inf
        search = RouteSearch(self.network._replace(routes=unlimited), self.landscape, 0)
        search.begin(sorties)
        rates = np.full(len(sites), np.nan)  # joules for a unit of weight
        for lesson, guess, route in zip(
            lessons, search.energies, self.network.routes, strict=False
        ):
            energy = (1.0 + caution) * lesson.energy
            if lesson.is_sound:  # what fitted still does, whatever the caution
                energy = min(energy, _NEARLY * route.allowance)
            rates[lesson.users] = (energy - guess) / max(self._weights[lesson.users].sum(), 1e-9)
        errors = self._weights * np.where(np.isfinite(rates), rates, np.nanmean(rates))
        sites["joules"] += errors
        sites["seconds"] += errors / self._power
        search.forget()
        search.begin(sorties)
        opens = np.maximum(sites["opens"], 0.0)
        sites["due"] = opens + (self.job.sites.due - opens) * (1.0 - _IN_TIME - max(caution, 0.0))
        if all(lesson.is_sound for lesson in lessons):
            finish, users = search.best.visits["finish"], np.flatnonzero(np.isfinite(rates))
            sites["due"][users] = np.maximum(sites["due"][users], finish[users])
            sites["due"][-1] = max(sites["due"][-1], finish[-1])
