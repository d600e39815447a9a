"""Visiting order and speeds.

The names in `__all__` are public. The others here are for the rest of this package, which imports
nothing from further in.
"""

from uav_planner.model.errors import PlanError
from uav_planner.model.limits import ALGORITHMS, MAX_USERS
from uav_planner.solve.checker import check
from uav_planner.solve.fleet.assignment import within_reach as within_reach
from uav_planner.solve.methods import prepare as prepare
from uav_planner.solve.methods import share_out as share_out
from uav_planner.solve.methods import solve
from uav_planner.solve.orders import path_for as path_for
from uav_planner.solve.orders import solve_speeds, why_refused
from uav_planner.solve.paper.convex import require_cvxpy as require_cvxpy
from uav_planner.solve.promises import PromiseKeeper as PromiseKeeper
from uav_planner.solve.promises import least_changed as least_changed
from uav_planner.solve.ranking import GAP as GAP
from uav_planner.solve.routing.reachable import out_of_reach as out_of_reach
from uav_planner.solve.timing.open_loop import for_a_file as for_a_file
from uav_planner.solve.timing.timetable import ROUNDING as ROUNDING
from uav_planner.solve.timing.timetable import quickest_finishes as quickest_finishes
from uav_planner.solve.timing.timetable import with_slack_kept as with_slack_kept
from uav_planner.solve.warm import is_compiled as is_compiled
from uav_planner.solve.warm import warm_up

__all__ = [
    "ALGORITHMS",
    "MAX_USERS",
    "PlanError",
    "check",
    "solve",
    "solve_speeds",
    "warm_up",
    "why_refused",
]
