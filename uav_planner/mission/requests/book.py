"""Every request and its state. A request ends in one final state, and never leaves it."""

import math
import zlib
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple

from uav_planner.mission.settings import Settings
from uav_planner.model import InputError, Request
from uav_planner.model.errors import require_number
from uav_planner.model.flight import REMEMBERED_SERVICES, Finished
from uav_planner.model.problem import Vector

MAX_OPEN = 1000
MAX_ID_LENGTH = 64
GEODETIC_FRAME = "wgs84"

_REMEMBERED_UNSERVED = 2000
_REMEMBERED_MESSAGES = 8
_OTHER_CLOCK = 86400.0  # s; a stamp this far ahead is not from the clock that we follow
_LEAST_MOVE = 1.0  # m; position noise must not keep the planner busy


class State(IntEnum):
    """Numbered as in RequestStatus.msg."""

    PENDING = 0
    ACCEPTED = 1
    DEFERRED = 2
    SERVING = 3
    SERVED = 4
    LATE = 5
    EXPIRED = 6
    CANCELLED = 7
    REFUSED = 8

    @property
    def is_final(self) -> bool:
        return self >= State.SERVED


class Submission(NamedTuple):
    """A GroundUserRequest, unchecked."""

    id: str
    x: float = 0.0
    y: float = 0.0
    timeout: float = 0.0
    earliest: float = 0.0
    service_time: float = 0.0
    data_bits: float = 0.0
    priority: float = 0.0
    min_rate: float = 0.0
    stamp: float = 0.0
    frame_id: str = ""
    action: int = 0
    range: float | None = None  # from a RangedRequest

    @property
    def fingerprint(self) -> int:
        """State files hold these, so a message with no range keeps the one that it always had."""
        return zlib.crc32(repr(self).replace(", range=None)", ")").encode())


SERVE, CANCEL = 0, 1


class Notice(NamedTuple):
    """A RequestStatus."""

    id: str
    state: State
    reason: str
    expected_finish: float = math.inf
    deadline: float = math.inf


@dataclass
class Entry:
    notice: Notice
    request: Request | None  # None if it was refused
    stamp: float = 0.0  # of the newest message about it
    heard: list[int] = field(default_factory=list)  # fingerprints
    dispatched: bool = False  # a vehicle may be acting on it
    misses: int = 0  # passes that were too short for its service


class _NotYetError(InputError):
    """A refusal that the very same message may get past later."""


