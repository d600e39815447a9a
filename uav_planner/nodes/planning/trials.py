"""The service `try_request`. One is tried at a time, beside the mission's own jobs."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from uav_planner import msg, srv
from uav_planner.mission.mission import Mission
from uav_planner.mission.trial import TrialJob, Verdict, trial_of
from uav_planner.model import InputError
from uav_planner.nodes.common import convert, site_work
from uav_planner.nodes.common.runtime import now
from uav_planner.nodes.planning.frames import Frames
from uav_planner.nodes.planning.worker import Worker

_MOST_WAITING = 50
_PATIENCE = 4.0  # s for which a late reading holds a call up, before it is the answer


class Trials:
    def __init__(
        self, node: Node, mission: Mission, frames: Frames, on_done: Callable[[], None]
    ) -> None:
        self._node, self._mission, self._frames, self._on_done = node, mission, frames, on_done
        self._waiting: deque[tuple[msg.SiteRequest, Future, float]] = deque()
        self._running: tuple[Worker[TrialJob], Future] | None = None
        group = ReentrantCallbackGroup()  # so that the planning goes on while a call waits
        node.create_service(srv.TryRequest, "try_request", self._on_call, callback_group=group)

    async def _on_call(self, call: Any, response: Any) -> Any:
        outcome = Future(executor=self._node.executor)
        if not now(self._node):
            outcome.set_result(Verdict(False, "waiting for /clock"))
        elif len(self._waiting) >= _MOST_WAITING:
            outcome.set_result(Verdict(False, f"not tried: {_MOST_WAITING} calls are waiting"))
        else:
            self._waiting.append((call.site, outcome, time.monotonic() + _PATIENCE))
        verdict = await outcome
        response.fits, response.reason = verdict.fits, verdict.reason
        if math.isfinite(verdict.finish):
            response.expected_finish = convert.stamp(verdict.finish)
        response.extra_energy = float(verdict.extra_energy)
        response.displaced, response.delayed = list(verdict.displaced), list(verdict.delays)
        response.delays = list(map(float, verdict.delays.values()))
        return response

    def poll(self) -> None:
        if self._running:
            worker, outcome = self._running
            is_done, fault, job = worker.is_done, worker.fault, worker.job
            if not (is_done or fault):
                return
            job.overtaken.set()
            outcome.set_result(job.verdict or Verdict(False, f"the solver failed: {fault}"))
            self._running = None
        if self._waiting and (not self._mission.waiting or time.monotonic() > self._waiting[0][2]):
            site, outcome, _ = self._waiting.popleft()
            trial = self._trial_of(site)
            if isinstance(trial, Verdict):
                outcome.set_result(trial)
            else:
                self._running = Worker(trial, self._on_done), outcome

    def _trial_of(self, site: msg.SiteRequest) -> TrialJob | Verdict:
        try:
            message = self._frames.placed(site_work.submission_from(site), site.request)
        except InputError as error:
            return Verdict(False, str(error))
        return trial_of(self._mission, message)

    def stop(self) -> None:
        if self._running:
            worker, _ = self._running
            worker.job.overtaken.set()
            worker.thread.join(1.0)
