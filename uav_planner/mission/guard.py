"""Stands between the planning and the vehicle, and has the last word.

It passes a route only if that keeps out of every zone and off the ground. The route is also its way
home, for as long as that is clear and the battery covers it. Otherwise it has the direct way worked
out every second, and sends that when no more time can be lost.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uav_planner.mission.aircraft.energy_estimate import TO_TURN_HOME
from uav_planner.mission.aircraft.progress import ON_TRACK, RouteProgress
from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.mission.replanning.jobs import HomeJob, Proposal
from uav_planner.mission.replanning.snapshot import Snapshot
from uav_planner.model.flight import Phase
from uav_planner.model.path_validity import STEP, Obstacle, Track
from uav_planner.model.trajectory import COLUMNS, TIME, X, Y, Z
from uav_planner.model.vehicle import braking_time

_LEAST_SHARE = 0.5  # of the clearance and of the altitude
_ROUNDING = 0.05  # m
_PERIOD = 1.0  # s between two ways home
_IN_HAND, _LONG_IN_HAND = 2.0, 30.0  # s, beside the time that it takes to stop
_WORTH_A_CHANGE = 3.0  # s of hovering


class Order(NamedTuple):
    """The guard's own."""

    way_home: Proposal | None  # None if the vehicle is on its way there already
    reason: str


