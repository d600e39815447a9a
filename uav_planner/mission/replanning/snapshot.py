"""Takes the snapshot that a search, or a choice of plan, works from."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from uav_planner.mission import starts
from uav_planner.mission.aircraft.progress import Passage
from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.mission.course import Course, uncertainty_after
from uav_planner.mission.promises import Promises
from uav_planner.mission.replanning.commitments import Reroutes, UnderWay
from uav_planner.mission.replanning.splice import Branch, branch_from, first_branch
from uav_planner.mission.requests.book import Book, State
from uav_planner.mission.situation import Situation
from uav_planner.model import Request, Waypoint
from uav_planner.model.airspace import Airspace
from uav_planner.model.braking import pivot_of
from uav_planner.model.flight import SERVICE_RADIUS, Phase
from uav_planner.model.hops import physics_of, ramp_time
from uav_planner.model.problem import Vector

_AFTER_A_MISS = 0.6  # of the range, with which a service that was cut short is planned again


def user_place(stop: Waypoint) -> Vector:
    """Where the plan takes the user to be."""
    place = stop.service or stop
    return place.x, place.y


def covers(stop: Waypoint, user: Request | None) -> bool:
    return user is not None and math.dist(user_place(stop), (user.x, user.y)) <= SERVICE_RADIUS / 2


def fenced_off(book: Book, aircraft: StateEstimate) -> dict[str, str]:
    """The open requests that the vehicle may not fly to, with the reasons."""
    if aircraft.grounding:
        return dict.fromkeys(book.open, aircraft.grounding)
    limits = aircraft.limits
    is_alone = math.isfinite(limits.fence_radius) and not aircraft.airspace
    users = book.requests().values() if is_alone else ()
    return {user.id: why for user in users if (why := limits.fence_fault(user.x, user.y))}


def _is_clear(airspace: Airspace | None, x: float, y: float) -> bool:
    return airspace is None or airspace.room(np.array([complex(x, y)]))[0] >= 0.0


class Stocktaking:
    def __init__(
        self,
        book: Book,
        aircraft: StateEstimate,
        course: Course | Passage | None,
        order: Sequence[str],
        now: float,
        put_off: Collection[str] = (),
    ) -> None:
        """`put_off` are those that a later sortie will serve."""
        self._book, self._aircraft, self._course = book, aircraft, course
        self._order, self._now, self._vehicle = order, now, aircraft.settings.vehicle
        self._airspace = aircraft.airspace
        outside = {*fenced_off(book, aircraft), *put_off}
        self._requests = {k: user for k, user in book.requests().items() if k not in outside}
        self._ranged = {name for name, user in book.requests().items() if user.reach(self._vehicle)}
        self._accepted = {
            name
            for name in order
            if name in self._requests and book.open[name].notice.state is not State.PENDING
        }

    def promises(self, lead: float, *, is_urgent: bool) -> Promises | Reroutes:
        """`lead` is the time until a plan can take effect."""
        course, aircraft, now = self._course, self._aircraft, self._now
        ranged, report = self._ranged & self._requests.keys(), aircraft.fresh_progress(now)
        if aircraft.grounding and report and report.phase is Phase.SERVING:
            return self.at_once(lead)  # what covers the depot may cover the vehicle too
        if isinstance(course, Passage) and (ranged or not aircraft.on_ground(now)):
            return self._on_passage(course, lead)
        if self._airspace:
            return self._into_airspace(
                course if isinstance(course, Course) else None, lead, is_urgent
            )
        overhead = self._overhead(
            course if isinstance(course, Course) else None, ranged, lead, is_urgent
        )
        return self._after_overhead(overhead) if ranged else overhead

    def at_once(self, lead: float) -> Reroutes:
        """For a vehicle in an airspace that must break off whatever it is doing."""
        if isinstance(self._course, Passage):
            return self._on_passage(self._course, lead, is_urgent=True)
        return self._into_airspace(self._course, lead, is_urgent=True)

    def _uncertainty(self, time: float) -> float:
        return (
            self._course.uncertainty(time) if self._course else uncertainty_after(time - self._now)
        )

    def _overhead(
        self, course: Course | None, ranged: set[str], lead: float, is_urgent: bool
    ) -> Promises:
        """For those who are served from straight above."""
        aircraft, now = self._aircraft, self._now
        requests = {name: user for name, user in self._requests.items() if name not in ranged}
        if not is_urgent and (service := self._service_under_way(course, ranged)):
            options = starts.after_service(aircraft, service, now, lead)
        elif course:
            stop, user = course.stop, requests.get(course.stop.request_id or "")
            wish = user and (user.earliest, user.duration(self._vehicle))
            wanted = covers(stop, user) and wish == (stop.earliest, stop.service_time)
            options = starts.along(aircraft, course, now, lead, wanted)
        else:
            options = starts.unguided(aircraft, now, lead)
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
        aircraft, now, vehicle = self._aircraft, self._now, self._vehicle
        report, pose = aircraft.fresh_progress(now), aircraft.pose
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
            energy=(end - now) * vehicle.holding_power(math.hypot(*aircraft.wind)),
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

    def _into_airspace(self, course: Course | None, lead: float, is_urgent: bool) -> Reroutes:
        """The first plan that is a path. The straight hops under way only say what was promised."""
        aircraft, now = self._aircraft, self._now
        stop = None if is_urgent else self._service_under_way(course, self._ranged)
        if stop and _is_clear(self._airspace, stop.x, stop.y):
            ground = aircraft.present(now).ground(stop.x, stop.y)
            stop = replace(stop, z=ground + self._vehicle.altitude)
            situation = starts.after_service(aircraft, stop, now, lead).same_stop
        else:
            situation = starts.after_change(aircraft, now, lead)
        kept = (situation.kept,) if situation.kept else ()
        rest = None
        if course and len(course.stops) > 1:
            stops = [replace(each, departure=each.departure + course.lag) for each in course.stops]
            rest = replace(course.plan, waypoints=tuple(stops))
        report = aircraft.fresh_progress(now)
        breaks_off = bool(report and report.phase is Phase.SERVING and not kept)
        under_way = UnderWay(self._order, rest, is_closed=True, is_urgent=breaks_off)
        branch = Branch(situation.base.initial_state, situation.spent, kept)
        return self._reroutes(situation, branch, under_way)

    def _on_passage(self, passage: Passage, lead: float, is_urgent: bool = False) -> Reroutes:
        aircraft, now = self._aircraft, self._now
        report, rest = aircraft.fresh_progress(now), passage.rest()
        phase = report.phase if report else None
        is_allowed = self._airspace is not None or not any(
            aircraft.limits.fence_fault(stop.x, stop.y) for stop in rest.waypoints[:-1]
        )
        can_go_on = is_allowed and not passage.is_lost
        is_landing = phase is Phase.LANDING  # for PX4, from some metres before the depot
        can_go_on &= not (is_landing and rest.order)
        is_too_fast = any(stop.speed > aircraft.max_speed for stop in rest.waypoints)
        closes_at = passage.closes_at()
        under_way = UnderWay(
            order=self._order,
            rest=rest if can_go_on else None,
            is_outdated=is_too_fast or passage.wind_has_changed,
            is_closed=math.isfinite(closes_at) or bool(is_urgent and aircraft.grounding),
        )
        measured = starts.after_change(aircraft, now, lead)
        unguided = Branch(measured.base.initial_state, measured.spent)
        if aircraft.on_ground(now) or is_landing or not can_go_on:
            return self._reroutes(measured, unguided, under_way)
        serving = report.request_id if report and phase is Phase.SERVING else None
        soonest, physics = now + lead + aircraft.limits.change_latency, physics_of(measured.base)
        branch = branch_from(rest, soonest, serving)
        if is_urgent or branch.start.time + ramp_time(physics, physics.max_speed) > closes_at:
            branch, under_way = first_branch(rest, soonest), under_way._replace(is_urgent=True)
            if not is_urgent and self._must_brake(branch, soonest, measured, passage):
                return self._reroutes(measured, unguided, under_way)
        start = replace(branch.start, time=branch.start.time + aircraft.change_delay)
        spent = branch.spent + aircraft.change_delay * self._vehicle.holding_power()
        return self._reroutes(Situation.at(aircraft, now, start, spent), branch, under_way)

    def _must_brake(
        self, branch: Branch, soonest: float, measured: Situation, passage: Passage
    ) -> bool:
        """In a ramp or a turn, the next steady moment may be too late to keep out of a new zone."""
        if branch.start.time <= soonest or self._aircraft.is_climbing(self._now):
            return False
        turns_at = pivot_of(replace(measured.base, start=branch.start))[0]
        brakes_to = pivot_of(measured.base)[0]
        is_late = branch.start.time > passage.closes_at() or not _is_clear(
            self._airspace, *turns_at[:2]
        )
        return is_late and _is_clear(passage.airspace, *brakes_to[:2])

    def _reroutes(self, situation: Situation, branch: Branch, under_way: UnderWay) -> Reroutes:
        limits, narrowed = self._aircraft.limits, {}
        for name, user in self._requests.items():
            reach = user.reach(self._vehicle)
            to_fence = limits.fence_radius - math.dist((user.x, user.y), limits.fence_centre)
            less = reach * _AFTER_A_MISS ** self._book.open[name].misses
            less = less if self._airspace else min(less, to_fence)
            # One who is inside a zone may need all of its range.
            if less < reach and _is_clear(self._airspace, user.x, user.y):
                narrowed[name] = less
        return Reroutes(
            situation,
            branch,
            self._requests,
            under_way=under_way,
            narrowed=narrowed,
            limits=limits,
            accepted=self._accepted,
            uncertainty=self._uncertainty,
        )
