"""A problem of several batteries, in which the depot is a site that may be visited again.

A visit there takes the descent, the swap and the climb. Sorties are lists of sites.
"""

import math
from collections.abc import Sequence

import numpy as np

from uav_planner.model import Problem, Request
from uav_planner.model.sorties import is_fresh, is_parked, sortie_problem
from uav_planner.model.vertical import climb
from uav_planner.solve.instance import Instance

Sorties = list[list[int]]


class Job:
    def __init__(self, problem: Problem, requests: Sequence[Request]) -> None:
        self.problem, self.instance = problem, Instance(problem, requests)
        instance, later = self.instance, sortie_problem(problem, (), after=0.0)
        self.depot, self.is_parked = instance.depot, is_parked(problem)
        self.is_fresh = is_fresh(problem)
        self.first_allowance, self.allowance = problem.energy_budget, later.energy_budget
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
