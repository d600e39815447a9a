"""One aircraft of a fleet."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass

from uav_planner.model.errors import InputError, require_number
from uav_planner.model.request import require_id
from uav_planner.model.vehicle import Vehicle

MAX_AIRCRAFT = 32
_LONGEST_ID = 32
_MOST_REASONS = 3


@dataclass(frozen=True)
class Aircraft:
    """What is left at None is the problem's."""

    id: str
    depot: tuple[float, float] | None = None
    vehicle: Vehicle | None = None
    _: KW_ONLY
    batteries: int | None = None
    swap_time: float | None = None
    charge: float | None = None  # of the battery on board; full by default

    def __post_init__(self) -> None:
        require_id(self.id)
        if len(self.id) > _LONGEST_ID:
            raise InputError(f"an aircraft's id has at most {_LONGEST_ID} characters: {self.id!r}")
        if self.charge is not None:
            require_number("charge", self.charge, 0.0, 1.0)


def plain_name(aircraft_id: str) -> str:
    """For a namespace or a file. ROS takes only letters, digits and single underscores."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", aircraft_id).strip("_")
    return name if name[:1].isalpha() else f"aircraft_{name}".rstrip("_")


def no_such_aircraft(name: str, fleet: Iterable[str]) -> str:
    return f"there is no aircraft {name[:_LONGEST_ID]!r}; the fleet has {', '.join(fleet)}"


def said_by(reasons: Mapping[str, str], fleet_size: int) -> str:
    """Each reason once, after those who give it, unless all of the fleet agree."""
    who: dict[str, list[str]] = {}
    for aircraft, reason in reasons.items():
        who.setdefault(reason, []).append(aircraft)
    if len(who) == 1 and len(reasons) == fleet_size:
        return next(iter(who))
    parts = [f"{', '.join(aircraft)}: {reason}" for reason, aircraft in who.items()]
    others = ["and so on"] * (len(parts) > _MOST_REASONS)
    return "; ".join((*parts[:_MOST_REASONS], *others))


def require_fleet(fleet: tuple[Aircraft, ...]) -> None:
    if not all(isinstance(each, Aircraft) for each in fleet):
        raise InputError("aircraft must each be an Aircraft, such as Aircraft('red', (0, 0))")
    if len(fleet) > MAX_AIRCRAFT:
        raise InputError(f"a fleet has at most {MAX_AIRCRAFT} aircraft, not {len(fleet)}")
    named: dict[str, str] = {}
    for each in fleet:
        name = plain_name(each.id).lower()
        if named.get(name) == each.id:
            raise InputError(f"two aircraft have the id {each.id!r}")
        if name in named:
            raise InputError(
                f"the aircraft {named[name]!r} and {each.id!r} would share their topics and files; "
                "let their ids differ in an ASCII letter or a digit"
            )
        named[name] = each.id


@contextmanager
def naming(aircraft: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"the aircraft {aircraft}: {error}") from None
