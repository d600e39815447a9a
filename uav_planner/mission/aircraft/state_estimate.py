"""What is known of the vehicle, from readings that may be missing, late or bad."""

import copy
import math
from dataclasses import replace

from uav_planner.mission.aircraft.energy_estimate import EnergyEstimate
from uav_planner.mission.aircraft.live_airspace import LiveAirspace, Restrictions
from uav_planner.mission.aircraft.pose_gate import LASTS, Pose, PoseGate, can_follow
from uav_planner.mission.aircraft.speed_estimate import SpeedEstimate
from uav_planner.mission.settings import Settings
from uav_planner.model import InputError, Problem, Start
from uav_planner.model.errors import require_number
from uav_planner.model.flight import Limits, Phase, Progress
from uav_planner.model.problem import Vector
from uav_planner.model.request import MAX_COORDINATE
from uav_planner.model.stairs import resting_at_corners

_GROUND_HEIGHT = 0.5  # m
_AT_ALTITUDE = 2.0  # m
_OVER_DEPOT = 3.0  # m
_AT_REST = 0.3  # m/s; less is the noise of a hover
_MOTION_SPAN = 0.4  # s between the poses that a velocity is taken from
_WIND_SHARE = 0.95  # of the speed that the vehicle has to spare, up to which it can fly in a wind
_WIND_SMOOTHING = 8.0  # s; a gust is not a change of wind
_MOST_LEARNT = 5.0  # s of latency; a longer wait is an outage
_MAX_SPEED = 300.0  # m/s; a reading above this is an error
_LONGEST_CHANGE = 600.0  # s; likewise


