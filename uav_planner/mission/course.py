"""How far along its plan the vehicle is, and how sure that is.

The one thing estimated is the time of arrival at the next stop. It starts as the plan's, and a
reading moves it only as far as the reading demands: a distance or a height puts bounds on the time
to go. Velocity is not used, so an overshoot or a gust does not read as a delay.
"""

import math
from dataclasses import dataclass, replace

from uav_planner.mission.aircraft.state_estimate import Pose, StateEstimate
from uav_planner.model import Plan, Start, Waypoint
from uav_planner.model.flight import Finished, Phase
from uav_planner.model.hops import physics_of, ramp_time
from uav_planner.model.vertical import climb

_POSITION_ERROR = 1.0  # m
# The uncertainty of a predicted time: at a stop close ahead, its growth with the time to go, and
# what a take-off or a turn adds until it is over.
_LEAST_DOUBT, _DOUBT_PER_SECOND, _DOUBT_IN_ENTRY = 2.0, 0.02, 1.5  # s, s/s, s


def uncertainty_after(seconds: float, *, in_entry: bool = True) -> float:
    """By how much a time that is predicted so far ahead may be off."""
    return _LEAST_DOUBT + _DOUBT_IN_ENTRY * in_entry + _DOUBT_PER_SECOND * max(seconds, 0.0)


@dataclass(frozen=True)
class Leg:
    """The way to the next stop. Spans count back from the arrival, so a lag moves them all."""

    level: float  # s from the end of the climb, or from leaving the last stop
    steady: float  # s from the end of the entry, which is the turn and the first ramp
    entry_speed: float = 0.0


