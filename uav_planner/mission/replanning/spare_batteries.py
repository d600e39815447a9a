"""Turns the problem of one battery into that of the whole job, with the planner's margins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from uav_planner.model import Plan, Problem, Start

WarmStart = Plan | Sequence[str]
_AT_THE_DEPOT = 10.0  # m; no autopilot lands exactly on it
_MOST_RESERVE = 0.999


@dataclass(frozen=True, kw_only=True)
class SpareBatteries:
    """A snapshot of the batteries that are left. It is safe to hand to another thread."""

    count: int
    turnaround: float  # s from a touchdown to the next take-off
    usable: tuple[float, float]  # J of each: for new requests, and for those that were promised
    swap_began: float | None  # the battery on board is then not flown again
    is_unflown: bool  # the battery on board
    accepted: frozenset[str]  # into the later sorties
    next_up: WarmStart | None  # the sortie whose battery has just been put in
    later: tuple[WarmStart, ...]

    def warm_start(self, current: WarmStart) -> list[WarmStart]:
        return [self.next_up or current, *self.later]

    def widened(self, problem: Problem) -> Problem:
        return self._with_budgets(problem, problem.energy_budget, self.usable[0])

    def eased(self, problem: Problem, most_energy: float) -> Problem:
        """With the margins that accepted requests may spend."""
        margin = problem.vehicle.deadline_margin
        users = [
            replace(user, deadline=user.deadline + margin) if user.id in self.accepted else user
            for user in problem.requests
        ]
        first = max(problem.energy_budget, most_energy)
        return self._with_budgets(replace(problem, requests=users), first, self.usable[1])

    def _with_budgets(self, problem: Problem, first: float, later: float) -> Problem:
        vehicle, start = problem.vehicle, problem.initial_state
        reserve = min(1.0 - later / vehicle.battery_energy, _MOST_RESERVE)
        vehicle = replace(vehicle, reserve=max(reserve, 0.0))
        if self.swap_began is not None:
            began = max(self.swap_began, start.time - self.turnaround)
            start = Start(*problem.depot, time=began, height=0.0, energy=0.0)
        else:
            start = replace(start, energy=max(first + vehicle.reserve_energy, 0.0))
            if start.on_ground and math.dist((start.x, start.y), problem.depot) < _AT_THE_DEPOT:
                start = replace(start, x=problem.depot[0], y=problem.depot[1])
        return replace(
            problem,
            vehicle=vehicle,
            start=start,
            batteries=1 + self.count,
            swap_time=self.turnaround if self.count else 0.0,
        )
