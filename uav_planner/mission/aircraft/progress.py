"""How far along its route the vehicle is.

The one thing estimated is the lag. A pose moves it only as far as its place on the track demands.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uav_planner.mission.aircraft.pose_gate import Pose
from uav_planner.mission.aircraft.route import Route
from uav_planner.mission.aircraft.state_estimate import StateEstimate
from uav_planner.model import Kind, Plan, Waypoint
from uav_planner.model.actions import ACTION_TIME
from uav_planner.model.flight import Finished, Phase, Progress
from uav_planner.model.locating import LOOK_AHEAD, POSITION_ERROR, locate, opposes
from uav_planner.model.plan import service_at, track_from
from uav_planner.model.trajectory import EAST_SPEED, ENERGY, NORTH_SPEED, STEADY, TIME, X, Y, Z

ON_TRACK = 4.0  # m
_LOST = 25.0  # m from the track, beyond which the vehicle is not flying it
_AS_EXPECTED = 10.0  # m
_OTHER_WIND = 0.9  # m/s
_JUST_NOW, _SOON = 3.0, 15.0  # s


class RouteProgress:
    """`reached` is the time at which the plan has the vehicle where it is."""

    def __init__(self, route: Route, plan_id: int, now: float) -> None:
        self.route, self.plan_id = route, plan_id
        self.time = self.reached = now
        self.over: frozenset[str] = frozenset()  # served or missed
        # When it leaves the routes before it, by the id of each plan that may not have arrived.
        self.branches: dict[int, float] = {}
        self.off_track = 0.0  # m
        self.is_awaited = False  # the vehicle says that it flies an earlier plan
        self.is_joining = True  # it may be past the branch, or on its way back there
        self.is_abandoned = False  # the vehicle cannot be relied on to fly it
        self._detour = 0.0  # s that it takes to get back to the track
        self._services = {stop.request_id: stop for stop in route.plan.waypoints if stop.request_id}
        columns = route.track.columns
        is_level = columns[[EAST_SPEED, NORTH_SPEED, STEADY]].any(axis=0)
        self._climb_ends = float(columns[TIME, np.argmax(is_level)])

    @property
    def lag(self) -> float:
        """Seconds behind the plan; negative when ahead."""
        return self.time - self.reached + self._detour

    @property
    def is_lost(self) -> bool:
        return self.off_track > _LOST

    @property
    def stops(self) -> list[Waypoint]:
        """The waypoints to come, and any behind whose service has not been reported."""
        *stops, depot = self.route.plan.waypoints
        return [*filter(self._is_to_come, stops), depot]

    @property
    def order(self) -> tuple[str, ...]:
        return tuple(name for name in self._services if name not in self.over)

    def _is_to_come(self, stop: Waypoint) -> bool:
        if stop.request_id and stop.request_id not in self.over:
            return True
        if stop.kind is Kind.STOP:
            return stop.arrival > self.reached + _JUST_NOW
        # The vehicle knows which corners it has passed, so one too many does no harm.
        return not stop.is_mark and stop.arrival > self.reached

    def expects(self, pose: Pose) -> bool:
        """Whether the route has the vehicle about there by then."""
        time = self.reached + pose.time - self.time
        place = [float(self.route.track.at(time, column)) for column in (X, Y, Z)]
        return math.dist(place, pose[1:]) < _AS_EXPECTED

    def is_going_back(self, aircraft: StateEstimate) -> bool:
        """Along the route, as when a late plan finds it near the track but not on it."""
        return not self.is_joining and opposes(self.route.track, self.reached, aircraft.velocity)

    def closes_at(self, aircraft: StateEstimate) -> float:
        """When the vehicle would meet what has been closed since the plan was made."""
        clearance = aircraft.settings.vehicle.clearance
        return self.route.closes_at(aircraft.restrictions, clearance, self.reached) + self.lag

    def pass_stop(self, done: Finished) -> None:
        stop = self._services.get(done.id)
        if stop is None or done.id in self.over:
            return
        service, track = service_at(stop), self.route.track
        if done.reaches(service.x, service.y, service.range):
            self.over |= {done.id}
            is_here = track.along(stop.arrival) < track.along(self.reached) + LOOK_AHEAD
            if is_here and stop.kind is Kind.STOP and not service.in_flight:
                ended = service.finish - ACTION_TIME * bool(service.actions)
                self.reached = max(self.reached, ended + min(self.time - done.time, 0.0))

    def newly_missed(self, report: Progress) -> list[str]:
        """Those that the vehicle has gone on from, by a report on this plan, and not served."""
        order, heading_for = list(self._services), report.request_id
        if report.plan_id != self.plan_id or (heading_for and heading_for not in self._services):
            return []
        behind = order[: order.index(heading_for)] if heading_for else order
        stops = (self._services[name] for name in behind if name not in self.over)
        # A vehicle that is given no schedule need not say whom it is heading for.
        missed = [s.service.id for s in stops if s.service and s.arrival < self.reached + _SOON]
        self.over |= frozenset(missed)
        return missed

    def update(self, aircraft: StateEstimate, now: float) -> None:
        """Take in the newest pose and report."""
        pose, report, plan = aircraft.pose, aircraft.fresh_progress(now), self.route.plan
        assert pose is not None
        track = self.route.track
        before, self.reached, self.time = self.reached, self.reached + now - self.time, now
        self.is_awaited = report is not None and 0 < report.plan_id < self.plan_id
        if aircraft.on_ground(now):
            has_landed = self.reached > plan.waypoints[-1].arrival - _JUST_NOW
            self.reached = plan.landing if has_landed else min(self.reached, plan.takeoff)
            place = [float(track.at(self.reached, column)) for column in (X, Y)]
            self.off_track = math.dist(place, (pose.x, pose.y))
        elif aircraft.is_climbing(now):
            vehicle = aircraft.settings.vehicle
            to_go = max(vehicle.altitude - pose.z - POSITION_ERROR, 0.0) / vehicle.climb_speed
            self.reached = min(self.reached, self._climb_ends - to_go + now - pose.time)
        else:
            age = now - pose.time
            expected = min(self.reached - age, plan.landing)
            time, self.off_track = locate(track, pose[1:3], aircraft.velocity, before, expected)
            self.reached = time + age
            if report:
                self._heed(report)
        self.is_joining = self.is_awaited or (self.is_joining and self.off_track > ON_TRACK)
        if report and (self.is_awaited or not self.is_joining):
            self.branches = {n: time for n, time in self.branches.items() if n > report.plan_id}
        if report and self.is_joining:
            self.reached = min([self.reached, *(time - 0.1 for time in self.branches.values())])
        self._detour = self.off_track / aircraft.max_speed if self.is_lost else 0.0

    def _heed(self, report: Progress) -> None:
        """In a hover, only the vehicle's word tells the time."""
        stop = self._services.get(report.request_id or "")
        if stop and stop.kind is Kind.STOP and stop.request_id not in self.over:
            service = service_at(stop)
            soon = 0.1 if service.in_flight else _JUST_NOW
            if report.phase is not Phase.SERVING:
                latest = max(service.start, stop.arrival) + self.time - report.time
                self.reached = min(self.reached, latest)
            elif stop.in_approach or stop.arrival <= self.reached + soon:
                to_go = max(report.time + report.service_left - self.time, 0.0)
                self.reached = max(service.finish - to_go, stop.arrival)

    def measure_speed(self, aircraft: StateEstimate) -> None:
        """Notice a vehicle that cruises steadily below the speed that it is told."""
        columns, pose, estimate = self.route.track.columns, aircraft.pose, aircraft.speed
        assert pose is not None
        estimate.forget_if_old(self.time)
        index = int(np.searchsorted(columns[TIME], self.reached)) - 1
        east, north = columns[EAST_SPEED : NORTH_SPEED + 1, index]
        is_cruising = index >= 0 and columns[STEADY, index] and (east or north)
        if not is_cruising or self.is_lost or self.is_awaited:
            estimate.interrupt()
        elif made := estimate.shortfall(pose.time, (pose.x, pose.y), math.hypot(east, north)):
            bearing = math.atan2(north, east)
            estimate.learn(made, bearing, aircraft.planning_wind, aircraft.max_speed, self.time)

    def lags(self) -> Iterator[tuple[Waypoint, float, float]]:
        """Each waypoint to come, with the lags on arriving and on leaving."""
        lag = self.lag
        for stop in self.stops:
            arriving = lag
            if stop.earliest > self.time:  # a wait for a window takes up the lag
                least = stop.earliest + stop.service_time - stop.departure
                wait = max(stop.earliest - max(stop.arrival, self.reached), 0.0)
                lag = max(lag - wait, least)
            yield stop, arriving, lag

    def wind_has_changed(self, aircraft: StateEstimate) -> bool:
        return math.dist(aircraft.planning_wind, self.route.wind) > _OTHER_WIND

    def is_too_fast(self, aircraft: StateEstimate) -> bool:
        """For a top speed that has been lowered since the plan was made."""
        top = aircraft.max_speed
        return top < self.route.max_speed and any(stop.speed > top + 1e-6 for stop in self.stops)

    def energy_needed(self, aircraft: StateEstimate) -> float:
        """Joules from now to touchdown."""
        return float(self._energy_until(aircraft, np.array([self.route.plan.landing]))[0])

    def _energy_until(self, aircraft: StateEstimate, times: np.ndarray) -> np.ndarray:
        """Joules from now to some of the plan's times, in the wind and at the speed of now."""
        track = self.route.track
        factor = 1.0
        if self.wind_has_changed(aircraft) or self.is_too_fast(aircraft):
            wind = aircraft.planning_wind
            factor = track.energy_factor(self.reached, self.route.wind, wind, aircraft.max_speed)
        joules = factor * (track.at(times, ENERGY) - track.at(self.reached, ENERGY))
        return joules + self._detour * aircraft.settings.vehicle.holding_power()

    def rest(self, aircraft: StateEstimate) -> Plan:
        """What is left of the plan, at the times and energies that are now expected."""
        plan, lags, stops = self.route.plan, list(self.lags()), []
        energies = self._energy_until(aircraft, np.array([stop.departure for stop, *_ in lags]))
        for (stop, arriving, leaving), energy in zip(lags, energies.tolist(), strict=True):
            service = stop.service and replace(
                stop.service,
                start=stop.service.start + leaving,
                finish=stop.service.finish + leaving,
            )
            arrival = stop.arrival + arriving
            departure, energy = max(stop.departure + leaving, arrival), max(energy, 0.0)
            stops.append(
                replace(stop, arrival=arrival, departure=departure, energy=energy, service=service)
            )
        columns = self.route.track.columns
        first = max(int(np.searchsorted(columns[TIME], self.reached - _JUST_NOW)) - 1, 0)
        columns = columns[:, first:].copy()
        columns[ENERGY] = self._energy_until(aircraft, columns[TIME])
        shifts = np.full(columns.shape[1], self.lag)
        for stop, arriving, leaving in lags:
            if leaving != arriving:
                shifts[columns[TIME] > max(stop.departure - 0.1, stop.arrival)] = leaving
        columns[TIME] = np.maximum.accumulate(columns[TIME] + shifts)
        takeoff = plan.takeoff + self.lag if aircraft.on_ground(self.time) else self.time
        return replace(
            plan,
            waypoints=tuple(stops),
            start_time=self.time,
            takeoff=max(takeoff, self.time),
            track=track_from(columns.T.tolist()),
        )
