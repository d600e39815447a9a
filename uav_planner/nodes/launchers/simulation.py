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
from uav_planner.model.aircraft import plain_name
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.names import within
from uav_planner.nodes.watching.messages import record_from
from uav_planner.sim.recording import Recording

_PLAYER, _CONSOLE = "request_player", "console"
_ON_BOARD = "planner", "mock_uav"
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
    remappings = []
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

        def start(name: str, aircraft: str = "") -> subprocess.Popen[bytes]:
            own = shared | parameters[name] | _of_aircraft(scenario, aircraft, parameters[name])
            own_namespace = f"{namespace}/{within(aircraft, '')}".rstrip("/")
            arguments = ["-r", f"__ns:={own_namespace}", *remappings]
            return stack.enter_context(
                _started(name, own, folder / _label(name, aircraft), arguments)
            )

        def is_console_up() -> bool:
            return not is_steered or node.count_subscribers(f"{namespace}/summary") > 0

        processes = {
            _label(name, aircraft): start(name, aircraft)
            for name in parameters
            if name != _PLAYER
            for aircraft in (recording.logs if name in _ON_BOARD else [""])
        }
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        heard, heard_at = recording.time, time.monotonic()
        while not interrupts and (is_steered or not recording.is_over()):
            executor.spin_once(timeout_sec=0.1)
            # Discovery takes a while, in which a short flight would go by unseen.
            if recording.hears_vehicles and _PLAYER not in processes and is_console_up():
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


def _label(name: str, aircraft: str) -> str:
    return f"{name} of {plain_name(aircraft)}" if aircraft else name


def _of_aircraft(scenario: Scenario, aircraft: str, parameters: dict[str, Any]) -> dict[str, Any]:
    """Each mock has gusts of its own."""
    if not aircraft:
        return {}
    number = [each.id for each in scenario.aircraft].index(aircraft)
    seed = {"seed": (parameters["seed"] + number) % 2**31} if "seed" in parameters else {}
    return {"aircraft": aircraft, **seed}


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
    def on_request(message: msg.GroundUserRequest) -> None:
        recording.begin(convert.seconds(message.header.stamp))

    def on_status(message: msg.RequestStatus) -> None:
        recording.hear_notice(convert.seconds(message.header.stamp), convert.notice_from(message))

    def on_assignment(message: msg.Assignment) -> None:
        heard_at = convert.seconds(message.header.stamp)
        recording.hear_assignment(heard_at, message.request_id, message.aircraft)

    topics = [
        (msg.GroundUserRequest, "requests", on_request, qos.KEPT_EVENTS),
        (msg.RangedRequest, "ranged_requests", lambda m: on_request(m.request), qos.KEPT_EVENTS),
        (msg.SiteRequest, "site_requests", lambda m: on_request(m.request), qos.KEPT_EVENTS),
        (msg.RequestStatus, "request_status", on_status, qos.KEPT_EVENTS),
        (msg.Assignment, "assignments", on_assignment, qos.KEPT_EVENTS),
        *(each for aircraft in recording.logs for each in _topics_of(aircraft, recording)),
    ]
    for kind, topic, callback, profile in topics:
        quiet = qos.quiet_subscription()
        node.create_subscription(kind, topic, callback, profile, event_callbacks=quiet)


def _topics_of(aircraft: str, recording: Recording) -> list[tuple[Any, str, Any, Any]]:
    log = recording.logs[aircraft]

    def on_pose(message: PoseStamped) -> None:
        place = message.pose.position
        log.hear_pose(convert.seconds(message.header.stamp), place.x, place.y, place.z)

    def on_sorties(message: msg.Sorties) -> None:
        heard_at = convert.seconds(message.header.stamp)
        log.hear_batteries(heard_at, message.battery, message.awaits_battery)

    def on_battery(message: BatteryState) -> None:
        log.hear_charge(convert.seconds(message.header.stamp), message.percentage)

    def on_plan(message: msg.FlightPlan) -> None:
        recording.hear_plan(convert.dispatch_from(message), aircraft)

    def on_progress(message: msg.Progress) -> None:
        recording.hear_progress(convert.progress_from(message), aircraft)

    return [
        (BatteryState, within(aircraft, "battery"), on_battery, qos.READINGS),
        (PoseStamped, within(aircraft, "pose"), on_pose, qos.RECORDED),
        (msg.Sorties, within(aircraft, "sorties"), on_sorties, qos.KEPT_EVENTS),
        (msg.FlightPlan, within(aircraft, "plan"), on_plan, qos.KEPT_EVENTS),
        (msg.Progress, within(aircraft, "progress"), on_progress, qos.READINGS),
    ]


def _follow_the_operator(node: Node, recording: Recording) -> None:
    def on_record(message: msg.RequestRecord) -> None:
        record = record_from(message)
        if record.request and not record.round_id:
            recording.hear_request(record.request)

    node.create_subscription(msg.RequestRecord, "request_records", on_record, qos.KEPT_EVENTS)


@contextmanager
def _started(
    name: str, parameters: dict[str, Any], stem: Path, remappings: list[str]
) -> Iterator[subprocess.Popen[bytes]]:
    folder, file = stem.parent, stem.with_suffix(".yaml")
    file.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}), encoding="utf-8")
    command = [
        sys.executable,
        "-m",
        f"uav_planner.nodes.{name}",
        "--ros-args",
        "--params-file",
        str(file),
    ]
    with stem.with_suffix(".log").open("wb") as log:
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
