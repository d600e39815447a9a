"""One aircraft's job as a network: a route for each battery, one after another.

A visit to the depot takes the descent, the swap and the climb. Sorties are lists of sites.
"""

import math
from functools import cached_property

import numpy as np

from uav_planner.model.sorties import is_fresh, is_parked, sortie_problem
from uav_planner.model.vertical import climb
from uav_planner.solve.annealing.landscape import Landscape
from uav_planner.solve.instance import Instance
from uav_planner.solve.routes.network import (
    ENERGY,
    HASTE,
    SPARE,
    TIME,
    Network,
    route_table,
    site_table,
    vehicle_table,
)
from uav_planner.solve.routes.search import RouteSearch
from uav_planner.solve.speeds.prices import haste_exponent, top_price

Sorties = list[list[int]]
_SWAP_FEE = 1e-9  # of a sortie's first hop; it settles a tie against the swap
_SLIGHT = 1e-3  # of the top price, over which the slope of a hop's cost gives its time


class Job:
    def __init__(self, instance: Instance) -> None:
        problem = self.problem = instance.problem
        later = sortie_problem(problem, (), after=0.0)
        self.instance = instance
        self.depot = instance.depot
        self.is_parked = is_parked(problem)
        self.is_fresh = is_fresh(problem)
        self.first_allowance = problem.energy_budget
        self.allowance = later.energy_budget
        climb_time, climb_energy = climb(later)
        self.turnaround = instance.descent[0] + problem.swap_time + climb_time

        service, due = instance.sites.service.copy(), instance.sites.due.copy()
        service[self.depot] = self.turnaround
        due[self.depot] += self.turnaround
        self.sites = instance.sites._replace(service=service, due=due)
        # Joules for leaving each site and for arriving there, beside the hop.
        self.leaving, self.arriving = np.zeros(len(due)), instance.service_energy.copy()
        self.leaving[[0, self.depot]] = instance.climb[1], climb_energy
        self.arriving[self.depot] = instance.descent[1]
        self.has_deadlines = bool(np.isfinite(due).any())

    @property
    def idle_time(self) -> float:
        """What a first sortie takes if the vehicle stays parked."""
        return 0.0 if self.is_fresh else self.problem.swap_time

    def tidied(self, sorties: Sorties) -> Sorties:
        """Without those that serve nobody, but for a first one that has to be there."""
        first = sorties[:1] if sorties[0] or not self.is_fresh else []
        return [*first, *filter(None, sorties[1:])] or [[]]

    def priority(self, sorties: Sorties) -> float:
        return math.fsum(self.instance.priority[sortie].sum() for sortie in sorties)

    def touchdown(self, ready: float) -> float:
        """On the problem's clock, for the time at which the next sortie could begin its hops."""
        instance = self.instance
        return instance.epoch + ready - self.turnaround + instance.descent[0]

    def latest_landings(self, search: RouteSearch) -> list[float]:
        """Per route, the last touchdown that leaves the later ones on time at top speed."""
        if not self.has_deadlines:
            return [math.inf] * len(search.ends)
        return list(map(self.touchdown, search.ends["latest"].tolist()))

    def complete(self, time: np.ndarray, energy: np.ndarray) -> None:
        """Add the climbs, descents and swaps. A sortie that serves nobody then costs nothing."""
        depot = self.depot
        time[:, depot] += self.turnaround
        energy[:, depot] += self.arriving[depot]
        energy[[0, depot]] += self.leaving[[0, depot], None]
        energy[depot] += _SWAP_FEE * np.abs(energy[depot])
        time[depot, depot] = energy[depot, depot] = 0.0
        if self.is_parked:
            time[0, depot], energy[0, depot] = self.idle_time, 0.0

    @cached_property
    def overhead(self) -> tuple[Network, Landscape]:
        """For users who are served from straight above."""
        instance, size = self.instance, self.depot + 1
        # Haste matters for a battery, or for a choice between sorties. One tour has its labels.
        counts_haste = self.problem.batteries > 1 or math.isfinite(self.first_allowance)
        top = top_price(instance.physics) if self.has_deadlines and counts_haste else 0.0
        prices = np.array([0.0, _SLIGHT * top, top] if top else [0.0])
        hops = np.zeros((size, size, HASTE + 1 if top else TIME + 1))
        if self.problem.batteries > 1 and not top_price(instance.physics):
            hops[:, :, ENERGY] = instance.top_speed_energies()  # slower, but batteries get full
        else:
            instance.estimate_costs(prices, hops)
        if top:
            flying = instance.quickest - instance.sites.service
            hops[:, :, HASTE] = hops[:, :, 2] - top * flying - hops[:, :, ENERGY]
            hops[:, :, SPARE] = (hops[:, :, 1] - hops[:, :, ENERGY]) / prices[1] - flying
            np.maximum(hops[:, :, SPARE:], 0.0, out=hops[:, :, SPARE:])
        hops[:, :, TIME] = instance.quickest
        hops[:, :, ENERGY] += instance.service_energy
        network = self.network(hops)
        sites = instance.sites
        return network, Landscape(hops[:, :, ENERGY], instance.quickest, sites.opens, sites.due)

    def network(self, hops: np.ndarray) -> Network:
        """With a route for every battery. It takes over `hops`, and completes them."""
        self.complete(hops[:, :, TIME], hops[:, :, ENERGY])
        instance = self.instance
        sites, vehicles = site_table(self.depot + 1), vehicle_table(1)
        sites["opens"] = self.sites.opens
        sites["due"] = self.sites.due
        sites["priority"] = instance.priority
        vehicles["holding_power"] = instance.physics.holding_power
        vehicles["haste_exponent"] = haste_exponent(instance.physics)
        routes = route_table(min(self.problem.batteries, self.depot))
        routes["start"][1:] = routes["depot"] = self.depot
        routes["follows"][1:] = True
        routes["is_aloft"][0] = not instance.start.on_ground
        routes["allowance"] = self.allowance
        routes["allowance"][0] = self.first_allowance
        return Network(
            hops=hops[None],
            sites=sites,
            vehicles=vehicles,
            routes=routes,
            near=np.empty((len(sites), 0), np.int64),
            users=instance.size,
            wind=(instance.physics.wind_east, instance.physics.wind_north),
            has_points=False,
            has_windows=self.has_deadlines or instance.has_openings,
            has_openings=instance.has_openings,
        )
