"""Between ROS messages and the plain types of the model."""

import math
from collections.abc import Callable

from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Point, Quaternion
from std_msgs.msg import Header

from uav_planner import msg
from uav_planner.model import Plan, Request, Status, Waypoint, Zone
from uav_planner.model.flight import Dispatch, Finished, Limits, Phase, Progress
from uav_planner.model.request_status import Notice, State, Submission

_STATUS_CODES = {status: getattr(msg.FlightPlan, status.name) for status in Status}
_STATUSES = {code: status for status, code in _STATUS_CODES.items()}
_LAST_SECOND = 2**31 - 1
_LEAST_TIMEOUT = 1e-6  # s; zero would mean none

Placing = Callable[[Point], tuple[float, float]]  # from a message's frame to the planner's


def _as_it_is(place: Point) -> tuple[float, float]:
    return place.x, place.y


def seconds(value: Time | Duration) -> float:
    return float(value.sec + value.nanosec * 1e-9)


def stamp(time: float) -> Time:
    """A time as a message. Infinity, which stands for "never", becomes zero."""
    if not 0.0 < time < math.inf:
        return Time()
    whole = min(int(time), _LAST_SECOND)
    return Time(sec=whole, nanosec=min(round((time - whole) * 1e9), 999_999_999))


def duration(length: float) -> Duration:
    time = stamp(length)
    return Duration(sec=time.sec, nanosec=time.nanosec)


def header(time: float, frame_id: str = "") -> Header:
    return Header(stamp=stamp(time), frame_id=frame_id)


def point(x: float, y: float, z: float = 0.0) -> Point:
    return Point(x=float(x), y=float(y), z=float(z))


def facing(yaw: float) -> Quaternion:
    """`yaw` is anticlockwise from east."""
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def plan_message(dispatch: Dispatch, frame_id: str) -> msg.FlightPlan:
    plan = dispatch.plan
    return msg.FlightPlan(
        header=header(plan.start_time, frame_id),
        id=dispatch.id,
        mission_id=dispatch.mission_id,
        status=_STATUS_CODES[plan.status],
        reason=dispatch.reason,
        urgent=dispatch.urgent,
        energy=float(plan.energy),
        lower_bound=math.nan if plan.lower_bound is None else float(plan.lower_bound),
        takeoff=stamp(plan.takeoff),
        waypoints=[
            msg.Waypoint(
                request_id=stop.request_id or "",
                position=point(stop.x, stop.y, dispatch.altitude if stop.z is None else stop.z),
                speed=float(stop.speed),
                earliest=stamp(stop.earliest),
                service_time=float(stop.service_time),
                deadline=stamp(stop.deadline),
                arrival=stamp(stop.arrival),
                departure=stamp(stop.departure),
                energy=float(stop.energy),
            )
            for stop in plan.waypoints
        ],
    )


def safe_plans_message(dispatch: Dispatch) -> msg.SafePlans:
    return msg.SafePlans(
        header=header(dispatch.plan.start_time),
        mission_id=dispatch.mission_id,
        oldest_id=dispatch.oldest_safe,
        is_commanded=bool(dispatch.is_commanded),
    )


def dispatch_from(message: msg.FlightPlan) -> Dispatch:
    """Read a plan, without its schedule. Raises ValueError for one that no vehicle should fly."""
    if not message.waypoints or message.waypoints[-1].request_id:
        raise ValueError("the plan does not end at the depot")
    for stop in message.waypoints:
        place = stop.position
        numbers = (place.x, place.y, place.z, stop.speed, stop.service_time)
        # Only over the depot is the ground known to be at zero.
        is_underground = stop is message.waypoints[-1] and place.z <= 0.0
        if not all(map(math.isfinite, numbers)) or stop.speed <= 0.0 or is_underground:
            raise ValueError(f"waypoint {stop.request_id!r} has a bad position, speed or hover")
    plan = Plan(
        status=_STATUSES.get(message.status, Status.FEASIBLE),
        start_time=seconds(message.header.stamp),
        takeoff=seconds(message.takeoff),
        lower_bound=None if math.isnan(message.lower_bound) else message.lower_bound,
        waypoints=tuple(
            Waypoint(
                request_id=stop.request_id or None,
                x=stop.position.x,
                y=stop.position.y,
                speed=stop.speed,
                arrival=seconds(stop.arrival),
                departure=seconds(stop.departure),
                energy=stop.energy,
                service_time=stop.service_time,
                earliest=seconds(stop.earliest),
                deadline=seconds(stop.deadline) or math.inf,
                passes=not stop.request_id and stop is not message.waypoints[-1],
                z=stop.position.z,
            )
            for stop in message.waypoints
        ),
    )
    altitude = message.waypoints[-1].position.z
    return Dispatch(
        id=message.id,
        mission_id=message.mission_id,
        plan=plan,
        altitude=altitude,
        reason=message.reason,
        urgent=message.urgent,
        over_terrain=any(stop.z != altitude for stop in plan.waypoints),
    )


