"""How long a search may go on."""

import copy
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from uav_planner.jit import COMPILED

# An iteration is a fixed amount of work: about a millisecond on a desktop, once compiled.
_ITERATIONS_PER_SECOND = 1000.0 if COMPILED else 5.0
_NOTHING = 1e-9
MOST_THREADS = 4  # each has tables of its own, which at 1,000 users take 70 MB
_Found = TypeVar("_Found")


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

    def twin(self, should_stop: Callable[[], bool]) -> "Budget":
        """For another thread: the same clock, a count of its own, and one more reason to stop."""
        twin, first_reason = copy.copy(self), self._should_stop
        twin._should_stop = lambda: should_stop() or bool(first_reason and first_reason())
        return twin

    @contextmanager
    def part(self, share: float) -> Iterator["Budget"]:
        """A budget of its own, for that share of what is left."""
        share *= max(1.0 - self.used, _NOTHING)
        iterations = self._iterations and max(share * self._iterations, _NOTHING)
        part = Budget(share * self._seconds, iterations, self._should_stop)
        yield part
        self.spent += part.spent

    @property
    def used(self) -> float:
        """The share that is gone: 1 or more at the end."""
        clock = (time.perf_counter() - self._begun) / self._seconds
        if clock >= 1.0 or self.is_called_off:
            return math.inf
        return self.spent / self._iterations if self._iterations else clock

    @property
    def is_called_off(self) -> bool:
        return bool(self._should_stop and self._should_stop())

    @property
    def iterations(self) -> float:
        """About how many iterations the whole budget holds."""
        return self._iterations or self._seconds * _ITERATIONS_PER_SECOND

    def affords(self, iterations: float) -> bool:
        """Whether that much work, which cannot be cut short, is worth starting."""
        return iterations < self.iterations * (1.0 - self.used)


def side_by_side(
    search: Callable[[Budget, int], _Found], budget: Budget, seed: int, threads: int
) -> list[_Found]:
    """Run a search on each thread, with a budget and a seed of its own."""
    numbers = range(1, min(threads, MOST_THREADS))
    with ThreadPoolExecutor(MOST_THREADS) as pool:
        others = [pool.submit(search, budget.twin(bool), seed + (n << 32)) for n in numbers]
        return [search(budget, seed), *(other.result() for other in others)]