class Guard:
    def __init__(self, aircraft: StateEstimate, snapshot: Callable[[float], Snapshot]) -> None:
        self._aircraft = aircraft
        self._snapshot = snapshot
        self.has_turned_home = False  # for the battery's sake; only a landing undoes it
        self.alarm: str | None = None  # about a way home that had to be sent, though it fails
        self._breached: Obstacle | None = None  # the last of this flight
        self._is_in_breach = False
        self._is_waiting = False  # for a way home
        self._asked_at = -math.inf
        self._took = 0.0
        self._is_uneasy = False
        self._clear_at = -math.inf

    def objection(self, progress: RouteProgress, flown: RouteProgress | None) -> str | None:
        """To the rest of a route that is to replace the one `flown`."""
        track = progress.route.track
        reach = self._stopping_distance()
        fault = self._fault_on(track, track.along(progress.reached), reach, flown)
        return fault or self._stray(progress, reach)

    def _fault_on(
        self, track: Track, here: float, reach: float, flown: RouteProgress | None = None
    ) -> str | None:
        """What the vehicle is in already, or can no longer stop short of, it may only leave."""
        vehicle = self._aircraft.settings.vehicle
        met = set()
        for brush in track.brushes(self._aircraft.restrictions.obstacles, here):
            least = _LEAST_SHARE * vehicle.clearance - _ROUNDING
            if brush.along[0] <= here + reach and brush.obstacle not in met:
                met.add(brush.obstacle)
                room = brush.obstacle.room(self._bound_for(reach, flown), vehicle.clearance).min()
                least = min(least, room - least) if room > 0.0 else -math.inf
            if brush.room.min() < least:
                return f"it does not keep clear of {brush.obstacle.name}"
        if math.isfinite(track.first_below(_LEAST_SHARE * vehicle.altitude, here + reach)):
            return "it does not keep off the ground"
        return None

    def _bound_for(self, reach: float, flown: RouteProgress | None) -> np.ndarray:
        """The places that the vehicle may pass whatever it is told: straight on, or as it was."""
        pose = self._aircraft.pose
        assert pose is not None
        velocity = complex(*self._aircraft.velocity)
        ahead = np.arange(0.0, reach, STEP)
        places = [complex(pose.x, pose.y) + ahead * velocity / max(abs(velocity), 1.0)]
        if flown:
            track = flown.route.track
            places.append(track.places_at(track.along(flown.reached) + ahead))
        return np.concatenate(places)

    def _stray(self, progress: RouteProgress, reach: float) -> str | None:
        """A vehicle that is off its track has to get to the next point from there."""
        pose = self._aircraft.pose
        if pose is None or progress.off_track <= ON_TRACK or progress.is_awaited:
            return None
        point = next(stop for stop in progress.stops if not stop.is_mark)
        line = np.zeros((COLUMNS, 2))
        line[[TIME, X, Y, Z]] = (0, 1), (pose.x, point.x), (pose.y, point.y), (pose.z, point.z)
        return self._fault_on(Track(line, self._aircraft.settings), 0.0, reach)

    @property
    def _delay(self) -> float:
        """Until a new route is on board."""
        aircraft = self._aircraft
        return self._took + aircraft.settings.plan_latency + aircraft.change_latency

    def _stopping_distance(self) -> float:
        aircraft = self._aircraft
        vehicle = aircraft.settings.vehicle
        speed = math.hypot(*aircraft.velocity)
        delay = self._delay + _IN_HAND
        if speed > vehicle.min_speed:  # it may be gathering more
            speed = max(min(speed + vehicle.max_acceleration * delay, aircraft.max_speed), speed)
        return speed * (delay + braking_time(vehicle, speed) / 2.0) + ON_TRACK

    def watch(self, progress: RouteProgress | None, now: float) -> str | None:
        """Call with a fresh pose. Returns a reason to replan, if there is one."""
        aircraft = self._aircraft
        if aircraft.on_ground(now):
            had_turned = self.has_turned_home
            self.has_turned_home = False
            self._is_uneasy = False
            self._breached = None
            return "the vehicle has landed" if had_turned else None
        self._note_breach()
        reason = None
        if progress and not progress.is_abandoned and (fault := self._stray(progress, ON_TRACK)):
            progress.is_abandoned = True
            reason = f"the vehicle is off its route, and {fault}"
        if progress and self.has_turned_home and not progress.is_awaited:
            # It has no energy to spare for going back to the branch.
            progress.is_abandoned |= progress.is_lost or progress.is_going_back(aircraft)
        is_blocked = math.isfinite(self._blocked_at(progress))
        if self.has_turned_home:
            self._is_uneasy = is_blocked or not (progress and progress.route.suits(aircraft))
        else:
            self._is_uneasy = is_blocked or not self._is_covered(progress)
        self._clear_at = self._clear_at if is_blocked else now
        return reason

    def _note_breach(self) -> None:
        aircraft, pose = self._aircraft, self._aircraft.pose
        assert pose is not None
        place, height = complex(pose.x, pose.y), aircraft.height
        over = (each for each in aircraft.restrictions.obstacles if each.covers(place, height))
        obstacle = next(over, None)
        self._breached, self._is_in_breach = obstacle or self._breached, obstacle is not None

    @property
    def breach(self) -> str | None:
        """It is told until the landing, so that a short one is not missed."""
        if (obstacle := self._breached) is None:
            return None
        tense = "is" if self._is_in_breach else "has been"
        return f"the vehicle {tense} {'outside' if obstacle.is_fence else 'inside'} {obstacle.name}"

    def _is_covered(self, progress: RouteProgress | None) -> bool:
        usable = self._aircraft.usable_energy(TO_TURN_HOME)
        return progress.energy_needed(self._aircraft) <= usable if progress else math.isinf(usable)

    def _blocked_at(self, progress: RouteProgress | None) -> float:
        if progress is None:
            return math.inf
        return progress.time if progress.is_abandoned else progress.closes_at(self._aircraft)

    def next_job(self, now: float) -> HomeJob | None:
        if self._is_waiting or not self._is_uneasy or abs(now - self._asked_at) < _PERIOD:
            return None
        self._asked_at = now
        self._is_waiting = True
        return HomeJob(self._snapshot(self._took))

    def hurry(self) -> None:
        """Something has changed, so the next way home is not to wait its turn."""
        self._asked_at = -math.inf

    def finish(
        self, job: HomeJob, home: Proposal | None, progress: RouteProgress | None, now: float
    ) -> Order | None:
        """`home` is None if the job failed, or was for a route that is no longer flown."""
        aircraft = self._aircraft
        self._is_waiting = False
        self._took = min(max(now - job.snapshot.time, 0.0), _IN_HAND)
        if home is None or aircraft.on_ground(now):
            return None
        report = aircraft.fresh_progress(now)
        is_serving = report is not None and report.phase is Phase.SERVING
        braking = braking_time(aircraft.settings.vehicle, aircraft.max_speed)
        blocked_in = self._blocked_at(progress) - now
        # The planning gets a moment to mend the route. After that, a lost link must not matter.
        in_hand = _IN_HAND if now < self._clear_at + _IN_HAND else _LONG_IN_HAND
        is_pressing = blocked_in < self._delay + braking / 2.0 + in_hand
        if self.has_turned_home:  # nobody else will mend its route
            is_landing = report is not None and report.phase is Phase.LANDING
            is_due = math.isfinite(blocked_in) or (not is_landing and self._beats(home, progress))
            return Order(home, "a new way home") if is_due else None
        is_due = home.route.plan.energy > aircraft.usable_energy(TO_TURN_HOME)
        if is_due and not self._is_covered(progress):
            self.has_turned_home = True
            is_direct = progress and not (progress.order or is_serving or blocked_in < math.inf)
            return Order(None if is_direct else home, "heading home while the reserve holds")
        if is_pressing:
            return Order(home, "turning away from what is closed, until there is a new plan")
        return None

    def _beats(self, home: Proposal, progress: RouteProgress | None) -> bool:
        """A route from before a restart may never have reached the vehicle."""
        aircraft = self._aircraft
        if progress is None or progress.route.is_restored or progress.is_too_fast(aircraft):
            return True
        saving = progress.energy_needed(aircraft) - home.route.plan.energy
        return saving > _WORTH_A_CHANGE * aircraft.settings.vehicle.holding_power()
