"""The bridge node: it takes the mock UAV's place, and flies the plans on ArduCopter or PX4."""

import sys
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_srvs.srv import Trigger

from uav_planner import msg
from uav_planner.autopilot.mission_items import ACTIONS
from uav_planner.model import InputError
from uav_planner.nodes.common import convert, fleet_messages, qos
from uav_planner.nodes.common.runtime import declare, now, run, wall_timer
from uav_planner.nodes.common.scenario_parameters import declare_vehicle
from uav_planner.nodes.common.vehicle_topics import VehicleTopics

_LIMITS_PERIOD = 1.0  # s
_REPEAT_AFTER = 10.0  # s before the same line is logged again


class MavlinkBridge(Node):
    def __init__(self) -> None:
        super().__init__("mavlink_bridge")
        # Imported here, so that a missing pymavlink is one clear line.
        from uav_planner.autopilot.bridge import Bridge
        from uav_planner.autopilot.link import Link

        scenario, whole, frame_id = declare_vehicle(self)
        if whole.aircraft and whole.origin is None:
            raise InputError(
                "a fleet's autopilots need one origin, or each would take its own home for it: "
                "give the scenario's depot as lat and lon"
            )
        self._link = Link(
            declare(
                self,
                "connection",
                "",
                "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or /dev/NAME,BAUD.",
            ),
            declare(
                self,
                "system_id",
                1,
                "The vehicle's MAVLink system id; no other is heard.",
                (1, 255),
            ),
            declare(self, "source_system", 245, "Our own MAVLink system id.", (1, 255)),
        )
        auto_start = declare(
            self, "auto_start", False, "Arm and take off whenever there is a plan, unasked."
        )
        self._bridge = Bridge(
            self._link, scenario.vehicle, scenario.origin, self._log, auto_start=auto_start
        )
        self._topics = VehicleTopics(self, frame_id, self._bridge.follow)
        self.create_subscription(msg.Sorties, "sorties", self._on_sorties, qos.LATCHED)
        self.create_subscription(msg.SafePlans, "safe_plans", self._on_safe_plans, qos.LATCHED)
        self.create_subscription(msg.Bands, "bands", self._on_bands, qos.LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._logged: dict[str, float] = {}
        self._limits_at = -_LIMITS_PERIOD
        self._published: dict[str, float] = {}
        # Its own group, so that the timers keep running while a call waits for the autopilot.
        self.create_service(
            Trigger, "start", self._on_start, callback_group=ReentrantCallbackGroup()
        )
        wall_timer(self, 0.01, self._tick)
        wall_timer(self, 1.0, self._show)

    def _log(self, level: str, text: str) -> None:
        wall = time.monotonic()
        self._logged = {line: at for line, at in self._logged.items() if wall - at < _REPEAT_AFTER}
        if level == "info":
            self.get_logger().info(text)
        elif text not in self._logged:
            self._logged[text] = wall
            if level == "error":
                self.get_logger().error(text)
            else:
                self.get_logger().warning(text)

    async def _on_start(self, _request: Any, response: Any) -> Any:
        outcome = Future(executor=self.executor)
        self._bridge.start(lambda success, text: outcome.set_result((success, text)))
        response.success, response.message = await outcome
        self.get_logger().info(f"start: {response.message}")
        return response

    def _on_sorties(self, message: msg.Sorties) -> None:
        self._bridge.vehicle.gauge.expects_swap = message.awaits_battery

    def _on_safe_plans(self, message: msg.SafePlans) -> None:
        self._bridge.note_safe_plans(
            message.mission_id, message.oldest_id, is_commanded=message.is_commanded
        )

    def _on_bands(self, message: msg.Bands) -> None:
        try:
            self._bridge.note_bands(fleet_messages.bands_from(message))
        except ValueError as error:
            self._log("error", f"ignoring the fleet's bands: {error}")

    def _is_news(self, kind: str) -> bool:
        heard = self._bridge.vehicle.heard.get(kind)
        if heard is None or heard == self._published.get(kind):
            return False
        self._published[kind] = heard
        return True

    def _tick(self) -> None:
        """Only what has just been heard is passed on, so a lost link shows as a stale pose."""
        ros_time, vehicle, topics = now(self), self._bridge.vehicle, self._topics
        if not ros_time:
            return
        self._bridge.step(ros_time)
        topics.actions(ros_time, self._bridge.take_actions())
        if self._is_news("battery"):
            topics.battery(ros_time, vehicle.charge, vehicle.voltage, vehicle.current)
        if self._is_news("wind") and vehicle.wind:
            topics.wind(ros_time, *vehicle.wind)
        if not self._bridge.may_report(ros_time):
            return
        if abs(ros_time - self._limits_at) >= _LIMITS_PERIOD:
            self._limits_at = ros_time
            topics.limits(ros_time, self._bridge.limits())
        if self._is_news("position") and vehicle.position:
            topics.progress(self._bridge.progress(ros_time))
            topics.motion(
                ros_time, (*vehicle.position, vehicle.height), vehicle.velocity, vehicle.yaw
            )

    def _show(self) -> None:
        bridge, ros_time = self._bridge, now(self)
        vehicle, faults = bridge.vehicle, bridge.faults.worst_first()
        if bridge.connected:
            self._topics.capabilities(ros_time, ACTIONS[vehicle.stack.autopilot])
        if vehicle.origin:
            self._topics.origin(ros_time, vehicle.origin)
        level, text = DiagnosticStatus.OK, bridge.progress(ros_time).phase.name.lower()
        if not bridge.connected:
            level = DiagnosticStatus.ERROR
            no_link = f"no link to system {self._link.system_id} on {self._link.address}"
            text = vehicle.misfit or no_link
            self._log("warning", text)
        elif faults:
            is_error = any(fault.level == "error" for fault in faults.values())
            level = DiagnosticStatus.ERROR if is_error else DiagnosticStatus.WARN
            text = " | ".join(fault.text for fault in faults.values())
        name = self.get_fully_qualified_name()
        readings = {key: getattr(vehicle, key) for key in ("armed", "mode", "current_item")}
        readings["state"] = bridge.state.name.lower()
        values = [KeyValue(key=key, value=str(value)) for key, value in readings.items()]
        status = DiagnosticStatus(
            level=level, name=name, message=text, hardware_id=name, values=values
        )
        self._diagnostics.publish(DiagnosticArray(header=convert.header(ros_time), status=[status]))

    def destroy_node(self) -> None:
        self._link.close()
        super().destroy_node()


def main() -> int:
    return run(MavlinkBridge)


if __name__ == "__main__":
    sys.exit(main())
