"""The way that a vehicle has come, by which it joins a plan however late that arrives.

A new plan branches off the old route. A vehicle that is past the branch goes back the way that it
came, since a straight line there could cut through whatever the old route went round.
"""

import itertools
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from uav_planner.execution.service_counter import STILL, Fix
from uav_planner.model.plan import Waypoint, as_corner, is_relied_on
from uav_planner.model.vehicle import Vehicle, braking_time

Place = tuple[float, float, float]

_ON_THE_LINE = 0.01  # m by which a place on a segment may lengthen it
_BESIDE_THE_LINE = 3.0  # m, for a branch that was worked out from a measured pose
_OVERRUN = 3.0  # m by which a vehicle may be too fast for a corner, and still take it
_IN_TURN = 20.0  # m from a corner
_DUE_SOON = 3.0  # s; a point that is due later than this cannot have been passed yet
_LATEST = 45.0  # s; a place that it came by longer before that was on another leg
_SAME_WAY, _STRAIGHT_ON = math.cos(math.radians(25.0)), math.cos(math.radians(8.0))
_ON_THE_WAY = 0.5  # m
_SAME_SPEED = 0.8
_REMEMBERED = 20  # points


def place_of(point: Waypoint) -> Place:
    return point.x, point.y, point.z or 0.0


def is_between(point: Waypoint, one: Waypoint, other: Waypoint) -> bool:
    here, first, last = map(place_of, (point, one, other))
    return math.dist(first, here) + math.dist(here, last) < math.dist(first, last) + _ON_THE_LINE


def is_beside(
    point: Waypoint, one: Waypoint, other: Waypoint, within: float = _BESIDE_THE_LINE
) -> bool:
    """Over the ground."""
    offset = complex(point.x - one.x, point.y - one.y)
    way = complex(other.x - one.x, other.y - one.y)
    along = min(max((offset / way).real, 0.0), 1.0) if way else 0.0
    return abs(offset - along * way) < within


def _is_overdue(branch: Waypoint, fix: Fix | None) -> bool:
    """Never a stop that no path relies on, since that is flown to directly."""
    return bool(is_relied_on(branch) and fix and fix.time > branch.arrival - _DUE_SOON)


def _is_turning_at(point: Waypoint, fix: Fix) -> bool:
    return point.passes and math.dist(fix[1:3], (point.x, point.y)) < _IN_TURN


def _corner_at(fix: Fix) -> Waypoint:
    z = None if math.isnan(fix.z) else fix.z
    return Waypoint(None, fix.x, fix.y, 0.0, fix.time, fix.time, passes=True, z=z)


def _is_another_visit(passed: Waypoint, branch: Waypoint, fix: Fix | None) -> bool:
    """An approach is left by the base that it begins at, so the trail may end there too."""
    return bool(branch.in_approach and fix and not is_beside(_corner_at(fix), passed, branch))


def _way_back(
    passed: Sequence[Waypoint], heading_for: Waypoint | None, branch: Waypoint
) -> list[Waypoint]:
    """A leg of an approach is flown back as one, and no other leg as slowly."""
    corners = []
    for point, left_for in zip(passed, [*passed[1:], heading_for or branch], strict=True):
        is_own = left_for.in_approach or branch.in_approach
        speed = (left_for.speed if is_own else 0.0) or branch.speed
        corners.append(replace(as_corner(point), speed=speed, in_approach=left_for.in_approach))
    return corners[::-1]


