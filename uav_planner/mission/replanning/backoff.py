"""When idle time is worth another search. One that stops finding gains leaves the computer be."""

import math

_PAUSES = 1.0, 4.0, 16.0, 60.0  # s after each search in a row that gained nothing


class Backoff:
    """After the last pause, there is one more search each time the sortie's stops have halved.

    The rest is then an easier problem, and the energy margin of what has been flown is free.
    """

    def __init__(self) -> None:
        self._due_at = -math.inf
        self._failures = 0
        self._stops = 0  # that were left at the last search

    def take_turn(self, now: float, stops: int) -> bool:
        """Whether a search is to begin now, with so many stops left in the sortie."""
        if is_due := now >= self._due_at or 2 * stops < self._stops:
            self._stops = stops
        return is_due

    def restart(self) -> None:
        self._due_at = -math.inf
        self._failures = 0

    def note_failure(self, now: float) -> None:
        pause = _PAUSES[self._failures] if self._failures < len(_PAUSES) else math.inf
        self._due_at = max(self._due_at, now + pause)
        self._failures += 1

    def end(self) -> None:
        self._due_at = math.inf
        self._stops = 0
