"""What the console knows of the mission, as the parts that a page is sent."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from uav_planner.console.aircraft import SILENCE, Aircraft
from uav_planner.console.news import Ground, Health, MissionSummary
from uav_planner.console.parts import LazyPart, Parts, finite, rounded, text_of
from uav_planner.console.requests import Requests
from uav_planner.console.shading import shaded
from uav_planner.formats.report import report_of
from uav_planner.formats.times import seconds_of_day
from uav_planner.model import Zone
from uav_planner.model.request_status import State, Why
from uav_planner.model.separation import is_made_by_us

_NODE_SILENCE = 4.0  # s of wall time
_SAID_ALREADY = Why.ON_HOLD.value, Why.CALLED_HOME.value  # beside the aircraft


class Board:
    def __init__(self) -> None:
        self.summary: MissionSummary | None = None
        self.requests = Requests()
        self.closed_areas: dict[str, Zone] = {}  # those that may be opened again
        self.health: dict[tuple[str, str], Health] = {}  # by aircraft and node
        self.ground_picture: bytes | None = None
        self._known: dict[str, Aircraft] = {}
        self._heard_at = -math.inf
        self._airspace = LazyPart(self._shapes)
        self._ground = "null"
        self._versions = itertools.count()

    def aircraft(self, name: str) -> Aircraft:
        if name not in self._known:
            self._known[name] = Aircraft(name)
        return self._known[name]

    @property
    def fleet(self) -> list[Aircraft]:
        """Or the one aircraft alone."""
        return list(map(self.aircraft, (self.summary and self.summary.aircraft) or [""]))

    def hear_summary(self, summary: MissionSummary, wall_time: float) -> None:
        if not self.summary or self.summary.mission_id != summary.mission_id:
            self.health.clear()
            self._airspace.outdate()
        self.summary, self._heard_at = summary, wall_time
        self.requests.follow(summary.mission_id)

    def is_silent(self, wall_time: float) -> bool:
        """The planner, or a fleet's dispatcher."""
        return wall_time - self._heard_at > SILENCE

    @property
    def head(self) -> str:
        return "dispatcher" if self.summary and self.summary.aircraft else "planner"

    def hear_airspace(self, name: str, zones: Sequence[Zone], fences: Sequence[Zone]) -> None:
        aircraft = self.aircraft(name)
        aircraft.zones, aircraft.fences = zones, fences
        self._airspace.outdate()

    def hear_closed_areas(self, zones: Sequence[Zone]) -> None:
        self.closed_areas = {zone.id: zone for zone in zones if not is_made_by_us(zone)}
        self._airspace.outdate()

    def hear_ground(self, ground: Ground | None) -> None:
        self.ground_picture, self._ground = None, "null"
        if ground:
            self.ground_picture = shaded(ground.heights, ground.spacing)
            rows, columns = ground.heights.shape
            west, south = (edge - ground.spacing / 2.0 for edge in ground[:2])
            east, north = west + columns * ground.spacing, south + rows * ground.spacing
            corners = [[west, north], [east, south]]
            self._ground = text_of({"corners": corners, "version": next(self._versions)})

    def report(self) -> bytes | None:
        """From any thread."""
        if (summary := self.summary) is None:
            return None
        rows = (row.counted_from(summary.clock.zero) for row in self.requests.rows())
        return report_of(rows, summary.clock.start, summary.origin)

    def parts(self, wall_time: float) -> Parts:
        now, fleet = self.summary.time if self.summary else 0.0, self.fleet
        has_rounds = self.requests.has_rounds()
        values = [
            each.values(now, wall_time, self.requests, has_rounds=has_rounds) for each in fleet
        ]
        parts = {
            "mission": text_of(self._mission(wall_time)),
            "fleet": text_of(values),
            "requests": self.requests.text,
            "airspace": self._airspace.text,
            "ground": self._ground,
        }
        for number, aircraft in enumerate(fleet):
            parts |= {f"{name}/{number}": part.text for name, part in aircraft.parts.items()}
        return parts

    def _shapes(self) -> dict[str, Any]:
        """A zone over the depot is in no aircraft's airspace, but it is closed all the same."""
        closed = self.closed_areas
        zones = dict.fromkeys(z for each in self.fleet for z in each.zones if z.id not in closed)
        fences = dict.fromkeys(fence for each in self.fleet for fence in each.fences)
        return {
            "zones": [_shape(zone) | {"isNamed": not is_made_by_us(zone)} for zone in zones],
            "closed": list(map(_shape, closed.values())),
            "fences": list(map(_shape, fences)),
        }

    def _mission(self, wall_time: float) -> dict[str, Any]:
        values = {"stale": self._staleness(wall_time), "faults": self._faults(wall_time)}
        if (summary := self.summary) is None:
            return values
        start, zero = summary.clock
        return values | {
            "id": summary.mission_id,
            "time": summary.time,
            "clock": {"zero": zero, "shows": None if start is None else seconds_of_day(start)},
            "origin": summary.origin and [summary.origin.lat, summary.origin.lon],
            "isFleet": bool(summary.aircraft),
            "outcome": self._outcome(summary),
        }

    def _staleness(self, wall_time: float) -> str | None:
        """Each aircraft of a fleet has its own too."""
        if self.summary is None:
            return "Waiting for the planner."
        if self.is_silent(wall_time):
            return f"The {self.head} has been silent for {wall_time - self._heard_at:.0f} s."
        return None if self.summary.aircraft else self.fleet[0].staleness(wall_time)

    def _faults(self, wall_time: float) -> list[dict[str, str]]:
        faults = []
        for (aircraft, node), (level, text, heard_at) in self.health.items():
            if wall_time - heard_at > _NODE_SILENCE:
                level, text = "error", "it has stopped reporting"
            if level != "ok" and text not in _SAID_ALREADY:
                faults.append({"aircraft": aircraft, "node": node, "level": level, "text": text})
        return faults

    def _outcome(self, summary: MissionSummary) -> dict[str, Any] | None:
        """None until all have landed, and nothing that is open may yet be flown."""
        fleet = self.fleet
        if not all(each.is_done for each in fleet):
            return None
        left = self.requests.still_open()
        if any(each.notice.state is not State.DEFERRED for each in left):
            return None
        is_called_home = all(each.forecast.command == "return_home" for each in fleet)
        is_paused = any(each.forecast.command for each in fleet)
        if left and (is_paused or self.requests.has_rounds()) and not is_called_home:
            return None
        flights = sum(each.forecast.flights for each in fleet)
        if not flights:
            return None
        counts = {state.name.lower(): count for state, count in summary.ended.items() if count}
        counts["unserved"] = sum(not (each.request and each.request.every) for each in left)
        landings = [each.landed_at for each in fleet if math.isfinite(each.landed_at)]
        energy = sum(each.progress.energy_used if each.progress else math.nan for each in fleet)
        return {
            "counts": counts,
            "mayGoOn": bool(left) and not is_called_home,
            "flights": flights,
            "landed": max(landings, default=None),
            "energy": finite(energy),
        }


def _shape(zone: Zone) -> dict[str, Any]:
    rings = [rounded(ring) for ring in (zone.polygon, *zone.holes) if ring]
    return {"id": zone.id, "centre": (zone.x, zone.y), "radius": zone.radius, "rings": rings}
