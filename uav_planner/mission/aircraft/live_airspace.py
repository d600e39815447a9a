"""The zones that came in flight, and all that the settings and the vehicle put in the way."""

import math
import threading
from dataclasses import replace
from typing import Any

from uav_planner.mission.settings import Settings
from uav_planner.model import InputError, Problem, Zone
from uav_planner.model.flight import Limits
from uav_planner.model.path_validity import Obstacle
from uav_planner.solve import prepare

MAX_ZONES, MAX_CORNERS = 500, 5000
_REMEMBERED_STAMPS = 4 * MAX_ZONES


class Restrictions:
    """All that is in the way at one moment.

    Listing it is quick. Working out the free space may take seconds, so only a job does that.
    """

    def __init__(
        self, settings: Settings, added: list[Obstacle], height_limit: float, always_a_path: bool
    ) -> None:
        self._always_a_path = always_a_path
        self._settings, self._added, self.height_limit = settings, added, height_limit
        own = [*map(Obstacle, settings.zones), *(Obstacle(each, True) for each in settings.fence)]
        # These three change once, when they are worked out.
        self.obstacles = frozenset((*own, *added))  # then less those that leave no way home
        self.grounding: str | None = None  # why the vehicle may not fly at all
        self.problem: Problem | None = None
        self.are_none = not (self.obstacles or settings.terrain or always_a_path)
        self._lock = threading.Lock()

    def worked_out(self) -> Problem:
        """With no requests. What would leave no way home is left out, and sets `grounding`."""
        settings = self._settings
        with self._lock:
            if self.problem is None:
                own = Problem(
                    (),
                    settings.vehicle,
                    depot=settings.depot,
                    zones=settings.zones,
                    fence=settings.fence,
                    terrain=settings.terrain,
                    always_a_path=self._always_a_path,
                )
                self.problem = self._with_those_that_fit(own, [self.height_limit, *self._added])
            return self.problem

    def _with_those_that_fit(
        self, problem: Problem, more: list[Obstacle | float], *, may_move: bool = True
    ) -> Problem:
        """By halves, so that one bad zone among hundreds costs few tries. A number is a height."""
        obstacles = [each for each in more if isinstance(each, Obstacle)]
        heights = [each for each in more if not isinstance(each, Obstacle)]
        try:
            trial = replace(
                problem,
                zones=(*problem.zones, *(zone for zone, is_fence in obstacles if not is_fence)),
                fence=(*problem.fences, *(zone for zone, is_fence in obstacles if is_fence)),
                height_limit=min([problem.height_limit, *heights]),
            )
            prepare(trial)
        except InputError as error:
            if len(more) > 1:
                first, second = more[: len(more) // 2], more[len(more) // 2 :]
                return self._with_those_that_fit(self._with_those_that_fit(problem, first), second)
            self.grounding = self.grounding or str(error)
            self.obstacles -= frozenset(obstacles)
            # One that is only too near the depot is still flown round, with less to spare.
            aside = obstacles and obstacles[0].moved_off(problem.depot, problem.vehicle.clearance)
            if aside and may_move:
                self.obstacles |= {aside}
                return self._with_those_that_fit(problem, [aside], may_move=False)
            return problem
        return trial


class LiveAirspace:
    def __init__(self) -> None:
        self.heard: dict[str, Zone] = {}
        self.stamps: dict[str, float] = {}  # of the newest message about each id
        # Set once a request has a height or an action, which a vehicle must not cut across to.
        self.always_a_path = False
        self._inputs: tuple[Any, ...] = ()
        self._restrictions: Restrictions | None = None

    def hear(self, name: str, zone: Zone | None, stamp: float) -> bool:
        """None withdraws it. Returns whether that changed anything. Raises InputError."""
        if 0.0 < stamp < self.stamps.get(name, 0.0):  # a latched publisher says it all again
            return False
        heard = {other: each for other, each in self.heard.items() if other != name}
        heard |= {name: zone} if zone else {}
        corners = sum(len(each.edges) for each in heard.values() if not each.radius)
        if len(heard) > MAX_ZONES or corners > MAX_CORNERS:
            raise InputError(f"the limit is {MAX_ZONES} zones, with {MAX_CORNERS} corners in all")
        self.stamps[name] = max(self.stamps.pop(name, 0.0), stamp)
        if len(self.stamps) > _REMEMBERED_STAMPS:
            del self.stamps[next(iter(self.stamps))]
        before, self.heard = self.heard, heard
        return heard != before

    def restrictions(self, settings: Settings, limits: Limits) -> Restrictions:
        """The same object for as long as nothing changes."""
        fence = limits.fence_centre, limits.fence_radius, limits.fences
        inputs = settings, self.heard, fence, limits.zones, limits.height_limit, self.always_a_path
        if self._restrictions is None or inputs != self._inputs:
            added = self._added(settings, limits)
            self._restrictions = Restrictions(
                settings, added, limits.height_limit, self.always_a_path
            )
        self._inputs = inputs
        return self._restrictions

    def _added(self, settings: Settings, limits: Limits) -> list[Obstacle]:
        zones, fences = [*limits.zones, *self.heard.values()], list(limits.fences)
        has_others = zones or fences or settings.zones or settings.fence or settings.terrain
        # A circle alone bends no leg, so leaving out the users beyond it is all that it needs.
        if (has_others or self.always_a_path) and math.isfinite(limits.fence_radius):
            radius = max(limits.fence_radius, 1e-3)
            fences.append(Zone("the vehicle's circle", *limits.fence_centre, radius))
        return [*(Obstacle(fence, is_fence=True) for fence in fences), *map(Obstacle, zones)]
