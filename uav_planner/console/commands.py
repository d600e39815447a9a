"""All that a browser may ask for: to add, move or cancel a request."""

import json
from typing import Any, NamedTuple

from uav_planner.mission.requests.admission import MAX_ID_LENGTH
from uav_planner.model import InputError
from uav_planner.model.errors import require_number
from uav_planner.model.request import MAX_SERVICE

_FURTHEST = 1e8  # m
_LONGEST_TIMEOUT = 1e6  # s


class Add(NamedTuple):
    id: str  # empty to have one chosen
    x: float
    y: float
    timeout: float  # 0 for no deadline
    service_time: float
    priority: float


class Move(NamedTuple):
    id: str
    x: float
    y: float


class Cancel(NamedTuple):
    id: str


Command = Add | Move | Cancel

_KINDS: dict[str, type[Command]] = {"add": Add, "move": Move, "cancel": Cancel}
_RANGES = {
    "x": (-_FURTHEST, _FURTHEST),
    "y": (-_FURTHEST, _FURTHEST),
    "timeout": (0.0, _LONGEST_TIMEOUT),
    "service_time": (0.0, MAX_SERVICE),
    "priority": (1e-3, 1e6),
}


def parse(text: str | bytes) -> Command:
    """Raises InputError."""
    try:
        values = json.loads(text, parse_int=float)
        kind = _KINDS[values.pop("do")]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"a command is a JSON object whose `do` is {', '.join(_KINDS)}") from None
    if values.keys() != set(kind._fields):
        raise InputError(f"this command takes {', '.join(kind._fields)}")
    for name, value in values.items():
        if name == "id":
            _require_id(value)
        else:
            require_number(name, value, *_RANGES[name])
    return kind(**values)


def _require_id(name: Any) -> None:
    # A message's text can hold neither a null nor half of a surrogate pair.
    is_text = isinstance(name, str) and not any(
        c == "\0" or "\ud800" <= c <= "\udfff" for c in name
    )
    if not is_text or len(name) > MAX_ID_LENGTH:
        raise InputError(f"a name is text of at most {MAX_ID_LENGTH} characters")


class Allowance:
    """So many commands at once, and then so many a second."""

    def __init__(self, burst: int, rate: float) -> None:
        self._burst, self._rate = burst, rate
        self._left, self._counted_at = float(burst), 0.0

    def take(self, now: float) -> bool:
        self._left = min(self._left + self._rate * (now - self._counted_at), self._burst)
        self._counted_at = now
        if is_allowed := self._left >= 1.0:
            self._left -= 1.0
        return is_allowed
