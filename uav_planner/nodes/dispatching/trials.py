"""The service `try_request` of a fleet. Every aircraft is asked, and the best answer is given."""

import time
from dataclasses import dataclass
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from uav_planner import srv
from uav_planner.fleet.dispatcher import Dispatcher
from uav_planner.model.aircraft import no_such_aircraft, said_by
from uav_planner.nodes.common import convert
from uav_planner.nodes.common.names import within

_PATIENCE = 20.0  # s of wall time for the answers
_MOST_WAITING = 50


@dataclass
class _Call:
    asked: dict[str, Future]
    reasons: dict[str, str]  # of those that were not
    outcome: Future
    until: float


class FleetTrials:
    def __init__(self, node: Node, dispatcher: Dispatcher) -> None:
        self._node, self._dispatcher = node, dispatcher
        self._calls: list[_Call] = []
        group = ReentrantCallbackGroup()  # so that the dispatching goes on while a call waits
        self._clients = {
            name: node.create_client(
                srv.TryRequest, within(name, "try_request"), callback_group=group
            )
            for name in dispatcher.peers
        }
        node.create_service(srv.TryRequest, "try_request", self._on_call, callback_group=group)

    async def _on_call(self, request: Any, _response: Any) -> Any:
        peers, named = self._dispatcher.peers, request.site.aircraft
        if named and named not in peers:
            return srv.TryRequest.Response(reason=no_such_aircraft(named, peers))
        if len(self._calls) >= _MOST_WAITING:
            return srv.TryRequest.Response(reason=f"not tried: {_MOST_WAITING} calls are waiting")
        if (name := request.site.request.id) in self._dispatcher.book.served:
            return srv.TryRequest.Response(reason="this id was dealt with earlier")
        holder = self._dispatcher.custody.holder_of(name)
        named = named or (holder.id if holder else "")  # an update stays where it is
        call = _Call({}, {}, Future(executor=self._node.executor), time.monotonic() + _PATIENCE)
        for aircraft in [named] if named else peers:
            if why := peers[aircraft].unavailable:
                call.reasons[aircraft] = why
            else:
                call.asked[aircraft] = self._clients[aircraft].call_async(request)
        self._calls.append(call)
        return await call.outcome

    def poll(self) -> None:
        for call in list(self._calls):
            if time.monotonic() > call.until or all(each.done() for each in call.asked.values()):
                self._calls.remove(call)
                call.outcome.set_result(self._best_of(call))

    def _best_of(self, call: _Call) -> Any:
        answers = {}
        for name, future in call.asked.items():
            if future.done():
                answers[name] = future.result()
            else:
                self._clients[name].remove_pending_request(future)
            call.reasons[name] = answers[name].reason if name in answers else "it gave no answer"
        fitting = [name for name, answer in answers.items() if answer.fits]
        if not fitting:
            return srv.TryRequest.Response(reason=said_by(call.reasons, len(self._clients)))

        def cost(name: str) -> tuple[int, float]:
            answer = answers[name]
            if self._dispatcher.settings.objective == "time":
                return len(answer.displaced), convert.seconds(answer.expected_finish)
            return len(answer.displaced), answer.extra_energy

        name = min(fitting, key=cost)
        answers[name].reason = f"{name}: {answers[name].reason}"
        return answers[name]
