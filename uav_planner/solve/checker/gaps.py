"""The gaps between the visits of each round."""

import itertools
import math
from collections import defaultdict

from uav_planner.model import Plan, Problem
from uav_planner.model.request import round_of
from uav_planner.model.rounds import DAY
from uav_planner.solve.checker.faults import SECONDS, require


def check_gaps(problem: Problem, plan: Plan) -> None:
    """None is too long, unless the plan says that it leaves out that round or one of its visits."""
    finishes = defaultdict(list)
    for service in plan.services:
        finishes[round_of(service.id)].append(service.finish)
    admitted = {name for entry in plan.unserved for name in (entry.id, round_of(entry.id))}
    admitted.update(plan.order)  # a given order serves a round once, under its own id
    begins = problem.initial_state.time
    for user in problem.requests:
        if not user.every or user.id in admitted:
            continue
        ends = min(user.deadline, problem.return_by)
        ends = begins + DAY if math.isinf(ends) else ends
        times = [max(begins, user.earliest), *finishes[user.id], ends]
        longest = max(later - time for time, later in itertools.pairwise(times))
        require(bool(finishes[user.id]), "does not account for each request exactly once")
        require(longest <= user.every + SECONDS, f"leaves {user.id} alone for too long")
