"""All that a browser may ask for. Nothing here arms or starts a vehicle."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from uav_planner.console import forms
from uav_planner.mission.requests.admission import MAX_ID_LENGTH
from uav_planner.model import InputError
from uav_planner.model.errors import require_number

_FURTHEST = 1e7  # m
_LONGEST_FIELD = 300  # characters
SERVICES = "hold", "resume", "return_home"


class Add(NamedTuple):
    id: str  # empty to have one chosen
    fields: Mapping[str, str]


class Edit(NamedTuple):
    id: str
    fields: Mapping[str, str]  # only those that have changed


class Move(NamedTuple):
    id: str
    x: float
    y: float


class Cancel(NamedTuple):
    id: str


class CloseArea(NamedTuple):
    id: str  # empty to have one chosen
    position: str
    radius: str


class OpenArea(NamedTuple):
    id: str


class Call(NamedTuple):
    service: str
    aircraft: str  # empty for all


class Ask(NamedTuple):
    """What became of the command with this ticket, whose answer was lost with the link."""


Command = Add | Edit | Move | Cancel | CloseArea | OpenArea | Call

_KINDS: dict[str, type[Command | Ask]] = {
    "add": Add,
    "edit": Edit,
    "move": Move,
    "cancel": Cancel,
    "close_area": CloseArea,
    "open_area": OpenArea,
    "call": Call,
    "ask": Ask,
}


class Envelope(NamedTuple):
    ticket: str  # comes back with the answer
    mission: str  # that the operator was looking at
    values: dict[str, Any]

    @classmethod
    def parse(cls, text: str | bytes) -> "Envelope":
        """Raises InputError."""
        try:
            values = json.loads(text, parse_int=float)
            envelope = cls(values.pop("ticket", ""), values.pop("mission", ""), values)
        except (ValueError, TypeError, AttributeError, RecursionError):
            raise InputError("a command is a JSON object") from None
        _require_text("ticket", envelope.ticket, MAX_ID_LENGTH)
        _require_text("mission", envelope.mission, _LONGEST_FIELD)
        return envelope

    def command(self) -> Command | Ask:
        """Raises InputError."""
        values = dict(self.values)
        name = values.pop("do", None)
        if not (isinstance(name, str) and name in _KINDS):
            raise InputError(f"a command's `do` is one of {', '.join(_KINDS)}")
        kind = _KINDS[name]
        if values.keys() != set(kind._fields):
            raise InputError(f"this command takes {', '.join(kind._fields) or 'nothing'}")
        for key, value in values.items():
            _require_valid(key, value)
        return kind(**values)


def _require_valid(key: str, value: Any) -> None:
    if key in ("x", "y"):
        require_number(key, value, -_FURTHEST, _FURTHEST)
    elif key == "service" and value not in SERVICES:
        raise InputError(f"the console calls only {', '.join(SERVICES)}")
    elif key == "fields":
        if not (isinstance(value, dict) and value.keys() <= forms.FIELDS.keys()):
            raise InputError(f"the fields are {', '.join(forms.FIELDS)}")
        for name, text in value.items():
            _require_text(forms.FIELDS[name], text, _LONGEST_FIELD)
    elif key == "id":
        _require_text("a name", value, MAX_ID_LENGTH)
    else:
        _require_text(key, value, _LONGEST_FIELD)


def _require_text(what: str, value: Any, most: int) -> None:
    # A message's text can hold neither a null nor half of a surrogate pair.
    is_text = isinstance(value, str) and not any(
        c == "\0" or "\ud800" <= c <= "\udfff" for c in value
    )
    if not is_text or len(value) > most:
        raise InputError(f"{what} is text of at most {most} characters")
