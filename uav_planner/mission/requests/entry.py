"""All that is kept of one request."""

import math
from dataclasses import dataclass, field, replace

from uav_planner.model import Request
from uav_planner.model.request_status import Notice, RequestStatus, State


def differs_only_in_place(one: Request, other: Request) -> bool:
    return replace(one, x=other.x, y=other.y) == other


@dataclass
class Entry:
    id: str
    status: RequestStatus
    request: Request | None  # None if it was refused
    deadline: float = math.inf
    stamp: float = 0.0  # of the newest message about it
    heard: list[int] = field(default_factory=list)  # fingerprints
    dispatched: bool = False  # a vehicle may be acting on it
    misses: int = 0  # passes that were too short for its service
    since: float = 0.0  # a service that finished before then is not this one's
    tries: int = 0  # services that the payload has failed
    visit_of: str | None = None  # the id of its round
    promised: float = math.inf  # the finish with which it was first accepted
    rebuffed_at: float = -math.inf  # when a move was last refused aloud

    @property
    def state(self) -> State:
        return self.status.state

    @property
    def notice(self) -> Notice:
        state, reason, finish = self.status
        return Notice(self.id, state, str(reason), finish, self.deadline)
