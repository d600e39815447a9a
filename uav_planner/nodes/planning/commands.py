"""The operator's services: `hold`, `resume` and `return_home`."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from uav_planner.mission.operation import Operation
from uav_planner.mission.operator import Command
from uav_planner.nodes.common.runtime import now


class Commands:
    def __init__(self, node: Node, mission: Operation, save: Callable[[], None]) -> None:
        self._node, self._mission, self._save = node, mission, save
        for command in (*Command, None):
            name = command.value if command else "resume"
            node.create_service(Trigger, name, partial(self._on_call, name, command))

    def _on_call(self, name: str, command: Command | None, _request: Any, response: Any) -> Any:
        response.message = self._mission.obey(command, now(self._node) or self._mission.time)
        response.success = True
        self._save()  # before the answer, so that a crash cannot take the command back
        self._node.get_logger().info(f"{name}: {response.message}")
        return response
