"""When idle time is worth another search. One that stops finding gains leaves the computer be."""

import math

_PAUSES = 1.0, 4.0, 16.0, 60.0  # s after each search in a row that gained nothing; then it ends


class Backoff:
    def __init__(self) -> None:
        self.due_at = -math.inf
        self._failures = 0

    def restart(self) -> None:
        self.due_at = -math.inf
        self._failures = 0

    def note_failure(self, now: float) -> None:
        pause = _PAUSES[self._failures] if self._failures < len(_PAUSES) else math.inf
        self.due_at = max(self.due_at, now + pause)
        self._failures += 1

    def end(self) -> None:
        self.due_at = math.inf
