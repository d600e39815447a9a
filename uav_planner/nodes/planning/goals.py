"""The action `serve`: a request that is followed to its end."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from uav_planner import action, msg
from uav_planner.mission.operation import Operation
from uav_planner.model.request import round_of
from uav_planner.model.request_status import CANCEL, SERVE, Notice, State, Why
from uav_planner.nodes.common import convert
from uav_planner.nodes.planning.request_server import RequestServer


@dataclass
class _Goal:
    handle: Any
    id: str
    ended: Future  # with the last notice, and whether the request was served
    since: int | None = None  # its first place in the outbox, once the book has the request


class Goals:
    def __init__(self, node: Node, mission: Operation, requests: RequestServer) -> None:
        self._node, self._mission, self._requests = node, mission, requests
        self._goals: dict[bytes, _Goal] = {}
        self._server = ActionServer(
            node,
            action.Serve,
            "serve",
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            cancel_callback=self._on_cancel,
        )

    async def _execute(self, handle: Any) -> Any:
        site = handle.request.site
        goal = _Goal(handle, site.request.id, Future(executor=self._node.executor))
        self._goals[_key(handle)] = goal
        if handle.is_cancel_requested:
            self._refuse(goal, State.CANCELLED, Why.CANCELLED.value)
        elif site.request.action != SERVE:
            self._refuse(goal, State.REFUSED, "a goal must be a request to serve")
        else:
            self._requests.arrive_with_work(site, partial(self._on_heard, goal))
        notice, is_served = await goal.ended
        del self._goals[_key(handle)]
        if is_served:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return action.Serve.Result(status=convert.status_message(notice, self._mission.time))

    def _refuse(self, goal: _Goal, state: State, reason: str) -> None:
        goal.ended.set_result((Notice(goal.id, state, reason), False))

    def _on_heard(self, goal: _Goal, refusal: Notice | None) -> None:
        """A goal that repeats or updates an open request follows that one."""
        book = self._mission.book
        if refusal and refusal.state is not State.SERVING:
            state = refusal.state if refusal.state.is_final else State.REFUSED
            self._refuse(goal, state, refusal.reason)
        elif entry := book.find(goal.id):
            if book.outbox[-1:] != [entry.notice]:
                book.outbox.append(entry.notice)
            goal.since = len(book.outbox) - 1

    def _on_cancel(self, handle: Any) -> Any:
        """A service under way is finished. A round ends after it."""
        name, book = handle.request.site.request.id, self._mission.book
        goal, entry = self._goals.get(_key(handle)), book.find(name)
        if goal is None:  # it has yet to begin
            return CancelResponse.ACCEPT
        is_under_way = entry and entry.state is State.SERVING and name not in book.rounds.standing
        if goal.ended.done() or is_under_way:
            return CancelResponse.REJECT
        request = msg.GroundUserRequest(id=name, action=CANCEL)
        self._requests.arrive_with_work(msg.SiteRequest(request=request))
        return CancelResponse.ACCEPT

    def announce(self, outbox: Sequence[Notice]) -> None:
        """Call once it is saved, and before it is emptied."""
        for goal in self._goals.values():
            if goal.since is not None:
                self._tell(goal, outbox[goal.since :])
                goal.since = 0

    def _tell(self, goal: _Goal, notices: Sequence[Notice]) -> None:
        for notice in notices:
            is_own = notice.id == goal.id
            if goal.ended.done():
                return
            if is_own and notice.state.is_final:
                goal.ended.set_result((notice, notice.state in (State.SERVED, State.LATE)))
            elif is_own or (notice.state.is_final and round_of(notice.id) == goal.id):
                status = convert.status_message(notice, self._mission.time)
                goal.handle.publish_feedback(action.Serve.Feedback(status=status))


def _key(handle: Any) -> bytes:
    return bytes(handle.goal_id.uuid)
