"""The planner node: messages in, calls to the mission, messages out."""

import math
import secrets
import sys
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped, Vector3Stamped
from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus
from visualization_msgs.msg import MarkerArray

from uav_planner import msg
from uav_planner.mission.book import GEODETIC_FRAME, Notice, State, Submission
from uav_planner.mission.mission import Mission
from uav_planner.mission.policy import Found
from uav_planner.mission.store import Store
from uav_planner.mission.tracker import Pose
from uav_planner.model import InputError
from uav_planner.model.frames import Origin
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.runtime import now, run, wall_timer
from uav_planner.nodes.planning import displays
from uav_planner.nodes.planning.inbox import Inbox
from uav_planner.nodes.planning.parameters import PlannerParameters
from uav_planner.nodes.planning.worker import Search, return_large_blocks
from uav_planner.solve import warm_up

# Seconds with no further change after which a search starts: for a lone change, and in a burst.
_QUIET, _QUIET_IN_BURST = 0.005, 0.03
_LONGEST_BURST = 0.5  # s
_ORIGIN_WAIT = 4.0  # s; a vehicle repeats its origin every second
_WARN_EVERY = 5.0  # s


class Planner(Node):
    def __init__(self) -> None:
        super().__init__("planner")
        self._options = PlannerParameters(self)
        settings = self._options.settings({})
        assert settings is not None
        self._mission = Mission(settings, self._options.mission_id or secrets.token_hex(6))
        self._storage_fault: str | None = None
        self._store = self._open_store()
        self._search: Search | None = None
        self._held: deque[tuple[float, Submission]] = deque(maxlen=qos.EVENT_DEPTH)
        self._burst_began = self._search_at = -math.inf
        self._unsaved = False
        self._statuses_sent = 0
        self._topics: dict[str, str] = {}  # their names after remapping
        self._warned: dict[str, float] = {}
        self.add_on_set_parameters_callback(self._on_parameters)
        self._restore_parameters()
        self._save()
        warm_up()

        self._plans = self.create_publisher(msg.FlightPlan, "plan", qos.LATCHED)
        self._statuses = self.create_publisher(msg.RequestStatus, "request_status", qos.KEPT_EVENTS)
        self._path = self.create_publisher(PathMessage, "path", qos.LATCHED)
        self._markers = self.create_publisher(MarkerArray, "markers", qos.LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._subscribe()
        self._search_done = self.create_guard_condition(self._tick)
        self._burst_timer = wall_timer(self, _QUIET, self._tick)
        self._burst_timer.cancel()
        wall_timer(self, 0.02, self._tick)
        wall_timer(self, 1.0, self._show)
        self.get_logger().info(f"ready, with mission {self._mission.mission_id}")

    def _open_store(self) -> Store | None:
        options = self._options
        if not options.state_file:
            return None
        store = Store(Path(options.state_file).expanduser())
        try:
            note = store.restore(
                self._mission, named=bool(options.mission_id), max_age=options.resume_within
            )
        except InputError as error:
            self.get_logger().error(str(error))
        else:
            if note:
                self.get_logger().warning(note)
            elif self._mission.plan_id or self._mission.book.open:
                self.get_logger().info(f"resumed {len(self._mission.book.open)} open requests")
        return store

    def _restore_parameters(self) -> None:
        for name, value in list(self._mission.overrides.items()):
            if self._options.is_live(name) and isinstance(value, str | int | float):
                (result,) = self.set_parameters([Parameter(name, value=value)])
                if result.successful:
                    continue
            self.get_logger().error(f"the mission's {name} of {value!r} cannot be restored")

    def _subscribe(self) -> None:
        Inbox(self, msg.GroundUserRequest, "requests", convert.submission_from, self._on_request)
        for kind, topic, handler, profile in (
            (msg.GroundUserPose, "user_poses", self._on_user_pose, qos.READINGS),
            (PoseStamped, "pose", self._on_pose, qos.SENSOR),
            (TwistStamped, "velocity", self._on_velocity, qos.SENSOR),
            (BatteryState, "battery", self._on_battery, qos.SENSOR),
            (Vector3Stamped, "wind", self._on_wind, qos.SENSOR),
            (msg.Progress, "progress", self._on_progress, qos.READINGS),
            (msg.VehicleLimits, "limits", self._on_limits, qos.SENSOR),
            (NavSatFix, "origin", self._on_origin, qos.SENSOR),
        ):
            callback = self._guarded(topic, handler)
            self._topics[topic] = self.create_subscription(
                kind, topic, callback, profile
            ).topic_name
        self._mission.pose_topic = self._topics["pose"]

    def _guarded(self, topic: str, handler: Callable[[Any, float], None]) -> Callable[[Any], None]:
        def callback(message: Any) -> None:
            try:
                if heard_at := now(self):
                    handler(message, heard_at)
            except ValueError as error:
                self._warn(topic, f"ignoring a message on '{self._topics[topic]}': {error}")

        return callback

    def _warn(self, subject: str, text: str) -> None:
        if time.monotonic() - self._warned.get(subject, -math.inf) >= _WARN_EVERY:
            self._warned[subject] = time.monotonic()
            self.get_logger().warning(text)

    def _note_change(self) -> None:
        wall, self._unsaved = time.monotonic(), True
        first = self._burst_timer.is_canceled()
        if first:
            self._burst_began = wall
        quiet = _QUIET if first else _QUIET_IN_BURST
        self._search_at = min(wall + 0.9 * quiet, self._burst_began + _LONGEST_BURST)
        self._burst_timer.reset()

    def _on_request(self, submission: Submission) -> None:
        self._held.append((time.monotonic(), submission))
        self._take_requests(now(self))

    def _take_requests(self, heard_at: float) -> None:
        """Requests wait for the clock to run, and briefly for an origin that they need."""
        while heard_at and self._held:
            arrived, submission = self._held[0]
            unplaced = submission.frame_id == GEODETIC_FRAME and not self._mission.settings.origin
            if unplaced and time.monotonic() - arrived < _ORIGIN_WAIT:
                return
            self._held.popleft()
            if self._mission.submit(submission, heard_at):
                self._note_change()

    def _on_user_pose(self, message: msg.GroundUserPose, _heard_at: float) -> None:
        if self._mission.move(
            message.id, message.position.x, message.position.y, message.header.frame_id
        ):
            self._note_change()

    def _on_pose(self, message: PoseStamped, heard_at: float) -> None:
        place = message.pose.position
        pose = Pose(convert.seconds(message.header.stamp), place.x, place.y, place.z)
        self._mission.advance(heard_at)
        self._mission.tracker.hear_pose(pose, heard_at, message.header.frame_id)

    def _on_velocity(self, message: TwistStamped, heard_at: float) -> None:
        self._mission.tracker.hear_velocity(
            (message.twist.linear.x, message.twist.linear.y), heard_at
        )

    def _on_battery(self, message: BatteryState, _heard_at: float) -> None:
        if not message.present:
            raise InputError("its battery is not `present`")
        unknown = math.isnan(message.percentage) and message.capacity > 0.0
        self._mission.tracker.hear_battery(
            message.charge / message.capacity if unknown else message.percentage
        )

    def _on_wind(self, message: Vector3Stamped, heard_at: float) -> None:
        wind = message.vector.x, message.vector.y
        self._mission.tracker.hear_wind(wind, heard_at, message.header.frame_id)

    def _on_progress(self, message: msg.Progress, heard_at: float) -> None:
        self._mission.hear_progress(convert.progress_from(message), heard_at)

    def _on_limits(self, message: msg.VehicleLimits, _heard_at: float) -> None:
        self._mission.hear_limits(convert.limits_from(message), message.header.frame_id)

    def _on_origin(self, message: NavSatFix, _heard_at: float) -> None:
        # From Jazzy on the default status is "unknown", which a sender may never have set.
        is_blank = not (message.latitude or message.longitude)
        if message.status.status == NavSatStatus.STATUS_NO_FIX or is_blank:
            raise InputError("it has no fix")
        heard, known = Origin(message.latitude, message.longitude), self._mission.settings.origin
        if known is None:
            self._mission.configure(replace(self._mission.settings, origin=heard), replan=False)
        elif math.hypot(*known.to_local(heard.lat, heard.lon)) > 1.0:
            raise InputError(
                f"the vehicle's origin differs from ours, {known.lat:.7f}, {known.lon:.7f}"
            )

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        try:
            settings = self._options.settings({each.name: each.value for each in parameters})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if settings:
            self._mission.configure(replace(settings, origin=self._mission.settings.origin))
            ours = (each for each in parameters if self._options.is_live(each.name))
            self._mission.overrides |= {each.name: each.value for each in ours}
            self._save()  # before the answer, so that a crash cannot take a limit back
        return SetParametersResult(successful=True)

    def _tick(self) -> None:
        mission, ros_time = self._mission, now(self)
        if not ros_time:
            return
        self._take_requests(ros_time)
        mission.tick(ros_time)
        if self._search and (result := self._search.result()) is not None:
            job, self._search = self._search.job, None
            if isinstance(result, Found):
                mission.finish(job, result, ros_time)
            else:
                mission.fail(job, result, ros_time)
        bursting = time.monotonic() < self._search_at
        if not bursting:
            self._burst_timer.cancel()
            if next_job := mission.next_job(ros_time):
                self._search = Search(next_job, self._search_done.trigger)
        self._publish(bursting)

    def _publish(self, bursting: bool) -> None:
        """Nothing is announced before it is saved, so that a crash cannot take a promise back."""
        mission = self._mission
        dispatch, notices = mission.take_dispatch(), mission.book.outbox
        if not dispatch and (bursting or not (notices or self._unsaved)):
            return
        self._save()
        if dispatch:
            plan = dispatch.plan
            self._plans.publish(convert.plan_message(dispatch, mission.settings.frame_id))
            text = f"plan {dispatch.id} ({dispatch.reason}): "
            text += f"{len(plan.order)} stops, {plan.energy / 1e3:.1f} kJ"
            if mission.fault or dispatch.urgent:
                self.get_logger().warning(text)
            else:
                self.get_logger().info(text)
        self._announce(notices)
        notices.clear()
        if dispatch:
            self._path.publish(displays.path(mission))

    def _save(self, *, ended: bool = False) -> None:
        self._unsaved = False
        try:
            if self._store:
                self._store.save(self._mission, ended=ended)
            self._storage_fault = None
        except InputError as error:  # a full disk must not stop the planning
            self._storage_fault = str(error)
            self._warn("state_file", str(error))

    def _announce(self, notices: list[Notice]) -> None:
        self._statuses_sent += len(notices)
        if self._statuses_sent > qos.EVENT_DEPTH // 2:
            # A late subscriber gets only the newest messages. Keep every open request among them.
            fresh = {notice.id for notice in notices[-qos.EVENT_DEPTH // 2 :]}
            notices = notices + [
                e.notice for name, e in self._mission.book.open.items() if name not in fresh
            ]
            self._statuses_sent = 0
        for notice in notices:
            self._statuses.publish(convert.status_message(notice, self._mission.time))
            if notice.state is State.REFUSED:
                self._warn("requests", f"refused {notice.id!r}: {notice.reason}")

    def _show(self) -> None:
        mission = self._mission
        if not now(self):
            self._warn("waiting", "waiting for /clock, since use_sim_time is set")
        elif mission.waiting_for:
            self._warn("waiting", mission.waiting_for)
        name = self.get_fully_qualified_name()
        self._diagnostics.publish(displays.diagnostics(mission, name, self._storage_fault))
        self._markers.publish(displays.markers(mission))
        if self._store and (self._storage_fault or not self._store.is_fresh()):
            self._save()

    def destroy_node(self) -> None:
        if self._search:
            self._search.stop()
        self._save(ended=True)
        super().destroy_node()


def main() -> int:
    return_large_blocks()
    return run(Planner)


if __name__ == "__main__":
    sys.exit(main())
