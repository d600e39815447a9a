"""Every request and its state. A request ends in one final state, and never leaves it."""

import contextlib
import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from uav_planner.mission.requests.admission import (
    MAX_ID_LENGTH,
    NotYetError,
    position_in,
    request_from,
    require_of_one,
    require_possible,
)
from uav_planner.mission.requests.confirmations import Confirmations
from uav_planner.mission.requests.entry import Entry
from uav_planner.mission.requests.rounds import Rounds
from uav_planner.mission.settings import Settings
from uav_planner.model import InputError, Request
from uav_planner.model.actions import actions_from
from uav_planner.model.flight import REMEMBERED_SERVICES, SERVICE_RADIUS, Finished
from uav_planner.model.problem import Vector
from uav_planner.model.request import round_of
from uav_planner.model.request_status import (
    CANCEL,
    Notice,
    Reason,
    Rebuff,
    RequestStatus,
    State,
    Submission,
    Why,
)

MAX_OPEN = 1000
_KEPT_OF_AN_ID = 4 * MAX_ID_LENGTH  # still overlong, so that it cannot be taken for a valid one
_REMEMBERED_UNSERVED = 2000
_REMEMBERED_MESSAGES = 8
_LEAST_MOVE = 1.0  # m; position noise must not keep the planner busy
_SETTLED_AFTER = 5.0  # s with no move
_REBUFF_PERIOD = 1.0  # s


class _Mover(NamedTuple):
    moved_at: float
    planned_for: Vector


