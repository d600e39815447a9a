"""Who can be served in an airspace at all."""

import math
from collections.abc import Sequence

import numpy as np

from uav_planner.model import Cause, Problem, Request, Terrain, Unserved
from uav_planner.model.levelling import fault_at, level_request, with_structures
from uav_planner.solve.routing.estimates import detours_between
from uav_planner.solve.routing.router import router_for

_SHARES = 1.0, 0.8, 0.6, 0.4  # of a range; a smaller disc may hold lower ground


def sure_reach(problem: Problem, user: Request) -> float:
    """Its range, less what the ground may take from it.

    `slant_range` must hold for a stop anywhere within it, and a `min_rate` at whatever height the
    vehicle passes.
    """
    vehicle, airspace, reach = problem.vehicle, problem.airspace, user.reach(problem.vehicle)
    if not (reach and (user.min_rate or vehicle.slant_range) and airspace and airspace.terrain):
        return reach
    terrain = airspace.terrain
    lowest, highest = _relief(terrain, user, reach)
    sure = min(
        reach,
        vehicle.range_at(user.min_rate, max(airspace.top + highest - lowest, user.site_height)),
    )
    if not vehicle.slant_range:
        return sure

    def within(radius: float) -> float:
        heights = (
            vehicle.altitude - user.site_height + rise for rise in _relief(terrain, user, radius)
        )
        return min(radius, *map(vehicle.within_slant_range, heights))

    return max(within(share * sure) for share in _SHARES)


def _relief(terrain: Terrain, user: Request, radius: float) -> tuple[float, float]:
    """The lowest and the highest ground about a user, above its own."""
    around = terrain.heights[terrain.window(user.x, user.y, radius)]
    known = around[~np.isnan(around)]
    if not known.size:
        return 0.0, 0.0
    own = float(terrain.height(user.x, user.y))
    own = float(known.min()) if math.isnan(own) else own
    return float(known.min()) - own, float(known.max()) - own


def out_of_reach(problem: Problem, requests: Sequence[Request]) -> list[Unserved]:
    """Those whose heights or actions are impossible, and those that no leg leads near enough."""
    problem = with_structures(problem)
    faults = {user.id: fault for user in requests if (fault := fault_at(problem, user))}
    level = [level_request(problem, user) for user in requests if user.id not in faults]
    return [*faults.values(), *_cut_off(problem, level)]


def _cut_off(problem: Problem, requests: Sequence[Request]) -> list[Unserved]:
    if problem.airspace is None:
        return []
    space, found = router_for(problem).space, []
    places = np.array([(user.x, user.y) for user in requests], dtype=float).reshape(-1, 2)
    for user, gap in zip(requests, np.hypot(*(space.gates(places) - places).T), strict=True):
        reach = sure_reach(problem, user)
        if gap <= max(reach - problem.vehicle.range_margin, 0.0):
            continue
        if reason := space.fault(user.x, user.y):
            if reach:
                reason += f"; its range of {reach:.0f} m is too short to serve it from {gap:.0f} m"
            found.append(Unserved(user.id, Cause.AIRSPACE, reason))
    return found


def is_in_the_way(problem: Problem, requests: Sequence[Request]) -> bool:
    """False if no flight to these users can meet its airspace, which then makes no difference."""
    start = problem.initial_state
    if problem.terrain or any(start.velocity):
        return True
    router = router_for(problem)
    points = np.array(
        [(start.x, start.y), *((user.x, user.y) for user in requests), problem.depot], float
    )
    if reach := max((user.reach(problem.vehicle) for user in requests), default=0.0):
        return not router.space.is_open_among(points, reach)
    if not router.space.is_free(points).all():
        return True
    places = np.column_stack((points, np.full(len(points), problem.vehicle.altitude)))
    return bool(detours_between(problem, places).metres.any())
