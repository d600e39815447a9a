"""The mission that the autopilot holds, which always ends in a landing at the depot.

PX4 swaps a mission only once the new one is whole. ArduCopter takes each item as it comes, so in
the air a new route is written beside the one being flown, and one command switches over.
"""

import contextlib
import math
from collections.abc import Hashable
from typing import Any

from uav_planner.autopilot import transfer
from uav_planner.autopilot.mission_items import Item, home_item
from uav_planner.autopilot.protocol import Exchange, RefusedError, Task
from uav_planner.autopilot.route import Route
from uav_planner.autopilot.states import Event
from uav_planner.autopilot.telemetry import Telemetry
from uav_planner.autopilot.transfer import Upload, is_same_item

_SETTLING = 0.6  # s after an upload, in which reports may still be about the mission before
_ECHO = 2.0  # s after an upload, in which word of a new mission is about ours
_SPOT_CHECK_PERIOD = 1.0  # s


class Onboard:
    def __init__(self, exchange: Exchange, vehicle: Telemetry) -> None:
        self._exchange, self._vehicle = exchange, vehicle
        self.route: Route | None = None  # the one that the autopilot flies, or would
        self.staged: Route | None = None  # whole and on board, but not switched to yet
        self.is_ours = False  # whole or not
        self.written_at = -math.inf
        self.upload_time = 0.0  # s that the last one took
        self._pending: Route | None = None  # may or may not have replaced `route`
        self._is_suspect = False
        self._mark: Hashable = None
        self._touched_at = self._checked_at = -math.inf
        self._next_to_check = 0

    @property
    def needs_reading(self) -> bool:
        return self._pending is not None or self._is_suspect

    @property
    def item(self) -> int | None:
        """The current item, unless it is unclear which mission it belongs to."""
        vehicle = self._vehicle
        settled = abs(vehicle.heard.get("item", self.written_at) - self.written_at) >= _SETTLING
        if self.needs_reading or (vehicle.stack.swaps_missions_whole and not settled):
            return None
        return vehicle.current_item

    def adopt(self, route: Route) -> None:
        self.route, self.staged, self._pending, self.is_ours = route, None, None, True

    def note_current(self, item: int) -> None:
        if self.staged and self.staged.holds(item):
            self.adopt(self.staged)

    def forget_route(self) -> None:
        self.route = self.staged = self._pending = None
        self._is_suspect = False

    def disown(self) -> None:
        self.forget_route()
        self.is_ours = False

    def hear(self, message: Any, now: float) -> None:
        """Follow a switch, and look out for signs of another station's upload."""
        kind, stack, route = message.get_type(), self._vehicle.stack, self.route
        if kind == "MISSION_CURRENT":
            self.note_current(message.seq)
        if route is None or abs(now - self._touched_at) < _ECHO + self._exchange.round_trip:
            self._mark = stack.mission_mark(message) if kind == "MISSION_CURRENT" else self._mark
        elif kind == "MISSION_CURRENT":
            before, self._mark = self._mark, stack.mission_mark(message)
            self._is_suspect |= before not in (None, self._mark)
        elif kind == "MISSION_ITEM_INT" and message in self._exchange.find(kind):
            if route.holds(message.seq):
                ours = route.items[message.seq - route.offset]
                self._is_suspect |= not is_same_item(transfer.item_from(message), ours)
        elif kind.startswith("MISSION_REQUEST") and not self._exchange.link.is_for_us(message):
            self._is_suspect |= not message.mission_type
        else:
            self._is_suspect |= stack.announces_upload(message)

    def spot_check(self, now: float) -> None:
        """Ask for one item, in case the word of an upload was lost."""
        link, route = self._exchange.link, self.route
        is_due = abs(now - self._checked_at) >= _SPOT_CHECK_PERIOD
        if route and is_due and self._vehicle.stack.answers_stray_requests:
            self._checked_at, self._next_to_check = (
                now,
                (self._next_to_check + 1) % len(route.items),
            )
            link.mav.mission_request_int_send(*link.target, route.offset + self._next_to_check)

    def read_back(self) -> Task[Event | None]:
        """Settle whose mission it is. Nothing is written while that is in doubt."""
        items = yield from transfer.download(self._exchange)
        if items is None:
            return None
        pending, self._pending, self._is_suspect = self._pending, None, False
        if pending and _is_in(pending, items):
            self.adopt(pending)
        elif self.route and not _is_in(self.route, items):
            self.disown()
            return Event.REPLACED
        elif self.staged and not _is_in(self.staged, items):
            self.staged = None
        return None

    def write(self, route: Route) -> Task[bool]:
        """One attempt. Raises RefusedError."""
        exchange, vehicle, begun = self._exchange, self._vehicle, self._exchange.now
        if vehicle.stack.swaps_missions_whole:
            items: list[Item] | None = route.items
            self._pending = route
        elif vehicle.armed:
            self.staged = None
            items = yield from self._beside_the_flown(route)
        else:
            self.route = self.staged = None
            items = [*self._home(), *route.items]
        if items is None:
            return False
        self.is_ours |= not vehicle.armed
        try:
            result = yield from self._touching(transfer.upload(exchange, items, route.entry))
        except RefusedError:
            self._pending = None
            raise
        if result is Upload.BROKEN:
            self._pending = None
        if result is not Upload.ACCEPTED:
            return False
        self.written_at, self.upload_time = exchange.now, abs(exchange.now - begun)
        if vehicle.armed and not vehicle.stack.swaps_missions_whole:
            self.staged = route
        else:
            self.adopt(route)
        return True

    def _touching(self, task: Task[Any]) -> Task[Any]:
        """Run a task whose effects on the mission must not be taken for another station's."""
        with contextlib.closing(task):
            while True:
                self._touched_at = self._exchange.now
                try:
                    next(task)
                except StopIteration as end:
                    return end.value
                yield

    def _home(self) -> list[Item]:
        assert self._vehicle.origin
        return [home_item(self._vehicle.origin, 0.0, 0.0)] * self._vehicle.stack.first_item

    def _beside_the_flown(self, route: Route) -> Task[list[Item] | None]:
        """All the items, with those being flown as they are. Sets where the route goes."""
        flown, home = self.route, self._home()
        if flown is None:
            present = yield from transfer.download(self._exchange)
            items = None if present is None else present or home
        else:
            # An autopilot that starts from the top again finds nothing there but the way home.
            items = [*home, *[route.items[-1]] * (flown.offset - len(home)), *flown.items]
        if items is None:
            return None
        fits_before = flown is not None and len(home) + len(route.items) <= flown.offset
        route.offset = len(home) if fits_before else len(items)
        items[route.offset : route.end] = route.items
        return items

    def erase(self) -> Task[None]:
        self.forget_route()
        if (yield from self._touching(transfer.clear(self._exchange))):
            self.is_ours = False


def _is_in(route: Route, items: list[Item]) -> bool:
    theirs = items[route.offset : route.end]
    return len(theirs) == len(route.items) and all(map(is_same_item, theirs, route.items))