class Course:
    """One plan, as it is being flown."""

    def __init__(
        self, aircraft: StateEstimate, plan: Plan, now: float, before: "Course | None"
    ) -> None:
        self._aircraft, self.plan = aircraft, plan
        self._physics = physics_of(aircraft.present(now))
        self.stops = list(plan.waypoints)  # those still to come
        self.arrival, self.departure = self.stop.arrival, self.stop.departure
        self.time = now
        self._leg = self._first_leg(now, before)

    @property
    def stop(self) -> Waypoint:
        return self.stops[0]

    @property
    def lag(self) -> float:
        """Seconds behind the plan; negative when ahead."""
        if self.arrival > self.time:
            return self.arrival - self.stop.arrival
        return self.departure - self.stop.departure

    @property
    def climb_ends(self) -> float:
        return self.arrival - self._leg.level

    @property
    def entry_ends(self) -> float:
        return self.arrival - self._leg.steady

    @property
    def braking_begins(self) -> float:
        return self.arrival - self._physics.settling_time - self._ramp(self.stop.speed)

    def uncertainty(self, time: float) -> float:
        return uncertainty_after(time - self.time, in_entry=self.time < self.entry_ends)

    def _ramp(self, change: float) -> float:
        return float(ramp_time(self._physics, float(change)))

    def _first_leg(self, now: float, before: "Course | None") -> Leg:
        aircraft, stop = self._aircraft, self.stop
        if aircraft.on_ground(now) or aircraft.is_climbing(now):
            begins = max(self.plan.takeoff, now) + climb(aircraft.present(now))[0]
            if before and not aircraft.on_ground(now):
                begins = before.climb_ends
            return self._leg_from_rest(begins)
        report = aircraft.fresh_progress(now)
        if report and report.phase is Phase.SERVING and report.request_id != stop.request_id:
            return self._leg_from_rest(report.time + report.service_left)
        reacts, speed = now + aircraft.settings.plan_latency, math.hypot(*aircraft.velocity)
        if before and (before.stop.x, before.stop.y) == (stop.x, stop.y):
            entry_ends = before.entry_ends
            if change := abs(stop.speed - before.stop.speed):
                entry_ends = max(entry_ends, reacts + self._ramp(change))
            speed = max(speed, before._leg.entry_speed if now < before.entry_ends else 0.0)
        else:
            turns = reacts + aircraft.limits.change_latency + aircraft.change_delay
            entry_ends = turns + self._ramp(speed + stop.speed)
        return Leg(level=stop.arrival - now, steady=stop.arrival - entry_ends, entry_speed=speed)

    def _leg_from_rest(self, begins: float) -> Leg:
        level = self.stop.arrival - begins
        return Leg(level=level, steady=level - self._ramp(self.stop.speed))

    def pass_stop(self, service: Finished) -> None:
        """Move on past a stop that the vehicle has served, if this is one."""
        for index, stop in enumerate(self.stops):
            if stop.request_id == service.id and service.reaches(stop.x, stop.y):
                del self.stops[index]
                if index == 0:
                    self._leg = self._leg_from_rest(stop.departure)
                    self.arrival = service.time + self._leg.level
                return

    def update(self, now: float) -> None:
        """Take in the newest pose and report."""
        aircraft, stop = self._aircraft, self.stop
        pose, report = aircraft.pose, aircraft.fresh_progress(now)
        assert pose is not None
        self.time = now
        phase = report.phase if report and report.request_id == stop.request_id else None
        if report and phase is Phase.SERVING:
            self.arrival = min(self.arrival, report.time)
            self.departure = max(report.time + report.service_left, now)
            return
        if report and report.phase is Phase.SERVING:  # a stop of an earlier plan comes first
            self.arrival = max(report.time + report.service_left, now) + self._leg.level
        elif aircraft.on_ground(now):
            self.arrival = stop.arrival + max(now - self.plan.takeoff, 0.0)
        else:
            if phase is Phase.WAITING:
                least, most = 0.0, self._physics.settling_time
            elif aircraft.is_climbing(now):
                least, most = self._bounds_in_climb(pose)
            else:
                least, most = self._bounds_on_leg(pose)
            self.arrival = max(min(self.arrival, pose.time + most), pose.time + least, now)
        self.departure = max(self.arrival, stop.earliest) + stop.service_time

    def _bounds_in_climb(self, pose: Pose) -> tuple[float, float]:
        """The climb is over no sooner than at full speed, and no later than if it began here."""
        here = self._aircraft.present(pose.time)
        rise = max(here.vehicle.altitude - pose.z - _POSITION_ERROR, 0.0)
        from_here = Start(pose.x, pose.y, height=max(pose.z, _POSITION_ERROR))
        longest = here.vehicle.takeoff_time + climb(replace(here, start=from_here))[0]
        return self._leg.level + rise / here.vehicle.climb_speed, self._leg.level + longest

    def _bounds_on_leg(self, pose: Pose) -> tuple[float, float]:
        leg, speed = self._leg, self.stop.speed
        distance = math.dist((pose.x, pose.y), (self.stop.x, self.stop.y))
        nearest = max(distance - _POSITION_ERROR, 0.0)
        if pose.time < self.entry_ends:
            return self._least_time(nearest, max(speed, leg.entry_speed)), leg.level
        furthest = max(distance + _POSITION_ERROR, 0.5 * speed * self._ramp(speed))
        return self._least_time(nearest, speed), self._least_time(furthest, speed)

    def _least_time(self, distance: float, speed: float) -> float:
        """Seconds to go for a vehicle that has its speed. Braking takes at least this long."""
        ramp, settling = self._ramp(speed), self._physics.settling_time
        braking = 0.5 * speed * ramp
        if distance >= braking:
            return (distance - braking) / speed + ramp + settling
        return (ramp + settling) * math.sqrt(distance / braking)

    def measure_headway(self) -> None:
        """Notice a vehicle that cruises steadily below the speed that it is told."""
        aircraft, stop, now = self._aircraft, self.stop, self.time
        pose, report, headway = aircraft.pose, aircraft.fresh_progress(now), aircraft.speed
        assert pose is not None
        headway.forget_if_old(now)
        on_leg = report and (report.phase, report.request_id) == (Phase.FLYING, stop.request_id)
        if not (on_leg and self.entry_ends <= now < self.braking_begins):
            headway.interrupt()
            return
        east, north = stop.x - pose.x, stop.y - pose.y
        if made := headway.shortfall(pose.time, math.hypot(east, north), stop.speed):
            here = aircraft.present(now)
            headway.learn(made, math.atan2(north, east), here.wind, here.vehicle.max_speed, now)

    def cruising_at(self, time: float) -> Start:
        """The state that the estimate implies at a time between the entry and the braking."""
        pose, stop = self._aircraft.pose, self.stop
        assert pose is not None
        distance = stop.speed * (self.braking_begins - time + 0.5 * self._ramp(stop.speed))
        bearing = math.atan2(stop.y - pose.y, stop.x - pose.x)
        east, north = math.cos(bearing), math.sin(bearing)
        return Start(
            x=stop.x - distance * east,
            y=stop.y - distance * north,
            time=time,
            velocity=(stop.speed * east, stop.speed * north),
        )

    def energy_until(self, time: float) -> float:
        """Joules from now until a time that is no later than leaving the next stop."""
        here, stop = self._aircraft.present(self.time), self.stop
        start, vehicle = here.initial_state, here.vehicle
        holding = vehicle.holding_power(here.wind_speed)
        cruising = vehicle.power(math.dist(self.cruising_at(self.time).velocity, here.wind))
        # A ramp costs about as much as cruising for half of it and hovering for the rest.
        half_ramp = 0.5 * self._ramp(stop.speed)
        begins = max(self.entry_ends - half_ramp, self.time)
        cruise = max(min(self.braking_begins + half_ramp, time) - begins, 0.0)
        rise = 0.0 if start.height is None else vehicle.altitude - start.height
        return (
            (time - self.time - cruise) * holding + cruise * cruising + rise * vehicle.climb_energy
        )
