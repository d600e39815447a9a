"""What is wrong now. A fault is logged when it appears or changes, and stays until it is gone."""

from collections.abc import Callable
from typing import NamedTuple

Log = Callable[[str, str], None]  # "info", "warning" or "error", and the text


class Fault(NamedTuple):
    level: str
    text: str


class Faults:
    def __init__(self, log: Log) -> None:
        self.log = log
        self._active: dict[str, Fault] = {}

    def set(self, subject: str, text: str | None, level: str = "warning") -> None:
        """No text means that all is well with this subject."""
        if not text:
            self.clear(subject)
        elif self._active.get(subject) != (level, text):
            self._active[subject] = Fault(level, text)
            self.log(level, text)

    def clear(self, *subjects: str) -> None:
        for subject in subjects:
            self._active.pop(subject, None)

    def __contains__(self, subject: str) -> bool:
        return subject in self._active

    def worst_first(self) -> dict[str, Fault]:
        newest_first = reversed(self._active.items())
        return dict(sorted(newest_first, key=lambda entry: entry[1].level != "error"))
