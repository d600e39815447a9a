"""What the console knows of the flight, as the parts that a page is sent."""

import itertools
import json
import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from uav_planner.console.commands import Add, Command
from uav_planner.model import InputError, Zone
from uav_planner.model.flight import Phase
from uav_planner.model.problem import Vector
from uav_planner.model.request_status import Notice, State

Parts = dict[str, str]  # JSON texts

_PLANNER_SILENCE, _NODE_SILENCE = 1.0, 4.0  # s of wall time
_STALE_POSE = 2.0  # s
_TRAIL_STEP, _TRAIL_POINTS = 3.0, 1500  # m, and how many are kept
_MOST_ENDED = 300


class Overview(NamedTuple):
    """The message of that name."""

    time: float
    mission_id: str
    depot: Vector
    position: Vector
    height: float
    velocity: Vector
    pose_age: float
    charge: float
    reserve: float
    plan_id: int
    plan_reason: str
    route: Sequence[Vector]
    places: dict[str, tuple[float, float, float]]  # x, y and the range of each open request


class Batteries(NamedTuple):
    fitted: int = 1
    total: int = 1
    awaited: bool = False
    later_sorties: int = 0


class Health(NamedTuple):
    level: str  # "ok", "warning" or "error"
    text: str
    heard_at: float


class Board:
    def __init__(self) -> None:
        self.batteries = Batteries()
        self.phase: Phase | None = None
        self.health: dict[str, Health] = {}  # by node
        self._overview: Overview | None = None
        self._heard_at = -math.inf
        self._notices: dict[str, Notice] = {}
        self._places: dict[str, tuple[float, float, float]] = {}  # also of those that have ended
        self._trail: deque[Vector] = deque(maxlen=_TRAIL_POINTS)
        self._numbers = itertools.count(1)
        self._parts: Parts = {}  # those that are up to date
        self.hear_airspace((), ())

    def hear_overview(self, overview: Overview, wall_time: float) -> None:
        old, self._overview, self._heard_at = self._overview, overview, wall_time
        if old and old.mission_id != overview.mission_id:
            # Statuses of the new mission may have come first.
            self._notices = {k: v for k, v in self._notices.items() if k in overview.places}
            self._places.clear()
            self._trail.clear()
            self._outdate("requests", "trail")
        if not overview.places.items() <= self._places.items():
            self._places |= overview.places
            self._outdate("requests")
        if not old or old.route != overview.route:
            self._outdate("route")
        has_moved = not self._trail or math.dist(self._trail[-1], overview.position) > _TRAIL_STEP
        if has_moved and math.isfinite(overview.pose_age):
            self._trail.append(overview.position)
            self._outdate("trail")

    def hear_notice(self, notice: Notice) -> None:
        if notice.state.is_final:
            self._notices.pop(notice.id, None)  # so that the ended stand in the order of their ends
        self._notices[notice.id] = notice
        self._outdate("requests")

    def hear_airspace(self, zones: Sequence[Zone], fences: Sequence[Zone]) -> None:
        shapes = {"zones": list(map(_shape, zones)), "fences": list(map(_shape, fences))}
        self._parts["airspace"] = _json(shapes)

    def _outdate(self, *names: str) -> None:
        for name in names:
            self._parts.pop(name, None)

    def checked(self, command: Command, wall_time: float) -> Command:
        """With a name, if it had none. Raises InputError for one that would come to nothing."""
        if wall_time - self._heard_at > _PLANNER_SILENCE:
            raise InputError("the planner is not answering, so nothing was sent")
        state = notice.state if (notice := self._notices.get(command.id)) else None
        if not isinstance(command, Add):
            if state is None or state.is_final:
                raise InputError(f"{command.id!r} is not an open request")
            if state is State.SERVING:
                raise InputError(f"{command.id!r} is being served, and cannot be changed")
        elif not command.id.strip():
            names = (f"web {number}" for number in self._numbers)
            return command._replace(id=next(name for name in names if name not in self._notices))
        elif state is not None and state <= State.LATE:
            raise InputError(f"the name {command.id!r} is taken")
        return command

    def parts(self, wall_time: float) -> Parts:
        makers = {"requests": self._requests, "route": self._route, "trail": self._rounded_trail}
        for name in makers.keys() - self._parts.keys():
            self._parts[name] = _json(makers[name]())
        return self._parts | {"flight": _json(self._flight(wall_time))}

    def _route(self) -> list[list[float]]:
        return _rounded(self._overview.route if self._overview else ())

    def _rounded_trail(self) -> list[list[float]]:
        return _rounded(self._trail)

    def _requests(self) -> list[dict[str, Any]]:
        """The open ones as they came, and then the ended ones, newest first."""
        ended = [notice for notice in reversed(self._notices.values()) if notice.state.is_final]
        for notice in ended[_MOST_ENDED:]:
            del self._notices[notice.id]
            self._places.pop(notice.id, None)
        still_open = [notice for notice in self._notices.values() if not notice.state.is_final]
        return [
            {
                "id": notice.id,
                "state": notice.state.name.lower(),
                "reason": notice.reason,
                "deadline": _finite(notice.deadline),
                "place": self._places.get(notice.id),
            }
            for notice in (*still_open, *ended[:_MOST_ENDED])
        ]

    def _flight(self, wall_time: float) -> dict[str, Any]:
        flight = {"stale": self._staleness(wall_time), "faults": self._faults(wall_time)}
        if (overview := self._overview) is None:
            return flight
        vehicle = {
            "position": overview.position,
            "height": overview.height,
            "velocity": overview.velocity,
            "phase": None if self.phase is None else self.phase.name.lower(),
        }
        return flight | {
            "time": overview.time,
            "depot": overview.depot,
            "vehicle": vehicle if math.isfinite(overview.pose_age) else None,
            "charge": _finite(overview.charge),
            "reserve": overview.reserve,
            "plan": {"id": overview.plan_id, "reason": overview.plan_reason},
            "batteries": self.batteries._asdict(),
        }

    def _staleness(self, wall_time: float) -> str | None:
        if self._overview is None:
            return "Waiting for the planner."
        if (silence := wall_time - self._heard_at) > _PLANNER_SILENCE:
            return f"The planner has been silent for {silence:.0f} s."
        if math.isinf(age := self._overview.pose_age):
            return "Waiting for the vehicle's position."
        return f"The vehicle's position is {age:.0f} s old." if age > _STALE_POSE else None

    def _faults(self, wall_time: float) -> list[dict[str, str]]:
        faults = []
        for node, (level, text, heard_at) in self.health.items():
            if wall_time - heard_at > _NODE_SILENCE:
                level, text = "error", "it has stopped reporting"
            if level != "ok":
                faults.append({"node": node, "level": level, "text": text})
        return faults


def _finite(value: float) -> float | None:
    return round(value, 3) if math.isfinite(value) else None


def _rounded(points: Iterable[Sequence[float]]) -> list[list[float]]:
    return [[round(x, 1), round(y, 1)] for x, y in points]


def _shape(zone: Zone) -> dict[str, Any]:
    rings = [_rounded(ring) for ring in (zone.polygon, *zone.holes) if ring]
    return {"id": zone.id, "centre": (zone.x, zone.y), "radius": zone.radius, "rings": rings}


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))
