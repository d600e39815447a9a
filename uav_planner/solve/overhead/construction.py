"""Builds plans by insertion. It needs no prices on time, so it is quick at any size."""

import math
from collections.abc import Sequence

import numpy as np

from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.instance import Instance
from uav_planner.solve.overhead.draft import (
    ENERGY,
    Draft,
    Hops,
    draft_of,
    insert_each,
    route_in,
    shed_users,
)
from uav_planner.solve.overhead.incumbent import Incumbent

_SECOND_TRY_UNTIL = 0.5  # the share of the budget after which one first plan must do


def hops_of(instance: Instance) -> Hops:
    sites = instance.sites
    energy = np.empty((instance.size + 2, instance.size + 2, 1))
    instance.estimate_costs(np.zeros(1), energy)
    energy += instance.service_energy[:, None]
    return Hops(
        energy=energy.reshape(instance.quickest.shape),
        quickest=instance.quickest,
        opens=sites.opens,
        due=sites.due,
        priority=instance.priority,
        vertical_energy=float(instance.vertical_energy),
        has_windows=instance.has_openings or bool(np.isfinite(sites.due).any()),
    )


class Builder:
    def __init__(self, instance: Instance, best: Incumbent) -> None:
        self._instance, self._best = instance, best
        self.hops = hops = hops_of(instance)
        self._by_deadline = by_deadline = np.lexsort((hops.opens[1:-1], hops.due[1:-1])) + 1
        self._by_priority = by_deadline[np.argsort(-hops.priority[by_deadline], kind="stable")]

    def construct(self, warm_start: Sequence[int], budget: Budget) -> None:
        """A first plan: into the warm start, and from nothing in two orders."""
        hops, best, empty = self.hops, self._best, self._instance.route([])
        if warm_start:
            route = self._instance.route(warm_start)
            if best.offer(route):
                self.fill(route)
            else:
                self._fill(empty, np.append(warm_start, self._by_priority), hops.energy)
        for users, costs in ((self._by_deadline, hops.quickest), (self._by_priority, hops.energy)):
            if best.schedule is None or not (best.serves_all or budget.used > _SECOND_TRY_UNTIL):
                self._fill(empty, users, costs)

    def fill(self, route: np.ndarray) -> None:
        """Offer this route with whoever else fits into it."""
        self._fill(route, self._by_priority, self.hops.energy)

    def around(self, seed: int) -> np.ndarray:
        """A route through whoever fits, from this user outwards."""
        hops, draft = self.hops, draft_of(self.hops, self._instance.route([]))
        users = np.argsort(hops.energy[seed, 1:-1], kind="stable") + 1
        insert_each(hops, draft, hops.energy, users, float(self._instance.problem.energy_budget))
        return route_in(draft)

    def _fill(self, route: np.ndarray, users: np.ndarray, costs: np.ndarray) -> None:
        draft = draft_of(self.hops, route)
        insert_each(self.hops, draft, costs, users, float(self._instance.problem.energy_budget))
        self.offer(draft)

    def offer(self, draft: Draft) -> float:
        """Cuts the route down until it can be flown. Returns the joules that it was over by."""
        first_excess = 0.0
        while len(route := route_in(draft)) > 2 and (excess := self._best.judge(route)) > 0.0:
            first_excess = first_excess or excess
            needed = excess if np.isfinite(excess) else 0.0
            shed_users(self.hops, draft, math.nextafter(draft.sums[ENERGY] - needed, -math.inf))
        return first_excess
