"""How far along a path the vehicle is: `Course`, for a plan that has a track.

The one thing estimated is the lag. A pose moves it only as far as its place on the track demands.
"""

import math
from dataclasses import replace

import numpy as np

from uav_planner.mission.aircraft.state_estimate import Pose, StateEstimate
from uav_planner.mission.course import uncertainty_after
from uav_planner.mission.path_validity import first_closed
from uav_planner.model import Kind, Plan, Waypoint
from uav_planner.model.flight import Finished, Phase, Progress
from uav_planner.model.plan import TrackPoint, track_from

_POSITION_ERROR = 1.5  # m
_LOST = 25.0  # m from the track, beyond which the vehicle is not flying it
_OTHER_WIND = 0.9  # m/s
_LOOK_STEP, _LOOK_BACK, _LOOK_AHEAD = 0.1, 3.0, 5.0  # s along the track
_TIME, _X, _Y, _EAST_SPEED, _NORTH_SPEED, _Z, _UP_SPEED, _ENERGY, _STEADY = range(9)


class Passage:
    def __init__(self, aircraft: StateEstimate, plan: Plan, now: float) -> None:
        self._aircraft, self.plan, self.time = aircraft, plan, now
        self._track = np.array(plan.track, dtype=float).T
        self._wind, self.airspace = aircraft.present(now).wind, aircraft.airspace
        self._climb_ends = float(self._track[_TIME, np.argmax(self._track[_STEADY])])
        self.reached = now  # the time at which the plan has the vehicle where it is
        self.is_lost = False
        self._over: set[str] = set()  # served or missed

    @property
    def lag(self) -> float:
        return self.time - self.reached

    def uncertainty(self, time: float) -> float:
        return uncertainty_after(time - self.time)

    def _at(self, time: float | np.ndarray, column: int) -> np.ndarray:
        return np.asarray(np.interp(time, self._track[_TIME], self._track[column]))

    @property
    def stops(self) -> list[Waypoint]:
        """The waypoints to come, and any behind whose service has not been reported."""
        *stops, depot = self.plan.waypoints
        return [*filter(self._is_to_come, stops), depot]

    def _is_to_come(self, stop: Waypoint) -> bool:
        if stop.request_id and stop.request_id not in self._over:
            return True
        if stop.kind is Kind.STOP:
            return stop.arrival > self.reached + _LOOK_BACK
        # The vehicle knows which corners it has passed, so one too many does no harm.
        return not stop.is_mark and stop.arrival > self.reached

    def pass_stop(self, service: Finished) -> None:
        self._over.add(service.id)

    def newly_missed(self, report: Progress) -> list[str]:
        """Those that the vehicle has gone on from, by a report on this plan, and not served."""
        order = self.plan.order
        if report.request_id is not None and report.request_id not in order:
            return []
        behind = order[: order.index(report.request_id)] if report.request_id else order
        missed = [name for name in behind if name not in self._over]
        self._over.update(missed)
        return missed

    def closes_at(self) -> float:
        """When the track would enter what has been closed since the plan was made, if ever."""
        times = np.append(self.reached, self._track[_TIME, self._track[_TIME] > self.reached])
        track = np.array([times, *(self._at(times, column) for column in (_X, _Y, _Z))])
        return first_closed(track, self.airspace, self._aircraft.airspace) + self.lag

    @property
    def wind_has_changed(self) -> bool:
        return math.dist(self._aircraft.present(self.time).wind, self._wind) > _OTHER_WIND

    def update(self, now: float) -> None:
        aircraft, elapsed = self._aircraft, now - self.time
        pose, report = aircraft.pose, aircraft.fresh_progress(now)
        assert pose is not None
        self.time, self.reached = now, self.reached + elapsed
        if aircraft.on_ground(now):
            self.reached = min(self.reached, self.plan.takeoff)
        elif aircraft.is_climbing(now):
            self.reached = min(self.reached, self._latest_in_climb(pose))
        else:
            self._locate(pose, elapsed)
        if report and report.phase is Phase.SERVING:
            for stop in self.plan.waypoints:
                is_here = stop.kind is Kind.STOP and stop.arrival <= self.reached + _LOOK_STEP
                if stop.request_id == report.request_id and stop.service and is_here:
                    to_go = max(report.time + report.service_left - now, 0.0)
                    self.reached = max(stop.service.finish - to_go, stop.arrival)
        self.is_lost |= bool(report and report.phase is Phase.PAUSED)

    def _latest_in_climb(self, pose: Pose) -> float:
        vehicle = self._aircraft.settings.vehicle
        rise = max(vehicle.altitude - pose.z - _POSITION_ERROR, 0.0)
        return self._climb_ends - rise / vehicle.climb_speed + self.time - pose.time

    def _locate(self, pose: Pose, elapsed: float) -> None:
        age, expected = self.time - pose.time, self.reached - (self.time - pose.time)
        span = -elapsed - _LOOK_BACK, 0.3 * elapsed + _LOOK_AHEAD
        times = expected + _LOOK_STEP * np.arange(*(round(end / _LOOK_STEP) for end in span))
        distances = np.hypot(self._at(times, _X) - pose.x, self._at(times, _Y) - pose.y)
        if expected < self._track[_TIME, 0]:  # it is still on its way to where the track begins
            return
        near = times[distances <= distances.min() + _POSITION_ERROR]
        self.reached = float(near[np.argmin(np.abs(near - expected))]) + age
        self.is_lost = bool(distances.min() > _LOST)

    def measure_headway(self) -> None:
        """Notice a vehicle that cruises steadily below the speed that it is told."""
        aircraft, track, now = self._aircraft, self._track, self.time
        pose, headway = aircraft.pose, aircraft.speed
        assert pose is not None
        headway.forget_if_old(now)
        index = int(np.searchsorted(track[_TIME], self.reached)) - 1
        speed = math.hypot(*track[_EAST_SPEED : _NORTH_SPEED + 1, index])
        if index < 0 or not (track[_STEADY, index] and speed) or self.is_lost:
            headway.interrupt()
            return
        east, north = track[_X, index + 1] - pose.x, track[_Y, index + 1] - pose.y
        if made := headway.shortfall(pose.time, math.hypot(east, north), speed):
            here = aircraft.present(now)
            headway.learn(made, math.atan2(north, east), here.wind, here.vehicle.max_speed, now)

    def rest(self) -> Plan:
        """What is left of the plan, at the times and energies that are now expected."""
        on_ground = self._aircraft.on_ground(self.time)
        lags, stops, lag = [(-math.inf, self.lag)], [], self.lag
        spent, factor = float(self._at(self.reached, _ENERGY)), self._wind_factor()
        for stop in self.stops:
            arrival = max(stop.arrival + lag, self.time)
            if stop.earliest:  # a wait for a window takes up the lag
                least = stop.earliest + stop.service_time - stop.departure
                lag = max(lag + stop.arrival - max(stop.arrival, stop.earliest), least)
                lags.append((stop.departure - _LOOK_STEP, lag))
            service = stop.service and replace(
                stop.service, start=stop.service.start + lag, finish=stop.service.finish + lag
            )
            energy = factor * max(stop.energy - spent, 0.0)
            departure = max(stop.departure + lag, arrival)
            stops.append(
                replace(stop, arrival=arrival, departure=departure, energy=energy, service=service)
            )
        return replace(
            self.plan,
            waypoints=tuple(stops),
            start_time=self.time,
            takeoff=max(self.plan.takeoff + self.lag, self.time) if on_ground else self.time,
            track=self._rest_of_track(lags, spent, factor),
        )

    def _rest_of_track(
        self, lags: list[tuple[float, float]], spent: float, factor: float
    ) -> tuple[TrackPoint, ...]:
        first = max(int(np.searchsorted(self._track[_TIME], self.reached - _LOOK_BACK)) - 1, 0)
        track, (since, amounts) = self._track[:, first:].copy(), np.array(lags).T
        track[_TIME] += amounts[np.searchsorted(since, track[_TIME], side="right") - 1]
        track[_TIME] = np.maximum.accumulate(track[_TIME])
        track[_ENERGY] = factor * (track[_ENERGY] - spent)
        return track_from(track.T.tolist())

    def _wind_factor(self) -> float:
        """How much more the rest of the track takes in the wind of now than in that of the plan."""
        here, track = self._aircraft.present(self.time), self._track
        if not self.wind_has_changed:
            return 1.0
        ahead = track[:, max(int(np.searchsorted(track[_TIME], self.reached)) - 1, 0) :]
        seconds = np.diff(ahead[_TIME], append=ahead[_TIME, -1] + _LOOK_STEP)
        velocities = ahead[_EAST_SPEED : _NORTH_SPEED + 1].T.tolist()
        new, old = (
            seconds @ [here.vehicle.power(math.dist(velocity, wind)) for velocity in velocities]
            for wind in (here.wind, self._wind)
        )
        return float(new / old)
