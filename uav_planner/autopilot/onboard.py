"""The mission that the autopilot holds, which always ends in a landing at the depot.

PX4 swaps a mission only once the new one is whole. ArduCopter takes each item as it comes, so in
the air a new route is written beside the one being flown, and one command switches over.
"""

import contextlib
import math
import statistics
from collections import deque
from collections.abc import Hashable
from typing import Any

from uav_planner.autopilot import transfer
from uav_planner.autopilot.mission_items import Item, home_item
from uav_planner.autopilot.protocol import Exchange, NoRoomError, RefusedError, Task
from uav_planner.autopilot.route import Route, is_same_stop
from uav_planner.autopilot.states import Event
from uav_planner.autopilot.telemetry import Telemetry
from uav_planner.autopilot.transfer import Upload, is_same_item
from uav_planner.model.plan import actions_at

_SETTLING = 0.6  # s after an upload, in which reports may still be about the mission before
_ECHO = 2.0  # s after an upload, in which word of a new mission is about ours
_SPOT_CHECK_PERIOD = 1.0  # s
# A large ArduPilot board holds 650 items, and needs room for up to three routes of two a stop.
_MOST_STOPS, _FEWEST_STOPS = 100, 8
_MOST_PASSED = 10  # stops that are sent again, only to keep the numbers of those after them
_ROUND_TRIPS = 2.0  # that the shortest upload takes