class Trail:
    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._points: deque[Waypoint] = deque(maxlen=_REMEMBERED)
        self._heading = 0j
        self.retracing = 0  # how many of the points to come lead back along it

    @property
    def last(self) -> Waypoint | None:
        return self._points[-1] if self._points else None

    def see(self, before: Fix, fix: Fix) -> None:
        if fix.time > before.time:
            self._heading = complex(fix.x - before.x, fix.y - before.y) * (fix.speed > STILL)
        if not self._points:
            self._points.append(_corner_at(fix))

    def extend(self, passed: Sequence[Waypoint], *, were_planned: bool) -> None:
        for point in passed:
            if were_planned and self.retracing:
                self.retracing -= 1
                self._points.pop()
            else:
                self._points.append(point)

    def after(self, planned: Sequence[Waypoint]) -> list[Waypoint]:
        """Its points, once those have been passed."""
        retraced = min(self.retracing, len(planned))
        return [*list(self._points)[: len(self._points) - retraced], *planned[retraced:]]

    def go_back_to(self, points: Sequence[Waypoint]) -> None:
        """Forget where the vehicle was to turn away, since it has gone on instead."""
        self._points = deque(points, maxlen=_REMEMBERED)

    def resume_at(self, base: Waypoint, before: int) -> None:
        """So many corners now lead out of an approach, before anything is retraced."""
        if self.retracing:
            self._points.extend([base] * before)
            self.retracing += before

    def joined(
        self,
        points: list[Waypoint],
        needed: Sequence[Waypoint],
        fix: Fix | None,
        heading_for: Waypoint | None,
    ) -> list[Waypoint]:
        """What to fly of a plan's points, from `fix`. The `needed` ones are not passed over."""
        points = self._from_branch(points, needed, fix, heading_for)
        corner, *later = points[:2]
        if (
            fix
            and later
            and self._is_heading(
                complex(later[0].x - corner.x, later[0].y - corner.y), _STRAIGHT_ON
            )
        ):
            is_on_the_line = is_beside(corner, _corner_at(fix), later[0], _ON_THE_WAY)
            is_like_next = corner.passes and later[0].speed > _SAME_SPEED * corner.speed
            is_no_corner = is_like_next and is_on_the_line and self._is_ahead(corner, fix)
            return points[1:] if is_no_corner else points  # it may be too near to aim at
        if fix and heading_for and (halt := self._halt_beyond(corner, fix, heading_for)):
            self._points.append(halt)
            self.retracing += 1
            return [halt, *points]
        return points

    def _halt_beyond(self, corner: Waypoint, fix: Fix, heading_for: Waypoint) -> Waypoint | None:
        """Where to turn back, on the old route. Taking a corner too fast would swing off both."""
        way = complex(heading_for.x - fix.x, heading_for.y - fix.y)
        braking = 0.5 * fix.speed * braking_time(self._vehicle, fix.speed)
        if not corner.passes or min(abs(way), braking) < _OVERRUN or not self._is_heading(way, 0):
            return None
        share = min(braking / abs(way), 1.0)
        to_corner = (complex(corner.x - fix.x, corner.y - fix.y) / way).real
        if not -2.0 * braking < to_corner * abs(way) < share * abs(way) - _OVERRUN:
            return None
        z = heading_for.z
        if z is not None and not math.isnan(fix.z):
            z = fix.z + share * (z - fix.z)
        x, y = fix.x + share * way.real, fix.y + share * way.imag
        halt = replace(as_corner(corner), x=x, y=y, z=z)
        return replace(halt, speed=heading_for.speed, in_approach=heading_for.in_approach)

    def _is_ahead(self, point: Waypoint, fix: Fix) -> bool:
        """Where a plan that is in time puts its first corner."""
        way = complex(point.x - fix.x, point.y - fix.y)
        reach = fix.speed * braking_time(self._vehicle, fix.speed)
        return abs(way) < reach and self._is_heading(way)

    def _is_heading(self, way: complex, cosine: float = _SAME_WAY) -> bool:
        return (way * self._heading.conjugate()).real > cosine * abs(way * self._heading)

    def _points_behind(self, points: list[Waypoint], needed: Sequence[Waypoint], fix: Fix) -> int:
        """How many, if the vehicle is flying along a later segment of the plan already."""
        for count, (one, other) in enumerate(itertools.pairwise(points), 1):
            if one in needed or not _is_overdue(one, fix):
                break
            way = complex(other.x - one.x, other.y - one.y)
            is_past = (complex(fix.x - one.x, fix.y - one.y) * way.conjugate()).real > 0.0
            if is_past and self._is_heading(way) and is_beside(_corner_at(fix), one, other):
                return count
        return 0

    def _from_branch(
        self,
        points: list[Waypoint],
        needed: Sequence[Waypoint],
        fix: Fix | None,
        heading_for: Waypoint | None,
    ) -> list[Waypoint]:
        trail = list(self._points)
        self.retracing = 0
        if fix and (count := self._points_behind(points, needed, fix)):
            self._points.append(_corner_at(fix))
            return points[count:]
        is_ahead = fix and self._is_ahead(points[0], fix)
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
                is_next = not back and any(is_beside(branch, behind[-1], end) for end in ends)
                if is_next and not (count and _is_another_visit(points[count - 1], branch, fix)):
                    return points[count:]
                if (
                    back
                    and not is_ahead
                    and trail[-back].departure > branch.arrival - _LATEST
                    and _is_overdue(branch, fix)
                    and is_beside(branch, behind[-1], trail[-back])
                ):
                    self.retracing = back
                    return _way_back(trail[-back:], heading_for, branch) + points[count:]
        if fix and heading_for and not _is_turning_at(heading_for, fix):
            self._points.append(_corner_at(fix))  # it turns away here
        return points
