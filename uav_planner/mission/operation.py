"""What clients and the operator deal with: one aircraft's `Mission`, or a fleet's `Dispatcher`."""

from typing import Protocol

from uav_planner.mission.operator import Command
from uav_planner.mission.requests.book import Book
from uav_planner.mission.settings import Settings
from uav_planner.model import Zone
from uav_planner.model.request_status import Submission


class Operation(Protocol):
    book: Book
    settings: Settings
    mission_id: str
    time: float
    command: Command | None
    held_up: str | None
    unreported: list[str]

    @property
    def began(self) -> float | None: ...

    @property
    def waiting(self) -> str | None: ...

    def submit(self, message: Submission, now: float, frame_fault: str | None = None) -> bool: ...

    def hear_zone(self, name: str, zone: Zone | None, stamp: float = 0.0) -> bool: ...

    def obey(self, command: Command | None, now: float) -> str: ...

    def flight_of(self, name: str, /) -> tuple[str, int]:
        """The aircraft that has a request, if there are several, and the number of its sortie."""
