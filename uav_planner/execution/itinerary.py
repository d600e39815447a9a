"""What is left of a plan that is a path, for the vehicle that flies it.

The points are flown whoever has been served, since the services after them rely on the path. A
path may come by the same corner twice, so a place alone never shows that a point has been passed.
"""

import itertools
import math
from collections import deque
from typing import NamedTuple

from uav_planner.execution.service_counter import OVER, STILL, Fix, ServiceCounter
from uav_planner.model.flight import Dispatch, Logbook
from uav_planner.model.plan import Kind, Service, Waypoint, points_of
from uav_planner.model.vehicle import Vehicle

_PAST_THE_MARK = 10.0  # m, after which a user who is out of range has been missed
_ON_THE_LINE = 0.01  # m by which a place on a segment may lengthen it
_REMEMBERED = 20  # points


class Errand(NamedTuple):
    service: Service
    point: Waypoint  # the first that is steered for, at the service's end or after it
    to_go: float  # m from that end to the point
    hovers: bool


def _place(point: Waypoint) -> tuple[float, float, float]:
    return point.x, point.y, point.z or 0.0


def _key(point: Waypoint) -> tuple[object, ...]:
    return *_place(point), point.request_id


def _is_between(point: Waypoint, one: Waypoint, other: Waypoint) -> bool:
    here, first, last = map(_place, (point, one, other))
    return math.dist(first, here) + math.dist(here, last) < math.dist(first, last) + _ON_THE_LINE


class Itinerary:
    def __init__(self, logbook: Logbook, vehicle: Vehicle) -> None:
        self._logbook, self._counter = logbook, ServiceCounter(vehicle)
        self.points: list[Waypoint] = []  # still to come; none unless the plan is a path
        self._errands: list[Errand] = []
        self._passed: deque[Waypoint] = deque(maxlen=_REMEMBERED)
        self._fix: Fix | None = None
        self._mission_id = ""

    def follow(self, dispatch: Dispatch) -> None:
        """A plan may begin with points that were passed while it was on its way."""
        plan = dispatch.plan
        if dispatch.mission_id != self._mission_id or dispatch.urgent:
            self._counter.turn_to(None)
        if dispatch.mission_id != self._mission_id:
            self._mission_id = dispatch.mission_id
            self._passed.clear()
        points = points_of(plan.waypoints) if plan.is_path else []
        errands, index, services = [], 0, {each.id: each for each in plan.services}
        for number, stop in enumerate(plan.waypoints if points else ()):
            point, service = points[index], services.get(stop.request_id or "")
            if service and not self._logbook.has_served(service):
                to_go = math.dist((stop.x, stop.y), (point.x, point.y))
                errands.append(Errand(service, point, to_go, hovers=not stop.passes))
            is_shared = point.kind is Kind.STOP and stop.request_id != point.request_id
            index += not (stop.is_mark or is_shared or number + 1 == len(plan.waypoints))
        self.points, self._errands = points[self._count_passed(points, errands) :], errands
        self._counter.turn_to(self.service)

    def _count_passed(self, points: list[Waypoint], errands: list[Errand]) -> int:
        """Those that a plan begins with, if it then goes on along the segment being flown."""
        passed, needed = list(self._passed), [errand.point for errand in errands if errand.hovers]
        for count in range(min(len(points) - 1, len(passed)), 0, -1):
            is_behind = all(
                _place(new) == _place(old) and new not in needed
                for new, old in zip(points, passed[-count:], strict=False)
            )
            if is_behind and self.points and _is_between(points[count], passed[-1], self.points[0]):
                return count
        return 0

    @property
    def service(self) -> Service | None:
        """The one under way, or the next."""
        return self._errands[0].service if self._errands else None

    @property
    def seconds_left(self) -> float | None:
        """Of the service under way; None if there is none."""
        return self._counter.seconds_left if self._counter.is_serving else None

    def is_needed_at(self, stop: Waypoint) -> bool:
        """Whether a service that hovers there has yet to finish."""
        return any(errand.hovers and _key(errand.point) == _key(stop) for errand in self._errands)

    def pass_point(self, point: Waypoint) -> None:
        """It may be an earlier plan's. Then only what lies on the way to it is passed with it."""
        ahead, count = self.points[:-1], 0
        if point in ahead:
            count = ahead.index(point) + 1
        elif ahead:
            last = self._passed[-1] if self._passed else ahead[0]
            on_the_way = itertools.takewhile(lambda other: _is_between(other, last, point), ahead)
            keys = list(map(_key, on_the_way))
            count = keys.index(_key(point)) + 1 if _key(point) in keys else 0
        self._passed.extend(self.points[:count] or [point])
        del self.points[:count]

    def assume_hovered(self, stop: Waypoint, since: float, now: float) -> None:
        """The autopilot's timer has run there, out of sight. That shows nothing of a pass."""
        for errand in [each for each in self._errands if _key(each.point) == _key(stop)]:
            service = errand.service
            if not service.in_flight and now >= service.earliest + service.service_time:
                self._finish(errand, min(max(service.finish, since), now))

    def lose_track(self) -> None:
        """The vehicle is not flying the plan."""
        self._fix = None
        self._counter.break_off()

    def see(self, fix: Fix) -> None:
        """Follow the track to this fix. One service may begin where the last has ended."""
        first, self._fix = self._fix or fix, fix
        while self._errands and fix.time >= first.time:
            errand = self._errands[0]
            stop = (errand.point.x, errand.point.y) if errand.hovers else None
            finish = self._counter.serve(first, fix, stop)
            if finish is not None:
                self._finish(errand, finish)
                first = first.towards(fix, finish)
            elif self._is_missed(errand, fix):
                self._drop(errand)
            else:
                return

    def _finish(self, errand: Errand, time: float) -> None:
        service = errand.service
        self._logbook.note(service.id, time, (service.x, service.y))
        self._drop(errand)

    def _drop(self, errand: Errand) -> None:
        self._errands.remove(errand)
        self._counter.turn_to(self.service)

    def _is_missed(self, errand: Errand, fix: Fix) -> bool:
        point = errand.point
        if self._counter.is_serving:
            return False
        if point is not self.points[0]:
            return all(point is not other for other in self.points)
        to_go = math.dist(fix[1:3], (point.x, point.y))
        # At a stop the vehicle waits for the services that follow, so this one must make way.
        is_there = point.kind is not Kind.PASS and to_go < OVER and fix.speed < STILL
        return (is_there and not errand.hovers) or to_go < errand.to_go - _PAST_THE_MARK
