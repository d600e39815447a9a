"""How long a search may go on."""

import math
import time
from collections.abc import Callable


class Budget:
    """Wall time, and optionally a count of iterations.

    With a count, progress is measured in iterations alone, so that a run repeats exactly unless
    the clock cuts it short.
    """

    def __init__(
        self, seconds: float, iterations: float | None, should_stop: Callable[[], bool] | None
    ) -> None:
        self._begun = time.perf_counter()
        self._seconds, self._iterations, self._should_stop = seconds, iterations, should_stop
        self.spent = 0.0

    @property
    def used(self) -> float:
        """The share that is gone: 1 or more at the end."""
        clock = (time.perf_counter() - self._begun) / self._seconds
        if clock >= 1.0 or (self._should_stop and self._should_stop()):
            return math.inf
        return self.spent / self._iterations if self._iterations else clock

    def affords(self, seconds: float) -> bool:
        """Whether work that takes about this long, and cannot be cut short, is worth starting."""
        total = self._iterations * SECONDS_PER_ITERATION if self._iterations else self._seconds
        return seconds < total * (1.0 - self.used)


# An iteration is a fixed amount of work, which takes about this long on a desktop.
SECONDS_PER_ITERATION = 1e-3
