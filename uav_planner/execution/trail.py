"""The way that a vehicle has come, by which it joins a plan however late that arrives.

A new plan branches off the old route. A vehicle that is past the branch goes back the way that it
came, since a straight line there could cut through whatever the old route went round.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from uav_planner.execution.service_counter import Fix
from uav_planner.model.plan import Waypoint, as_corner

Place = tuple[float, float, float]

_ON_THE_LINE = 0.01  # m by which a place on a segment may lengthen it
_BESIDE_THE_LINE = 3.0  # m, for a branch that was worked out from a measured pose
_IN_TURN = 20.0  # m from a corner
_DUE_SOON = 3.0  # s; a point that is due later than this cannot have been passed yet
_REMEMBERED = 20  # points


def place_of(point: Waypoint) -> Place:
    return point.x, point.y, point.z or 0.0


def is_between(point: Waypoint, one: Waypoint, other: Waypoint) -> bool:
    here, first, last = map(place_of, (point, one, other))
    return math.dist(first, here) + math.dist(here, last) < math.dist(first, last) + _ON_THE_LINE


def _is_beside(point: Waypoint, one: Waypoint, other: Waypoint) -> bool:
    """Over the ground."""
    offset = complex(point.x - one.x, point.y - one.y)
    way = complex(other.x - one.x, other.y - one.y)
    along = min(max((offset / way).real, 0.0), 1.0) if way else 0.0
    return abs(offset - along * way) < _BESIDE_THE_LINE


def _is_overdue(branch: Waypoint, fix: Fix | None) -> bool:
    """Never a stop with no `service`: no path relies on that, so it is flown to directly."""
    return bool((branch.passes or branch.service) and fix and fix.time > branch.arrival - _DUE_SOON)


def _is_turning_at(point: Waypoint, fix: Fix) -> bool:
    return point.passes and math.dist(fix[1:3], (point.x, point.y)) < _IN_TURN


def _corner_at(fix: Fix) -> Waypoint:
    z = None if math.isnan(fix.z) else fix.z
    return Waypoint(None, fix.x, fix.y, 0.0, fix.time, fix.time, passes=True, z=z)


class Trail:
    def __init__(self) -> None:
        self._points: deque[Waypoint] = deque(maxlen=_REMEMBERED)
        self.retracing = 0  # how many of the points to come lead back along it

    @property
    def last(self) -> Waypoint | None:
        return self._points[-1] if self._points else None

    def begin_at(self, fix: Fix) -> None:
        if not self._points:
            self._points.append(_corner_at(fix))

    def extend(self, passed: Sequence[Waypoint], *, were_planned: bool) -> None:
        for point in passed:
            if were_planned and self.retracing:
                self.retracing -= 1
                self._points.pop()
            else:
                self._points.append(point)

    def joined(
        self,
        points: list[Waypoint],
        needed: Sequence[Waypoint],
        fix: Fix | None,
        heading_for: Waypoint | None,
    ) -> list[Waypoint]:
        """What to fly of a plan's points, from `fix`. The `needed` ones are not passed over."""
        trail, self.retracing = list(self._points), 0
        ends = [end for end in (heading_for, fix and _corner_at(fix)) if end]
        for back in range(len(trail)):
            behind = trail[: len(trail) - back]
            for count in range(min(len(points) - 1, len(behind)), -1, -1):
                branch = points[count]
                is_passed = all(
                    place_of(new) == place_of(old) and new not in needed
                    for new, old in zip(points[:count], behind[len(behind) - count :], strict=True)
                )
                if not is_passed:
                    continue
                if not back and any(_is_beside(branch, behind[-1], end) for end in ends):
                    return points[count:]
                if (
                    back
                    and _is_overdue(branch, fix)
                    and _is_beside(branch, behind[-1], trail[-back])
                ):
                    self.retracing = back
                    corners = map(as_corner, reversed(trail[-back:]))
                    way_back = [replace(corner, speed=branch.speed) for corner in corners]
                    return way_back + points[count:]
        if fix and heading_for and not _is_turning_at(heading_for, fix):
            self._points.append(_corner_at(fix))  # it turns away here
        return points
