"""Runs the searches for a problem with ranges, each for its share of the budget."""

import numpy as np

from uav_planner.model.hops import has_inertia
from uav_planner.solve.annealing.budget import Budget
from uav_planner.solve.annealing.rng import random_state
from uav_planner.solve.close_enough import touring
from uav_planner.solve.close_enough.best import Best
from uav_planner.solve.close_enough.detours import routed
from uav_planner.solve.close_enough.outline import Outliner
from uav_planner.solve.close_enough.refining import Refiner
from uav_planner.solve.close_enough.world import Field

_NEIGHBOURS = 16
_HOT, _WARM = 0.05, 0.01  # first temperatures, as shares of the energy per user
# Shares of what is left of the budget.
_FOR_THE_GUIDE, _FOR_AN_ORDER, _FOR_TOURS, _FOR_EXACT_TOURS, _FOR_A_RUN = 0.3, 0.12, 0.2, 0.9, 0.7
_ORDER_ROUNDS = 3
# More than these gain next to nothing, so a small problem ends well before its time limit.
_CHANGES_PER_USER, _TOUR_CHANGES_PER_PAIR, _ORDER_ITERATIONS_PER_PAIR = 4000, 400, 0.03
_TOURS = 6
_FITTING_CHANGES_PER_USER, _MOST_FITTING_CHANGES = 1500, 40_000
_EXACT = 1e-7  # of the length

Guide = tuple[np.ndarray, float]  # a path, and the delay of its take-off


def _neighbours(field: Field) -> np.ndarray:
    places = field.centres[:, 0] + 1j * field.centres[:, 1]
    apart = np.abs(places[:, None] - places) - field.users.radius
    np.fill_diagonal(apart, np.inf)
    count = min(_NEIGHBOURS, field.size + 1)
    nearest = np.argpartition(apart, count - 1, axis=1)[:, :count]
    ranks = np.argsort(np.take_along_axis(apart, nearest, axis=1), axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(nearest, ranks, axis=1))


class Search:
    def __init__(self, field: Field, budget: Budget, seed: int) -> None:
        self._field, self._budget, self._seed = field, budget, seed
        self.best, self._outliner = Best(field), Outliner(field)
        self._near, self._random = _neighbours(field), random_state(seed)
        self._refiner = Refiner(field, self.best, self._near, self._random)
        physics = field.world.physics
        # Then the energy is the length's, and the shortest tour is the best plan.
        self._is_length = not (
            has_inertia(physics)
            or physics.settling_time
            or field.problem.wind_speed
            or field.router
            or (field.seconds_overhead() * field.users.in_flight).any()
        )

    def run(self, route: np.ndarray, guide: Guide | None) -> Best:
        """`route` is a warm start, and `guide` is a path for it."""
        best = self.best
        if guide:
            best.offer(*guide)
            self._refine(guide, _WARM, _FOR_THE_GUIDE)
            route = self._field.route_of(best.path)
        route = self._order(route)
        # A tour knows nothing of detours.
        if not (self._field.router or self._has_windows_in_reach(route)) and len(route) > 4:
            route = self._tour(route)
            if len(route) < self._field.size + 2:
                route = self._order(route)
        first = self._outliner.path(route, _EXACT if self._is_length else 1e-3)
        best.offer(*first)
        self._refine(first, _HOT, _FOR_A_RUN)
        self._refine((best.path, best.delay), _WARM, 1.0)
        best.leave_soonest()
        return best

    def _refine(self, guide: Guide, heat: float, share: float) -> None:
        most = _CHANGES_PER_USER * self._field.size * (1.0 if heat == _HOT else 0.5)
        with self._budget.part(share) as part:
            self._refiner.refine(*guide, heat=heat, budget=part, most_changes=most)

    def _order(self, route: np.ndarray) -> np.ndarray:
        """Search the order for today's points, and move the points for that order."""
        most = _ORDER_ITERATIONS_PER_PAIR * self._field.size**2
        for done in range(_ORDER_ROUNDS):
            with self._budget.part(_FOR_AN_ORDER, most) as part:
                before, route = route, self._outliner.order(route, part, self._seed + done)
            is_settled = np.array_equal(before, route) or self._budget.used > 0.5
            may_tour = len(route) == self._field.size + 2 and not self._field.router
            is_free = may_tour and not self._has_windows_in_reach(route)
            if is_settled or is_free:
                break
        return route

    def _has_windows_in_reach(self, route: np.ndarray) -> bool:
        """Whether another order of the same users could be too early or too late for one."""
        field, users = self._field, self._field.users
        if users.earliest.max() > 0.0:
            return True
        if np.isinf(users.due[1:-1]).all():
            return False
        self.best.fly(*self._outliner.path(route))
        return bool(users.due[1:-1].min() < self.best.flight.arrival[field.depot])

    def _tour(self, route: np.ndarray) -> np.ndarray:
        outliner, users = self._outliner, self._field.users._replace(radius=self._outliner.radii)
        points, most = outliner.points_for(route), _TOUR_CHANGES_PER_PAIR * len(route) ** 2
        with self._budget.part(_FOR_EXACT_TOURS if self._is_length else _FOR_TOURS) as budget:
            for _ in range(_TOURS):
                with budget.part(1.0) as part:
                    other = touring.shorten(
                        users,
                        route,
                        points,
                        near=self._near,
                        random=self._random,
                        budget=part,
                        most_changes=most,
                    )
                if _length(others := outliner.points_for(other)) < _length(points):
                    route, points = other, others
                if budget.used > _FOR_A_RUN:
                    break
        return route


def _length(points: np.ndarray) -> float:
    return float(np.hypot(*np.diff(points, axis=0).T).sum())


def fit(field: Field, guide: Guide | None, seconds: float) -> Best:
    """The points and speeds for the field's users in their order. With no limit it repeats."""
    best, route = Best(field), np.arange(field.size + 2)
    first = guide or Outliner(field).path(route, _EXACT)
    if field.size:
        most: float = min(_FITTING_CHANGES_PER_USER * field.size, _MOST_FITTING_CHANGES)
        refiner = Refiner(field, best, np.empty((0, 0), np.int64), random_state(0))
        best.offer(*first)
        heat, most = (_WARM, most / 4) if guide and best.serves_all else (_HOT, most)
        refiner.refine(*first, heat=heat, budget=Budget(seconds, None, None), most_changes=most)
        best.leave_soonest()
    else:
        best.path = routed(field, first[0])
    return best
