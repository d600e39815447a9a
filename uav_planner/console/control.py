"""Passes an operator's commands on, and answers each once the mission shows what became of it."""

import itertools
import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Protocol

from uav_planner.console import commands, forms
from uav_planner.console.board import Board
from uav_planner.console.news import MissionSummary
from uav_planner.formats import quantities
from uav_planner.formats.files import located
from uav_planner.mission.requests.entry import differs_only_in_place
from uav_planner.model import InputError, Request, Zone
from uav_planner.model.errors import require_number
from uav_planner.model.request import round_of
from uav_planner.model.request_status import Notice, State
from uav_planner.model.separation import is_made_by_us

_PATIENCE = 8.0  # s of wall time
_SAME_PLACE = 1.0  # m, within which the planner ignores a move
_SAME_TIME = 0.01  # s

Check = Callable[[], str | None]  # the answer, once there is one; raises InputError for a refusal


class Uplink(Protocol):
    def submit(self, user: Request, now: float, *, is_update: bool) -> None: ...

    def move(self, name: str, x: float, y: float) -> None: ...

    def cancel(self, name: str) -> None: ...

    def set_zone(self, name: str, zone: Zone | None) -> None: ...

    def call(self, service: str, aircraft: str) -> Check:
        """Raises InputError if nobody offers it."""


@dataclass
class _Awaited:
    check: Check
    answer: Future[str]
    until: float
    about: str | None  # the id of a request


