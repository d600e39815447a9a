"""Whether a message is a request that can be taken. Everything here raises InputError if not."""

import math
from collections.abc import Callable, Collection, Mapping

from uav_planner.mission.settings import Settings
from uav_planner.model import InputError, Request
from uav_planner.model.actions import actions_from
from uav_planner.model.aircraft import no_such_aircraft, said_by
from uav_planner.model.approach import height_fault
from uav_planner.model.errors import require_number
from uav_planner.model.problem import Vector
from uav_planner.model.request_status import SERVE, Submission, Work

MAX_ID_LENGTH = 64
GEODETIC_FRAME = "wgs84"
_OTHER_CLOCK = 86400.0  # s; a stamp this far ahead is not from the clock that we follow


class NotYetError(InputError):
    """A refusal that the very same message may get past later."""


def request_from(
    message: Submission, now: float, settings: Settings, known: Request | None
) -> Request:
    """`known` is the open one that it updates."""
    if not message.id.strip():
        raise InputError("the id is empty")
    if len(message.id) > MAX_ID_LENGTH:
        raise InputError(f"the id is longer than {MAX_ID_LENGTH} characters")
    if message.action != SERVE:
        raise InputError(f"unknown action {message.action}")
    require_number("timeout", message.timeout, 0.0)
    require_number("earliest", message.earliest, 0.0)
    require_number("priority", message.priority or 1.0, 1e-3, 1e6)
    stamp = message.stamp or now
    if stamp > now + _OTHER_CLOCK:
        raise InputError(
            f"clock mismatch: its stamp is {stamp - now:.0f} s ahead of the planner's clock; "
            "give both nodes the same use_sim_time, or leave the stamp zero"
        )
    deadline = stamp + message.timeout if message.timeout else math.inf
    if deadline <= now:
        raise InputError(f"expired: its deadline passed {now - deadline:.1f} s before it arrived")
    work = message.work or (Work.of(known) if known else Work())
    if known and bool(known.every) != bool(work.every):
        raise InputError("a single visit cannot become a round, or a round one; cancel it first")
    return Request(
        message.id,
        *position_in(settings, message.x, message.y, message.frame_id),
        deadline=deadline,
        earliest=stamp + message.earliest if message.earliest else 0.0,
        service_time=message.service_time,
        data_bits=message.data_bits,
        priority=message.priority or 1.0,
        min_rate=message.min_rate,
        range=message.range,
        **work._asdict(),
    )


def require_possible(request: Request, settings: Settings, able_to: Collection[str] | None) -> None:
    vehicle = settings.vehicle
    actions_from(request.actions, able_to)
    is_own = request.has_own_stop(vehicle)
    fault = height_fault(request, vehicle, settings.depot) if is_own else None
    if fault := fault or request.link_shortfall(vehicle):
        raise InputError(fault)


def require_of_one(
    request: Request, fleet: Mapping[str, Settings], require: Callable[[Settings], None]
) -> None:
    if request.aircraft is not None and request.aircraft not in fleet:
        raise InputError(no_such_aircraft(request.aircraft, fleet))
    faults = {}
    for name in fleet if request.aircraft is None else [request.aircraft]:
        try:
            return require(fleet[name])
        except InputError as error:
            faults[name] = str(error)
    raise InputError(said_by(faults, len(fleet)))


def position_in(settings: Settings, x: float, y: float, frame_id: str) -> Vector:
    """In the planner's frame."""
    require_number("position.x", x)
    require_number("position.y", y)
    if frame_id == GEODETIC_FRAME:
        if settings.origin is None:
            raise NotYetError("frame wgs84 needs an origin, and none is set or heard yet")
        x, y = settings.origin.to_local(lat=y, lon=x)
    elif frame_id not in ("", settings.frame_id):
        raise InputError(f"frame {frame_id[:64]!r} is neither {settings.frame_id!r} nor 'wgs84'")
    distance = math.dist((x, y), settings.depot)
    if distance > settings.max_range:
        raise InputError(
            f"too far: {distance / 1e3:.4g} km from the depot, "
            f"and max_range is {settings.max_range / 1e3:g} km"
        )
    return x, y
