"""What the requests say about the airspace. A structure stays when its request has ended."""

import contextlib
from collections.abc import Iterable, Iterator

from uav_planner.mission.aircraft.live_airspace import LiveAirspace
from uav_planner.mission.requests.admission import MAX_ID_LENGTH
from uav_planner.mission.requests.book import Book
from uav_planner.mission.settings import Settings
from uav_planner.model import InputError, Request, Zone
from uav_planner.model.approach import site_of, structure_at, structure_id
from uav_planner.model.request_status import SERVE, Submission


def zones_for(settings: Settings, zones: Iterable[Zone]) -> Iterator[Zone]:
    """A dispatcher's, that are news to one aircraft. A mast beside its depot must not ground it."""
    for zone in zones:
        site = site_of(zone)
        own = structure_at(site, settings.vehicle, settings.depot) if site else zone
        if own and own not in settings.zones:
            yield own


class Structures:
    """Each `note` returns whether the airspace has changed."""

    def __init__(self, book: Book, airspace: LiveAirspace) -> None:
        self._book = book
        self._airspace = airspace

    def submit(self, message: Submission, now: float, frame_fault: str | None) -> tuple[bool, bool]:
        """To the book. Returns whether that has changed, and whether the airspace has."""
        is_closed = False
        try:
            is_closed = not frame_fault and self._note_message(message)
        except InputError as error:
            frame_fault = f"its site_height cannot be kept clear of: {error}"
        if changed := self._book.submit(message, now, frame_fault):
            is_closed |= self.note_request(message.id, gave_height=bool(message.work))
        return changed, is_closed

    def _note_message(self, message: Submission) -> bool:
        """A mast stands there even if its request is refused, but such a one corrects nothing.

        Raises InputError if there is no room for it among the zones.
        """
        if not (message.work and message.work.site_height and message.action == SERVE):
            return False
        try:
            place = self._book.position(message.x, message.y, message.frame_id)
            name = message.id[:MAX_ID_LENGTH]
            user = Request(name, *place, site_height=message.work.site_height)
        except InputError:  # the book will say so
            return False
        return self._add(user, replaces=False)

    def note_request(self, name: str, *, gave_height: bool = False) -> bool:
        """Call when an open request is new or has changed. A height of 0 takes its mast away."""
        entry = self._book.open.get(name) or self._book.rounds.find(name)
        if not (user := entry and not entry.visit_of and entry.request):
            return False
        self._airspace.always_a_path |= user.has_own_stop(self._book.settings.vehicle)
        if gave_height and not user.site_height and structure_id(name) in self._airspace.heard:
            return self._airspace.hear(structure_id(name), None, 0.0)
        with contextlib.suppress(InputError):
            return self._add(user, replaces=True)
        return False

    def _add(self, user: Request, *, replaces: bool) -> bool:
        settings = self._book.settings
        zone = structure_at(user, settings.vehicle, None if self._book.fleet else settings.depot)
        if zone is None or (zone in settings.zones and not self._book.fleet):
            return False
        is_known = zone.id in self._airspace.heard
        return (replaces or not is_known) and self._airspace.hear(zone.id, zone, 0.0)
