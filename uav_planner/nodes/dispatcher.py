"""The dispatcher node: a planner's interface for clients, in front of several aircraft."""

import math
import secrets
import sys
import time
from dataclasses import replace

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import Bool

from uav_planner import msg
from uav_planner.fleet.dispatcher import Dispatcher
from uav_planner.fleet.sharing import ShareJob
from uav_planner.fleet.state_file import DispatcherFile
from uav_planner.mission.settings import Settings
from uav_planner.model import InputError
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.runtime import declare, now, wall_timer
from uav_planner.nodes.dispatching.diagnostics import diagnostics
from uav_planner.nodes.dispatching.links import Links
from uav_planner.nodes.dispatching.trials import FleetTrials
from uav_planner.nodes.planning.airspace import Notices
from uav_planner.nodes.planning.commands import Commands
from uav_planner.nodes.planning.frames import Frames
from uav_planner.nodes.planning.goals import Goals
from uav_planner.nodes.planning.parameters import FileParameters, declare_fixed, declare_job
from uav_planner.nodes.planning.records import Statuses, Storage, Warnings
from uav_planner.nodes.planning.request_server import RequestServer
from uav_planner.nodes.planning.solver_loader import SolverLoader, run_solving
from uav_planner.nodes.planning.summary import Summary
from uav_planner.nodes.planning.worker import Worker

# Seconds of wall time. What is given out stays, so a burst of requests is waited for.
_QUIET, _LONGEST_BURST = 0.1, 3.0
_TIMES = {
    "link_timeout": "An aircraft that is silent for this long is out of contact, in s.",
    "overdue_after": "How long after its expected landing such a one is given up, in s.",
}


class DispatcherNode(Node):
    _is_ready = False  # rclpy also destroys a node whose start has failed

    def __init__(self) -> None:
        super().__init__("dispatcher")
        scenario, frame_id = declare_job(self)
        if not scenario.aircraft:
            raise InputError("a dispatcher needs a scenario that lists aircraft")
        settings = declare_fixed(self, scenario, ("objective", "time_limit", "max_range"))
        for name, about in _TIMES.items():
            settings[name] = declare(self, name, getattr(Settings, name), about, (0.1, 1e6))
        files = FileParameters(self)
        self._dispatcher = dispatcher = Dispatcher(
            replace(scenario, objective=settings["objective"]).placed(),
            files.mission_id or secrets.token_hex(6),
            frame_id=frame_id,
            **settings,
        )
        self._storage = Storage(self, dispatcher, files, DispatcherFile, scenario.start_time)
        self._warn = Warnings(self)
        self._worker: Worker[ShareJob] | None = None
        self._burst_began = self._changed_at = -math.inf
        self._unsaved = False
        self._save()
        self._solver = SolverLoader(self, dispatcher)

        self._statuses = Statuses(self, dispatcher)
        self._assignments = self.create_publisher(msg.Assignment, "assignments", qos.KEPT_EVENTS)
        self._planning = self.create_publisher(Bool, "planning", qos.LATCHED)
        self._is_planning: bool | None = None
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._frames = Frames(self, frame_id)
        self._requests = RequestServer(self, dispatcher, self._frames, self._note_change)
        self._goals = Goals(self, dispatcher, self._requests)
        self._trials = FleetTrials(self, dispatcher)
        self._links = Links(self, dispatcher, self._save)
        # These are sent on at once, and wait for no burst of requests.
        self._zones = Notices(self, dispatcher, self._frames, self._publish)
        Commands(self, dispatcher, self._publish)
        Summary(self, dispatcher, dispatcher.airspace, scenario.start_time)
        self.create_subscription(msg.GroundUserPose, "user_poses", self._on_move, qos.READINGS)
        self._wake = self.create_guard_condition(self._tick).trigger
        wall_timer(self, 0.02, self._tick)
        wall_timer(self, 1.0, self._show)
        self._is_ready = True
        self.get_logger().info(f"ready, with mission {dispatcher.mission_id}")

    def _on_move(self, message: msg.GroundUserPose) -> None:
        try:
            self._unsaved |= self._dispatcher.move(message.id, *self._frames.place_of(message))
        except InputError as error:
            self._warn("user_poses", f"ignoring a message on 'user_poses': {error}")

    @property
    def _is_bursting(self) -> bool:
        wall = time.monotonic()
        return wall < min(self._changed_at + _QUIET, self._burst_began + _LONGEST_BURST)

    def _note_change(self) -> None:
        if not self._is_bursting:
            self._burst_began = time.monotonic()
        self._changed_at, self._unsaved = time.monotonic(), True
        self._tell_planning(True)

    def _tell_planning(self, is_planning: bool) -> None:
        if is_planning != self._is_planning:
            self._is_planning = is_planning
            self._planning.publish(Bool(data=is_planning))

    def _tick(self) -> None:
        dispatcher, ros_time = self._dispatcher, now(self)
        is_ready = self._solver.poll()
        self._trials.poll()
        if not ros_time:
            return
        self._zones.take_held()
        self._requests.submit_held()
        dispatcher.tick(ros_time)
        self._hand_in(ros_time)
        is_bursting = self._is_bursting
        if not is_bursting and (job := dispatcher.next_job(ros_time)):
            self._worker = Worker(job, self._wake)
        self._tell_planning(is_bursting or bool(self._worker) or not is_ready)
        has_news = self._unsaved or dispatcher.book.outbox or dispatcher.has_orders
        if has_news and not is_bursting:
            self._publish()
        if not self._unsaved:
            self._requests.answer()
        for text in dispatcher.events:
            self.get_logger().warning(text)
        dispatcher.events.clear()

    def _hand_in(self, ros_time: float) -> None:
        if not (worker := self._worker):
            return
        is_done, fault = worker.is_done, worker.fault
        if fault:
            self._warn("solver", f"the search failed, so requests go to any aircraft: {fault}")
        if is_done or fault:
            worker.job.overtaken.set()
            self._dispatcher.finish(worker.job, worker.result, ros_time)
            self._worker = None

    def _publish(self) -> None:
        """Nothing is sent before it is saved, so that a crash cannot give a request out twice."""
        dispatcher = self._dispatcher
        self._save()
        self._links.send()
        header = convert.header(dispatcher.time)
        for name, aircraft in dispatcher.custody.assignments:
            self._assignments.publish(
                msg.Assignment(header=header, request_id=name, aircraft=aircraft)
            )
        self._statuses.announce(dispatcher.book.outbox)
        self._goals.announce(dispatcher.book.outbox)
        dispatcher.custody.assignments.clear()
        dispatcher.book.outbox.clear()

    def _save(self) -> None:
        self._unsaved = False
        self._storage.save()

    def _show(self) -> None:
        dispatcher = self._dispatcher
        if why := dispatcher.waiting if now(self) else "waiting for /clock":
            self._warn("waiting", why)
        for peer in dispatcher.peers.values():
            if peer.is_mismatched:
                self._warn(peer.id, f"do not fly {peer.id}: {peer.unavailable}")
        name, fault = self.get_fully_qualified_name(), self._zones.fault or self._storage.fault
        self._diagnostics.publish(diagnostics(dispatcher, name, fault))
        if self._storage.is_due:
            self._save()

    def destroy_node(self) -> None:
        if self._is_ready:
            if self._worker:
                self._worker.job.overtaken.set()
                self._worker.thread.join(1.0)
            self._storage.close()
        super().destroy_node()


def main() -> int:
    return run_solving(DispatcherNode)


if __name__ == "__main__":
    sys.exit(main())
