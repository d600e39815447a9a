"""The mock's payload, which answers for each service and can be made to fail."""

import random
from collections.abc import Collection, Iterator
from typing import NamedTuple

from uav_planner.model.flight import Progress
from uav_planner.model.request import round_of

_SILENT_SHARE = 0.3  # of the failures


class Answer(NamedTuple):
    id: str
    time: float
    success: bool
    reason: str = ""


class Payload:
    def __init__(self, fail_rate: float = 0.0, dead: Collection[str] = (), seed: int = 0) -> None:
        """`dead` are the users that never answer."""
        self._fail_rate = fail_rate
        self._dead = set(dead)
        self._random = random.Random(seed)
        self._known: set[tuple[str, float]] = set()

    def answers(self, progress: Progress) -> Iterator[Answer]:
        """For the services that have finished since the last report. Some failures get none."""
        finished = [(done.id, done.time) for done in progress.finished]
        known, self._known = self._known, set(finished)
        for name, time in finished:
            if (name, time) in known:
                continue
            is_dead = not self._dead.isdisjoint((name, round_of(name)))
            if not (is_dead or self._random.random() < self._fail_rate):
                yield Answer(name, time, True)
            elif is_dead or self._random.random() >= _SILENT_SHARE:
                yield Answer(name, time, False, "the sensor did not answer")
