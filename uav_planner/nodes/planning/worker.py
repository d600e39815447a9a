"""Runs one search at a time, away from the executor's thread."""

import contextlib
import ctypes
import threading
import time
from collections.abc import Callable

from uav_planner.mission.replanning.search import Found, Job

_M_MMAP_THRESHOLD = -3
_OVERRUN_GRACE = 5.0  # s beyond three time limits; the paper's methods do not watch the clock


def return_large_blocks() -> None:
    """Have glibc hand a search's tables back when they are freed.

    By default it keeps more and more of them, and the process grows over a long mission.
    """
    with contextlib.suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 1 << 20)


class Search:
    """A thread of its own, so that one that never returns cannot hold up the next, or the exit."""

    def __init__(self, job: Job, on_done: Callable[[], None]) -> None:
        self.job = job
        self._result: Found | str | None = None
        self._begun = time.monotonic()
        self._thread = threading.Thread(target=self._run, args=(on_done,), daemon=True)
        self._thread.start()

    def _run(self, on_done: Callable[[], None]) -> None:
        try:
            self._result = self.job.run()
        except Exception as error:  # whatever went wrong, the vehicle must still get a plan
            self._result = str(error) or type(error).__name__
        on_done()

    def result(self) -> Found | str | None:
        """What was found, or why nothing was; None while it is running."""
        elapsed = time.monotonic() - self._begun
        if self._result is None and elapsed > 3.0 * self.job.time_limit + _OVERRUN_GRACE:
            return f"it gave no answer in {elapsed:.0f} s"
        return self._result

    def stop(self) -> None:
        self.job.overtaken.set()
        self._thread.join(1.0)
