"""Shows the zones, the fence and the ground. They change seldom, so they have their own topics."""

import itertools
import threading

import numpy as np
from geometry_msgs.msg import Point, Vector3
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from uav_planner import msg
from uav_planner.mission.aircraft.live_airspace import Restrictions
from uav_planner.mission.mission import Mission
from uav_planner.model import Zone
from uav_planner.model.airspace import Airspace
from uav_planner.nodes.common import convert, qos

_SHOWN = 1500.0  # m each way from the depot, of the ground
_CELLS = 50
_MOST_ZONES = 300
_ZONE, _FENCE = (0.84, 0.37, 0.0), (0.94, 0.89, 0.26)
_LOW, _HIGH = np.array([0.15, 0.25, 0.2]), np.array([0.75, 0.72, 0.6])


def ground_at(airspace: Airspace | None, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """For drawing: zero where it is not known."""
    return np.nan_to_num(airspace.ground(x, y)) if airspace else np.zeros(np.shape(x))


class AirspaceDisplay:
    """Hundreds of zones take seconds to work out and to draw, so a thread does that."""

    def __init__(self, node: Node, mission: Mission) -> None:
        self._mission = mission
        self._airspaces = node.create_publisher(msg.Airspace, "airspace", qos.LATCHED)
        self._markers = node.create_publisher(MarkerArray, "airspace_markers", qos.LATCHED)
        self.shown: Airspace | None = None
        self._restrictions: Restrictions | None = None
        self._drawn: list[tuple[msg.Airspace, MarkerArray]] = []
        self._thread = threading.Thread()
        self._draw(None)  # a display may still hold that of an earlier mission
        self.refresh()

    def refresh(self) -> None:
        """Publish what has been drawn, and begin on what has changed."""
        while self._drawn:
            airspace, markers = self._drawn.pop(0)
            self._airspaces.publish(airspace)
            self._markers.publish(markers)
        restrictions = self._mission.aircraft.restrictions
        if restrictions is not self._restrictions and not self._thread.is_alive():
            self._restrictions = restrictions
            self._thread = threading.Thread(target=self._work, args=(restrictions,), daemon=True)
            self._thread.start()

    def _work(self, restrictions: Restrictions) -> None:
        if (airspace := restrictions.worked_out().airspace) != self.shown:
            self._draw(airspace)

    def _draw(self, airspace: Airspace | None) -> None:
        frame_id = self._mission.settings.frame_id
        message = msg.Airspace(header=convert.header(self._mission.time, frame_id))
        if airspace:
            message.zones = list(map(convert.zone_message, airspace.zones))
            message.fences = list(map(convert.zone_message, airspace.fences))
        self._drawn.append((message, _markers(frame_id, airspace)))
        self.shown = airspace


def _markers(frame_id: str, airspace: Airspace | None) -> MarkerArray:
    header = convert.header(0.0, frame_id)
    found = [Marker(header=header, action=Marker.DELETEALL)]
    if airspace is None:
        return MarkerArray(markers=found)

    def add(namespace: str, kind: int, scale: float, colour: tuple[float, ...]) -> Marker:
        marker = Marker(header=header, ns=namespace, id=len(found), type=kind)
        marker.scale, marker.color = Vector3(x=scale, y=scale, z=scale), _colour(*colour)
        found.append(marker)
        return marker

    zones = sorted(airspace.zones, key=lambda zone: zone.distance_from(*airspace.depot))
    for zone in zones[:_MOST_ZONES]:
        cage = add("zones", Marker.LINE_LIST, 1.5, _ZONE)
        cage.points = _cage(airspace, zone)
        label = add("zone names", Marker.TEXT_VIEW_FACING, 10.0, _ZONE)
        label.pose.position, label.text = cage.points[-1], zone.id
    for fence in airspace.fences:
        add("fence", Marker.LINE_LIST, 1.5, _FENCE).points = _cage(airspace, fence)
    if airspace.terrain:
        _cover(add("ground", Marker.TRIANGLE_LIST, 1.0, (1.0, 1.0, 1.0)), airspace)
    return MarkerArray(markers=found)


def _colour(red: float, green: float, blue: float) -> ColorRGBA:
    return ColorRGBA(r=float(red), g=float(green), b=float(blue), a=1.0)


def _cage(airspace: Airspace, zone: Zone) -> list[Point]:
    """Its outline on the ground and at the altitude, with a post at each corner."""
    points = []
    for line in zone.outlines():
        ground = ground_at(airspace, line.real, line.imag)
        low, high = (
            list(map(convert.point, line.real, line.imag, ground + height))
            for height in (0.0, airspace.altitude)
        )
        pairs = (*itertools.pairwise(low), *itertools.pairwise(high), *zip(low, high, strict=True))
        points += [end for pair in pairs for end in pair]
    return points


def _cover(marker: Marker, airspace: Airspace) -> None:
    steps = np.linspace(-_SHOWN, _SHOWN, _CELLS + 1)
    x, y = (
        grid.ravel() for grid in np.meshgrid(airspace.depot[0] + steps, airspace.depot[1] + steps)
    )
    z, side = airspace.ground(x, y), _CELLS + 1
    firsts = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    triangles = (firsts + np.array([0, 1, side + 1, 0, side + 1, side])).reshape(-1, 3)
    corners = triangles[~np.isnan(z[triangles]).any(axis=1)].ravel()
    shares = (z - np.nanmin(z)) / max(np.nanmax(z) - np.nanmin(z), 1.0)
    marker.points = list(map(convert.point, x[corners], y[corners], z[corners]))
    marker.colors = [_colour(*(_LOW + share * (_HIGH - _LOW))) for share in shares[corners]]
