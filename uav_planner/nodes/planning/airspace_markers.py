"""Markers for the zones, the fence and the ground. They change seldom, so they have a topic."""

import itertools

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from uav_planner.mission.mission import Mission
from uav_planner.model import Zone
from uav_planner.model.airspace import Airspace
from uav_planner.nodes.common import convert

_SHOWN = 1500.0  # m each way from the depot, of the ground
_CELLS = 50
_MOST_ZONES = 300
_ZONE, _FENCE = (0.84, 0.37, 0.0), (0.94, 0.89, 0.26)
_LOW, _HIGH = np.array([0.15, 0.25, 0.2]), np.array([0.75, 0.72, 0.6])


def ground_at(airspace: Airspace | None, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """For drawing: zero where it is not known."""
    return np.nan_to_num(airspace.ground(x, y)) if airspace else np.zeros(np.shape(x))


def markers(mission: Mission, airspace: Airspace | None) -> MarkerArray:
    header = convert.header(0.0, mission.settings.frame_id)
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
