"""The best path so far, and the mending of one that breaks the rules."""

import math

import numpy as np

from uav_planner.solve.close_enough.detours import routed, without_users
from uav_planner.solve.close_enough.flying import Part, Score, flight_space, fly
from uav_planner.solve.close_enough.world import (
    HOW,
    ON_THE_WAY,
    SITE,
    SPEED,
    STOP,
    Field,
    X,
    Y,
    sites_of,
)
from uav_planner.solve.ranking import outranks

TOLERANCE = 1e-7  # s
_HALVINGS = 24
_SHED_AT_ONCE = 0.3  # of the share of the energy that is too much


class Best:
    """It starts as the way home, which is flown whatever it takes."""

    def __init__(self, field: Field) -> None:
        self.field, self.flight = field, flight_space(field.world, field.size + 2)
        self.path, self.delay = routed(field, field.path([])), 0.0
        self.priority, self.energy = 0.0, self.fly(self.path, 0.0).energy

    @property
    def users(self) -> list[int]:
        return self.field.route_of(self.path)[1:-1].tolist()

    def timing(self) -> tuple[float, float]:
        """Its touchdown, and the seconds by which all of it could be later."""
        field, users = self.field, self.users
        arrival = self.fly(self.path, self.delay).time
        slacks = field.users.due[users] - self.flight.finish[users]
        slack = slacks.min(initial=field.users.due[-1] - arrival)
        return field.epoch + arrival + field.descent[0], max(float(slack), 0.0)

    def fly(self, path: np.ndarray, delay: float) -> Score:
        if (sites := int(path[:, SITE].max()) + 1) > len(self.flight.hover):
            self.flight = flight_space(self.field.world, 2 * sites)
        return fly(
            self.field.world, self.flight, path, Part(float(delay), float(delay), True, True)
        )

    def offer(self, path: np.ndarray, delay: float) -> None:
        """Mends a copy until it keeps the rules, and takes that if it is better."""
        field, path = self.field, routed(self.field, path)
        while len(users := field.without_corners(path)) > 2:
            score = self.fly(path, delay)
            if score.shortfall > 0.5 * TOLERANCE and self._stop_for_the_short(path):
                path = routed(field, path)
                continue
            if score.shortfall + score.lateness > TOLERANCE:
                if delay or (path[:, SPEED] < self.field.world.physics.max_speed).any():
                    path[:, SPEED], delay = self.field.world.physics.max_speed, 0.0
                else:
                    path = without_users(field, path, users[self._row_to_make_time(users), SITE])
            elif score.energy > self.field.allowance:
                excess = 1.0 - max(self.field.allowance, 0.0) / max(score.energy, 1e-300)
                count = math.ceil(_SHED_AT_ONCE * min(excess, 1.0) * (len(users) - 2)) or 1
                least_worth = 1 + np.argsort(self._worth(users))[:count]
                path = without_users(field, path, users[least_worth, SITE])
            else:
                if outranks((score.priority, score.energy), (self.priority, self.energy)):
                    self.path, self.delay = path, delay
                    self.priority, self.energy = score.priority, score.energy
                return

    def leave_soonest(self) -> None:
        """Waiting on the ground is free, so a search leaves the take-off anywhere that works."""
        too_soon = 0.0
        for step in range(_HALVINGS if self.delay else 0):
            delay = 0.5 * (too_soon + self.delay) if step else 0.0
            score = self.fly(self.path, delay)
            if score.shortfall + score.lateness <= TOLERANCE and score.energy <= self.energy + 1e-9:
                self.delay = delay
            else:
                too_soon = delay

    def _stop_for_the_short(self, path: np.ndarray) -> bool:
        sites = sites_of(path)
        rows = np.flatnonzero((self.flight.spare[sites] < 0.0) & (path[:, HOW] != STOP))
        path[rows, X : Y + 1] = self.field.clipped(sites[rows], places_of(self.field, path)[rows])
        path[rows, HOW] = STOP
        return bool(len(rows))

    def _worth(self, path: np.ndarray) -> np.ndarray:
        """Per user, its priority for each second that it adds."""
        field, sites = self.field, sites_of(path)[1:-1]
        places = places_of(field, path)
        legs = np.hypot(*np.diff(places, axis=0).T)
        detours = legs[:-1] + legs[1:] - np.hypot(*(places[2:] - places[:-2]).T)
        hovers = self.flight.hover[sites] * (path[1:-1, HOW] == STOP)
        return field.users.priority[sites] / (
            detours / field.world.physics.max_speed + hovers + 1.0
        )

    def _row_to_make_time(self, path: np.ndarray) -> int:
        """The first user who is late, unless one of lower priority comes before."""
        users, sites = self.field.users, sites_of(path)[1:-1]
        late = np.flatnonzero(self.flight.finish[sites] > users.due[sites])
        worth = self._worth(path)
        if not len(late):  # it is the landing
            return 1 + int(np.argmin(worth))
        lower = np.flatnonzero(users.priority[sites[: late[0]]] < users.priority[sites[late[0]]])
        return 1 + int(lower[np.argmin(worth[lower])] if len(lower) else late[0])


def places_of(field: Field, path: np.ndarray) -> np.ndarray:
    """Each row's point or, for a user served on the way, the nearest place on its segment."""
    points = np.flatnonzero(path[:, HOW] != ON_THE_WAY)
    rows = np.arange(len(path))
    origin = path[points[np.searchsorted(points, rows, side="right") - 1], X : Y + 1]
    way = path[points[np.searchsorted(points, rows)], X : Y + 1] - origin
    along = ((field.centres[np.minimum(sites_of(path), field.depot)] - origin) * way).sum(axis=1)
    along = np.clip(along / np.maximum((way * way).sum(axis=1), 1e-30), 0.0, 1.0)
    return origin + along[:, None] * way
