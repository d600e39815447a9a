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
    may_land: bool  # and fly on with the same battery
    turnaround: float  # s from a touchdown to the next take-off
    usable: tuple[float, float]  # J of each: for new requests, and for those that were promised
    swap_began: float | None  # the battery on board is then not flown again
    is_unflown: bool  # the battery on board
    accepted: frozenset[str]  # into the later sorties
    next_up: WarmStart | None  # the sortie whose turn has just come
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
        full = vehicle.battery_energy
        if math.isinf(full):
            return replace(problem, start=_parked(problem, start), land_to_wait=self.may_land)
        reserve = max(min(1.0 - later / full, _MOST_RESERVE), 0.0)
        # The margin has to be charged too.
        slower = (1.0 - vehicle.reserve) / (1.0 - reserve)
        vehicle = replace(vehicle, reserve=reserve, recharge_time=slower * vehicle.recharge_time)
        if self.swap_began is not None:
            began = max(self.swap_began, start.time - self.turnaround)
            start = Start(*problem.depot, time=began, height=0.0, energy=0.0)
        else:
            start = _parked(
                problem, replace(start, energy=max(first + vehicle.reserve_energy, 0.0))
            )
        return replace(
            problem,
            vehicle=vehicle,
            start=start,
            batteries=1 + self.count,
            swap_time=self.turnaround if self.count else 0.0,
            land_to_wait=self.may_land,
        )


def _parked(problem: Problem, start: Start) -> Start:
    is_there = start.on_ground and math.dist((start.x, start.y), problem.depot) < _AT_THE_DEPOT
    return replace(start, x=problem.depot[0], y=problem.depot[1]) if is_there else start
