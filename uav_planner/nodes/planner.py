"""The planner node: messages in, calls to the mission, messages out."""

import math
import secrets
import sys
import time
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Bool
from visualization_msgs.msg import MarkerArray

from uav_planner import msg
from uav_planner.mission.mission import Mission
from uav_planner.mission.state_file import StateFile
from uav_planner.model import InputError, Plan, Problem
from uav_planner.model.waiting import landing_note
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.runtime import now, wall_timer
from uav_planner.nodes.common.schedules import schedule_message
from uav_planner.nodes.common.site_work import work_message
from uav_planner.nodes.planning import displays
from uav_planner.nodes.planning.airspace import Files, Notices
from uav_planner.nodes.planning.airspace_markers import AirspaceDisplay
from uav_planner.nodes.planning.batteries import Batteries
from uav_planner.nodes.planning.commands import Commands
from uav_planner.nodes.planning.frames import Frames
from uav_planner.nodes.planning.goals import Goals
from uav_planner.nodes.planning.membership import Membership
from uav_planner.nodes.planning.overview import Overview
from uav_planner.nodes.planning.parameters import PlannerParameters
from uav_planner.nodes.planning.readings import Readings
from uav_planner.nodes.planning.records import Statuses, Storage, Warnings
from uav_planner.nodes.planning.request_server import RequestServer
from uav_planner.nodes.planning.solver_loader import SolverLoader, run_solving
from uav_planner.nodes.planning.summary import Summary
from uav_planner.nodes.planning.trials import Trials
from uav_planner.nodes.planning.worker import Workers

# Seconds with no further change after which a search starts: for a lone change, and in a burst.
_QUIET, _QUIET_IN_BURST = 0.001, 0.03
_LONGEST_BURST = 0.5  # s
_LEARNT = "origin", "zones", "fence", "terrain"  # settings that no live parameter gives


