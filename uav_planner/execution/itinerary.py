"""What is left of a plan, for the vehicle that flies it.

The points are flown whoever has been served, since the services after them rely on the path. A
path may come by the same corner twice, so a place alone never shows that a point has been passed.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from uav_planner.execution.service_counter import OVER, STILL, Fix, ServiceCounter
from uav_planner.execution.trail import Trail, is_between, place_of
from uav_planner.model.actions import ACTION_TIME
from uav_planner.model.approach import ON_THE_COLUMN, base_ahead, way_back
from uav_planner.model.flight import Dispatch, Logbook
from uav_planner.model.plan import (
    Kind,
    Service,
    Waypoint,
    as_corner,
    points_of,
    service_at,
    shares_hover,
)
from uav_planner.model.vehicle import Vehicle

_NO_TIME = 0.01  # s
_PAST_THE_MARK = 10.0  # m, after which a user who is out of range has been missed


class Errand(NamedTuple):
    service: Service
    point: Waypoint  # the first that is steered for, at the service's end or after it
    to_go: float  # m from that end to the point
    hovers: bool


class _Turn(NamedTuple):
    corner: Waypoint
    following: Waypoint
    trail: list[Waypoint]  # as it will be once the corner is passed


def _key(point: Waypoint) -> tuple[object, ...]:
    return *place_of(point), point.request_id


def _errands_of(waypoints: Sequence[Waypoint], points: list[Waypoint]) -> Iterator[Errand]:
    index = 0
    for stop, following in itertools.pairwise(waypoints):
        point = points[index]
        if stop.request_id:
            to_go = math.dist((stop.x, stop.y), (point.x, point.y))
            yield Errand(service_at(stop), point, to_go, hovers=not stop.passes)
        index += not (stop.is_mark or shares_hover(stop, following))


class Itinerary:
    def __init__(self, logbook: Logbook, vehicle: Vehicle, *, acts_itself: bool = True) -> None:
        """Unless it `acts_itself`, a service with actions ends only by `note_acted`."""
        self._acts_itself = acts_itself
        self._logbook = logbook
        self._counter = ServiceCounter(vehicle)
        self.points: list[Waypoint] = []  # still to come
        self._errands: list[Errand] = []
        self._vehicle = vehicle
        self._trail = Trail(vehicle)
        self._fix: Fix | None = None
        self._turn: _Turn | None = None
        self._mission_id = ""
        self.acted: list[Service] = []  # for `take_actions`

    def follow(self, dispatch: Dispatch) -> None:
        """A plan may begin with points that were passed while it was on its way."""
        is_new_mission = dispatch.mission_id != self._mission_id
        if is_new_mission or dispatch.urgent:
            self._counter.turn_to(None)
        if is_new_mission:
            self._mission_id = dispatch.mission_id
            self._trail = Trail(self._vehicle)
        under_way = self._hover_under_way()
        waypoints = list(filter(self._is_worth_flying_to, dispatch.plan.waypoints))
        points = points_of(waypoints)
        errands = _errands_of(waypoints, points)
        self._errands = [each for each in errands if not self._logbook.has_served(each.service)]
        base = base_ahead(self.points)
        points = points if base else self._by_the_base(points)
        self._join(points, heading_for=self.points[0] if self.points else None)
        if base:
            self._leave_approach(base)
        if under_way:
            self._put_first(under_way)
        self._counter.turn_to(self.service)

    def _by_the_base(self, points: list[Waypoint]) -> list[Waypoint]:
        """A plan may begin in an approach that the vehicle has left, or has yet to reach."""
        base, fix = base_ahead(points), self._fix
        if not (base and fix and self.points):
            return points
        is_there = math.dist(fix[1:3], (base.x, base.y)) < OVER
        if is_there and abs(fix.z - (base.z or 0.0)) > ON_THE_COLUMN:
            return points  # it has begun, and no report has said so yet
        entry = replace(as_corner(base), speed=self.points[0].speed, in_approach=False)
        count = next(number for number, point in enumerate(points, 1) if point is base)
        if not any(errand.point in points[:count] for errand in self._errands):
            return [entry, *points[count:]]
        return [entry, *way_back(base, place_of(points[0]))[:-1], *points]

    def _leave_approach(self, base: Waypoint) -> None:
        """The way that it came, unless the plan goes on with it. A slope could hit a mast."""
        fix, first = self._fix, self.points[0]
        if fix is None or math.isnan(fix.z):
            return
        is_upright = math.dist(fix[1:3], (first.x, first.y)) < ON_THE_COLUMN
        is_level = abs(fix.z - (first.z or 0.0)) < ON_THE_COLUMN
        if not (first.in_approach and (is_upright or is_level)):
            corners = way_back(replace(base), (fix.x, fix.y, fix.z))
            self.points[:0] = corners
            self._trail.resume_at(base, before=len(corners))

    def begin_turn(self, index: int) -> None:
        """At that point. It is for a vehicle that finishes a turn whatever plan comes meanwhile."""
        corner, following = self.points[index : index + 2]
        self._turn = _Turn(corner, following, self._trail.after(self.points[: index + 1]))

    def end_turn(self) -> None:
        """A plan that came meanwhile without this corner is joined as if it had only come now."""
        assert self._turn
        corner, following, trail = self._turn
        first = self.points[0]
        is_outdated = not any(corner is point for point in self.points)
        self.pass_point(corner)
        if is_outdated and (first.x, first.y) != (corner.x, corner.y):
            points = self.points[self._trail.retracing :]
            self._trail.go_back_to(trail)
            self._join(points, following)

    def _join(self, points: list[Waypoint], heading_for: Waypoint | None) -> None:
        needed = [errand.point for errand in self._errands if errand.hovers]
        self.points = self._trail.joined(points, needed, self._fix, heading_for)

    def _is_worth_flying_to(self, stop: Waypoint) -> bool:
        """No path relies on a stop that has no `service`, so that is left out once it is served."""
        return bool(
            stop.service or not (stop.request_id and self._logbook.has_served(service_at(stop)))
        )

    def _hover_under_way(self) -> Errand | None:
        if not (self._counter.is_serving and self._fix and self._errands[0].hovers):
            return None
        point = self._errands[0].point
        return self._errands[0] if math.dist(self._fix[1:3], (point.x, point.y)) < OVER else None

    def finish_first(self, stop: Waypoint) -> None:
        """The vehicle has begun to serve at a stop, which may be an earlier plan's."""
        if not (stop.service or self._logbook.has_served(service_at(stop))):
            self._put_first(Errand(service_at(stop), stop, 0.0, hovers=True))
            self._counter.turn_to(self.service)

    def _put_first(self, errand: Errand) -> None:
        first = self._errands[0] if self._errands else None
        is_first = first and first.hovers and first.point is self.points[0]
        is_same = first and first.service.id == errand.service.id
        if not (first and is_first and is_same and place_of(first.point) == place_of(errand.point)):
            point = replace(errand.point)  # its own, since points are told apart by identity
            self.points.insert(0, point)
            self._errands.insert(0, errand._replace(point=point))
            self._trail.retracing = 0

    def leave_out(self, is_barred: Callable[[Waypoint], object]) -> None:
        """Those stops, as far as no path relies on them."""
        barred = [
            errand
            for errand in self._errands
            if not errand.point.service and errand.hovers and is_barred(errand.point)
        ]
        for errand in barred:
            self.points = [point for point in self.points if point is not errand.point]
            self._drop(errand)

    @property
    def service(self) -> Service | None:
        """The one under way, or the next."""
        return self._errands[0].service if self._errands else None

    @property
    def seconds_left(self) -> float | None:
        """Of the service under way; None if there is none."""
        if not (self.service and self._counter.is_serving):
            return None
        return self._counter.seconds_left + ACTION_TIME * bool(self.service.actions)

    def is_needed_at(self, stop: Waypoint) -> bool:
        """Whether a service that hovers there has yet to finish."""
        key = _key(stop)
        return any(errand.hovers and _key(errand.point) == key for errand in self._errands)

    def pass_point(self, point: Waypoint) -> None:
        """It may be an earlier plan's. Then only what lies on the way to it is passed with it."""
        ahead = self.points[:-1]
        count = 0
        if point in ahead:
            count = ahead.index(point) + 1
        elif ahead:
            last = self._trail.last or ahead[0]
            on_the_way = itertools.takewhile(lambda other: is_between(other, last, point), ahead)
            keys = list(map(_key, on_the_way))
            count = keys.index(_key(point)) + 1 if _key(point) in keys else 0
        self._trail.extend(self.points[:count] or [point], were_planned=bool(count))
        del self.points[:count]

    def assume_hovered(self, stop: Waypoint, since: float, now: float) -> None:
        """The autopilot's timer has run there. That shows nothing of a pass."""
        services = [each.service for each in self._errands if _key(each.point) == _key(stop)]
        if stop.request_id and not (services or stop.service):  # an earlier plan's
            services = [service_at(stop)]
        for service in services:
            is_over = not service.in_flight and now >= service.earliest + service.service_time
            if is_over and not self._logbook.has_served(service):
                self._finish(service, min(max(service.finish, since), now))

    @property
    def awaits_actions(self) -> bool:
        """Whether the service under way has had its time."""
        is_over = self._counter.is_serving and self._counter.seconds_left < _NO_TIME
        return bool(is_over and self.service and self.service.actions)

    def note_acted(self, service: Service, time: float, *, was_seen: bool) -> None:
        """The autopilot has run its actions. The payload is told only if that was just now."""
        if not self._logbook.has_served(service):
            self._finish(service, max(time, service.earliest))  # or it would seem still to do
            self.acted += [service] if was_seen else []

    def take_actions(self) -> list[Service]:
        """Those whose actions have come due since the last call."""
        acted, self.acted = self.acted, []
        return acted

    def lose_track(self) -> None:
        """The vehicle is not flying the plan."""
        self._fix = None
        self._counter.break_off()

    def see(self, fix: Fix) -> None:
        """Follow the track to this fix. One service may begin where the last has ended."""
        first = self._fix or fix
        self._fix = fix
        self._trail.see(first, fix)
        while self._errands and fix.time >= first.time:
            errand = self._errands[0]
            stop = (errand.point.x, errand.point.y) if errand.hovers else None
            finish = self._counter.serve(first, fix, stop)
            if finish is not None and errand.service.actions and not self._acts_itself:
                return
            if finish is not None:
                self._finish(errand.service, finish)
                self.acted += [errand.service] if errand.service.actions else []
                first = first.towards(fix, finish)
            elif self._is_missed(errand, fix):
                self._drop(errand)
            else:
                return

    def _finish(self, service: Service, time: float) -> None:
        self._logbook.note(service.id, time, (service.x, service.y))
        self._errands = [e for e in self._errands if not self._logbook.has_served(e.service)]
        self.points[1:] = filter(self._is_worth_flying_to, self.points[1:])
        self._counter.turn_to(self.service)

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
