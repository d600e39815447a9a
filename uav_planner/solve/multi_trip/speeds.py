"""The least-energy speeds for given sorties, which share the time but not the energy.

A sortie that its battery cannot cover gets a higher weight on its energy. It then flies slower, and
the others make the time up. The weights are the multipliers of the batteries' limits.
"""

import math
from typing import NamedTuple

import numpy as np

from uav_planner.jit import kernel
from uav_planner.model.hops import Physics
from uav_planner.solve.routes.job import Job, Sorties
from uav_planner.solve.speeds import exact
from uav_planner.solve.speeds.sites import Sites, fly_at, leg_between

_HEAVIEST = 1e4
_HALVINGS = 14
_ENERGY, _READY, _REST, _SLACK = range(4)


class Timing(NamedTuple):
    energy: float
    land_by: list[float]  # per sortie, the last touchdown that leaves the later ones as they are


class UnsettledError(Exception):
    """The weights were not found within the tries that were allowed."""


@kernel
def _fly(
    physics: Physics,
    sites: Sites,
    route: np.ndarray,
    speeds: np.ndarray,
    rests: np.ndarray,
    flown: np.ndarray,
) -> None:
    """Per sortie: joules for hops and waits, its end, the rest before it, and its least slack."""
    time, sortie = 0.0, -1
    for leg in range(len(speeds)):
        origin, site = route[leg], route[leg + 1]
        if leg == 0 or origin == route[len(speeds)]:
            time, sortie = time + rests[leg], sortie + 1
            flown[sortie, _ENERGY], flown[sortie, _SLACK] = 0.0, math.inf
            flown[sortie, _REST] = rests[leg]
        hop = leg_between(physics, sites, origin, site)
        seconds, joules = fly_at(physics, sites, hop, speeds[leg])
        time += seconds + sites.service[site]
        wait = max(sites.opens[site] - time, 0.0)
        time += wait
        flown[sortie, _ENERGY] += joules + wait * physics.holding_power
        flown[sortie, _READY] = time
        flown[sortie, _SLACK] = min(flown[sortie, _SLACK], sites.due[site] - time)


class Timer:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._work = exact.workspace(job.depot + job.problem.batteries + 1)

    def time(self, sorties: Sorties, tries: int, cutoff: float = math.inf) -> Timing | None:
        """None if no speeds keep the limits for less energy than `cutoff`.

        Raises UnsettledError.
        """
        if not self._set_up(sorties):
            return None
        limits, weights = self._limits, np.ones(len(sorties))
        self._tries = tries
        while True:
            energies = self._energies(weights)
            over = energies - limits
            if over.max() <= 0.0:
                total = float(energies.sum())
                return Timing(total, self._land_by()) if total < cutoff else None
            # Both follow from duality: no speeds do better at these weights.
            extra = weights > 1.0
            if energies.sum() + (weights[extra] - 1.0) @ over[extra] >= cutoff:
                return None
            if weights @ over > 0.0 or not self._raise(weights, int(over.argmax())):
                return None

    def _set_up(self, sorties: Sorties) -> bool:
        """False if they are late at any speed."""
        job, self._shift = self._job, 0.0
        self._route = np.array([0, *(site for each in sorties for site in (*each, job.depot))])
        found = job.instance.sites_for(self._route)
        self._sites = job.sites._replace(points=found.points, spans=found.spans)
        self._hops = np.array([len(each) + 1 for each in sorties])
        fixed = job.leaving[self._route[:-1]] + job.arriving[self._route[1:]]
        self._fixed = np.add.reduceat(fixed, np.cumsum(self._hops) - self._hops)
        self._limits = np.full(len(sorties), job.allowance)
        self._limits[0] = job.first_allowance if sorties[0] else math.inf
        if job.is_parked and not sorties[0]:  # its turnaround has no descent and no second climb
            self._fixed[0], self._shift = 0.0, job.turnaround - job.idle_time
            sites = self._sites
            self._sites = sites._replace(
                opens=sites.opens + self._shift, due=sites.due + self._shift
            )
        self._speeds, self._flown = np.empty(len(self._route) - 1), np.empty((len(sorties), 4))
        return exact.is_on_time(job.instance.physics, self._sites, self._route)

    def _energies(self, weights: np.ndarray) -> np.ndarray:
        if self._tries <= 0:
            raise UnsettledError
        self._tries -= 1
        instance, work, hops = self._job.instance, self._work, len(self._speeds)
        work.weight[:hops] = np.repeat(weights, self._hops)
        flight = instance.physics, self._sites, self._route
        exact.best_speeds(*flight, instance.start.on_ground, work, self._speeds)
        _fly(*flight, self._speeds, work.spent[hops:], self._flown)
        return self._flown[:, _ENERGY] + self._fixed

    def _raise(self, weights: np.ndarray, sortie: int) -> bool:
        """To the least at which its battery covers it. False if there is none."""

        def fits(weight: float) -> bool:
            weights[sortie] = weight
            return bool(self._energies(weights)[sortie] <= self._limits[sortie])

        low, high = weights[sortie], _HEAVIEST
        if low >= high or not fits(high):
            return False
        for _ in range(_HALVINGS):
            middle = math.sqrt(low * high)
            low, high = (low, middle) if fits(middle) else (middle, high)
        weights[sortie] = high
        return True

    def _land_by(self) -> list[float]:
        latest, delay = list[float](), math.inf
        for _, ready, rest, slack in self._flown[::-1].tolist():
            latest.insert(0, self._job.touchdown(ready - self._shift) + delay)
            delay = rest + max(min(slack, delay), 0.0)
        return latest
