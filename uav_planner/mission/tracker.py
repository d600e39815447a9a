"""What is known of the vehicle, from readings that may be missing, late or bad."""

import math
from typing import NamedTuple

from uav_planner.mission.settings import Settings
from uav_planner.model import InputError
from uav_planner.model.errors import require_number
from uav_planner.model.flight import Phase, Progress
from uav_planner.model.problem import Vector

_GROUND_HEIGHT = 0.5  # m
_WIND_SMOOTHING = 8.0  # s; a gust is not a change of wind
_MAX_SPEED = 300.0  # m/s; a reading above this is an error


class Pose(NamedTuple):
    time: float
    x: float
    y: float
    z: float


class Tracker:
    """Each `hear_` method raises InputError for a bad reading, and then changes nothing."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.pose: Pose | None = None
        self.progress: Progress | None = None
        self.wind = settings.wind
        self.velocity: Vector = (0.0, 0.0)
        self.speed_changed_at = -math.inf
        self.energy = settings.vehicle.battery_energy
        self._steady_velocity: Vector = (0.0, 0.0)
        self._velocity_time = self._wind_time = -math.inf
        self._earlier_pose: Pose | None = None
        self._last_reading: float | None = None
        self._drained = self._expected = self._expected_since_reading = 0.0

    def forget_times(self) -> None:
        """After the clock has jumped back, no reading's age means anything."""
        self.pose = self._earlier_pose = self.progress = None
        self._velocity_time = self._wind_time = self.speed_changed_at = -math.inf

    def pose_age(self, now: float) -> float:
        return math.inf if self.pose is None else max(now - self.pose.time, 0.0)

    def fresh_progress(self, now: float) -> Progress | None:
        """The last report, unless so much time has passed that the phase is anyone's guess."""
        report = self.progress
        if report and now - report.time <= report.service_left + 2.0 * self.settings.pose_timeout:
            return report
        return None

    def on_ground(self, now: float) -> bool:
        low = self.pose is not None and self.pose.z < _GROUND_HEIGHT
        report = self.fresh_progress(now)
        return low if report is None else report.phase is Phase.LANDED

    @property
    def power_scale(self) -> float:
        """How much more energy than predicted the vehicle has been using; at least 1."""
        vehicle = self.settings.vehicle
        # This much assumed agreement keeps a coarse battery gauge from swaying the ratio early on.
        prior = 0.02 * vehicle.battery_energy
        if math.isinf(prior):
            return 1.0
        return max((self._drained + prior) / (self._expected + prior), 1.0)

    def _check_frame(self, frame_id: str) -> None:
        if frame_id not in ("", self.settings.frame_id):
            raise InputError(f"its frame is {frame_id[:64]!r}, not {self.settings.frame_id!r}")

    def hear_pose(self, pose: Pose, now: float, frame_id: str = "") -> None:
        self._check_frame(frame_id)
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
        self.pose = pose
        if earlier is None or pose.time - earlier.time >= 0.4:
            self._earlier_pose = pose
            if earlier and now - self._velocity_time > self.settings.pose_timeout:
                span = pose.time - earlier.time
                east, north = (pose.x - earlier.x) / span, (pose.y - earlier.y) / span
                plausible = math.hypot(east, north) <= 1.5 * self.settings.vehicle.max_speed
                self._set_velocity((east, north) if plausible else (0.0, 0.0), now)
        if last and not self.on_ground(now):
            self._spend(pose.time - last.time, pose.z - last.z)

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
        self._set_velocity(velocity, now)
        self._velocity_time = now

    def _set_velocity(self, velocity: Vector, now: float) -> None:
        self.velocity = velocity
        if math.dist(velocity, self._steady_velocity) > 0.6:
            self._steady_velocity, self.speed_changed_at = velocity, now

    def hear_wind(self, wind: Vector, now: float, frame_id: str = "") -> None:
        self._check_frame(frame_id)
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
            # A jump is a new battery or a corrected gauge, and says nothing about power.
            if expected > 0.0 and abs(drained - expected) <= 2.0 * expected + 0.02 * full:
                self._drained, self._expected = self._drained + drained, self._expected + expected
        self._last_reading = self.energy

    def hear_progress(self, report: Progress) -> None:
        require_number("service_left", report.service_left, 0.0, 1e6)
        if self.progress is None or report.time >= self.progress.time:
            self.progress = report
