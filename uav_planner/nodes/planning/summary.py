"""Publishes a planner's or a dispatcher's mission as a whole, while a console listens."""

import array
import math

import numpy as np
from rclpy.node import Node

from uav_planner import msg
from uav_planner.formats.times import Moment
from uav_planner.mission.aircraft.live_airspace import LiveAirspace
from uav_planner.mission.operation import Operation
from uav_planner.mission.record import clock_of
from uav_planner.model import Terrain, Zone
from uav_planner.model.request_status import State
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.runtime import wall_timer
from uav_planner.nodes.planning.request_records import RequestRecords

_PERIOD = 0.1  # s
_GROUND_SHOWN = 5000.0  # m each way from the depot
_GROUND_CELLS = 400


class Summary:
    def __init__(
        self, node: Node, mission: Operation, airspace: LiveAirspace, start_time: Moment | None
    ) -> None:
        self._mission, self._airspace, self._start_time = mission, airspace, start_time
        self._summaries = node.create_publisher(msg.MissionSummary, "summary", qos.REPORTS)
        self._areas = node.create_publisher(msg.Airspace, "closed_areas", qos.LATCHED)
        self._grounds = node.create_publisher(msg.Ground, "ground", qos.LATCHED)
        self._records = RequestRecords(node, mission)
        self._told_areas: dict[str, Zone] | None = None
        self._told_terrain: list[Terrain | None] = []
        wall_timer(node, _PERIOD, self._publish)

    def _publish(self) -> None:
        self._records.publish()
        if not self._summaries.get_subscription_count():
            return
        mission, settings = self._mission, self._mission.settings
        header = convert.header(mission.time, settings.frame_id)
        if self._airspace.heard is not self._told_areas:
            self._told_areas = self._airspace.heard
            zones = list(map(convert.zone_message, self._told_areas.values()))
            self._areas.publish(msg.Airspace(header=header, zones=zones))
        if self._told_terrain != [settings.terrain]:
            self._told_terrain = [settings.terrain]
            terrain = settings.terrain
            ground = _ground_message(terrain, *settings.depot) if terrain else msg.Ground()
            ground.header = header
            self._grounds.publish(ground)
        clock, origin = clock_of(mission, self._start_time), settings.origin
        self._summaries.publish(
            msg.MissionSummary(
                header=header,
                mission_id=mission.mission_id,
                aircraft=list(mission.book.fleet),
                command=mission.command.value if mission.command else "",
                latitude=float(origin.lat) if origin else math.nan,
                longitude=float(origin.lon) if origin else math.nan,
                clock=clock.start.isoformat() if clock.start else "",
                clock_zero=convert.stamp(clock.zero),
                ended=[mission.book.totals.get(state, 0) for state in State],
            )
        )


def _ground_message(terrain: Terrain, x: float, y: float) -> msg.Ground:
    rows, columns = np.array(terrain.heights.shape) - 1.0
    corners = terrain.place(np.array([[0.0, 0.0], [columns, 0.0], [0.0, rows], [columns, rows]]))
    depot = np.array([x, y])
    low = np.maximum(corners.min(axis=0), depot - _GROUND_SHOWN)
    high = np.minimum(corners.max(axis=0), depot + _GROUND_SHOWN)
    spacing = float(max(high - low)) / _GROUND_CELLS
    east, north = (np.arange(low[axis], high[axis], spacing) for axis in (0, 1))
    heights = terrain.height(east, north[:, None]).astype(np.float32)
    return msg.Ground(
        west=float(low[0]),
        south=float(low[1]),
        spacing=spacing,
        columns=len(east),
        heights=array.array("f", heights.tobytes()),
    )
