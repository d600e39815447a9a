"""The operator's standing command. While there is one, no request is planned."""

from enum import Enum

from uav_planner.model.request_status import Reason, Why


class Command(Enum):
    HOLD = "hold"
    RETURN_HOME = "return_home"

    @property
    def reason(self) -> Reason:
        return Reason(Why.ON_HOLD if self is Command.HOLD else Why.CALLED_HOME)


def outcome(
    command: Command | None,
    *,
    is_on_ground: bool,
    is_taken_over: bool,
    has_turned_home: bool,
    waiting: str | None,
) -> str:
    """What will happen, for the one who has just given that command. None is `resume`."""
    if command is None:
        text = "the open requests are planned again"
        if is_on_ground:
            text += "; this does not stand in for `start`"
        elif has_turned_home:
            text += " once it has landed: it is heading home while the reserve holds"
    elif is_on_ground:
        text = "the vehicle stays on the ground until `resume`"
    elif has_turned_home:
        text = "the vehicle is heading home for its battery, and stays down until `resume`"
    elif command is Command.HOLD:
        text = "the vehicle stops where it safely can, and hovers until `resume`"
        text += ", or until its battery or return_by calls it home"
    else:
        text = "the vehicle comes home clear of the zones, and stays down until `resume`"
    if waiting:
        return f"{text}; but it cannot be told yet, since the planner is {waiting}"
    if is_taken_over:
        return f"{text}; but a pilot or a failsafe has it now, and keeps it"
    return text
