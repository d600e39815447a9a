"""Takes requests, from the topic and the service, and answers those who ask after them."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from uav_planner import msg, srv
from uav_planner.mission.operation import Operation
from uav_planner.mission.requests.admission import GEODETIC_FRAME
from uav_planner.mission.requests.book import MAX_OPEN
from uav_planner.model import InputError
from uav_planner.model.request_status import Notice, State, Submission
from uav_planner.nodes.common import convert, qos, site_work
from uav_planner.nodes.common.runtime import now
from uav_planner.nodes.planning.frames import Frames, NoTransformYetError
from uav_planner.nodes.planning.inbox import Inbox

_PLACING_WAIT = 4.0  # s for an origin or a transform; a vehicle repeats its origin every second
_PLANNING_WAIT = 5.0  # s beyond the time limit, after which a caller hears that it is pending
# Building 2,000 messages for every list would hold the executor up.
_request = lru_cache(MAX_OPEN)(convert.request_message)
_status = lru_cache(MAX_OPEN)(convert.status_message)


@dataclass
class _Arrival:
    message: msg.GroundUserRequest
    submission: Submission  # the same, with whatever came beside it
    at: float  # in wall time
    caller: Future | None = None
    on_heard: Callable[[Notice | None], None] | None = None  # with any refusal


class RequestServer:
    def __init__(
        self, node: Node, mission: Operation, frames: Frames, on_change: Callable[[], None]
    ) -> None:
        self._node, self._mission, self._frames, self._on_change = node, mission, frames, on_change
        self._held: deque[_Arrival] = deque(maxlen=qos.EVENT_DEPTH)
        self._awaiting_plan: list[_Arrival] = []
        Inbox(node, msg.GroundUserRequest, "requests", self._arrive)
        Inbox(node, msg.RangedRequest, "ranged_requests", self._arrive_with_range)
        Inbox(node, msg.SiteRequest, "site_requests", self.arrive_with_work)
        # A group of its own, so that the planning goes on while a call waits for it.
        node.create_service(
            srv.SubmitRequest,
            "submit_request",
            self._on_submit,
            callback_group=ReentrantCallbackGroup(),
        )
        node.create_service(srv.ListRequests, "list_requests", self._on_list)

    def _arrive(
        self,
        message: msg.GroundUserRequest,
        caller: Future | None = None,
        reach: float | None = None,
    ) -> None:
        self._take(
            _Arrival(message, convert.submission_from(message, reach), time.monotonic(), caller)
        )

    def arrive_with_work(
        self, site: msg.SiteRequest, on_heard: Callable[[Notice | None], None] | None = None
    ) -> None:
        submission = site_work.submission_from(site)
        self._take(_Arrival(site.request, submission, time.monotonic(), on_heard=on_heard))

    def _take(self, arrival: _Arrival) -> None:
        message = arrival.message
        is_behind = any(held.message.id == message.id for held in self._held)
        if is_behind or not self._submit(arrival):
            self._held.append(arrival)

    def _arrive_with_range(self, message: msg.RangedRequest) -> None:
        self._arrive(message.request, reach=message.range)

    def submit_held(self) -> None:
        """Messages about one id keep their order, and hold up no other."""
        waiting: set[str] = set()
        for _ in range(len(self._held)):
            arrival = self._held.popleft()
            if arrival.message.id in waiting or not self._submit(arrival):
                waiting.add(arrival.message.id)
                self._held.append(arrival)

    def _submit(self, arrival: _Arrival) -> bool:
        """False while it must wait: for the clock to run, or briefly for its frame to be known."""
        mission, heard_at = self._mission, now(self._node)
        message, may_wait = arrival.message, time.monotonic() - arrival.at < _PLACING_WAIT
        submission, frame_fault = arrival.submission, None
        needs_origin = submission.frame_id == GEODETIC_FRAME and not mission.settings.origin
        if not heard_at or (needs_origin and may_wait):
            return False
        try:
            submission = self._frames.placed(submission, message)
        except InputError as error:
            if isinstance(error, NoTransformYetError) and may_wait:
                return False
            frame_fault = str(error)
        said = len(mission.book.outbox)
        if changed := mission.submit(submission, heard_at, frame_fault):
            self._on_change()
        if arrival.on_heard:
            arrival.on_heard(mission.book.refusal_of(message.id, said))
        elif arrival.caller and changed:
            self._awaiting_plan.append(arrival)
        elif arrival.caller:
            answers = [each for each in mission.book.outbox[said:] if each.id == message.id]
            arrival.caller.set_result(answers[-1] if answers else self._notice(message.id))
        return True

    def _notice(self, name: str) -> Notice:
        entry = self._mission.book.find(name)
        return entry.notice if entry else Notice(name, State.REFUSED, "no request has this id")

    def answer(self) -> None:
        """Call once all that has changed is saved."""
        mission, waiting, self._awaiting_plan = self._mission, self._awaiting_plan, []
        patience = mission.settings.time_limit + _PLANNING_WAIT
        for arrival in waiting:
            notice = self._notice(arrival.message.id)
            if notice.state is State.PENDING and mission.waiting:
                notice = notice._replace(reason=mission.waiting)
            elif self._is_undecided(notice) and time.monotonic() - arrival.at < patience:
                self._awaiting_plan.append(arrival)
                continue
            assert arrival.caller
            arrival.caller.set_result(notice)

    def _is_undecided(self, notice: Notice) -> bool:
        """One that is planned, but not promised, has a time."""
        return notice.state is State.PENDING and math.isinf(notice.expected_finish)

    async def _on_submit(self, call: Any, response: Any) -> Any:
        outcome = Future(executor=self._node.executor)
        if now(self._node):
            self._arrive(call.request, outcome, None if call.range < 0.0 else call.range)
        else:
            outcome.set_result(Notice(call.request.id, State.REFUSED, "waiting for /clock"))
        response.status = convert.status_message(await outcome, self._mission.time)
        return response

    def _on_list(self, _call: Any, response: Any) -> Any:
        mission, settings, at = self._mission, self._mission.settings, self._mission.time
        here, anywhere = convert.header(at, settings.frame_id), convert.header(at)
        for entry in mission.book.live():
            user = entry.request
            assert user
            has_window = math.isfinite(user.deadline) or user.earliest
            request = convert.request_message(user, at) if has_window else _request(user, 0.0)
            status = _status(entry.notice, 0.0)
            request.header, status.header = here, anywhere
            response.statuses.append(status)
            response.requests.append(request)
            response.ranges.append(float(user.reach(settings.vehicle)))
        return response
