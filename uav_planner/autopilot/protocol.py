"""Sending, and waiting for the answer.

Each exchange is a generator. It yields while it waits, and is resumed after the next messages.
"""

from collections.abc import Callable, Generator
from functools import partial
from typing import Any, TypeVar

from uav_planner.autopilot.link import Link, mavlink

_Result = TypeVar("_Result")
Task = Generator[None, None, _Result]

TRIES = 5
_ANSWER_TIME = 0.25  # s for the autopilot itself, as the protocol advises
_SLOW_ANSWER = 1.5  # round trips
_SMOOTHING = 0.25  # the weight of the newest round trip


class RefusedError(Exception):
    """The autopilot will not take this mission or command, so trying again is of no use."""


class NoRoomError(RefusedError):
    """For so many items. The mission on board is as it was."""


class Exchange:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.now = 0.0
        self.inbox: list[Any] = []  # what came since the last step
        self._round_trip: float | None = None

    @property
    def round_trip(self) -> float:
        return self._round_trip or 0.0

    @property
    def timeout(self) -> float:
        """Seconds after which an answer is taken as lost."""
        return _SLOW_ANSWER * self.round_trip + _ANSWER_TIME

    def note_round_trip(self, seconds: float) -> None:
        before = seconds if self._round_trip is None else self._round_trip
        self._round_trip = before + _SMOOTHING * (seconds - before)

    def find(self, *kinds: str, mission_type: int = 0) -> list[Any]:
        return [
            message
            for message in self.inbox
            if message.get_type() in kinds
            and self.link.is_for_us(message)
            and getattr(message, "mission_type", 0) == mission_type
        ]

    def wait(self, condition: Callable[[], _Result], seconds: float) -> Task[_Result | None]:
        """The condition's first true value, or None once the time is up."""
        begun = self.now
        while abs(self.now - begun) < seconds:
            yield
            if result := condition():
                return result
        return None

    def pause(self, seconds: float) -> Task[None]:
        yield from self.wait(lambda: None, seconds)

    def ask(self, send: Callable[[], None], *kinds: str, mission_type: int = 0) -> Task[list[Any]]:
        """Send until an answer of one of these kinds comes. Empty if none does."""
        answered = partial(self.find, *kinds, mission_type=mission_type)
        for _ in range(2 * TRIES):
            send()
            if answers := (yield from self.wait(answered, 2.0 * self.timeout)):
                return answers
        return []

    def send_command(self, command: float, *params: float) -> None:
        padded = (*params, *[0.0] * (7 - len(params)))
        for _ in range(self.link.copies):
            self.link.mav.command_long_send(*self.link.target, int(command), 0, *padded)

    def command(self, command: float, *params: float) -> Task[int | None]:
        """Send once. The result, or None if none came."""
        self.send_command(command, *params)
        ack = yield from self.wait(lambda: self._answer(command), 2.0 * self.timeout)
        return int(ack.result) if ack else None

    def _answer(self, command: float) -> Any:
        final = (
            ack
            for ack in self.find("COMMAND_ACK")
            if ack.command == command and ack.result != mavlink.MAV_RESULT_IN_PROGRESS
        )
        return next(final, None)
