"""Where a new route can leave the one under way.

It keeps the old one up to a moment that the change can reach the vehicle by, and from which the
vehicle can still stop short of every zone.
"""

import itertools
import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from uav_planner.mission.replanning.snapshot import Snapshot
from uav_planner.model import Kind, Plan, Problem, Start, Waypoint
from uav_planner.model.approach import base_ahead, base_for
from uav_planner.model.braking import pivot_of
from uav_planner.model.cutting import (
    ROUNDING,
    hover_for,
    steady_moments,
    top_of_speed,
    track_until,
    waypoints_until,
)
from uav_planner.model.flight import Phase
from uav_planner.model.hops import physics_of, ramp_time
from uav_planner.model.joining import Branch, can_change_speeds_alone, turned_back, turning_moments
from uav_planner.model.path_validity import Obstacle
from uav_planner.model.plan import TrackPoint

_WAIT_FOR_A_GAP = 8.0  # s by which a change is put off, so as to begin no service twice
_SOON = 5.0  # s; a service that is reported longer than this before its time is only a brush
_LAST_MOMENT = 1.0  # s before the braking for a stop, after which that stop is kept
_HOVERING, _CROSSING = 1.5, 3.0  # m/s
_WORTH_WAITING = 1.5  # s for a steady moment, when the change is pressing
_STEP_BACK = 0.25  # s
_SHARES_OF_THE_WAY = 1.0, 0.8, 0.6, 0.4, 0.2, 0.0
_LEAST_SHARE = 0.9  # of the clearance


