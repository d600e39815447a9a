"""What the planner and a client tell each other, free of ROS types.

A status is a state, and a named cause with its data. Only a notice has a sentence.
"""

import math
import zlib
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from typing import NamedTuple

from uav_planner.model.plan import Cause, Unserved
from uav_planner.model.request import Request

_NOTABLE_SHIFT = 1.0  # s by which an expected finish must move to be announced again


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


class Why(Enum):
    """Each with its sentence, in which a number stands for one of a reason's facts."""

    RECEIVED = "received"
    UPDATED = "updated"
    NEXT_VISIT = "a visit of a round"
    PLANNED = "in the plan"
    LATER = "in sortie {0}"
    AWAITS_SWAP = "in sortie {0}; waiting for a fresh battery"
    AWAITS_CHARGE = "in sortie {0}; waiting for the battery to charge"
    UNDER_WAY = "the service is under way"
    AWAITS_WORD = "the service is over, and waits for the payload's word"
    TRY_AGAIN = "try {0} failed, so it is tried again from closer: {1}"
    FAILED = "it failed on try {0}, the last: {1}"
    BROKEN_OFF = "the service was broken off"
    CUT_SHORT = "the service was cut short"
    LEFT_OUT = "it does not fit now"
    NO_BATTERY = "no fresh battery came"
    NO_ROOM = "it waits for room among the waypoints that the vehicle holds"
    NO_PLAN = "no plan can be made now"
    HEADING_HOME = "heading home while the reserve holds"
    ON_HOLD = "the operator has put the vehicle on hold"
    CALLED_HOME = "the operator has called the vehicle home"
    UNPROMISED = "in the plan, but a wind within wind_margin could still make it late"
    ON_TIME = "served on time"
    LATE = "served {0:.1f} s after its deadline"
    ROUND_OVER = "the round is over: {0} of {1} visits were served on time"
    EXPIRED = "its deadline passed"
    CANCELLED = "cancelled by its sender"
    OTHER = "{0}"


@dataclass(frozen=True)
class Reason:
    """Its `words`, if any, are said in place of the cause's sentence, and are never compared."""

    why: Why
    facts: tuple[str | float, ...] = ()
    words: str = field(default="", compare=False)

    def __str__(self) -> str:
        return self.words or self.why.value.format(*self.facts)


def left_out(entry: Unserved, user: Request) -> Reason:
    """Times and joules drift from plan to plan. A new place, or another zone, is news."""
    obstacle = entry.reason if entry.cause is Cause.AIRSPACE else ""
    return Reason(Why.LEFT_OUT, (entry.cause.value, user.x, user.y, obstacle), entry.reason)


class RequestStatus(NamedTuple):
    state: State
    reason: Reason
    expected_finish: float = math.inf

    def is_news_after(self, old: "RequestStatus") -> bool:
        has_shifted = abs(self.expected_finish - old.expected_finish) > _NOTABLE_SHIFT
        return has_shifted or (self.state, self.reason) != (old.state, old.reason)


class Work(NamedTuple):
    """What a SiteRequest adds, unchecked. The names are those of `Request`."""

    site_height: float = 0.0
    hover_height: float | None = None
    actions: tuple[str, ...] = ()
    every: float | None = None
    aircraft: str | None = None

    @classmethod
    def of(cls, user: Request) -> "Work":
        return cls._make(getattr(user, name) for name in cls._fields)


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
    work: Work | None = None  # with none, an update leaves the request's as it is

    @property
    def fingerprint(self) -> int:
        """State files hold these, so a message with no range keeps the one that it always had."""
        text = repr(self).replace(", work=None)", ")").replace(", range=None)", ")")
        return zlib.crc32(text.encode())


SERVE, CANCEL = 0, 1


class Rebuff(Enum):
    """How the answer begins to a message that changes nothing. The request keeps its state."""

    NOT_TAKEN = "not taken"
    NOT_CHANGED = "not changed"
    BAD_UPDATE = "update refused"
    BAD_MOVE = "move refused"


class Notice(NamedTuple):
    """RequestStatus.msg."""

    id: str
    state: State
    reason: str
    expected_finish: float = math.inf
    deadline: float = math.inf

    def rebuffing(self, rebuff: Rebuff, why: object) -> "Notice":
        return self._replace(reason=f"{rebuff.value}: {why}")

    @property
    def is_rebuff(self) -> bool:
        return any(self.reason.startswith(f"{each.value}: ") for each in Rebuff)
