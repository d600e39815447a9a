"""Runs the mission's jobs away from the executor's thread."""

import contextlib
import ctypes
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, Generic, Protocol, TypeVar

from uav_planner.mission.mission import Mission
from uav_planner.mission.replanning.jobs import Job

_M_MMAP_THRESHOLD = -3
_SWITCH_INTERVAL = 0.0005  # s for which a job may keep the executor from the interpreter
_LEAST_SHARE = 0.1  # of a processor, that even a busy computer gives a job


def tune_process() -> None:
    """Keep the executor quick beside a job, and have glibc hand a search's tables back.

    By default it keeps more and more of them, and the process grows over a long mission.
    """
    sys.setswitchinterval(_SWITCH_INTERVAL)
    with contextlib.suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 1 << 20)


class Task(Protocol):
    overtaken: threading.Event

    @property
    def patience(self) -> float: ...

    def run(self) -> Any: ...


_Task = TypeVar("_Task", bound=Task)


class Worker(Generic[_Task]):
    """A thread of its own, so that one that never returns cannot hold up the next, or the exit."""

    def __init__(self, job: _Task, on_done: Callable[[], None]) -> None:
        self.job, self.is_done = job, False
        self.result: Any = None
        self._error: str | None = None
        self._begun, self._patience = time.monotonic(), job.patience
        self._clock: int | None = None
        self.thread = threading.Thread(target=self._run, args=(on_done,), daemon=True)
        self.thread.start()

    def _run(self, on_done: Callable[[], None]) -> None:
        if hasattr(time, "pthread_getcpuclockid"):
            self._clock = time.pthread_getcpuclockid(threading.get_ident())
        try:
            self.result = self.job.run()
        except Exception as error:  # whatever went wrong, the vehicle must still get a plan
            self._error = str(error) or type(error).__name__
        self.is_done = True
        on_done()

    @property
    def fault(self) -> str | None:
        """A job is judged by the processor time that it has had, so load alone fails none."""
        if self.is_done:
            return self._error
        elapsed, worked = time.monotonic() - self._begun, 0.0
        with contextlib.suppress(OSError):  # the thread has just ended
            worked = time.clock_gettime(self._clock) if self._clock is not None else 0.0
        is_stuck = max(worked, _LEAST_SHARE * elapsed) > self._patience
        return f"it gave no answer in {elapsed:.0f} s" if is_stuck else None


class Workers:
    def __init__(
        self, mission: Mission, on_done: Callable[[], None], warn: Callable[[str, str], None]
    ) -> None:
        self._mission, self._on_done = mission, on_done
        self._warn = warn
        self._running: list[Worker[Job]] = []

    @property
    def are_busy(self) -> bool:
        return bool(self._running)

    def hand_in(self, now: float) -> None:
        """Give the mission what has come of its jobs."""
        for worker in list(self._running):
            is_done = worker.is_done
            if fault := worker.fault:
                self._mission.fail(worker.job, fault, now)
                if worker.job.is_idle:  # which is no fault of the mission's
                    self._warn("improve", f"a search for a better plan failed: {fault}")
            elif is_done:
                self._mission.finish(worker.job, worker.result, now)
            if fault or is_done:
                self._running.remove(worker)

    def start(self, now: float, *, may_search: bool) -> None:
        while job := self._mission.next_job(now, may_search=may_search):
            self._running.append(Worker(job, self._on_done))

    def stop(self) -> None:
        for worker in self._running:
            worker.job.overtaken.set()
        for worker in self._running:
            worker.thread.join(1.0)
