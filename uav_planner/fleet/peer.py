"""One aircraft as the dispatcher knows it: what it has been given, and whether it is heard."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from uav_planner.fleet.messages import Report
from uav_planner.mission.aircraft.live_airspace import LiveAirspace
from uav_planner.mission.requests.entry import differs_only_in_place
from uav_planner.mission.settings import Settings
from uav_planner.model import Request
from uav_planner.model.bands import Bands

OUT_OF_CONTACT = "it is out of contact"
_UNHEARD = "it has not been heard yet"
_OTHER_CLOCK = "its reports are late, or its clock differs from the dispatcher's"
_OTHER_BANDS = "it has other bands or depots than the dispatcher; give all the same scenario"
_STEP = 25.0  # m that a user may move and still count as served at the old place


class Hold(NamedTuple):
    serial: int  # of the first orders that say so; an older report is not about this
    since: float
    request: Request | None = None  # as those orders have it
    as_first_sent: Request | None = None  # with that serial; the user may have moved a step since


def _is_other_work(old: Request, new: Request) -> bool:
    """Whether a service of the old one would not do for the new."""
    same = {name: getattr(new, name) for name in ("x", "y", "deadline", "priority", "aircraft")}
    return math.dist((old.x, old.y), (new.x, new.y)) > _STEP or replace(old, **same) != new


@dataclass
class Peer:
    id: str
    settings: Settings
    bands: Bands
    holds: dict[str, Hold] = field(default_factory=dict)
    recalled: dict[str, Hold] = field(default_factory=dict)  # until it says what became of them
    outdated: set[str] = field(default_factory=set)  # it may still have those as they once were
    serial: int = 1
    epoch: int = 0  # rises whenever it may be able to do more than before
    has_joined: bool = False
    is_released: bool = False
    landing: float | None = None  # by its last word
    # These are not saved.
    report: Report | None = None
    heard_at: float = -math.inf  # with its vehicle
    skew: float = 0.0  # s by which its clock is ahead, or else its last report was late
    is_lost: bool = False
    is_given_up: bool = False  # it is overdue or released
    sent: int = 0  # the serial
    answered: int | None = None  # likewise
    airspace: LiveAirspace = field(default_factory=LiveAirspace)

    def give(self, request: Request, now: float) -> None:
        """Or tell it of a change."""
        self.serial += 1
        before = self.holds.get(request.id)
        if not before:
            self.holds[request.id] = Hold(self.serial, now, request, request)
            return
        old = before.as_first_sent
        self.note_version(request.id, request)
        has_only_moved = old and differs_only_in_place(old, request)
        is_a_step = old and has_only_moved and not _is_other_work(old, request)
        # Or no report would ever be new enough, for a user who keeps moving.
        serial, old = (before.serial, old) if is_a_step else (self.serial, request)
        self.holds[request.id] = Hold(serial, before.since, request, old)

    def note_version(self, name: str, wanted: Request | None) -> None:
        old = (self.holds.get(name) or self.recalled[name]).as_first_sent
        if wanted is None or (old and old is not wanted and _is_other_work(old, wanted)):
            self.outdated.add(name)

    def recall(self, name: str) -> None:
        self.serial += 1
        self.recalled[name] = self.holds.pop(name)._replace(serial=self.serial)

    def forget(self, name: str) -> None:
        self.serial += 1
        self.holds.pop(name, None)
        self.recalled.pop(name, None)
        self.outdated.discard(name)

    def hear(self, report: Report, answered: int, now: float) -> bool:
        """Returns whether it may now be able to do more than before."""
        was_available, last = self.unavailable is None, self.report
        self.report, self.skew = report, report.time - now
        # A link that works one way only is no contact.
        hears_us = answered >= self.sent or answered != self.answered
        self.answered = answered
        if answered > self.serial:  # our state file was lost, and it would ignore lower ones
            self.serial = answered + 1
        if report.has_contact and hears_us:
            self.heard_at, self.landing = now, report.landing
            self.is_lost = self.is_given_up = self.is_released = False
        if self.unavailable or (last is None and self.has_joined):
            return last is None
        has_landed = last and last.took_off is not None and report.took_off is None
        has_swapped = last and report.spare_batteries != last.spare_batteries
        is_fresh = bool(has_landed or has_swapped or not was_available)
        self.epoch += is_fresh
        return is_fresh

    @property
    def is_mismatched(self) -> bool:
        return self.report is not None and self.report.bands != self.bands

    @property
    def unavailable(self) -> str | None:
        """Why it gets no requests now."""
        if self.is_mismatched:
            return _OTHER_BANDS
        if self.is_lost and self.has_joined:
            return OUT_OF_CONTACT
        if abs(self.skew) > self.settings.link_timeout:
            return _OTHER_CLOCK
        return self.report.unavailable if self.report else _UNHEARD

    def overdue_at(self, grace: float) -> float:
        return max(self.heard_at, self.landing or 0.0) + grace