class Onboard:
    def __init__(self, exchange: Exchange, vehicle: Telemetry) -> None:
        self._exchange, self._vehicle = exchange, vehicle
        self.route: Route | None = None  # the one that the autopilot flies, or would
        self.staged: Route | None = None  # whole and on board, but not switched to yet
        self.is_ours = False  # whole or not
        self.written_at = -math.inf
        self.is_whole = True  # false if an upload that was broken off may have spoilt `route`
        self.most_stops = _MOST_STOPS  # fewer once the autopilot has run out of room
        self._capacity = math.inf  # items, likewise
        self._count = 0  # of the items that a write in part may replace
        self._upload_times: deque[float] = deque(maxlen=3)
        self._pending: Route | None = None  # may or may not have replaced `route`
        self._is_suspect = False
        self._mark: Hashable = None
        self._touched_at = self._checked_at = -math.inf
        self._next_to_check = 0

    @property
    def needs_reading(self) -> bool:
        return self._pending is not None or self._is_suspect

    @property
    def upload_time(self) -> float:
        """Seconds that the next one should take."""
        usual = statistics.median_low(self._upload_times or [0.0])
        return max(usual, _ROUND_TRIPS * self._exchange.round_trip)

    @property
    def may_be_flown(self) -> list[Route]:
        return [route for route in (self.route, self._pending) if route]

    @property
    def item(self) -> int | None:
        """The current item, unless it is unclear which mission it belongs to."""
        vehicle, newest = self._vehicle, self._pending or self.route
        if self._is_suspect or not self.is_whole:
            return None
        if not vehicle.stack.swaps_missions_whole or (newest and newest.keeps_numbers):
            return vehicle.current_item
        has_jumped_back = self._exchange.now < self.written_at
        reported_at = vehicle.heard.get("item", -math.inf)
        settled = reported_at >= self.written_at + _SETTLING or has_jumped_back
        return vehicle.current_item if settled and not self._pending else None

    def adopt(self, route: Route) -> None:
        flown = self.route
        if route.keeps_numbers and flown:  # the vehicle has flown on during the upload
            shared = flown.shared(route.index, route.stops[route.index :])
            route.index = max(route.index, min(flown.index, route.index + shared))
        self.route, self.staged, self._pending = route, None, None
        self.is_ours = self.is_whole = True

    def give_up_pending(self) -> None:
        """Writing afresh is quicker than finding out whether the last upload got through."""
        self.is_whole &= self._pending is None
        self._pending = None

    def note_current(self, item: int) -> None:
        if self.staged and self.staged.holds(item):
            self.adopt(self.staged)

    def forget_route(self) -> None:
        self.route = self.staged = self._pending = None
        self._is_suspect, self.is_whole, self._count = False, True, 0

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
            self._is_suspect |= transfer.is_receipt(message)

    def spot_check(self, now: float) -> None:
        """Ask for one item, in case the word of an upload was lost."""
        link, route = self._exchange.link, self.route
        is_due = abs(now - self._checked_at) >= _SPOT_CHECK_PERIOD
        if route and self.is_whole and is_due and self._vehicle.stack.answers_stray_requests:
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
        self._count = 0
        if pending and _is_in(pending, items):
            self.adopt(pending)
        elif self.route and self.is_whole and not _is_in(self.route, items):
            self.disown()
            return Event.REPLACED
        elif self.staged and not _is_in(self.staged, items):
            self.staged = None
        return None

    def write(self, route: Route) -> Task[bool]:
        """One attempt. Raises NoRoomError if it fits only in place of a route under way.

        Raises RefusedError.
        """
        exchange, vehicle, begun = self._exchange, self._vehicle, self._exchange.now
        was_whole = self.is_whole
        items = yield from self._lay_out(route)
        if items is None:
            return False
        self.is_ours |= not vehicle.armed
        is_beside = vehicle.armed and self.is_whole and not vehicle.stack.swaps_missions_whole
        part = range(route.offset, route.end) if is_beside and route.end <= self._count else None
        # ArduPilot leaves a part open if it is broken off, and only a whole mission ends that.
        count, self._count = self._count, 0
        current = None if route.keeps_numbers else route.entry
        try:
            result = yield from self._touching(transfer.upload(exchange, items, current, part))
        except RefusedError as error:
            self._pending = None
            if not isinstance(error, NoRoomError):
                raise
            self.is_whole = was_whole
            self._make_room(route, len(items), error)
            return False
        if result is Upload.BROKEN:
            self._pending = None
        if result is not Upload.ACCEPTED:
            return False
        self.written_at, self._count = exchange.now, count if part else len(items)
        self._upload_times.append(abs(exchange.now - begun))
        if is_beside:
            self.staged = route
        else:
            self.adopt(route)
        return True

    def _lay_out(self, route: Route) -> Task[list[Item] | None]:
        """All the items of the new mission. Sets where the route goes among them."""
        vehicle, flown = self._vehicle, self.route
        if vehicle.stack.swaps_missions_whole:
            # Then the swap may come at any moment, and never sends the vehicle back.
            if flown and vehicle.armed and vehicle.in_mission_mode and self._goes_on(flown, route):
                route.number_like(flown)
            self._pending = route
            return route.items
        self.staged = None
        if not vehicle.armed:
            self.route = None
        elif self.is_whole:
            items = yield from self._beside_the_flown(route)
            if items is None or len(items) <= self._capacity:
                return items
            if vehicle.in_mission_mode:
                raise NoRoomError("the autopilot has no room for a second route (NO_SPACE)")
            self.is_whole = False
        route.offset = vehicle.stack.first_item
        return [*self._home(), *route.items]

    def _goes_on(self, flown: Route, route: Route) -> bool:
        is_flown = flown.stop_of(self._vehicle.current_item) in (flown.index, flown.index - 1)
        passed = flown.speed_item(flown.index) - flown.speed_item(0)
        fits = len(route.items) + passed <= self._capacity
        # Beginning again at a stop could run its actions twice.
        is_short = flown.index <= _MOST_PASSED or bool(actions_at(flown.stop))
        is_short &= not route.climbs_at
        return is_flown and fits and is_short and is_same_stop(flown.stop, route.stop)

    def _make_room(self, route: Route, refused: int, error: NoRoomError) -> None:
        """After so many items were too many. Raises RefusedError if nothing shorter will do."""
        self._capacity = refused - 1
        is_alone = refused == self._vehicle.stack.first_item + len(route.items)
        if is_alone and not route.keeps_numbers:
            count = len(route.stops) - 1
            if count <= _FEWEST_STOPS:
                raise RefusedError(str(error))
            self.most_stops = max(2 * count // 3, _FEWEST_STOPS)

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
