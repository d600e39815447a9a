"""What is known of the vehicle, from readings that may be missing, late or bad."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple

from uav_planner.mission.aircraft.live_airspace import LiveAirspace
from uav_planner.mission.aircraft.speed_estimate import SpeedEstimate
from uav_planner.mission.settings import Settings
from uav_planner.model import InputError, Problem, Start
from uav_planner.model.airspace import Airspace
from uav_planner.model.errors import require_number
from uav_planner.model.flight import Limits, Phase, Progress
from uav_planner.model.problem import Vector
from uav_planner.model.stairs import resting_at_corners

_GROUND_HEIGHT = 0.5  # m
_AT_ALTITUDE = 2.0  # m
_OVER_DEPOT = 3.0  # m
_AT_REST = 0.3  # m/s; less is the noise of a hover
_STEADY = 0.4  # m/s²
_LONGEST_RAMP = 8.0  # s
_WIND_SHARE = 0.95  # of the speed that the vehicle has to spare, up to which it can fly in a wind
_WIND_SMOOTHING = 8.0  # s; a gust is not a change of wind
_MAX_SPEED = 300.0  # m/s; a reading above this is an error
_LONGEST_CHANGE = 600.0  # s; likewise


class Pose(NamedTuple):
    time: float
    x: float
    y: float
    z: float


class StateEstimate:
    """Each `hear_` method raises InputError for a bad reading, and then changes nothing."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.pose: Pose | None = None
        self.progress: Progress | None = None
        self.wind = settings.wind
        self.velocity: Vector = (0.0, 0.0)
        self.limits, self.speed, self.live_airspace = Limits(), SpeedEstimate(), LiveAirspace()
        self._climb_rate, self._is_steady = 0.0, False
        self._drift: tuple[float, float, float] | None = None  # m/s, between the last two poses
        self.energy = settings.vehicle.battery_energy
        self.began: float | None = None  # when the mission had its first plan
        self.land_by = math.inf  # see `landing_by`
        self._silence_ended = -math.inf
        self._velocity_time = self._wind_time = -math.inf
        self._earlier_pose: Pose | None = None
        self._gauge_step = math.inf  # J
        self._last_reading: float | None = None
        self._drained = self._expected = self._expected_since_reading = 0.0

    def forget_times(self) -> None:
        """After the clock has jumped back, no reading's age means anything."""
        self.pose = self._earlier_pose = self.progress = None
        self._velocity_time = self._wind_time = self._silence_ended = -math.inf

    def landing_by(self, time: float) -> "StateEstimate":
        """A view of it, from which plans are made that touch down by then."""
        view = copy.copy(self)
        view.land_by = time
        return view

    def pose_age(self, now: float) -> float:
        return math.inf if self.pose is None else max(now - self.pose.time, 0.0)

    def fresh_progress(self, now: float) -> Progress | None:
        """The last report, unless so much time has passed that the phase is anyone's guess."""
        report = self.progress
        if report and now - report.time <= report.service_left + 2.0 * self.settings.pose_timeout:
            return report
        return None

    @property
    def _height(self) -> float:
        """Above the ground; NaN where that is not known."""
        pose, terrain = self.pose, self.settings.terrain
        if pose is None or terrain is None:
            return pose.z if pose else math.nan
        return pose.z - float(terrain.height(pose.x, pose.y) - terrain.height(*self.settings.depot))

    @property
    def airspace(self) -> Airspace | None:
        keywords = self.live_airspace.keywords(self.settings, self.limits)
        return Problem((), self.settings.vehicle, depot=self.settings.depot, **keywords).airspace

    @property
    def grounding(self) -> str | None:
        """Why the vehicle may not fly at all."""
        self.live_airspace.keywords(self.settings, self.limits)
        return self.live_airspace.grounding

    def on_ground(self, now: float) -> bool:
        low = self._height < _GROUND_HEIGHT
        report = self.fresh_progress(now)
        return low if report is None else report.phase is Phase.LANDED

    def is_climbing(self, now: float) -> bool:
        report = self.fresh_progress(now)
        if report is not None:
            return report.phase is Phase.CLIMBING
        top = self.settings.vehicle.altitude - _AT_ALTITUDE
        return _GROUND_HEIGHT <= self._height < top

    def awaits_report(self, now: float) -> bool:
        """Whether poses are back after a silence, and word of what happened in it may follow."""
        is_old = self.progress is None or now - self.progress.time > self.settings.pose_timeout
        return is_old and now - self._silence_ended < self.settings.pose_timeout

    def awaits_steady_flight(self, now: float) -> bool:
        """With no route to go by, a plan carries the vehicle's slope and speed straight on.

        Until those have settled, that could end too low or in a zone. Its old route is safer.
        """
        is_new = now - self._silence_ended < _LONGEST_RAMP
        is_unsettled = is_new and not (self._is_steady or self.on_ground(now))
        return is_unsettled and self.airspace is not None

    @property
    def change_delay(self) -> float:
        return max(self.settings.change_delay, self.limits.change_delay)

    @property
    def max_speed(self) -> float:
        vehicle = self.settings.vehicle
        reported = max(min(self.limits.max_speed, self.speed.top_speed), 2.0 * vehicle.min_speed)
        return min(vehicle.max_speed, reported)

    @property
    def strongest_wind(self) -> float:
        return _WIND_SHARE * (self.max_speed - self.settings.vehicle.min_speed)

    @property
    def doubt_on_way_home(self) -> float:
        """Seconds that the way home takes longer, if a slow leg was not the wind's doing."""
        if self.pose is None or not any(self.speed.hidden_wind):
            return 0.0
        distance = math.dist((self.pose.x, self.pose.y), self.settings.depot)
        return max(distance / self.speed.made - distance / self.max_speed, 0.0)

    def present(self, now: float, lead: float = 0.0) -> Problem:
        """An empty problem that starts where the vehicle will be `lead` seconds from now."""
        vehicle, pose, hidden = self.settings.vehicle, self.pose, self.speed.hidden_wind
        assert pose is not None
        if self.max_speed < vehicle.max_speed:
            vehicle = replace(vehicle, max_speed=self.max_speed)
        if self.limits.leaves_slopes and self.settings.terrain:
            vehicle = resting_at_corners(vehicle)
        wind = self.wind[0] + hidden[0], self.wind[1] + hidden[1]
        if (excess := math.hypot(*wind) / self.strongest_wind) > 1.0:
            wind = wind[0] / excess, wind[1] / excess
        if self.on_ground(now):
            start = Start(pose.x, pose.y, now + lead, height=0.0)
        else:
            east, north = self.velocity if math.hypot(*self.velocity) > _AT_REST else (0.0, 0.0)
            ahead = now + lead - pose.time
            start = Start(
                x=pose.x + east * ahead,
                y=pose.y + north * ahead,
                time=now + lead,
                velocity=(east, north),
                height=None if pose.z > vehicle.altitude - _AT_ALTITUDE else max(pose.z, 1e-3),
            )
        if self.settings.terrain:
            start = self._over_terrain(start, now)
        return_by = max((now if self.began is None else self.began) + self.settings.return_by, 0.0)
        depot, keywords = (
            self.settings.depot,
            self.live_airspace.keywords(self.settings, self.limits),
        )
        return Problem(
            (), vehicle, depot=depot, wind=wind, start=start, return_by=return_by, **keywords
        )

    def _over_terrain(self, start: Start, now: float) -> Start:
        """Only a take-off, or a landing that is broken off, climbs straight up."""
        pose, height, altitude = self.pose, self._height, self.settings.vehicle.altitude
        assert pose is not None
        is_over_depot = math.dist((pose.x, pose.y), self.settings.depot) < _OVER_DEPOT
        if start.on_ground:
            return replace(start, z=pose.z + altitude) if math.isnan(height) else start
        report, top = self.fresh_progress(now), altitude - _AT_ALTITUDE
        is_landing = is_over_depot and report is not None and report.phase is Phase.LANDING
        if is_landing or (height < top and (is_over_depot or self.is_climbing(now))):
            below = min(height, top)  # a landing that has only just begun sinks on for a while
            return replace(start, height=max(below, 1e-3), z=pose.z - height + altitude)
        rate = self._climb_rate if abs(self._climb_rate) > _AT_REST else 0.0
        return replace(
            start, height=None, z=pose.z + rate * (start.time - pose.time), climb_rate=rate
        )

    @property
    def power_scale(self) -> float:
        """How much more energy than predicted the vehicle has been using; at least 1."""
        vehicle = self.settings.vehicle
        # This much assumed agreement keeps a coarse battery gauge from swaying the ratio early on.
        prior = 0.02 * vehicle.battery_energy
        if math.isinf(prior):
            return 1.0
        # A gauge that counts in whole per cent may lose its first one at once.
        drained = max(self._drained - self._gauge_step, 0.0)
        return max((drained + prior) / (self._expected + prior), 1.0)

    @property
    def consumption(self) -> tuple[float, float, float]:
        """What `power_scale` rests on, in joules: drained, expected, and one step of the gauge."""
        return self._drained, self._expected, self._gauge_step

    @consumption.setter
    def consumption(self, joules: tuple[float, float, float]) -> None:
        self._drained, self._expected, self._gauge_step = joules

    def hear_pose(self, pose: Pose, now: float) -> None:
        for name, value in zip("xyz", pose[1:], strict=True):
            require_number(name, value)
        if (
            math.hypot(math.dist(pose[1:3], self.settings.depot), pose.z)
            > 2 * self.settings.max_range
        ):
            raise InputError("it is more than twice max_range from the depot")
        if not 0.0 < pose.time <= now + self.settings.pose_timeout:
            pose = pose._replace(time=now)
        last, earlier = self.pose, self._earlier_pose
        if last and pose.time < last.time:
            return
        if last is None or pose.time - last.time > self.settings.pose_timeout:
            self._silence_ended = now
        self.pose = pose
        if earlier is None or pose.time - earlier.time >= 0.4:
            self._earlier_pose = pose
            if earlier:
                self._note_motion(earlier, pose, now)
        if last and not self.on_ground(now):
            self._spend(pose.time - last.time, pose.z - last.z)

    def _note_motion(self, earlier: Pose, pose: Pose, now: float) -> None:
        span, vehicle = pose.time - earlier.time, self.settings.vehicle
        east, north, up = (
            (new - old) / span for old, new in zip(earlier[1:], pose[1:], strict=True)
        )
        before, self._drift = self._drift, (east, north, up)
        self._is_steady = before is not None and math.dist(before, self._drift) < _STEADY * span
        sinking = max(-vehicle.descent_speed, -_MAX_SPEED)
        self._climb_rate = min(max(up, sinking), vehicle.climb_speed, _MAX_SPEED)
        if now - self._velocity_time > self.settings.pose_timeout:
            plausible = math.hypot(east, north) <= 1.5 * vehicle.max_speed
            self.velocity = (east, north) if plausible else (0.0, 0.0)

    def _spend(self, seconds: float, rise: float) -> None:
        """Count energy down by the model. With no battery readings, this is all that there is."""
        vehicle = self.settings.vehicle
        if math.hypot(*self.velocity) < vehicle.min_speed:
            power = vehicle.holding_power(math.hypot(*self.wind))
        else:
            power = vehicle.power(math.dist(self.velocity, self.wind))
        joules = power * seconds + abs(rise) * (
            vehicle.climb_energy if rise > 0 else vehicle.descent_energy
        )
        self.energy = max(self.energy - joules * self.power_scale, 0.0)
        self._expected_since_reading += joules

    def hear_velocity(self, velocity: Vector, now: float) -> None:
        """Its frame is not checked: MAVROS labels its east-north-up velocity as the body's."""
        require_number("the speed", math.hypot(*velocity), 0.0, _MAX_SPEED)
        self.velocity, self._velocity_time = velocity, now

    def hear_limits(self, limits: Limits) -> None:
        require_number("change_latency", limits.change_latency, 0.0, _LONGEST_CHANGE)
        require_number("change_delay", limits.change_delay, 0.0, _LONGEST_CHANGE)
        require_number("max_speed", limits.max_speed, 0.0, unlimited=True)
        require_number("fence_radius", limits.fence_radius, 0.0, unlimited=True)
        require_number("fence_centre", math.hypot(*limits.fence_centre))
        require_number("height_limit", limits.height_limit, unlimited=True)
        self.limits = limits

    def hear_wind(self, wind: Vector, now: float) -> None:
        require_number("the wind speed", math.hypot(*wind), 0.0, _MAX_SPEED)
        weight = 1.0 - math.exp(-max(now - self._wind_time, 0.0) / _WIND_SMOOTHING)
        east, north = (old + weight * (new - old) for old, new in zip(self.wind, wind, strict=True))
        self.wind, self._wind_time = (east, north), now

    def hear_battery(self, fraction: float) -> None:
        require_number("the charge, as a fraction,", fraction, 0.0, 1.01)
        full = self.settings.vehicle.battery_energy
        if math.isinf(full):
            return
        self.energy = min(fraction, 1.0) * full
        expected, self._expected_since_reading = self._expected_since_reading, 0.0
        if self._last_reading is not None:
            drained = self._last_reading - self.energy
            if drained > 0.0:
                self._gauge_step = min(self._gauge_step, drained)
            # A jump is a new battery or a corrected gauge, and says nothing about power.
            if expected > 0.0 and abs(drained - expected) <= 2.0 * expected + 0.02 * full:
                self._drained, self._expected = self._drained + drained, self._expected + expected
        self._last_reading = self.energy

    def assume_fresh_battery(self) -> None:
        """A gauge knows better."""
        if self._last_reading is None:
            self.energy = self.settings.vehicle.battery_energy

    def hear_progress(self, report: Progress) -> None:
        require_number("service_left", report.service_left, 0.0, 1e6)
        if self.progress is None or report.time >= self.progress.time:
            self.progress = report
