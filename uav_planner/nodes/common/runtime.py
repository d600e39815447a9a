"""What every node needs: described parameters, the time, and a clean start and exit."""

import os
import re
import signal
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

import rclpy
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.timer import Timer

from uav_planner.model import InputError
from uav_planner.model.errors import require_number


def declare(
    node: Node,
    name: str,
    default: Any,
    description: str,
    limits: tuple[float, float] | None = None,
    *,
    live: bool = False,
    fixed: bool = False,
    any_type: bool = False,
) -> Any:
    """Declare a parameter and return its value. Only a `live` one can change at run time.

    A `fixed` one keeps its default, whatever the node was started with.
    A float parameter also takes a whole number, since people write `speedup:=10`.
    """
    descriptor = ParameterDescriptor(
        description=description,
        read_only=not live,
        dynamic_typing=any_type or isinstance(default, float | list),
    )
    if limits and isinstance(default, float):
        low, high = map(float, limits)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    elif limits:
        low, high = map(int, limits)
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
    value = node.declare_parameter(name, default, descriptor, ignore_override=fixed).value
    if isinstance(default, float):
        require_number(f"parameter {name}", value, *(limits or ()))
        return float(value)
    return value


def now(node: Node) -> float:
    """The node's ROS time, in seconds."""
    return float(node.get_clock().now().nanoseconds * 1e-9)


def wall_timer(node: Node, period: float, callback: Callable[[], None]) -> Timer:
    """A timer that keeps running while simulated time stands still."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


def _init() -> None:
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # rcl's own errors have no public class
        text = re.sub(r",? at [./]\S+:\d+", "", str(error))
        if "same type" in text:
            text += "; write every number of a list with a decimal point, as in [47.0, 8.5]"
        raise InputError(text) from None


def run(make_node: Callable[[], Node]) -> int:
    """Spin a node until SIGINT or SIGTERM, and return the process's exit status."""
    stopping = False
    node = None

    def stop(_number: int, _frame: FrameType | None) -> None:
        # A flag lets the callback under way finish. Start-up can be long, and the compiler swallows
        # exceptions, so there the process just ends. It has promised nothing yet.
        nonlocal stopping
        stopping = True
        if node is None:
            os._exit(0)

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    try:
        _init()
        node = make_node()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        while not stopping:
            executor.spin_once(timeout_sec=0.1)
    except (InputError, ParameterException) as error:
        print(f"error: {' '.join(str(error).split())}", file=sys.stderr)
        return 2
    finally:
        # Launch sends a second signal after Ctrl-C, and Python drops our handler as it exits.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown()
    return 0