class Book:
    def __init__(self, settings: Settings, fleet: Mapping[str, Settings] = {}) -> None:
        """A dispatcher's has the settings of each aircraft too."""
        self.settings = settings
        self.fleet = fleet
        self.open: dict[str, Entry] = {}
        # Kept apart, so that a flood of bad requests cannot push the served out of memory.
        self.served: dict[str, Entry] = {}
        self.unserved: dict[str, Entry] = {}
        self.totals = dict.fromkeys((state for state in State if state.is_final), 0)
        self.outbox: list[Notice] = []
        self.on_end: list[Callable[[Entry, Vector | None], None]] = []  # each gets its place too
        self.started: float | None = None  # the stamp of the first request
        self.able_to: tuple[str, ...] | None = None  # the vehicle's actions, once it has said
        self.has_visits = False  # of rounds that a dispatcher keeps
        self.rounds = Rounds(self, MAX_OPEN)
        self.confirmations = Confirmations(self)
        self._movers: dict[str, _Mover] = {}

    def take_over(self, other: "Book") -> None:
        """Copies of its requests, which share nothing that a message could change."""
        for own, shelf in (
            (self.open, other.open),
            (self.served, other.served),
            (self.unserved, other.unserved),
            (self.confirmations.awaited, other.confirmations.awaited),
        ):
            own.update({name: copy.copy(entry) for name, entry in shelf.items()})
        self.rounds.standing = copy.deepcopy(other.rounds.standing)
        self.able_to, self.has_visits = other.able_to, other.has_visits

    def refusal_of(self, name: str, since: int) -> Notice | None:
        """Of the last message, if it was not taken. The outbox was so long before it came."""
        entry = self.find(name[:_KEPT_OF_AN_ID])
        if entry is None:
            return None
        answer = next((each for each in self.outbox[since:][::-1] if each.id == entry.id), None)
        if answer and answer != entry.notice:
            return answer
        return entry.notice if entry.state is State.REFUSED else None

    def find(self, name: str) -> Entry | None:
        return self._live(name) or self.served.get(name) or self.unserved.get(name)

    def _live(self, name: str) -> Entry | None:
        return self.open.get(name) or self.confirmations.awaited.get(name) or self.rounds.find(name)

    def live(self) -> list[Entry]:
        """All that have not ended."""
        return [*self.rounds, *self.confirmations.awaited.values(), *self.open.values()]

    def names(self) -> list[str]:
        """All that it remembers, but for the rounds that still stand."""
        return [*self.open, *self.confirmations.awaited, *self.served, *self.unserved]

    def requests(self) -> dict[str, Request]:
        return {name: entry.request for name, entry in self.open.items() if entry.request}

    def submit(self, message: Submission, now: float, frame_fault: str | None = None) -> bool:
        """Returns whether the open requests changed.

        `frame_fault` says why its position could not be brought into our frame.
        """
        name, fingerprint = message.id[:_KEPT_OF_AN_ID], message.fingerprint
        known, live = self.find(name), self._live(name)
        # With no stamp, the same words after a request has ended are a new wish.
        may_be_replay = known and name.strip() and (message.stamp or live)
        is_old = known and (fingerprint in known.heard or 0.0 < message.stamp < known.stamp)
        if may_be_replay and is_old:
            return False
        if message.action == CANCEL and not live:
            return False
        entry = known or Entry(name, RequestStatus(State.PENDING, Reason(Why.RECEIVED)), None)
        # With no stamps, going back to an earlier value is a new wish and not a replay.
        earlier = entry.heard[1 - _REMEMBERED_MESSAGES :] if message.stamp or message.action else []
        entry.heard = [*earlier, fingerprint]
        entry.stamp = max(entry.stamp, min(message.stamp, now))
        if name in self.served:
            why = f"this id was dealt with earlier, {entry.status.reason}"
            self._answer(entry, Rebuff.NOT_TAKEN, why)
            return False
        is_round = name in self.rounds.standing
        if entry.state is State.SERVING and not is_round:
            self._answer(entry, Rebuff.NOT_CHANGED, "the service is under way")
            return False
        if message.action == CANCEL:
            entry.heard.pop()  # the same cancel must work again if the id is used again
            if is_round:
                self.rounds.cancel(name)
            else:
                self.set_state(name, State.CANCELLED, Reason(Why.CANCELLED))
            return True
        try:
            if frame_fault:
                raise NotYetError(frame_fault)
            request = self._checked(message, now)
            if self.started is None:
                self.started = min(message.stamp or now, now)
            if live and request == entry.request:
                return False
            if request.every:
                self.rounds.begin(entry, request, now)
                return True
        except InputError as error:
            self._refuse(entry, error, None if frame_fault else message)
            return False
        self._enter(entry, request, now)
        return True

    def take(self, request: Request, now: float) -> bool:
        """As `submit`, from a dispatcher. An update that cannot be served ends the request."""
        name, known = request.id, self.find(request.id)
        if name in self.served or (known and known.state is State.SERVING):
            return False
        is_open = name in self.open
        if known and (known.request == request if is_open else request.deadline <= now):
            return False
        entry = known or Entry(name, RequestStatus(State.PENDING, Reason(Why.RECEIVED)), None)
        try:
            require_possible(request, self.settings, self.able_to)
        except InputError as error:
            if is_open:
                self.set_state(name, State.REFUSED, Reason(Why.OTHER, (str(error),)))
            else:
                self._refuse(entry, error, None)
            return is_open
        self._enter(entry, request, now)
        return True

    def _enter(self, entry: Entry, request: Request, now: float) -> None:
        name, live = entry.id, self._live(entry.id)
        self.unserved.pop(name, None)
        self.open[name], entry.request, entry.deadline = entry, request, request.deadline
        if entry.tries:
            entry.request = replace(
                request, earliest=max(request.earliest, entry.since), actions=()
            )
        entry.visit_of, entry.promised = None, math.inf
        entry.status = RequestStatus(State.PENDING, Reason(Why.UPDATED if live else Why.RECEIVED))
        self.outbox.append(entry.notice)
        self.rounds.renew(now)

    def _answer(self, entry: Entry, rebuff: Rebuff, why: object) -> None:
        self.outbox.append(entry.notice.rebuffing(rebuff, why))

    def _refuse(self, entry: Entry, error: InputError, message: Submission | None) -> None:
        """With no `message`, its place is not known."""
        refusal = RequestStatus(State.REFUSED, Reason(Why.OTHER, (str(error),)))
        if isinstance(error, NotYetError):
            entry.heard.pop()
            if entry.status == refusal:
                return
        if self._live(entry.id):  # a bad update must not cost the user its good request
            self._answer(entry, Rebuff.BAD_UPDATE, error)
        elif entry.status == refusal:  # it has ended once already
            self.outbox.append(entry.notice)
        else:
            entry.request, entry.status = None, refusal
            entry.deadline = entry.promised = math.inf
            place = None
            with contextlib.suppress(InputError):
                place = message and self.position(message.x, message.y, message.frame_id)
            self._close(entry, place or None)

    def _checked(self, message: Submission, now: float) -> Request:
        live = self._live(message.id)
        if live and live.visit_of:
            raise InputError(f"it is a visit of {live.visit_of!r}, which can be changed instead")
        if not live and (name := round_of(message.id)) in self.rounds.standing:
            raise InputError(f"such an id is kept for the visits of {name!r}")
        request = request_from(message, now, self.settings, live.request if live else None)
        self.require_of_any(request, lambda own: require_possible(request, own, self.able_to))
        if not live and len(self.open) >= MAX_OPEN:
            raise NotYetError(f"the limit of {MAX_OPEN} open requests is reached")
        return request

    def require_of_any(self, request: Request, require: Callable[[Settings], None]) -> None:
        """Of the aircraft that may serve it, or of the only one. Raises InputError."""
        if self.fleet:
            require_of_one(request, self.fleet, require)
        else:
            require(self.settings)

    def hear_abilities(self, kinds: tuple[str, ...]) -> bool:
        """Refuses the open requests that need another action. Returns whether there were any."""
        if kinds == self.able_to:
            return False
        self.able_to, count = kinds, len(self.open)
        for entry in self.live():
            try:
                actions_from(entry.request.actions if entry.request else (), kinds)
            except InputError as error:
                reason = Reason(Why.OTHER, (str(error),))
                if entry.id in self.rounds.standing:
                    self.rounds.cancel(entry.id, State.REFUSED, reason)
                elif entry.id in self.open:
                    self.set_state(entry.id, State.REFUSED, reason)
        return len(self.open) < count

    def position(self, x: float, y: float, frame_id: str) -> Vector:
        """In the planner's frame. Raises InputError."""
        return position_in(self.settings, x, y, frame_id)

    def move(self, name: str, x: float, y: float, frame_id: str, now: float) -> bool:
        """Returns whether that calls for a new plan. Raises InputError for a bad position.

        A user who keeps moving is followed in steps, or the vehicle would never arrive.
        """
        if standing := self.rounds.find(name):
            visits = self.rounds.place(name, *self._new_place(standing, x, y, frame_id, now))
            return sum(self.move(each, x, y, frame_id, now) for each in visits) > 0
        entry = self.open.get(name)
        if not entry or not entry.request or entry.state is State.SERVING:
            return False
        place = self._new_place(entry, x, y, frame_id, now)
        if math.dist(place, (entry.request.x, entry.request.y)) < _LEAST_MOVE:
            return False
        entry.request = replace(entry.request, x=place[0], y=place[1])
        mover = self._movers.get(name)
        if mover and math.dist(place, mover.planned_for) <= SERVICE_RADIUS / 2.0:
            self._movers[name] = mover._replace(moved_at=now)
            return False
        self._movers[name] = _Mover(now, place)
        return True

    def _new_place(self, entry: Entry, x: float, y: float, frame_id: str, now: float) -> Vector:
        """A refusal is answered too, but not for each of a stream of bad positions."""
        try:
            return self.position(x, y, frame_id)
        except InputError as error:
            if abs(now - entry.rebuffed_at) >= _REBUFF_PERIOD:
                entry.rebuffed_at = now
                self._answer(entry, Rebuff.BAD_MOVE, error)
            raise

    def settled_movers(self, now: float) -> list[str]:
        """Those who have just come to rest, elsewhere than they were last planned for."""
        names = []
        for name, mover in list(self._movers.items()):
            if abs(now - mover.moved_at) > _SETTLED_AFTER:
                del self._movers[name]
                user = self.open[name].request if name in self.open else None
                if user and (user.x, user.y) != mover.planned_for:
                    names.append(name)
        return names

    def set_state(self, name: str, state: State, reason: Reason, finish: float = math.inf) -> None:
        """Change an open request's status, and announce it if that is news."""
        entry, status = self.open[name], RequestStatus(state, reason, finish)
        if not status.is_news_after(entry.status):
            entry.status = entry.status._replace(reason=reason)
            return
        entry.status = status
        if state is State.ACCEPTED and math.isinf(entry.promised):
            entry.promised = finish
        if state.is_final:
            user = self.open.pop(name).request
            self._close(entry, (user.x, user.y) if user else None)
        else:
            self.outbox.append(entry.notice)
            self.rounds.note_status(entry)

    def is_stale(self, service: Finished) -> bool:
        """Whether it is an earlier one with the id of an open request."""
        entry = self.open.get(service.id)
        return entry is not None and service.time < entry.since

    def finish(self, service: Finished) -> bool:
        """Record a finished service. Returns whether that is news about an open request."""
        name, time, _ = service
        entry = self.open.get(name) or self.unserved.get(name)
        user, vehicle = entry and entry.request, self.settings.vehicle
        if not (entry and user and service.reaches(user.x, user.y, user.reach(vehicle))):
            return False
        if name not in self.open:
            if entry.dispatched:
                # It ended otherwise while the vehicle was on its way. That stands, but a vehicle
                # never serves a user twice, so the id cannot be opened again.
                self.served[name] = self.unserved.pop(name)
            return False
        if self.settings.confirm_services:
            self.confirmations.ask(name, time)
        else:
            self.end_served(name, time)
        return True

    def end_served(self, name: str, time: float) -> None:
        late = time - self.open[name].deadline
        if late > 1e-5:
            self.set_state(name, State.LATE, Reason(Why.LATE, (late,)), time)
        else:
            self.set_state(name, State.SERVED, Reason(Why.ON_TIME), time)

    def _close(self, entry: Entry, place: Vector | None) -> None:
        for listener in self.on_end:
            listener(entry, place)
        self.totals[entry.state] += 1
        self.outbox.append(entry.notice)
        self.shelve(entry)
        self.rounds.note_end(entry)

    def forget(self, name: str) -> None:
        for shelf in (self.served, self.unserved):
            shelf.pop(name, None)

    def shelve(self, entry: Entry) -> None:
        """Remember a request that has ended, forgetting the oldest beyond a limit."""
        # A vehicle has been there for one that failed too, and would not go again.
        served = entry.state in (State.SERVED, State.LATE) or bool(entry.tries)
        shelf = self.served if served else self.unserved
        shelf[entry.id] = entry
        while len(shelf) > (REMEMBERED_SERVICES if served else _REMEMBERED_UNSERVED):
            del shelf[next(iter(shelf))]

    def shift(self, seconds: float) -> None:
        """Follow the clock back, so that each open request keeps the time that it had left."""
        for entry in (*self.open.values(), *self.unserved.values(), *self.served.values()):
            entry.stamp = max(entry.stamp + seconds, 0.0)
            entry.since = max(entry.since + seconds, 0.0)
            entry.promised = max(entry.promised + seconds, 0.0)
        self.rounds.shift(seconds)
        if self.started is not None:
            self.started = max(self.started + seconds, 0.0)
        for entry in self.confirmations.awaited.values():
            entry.deadline += seconds
            finish = max(entry.status.expected_finish + seconds, 0.0)
            entry.status = entry.status._replace(expected_finish=finish)
        for name, request in self.requests().items():
            entry = self.open[name]
            entry.request = replace(
                request,
                deadline=max(request.deadline + seconds, 0.0),
                earliest=max(request.earliest + seconds, 0.0),
            )
            finish = entry.status.expected_finish + seconds
            entry.status = entry.status._replace(expected_finish=finish)
            entry.deadline = entry.request.deadline
            self.outbox.append(entry.notice)