class StateEstimate:
    """Each `hear_` method raises InputError for a bad reading, and then changes nothing."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.pose: Pose | None = None
        self.jumps = 0  # of the pose, that lasted and so were believed
        self.progress: Progress | None = None
        self.wind = settings.wind
        self.velocity: Vector = (0.0, 0.0)
        self.limits, self.speed, self.live_airspace = Limits(), SpeedEstimate(), LiveAirspace()
        self.battery = EnergyEstimate(settings.vehicle.battery_energy)
        self.began: float | None = None  # when the mission had its first plan
        self.took_off: float | None = None  # when the flight under way began
        self._gate, self._first_pose_time = PoseGate(), 0.0
        self._on_its_way: tuple[int, float] | None = None  # a plan's id, and when it was sent
        self._waits: tuple[float, ...] = ()
        self._climb_rate = 0.0
        self._silence_ended = -math.inf
        self._velocity_time = self._wind_time = -math.inf
        self._earlier_pose: Pose | None = None

    def shift(self, seconds: float) -> None:
        """After the clock has jumped back, no reading's age means anything."""
        self.pose = self._earlier_pose = self.progress = self._on_its_way = None
        self._velocity_time = self._wind_time = self._silence_ended = -math.inf
        self.live_airspace.stamps.clear()
        if self.began is not None:
            self.began += seconds
        if self.took_off is not None:
            self.took_off += seconds

    def frozen(self) -> "StateEstimate":
        """A copy that later readings leave alone, for another thread."""
        self.live_airspace.restrictions(self.settings, self.limits)  # for the two to share
        twin = copy.copy(self)
        twin.battery, twin.speed = copy.copy(self.battery), copy.copy(self.speed)
        twin.live_airspace = copy.copy(self.live_airspace)
        return twin

    def pose_age(self, now: float) -> float:
        return math.inf if self.pose is None else max(now - self.pose.time, 0.0)

    def fresh_progress(self, now: float) -> Progress | None:
        """The last report, unless so much time has passed that the phase is anyone's guess."""
        report = self.progress
        if report and now - report.time <= report.service_left + 2.0 * self.settings.pose_timeout:
            return report
        return None

    @property
    def height(self) -> float:
        """Above the ground; NaN where that is not known."""
        pose, terrain = self.pose, self.settings.terrain
        if pose is None or terrain is None:
            return pose.z if pose else math.nan
        return pose.z - float(terrain.height(pose.x, pose.y) - terrain.height(*self.settings.depot))

    @property
    def restrictions(self) -> Restrictions:
        return self.live_airspace.restrictions(self.settings, self.limits)

    def on_ground(self, now: float) -> bool:
        report = self.fresh_progress(now)
        return self.height < _GROUND_HEIGHT if report is None else report.phase is Phase.LANDED

    def is_climbing(self, now: float) -> bool:
        report = self.fresh_progress(now)
        if report is not None:
            return report.phase is Phase.CLIMBING
        top = self.settings.vehicle.altitude - _AT_ALTITUDE
        return _GROUND_HEIGHT <= self.height < top

    def awaits_report(self, now: float) -> bool:
        """Whether poses are back after a silence, and word of what happened in it may follow."""
        is_old = self.progress is None or now - self.progress.time > self.settings.pose_timeout
        return is_old and now - self._silence_ended < self.settings.pose_timeout

    def awaits_more_poses(self, now: float) -> bool:
        """The gate has nothing to hold the first against, and a bad one could lead into a zone."""
        is_new = self.pose is None or self.pose.time - self._first_pose_time < LASTS
        return is_new and not (self.on_ground(now) or self.restrictions.are_none)

    @property
    def change_latency(self) -> float:
        """What the vehicle says, or more if the last two plans both took longer to get there."""
        return max(
            self.limits.change_latency, min(*self._waits, _MOST_LEARNT) if self._waits else 0.0
        )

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
    def energy(self) -> float:
        """An unknown charge is good for the way home, and no more."""
        return (
            self.settings.vehicle.reserve_energy if self.battery.is_unknown else self.battery.energy
        )

    @property
    def power_scale(self) -> float:
        return self.battery.power_scale(self.settings.vehicle)

    def usable_energy(self, margin_share: float, energy: float | None = None) -> float:
        """Of the battery on board, or of one that holds `energy`."""
        usable = self.battery.usable(
            self.settings, margin_share, self.energy if energy is None else energy
        )
        if self.pose is None or not any(self.speed.hidden_wind):
            return usable
        # If a slow leg was not the wind's doing, the way home takes longer too.
        distance = math.dist((self.pose.x, self.pose.y), self.settings.depot)
        doubt = max(distance / self.speed.made - distance / self.max_speed, 0.0)
        return usable - doubt * self.settings.vehicle.holding_power()

    @property
    def planning_wind(self) -> Vector:
        """With what slow legs have shown, and no stronger than can be flown against."""
        hidden = self.speed.hidden_wind
        east, north = self.wind[0] + hidden[0], self.wind[1] + hidden[1]
        excess = max(math.hypot(east, north) / self.strongest_wind, 1.0)
        return east / excess, north / excess

    def present(self, now: float, lead: float = 0.0) -> Problem:
        """An empty problem that starts where the vehicle will be `lead` seconds from now.

        It works the restrictions out, so it is for jobs alone.
        """
        vehicle, pose = self.settings.vehicle, self.pose
        assert pose is not None
        if self.max_speed < vehicle.max_speed:
            vehicle = replace(vehicle, max_speed=self.max_speed)
        if self.limits.leaves_slopes and self.settings.terrain:
            vehicle = resting_at_corners(vehicle)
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
        return replace(
            self.restrictions.worked_out(),
            vehicle=vehicle,
            wind=self.planning_wind,
            start=start,
            return_by=return_by,
            objective=self.settings.objective,
        )

    def _over_terrain(self, start: Start, now: float) -> Start:
        """Only a take-off, or a landing that is broken off, climbs straight up."""
        pose, height, altitude = self.pose, self.height, self.settings.vehicle.altitude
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

    def hear_pose(self, pose: Pose, now: float) -> None:
        for name, value in zip("xyz", pose[1:], strict=True):
            require_number(name, value)
        if math.dist(pose[1:], (*self.settings.depot, 0.0)) > 2 * self.settings.max_range:
            raise InputError("it is more than twice max_range from the depot")
        if not 0.0 < pose.time <= now + self.settings.pose_timeout:
            pose = pose._replace(time=now)
        last, max_speed = self.pose, self.settings.vehicle.max_speed
        if (last and pose.time < last.time) or not self._gate.admits(last, pose, max_speed):
            return
        if last is None or pose.time - last.time > self.settings.pose_timeout:
            self._silence_ended, self._first_pose_time = now, pose.time
        self.pose, earlier = pose, self._earlier_pose
        if last is None or earlier is None or not can_follow(last, pose, max_speed):
            self.jumps += last is not None
            self._earlier_pose = pose
            return
        if pose.time - earlier.time >= _MOTION_SPAN:
            self._earlier_pose = pose
            self._note_motion(earlier, pose, now)
        if not self.on_ground(now):
            self._spend(pose.time - last.time, pose.z - last.z)

    def _note_motion(self, earlier: Pose, pose: Pose, now: float) -> None:
        span, vehicle = pose.time - earlier.time, self.settings.vehicle
        east, north, up = (
            (new - old) / span for old, new in zip(earlier[1:], pose[1:], strict=True)
        )
        sinking = max(-vehicle.descent_speed, -_MAX_SPEED)
        self._climb_rate = min(max(up, sinking), vehicle.climb_speed, _MAX_SPEED)
        if now - self._velocity_time > self.settings.pose_timeout:
            plausible = math.hypot(east, north) <= 1.5 * vehicle.max_speed
            self.velocity = (east, north) if plausible else (0.0, 0.0)

    def _spend(self, seconds: float, rise: float) -> None:
        vehicle = self.settings.vehicle
        if math.hypot(*self.velocity) < vehicle.min_speed:
            power = vehicle.holding_power(math.hypot(*self.wind))
        else:
            power = vehicle.power(math.dist(self.velocity, self.wind))
        per_metre = vehicle.climb_energy if rise > 0 else vehicle.descent_energy
        self.battery.spend(power * seconds + abs(rise) * per_metre, vehicle)

    def hear_velocity(self, velocity: Vector, now: float) -> None:
        """Its frame is not checked: MAVROS labels its east-north-up velocity as the body's."""
        require_number("the speed", math.hypot(*velocity), 0.0, _MAX_SPEED)
        self.velocity, self._velocity_time = velocity, now

    def hear_limits(self, limits: Limits) -> None:
        require_number("change_latency", limits.change_latency, 0.0, _LONGEST_CHANGE)
        require_number("change_delay", limits.change_delay, 0.0, _LONGEST_CHANGE)
        require_number("max_speed", limits.max_speed, 0.0, unlimited=True)
        require_number("fence_radius", limits.fence_radius, 0.0, MAX_COORDINATE, unlimited=True)
        require_number("fence_centre", math.hypot(*limits.fence_centre), 0.0, MAX_COORDINATE)
        require_number("height_limit", limits.height_limit, unlimited=True)
        self.limits = limits

    def hear_wind(self, wind: Vector, now: float) -> None:
        require_number("the wind speed", math.hypot(*wind), 0.0, _MAX_SPEED)
        weight = 1.0 - math.exp(-max(now - self._wind_time, 0.0) / _WIND_SMOOTHING)
        east, north = (old + weight * (new - old) for old, new in zip(self.wind, wind, strict=True))
        self.wind, self._wind_time = (east, north), now

    def hear_battery(self, fraction: float, pack: str = "") -> None:
        self.battery.hear(fraction, self.settings.vehicle, pack)

    def hear_progress(self, report: Progress) -> None:
        require_number("service_left", report.service_left, 0.0, 1e6)
        last = self.progress
        if last and report.time < last.time:
            return
        if last and self._on_its_way and report.plan_id >= self._on_its_way[0]:
            self._waits = (*self._waits[-1:], max(last.time - self._on_its_way[1], 0.0))
            self._on_its_way = None
        self.progress = report

    def note_plan(self, plan_id: int, now: float) -> None:
        """It has just been sent."""
        self.began = now if self.began is None else self.began
        self._on_its_way = self._on_its_way or (plan_id, now)