def progress_message(progress: Progress) -> msg.Progress:
    return msg.Progress(
        header=header(progress.time),
        plan_id=progress.plan_id,
        mission_id=progress.mission_id,
        phase=int(progress.phase),
        request_id=progress.request_id or "",
        service_left=float(progress.service_left),
        finished=[
            msg.FinishedService(
                request_id=name, finished=stamp(time), position=point(*place or (0, 0))
            )
            for name, time, place in progress.finished
        ],
        energy_used=float(progress.energy_used),
    )


def _finished_from(message: msg.FinishedService) -> Finished:
    place = message.position.x, message.position.y
    known = any(place) and math.isfinite(sum(place))
    return Finished(message.request_id, seconds(message.finished), place if known else None)


def progress_from(message: msg.Progress) -> Progress:
    """Read a report. Raises ValueError for an unknown phase."""
    return Progress(
        time=seconds(message.header.stamp),
        plan_id=message.plan_id,
        mission_id=message.mission_id,
        phase=Phase(message.phase),
        request_id=message.request_id or None,
        service_left=message.service_left,
        finished=tuple(map(_finished_from, message.finished)),
        energy_used=message.energy_used,
    )


def limits_message(limits: Limits, time: float, frame_id: str) -> msg.VehicleLimits:
    return msg.VehicleLimits(
        header=header(time, frame_id),
        change_latency=float(limits.change_latency),
        change_delay=float(limits.change_delay),
        max_speed=0.0 if math.isinf(limits.max_speed) else float(limits.max_speed),
        fence_centre=point(*limits.fence_centre),
        fence_radius=0.0 if math.isinf(limits.fence_radius) else float(limits.fence_radius),
        fences=list(map(zone_message, limits.fences)),
        zones=list(map(zone_message, limits.zones)),
        height_limit=0.0 if math.isinf(limits.height_limit) else float(limits.height_limit),
        max_waypoints=0 if math.isinf(limits.max_waypoints) else int(limits.max_waypoints),
        leaves_slopes=limits.leaves_slopes,
    )


def limits_from(message: msg.VehicleLimits, place: Placing = _as_it_is) -> Limits:
    return Limits(
        change_latency=message.change_latency,
        change_delay=message.change_delay,
        max_speed=message.max_speed or math.inf,
        fence_centre=place(message.fence_centre),
        fence_radius=message.fence_radius or math.inf,
        fences=tuple(zone_from(each, place) for each in message.fences),
        zones=tuple(zone_from(each, place) for each in message.zones),
        height_limit=message.height_limit or math.inf,
        max_waypoints=message.max_waypoints or math.inf,
        leaves_slopes=message.leaves_slopes,
    )


def zone_message(zone: Zone) -> msg.Zone:
    return msg.Zone(
        id=zone.id,
        centre=point(zone.x, zone.y),
        radius=float(zone.radius),
        outline=[point(*corner) for corner in zone.polygon],
        holes=[msg.Ring(corners=[point(*corner) for corner in hole]) for hole in zone.holes],
        floor=float(zone.floor),
        ceiling=0.0 if math.isinf(zone.ceiling) else float(zone.ceiling),
    )


def zone_from(message: msg.Zone, place: Placing = _as_it_is) -> Zone:
    """Raises InputError."""
    return Zone(
        message.id,
        *((0.0, 0.0) if message.outline else place(message.centre)),
        message.radius,
        polygon=list(map(place, message.outline)),
        holes=[list(map(place, hole.corners)) for hole in message.holes],
        floor=message.floor,
        ceiling=message.ceiling or math.inf,
    )


def submission_from(message: msg.GroundUserRequest, reach: float | None = None) -> Submission:
    return Submission(
        id=message.id,
        x=message.position.x,
        y=message.position.y,
        timeout=seconds(message.timeout),
        earliest=seconds(message.earliest),
        service_time=message.service_time,
        data_bits=message.data_bits,
        priority=message.priority,
        min_rate=message.min_rate,
        stamp=seconds(message.header.stamp),
        frame_id=message.header.frame_id,
        action=message.action,
        range=reach,
    )


def request_message(user: Request, time: float, frame_id: str = "") -> msg.GroundUserRequest:
    """With its window counted from `time`."""
    return msg.GroundUserRequest(
        header=header(time, frame_id),
        id=user.id,
        position=point(user.x, user.y),
        timeout=duration(max(user.deadline - time, _LEAST_TIMEOUT)),
        earliest=duration(user.earliest - time),
        service_time=float(user.service_time),
        data_bits=float(user.data_bits),
        min_rate=float(user.min_rate),
        priority=float(user.priority),
    )


def status_message(notice: Notice, time: float) -> msg.RequestStatus:
    return msg.RequestStatus(
        header=header(time),
        id=notice.id,
        state=int(notice.state),
        reason=notice.reason,
        expected_finish=stamp(notice.expected_finish),
        deadline=stamp(notice.deadline),
    )


def notice_from(message: msg.RequestStatus) -> Notice:
    finish, deadline = (
        seconds(time) or math.inf for time in (message.expected_finish, message.deadline)
    )
    return Notice(message.id, State(message.state), message.reason, finish, deadline)
