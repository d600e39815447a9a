"""Visiting order and speeds."""

from uav_planner.model.errors import PlanError
from uav_planner.model.limits import ALGORITHMS, MAX_USERS
from uav_planner.solve.checker import check
from uav_planner.solve.methods import solve, solve_speeds
from uav_planner.solve.warm import warm_up

__all__ = ["ALGORITHMS", "MAX_USERS", "PlanError", "check", "solve", "solve_speeds", "warm_up"]
