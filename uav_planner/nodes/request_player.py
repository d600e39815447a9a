"""Publishes a scenario's requests, each when it appears."""

import sys
from collections import deque
from functools import partial

from rclpy.node import Node

from uav_planner import msg
from uav_planner.formats.scenario import DEFAULT_EXAMPLE, read_scenario
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.names import within
from uav_planner.nodes.common.request_publishers import RequestPublishers
from uav_planner.nodes.common.runtime import declare, now, run, wall_timer
from uav_planner.nodes.common.scenario_parameters import declare_start


class RequestPlayer(Node):
    def __init__(self) -> None:
        super().__init__("request_player")
        scenario = read_scenario(
            declare(self, "scenario", DEFAULT_EXAMPLE, "A scenario file or example."),
            start_time=declare_start(self),
        )
        waits = declare(
            self,
            "wait_for_plan",
            False,
            "Start the scenario's time at the first plan, and not at the first subscriber.",
        )
        appearances = [(scenario.appears_at.get(user.id, 0.0), user) for user in scenario.requests]
        self._waiting = deque(sorted(appearances, key=lambda pair: pair[0]))
        self._start: float | None = None
        self._requests = RequestPublishers(self, qos.KEPT_EVENTS)
        plans = [within(each.id, "plan") for each in scenario.aircraft] or ["plan"]
        self._waits = set(plans if waits else ())  # for these topics
        for topic in plans:
            self.create_subscription(
                msg.FlightPlan, topic, partial(self._on_plan, topic), qos.LATCHED
            )
        self._timer = wall_timer(self, 0.01, self._tick)

    def _on_plan(self, topic: str, _message: msg.FlightPlan) -> None:
        self._waits.discard(topic)

    def _tick(self) -> None:
        time = now(self)
        if self._start is None:
            if self._waits or not time or not self._requests.plain.get_subscription_count():
                return
            self._start = time
            self.get_logger().info(f"playing {len(self._waiting)} requests")
        while self._waiting and self._start + self._waiting[0][0] <= time:
            # Stamped with the scenario's start, since that is what its times count from.
            user = self._waiting.popleft()[1]
            message = convert.request_message(user, 0.0)
            message.header.stamp = convert.stamp(self._start)
            self._requests.publish(user, message)
        if not self._waiting:
            self._timer.cancel()


def main() -> int:
    return run(RequestPlayer)


if __name__ == "__main__":
    sys.exit(main())