class Control:
    def __init__(self, board: Board, uplink: Uplink) -> None:
        self._board, self._uplink = board, uplink
        self._awaited: list[_Awaited] = []
        self._numbers = {"web": itertools.count(1), "area": itertools.count(1)}

    def obey(
        self, command: commands.Command, mission: str, answer: Future[str], wall_time: float
    ) -> None:
        try:
            check, about = self._send(command, mission, wall_time)
        except InputError as error:
            answer.set_exception(error)
        else:
            self._awaited.append(_Awaited(check, answer, wall_time + _PATIENCE, about))

    def hear_notice(self, notice: Notice) -> None:
        if notice.is_rebuff or notice.state is State.REFUSED:
            for each in self._awaited:
                if each.about == notice.id and not each.answer.done():
                    each.answer.set_exception(InputError(notice.reason))

    def poll(self, wall_time: float) -> None:
        for each in self._awaited:
            try:
                if not each.answer.done() and (text := each.check()):
                    each.answer.set_result(text)
            except InputError as error:
                each.answer.set_exception(error)
            if not each.answer.done() and wall_time > each.until:
                each.answer.set_exception(TimeoutError())
        self._awaited = [each for each in self._awaited if not each.answer.done()]

    def _send(
        self, command: commands.Command, mission: str, wall_time: float
    ) -> tuple[Check, str | None]:
        board, summary = self._board, self._board.summary
        # A call to stop is worth a try whatever the page knew. All else must be up to date.
        if summary and isinstance(command, commands.Call) and command.service != "resume":
            return self._call(command, summary, wall_time), None
        is_for_one = isinstance(command, commands.Call) and command.aircraft
        if summary is None or (board.is_silent(wall_time) and not is_for_one):
            raise InputError(f"the {board.head} is not answering, so nothing was sent")
        if mission not in ("", summary.mission_id):
            raise InputError("that was meant for an earlier mission")
        if isinstance(command, commands.Call):
            return self._call(command, summary, wall_time), None
        if isinstance(command, commands.CloseArea):
            return self._close_area(command, summary), None
        if isinstance(command, commands.OpenArea):
            return self._open_area(command.id), None
        if isinstance(command, commands.Add):
            name = command.id.strip() or self._free_name("web", self._is_taken)
            return self._add(name, command, summary), name
        user = self._changeable(command.id)
        if isinstance(command, commands.Cancel):
            return self._cancel(user.id), user.id
        if isinstance(command, commands.Move):
            return self._change(user, replace(user, x=command.x, y=command.y), summary), user.id
        return self._change(user, forms.filled_in(user, command.fields, summary), summary), user.id

    def _free_name(self, stem: str, is_taken: Callable[[str], bool]) -> str:
        names = (f"{stem} {number}" for number in self._numbers[stem])
        return next(name for name in names if not is_taken(name))

    def _is_taken(self, name: str) -> bool:
        record = self._board.requests.record(name)
        if self._board.requests.find(round_of(name) or "") and record:
            return True  # by a visit, which a refusal would hide
        is_awaited = any(each.about == name for each in self._awaited)
        return is_awaited or (record is not None and record.notice.state <= State.LATE)

    def _changeable(self, name: str) -> Request:
        record = self._board.requests.record(name)
        if not (record and record.request) or record.notice.state.is_final:
            raise InputError(f"{name!r} is not an open request")
        if record.notice.state is State.SERVING and not record.request.every:
            raise InputError(f"{name!r} is being served, and cannot be changed")
        return record.request

    def _add(self, name: str, command: commands.Add, summary: MissionSummary) -> Check:
        if self._is_taken(name):
            raise InputError(f"the name {name!r} is taken")
        user = forms.filled_in(Request(name, 0.0, 0.0), {"position": "", **command.fields}, summary)
        requests = self._board.requests
        before = requests.record(name)
        self._uplink.submit(user, summary.time, is_update=False)

        def check() -> str | None:
            record = requests.record(name)
            is_new = record and not (before and record.row is before.row)
            is_taken = record and is_new and record.row.outcome != "refused"
            return f"Added {name}." if is_taken else None

        return check

    def _change(self, old: Request, new: Request, summary: MissionSummary) -> Check:
        """A mere move is sent as one, since that keeps its promise and its round."""
        if _are_alike(old, new):
            return lambda: f"Nothing about {old.id} has changed."
        is_move = differs_only_in_place(old, new)
        if is_move:
            self._uplink.move(new.id, new.x, new.y)
        else:
            self._uplink.submit(new, summary.time, is_update=True)

        def check() -> str | None:
            record = self._board.requests.record(new.id)
            if record and record.request and _are_alike(record.request, new, summary.time):
                return f"{'Moved' if is_move else 'Changed'} {new.id}."
            self._changeable(new.id)
            return None

        return check

    def _cancel(self, name: str) -> Check:
        self._uplink.cancel(name)

        def check() -> str | None:
            record = self._board.requests.record(name)
            if record and record.notice.state is State.CANCELLED:
                return f"Cancelled {name}."
            self._changeable(name)
            return None

        return check

    def _close_area(self, command: commands.CloseArea, summary: MissionSummary) -> Check:
        board = self._board
        taken = {*board.closed_areas, *(zone.id for each in board.fleet for zone in each.zones)}
        name = command.id.strip() or self._free_name("area", taken.__contains__)
        with located("Centre"):
            centre = forms.position(command.position, summary.origin)
        with located("Radius"):
            radius = quantities.quantity(command.radius, quantities.LENGTH)
            require_number("it", radius, 1.0)
        zone = Zone(name, *centre, radius)
        if name in taken or is_made_by_us(zone):
            raise InputError(f"the name {name!r} is taken")
        self._uplink.set_zone(name, zone)
        return lambda: f"Closed {name}." if name in board.closed_areas else None

    def _open_area(self, name: str) -> Check:
        board = self._board
        if name not in board.closed_areas:
            raise InputError(f"{name!r} is not an area that was closed in this mission")
        self._uplink.set_zone(name, None)
        return lambda: None if name in board.closed_areas else f"Opened {name}."

    def _call(self, command: commands.Call, summary: MissionSummary, wall_time: float) -> Check:
        """Without its dispatcher, each aircraft of a fleet is called by itself."""
        if command.aircraft and command.aircraft not in summary.aircraft:
            raise InputError(f"there is no aircraft {command.aircraft!r}")
        names = [command.aircraft]
        unreached = []
        if summary.aircraft and not command.aircraft and self._board.is_silent(wall_time):
            unreached = [each.name for each in self._board.fleet if each.is_silent(wall_time)]
            names = [name for name in summary.aircraft if name not in unreached]
        is_silent = command.aircraft and self._board.aircraft(command.aircraft).is_silent(wall_time)
        if is_silent and command.service == "resume":
            raise InputError(f"{command.aircraft} is not answering, so nothing was sent")
        if not names:
            raise InputError("neither the dispatcher nor any aircraft is answering")
        calls = {name: self._uplink.call(command.service, name) for name in names}

        def check() -> str | None:
            answers = {name: call() for name, call in calls.items()}
            if not all(answers.values()):
                return None
            answers |= dict.fromkeys(unreached, "it cannot be reached")
            said = (f"{name}: {text}" if name else _capital(text) for name, text in answers.items())
            return " ".join(f"{text}." for text in said)

        return check


def _capital(text: str | None) -> str:
    return f"{text[0].upper()}{text[1:]}" if text else ""


def _are_alike(one: Request, other: Request, now: float = 0.0) -> bool:
    """But for what a message rounds. A window that is open already has no start there."""
    times = (
        (one.deadline, other.deadline),
        (max(one.earliest, now), max(other.earliest, now)),
        (one.every or 0.0, other.every or 0.0),
    )
    inexact = "x", "y", "deadline", "earliest", "every"
    return (
        math.dist((one.x, one.y), (other.x, other.y)) < _SAME_PLACE
        and all(math.isclose(*pair, rel_tol=0.0, abs_tol=_SAME_TIME) for pair in times)
        and replace(one, **{name: getattr(other, name) for name in inexact}) == other
    )
