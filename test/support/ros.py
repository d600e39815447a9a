"""Drives the nodes from outside: they run as processes, and a probe talks to them over DDS."""

import itertools
import os
import signal
import subprocess
import sys
import time
from collections import defaultdict

import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import SetParameters
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock

from uav_planner.msg import (
    Assignment,
    FinishedService,
    FlightPlan,
    GroundUserRequest,
    Progress,
    RequestStatus,
)
from uav_planner.nodes.common import convert, qos
from uav_planner.solve import warm_up

_numbers = itertools.count()


def order_of(plan):
    return [stop.request_id for stop in plan.waypoints[:-1]]


class Harness:
    def __init__(self, folder):
        warm_up()  # so that no node has to compile
        self.folder, self.namespace = folder, f"/test_{os.getpid()}_{next(_numbers)}"
        self._context = Context()
        rclpy.init(args=[], context=self._context)
        self.node = Node("probe", namespace=self.namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._processes, self._publishers = [], {}
        self._repeated = {}
        self.pose = None  # published steadily while it is set
        self.clock = None  # likewise, on /clock
        self.node.create_timer(0.02, self._keep_publishing)
        self.plans = self.listen(FlightPlan, "plan", qos.KEPT_EVENTS)
        self.statuses = defaultdict(list)
        self.node.create_subscription(
            RequestStatus,
            "request_status",
            lambda m: self.statuses[m.id].append(m),
            qos.KEPT_EVENTS,
        )
        self._diagnostics = self.listen(DiagnosticArray, "/diagnostics", 50)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        # The probe goes first. A node that is killed as it writes leaves the probe's shared memory
        # locked, and Fast DDS crashes when it closes that.
        try:
            self._executor.shutdown()
            self.node.destroy_node()
            rclpy.shutdown(context=self._context)
        finally:
            for process in self._processes:
                process.kill()
                process.wait()

    def start(self, name, prefix=(), /, **parameters):
        """Start a node, through any command in `prefix`. Its process has a `log` to read."""
        namespace = "/".join(filter(None, (self.namespace, parameters.get("aircraft"))))
        stem = self.folder / f"{name}_{next(_numbers)}"
        file, log = stem.with_suffix(".yaml"), stem.with_suffix(".log")
        file.write_text(
            yaml.safe_dump({"/**": {"ros__parameters": {"use_sim_time": False} | parameters}})
        )
        command = [*prefix, sys.executable, "-m", f"uav_planner.nodes.{name}", "--ros-args"]
        command += ["--params-file", file, "-r", f"__ns:={namespace}"]
        with log.open("wb") as output:
            process = subprocess.Popen(command, stdout=output, stderr=output)
        process.log = log.read_text
        self._processes.append(process)
        return process

    def planner(self, pose=(0.0, 0.0, 50.0), **parameters):
        """A planner for an ideal vehicle that has heard a pose, and will hear our requests."""
        process = self.start("planner", **({"vehicle": "zeng2019"} | parameters))
        self.pose = pose
        self.await_planner()
        return process

    def await_planner(self):
        plans = len(self.plans)
        publishers = [
            self.publisher(GroundUserRequest, "requests"),
            self.publisher(Progress, "progress"),
        ]
        self.until(
            lambda: len(self.plans) > plans and all(p.get_subscription_count() for p in publishers)
        )

    def holders(self):
        """From now on it has, for each request, the aircraft that have had it in turn."""
        holders = defaultdict(list)

        def hear(message):
            if message.aircraft and holders[message.request_id][-1:] != [message.aircraft]:
                holders[message.request_id].append(message.aircraft)

        self.node.create_subscription(Assignment, "assignments", hear, qos.KEPT_EVENTS)
        return holders

    def interrupt(self, process):
        process.send_signal(signal.SIGINT)
        return process.wait(20)

    def listen(self, kind, topic, profile):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, profile)
        return heard

    def publisher(self, kind, topic, profile=qos.EVENTS):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, profile)
        return self._publishers[topic]

    def repeat(self, topic, message):
        """Publish now and steadily, since a best-effort subscriber may miss any one message."""
        self._repeated[topic] = message
        self.publisher(type(message), topic).publish(message)

    def _keep_publishing(self):
        for topic, message in self._repeated.items():
            self._publishers[topic].publish(message)
        if self.clock is not None:
            self.publisher(Clock, "/clock", 10).publish(Clock(clock=convert.stamp(self.clock)))
        if self.pose is not None:
            message = PoseStamped()
            message.pose.position = convert.point(*self.pose)
            self.publisher(PoseStamped, "pose", qos.SENSOR).publish(message)

    def spin_once(self, seconds=0.0):
        self._executor.spin_once(timeout_sec=seconds)

    def until(self, condition, seconds=60):
        end = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < end, "\n".join(process.log() for process in self._processes)
            self.spin_once(0.05)
        return result

    @staticmethod
    def message(name, x=100.0, y=0.0, timeout=0.0, **fields):
        place, limit = convert.point(x, y), convert.duration(timeout)
        return GroundUserRequest(id=name, position=place, timeout=limit, **fields)

    def request(self, *arguments, **fields):
        self.publisher(GroundUserRequest, "requests").publish(self.message(*arguments, **fields))

    def report(self, *finished, plan_id=None, **fields):
        plan = self.plans[-1]
        fields = {"phase": Progress.FLYING, "mission_id": plan.mission_id} | fields
        services = [FinishedService(request_id=name) for name in finished]
        self.repeat("progress", Progress(plan_id=plan_id or plan.id, finished=services, **fields))

    def states(self, name):
        return [status.state for status in self.statuses[name]]

    def await_state(self, name, state):
        self.until(lambda: self.states(name)[-1:] == [state])
        return self.statuses[name][-1]

    def await_plan(self, *names):
        self.until(lambda: self.plans and sorted(order_of(self.plans[-1])) == sorted(names))
        return self.plans[-1]

    def sync(self):
        """Return once the planner has dealt with every request sent so far."""
        name = f"sync_{next(_numbers)}"
        self.request(name, float("nan"))
        self.await_state(name, RequestStatus.REFUSED)

    def diagnostic(self, node="planner"):
        """The next report from that node."""
        self._diagnostics.clear()
        name = f"{self.namespace}/{node}"
        return self.until(
            lambda: [s for m in self._diagnostics for s in m.status if s.name == name]
        )[0]

    def call(self, kind, service, **fields):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        for _ in range(10):  # an answer is lost if the server has not yet discovered the client
            future, end = client.call_async(kind.Request(**fields)), time.monotonic() + 3
            self.until(lambda future=future, end=end: future.done() or time.monotonic() > end)
            if future.done():
                return future.result()
        raise AssertionError(f"{service} does not answer")

    def set_parameter(self, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(SetParameters, "planner/set_parameters", parameters=parameters).results[0]
