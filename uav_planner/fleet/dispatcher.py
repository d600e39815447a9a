"""Takes a fleet's requests, zones and commands, and gives each aircraft its orders.

Its owner calls `tick` often, runs each job that `next_job` gives, and passes the result to
`finish`. It saves the state, and only then sends what `take_orders` and the outboxes hold.
"""

import math
from typing import Any

from uav_planner.fleet.custody import Custody
from uav_planner.fleet.messages import Orders, Report
from uav_planner.fleet.peer import Peer
from uav_planner.fleet.scheduler import Scheduler
from uav_planner.fleet.sharing import Outcome, ShareJob
from uav_planner.formats import Scenario
from uav_planner.mission.aircraft.live_airspace import LiveAirspace
from uav_planner.mission.operator import Command
from uav_planner.mission.requests import updates
from uav_planner.mission.requests.book import Book
from uav_planner.mission.settings import settings_of
from uav_planner.mission.structures import Structures
from uav_planner.model import Zone
from uav_planner.model.aircraft import said_by
from uav_planner.model.request_status import Reason, State, Submission, Why


class Dispatcher:
    def __init__(self, scenario: Scenario, mission_id: str, **settings: Any) -> None:
        """Raises InputError."""
        parts = scenario.parts()
        self.settings = settings_of(scenario, **settings)
        self.mission_id = mission_id
        self.peers = {
            name: Peer(name, settings_of(own, **settings), scenario.bands(name))
            for name, own in parts.items()
        }
        self.book = Book(self.settings, {name: peer.settings for name, peer in self.peers.items()})
        self.custody = Custody(self.book, self.peers)
        self.airspace = LiveAirspace()
        self.command: Command | None = None
        self.command_serial = 0
        self.time = 0.0
        self.began: float | None = None
        self.held_up: str | None = None
        self.unreported: list[str] = []
        self.events: list[str] = []  # for the operator; its owner empties it
        self._structures = Structures(self.book, self.airspace)
        self._scheduler = Scheduler(self.book, self.peers, self.custody, self.airspace)
        self._has_rounds = False

    def submit(self, message: Submission, now: float, frame_fault: str | None = None) -> bool:
        """Returns whether anything has changed, as do `move` and `hear_zone`."""
        self._advance(now)
        changed, is_closed = self._structures.submit(message, now, frame_fault)
        if changed:
            self.custody.histories.pop(message.id, None)
        return self._note_change(changed, is_closed)

    def move(self, request_id: str, x: float, y: float, frame_id: str = "") -> bool:
        changed = self.book.move(request_id, x, y, frame_id, self.time)
        return self._note_change(changed, self._structures.note_request(request_id))

    def hear_zone(self, name: str, zone: Zone | None, stamp: float = 0.0) -> bool:
        """None withdraws it. Raises InputError."""
        may_open = name in self.airspace.heard
        changed = self.airspace.hear(name, zone, stamp)
        for peer in self.peers.values():
            peer.epoch += changed and may_open
        return self._note_change(False, changed)

    def _note_change(self, of_a_request: bool, for_all: bool) -> bool:
        for peer in self.peers.values():
            peer.serial += for_all
        self._scheduler.is_due |= of_a_request or for_all
        self.custody.follow_the_book(self.time)
        return of_a_request or for_all

    def obey(self, command: Command | None, now: float) -> str:
        """The operator's, for every aircraft. None ends it. Returns what will happen."""
        self._advance(now)
        self.command, self.command_serial = command, self.command_serial + 1
        self._note_change(False, True)
        for history in self.custody.histories.values():
            history.stuck_since = math.inf
        verb = {None: "resume", Command.HOLD: "hold", Command.RETURN_HOME: "return home"}[command]
        text = f"every aircraft is told to {verb}"
        unheard = [p.id for p in self.peers.values() if p.is_lost or not p.report]
        return f"{text}; but {', '.join(unheard)} cannot be reached now" if unheard else text

    def release(self, name: str) -> str | None:
        """The operator gives up an aircraft that is out of contact. If it is not, returns that."""
        peer = self.peers[name]
        if not peer.is_lost:
            return f"{name} is in contact; its own return_home frees its requests"
        peer.is_released = True
        self._watch(peer, self.time)
        return None

    @property
    def waiting(self) -> str | None:
        """Why no request can be given out now."""
        reasons = {name: peer.unavailable or "" for name, peer in self.peers.items()}
        if self.held_up or self.command or not all(reasons.values()):
            return self.held_up
        return f"waiting for an aircraft: {said_by(reasons, len(reasons))}"

    def flight_of(self, name: str) -> tuple[str, int]:
        peer = self.custody.ended_by or self.custody.holder_of(name)
        return (peer.id, max(peer.report.flights if peer.report else 0, 1)) if peer else ("", 1)

    def hear_report(self, name: str, report: Report, now: float) -> None:
        self._advance(now)
        peer = self.peers[name]
        was_lost = peer.is_lost and peer.has_joined
        answered = report.serial if report.mission_id == self.mission_id else 0
        self._scheduler.is_due |= peer.hear(report, answered, now)
        if was_lost and not peer.is_lost:
            self.events.append(f"{name} is heard again")
        if not (peer.has_joined or peer.unavailable):
            peer.has_joined = self._scheduler.has_newcomer = True
        if report.mission_id == self.mission_id:
            self._scheduler.is_due |= self.custody.hear(peer, report, now)

    def _advance(self, now: float) -> None:
        if now < self.time - 0.05:
            self._follow_the_clock_back(now - self.time)
        self.time = now
        self.began = now if self.began is None else self.began
        self.book.rounds.ends_at = self.began + self.settings.return_by

    def _follow_the_clock_back(self, seconds: float) -> None:
        self.book.shift(seconds)
        self.airspace.stamps = dict.fromkeys(self.airspace.stamps, 0.0)
        self.began = self.began and self.began + seconds
        self._scheduler.forget_times()
        for peer in self.peers.values():
            peer.heard_at, peer.landing = -math.inf, peer.landing and peer.landing + seconds
            for shelf in (peer.holds, peer.recalled):
                shelf |= {name: hold._replace(since=0.0) for name, hold in shelf.items()}

    def tick(self, now: float) -> None:
        self._advance(now)
        book, count = self.book, len(self.book.open)
        self._scheduler.is_due |= bool(book.settled_movers(now))
        self._scheduler.is_due |= (
            bool(updates.renew_rounds(book, (), now)) or len(book.open) > count
        )
        if self._has_rounds != bool(book.rounds.standing):
            self._has_rounds = not self._has_rounds
            self._note_change(False, True)
        self._scheduler.is_due |= self.custody.follow_the_book(now)
        for peer in self.peers.values():
            self._watch(peer, now)
        self.custody.expire(now)
        if why := self.command.reason if self.command else self.waiting:
            state = State.DEFERRED if self.command else State.PENDING
            for entry in self.custody.free():
                book.set_state(entry.id, state, Reason(Why.OTHER, (str(why),)))

    def _watch(self, peer: Peer, now: float) -> None:
        settings = self.settings
        peer.heard_at = now if math.isinf(peer.heard_at) else peer.heard_at  # after a restart
        if now - peer.heard_at > settings.link_timeout and not peer.is_lost:
            peer.is_lost = True
            self.custody.note_loss(peer)
            self.events += [f"{peer.id} is out of contact"] * peer.has_joined
        if peer.is_lost and (peer.is_released or now > peer.overdue_at(settings.overdue_after)):
            if peer.has_joined and not peer.is_given_up:
                self.events.append(f"{peer.id} is {'released' if peer.is_released else 'overdue'}")
                self._scheduler.is_due = True
            peer.is_given_up = True
            self.custody.give_up(peer)

    def next_job(self, now: float) -> ShareJob | None:
        self._advance(now)
        if self.command or self.waiting:
            return None
        self.custody.follow_the_book(now)
        return self._scheduler.next_job(now)

    def finish(self, job: ShareJob, outcome: Outcome | None, now: float) -> None:
        """With no outcome the job has failed, and each new request goes to any that may take it."""
        self._advance(now)
        self.custody.follow_the_book(now)
        if self.command:
            job.requests = {}
        self.events += self._scheduler.finish(job, outcome or job.without_a_search(), now)

    @property
    def has_orders(self) -> bool:
        return any(peer.sent != peer.serial for peer in self.peers.values())

    def take_orders(self) -> dict[str, Orders]:
        """Those that have changed."""
        changed = [peer for peer in self.peers.values() if peer.sent != peer.serial]
        heard = self.airspace.heard
        for peer in changed:
            peer.sent = peer.serial
        return {
            peer.id: Orders(
                mission_id=self.mission_id,
                serial=peer.serial,
                requests=tuple(hold.request for hold in peer.holds.values() if hold.request),
                recalled=tuple(peer.recalled),
                zones=tuple(heard.values()),
                withdrawn_zones=tuple(name for name in self.airspace.stamps if name not in heard),
                command=self.command,
                command_serial=self.command_serial,
                has_rounds=self._has_rounds,
            )
            for peer in changed
        }
