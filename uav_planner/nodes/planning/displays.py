"""What the planner shows an operator: diagnostics, the path, and markers for RViz and Foxglove."""

import cmath
import itertools
import math
from collections import Counter
from functools import lru_cache

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, Pose, PoseStamped, Vector3
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from uav_planner.mission.aircraft.battery_swaps import NEVER_CAME, WAITING
from uav_planner.mission.mission import Mission
from uav_planner.model.airspace import Airspace
from uav_planner.model.request_status import State
from uav_planner.nodes.common import convert
from uav_planner.nodes.planning import airspace_markers

_MOST_LABELS = 100
_MOST_ENDED = 200  # of the served, and of the unserved
# From the Okabe-Ito palette, which colour-blind readers can tell apart.
_COLOURS = {
    State.PENDING: (0.94, 0.89, 0.26),
    State.ACCEPTED: (0.34, 0.71, 0.91),
    State.DEFERRED: (0.90, 0.62, 0.0),
    State.SERVING: (0.0, 0.45, 0.70),
    State.SERVED: (0.0, 0.62, 0.45),
    State.LATE: (0.80, 0.47, 0.65),
    State.EXPIRED: (0.84, 0.37, 0.0),
    State.CANCELLED: (0.6, 0.6, 0.6),
}
_RIM = [cmath.rect(1.0, math.tau * ((end + 1) // 2) / 24) for end in range(48)]  # as pairs of ends
_SLOW, _FAST = (0.1, 0.2, 0.6), (1.0, 0.9, 0.2)


def diagnostics(mission: Mission, name: str, other_fault: str | None) -> DiagnosticArray:
    outlook, plan = mission.outlook, mission.current.plan if mission.current else None
    counts = Counter(entry.state for entry in mission.book.open.values())
    counts.update(mission.book.totals)
    bounded = plan and plan.lower_bound is not None and plan.energy > 0.0
    values = {
        "plan_id": mission.plan_id,
        "pose_age": mission.aircraft.pose_age(mission.time),
        "solve_time": mission.solve_time,
        "gap": 1.0 - (plan.lower_bound or 0.0) / plan.energy if plan and bounded else math.nan,
        "lag": outlook.lag,
        "least_slack": outlook.least_slack,
        "energy_margin": outlook.energy_margin,
        "battery": mission.swaps.fitted,
        "power_scale": mission.aircraft.power_scale,
    } | {state.name.lower(): counts[state] for state in State}
    findings = (
        (DiagnosticStatus.ERROR, mission.guard.breach),
        (DiagnosticStatus.ERROR, mission.guard.alarm or mission.fault),
        (DiagnosticStatus.ERROR, mission.aircraft.restrictions.grounding or other_fault),
        (DiagnosticStatus.WARN, mission.command and str(mission.command.reason)),
        (DiagnosticStatus.WARN, mission.swaps.wait and WAITING),
        (DiagnosticStatus.WARN, mission.swaps.gave_up and NEVER_CAME),
        (DiagnosticStatus.WARN, mission.waiting if mission.time else "waiting for /clock"),
        (
            DiagnosticStatus.ERROR,
            outlook.energy_margin < 0.0 and "the battery will be below its reserve",
        ),
        (DiagnosticStatus.WARN, plan and "; ".join(plan.notes)),
        (DiagnosticStatus.WARN, counts[State.DEFERRED] == 1 and "1 request does not fit"),
        (
            DiagnosticStatus.WARN,
            counts[State.DEFERRED] and f"{counts[State.DEFERRED]} requests do not fit",
        ),
        (DiagnosticStatus.OK, mission.swaps.awaits_charge and "waiting for the battery to charge"),
        (DiagnosticStatus.OK, f"{len(mission.book.open)} open requests"),
    )
    level, text = next(finding for finding in findings if finding[1])
    pairs = [
        KeyValue(key=key, value=f"{value:.6g}" if isinstance(value, float) else str(value))
        for key, value in values.items()
    ]
    status = DiagnosticStatus(level=level, name=name, message=text, hardware_id=name, values=pairs)
    return DiagnosticArray(header=convert.header(mission.time), status=[status])


def _route(mission: Mission) -> list[tuple[Point, float, float]]:
    """Each place, the speed that leads there, and the arrival: from the vehicle to the depot."""
    pose, altitude = mission.aircraft.pose, mission.settings.vehicle.altitude
    stops = [
        (
            convert.point(stop.x, stop.y, altitude if stop.z is None else stop.z),
            stop.speed,
            stop.arrival,
        )
        for stop in mission.stops_to_come()
    ]
    if pose is None:
        return stops
    is_aloft = mission.settings.terrain and not mission.aircraft.on_ground(mission.time)
    return [
        (convert.point(pose.x, pose.y, pose.z if is_aloft else altitude), 0.0, pose.time),
        *stops,
    ]


def path(mission: Mission) -> Path:
    frame = mission.settings.frame_id
    poses = [
        PoseStamped(header=convert.header(time, frame), pose=Pose(position=place))
        for place, _, time in _route(mission)
    ]
    return Path(header=convert.header(mission.time, frame), poses=poses)


@lru_cache(2 * _MOST_LABELS)
def _rim(x: float, y: float, z: float, radius: float) -> tuple[Point, ...]:
    places = (complex(x, y) + radius * corner for corner in _RIM)
    return tuple(convert.point(place.real, place.imag, z) for place in places)


@lru_cache(256)
def _colour(red: float, green: float, blue: float) -> ColorRGBA:
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)


def markers(mission: Mission, airspace: Airspace | None) -> MarkerArray:
    book, vehicle = mission.book, mission.settings.vehicle
    header = convert.header(mission.time, mission.settings.frame_id)
    ended = (
        itertools.islice(reversed(shelf.values()), _MOST_ENDED)
        for shelf in (book.served, book.unserved)
    )
    shown = [(e.request, e.state) for e in itertools.chain(book.open.values(), *ended) if e.request]
    reach = max(
        (math.dist((user.x, user.y), mission.settings.depot) for user, _ in shown), default=0.0
    )
    size = max(reach / 40.0, 1.0)
    places = np.array([(user.x, user.y) for user, _ in shown]).reshape(-1, 2).T
    heights = airspace_markers.ground_at(airspace, *places)
    ground = {user.id: z for (user, _), z in zip(shown, heights, strict=True)}

    def marker(namespace: str, kind: int, scale: float, number: int = 0) -> Marker:
        scales = Vector3(x=scale, y=scale, z=scale)
        return Marker(
            header=header,
            ns=namespace,
            id=number,
            type=kind,
            scale=scales,
            color=_colour(1.0, 1.0, 1.0),
        )

    users, legs = (
        marker("users", Marker.SPHERE_LIST, size),
        marker("legs", Marker.LINE_LIST, size / 4),
    )
    users.points = [convert.point(user.x, user.y, ground[user.id]) for user, _ in shown]
    users.colors = [_colour(*_COLOURS[state]) for _, state in shown]
    for origin, target in itertools.pairwise(_route(mission)):
        share = min(target[1] / vehicle.max_speed, 1.0)
        colour = _colour(
            *(slow + share * (fast - slow) for slow, fast in zip(_SLOW, _FAST, strict=True))
        )
        legs.points += [origin[0], target[0]]
        legs.colors += [colour, colour]
    depot = marker("depot", Marker.CUBE, size)
    depot.pose.position = convert.point(*mission.settings.depot)

    uav = []
    if pose := mission.aircraft.pose:
        arrow, (east, north) = (
            marker("vehicle", Marker.ARROW, 0.6 * size),
            mission.aircraft.velocity,
        )
        arrow.scale.x, arrow.pose.position = 2.0 * size, convert.point(pose.x, pose.y, pose.z)
        arrow.pose.orientation = convert.facing(math.atan2(north, east))
        uav.append(arrow)

    labels = []
    urgent = sorted(book.requests().values(), key=lambda user: user.deadline)[:_MOST_LABELS]
    for number, user in enumerate(urgent):
        label = marker("labels", Marker.TEXT_VIEW_FACING, 1.2 * size, number)
        label.pose.position = convert.point(user.x, user.y, ground[user.id] + 2.0 * size)
        left = f" {user.deadline - mission.time:.0f} s" if math.isfinite(user.deadline) else ""
        label.text = user.id + left
        labels.append(label)
    ranges = marker("ranges", Marker.LINE_LIST, size / 10)
    ranges.color = _colour(*_COLOURS[State.ACCEPTED])
    rims: list[Point] = []
    for user in urgent:
        if reach := user.reach(vehicle):
            rims += _rim(user.x, user.y, float(ground[user.id]), reach)
    ranges.points = rims
    lists = [each for each in (users, legs, ranges) if each.points]
    return MarkerArray(
        markers=[Marker(header=header, action=Marker.DELETEALL), depot, *uav, *lists, *labels]
    )
