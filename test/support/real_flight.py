"""The planner and bridge nodes over DDS, flying a real simulator on its clock."""

from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from support.flights import AS_LAUNCHED, Flight
from support.simulators import SPEEDUP
from uav_planner.model import Request
from uav_planner.msg import (
    FlightPlan,
    GroundUserRequest,
    PayloadAction,
    RequestStatus,
    SiteRequest,
    ZoneUpdate,
)
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.site_work import site_message
from uav_planner.sim.pace import planner_timing


class RealFlight(Flight):
    def __init__(self, simulator, ros, *, vehicle=None, auto_start=False, radio=None, **settings):
        """`settings` are the planner's, with files in place of what they hold."""
        super().__init__(simulator)
        self._ros, self._nodes, self._health = ros, [], None
        common = {"use_sim_time": True, "vehicle": vehicle or simulator.VEHICLE, **(radio or {})}
        self._bridge_parameters = common | {
            "connection": f"udpin:127.0.0.1:{simulator.port}",
            "system_id": simulator.system,
            "auto_start": auto_start,
        }
        node = ros.node
        self._clock, self._published = node.create_publisher(Clock, "/clock", 10), 0.0
        self._requests = ros.publisher(GroundUserRequest, "requests")
        self._sites = ros.publisher(SiteRequest, "site_requests")
        node.create_subscription(PayloadAction, "payload_actions", self._on_action, qos.EVENTS)
        self._zones = ros.publisher(ZoneUpdate, "zones")
        self._start = node.create_client(Trigger, "start")
        node.create_subscription(RequestStatus, "request_status", self._on_status, qos.KEPT_EVENTS)
        node.create_subscription(FlightPlan, "plan", self._on_plan, qos.KEPT_EVENTS)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        with simulator.paused():
            # This clock does not slow down for a search.
            timing = planner_timing(SPEEDUP) | {"time_limit": min(max(1 / SPEEDUP, 0.05), 1.0)}
            if "depot" in settings:
                settings["depot"] = list(settings["depot"])
            own = timing | {k: str(v) if isinstance(v, Path) else v for k, v in settings.items()}
            self._nodes.append(ros.start("planner", **common, **AS_LAUNCHED, **own))
            self.start_bridge()

    def start_bridge(self):
        self._health = None
        self._nodes.append(self._ros.start("mavlink_bridge", **self._bridge_parameters))
        self.until(lambda: self._health and self._start.service_is_ready())
        self.until(self._requests.get_subscription_count)

    def kill_bridge(self):
        self._nodes[-1].kill()
        self._nodes[-1].wait()

    def close(self):
        assert "Traceback" not in self.log()

    def _on_status(self, message):
        self.notices[message.id].append(convert.notice_from(message))

    def _on_action(self, message):
        self.told.append((convert.seconds(message.header.stamp), message.kind))

    def _on_plan(self, message):
        self.plans.append(convert.dispatch_from(message).plan)

    def _on_diagnostics(self, message):
        for status in message.status:
            if status.name == f"{self._ros.namespace}/mavlink_bridge":
                self._health = status

    def log(self):
        return "\n".join(node.log() for node in self._nodes)

    def diagnostics(self):
        """What is wrong by the next report; empty if nothing is."""
        self._health = None
        self.until(lambda: self._health)
        return "" if self._health.level == self._health.OK else self._health.message

    def submit(self, submission):
        lat, lon = self.track.origin.to_geodetic(submission.x, submission.y)
        request = self._ros.message(
            submission.id,
            lon,
            lat,
            submission.timeout,
            header=convert.header(submission.stamp, "wgs84"),
            earliest=convert.duration(submission.earliest),
            service_time=float(submission.service_time),
            action=submission.action,
        )
        if submission.work:
            self._sites.publish(
                site_message(Request("-", 0, 0, **submission.work._asdict()), request)
            )
        else:
            self._requests.publish(request)

    def announce(self, zone):
        self._zones.publish(ZoneUpdate(zone=convert.zone_message(zone)))

    def command(self, name):
        client = self._ros.node.create_client(Trigger, name)
        self.until(client.service_is_ready)
        return self._call(client)[1]

    def start(self):
        return self._call(self._start)

    def _call(self, client):
        answer = client.call_async(Trigger.Request())
        self.until(answer.done, seconds=100)
        return answer.result().success, answer.result().message

    def step(self):
        assert self._nodes[0].poll() is None and self._nodes[-1].poll() in (None, -9), self.log()
        self.autopilot.pump(0.003)
        if self.now != self._published:
            self._published = self.now
            self._clock.publish(Clock(clock=convert.stamp(self.now)))
        self._ros.spin_once()
