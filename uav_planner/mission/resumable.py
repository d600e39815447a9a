"""What the state files of a planner and of a dispatcher share, and when one is resumed."""

import json
import math
import time
from abc import ABC, abstractmethod
from dataclasses import asdict
from typing import Any, Generic, NamedTuple, TypeVar

from uav_planner.formats.airspace import zone_from, zone_values
from uav_planner.formats.locked_file import LockedFile
from uav_planner.mission.aircraft.live_airspace import LiveAirspace
from uav_planner.mission.operation import Operation
from uav_planner.mission.operator import Command
from uav_planner.mission.requests.saved import SavedBook, book_values
from uav_planner.mission.saved_values import time_from
from uav_planner.model import InputError, Zone

VERSION = 1
_DAMAGE = ValueError, LookupError, TypeError, OverflowError, RecursionError, OSError
_LONGEST_SILENCE = 5.0  # s

_Owner = TypeVar("_Owner", bound=Operation)


class Common(NamedTuple):
    """As it was read. Nothing is filled in before all is, so a damaged file leaves no trace."""

    mission_id: str
    time: float
    began: float | None
    command: Command | None
    zones: dict[str, Zone]
    zone_stamps: dict[str, float]
    book: SavedBook

    @classmethod
    def of(cls, document: dict[str, Any]) -> "Common":
        zones = (zone_from(values, None) for values in document.get("zones", ()))
        stamps = dict(document.get("zone_stamps", {})).items()
        return cls(
            mission_id=str(document["mission_id"]),
            time=time_from(document["time"]),
            began=None if document.get("began") is None else time_from(document["began"]),
            command=Command(document["command"]) if document.get("command") else None,
            zones={zone.id: zone for zone in zones},
            zone_stamps={name: time_from(stamp) for name, stamp in stamps},
            book=SavedBook.of(document),
        )

    def fill(self, owner: Operation, airspace: LiveAirspace) -> None:
        owner.mission_id, owner.time, owner.command = self.mission_id, self.time, self.command
        airspace.heard, airspace.stamps = self.zones, self.zone_stamps
        self.book.fill(owner.book)


def airspace_values(airspace: LiveAirspace) -> dict[str, Any]:
    zones = list(map(zone_values, airspace.heard.values()))
    return {"zones": zones, "zone_stamps": airspace.stamps}


class ResumableFile(LockedFile, ABC, Generic[_Owner]):
    _saved_at = -math.inf

    @abstractmethod
    def _place(self, mission: _Owner) -> list[Any]:
        """A file with another is not for this one."""

    @abstractmethod
    def _own_values(self, mission: _Owner) -> dict[str, Any]: ...

    @abstractmethod
    def _fill(self, mission: _Owner, document: dict[str, Any], common: Common) -> None: ...

    def save(self, mission: _Owner, *, ended: bool = False) -> None:
        """Raises InputError."""
        document = {
            "version": VERSION,
            "mission_id": mission.mission_id,
            "ended": ended,
            "place": self._place(mission),
            "origin": mission.settings.origin and asdict(mission.settings.origin),
            "time": mission.time,
            "began": mission.began,
            "command": mission.command and mission.command.value,
            "unreported": mission.unreported,
            **self._own_values(mission),
            **book_values(mission.book),
        }
        self.write(json.dumps(document, allow_nan=False))
        self._saved_at = time.monotonic()

    def is_fresh(self) -> bool:
        """The file's age tells a crash from an old mission, so it is saved again now and then."""
        return time.monotonic() - self._saved_at < _LONGEST_SILENCE

    def restore(self, mission: _Owner, *, named: bool, max_age: float) -> str | None:
        """Fill a new mission from the file. If that file is set aside instead, returns why.

        A `named` mission resumes only its own file. Any other resumes only after a recent crash.
        Raises InputError for a damaged file, which is set aside too.
        """
        if not self.path.exists():
            return None
        try:
            document = json.loads(self.path.read_text(encoding="utf-8-sig"))
            if document["version"] != VERSION:
                raise ValueError(f"it has version {document['version']!r}, not {VERSION}")
            stale = self._staleness(document, mission, named, max_age)
            unreported = list(map(str, document.get("unreported", ())))
            if not stale:
                self._fill(mission, document, Common.of(document))
            elif zones := [repr(zone["id"]) for zone in document.get("zones", ())]:
                stale += f", and its zones are open until they are sent again: {', '.join(zones)}"
        except _DAMAGE as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            kept = self.set_aside("damaged")
            raise InputError(f"{self.path} is damaged ({cause}); set aside as {kept}") from None
        mission.unreported = unreported  # even those of a mission that is over
        kept = self.set_aside("previous") if stale else self.path
        return stale and f"{self.path} is not resumed: {stale}; set aside as {kept}"

    def _staleness(self, document: Any, mission: _Owner, named: bool, max_age: float) -> str | None:
        if document["place"] != self._place(mission):
            return "it is for another depot or frame"
        origin = mission.settings.origin
        if origin and document["origin"] not in (None, asdict(origin)):
            return "it is for another origin"
        if named:
            other = document["mission_id"]
            return None if other == mission.mission_id else f"it is from the mission {other!r}"
        if document["ended"]:
            return "its mission was shut down on purpose"
        age = time.time() - self.path.stat().st_mtime
        return None if abs(age) <= max_age else f"it is {age:.0f} s old"