class BranchPoints:
    def __init__(
        self, snapshot: Snapshot, here: Problem, rest: Plan | None, wanted: Collection[str]
    ) -> None:
        """`rest` is the route, if the vehicle can go on with it, and `wanted` its good services."""
        self._snapshot, self._here, self._wanted = snapshot, here, wanted
        self._aircraft, self._now = snapshot.aircraft, snapshot.time
        self._place = np.array([complex(here.initial_state.x, here.initial_state.y)])
        report = self._aircraft.fresh_progress(self._now)
        self._serving = report if report and report.phase is Phase.SERVING else None
        is_landing = report and report.phase is Phase.LANDING  # for PX4, some metres too soon
        self._rest = None if is_landing or self._aircraft.on_ground(self._now) else rest
        self._services = self._rest.services if self._rest else ()
        name = self._serving and self._serving.request_id
        self._under_way = next(
            (s for s in self._services if s.id == name and s.start < self._now + _SOON), None
        )

    def straight_on(self) -> Branch | None:
        """For a route with the same next stop, if that costs no change."""
        must_change = self._snapshot.must_leave or self._aircraft.on_ground(self._now)
        if must_change or not can_change_speeds_alone(self._here):
            return None
        if branch := self._after_other_service():
            return branch
        if self._rest is None:
            return self._measured(self._snapshot.lead)
        soonest = self._after_service(self._now + self._snapshot.lead)
        return self._at(self._past_stop(next(steady_moments(self._rest, soonest))))

    def turning(self, closes_at: float) -> Branch:
        """The first that cuts no service short. Failing that, any that keeps out of the zones."""
        soonest = max(self._snapshot.arrives_at, self._snapshot.keeps_until)
        must_leave = self._snapshot.must_leave
        airspace = self._here.airspace
        is_inside = airspace and airspace.room(self._place)[0] < -airspace.clearance
        if not (must_leave or is_inside) and (branch := self._after_other_service()):
            return self._delayed(branch)
        if self._rest is None:
            return self._delayed(self._measured(soonest - self._now))
        convenient = None if must_leave else self._most_convenient(soonest, closes_at, self._here)
        return self._delayed(convenient or self._forced(soonest, closes_at))

    def _most_convenient(self, soonest: float, closes_at: float, among: Problem) -> Branch | None:
        """Best where no service runs, and where the vehicle can stop before the segment ends."""

        def merit(branch: Branch) -> tuple[bool, bool]:
            start, end = branch.start, branch.heading_for
            pivot = pivot_of(replace(self._here, start=start))[0]
            to_go = math.dist((start.x, start.y), (end.x, end.y)) if end else math.inf
            fits = self._here.airspace is None or math.dist((start.x, start.y), pivot[:2]) <= to_go
            return not any(s.start < start.time < s.finish for s in self._services), fits

        assert self._rest
        candidates: list[Branch] = []
        soonest = self._past_last_moment(self._past_stop(self._after_service(soonest)))
        for time in turning_moments(self._here, self._rest, soonest):
            branch = self._at(self._past_stop(time) if time > soonest else time)
            if branch.start.time >= closes_at:
                break
            if not self._can_stop(branch.start, among):
                continue
            if candidates and branch.start.time > candidates[0].start.time + _WAIT_FOR_A_GAP:
                break
            if all(merit(branch)):
                return branch._replace(breaks_off=False)
            candidates.append(branch)
        return max(candidates, key=merit)._replace(breaks_off=False) if candidates else None

    def _forced(self, soonest: float, closes_at: float) -> Branch:
        """As soon as can be. If that is too late, the plan branches where it should have.

        It then brings the vehicle back the way that it went, however far that was.
        """
        assert self._rest and self._snapshot.progress
        steady = next(turning_moments(self._here, self._rest, soonest))
        is_near = steady < soonest + _WORTH_WAITING or self._aircraft.is_climbing(self._now)
        first = steady if is_near else min(top_of_speed(self._rest, soonest), steady)
        earlier = np.arange(min(soonest, closes_at), self._now, -_STEP_BACK).tolist()
        for time in (first, steady, *earlier):
            branch = self._at(time)
            if time < closes_at and self._can_stop(branch.start, self._here):
                begins = max(branch.start.time, soonest)
                return branch._replace(start=replace(branch.start, time=begins))
        # It cannot keep out of what is new, but it can of what the old route knew.
        known, branch = self._snapshot.progress.route.restrictions, self._at(first)
        if not known or self._can_stop(branch.start, known.worked_out()):
            return branch
        return self._most_convenient(soonest, math.inf, known.worked_out()) or branch

    def _can_stop(self, start: Start, among: Problem, origin: complex | None = None) -> bool:
        """Whether it keeps the clearance, or at least comes no nearer, until it can first turn.

        What the vehicle is inside does not count, or the branch would wait until it is halfway out.
        """
        if among.airspace is None or not any(start.velocity):
            return True
        x, y, _ = pivot_of(replace(self._here, start=start))[0]
        origin = complex(start.x, start.y) if origin is None else origin
        places = np.linspace(origin, complex(x, y), 2 + int(abs(complex(x, y) - origin)))
        zones, clearance = among.airspace.zones_near(places), among.vehicle.clearance
        obstacles = *map(Obstacle, zones), *(Obstacle(each, True) for each in among.fences)
        outside = (each for each in obstacles if each.room(self._place, clearance)[0] >= 0.0)
        rooms = (obstacle.room(places, clearance) for obstacle in outside)
        return all(room.min() >= min(_LEAST_SHARE * clearance, room[0]) for room in rooms)

    def _after_service(self, time: float) -> float:
        return max(time, self._under_way.finish) if self._under_way else time

    def _past_last_moment(self, time: float) -> float:
        """A vehicle that is about to brake for a stop finishes it."""
        assert self._rest
        stop = next((each for each in self._rest.waypoints if each.departure > time), None)
        if not (stop and stop.kind is Kind.STOP and self._is_worth_finishing(stop)):
            return time
        physics = physics_of(self._here)
        brakes = stop.arrival - physics.settling_time - ramp_time(physics, float(stop.speed))
        is_due = time + self._aircraft.change_delay >= brakes - _LAST_MOMENT
        is_moving = any(self._at(time).start.velocity)
        return self._past_stop(stop.arrival) if is_due and is_moving else time

    def _is_worth_finishing(self, stop: Waypoint) -> bool:
        wait = stop.earliest - max(stop.arrival, self._now)
        return stop.request_id in self._wanted and wait <= self._aircraft.settings.reorder_cost

    def _past_stop(self, time: float) -> float:
        """A vehicle that is at a stop leaves it between two services. So does one on its way in."""
        assert self._rest
        approach = itertools.takewhile(lambda each: each.in_approach, self._ahead(time))
        for stop in approach:
            if stop.kind is Kind.STOP and self._is_worth_finishing(stop):
                return stop.departure
        for stop in self._rest.waypoints:
            if stop.kind is Kind.STOP and stop.arrival - ROUNDING <= time < stop.departure:
                has_begun = max(stop.arrival, stop.earliest) < time - ROUNDING
                is_next = time <= stop.arrival and self._under_way is not None
                if has_begun or (self._is_worth_finishing(stop) and not is_next):
                    return stop.departure
        return time

    def _ahead(self, time: float) -> list[Waypoint]:
        assert self._rest
        return [stop for stop in self._rest.waypoints if stop.departure > time + ROUNDING]

    def _at(self, time: float) -> Branch:
        """An approach that has served its user is flown to its end. Any other is turned back."""
        ahead = self._ahead(time)
        base = base_ahead(ahead)
        if base is None:
            return self._cut_at(time)
        if not any(stop.request_id for stop in ahead[: ahead.index(base)]):
            return self._cut_at(base.departure)
        return turned_back(self._here, self._cut_at(time), (base.x, base.y, base.z or 0.0))

    def _back_on_level(self, branch: Branch) -> Branch:
        """For one that was worked out from the pose."""
        pose, report = self._aircraft.pose, self._aircraft.fresh_progress(self._now)
        assert pose is not None
        is_own_climb = report and report.phase in (Phase.CLIMBING, Phase.LANDING)
        is_slow = math.hypot(*branch.start.velocity) < _CROSSING
        if not (self._here.always_a_path and is_slow) or is_own_climb:
            return branch
        if (base := base_for(self._here, (pose.x, pose.y, pose.z))) is None:
            return branch
        last = branch.track[-1]._replace(x=pose.x, y=pose.y, z=pose.z)
        return turned_back(self._here, branch._replace(track=(*branch.track[:-1], last)), base)

    def _cut_at(self, time: float) -> Branch:
        assert self._rest
        rest, track = self._rest, track_until(self._rest, time)
        last = track[-1]
        velocity = last.east_speed, last.north_speed
        ahead = (stop for stop in rest.waypoints if stop.arrival > time and not stop.is_mark)
        is_cut = any(s.start < time < s.finish - ROUNDING for s in self._services)
        return Branch(
            start=Start(last.x, last.y, time, velocity, z=last.z, climb_rate=last.up_speed),
            track=track,
            waypoints=tuple(waypoints_until(rest, time)),
            heading_for=next(ahead, None),
            breaks_off=is_cut or bool(self._serving and not self._under_way),
        )

    def _measured(self, lead: float) -> Branch:
        """From where the vehicle will be if it goes straight on for so long.

        If that leads into a zone, it may be braking already, so it is sent no further than is safe.
        """
        start = self._aircraft.present(self._now, lead).initial_state
        if start.on_ground:
            return Branch(start, ())
        starts = (self._part_of_the_way(start, share) for share in _SHARES_OF_THE_WAY)
        start = next(each for each in starts if self._can_stop(each, self._here, self._place[0]))
        branch = Branch(start, self._straight_to(start), breaks_off=self._serving is not None)
        return self._back_on_level(branch)

    def _part_of_the_way(self, start: Start, share: float) -> Start:
        x, y = self._here.initial_state.x, self._here.initial_state.y
        east, north = start.velocity
        return replace(
            start,
            x=start.x + (1.0 - share) * (x - start.x),
            y=start.y + (1.0 - share) * (y - start.y),
            velocity=(share * east, share * north),
        )

    def _straight_to(self, start: Start) -> tuple[TrackPoint, ...]:
        pose, vehicle = self._aircraft.pose, self._here.vehicle
        assert pose is not None
        first = TrackPoint(self._now, pose.x, pose.y, *start.velocity, pose.z, 0.0, 0.0, False)
        joules = (start.time - self._now) * vehicle.holding_power(self._here.wind_speed)
        z = pose.z if start.z is None or start.height is not None else start.z
        last = first._replace(time=start.time, x=start.x, y=start.y, z=z, energy=joules)
        return first._replace(is_steady=start.height is None), last

    def _after_other_service(self) -> Branch | None:
        """The vehicle finishes a hover that it has begun, under whatever plan."""
        report, pose, here = self._serving, self._aircraft.pose, self._here
        if not (report and pose) or self._under_way:
            return None
        if math.hypot(*self._aircraft.velocity) > _HOVERING:
            return None
        user = self._snapshot.requests.get(report.request_id or "")
        x, y = (user.x, user.y) if user and not user.reach(here.vehicle) else (pose.x, pose.y)
        end = max(report.time + report.service_left, self._now)
        has_own_stop = user and user.has_own_stop(here.vehicle)
        z = pose.z if here.terrain or has_own_stop else here.vehicle.altitude
        start = Start(x, y, end, z=z)
        branch = Branch(start, self._straight_to(start))
        if user:
            stop = hover_for(user, here.vehicle, (x, y, z), self._now, end)
            branch = branch._replace(waypoints=(replace(stop, energy=branch.spent),))
        return self._back_on_level(branch)

    def _delayed(self, branch: Branch) -> Branch:
        """By what the vehicle loses in changing its route. At rest, that may overlap a service."""
        start, delay = branch.start, self._aircraft.change_delay
        if start.on_ground:
            return branch
        begins = start.time if any(start.velocity) else self._snapshot.arrives_at
        time, last = max(start.time, begins + delay), branch.track[-1]
        joules = (time - last.time) * self._here.vehicle.holding_power(self._here.wind_speed)
        held = [last._replace(time=time, energy=last.energy + joules)] if time > last.time else []
        return branch._replace(start=replace(start, time=time), track=(*branch.track, *held))
