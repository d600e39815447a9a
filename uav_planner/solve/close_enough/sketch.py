"""A job with ranges as the search over routes sees it: lines between points, and time lost at each.

What is lost is first guessed, and then learnt from the paths that have been flown.
"""

import numpy as np

from uav_planner.model.hops import has_inertia
from uav_planner.solve.annealing.landscape import Landscape
from uav_planner.solve.close_enough.outline import radii_of, seconds_lost, stop_loss
from uav_planner.solve.close_enough.world import Field, X, Z
from uav_planner.solve.instance import Instance
from uav_planner.solve.routes.job import Job, Sorties
from uav_planner.solve.routes.network import ENERGY, TIME
from uav_planner.solve.routes.search import RouteSearch
from uav_planner.solve.routing.estimates import detours_between
from uav_planner.solve.speeds.prices import economical_speed

# A corner loses about as much as this share of the way in a stop's lost time. To a line through
# a disc, that is the same as a radius which is shorter by so much.
_CORNER_REACH = 0.3
_IN_TIME = 0.01  # more caution, since one service's time is less sure than a sortie's energy
_NEARLY = 0.999


class Sketch:
    def __init__(self, field: Field) -> None:
        problem, physics = field.problem, field.world.physics
        self._field = field
        self.job = Job(Instance(problem.in_open_air(), field.requests))
        speed = economical_speed(physics)
        self._power = problem.vehicle.power(speed) * physics.max_speed / speed
        self.network = network = self.job.network(self._hops())._replace(has_points=True)
        network.vehicles["pace"] = 1.0 / physics.max_speed
        network.vehicles["cruise_power"] = self._power
        sites = network.sites
        sites["x"], sites["y"] = field.anchors.T
        radii = radii_of(field) - np.hypot(*(field.anchors - field.centres).T)
        corners = _CORNER_REACH * stop_loss(field) * physics.max_speed * field.users.in_flight
        sites["radius"] = np.maximum(np.maximum(radii - corners, 0.5 * radii), 0.0)
        sites["seconds"] = seconds_lost(field)
        sites["joules"] = sites["seconds"] * physics.holding_power
        # Whatever a flight loses beyond the guess is put down to its users by these weights.
        self._weights = field.seconds_overhead() + 0.15 * stop_loss(field) + 0.1
        self._weights[[0, -1]] = 0.0
        places = sites["x"] + 1j * sites["y"]
        cruise = np.abs(places[:, None] - places) / physics.max_speed
        hops = network.hops[0]
        energy = hops[:, :, ENERGY] + self._power * cruise
        self.landscape = Landscape(energy, cruise + hops[:, :, TIME], sites["opens"], sites["due"])
        self.is_length = not (
            has_inertia(physics)
            or physics.settling_time
            or problem.wind_speed
            or field.router
            or (field.seconds_overhead() * field.users.in_flight).any()
        )

    def _hops(self) -> np.ndarray:
        field, physics = self._field, self._field.world.physics
        hops = np.zeros((field.depot + 1, field.depot + 1, TIME + 1))
        if field.router:
            places = field.path(range(1, field.depot))[:, X : Z + 1]
            detours = detours_between(field.problem, places)
            hops[:, :, TIME] = detours.metres / physics.max_speed + detours.seconds
            hops[:, :, ENERGY] = self._power * hops[:, :, TIME] + detours.joules
        from_rest = np.array([physics.holding_power, 1.0]) * 0.5 * stop_loss(field)
        hops[[0, field.depot]] += from_rest
        hops[:, field.depot] += from_rest
        return hops

    def learn(self, sorties: Sorties, energies: list[float], caution: float) -> None:
        """From sorties that were flown on so many joules. It allows for a `caution` more."""
        sites = self.network.sites
        sites["due"] = np.inf
        unlimited = self.network.routes[: len(sorties)].copy()
        unlimited["allowance"] = np.inf
        search = RouteSearch(self.network._replace(routes=unlimited), self.landscape, 0)
        search.begin(sorties)
        rates = np.full(len(sites), np.nan)  # joules for a unit of weight
        # A sortie that fitted its battery still does, and so its users are left in peace.
        most = np.maximum(energies, _NEARLY * self.network.routes["allowance"][: len(sorties)])
        errors = np.minimum((1.0 + caution) * np.array(energies), most) - search.energies
        for users, error in zip(sorties, errors, strict=True):
            rates[users] = error / max(self._weights[users].sum(), 1e-9)
        is_flown = np.isfinite(rates)
        errors = self._weights * np.where(is_flown, rates, np.nanmean(rates))
        sites["joules"] = np.maximum(sites["joules"] + errors, 0.0)
        sites["seconds"] = np.maximum(sites["seconds"] + errors / self._power, 0.0)
        # A deadline that was kept counts as kept, whatever the sketch makes of that flight.
        search.forget()
        search.begin(sorties)
        kept = np.where(is_flown, search.best.visits["finish"][: len(sites)], -np.inf)
        kept[-1] = search.ends["finish"][-1]
        sites["due"] = np.maximum(self.job.sites.due * (1.0 - _IN_TIME - max(caution, 0.0)), kept)
