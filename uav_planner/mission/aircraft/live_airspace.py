"""The zones that came in flight, and all that the settings and the vehicle put in the way."""

import math
from typing import Any

from uav_planner.mission.settings import Settings
from uav_planner.model import InputError, Problem, Zone
from uav_planner.model.flight import Limits
from uav_planner.solve import prepare

MAX_ZONES, MAX_CORNERS = 500, 5000
_REMEMBERED_STAMPS = 4 * MAX_ZONES
_Extra = tuple[str, Any]  # a keyword of `Problem`, and what is added to it


class LiveAirspace:
    def __init__(self) -> None:
        self.heard: dict[str, Zone] = {}
        self.stamps: dict[str, float] = {}  # of the newest message about each id
        self.grounding: str | None = None  # why the vehicle may not fly at all
        self._inputs: tuple[Any, ...] = ()
        self._keywords: dict[str, Any] = {}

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

    def keywords(self, settings: Settings, limits: Limits) -> dict[str, Any]:
        """For a `Problem`. What would leave no way home is left out, and sets `grounding`."""
        fence = limits.fence_centre, limits.fence_radius, limits.fences
        inputs = settings, self.heard, fence, limits.zones, limits.height_limit
        if inputs != self._inputs:
            self._inputs = inputs
            self._keywords, self.grounding = self._worked_out(settings, limits)
        return self._keywords

    def _worked_out(self, settings: Settings, limits: Limits) -> tuple[dict[str, Any], str | None]:
        vehicle, depot = settings.vehicle, settings.depot
        own = {"zones": settings.zones, "fence": settings.fence, "terrain": settings.terrain}
        zones, fences = (*limits.zones, *self.heard.values()), limits.fences
        has_others = zones or fences or any(own.values())
        # A circle alone bends no leg, so `fenced_off` is all that it needs.
        if has_others and math.isfinite(limits.fence_radius):
            fences = (
                *fences,
                Zone("the vehicle's circle", *limits.fence_centre, limits.fence_radius),
            )
        extras: list[_Extra] = [("fence", fence) for fence in fences]
        extras += [("height_limit", limits.height_limit), *(("zones", zone) for zone in zones)]
        faults: list[str] = []

        def with_those_that_fit(keywords: dict[str, Any], more: list[_Extra]) -> dict[str, Any]:
            """By halves, so that one bad zone among hundreds costs few tries."""
            trial = dict(keywords)
            for key, value in more:
                trial[key] = value if key == "height_limit" else (*trial[key], value)
            try:
                prepare(Problem((), vehicle, depot=depot, **trial))
            except InputError as error:
                if len(more) == 1:
                    faults.append(str(error))
                    return keywords
                half = len(more) // 2
                return with_those_that_fit(with_those_that_fit(keywords, more[:half]), more[half:])
            return trial

        return with_those_that_fit(own, extras), next(iter(faults), None)
