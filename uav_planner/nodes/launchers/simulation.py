"""Runs the simulation's nodes as processes on loopback, and records what they say."""

import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import rclpy
import yaml
from geometry_msgs.msg import PoseStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import BatteryState

from uav_planner import msg
from uav_planner.formats.scenario import Scenario
from uav_planner.formats.scenario_writer import scenario_text
from uav_planner.nodes.common import convert, qos
from uav_planner.sim.recording import Recording

_PLAYER, _CONSOLE = "request_player", "console"
_OVERTAKING = 1.0  # s of wall time by which one topic may be ahead of another
_SILENCE = 120.0  # s of wall time with no news, after which the simulation is taken to be stuck


class SimulationError(RuntimeError):
    """A node died, or the nodes cannot hear each other."""


def confine_to_loopback() -> None:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.pop("ROS_STATIC_PEERS", None)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    # Never domain 0 by default, where a real vehicle is most likely to be.
    os.environ.setdefault("ROS_DOMAIN_ID", str(random.SystemRandom().randint(1, 100)))


def simulate(
    scenario: Scenario,
    parameters: dict[str, dict[str, Any]],
    on_event: Callable[[float, str], None],
    on_start: Callable[[], None],
) -> Recording:
    """Fly a scenario to its end. `parameters` are by node name.

    It calls `on_start` once the nodes are up. With a console among them, it runs until Ctrl-C.
    """
    confine_to_loopback()
    namespace = f"/sim_{os.getpid()}"
    remappings = ["-r", f"__ns:={namespace}"]
    for topic in ("/clock", "/diagnostics", "/tf", "/tf_static"):
        remappings += ["-r", f"{topic}:={namespace}{topic}"]
    delay = _OVERTAKING * parameters["mock_uav"]["speedup"]
    confirms = parameters["planner"].get("confirm_services", False)
    recording = Recording(scenario, on_event, delay, confirms=confirms)
    with _interrupts_noted() as interrupts, ExitStack() as stack:
        stack.callback(recording.tell_events)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "scenario.yaml").write_text(scenario_text(scenario), encoding="utf-8")
        shared = {"scenario": str(folder / "scenario.yaml"), "use_sim_time": True}
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.try_shutdown)
        node = Node("observer", namespace=namespace)
        stack.callback(node.destroy_node)
        _subscribe(node, recording)
        if is_steered := _CONSOLE in parameters:
            _follow_the_operator(node, recording)

        def start(name: str) -> subprocess.Popen[bytes]:
            process = _started(name, shared | parameters[name], folder, remappings)
            return stack.enter_context(process)

        def is_console_up() -> bool:
            return not is_steered or node.count_subscribers(f"{namespace}/airspace") > 0

        processes = {name: start(name) for name in parameters if name != _PLAYER}
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        heard, heard_at = recording.time, time.monotonic()
        while not interrupts and (is_steered or not recording.is_over()):
            executor.spin_once(timeout_sec=0.1)
            # Discovery takes a while, in which a short flight would go by unseen.
            if recording.hears_vehicle and _PLAYER not in processes and is_console_up():
                processes[_PLAYER] = start(_PLAYER)
                on_start()
            if recording.start is not None and recording.time > heard:
                heard, heard_at = recording.time, time.monotonic()
            for name, process in processes.items():
                if process.poll() is not None and not interrupts:  # a terminal's Ctrl-C ends all
                    lines = (folder / f"{name}.log").read_text(errors="replace").splitlines()
                    raise SimulationError(
                        f"{name} stopped: {lines[-1] if lines else process.returncode}"
                    )
            if time.monotonic() - heard_at > _SILENCE:
                raise SimulationError(
                    "the nodes do not hear each other; is loopback traffic blocked?"
                )
    if interrupts and not is_steered:
        raise KeyboardInterrupt
    return recording


@contextmanager
def _interrupts_noted() -> Iterator[list[int]]:
    """A list of the signals to stop. One raised inside rclpy would come out as a RuntimeError.

    It takes SIGINT even where that is ignored, as in a script's background job.
    """
    interrupts: list[int] = []
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            handler = signal.signal(number, lambda heard, _frame: interrupts.append(heard))
            stack.callback(signal.signal, number, handler)
        yield interrupts


def _subscribe(node: Node, recording: Recording) -> None:
    def on_pose(message: PoseStamped) -> None:
        place = message.pose.position
        recording.hear_pose(convert.seconds(message.header.stamp), place.x, place.y, place.z)

    def on_request(message: msg.GroundUserRequest) -> None:
        recording.begin(convert.seconds(message.header.stamp))

    def on_status(message: msg.RequestStatus) -> None:
        recording.hear_notice(convert.seconds(message.header.stamp), convert.notice_from(message))

    def on_sorties(message: msg.Sorties) -> None:
        heard_at = convert.seconds(message.header.stamp)
        recording.hear_batteries(heard_at, message.battery, message.awaits_battery)

    def on_battery(message: BatteryState) -> None:
        recording.hear_charge(convert.seconds(message.header.stamp), message.percentage)

    for kind, topic, callback, profile in (
        (BatteryState, "battery", on_battery, qos.READINGS),
        (PoseStamped, "pose", on_pose, qos.RECORDED),
        (msg.GroundUserRequest, "requests", on_request, qos.KEPT_EVENTS),
        (msg.RangedRequest, "ranged_requests", lambda m: on_request(m.request), qos.KEPT_EVENTS),
        (msg.SiteRequest, "site_requests", lambda m: on_request(m.request), qos.KEPT_EVENTS),
        (msg.Sorties, "sorties", on_sorties, qos.KEPT_EVENTS),
        (msg.RequestStatus, "request_status", on_status, qos.KEPT_EVENTS),
        (
            msg.FlightPlan,
            "plan",
            lambda m: recording.hear_plan(convert.dispatch_from(m)),
            qos.KEPT_EVENTS,
        ),
        (
            msg.Progress,
            "progress",
            lambda m: recording.hear_progress(convert.progress_from(m)),
            qos.READINGS,
        ),
    ):
        quiet = qos.quiet_subscription()
        node.create_subscription(kind, topic, callback, profile, event_callbacks=quiet)


def _follow_the_operator(node: Node, recording: Recording) -> None:
    def on_overview(message: msg.Overview) -> None:
        for name, x, y in zip(message.request_ids, message.x, message.y, strict=True):
            recording.hear_place(name, x, y)

    node.create_subscription(msg.Overview, "overview", on_overview, qos.SENSOR)


@contextmanager
def _started(
    name: str, parameters: dict[str, Any], folder: Path, remappings: list[str]
) -> Iterator[subprocess.Popen[bytes]]:
    file = folder / f"{name}.yaml"
    file.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}), encoding="utf-8")
    command = [
        sys.executable,
        "-m",
        f"uav_planner.nodes.{name}",
        "--ros-args",
        "--params-file",
        str(file),
    ]
    with (folder / f"{name}.log").open("wb") as log:
        process = subprocess.Popen(
            [*command, *remappings],
            cwd=folder,
            env=os.environ | {"ROS_LOG_DIR": str(folder)},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        try:
            process.wait(5.0)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
