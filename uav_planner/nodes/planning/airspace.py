"""Reads the files of zones, fence and terrain, and hears the zones that come in flight."""

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from geometry_msgs.msg import Point
from rclpy.node import Node

from uav_planner import msg
from uav_planner.formats import Scenario
from uav_planner.formats.coordinates import NeedsOriginError
from uav_planner.mission.mission import Mission
from uav_planner.mission.operation import Operation
from uav_planner.mission.requests.admission import GEODETIC_FRAME, MAX_ID_LENGTH
from uav_planner.model import InputError
from uav_planner.model.levelling import with_structures
from uav_planner.model.problem import Vector
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.runtime import now
from uav_planner.nodes.planning.frames import Frames, NoTransformYetError
from uav_planner.nodes.planning.inbox import Inbox
from uav_planner.solve import prepare

_MOST_FAULTS = 20


class _ToNode(logging.Handler):
    """A reader's notes belong in the node's log."""

    def __init__(self, node: Node) -> None:
        super().__init__()
        self._node = node

    def emit(self, record: logging.LogRecord) -> None:
        self._node.get_logger().warning(record.getMessage())


class Files:
    """Those in degrees need an origin, so nothing is planned until the vehicle has given one."""

    def __init__(self, node: Node, mission: Mission, scenario: Scenario) -> None:
        """Raises InputError."""
        self._node, self._mission = node, mission
        self._waiting: Scenario | None = scenario
        logging.getLogger("uav_planner.formats").addHandler(_ToNode(node))
        try:
            self._read(scenario)
        except NeedsOriginError:
            mission.held_up = "waiting for an origin, about which to place the zones or the terrain"

    def _read(self, scenario: Scenario) -> None:
        mission, settings = self._mission, self._mission.settings
        placed = replace(scenario, origin=settings.origin, requests=(), wind=(0.0, 0.0)).placed()
        # A mast is in the way before its request has come.
        problem = with_structures(replace(placed.problem(), requests=scenario.requests))
        prepare(replace(problem, requests=()))
        zones = tuple(problem.zones)
        settings = replace(settings, zones=zones, fence=placed.fence, terrain=placed.terrain)
        mission.configure(settings, replan=False)
        mission.held_up = self._waiting = None

    def read_if_due(self) -> None:
        if self._waiting and self._mission.settings.origin:
            try:
                self._read(self._waiting)
            except InputError as error:
                self._waiting = None
                self._mission.held_up = self._mission.fault = f"nothing is planned: {error}"


class Notices:
    """A zone that cannot be used stays a fault until one with its id can, or is withdrawn."""

    def __init__(
        self, node: Node, mission: Operation, frames: Frames, on_change: Callable[[], None]
    ) -> None:
        self._node, self._mission, self._frames, self._on_change = node, mission, frames, on_change
        self._held: deque[msg.ZoneUpdate] = deque(maxlen=qos.EVENT_DEPTH)
        self._faults: dict[str, str] = {}
        Inbox(node, msg.ZoneUpdate, "zones", self._arrive)

    @property
    def fault(self) -> str | None:
        return next(reversed(self._faults.values()), None)

    def _arrive(self, message: msg.ZoneUpdate) -> None:
        self._held.append(message)
        self.take_held()

    def take_held(self) -> None:
        """Those that waited for an origin or a transform. A newer one with the same id wins."""
        newest = {message.zone.id: message for message in self._held}
        self._held.clear()
        for name, message in newest.items():
            try:
                self._take(message)
                self._faults.pop(name, None)
            except InputError as error:
                self._note_fault(name, f"the zone {name[:MAX_ID_LENGTH]!r} is not avoided: {error}")
                if isinstance(error, NeedsOriginError | NoTransformYetError):
                    self._held.append(message)

    def _note_fault(self, name: str, text: str) -> None:
        if name not in self._faults:
            self._node.get_logger().error(text)
        self._faults[name] = text
        if len(self._faults) > _MOST_FAULTS:
            del self._faults[next(iter(self._faults))]

    def _take(self, message: msg.ZoneUpdate) -> None:
        if message.action not in (msg.ZoneUpdate.ADD, msg.ZoneUpdate.WITHDRAW):
            raise InputError(f"unknown action {message.action}")
        if len(message.zone.id) > MAX_ID_LENGTH:
            raise InputError(f"the id is longer than {MAX_ID_LENGTH} characters")
        zone, heard_at = None, now(self._node)
        if message.action == msg.ZoneUpdate.ADD:
            zone = convert.zone_from(message.zone, self._placing(message))
        stamp = convert.seconds(message.header.stamp)
        if self._mission.hear_zone(message.zone.id, zone, min(stamp, heard_at or stamp)):
            self._on_change()

    def _placing(self, message: msg.ZoneUpdate) -> convert.Placing:
        if message.header.frame_id != GEODETIC_FRAME:
            transform = self._frames.transform_for(message.header)
            return lambda place: transform.point(place)[:2]
        if (origin := self._mission.settings.origin) is None:
            raise NeedsOriginError

        def local(place: Point) -> Vector:
            return origin.to_local(lat=place.y, lon=place.x)

        return local
