"""Turns a sharing of the users into plans, one battery after another, by the search for one."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from uav_planner.model import Plan, Problem, Request
from uav_planner.model.sorties import is_fresh, sortie_problem
from uav_planner.solve.annealing.budget import Budget

_LEAST_CANDIDATES = 30  # of those left out, whom a sortie's own search may take in
_ROUNDING = 1e-7  # s


class OneBattery(NamedTuple):
    """The solver for one battery."""

    search: Callable[[Problem, Budget, Sequence[str]], Plan]
    in_order: Callable[[Problem], Plan | None]


class Outline(NamedTuple):
    """One sortie."""

    users: list[Request]
    land_by: float = math.inf


def nearest_others(others: list[Request], own: list[Request], problem: Problem) -> list[Request]:
    count = max(_LEAST_CANDIDATES, len(own))
    if len(others) <= count:
        return others
    route = np.array([complex(*problem.depot), *(complex(user.x, user.y) for user in own)])
    places = np.array([complex(user.x, user.y) for user in others])
    away = np.abs(places[:, None] - route).min(axis=1) / [user.priority for user in others]
    return [others[row] for row in np.argsort(away, kind="stable")[:count]]


def fly(
    problem: Problem,
    requests: Sequence[Request],
    outlines: list[Outline],
    solver: OneBattery,
    budget: Budget | None,
) -> list[Plan]:
    """With a budget, each sortie is searched again, and those left out get another chance."""
    flown: list[Plan] = []
    placed = {user.id for outline in outlines for user in outline.users}
    others = [user for user in requests if user.id not in placed]
    for number, outline in enumerate(itertools.chain(outlines, itertools.repeat(Outline([])))):
        is_extra = number >= len(outlines)
        if len(flown) == problem.batteries or (is_extra and not (others and budget)):
            break
        after = flown[-1].landing if flown else None
        own = sortie_problem(problem, outline.users, after, outline.land_by + _ROUNDING)
        is_searched = budget is not None and budget.used < 1.0
        plan = None if is_searched else solver.in_order(own)
        if plan is None:
            in_time = [user for user in others if user.deadline > own.initial_state.time]
            users = [*outline.users, *nearest_others(in_time, outline.users, problem)]
            own = sortie_problem(problem, users, after, own.return_by)
            sorties_left = max(len(outlines) - number + bool(others), 1)
            with (budget or Budget(math.inf, 1, None)).part(1.0 / sorties_left) as part:
                plan = solver.search(own, part, [user.id for user in outline.users])
        served = set(plan.order)
        others = [user for user in (*others, *outline.users) if user.id not in served]
        if plan.order or not (flown or is_fresh(problem)):
            flown.append(plan)
        elif is_extra:
            break
    return flown
