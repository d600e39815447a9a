"""MAVLink's command and mission protocols, with their retries.

Each exchange is a generator. It yields while it waits, and is resumed after the next messages.
"""

import math
from collections.abc import Callable, Generator, Sequence
from enum import Enum
from functools import partial
from typing import Any, TypeVar

from uav_planner.autopilot.link import Link, mavlink
from uav_planner.model.frames import to_e7
from uav_planner.model.mission_items import FRAME_MISSION, Item

_Result = TypeVar("_Result")
Task = Generator[None, None, _Result]

TRIES = 5
TIMEOUT, ITEM_TIMEOUT = 1.5, 0.25  # s, as the protocol advises
_SILENCE = 3.0  # s in mid-upload; ArduPilot asks again only once a second
_NOT_A_REFUSAL = (
    mavlink.MAV_MISSION_ERROR,
    mavlink.MAV_MISSION_OPERATION_CANCELLED,
    mavlink.MAV_MISSION_DENIED,  # also what a transfer that is still open gets
)


class Upload(Enum):
    ACCEPTED = "accepted"
    BROKEN = "broken"  # it did not get through
    UNSURE = "unsure"  # every item went out, but no answer came


class RefusedError(Exception):
    """The autopilot will not take this mission or command, so trying again is of no use."""


class Exchange:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.now = 0.0
        self.inbox: list[Any] = []  # what came since the last step

    def find(self, *kinds: str) -> list[Any]:
        return [
            message
            for message in self.inbox
            if message.get_type() in kinds
            and self.link.is_for_us(message)
            and not getattr(message, "mission_type", 0)
        ]

    def wait(self, condition: Callable[[], _Result], seconds: float) -> Task[_Result | None]:
        """The condition's first true value, or None once the time is up."""
        begun = self.now
        while abs(self.now - begun) < seconds:
            yield
            if result := condition():
                return result
        return None

    def send_command(self, command: int, *params: float, confirmation: int = 0) -> None:
        padded = (*params, *[0.0] * (7 - len(params)))
        self.link.mav.command_long_send(*self.link.target, command, confirmation, *padded)

    def answer(self, command: int) -> Any:
        acks = self.find("COMMAND_ACK")
        final = (
            ack
            for ack in acks
            if ack.command == command and ack.result != mavlink.MAV_RESULT_IN_PROGRESS
        )
        return next(final, None)

    def upload(self, items: Sequence[Item], current: int) -> Task[Upload]:
        """One attempt. Raises RefusedError."""
        kinds = "MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK"
        for _ in range(TRIES):
            self.link.mav.mission_count_send(*self.link.target, len(items))
            if messages := (yield from self.wait(lambda: self.find(*kinds), TIMEOUT)):
                break
        sent: set[int] = set()
        last, repeats = -1, 0
        while messages or (last >= 0 and repeats * ITEM_TIMEOUT < _SILENCE):
            for message in messages or ():
                if message.get_type() != "MISSION_ACK":
                    if message.seq < len(items):  # the old request is answered the new way too
                        last, repeats = message.seq, 0
                        sent.add(last)
                        self._send_item(items[last], last, current)
                elif (result := self._judge(message.type, len(sent) == len(items))) is not None:
                    return result
            messages = yield from self.wait(lambda: self.find(*kinds), ITEM_TIMEOUT)
            if not messages and last >= 0:
                repeats += 1
                if repeats < TRIES:
                    self._send_item(items[last], last, current)
        return Upload.UNSURE if len(sent) == len(items) else Upload.BROKEN

    @staticmethod
    def _judge(result: int, all_sent: bool) -> Upload | None:
        if result == mavlink.MAV_MISSION_ACCEPTED:
            return Upload.ACCEPTED if all_sent else None
        if result == mavlink.MAV_MISSION_INVALID_SEQUENCE:  # ArduPilot's answer to a repeated item
            return None
        if result in _NOT_A_REFUSAL:
            return Upload.UNSURE if all_sent else Upload.BROKEN
        raise RefusedError(f"the mission was refused: {_name('MAV_MISSION_RESULT', result)}")

    def _send_item(self, item: Item, seq: int, current: int) -> None:
        self.link.mav.mission_item_int_send(
            *(*self.link.target, seq, item.frame, item.command, int(seq == current), 1),
            *(*item.params, to_e7(item.lat), to_e7(item.lon), item.altitude),
        )

    def holds(self, items: Sequence[Item], first: int) -> Task[bool | None]:
        """Whether the autopilot has these items, from `first` on. None if it does not answer."""
        mav, target = self.link.mav, self.link.target
        count = yield from self._ask(
            lambda: mav.mission_request_list_send(*target), "MISSION_COUNT", None
        )
        same = None if count is None else count.count == len(items)
        for seq in range(first, len(items)):
            if not same:
                break
            found = yield from self._ask(
                partial(mav.mission_request_int_send, *target, seq),
                "MISSION_ITEM_INT",
                seq,
            )
            same = None if found is None else _same_item(found, items[seq])
        mav.mission_ack_send(*target, mavlink.MAV_MISSION_ACCEPTED)
        return same

    def _ask(self, send: Callable[[], None], kind: str, seq: int | None) -> Task[Any]:
        def answers() -> list[Any]:
            return [message for message in self.find(kind) if getattr(message, "seq", None) == seq]

        for _ in range(2 * TRIES):
            send()
            if found := (yield from self.wait(answers, 2 * ITEM_TIMEOUT)):
                return found[0]
        return None


def _same_item(message: Any, item: Item) -> bool:
    """Frames are not compared, since ArduPilot gives some back under another number."""
    if message.command != item.command:
        return False
    if item.frame == FRAME_MISSION:
        return math.isclose(message.param2, item.params[1], abs_tol=0.02)
    near = abs(message.x - to_e7(item.lat)) <= 2 and abs(message.y - to_e7(item.lon)) <= 2
    return near and math.isclose(message.param1, item.params[0], abs_tol=0.02)


def _name(enumeration: str, value: int) -> str:
    entry = mavlink.enums[enumeration].get(value)
    return str(entry.name if entry else value)