class Book:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.open: dict[str, Entry] = {}
        # Kept apart, so that a flood of bad requests cannot push the served out of memory.
        self.served: dict[str, Entry] = {}
        self.unserved: dict[str, Entry] = {}
        self.totals = dict.fromkeys((state for state in State if state.is_final), 0)
        self.outbox: list[Notice] = []

    def find(self, request_id: str) -> Entry | None:
        return (
            self.open.get(request_id)
            or self.served.get(request_id)
            or self.unserved.get(request_id)
        )

    def requests(self) -> dict[str, Request]:
        return {name: entry.request for name, entry in self.open.items() if entry.request}

    def submit(self, message: Submission, now: float, frame_fault: str | None = None) -> bool:
        """Returns whether the open requests changed.

        `frame_fault` says why its position could not be brought into our frame.
        """
        # An overlong id is cut, but stays overlong, so that it cannot be taken for a valid one.
        name, fingerprint = message.id[: 4 * MAX_ID_LENGTH], message.fingerprint
        known = self.find(name)
        # With no stamp, the same words after a request has ended are a new wish.
        may_be_replay = known and name.strip() and (message.stamp or name in self.open)
        if (
            known
            and may_be_replay
            and (fingerprint in known.heard or 0.0 < message.stamp < known.stamp)
        ):
            return False
        if message.action == CANCEL and name not in self.open:
            return False
        entry = known or Entry(Notice(name, State.PENDING, ""), None)
        # With no stamps, going back to an earlier value is a new wish and not a replay.
        earlier = entry.heard[1 - _REMEMBERED_MESSAGES :] if message.stamp or message.action else []
        entry.heard, entry.stamp = (
            [*earlier, fingerprint],
            max(entry.stamp, min(message.stamp, now)),
        )
        if name in self.served:
            self.outbox.append(entry.notice)  # the answer to whoever asks again
            return False
        if entry.notice.state is State.SERVING:
            self.set_state(name, State.SERVING, "not changed: the service is under way")
            return False
        if message.action == CANCEL:
            entry.heard.pop()  # the same cancel must work again if the id is used again
            self.set_state(name, State.CANCELLED, "cancelled by its sender")
            return True
        try:
            if frame_fault:
                raise _NotYetError(frame_fault)
            request = self._checked(message, now)
        except InputError as error:
            if isinstance(error, _NotYetError):
                entry.heard.pop()
                if known and known.notice.reason.endswith(str(error)):
                    return False
            if name in self.open:  # a bad update must not cost the user its good request
                self.set_state(name, entry.notice.state, f"update refused: {error}")
            else:
                entry.request, entry.notice = None, Notice(name, State.REFUSED, str(error))
                self._close(entry)
            return False
        if name in self.open and request == entry.request:
            return False
        reason = "updated" if name in self.open else "received"
        self.unserved.pop(name, None)
        self.open[name], entry.request = entry, request
        self.set_state(name, State.PENDING, reason)
        return True

    def _checked(self, message: Submission, now: float) -> Request:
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
            raise InputError(
                f"expired: its deadline passed {now - deadline:.1f} s before it arrived"
            )
        request = Request(
            message.id,
            *self._position(message.x, message.y, message.frame_id),
            deadline=deadline,
            earliest=stamp + message.earliest if message.earliest else 0.0,
            service_time=message.service_time,
            data_bits=message.data_bits,
            priority=message.priority or 1.0,
            min_rate=message.min_rate,
            range=message.range,
        )
        if shortfall := request.link_shortfall(self.settings.vehicle):
            raise InputError(shortfall)
        if message.id not in self.open and len(self.open) >= MAX_OPEN:
            raise _NotYetError(f"the limit of {MAX_OPEN} open requests is reached")
        return request

    def _position(self, x: float, y: float, frame_id: str) -> Vector:
        settings = self.settings
        require_number("position.x", x)
        require_number("position.y", y)
        if frame_id == GEODETIC_FRAME:
            if settings.origin is None:
                raise _NotYetError("frame wgs84 needs an origin, and none is set or heard yet")
            x, y = settings.origin.to_local(lat=y, lon=x)
        elif frame_id not in ("", settings.frame_id):
            raise InputError(
                f"frame {frame_id[:64]!r} is neither {settings.frame_id!r} nor 'wgs84'"
            )
        distance = math.dist((x, y), settings.depot)
        if distance > settings.max_range:
            raise InputError(
                f"too far: {distance / 1e3:.4g} km from the depot, "
                f"and max_range is {settings.max_range / 1e3:g} km"
            )
        return x, y

    def move(self, request_id: str, x: float, y: float, frame_id: str) -> bool:
        """Returns whether that changed an open request. Raises InputError for a bad position."""
        entry = self.open.get(request_id)
        if not entry or not entry.request or entry.notice.state is State.SERVING:
            return False
        x, y = self._position(x, y, frame_id)
        if math.dist((x, y), (entry.request.x, entry.request.y)) < _LEAST_MOVE:
            return False
        entry.request = replace(entry.request, x=x, y=y)
        return True

    def set_state(self, name: str, state: State, reason: str, finish: float | None = None) -> None:
        """Change an open request's state, and announce it."""
        entry = self.open[name]
        assert entry.request is not None
        if finish is None:
            planned = state in (State.ACCEPTED, State.SERVING)
            finish = entry.notice.expected_finish if planned else math.inf
        entry.notice = Notice(name, state, reason, finish, entry.request.deadline)
        if state.is_final:
            self._close(self.open.pop(name))
        else:
            self.outbox.append(entry.notice)

    def finish(self, service: Finished) -> bool:
        """Record a finished service. Returns whether that is news about an open request."""
        name, time, _ = service
        entry = self.open.get(name) or self.unserved.get(name)
        user, vehicle = entry and entry.request, self.settings.vehicle
        if not (entry and user and service.reaches(user.x, user.y, user.reach(vehicle))):
            return False
        if name not in self.open:
            if entry.dispatched:
                # It ended otherwise while the vehicle was on its way. That stands, but a vehicle
                # never serves a user twice, so the id cannot be opened again.
                self.served[name] = self.unserved.pop(name)
            return False
        late = time - self.open[name].notice.deadline
        if late > 1e-5:
            self.set_state(name, State.LATE, f"served {late:.1f} s after its deadline", time)
        else:
            self.set_state(name, State.SERVED, "served on time", time)
        return True

    def _close(self, entry: Entry) -> None:
        notice = entry.notice
        self.totals[notice.state] += 1
        self.outbox.append(notice)
        self.shelve(entry)

    def shelve(self, entry: Entry) -> None:
        """Remember a request that has ended, forgetting the oldest beyond a limit."""
        served = entry.notice.state in (State.SERVED, State.LATE)
        shelf = self.served if served else self.unserved
        shelf[entry.notice.id] = entry
        while len(shelf) > (REMEMBERED_SERVICES if served else _REMEMBERED_UNSERVED):
            del shelf[next(iter(shelf))]

    def shift(self, seconds: float) -> None:
        """Follow the clock back, so that each open request keeps the time that it had left."""
        for entry in (*self.open.values(), *self.unserved.values(), *self.served.values()):
            entry.stamp = max(entry.stamp + seconds, 0.0)
        for name, request in self.requests().items():
            entry = self.open[name]
            entry.request = replace(
                request,
                deadline=max(request.deadline + seconds, 0.0),
                earliest=max(request.earliest + seconds, 0.0),
            )
            notice = entry.notice
            self.set_state(name, notice.state, notice.reason, notice.expected_finish + seconds)
