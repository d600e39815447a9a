"""Takes the snapshot that a search, or a choice of plan, works from."""

import math
from collections.abc import Sequence
from dataclasses import replace

from uav_planner.mission import starts
from uav_planner.mission.book import Book, State
from uav_planner.mission.branches import Branch, branch_from
from uav_planner.mission.course import Course, uncertainty_after
from uav_planner.mission.passage import Passage
from uav_planner.mission.promises import Promises
from uav_planner.mission.reroutes import Reroutes, UnderWay
from uav_planner.mission.situation import Situation
from uav_planner.mission.tracker import Tracker
from uav_planner.model import Request, Waypoint
from uav_planner.model.flight import SERVICE_RADIUS, Phase
from uav_planner.model.problem import Vector

_AFTER_A_MISS = 0.6  # of the range, with which a service that was cut short is planned again


def user_place(stop: Waypoint) -> Vector:
    """Where the plan takes the user to be."""
    place = stop.service or stop
    return place.x, place.y


def covers(stop: Waypoint, user: Request | None) -> bool:
    return user is not None and math.dist(user_place(stop), (user.x, user.y)) <= SERVICE_RADIUS / 2


def fenced_off(book: Book, tracker: Tracker) -> dict[str, str]:
    """The open requests that the vehicle may not fly to, with the reasons."""
    limits = tracker.limits
    users = book.requests().values() if math.isfinite(limits.fence_radius) else ()
    return {user.id: why for user in users if (why := limits.fence_fault(user.x, user.y))}


class Stocktaking:
    def __init__(
        self,
        book: Book,
        tracker: Tracker,
        course: Course | Passage | None,
        order: Sequence[str],
        now: float,
    ) -> None:
        self._book, self._tracker, self._course = book, tracker, course
        self._order, self._now, self._vehicle = order, now, tracker.settings.vehicle
        outside = fenced_off(book, tracker)
        self._requests = {k: user for k, user in book.requests().items() if k not in outside}
        self._accepted = {
            name
            for name in order
            if name in self._requests and book.open[name].notice.state is not State.PENDING
        }

    def promises(self, lead: float, *, is_urgent: bool) -> Promises | Reroutes:
        """`lead` is the time until a plan can take effect."""
        course, tracker, now = self._course, self._tracker, self._now
        ranged = {name for name, user in self._requests.items() if user.reach(self._vehicle)}
        if isinstance(course, Passage) and (ranged or not tracker.on_ground(now)):
            return self._on_passage(course, lead)
        overhead = self._overhead(
            course if isinstance(course, Course) else None, ranged, lead, is_urgent
        )
        return self._after_overhead(overhead) if ranged else overhead

    def _uncertainty(self, time: float) -> float:
        return (
            self._course.uncertainty(time) if self._course else uncertainty_after(time - self._now)
        )

    def _overhead(
        self, course: Course | None, ranged: set[str], lead: float, is_urgent: bool
    ) -> Promises:
        """For those who are served from straight above."""
        tracker, now = self._tracker, self._now
        requests = {name: user for name, user in self._requests.items() if name not in ranged}
        if not is_urgent and (service := self._service_under_way(course, ranged)):
            options = starts.after_service(tracker, service, now, lead)
        elif course:
            stop, user = course.stop, requests.get(course.stop.request_id or "")
            wish = user and (user.earliest, user.duration(self._vehicle))
            wanted = covers(stop, user) and wish == (stop.earliest, stop.service_time)
            options = starts.along(tracker, course, now, lead, wanted)
        else:
            options = starts.unguided(tracker, now, lead)
        return Promises(
            options,
            requests,
            under_way=course.stops[:-1] if course else None,
            order=self._order,
            accepted=self._accepted,
            uncertainty=self._uncertainty,
        )

    def _service_under_way(self, course: Course | None, ranged: set[str]) -> Waypoint | None:
        """The stop being served, under whatever plan."""
        tracker, now, vehicle = self._tracker, self._now, self._vehicle
        report, pose = tracker.fresh_progress(now), tracker.pose
        if not (pose and report and report.phase is Phase.SERVING and report.request_id):
            return None
        if report.request_id in ranged:
            return None
        end = max(report.time + report.service_left, now)
        stop = Waypoint(
            request_id=report.request_id,
            x=pose.x,
            y=pose.y,
            speed=course.stop.speed if course else vehicle.max_speed,
            arrival=now,
            departure=end,
            energy=(end - now) * vehicle.holding_power(math.hypot(*tracker.wind)),
        )
        entry = self._book.find(report.request_id)
        if entry and (user := entry.request):
            stop = replace(stop, x=user.x, y=user.y, earliest=user.earliest)
            stop = replace(stop, service_time=user.duration(vehicle))
        return stop

    def _after_overhead(self, overhead: Promises) -> Reroutes:
        """The first plan with ranges."""
        situation = overhead.starts.turning or overhead.starts.same_stop
        kept = (situation.kept,) if situation.kept else ()
        branch = Branch(situation.base.initial_state, situation.spent, kept)
        rest = overhead.fly(overhead.order) if self._course and overhead.order else None
        return self._reroutes(situation, branch, UnderWay(self._order, rest))

    def _on_passage(self, passage: Passage, lead: float) -> Reroutes:
        tracker, now = self._tracker, self._now
        report, rest = tracker.fresh_progress(now), passage.rest()
        phase = report.phase if report else None
        is_allowed = not any(
            tracker.limits.fence_fault(stop.x, stop.y) for stop in rest.waypoints[:-1]
        )
        can_go_on = is_allowed and not passage.is_lost
        is_landing = phase is Phase.LANDING  # for PX4, from some metres before the depot
        can_go_on &= not (is_landing and rest.order)
        is_too_fast = any(stop.speed > tracker.max_speed for stop in rest.waypoints)
        under_way = UnderWay(
            order=self._order,
            rest=rest if can_go_on else None,
            is_outdated=is_too_fast or passage.wind_has_changed,
        )
        if tracker.on_ground(now) or is_landing or not can_go_on:
            situation = starts.after_change(tracker, now, lead)
            branch = Branch(situation.base.initial_state, situation.spent)
        else:
            serving = report.request_id if report and phase is Phase.SERVING else None
            branch = branch_from(rest, now + lead + tracker.limits.change_latency, serving)
            start = replace(branch.start, time=branch.start.time + tracker.change_delay)
            spent = branch.spent + tracker.change_delay * self._vehicle.holding_power()
            situation = Situation.at(tracker, now, start, spent)
        return self._reroutes(situation, branch, under_way)

    def _reroutes(self, situation: Situation, branch: Branch, under_way: UnderWay) -> Reroutes:
        limits, narrowed = self._tracker.limits, {}
        for name, user in self._requests.items():
            reach = user.reach(self._vehicle)
            to_fence = limits.fence_radius - math.dist((user.x, user.y), limits.fence_centre)
            less = min(reach * _AFTER_A_MISS ** self._book.open[name].misses, to_fence)
            if less < reach:
                narrowed[name] = less
        return Reroutes(
            situation,
            branch,
            self._requests,
            under_way=under_way,
            narrowed=narrowed,
            accepted=self._accepted,
            uncertainty=self._uncertainty,
        )