class Planner(Node):
    _is_ready = False  # rclpy also destroys a node whose start has failed

    def __init__(self) -> None:
        super().__init__("planner")
        self._options = PlannerParameters(self)
        settings = self._options.settings({})
        assert settings is not None
        files, start_time = self._options.files, self._options.scenario.start_time
        self._mission = Mission(settings, files.mission_id or secrets.token_hex(6))
        self._storage = Storage(self, self._mission, files, StateFile, start_time)
        self._warn = Warnings(self)
        wake = self.create_guard_condition(self._tick).trigger
        self._workers = Workers(self._mission, wake, self._warn)
        self._burst_began = self._search_at = -math.inf
        self._saved_at, self._save_took = -math.inf, 0.0
        self._unsaved = False
        self._has_offered_landing = False
        self.add_on_set_parameters_callback(self._on_parameters)
        self._files = Files(self, self._mission, self._options.scenario)
        self._restore_parameters()
        self._save()
        self._solver = SolverLoader(self, self._mission)

        self._schedules = self.create_publisher(msg.Schedule, "schedule", qos.LATCHED)
        self._site_work = self.create_publisher(msg.SiteWork, "site_work", qos.LATCHED)
        self._safe_plans = self.create_publisher(msg.SafePlans, "safe_plans", qos.LATCHED)
        self._plans = self.create_publisher(msg.FlightPlan, "plan", qos.LATCHED)
        self._planning = self.create_publisher(Bool, "planning", qos.LATCHED)
        self._is_planning: bool | None = None
        self._statuses = Statuses(self, self._mission)
        self._path = self.create_publisher(PathMessage, "path", qos.LATCHED)
        self._markers = self.create_publisher(MarkerArray, "markers", qos.LATCHED)
        self._airspace = AirspaceDisplay(self, self._mission)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        frames = Frames(self, settings.frame_id)
        self._requests = RequestServer(self, self._mission, frames, self._note_change)
        self._goals = Goals(self, self._mission, self._requests)
        self._trials = Trials(self, self._mission, frames, wake)
        self._zones = Notices(self, self._mission, frames, self._note_change)
        self._batteries = Batteries(self, self._mission, self._note_change)
        Commands(self, self._mission, self._save)
        Overview(self, self._mission)
        Summary(self, self._mission, self._mission.aircraft.live_airspace, start_time)
        Readings(self, self._mission, frames, on_change=self._note_change, warn=self._warn)
        bands = self._options.bands
        self._membership = bands and Membership(self, self._mission, bands, self._note_change)
        self._burst_timer = wall_timer(self, _QUIET, self._tick)
        self._burst_timer.cancel()
        wall_timer(self, 0.02, self._tick)
        wall_timer(self, 1.0, self._show)
        self._is_ready = True
        self.get_logger().info(f"ready, with mission {self._mission.mission_id}")

    def _restore_parameters(self) -> None:
        for name, value in list(self._mission.overrides.items()):
            if self._options.is_live(name) and isinstance(value, str | int | float):
                (result,) = self.set_parameters([Parameter(name, value=value)])
                if result.successful:
                    continue
            self.get_logger().error(f"the mission's {name} of {value!r} cannot be restored")

    def _note_change(self) -> None:
        wall, self._unsaved = time.monotonic(), True
        first = self._burst_timer.is_canceled()
        if first:
            self._burst_began = wall
        quiet = _QUIET if first else _QUIET_IN_BURST
        if wall - self._saved_at < _QUIET_IN_BURST:
            # More may have queued up behind that save. A slow computer would save for each.
            quiet = max(quiet, min(self._save_took / 3.0, _QUIET_IN_BURST))
        self._search_at = min(wall + 0.9 * quiet, self._burst_began + _LONGEST_BURST)
        self._burst_timer.reset()
        self._tell_planning(True)

    def _tell_planning(self, is_planning: bool) -> None:
        if is_planning != self._is_planning:
            self._is_planning = is_planning
            self._planning.publish(Bool(data=is_planning))

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        try:
            settings = self._options.settings({each.name: each.value for each in parameters})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if settings:
            learnt = {name: getattr(self._mission.settings, name) for name in _LEARNT}
            self._mission.configure(replace(settings, **learnt))
            ours = (each for each in parameters if self._options.is_live(each.name))
            self._mission.overrides |= {each.name: each.value for each in ours}
            self._save()  # before the answer, so that a crash cannot take a limit back
        return SetParametersResult(successful=True)

    def _tick(self) -> None:
        mission, ros_time = self._mission, now(self)
        is_ready = self._solver.poll()
        if not ros_time:
            return
        if is_ready:
            self._files.read_if_due()
        self._zones.take_held()
        self._requests.submit_held()
        if self._membership:
            self._membership.obey(ros_time)
        mission.tick(ros_time)
        self._workers.hand_in(ros_time)
        bursting = time.monotonic() < self._search_at
        if not bursting:
            self._burst_timer.cancel()
        self._workers.start(ros_time, may_search=not bursting)
        self._trials.poll()
        self._publish(bursting)
        self._tell_planning(bursting or self._workers.are_busy or not is_ready)
        if not self._unsaved:
            self._requests.answer()
        if self._membership and not (self._unsaved or mission.book.outbox):
            self._membership.report(ros_time)

    def _publish(self, bursting: bool) -> None:
        """Nothing is announced before it is saved, so that a crash cannot take a promise back."""
        mission = self._mission
        dispatch, notices = mission.take_dispatch(), mission.book.outbox
        has_news = notices or self._unsaved or self._batteries.have_changed
        if not dispatch and (bursting or not has_news):
            return
        self._save()
        self._batteries.publish()
        if self._membership:
            self._membership.has_news = True
        if dispatch:
            plan = dispatch.plan
            self._safe_plans.publish(convert.safe_plans_message(dispatch))
            self._schedules.publish(schedule_message(dispatch, mission.settings.frame_id))
            self._site_work.publish(work_message(dispatch))
            self._plans.publish(convert.plan_message(dispatch, mission.settings.frame_id))
            text = f"plan {dispatch.id} ({dispatch.reason}): "
            text += f"{len(plan.order)} stops, {plan.energy / 1e3:.1f} kJ"
            text = "; ".join((text, *plan.notes))
            if mission.fault or dispatch.urgent or plan.notes:
                self.get_logger().warning(text)
            else:
                self.get_logger().info(text)
            self._offer_landing(plan)
        self._statuses.announce(notices)
        self._goals.announce(notices)
        notices.clear()
        if dispatch:
            self._path.publish(displays.path(mission))

    def _offer_landing(self, plan: Plan) -> None:
        settings = self._mission.settings
        if self._has_offered_landing or self._mission.swaps.may_land:
            return
        if note := landing_note(Problem((), settings.vehicle, depot=settings.depot), plan):
            self._has_offered_landing = True
            self.get_logger().warning(note)

    def _save(self) -> None:
        self._unsaved, began = False, time.monotonic()
        self._storage.save()
        self._saved_at = time.monotonic()
        self._save_took = self._saved_at - began

    def _show(self) -> None:
        mission = self._mission
        if not now(self):
            self._warn("waiting", "waiting for /clock, since use_sim_time is set")
        elif mission.waiting:
            self._warn("waiting", mission.waiting)
        name = self.get_fully_qualified_name()
        fault = self._zones.fault or self._storage.fault
        self._diagnostics.publish(displays.diagnostics(mission, name, fault))
        self._airspace.refresh()
        self._markers.publish(displays.markers(mission, self._airspace.shown))
        if self._storage.is_due:
            self._save()

    def destroy_node(self) -> None:
        if self._is_ready:
            self._workers.stop()
            self._trials.stop()
            self._storage.close()
        super().destroy_node()


def main() -> int:
    return run_solving(Planner)


if __name__ == "__main__":
    sys.exit(main())
