"""What a payload can be told to do at a stop."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from uav_planner.model.errors import InputError

PHOTO, SERVO, ACTUATOR, GRIPPER, HEADING = "photo", "servo", "actuator", "gripper", "heading"
ACTION_TIME = 2.0  # s for which the vehicle stays at rest after a stop's actions
MAX_ACTIONS = 8
_FORMS = {
    PHOTO: "photo",
    SERVO: "servo CHANNEL MICROSECONDS, with 1 to 32 and 500 to 2500",
    ACTUATOR: "actuator NUMBER VALUE, with 1 to 4 and -1 to 1",
    GRIPPER: "gripper release, or gripper grab",
    HEADING: "heading DEGREES, with 0 to 360",
}
KINDS = tuple(_FORMS)
_GRIPS = {"release": 0.0, "open": 0.0, "grab": 1.0, "close": 1.0}


class Action(NamedTuple):
    """PayloadAction.msg."""

    kind: str
    channel: int = 0
    value: float = 0.0


def actions_from(texts: Sequence[str], able: Collection[str] | None = None) -> tuple[Action, ...]:
    """`able` has the kinds that the vehicle can do, if that is known. Raises InputError."""
    if len(texts) > MAX_ACTIONS:
        raise InputError(f"a stop takes at most {MAX_ACTIONS} actions, not {len(texts)}")
    actions = tuple(map(_parsed, texts))
    if sum(action.kind == HEADING for action in actions) > 1:
        raise InputError("a stop can face only one heading")
    for action in actions:
        if able is not None and action.kind not in able:
            others = ", ".join(able) or "none"
            raise InputError(f"the autopilot has no action {action.kind!r}; it has {others}")
    return actions


def _parsed(text: str) -> Action:
    kind, *words = text.lower().split() or [""]
    if kind not in _FORMS:
        raise InputError(f"unknown action {text[:40]!r}; there are {', '.join(KINDS)}")
    action = Action(kind)
    if kind == GRIPPER and len(words) == 1 and words[0] in _GRIPS:
        action = Action(kind, value=_GRIPS[words[0]])
    elif kind == HEADING and len(words) == 1:
        action = Action(kind, value=_number(words[0]))
    elif kind in (SERVO, ACTUATOR) and len(words) == 2 and words[0].isdecimal():
        action = Action(kind, int(words[0][:9]), _number(words[1]))
    elif words or kind != PHOTO:
        action = Action(kind, value=math.nan)
    if not is_sound(action):
        raise InputError(f"the action {text[:40]!r} must be written as {_FORMS[kind]}")
    return action


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


def is_sound(action: Action) -> bool:
    kind, channel, value = action
    return {
        PHOTO: value == 0.0,
        SERVO: 1 <= channel <= 32 and 500.0 <= value <= 2500.0,
        ACTUATOR: 1 <= channel <= 4 and -1.0 <= value <= 1.0,
        GRIPPER: value in (0.0, 1.0),
        HEADING: 0.0 <= value <= 360.0,
    }.get(kind, False)


def heading_in(actions: Sequence[Action]) -> float | None:
    return next((action.value for action in actions if action.kind == HEADING), None)
