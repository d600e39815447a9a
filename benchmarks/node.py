"""The planner node over DDS on loopback: latency, a burst, and memory over 100,000 requests."""

import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from common import heading, instance, row, use_test_support

from uav_planner.msg import GroundUserRequest, RequestStatus
from uav_planner.nodes.common import qos
from uav_planner.nodes.launchers.simulation import confine_to_loopback

use_test_support()
from support.ros import Harness, order_of  # noqa: E402

ROUNDS = 200


def echo(namespace):
    rclpy.init()
    node = rclpy.create_node("echo", namespace=namespace)
    pong = node.create_publisher(GroundUserRequest, "pong", qos.EVENTS)
    node.create_subscription(GroundUserRequest, "ping", pong.publish, qos.EVENTS)
    rclpy.spin(node)


def latency_row(name, seconds, bare):
    times = (f"{1e3 * value:.1f} ms" for value in np.quantile(seconds, (0.5, 0.95)))
    row(name, *times, f"{np.quantile(seconds, 0.95) / np.quantile(bare, 0.95):.1f}")


def bare_round_trips(ros):
    process = subprocess.Popen([sys.executable, __file__, ros.namespace])
    try:
        ping, heard = (
            ros.publisher(GroundUserRequest, "ping"),
            ros.listen(GroundUserRequest, "pong", qos.EVENTS),
        )
        ros.until(lambda: ping.publish(ros.message("hello")) or heard)
        for number in range(ROUNDS):
            begun = time.perf_counter()
            ping.publish(ros.message(str(number)))
            ros.until(lambda name=str(number): heard[-1].id == name)
            yield time.perf_counter() - begun
    finally:
        process.kill()
        process.wait()


def requests_to_plans(ros):
    """Eleven stay open. A twelfth, somewhere new each time, is timed and then cancelled."""
    rng, users = random.Random(0), instance(11, "medium", 1000).requests
    for user in users:
        ros.request(
            user.id, user.x - 500, user.y - 500, timeout=4 * user.deadline, service_time=5.0
        )
    for number in range(ROUNDS):
        ros.await_plan(*(user.id for user in users))
        name, begun = f"new{number}", time.perf_counter()
        ros.request(
            name, rng.uniform(-500, 500), rng.uniform(-500, 500), timeout=rng.uniform(150, 600)
        )
        ros.until(lambda name=name: name in order_of(ros.plans[-1]))
        yield time.perf_counter() - begun
        ros.request(name, action=GroundUserRequest.CANCEL)


def megabytes(process):
    pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
    return f"{pages * os.sysconf('SC_PAGE_SIZE') / 2**20:.0f} MB"


def flood(ros, planner):
    """Batches of 1,000 requests, each heard, answered and cancelled."""
    memory, burst = [], None
    for batch in range(100):
        names, begun = [f"{batch}_{number}" for number in range(1000)], time.perf_counter()
        for number, name in enumerate(names):
            ros.request(name, number % 40 * 9, number // 40 * 9)
        ros.until(lambda names=names: all(ros.statuses[name] for name in reversed(names)))
        burst = burst or (
            sum(RequestStatus.PENDING in ros.states(n) for n in names),
            time.perf_counter() - begun,
        )
        for name in names:
            ros.request(name, action=GroundUserRequest.CANCEL)
        ros.await_state(names[-1], RequestStatus.CANCELLED)
        ros.statuses.clear()
        del ros.plans[:-1]
        if batch in (9, 24, 49, 74, 99):
            ros.diagnostic()  # by now any search has ended, and freed its tables
            memory.append(megabytes(planner))
    heading(
        "Burst of 1,000", "Memory after 10,000 requests", "25,000", "50,000", "75,000", "100,000"
    )
    row(f"{burst[0]:,} statuses in {burst[1]:.1f} s", *memory)


def main():
    confine_to_loopback()
    with tempfile.TemporaryDirectory() as folder:
        with Harness(Path(folder)) as ros:
            heading("Round trip", "Median", "95th percentile", "That in bare round trips")
            bare = list(bare_round_trips(ros))
            latency_row("Bare rclpy echo", bare, bare)
            ros.planner((0, 0, 20), vehicle="quad", state_file=f"{folder}/a.json")
            latency_row("Request to plan, 12 open", list(requests_to_plans(ros)), bare)
        with Harness(Path(folder)) as ros:
            flood(ros, ros.planner(state_file=f"{folder}/b.json", pose_timeout=600))


if __name__ == "__main__":
    echo(sys.argv[1]) if sys.argv[1:] else main()
