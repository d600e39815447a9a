"""Publishes the later sorties, and takes the operator's word that the battery was changed."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from uav_planner import msg
from uav_planner.mission.aircraft.battery_swaps import WAITING
from uav_planner.mission.mission import Mission
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.runtime import now


class Batteries:
    def __init__(self, node: Node, mission: Mission, on_change: Callable[[], None]) -> None:
        self._node, self._mission, self._on_change = node, mission, on_change
        self._publisher = node.create_publisher(msg.Sorties, "sorties", qos.LATCHED)
        self._told: tuple[Any, ...] = (None, None)
        node.create_service(Trigger, "battery_swapped", self._on_swapped)

    @property
    def _news(self) -> tuple[Any, ...]:
        swaps = self._mission.swaps
        return swaps.fitted, swaps.wait, swaps.later

    @property
    def have_changed(self) -> bool:
        return self._news != self._told

    def publish(self) -> None:
        mission, swaps = self._mission, self._mission.swaps
        if not self.have_changed:
            return
        if swaps.wait and not self._told[1]:
            self._node.get_logger().info(f"{WAITING}: put in number {swaps.fitted + 1}")
        self._told = self._news
        later = [
            msg.Sortie(
                number=sortie.number,
                takeoff=convert.stamp(sortie.takeoff),
                landing=convert.stamp(sortie.landing),
                energy=float(sortie.energy),
                request_ids=list(sortie.order),
            )
            for sortie in swaps.later
        ]
        self._publisher.publish(
            msg.Sorties(
                header=convert.header(mission.time),
                mission_id=mission.mission_id,
                battery=swaps.fitted,
                batteries=mission.settings.batteries,
                awaits_battery=swaps.wait is not None,
                swap_due=convert.stamp(swaps.wait.due if swaps.wait else 0.0),
                later=later,
            )
        )

    def _on_swapped(self, _request: Any, response: Any) -> Any:
        refusal = self._mission.confirm_swap(now(self._node))
        response.success = refusal is None
        response.message = refusal or f"battery {self._mission.swaps.fitted} is in"
        if response.success:
            self._on_change()
        return response
