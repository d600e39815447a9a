"""A plan's schedule as a message, and the joining of the two, which come on different topics."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rclpy.node import Node

from uav_planner import msg
from uav_planner.model import Service, Waypoint
from uav_planner.model.flight import Dispatch
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.runtime import wall_timer
from uav_planner.nodes.common.site_work import with_work

_PATIENCE = 2.0  # s for which a plan waits for its schedule


def _kind_of(stop: Waypoint) -> int:
    if stop.is_mark:
        return int(msg.Schedule.MARK)
    return int(msg.Schedule.CORNER if stop.passes else msg.Schedule.STOP)


def schedule_message(dispatch: Dispatch, frame_id: str) -> msg.Schedule:
    plan = dispatch.plan
    return msg.Schedule(
        header=convert.header(plan.start_time, frame_id),
        plan_id=dispatch.id,
        mission_id=dispatch.mission_id,
        over_terrain=dispatch.over_terrain,
        waypoint_kinds=list(map(_kind_of, plan.waypoints)),
        services=[
            msg.PlannedService(
                request_id=service.id,
                position=convert.point(service.x, service.y, service.z),
                range=float(service.range),
                in_flight=service.in_flight,
                service_time=float(service.service_time),
                data_bits=float(service.data_bits),
                earliest=convert.stamp(service.earliest),
                start=convert.stamp(service.start),
                finish=convert.stamp(service.finish),
            )
            for service in plan.services
        ],
    )


def _service_from(message: msg.PlannedService) -> Service:
    amounts = message.range, message.service_time, message.data_bits
    if (
        not math.isfinite(message.position.x + message.position.y + sum(amounts))
        or min(amounts) < 0
    ):
        raise ValueError(f"the service of {message.request_id!r} has a bad position or amount")
    return Service(
        id=message.request_id,
        x=message.position.x,
        y=message.position.y,
        start=convert.seconds(message.start),
        finish=convert.seconds(message.finish),
        range=message.range,
        in_flight=message.in_flight,
        earliest=convert.seconds(message.earliest),
        service_time=message.service_time,
        data_bits=message.data_bits,
        z=message.position.z,
    )


def with_schedule(dispatch: Dispatch, schedule: msg.Schedule) -> Dispatch:
    """Raises ValueError if they do not agree."""
    plan, kinds = dispatch.plan, list(schedule.waypoint_kinds)
    services = {each.request_id: _service_from(each) for each in schedule.services}
    if len(kinds) != len(plan.waypoints) or tuple(services) != plan.order:
        raise ValueError("its schedule is for other waypoints")
    dispatch = replace(dispatch, over_terrain=dispatch.over_terrain or schedule.over_terrain)
    has_ranges = any(service.range for service in services.values())
    if not (any(kinds) or has_ranges or dispatch.over_terrain):
        return dispatch
    stops = [
        replace(
            stop,
            passes=kind != msg.Schedule.STOP or stop.passes,
            is_mark=kind == msg.Schedule.MARK,
            service=services.get(stop.request_id),
        )
        for stop, kind in zip(plan.waypoints[:-1], kinds, strict=False)
    ]
    return replace(dispatch, plan=replace(plan, waypoints=(*stops, plan.waypoints[-1])))


class PlanListener:
    """Hands on each plan with its schedule and its site work, as far as those are published.

    With no schedule, the vehicle stops at every service.
    """

    def __init__(self, node: Node, frame_id: str, follow: Callable[[Dispatch], None]) -> None:
        self._node, self._frame_id, self._follow = node, frame_id, follow
        self._plan: msg.FlightPlan | None = None
        self._heard_at = 0.0
        self._companions: dict[str, Any] = {}  # the newest on each topic
        self._joins: dict[str, Callable[[Dispatch, Any], Dispatch]] = {}
        node.create_subscription(msg.FlightPlan, "plan", self._on_plan, qos.LATCHED)
        self._listen(msg.Schedule, "schedule", with_schedule)
        self._listen(msg.SiteWork, "site_work", with_work)
        wall_timer(node, 0.1, self._hand_on)

    def _listen(self, kind: type, topic: str, join: Callable[[Dispatch, Any], Dispatch]) -> None:
        def on_message(message: Any) -> None:
            self._companions[name] = message
            self._hand_on()

        name = self._node.create_subscription(kind, topic, on_message, qos.LATCHED).topic_name
        self._joins[name] = join

    def _on_plan(self, message: msg.FlightPlan) -> None:
        self._plan, self._heard_at = message, time.monotonic()
        self._hand_on()

    def _hand_on(self) -> None:
        plan = self._plan
        if plan is None:
            return
        own = {
            topic: message
            for topic, message in self._companions.items()
            if (message.plan_id, message.mission_id) == (plan.id, plan.mission_id)
        }
        may_wait = time.monotonic() - self._heard_at < _PATIENCE
        if may_wait and any(map(self._node.count_publishers, self._joins.keys() - own.keys())):
            return
        self._plan = None
        try:
            if plan.header.frame_id not in ("", self._frame_id):
                raise ValueError(f"its frame is {plan.header.frame_id!r}, not {self._frame_id!r}")
            dispatch = convert.dispatch_from(plan)
            for topic, join in self._joins.items():
                dispatch = join(dispatch, own[topic]) if topic in own else dispatch
            self._follow(dispatch)
        except ValueError as error:
            self._node.get_logger().error(f"ignoring plan {plan.id}: {error}")
