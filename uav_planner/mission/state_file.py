"""The state file, from which a restarted planner takes its mission up again."""

import json
import math
import time
from dataclasses import asdict, replace
from functools import lru_cache
from typing import Any

from uav_planner.formats.airspace import zone_from, zone_values
from uav_planner.formats.locked_file import LockedFile
from uav_planner.formats.plans import plan_from, plan_values
from uav_planner.mission.aircraft.battery_swaps import BatterySwaps, Sortie, Wait
from uav_planner.mission.aircraft.progress import RouteProgress
from uav_planner.mission.aircraft.route import Route
from uav_planner.mission.mission import Mission
from uav_planner.mission.operator import Command
from uav_planner.mission.requests.confirmations import Word
from uav_planner.mission.requests.saved import entry_from, entry_values, round_from, round_values
from uav_planner.mission.saved_values import number_from, or_null, time_from, time_or_never
from uav_planner.model import InputError
from uav_planner.model.errors import require_number
from uav_planner.model.frames import Origin
from uav_planner.model.path_validity import Track
from uav_planner.model.problem import MAX_BATTERIES
from uav_planner.model.request_status import Why

VERSION = 1
_DAMAGE = ValueError, LookupError, TypeError, OverflowError, RecursionError, OSError
_LONGEST_SILENCE = 5.0  # s


class StateFile(LockedFile):
    _saved_at = -math.inf

    def save(self, mission: Mission, *, ended: bool = False) -> None:
        """Raises InputError."""
        book, battery = mission.book, mission.aircraft.battery
        entries = (
            *book.served.values(),
            *book.unserved.values(),
            *book.open.values(),
            *book.confirmations.awaited.values(),
        )
        document = {
            "version": VERSION,
            "mission_id": mission.mission_id,
            "ended": ended,
            "place": _place(mission),
            "origin": mission.settings.origin and asdict(mission.settings.origin),
            "time": mission.time,
            "began": mission.aircraft.began,
            "took_off": mission.aircraft.took_off,
            "plan_id": mission.plan_id,
            "order": mission.order,
            "energy": or_null(mission.aircraft.energy),
            "consumption": [battery.drained, battery.expected, or_null(battery.gauge_step)],
            "parameters": mission.overrides,
            "zones": list(map(zone_values, mission.aircraft.live_airspace.heard.values())),
            "zone_stamps": mission.aircraft.live_airspace.stamps,
            "always_a_path": mission.aircraft.live_airspace.always_a_path,
            "batteries": _swap_values(mission.swaps),
            "route": mission.progress and _route_values(mission.progress),
            "has_turned_home": mission.guard.has_turned_home,
            "command": mission.command and mission.command.value,
            "requests": list(map(entry_values, entries)),
            "unreported": mission.unreported,
            "early_words": book.confirmations.early,
            "rounds": list(map(round_values, book.rounds.standing.values())),
        }
        self.write(json.dumps(document, allow_nan=False))
        self._saved_at = time.monotonic()

    def is_fresh(self) -> bool:
        """The file's age tells a crash from an old mission, so it is saved again now and then."""
        return time.monotonic() - self._saved_at < _LONGEST_SILENCE

    def restore(self, mission: Mission, *, named: bool, max_age: float) -> str | None:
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
                _fill(mission, document)
            elif zones := [repr(zone["id"]) for zone in document.get("zones", ())]:
                stale += f", and its zones are open until they are sent again: {', '.join(zones)}"
        except _DAMAGE as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            kept = self.set_aside("damaged")
            raise InputError(f"{self.path} is damaged ({cause}); set aside as {kept}") from None
        mission.unreported = unreported  # even those of a mission that is over
        kept = self.set_aside("previous") if stale else self.path
        return stale and f"{self.path} is not resumed: {stale}; set aside as {kept}"

    def _staleness(
        self, document: Any, mission: Mission, named: bool, max_age: float
    ) -> str | None:
        if document["place"] != _place(mission):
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


def _place(mission: Mission) -> list[Any]:
    return [mission.settings.frame_id, *mission.settings.depot]


def _swap_values(swaps: BatterySwaps) -> dict[str, Any]:
    return {
        "fitted": swaps.fitted,
        "level": or_null(swaps.level),
        "has_flown": swaps.has_flown,
        "gave_up": swaps.gave_up,
        "flights": swaps.flights,
        "wait": swaps.wait,
        "later": [sortie[:-1] for sortie in swaps.later],  # all but its plan
    }


def _swaps(values: dict[str, Any]) -> dict[str, Any]:
    """The attributes of `BatterySwaps`."""
    require_number("fitted", values["fitted"], 1, MAX_BATTERIES)
    later = []
    for number, order, takeoff, landing, joules, *more in values["later"]:
        flight, keeps_battery = more or (number, False)  # earlier releases had neither
        require_number("a sortie's number", number, 1, MAX_BATTERIES)
        require_number("a sortie's energy", joules)
        times = time_from(takeoff), time_from(landing)
        sortie = Sortie(int(number), tuple(map(str, order)), *times, float(joules))
        later.append(sortie._replace(flight=int(flight), keeps_battery=bool(keeps_battery)))
    return {
        "fitted": int(values["fitted"]),
        "flights": int(values.get("flights", values["fitted"] - 1)),
        "level": number_from(values["level"]),
        "has_flown": bool(values["has_flown"]),
        "gave_up": bool(values["gave_up"]),
        "wait": Wait(*map(time_from, values["wait"])) if values["wait"] else None,
        "later": tuple(later),
    }


@lru_cache(maxsize=1)
def _plan_values(route: Route) -> dict[str, Any]:
    return plan_values(route.plan) | {"wind": route.wind}


def _route_values(progress: RouteProgress) -> dict[str, Any]:
    branches = {plan_id: or_null(time) for plan_id, time in progress.branches.items()}
    times = {"time": progress.time, "reached": progress.reached, "branches": branches}
    return _plan_values(progress.route) | times | {"id": progress.plan_id, "over": [*progress.over]}


def _progress(mission: Mission, values: dict[str, Any]) -> RouteProgress:
    east, north = values["wind"]
    require_number("the route's wind", math.hypot(east, north), 0.0, 1e4)
    plan = plan_from(values)
    route = Route(plan, Track.of(plan, mission.settings), (east, north))
    progress = RouteProgress(route, int(values["id"]), time_from(values["time"]))
    progress.reached, progress.over = (
        time_from(values["reached"]),
        frozenset(map(str, values["over"])),
    )
    branches = dict(values["branches"]).items()
    progress.branches = {int(plan_id): time_or_never(time) for plan_id, time in branches}
    return progress


def _fill(mission: Mission, document: dict[str, Any]) -> None:
    """Reads everything before it changes anything, so that a damaged file leaves no trace."""
    entries = [entry_from(values) for values in document["requests"]]
    rounds = [round_from(values) for values in document.get("rounds", ())]
    words = dict(document.get("early_words", {})).items()
    early = {
        name: Word(time_from(at), bool(success), str(why)) for name, (at, success, why) in words
    }
    unfinished = {(entry.visit_of, entry.id) for entry in entries if not entry.state.is_final}
    visits = {(each.entry.id, name) for each in rounds for name in each.round.visits}
    if visits != {pair for pair in unfinished if pair[0]}:
        raise ValueError("its rounds and their visits do not agree")
    require_number("plan_id", document["plan_id"], 0, 2**63)
    now = time_from(document["time"])
    energy = min(number_from(document["energy"]), mission.settings.vehicle.battery_energy)
    order, mission_id = tuple(map(str, document["order"])), str(document["mission_id"])
    overrides = dict(document.get("parameters", {}))  # 0.1.0 did not save them
    began, took_off = (
        None if document.get(key) is None else time_from(document[key])
        for key in ("began", "took_off")
    )
    zones = [zone_from(values, None) for values in document.get("zones", ())]
    stamps = {
        name: time_from(stamp) for name, stamp in dict(document.get("zone_stamps", {})).items()
    }
    drained, expected, gauge_step = document.get("consumption", (0.0, 0.0, None))
    require_number("the energy drained", drained)
    require_number("the energy expected", expected, 0.0)
    consumption = float(drained), float(expected), number_from(gauge_step)
    swaps = _swaps(document["batteries"]) if document.get("batteries") else {"level": energy}
    progress = _progress(mission, document["route"]) if document.get("route") else None
    origin = Origin(**document["origin"]) if document["origin"] else None
    mission.command = Command(document["command"]) if document.get("command") else None
    battery = mission.aircraft.battery
    battery.energy, (battery.drained, battery.expected, battery.gauge_step) = energy, consumption
    mission.progress, mission.aircraft.took_off = progress, took_off
    mission.guard.has_turned_home = document.get("has_turned_home") is True
    vars(mission.swaps).update(swaps)
    live_airspace = mission.aircraft.live_airspace
    live_airspace.heard, live_airspace.stamps = {zone.id: zone for zone in zones}, stamps
    live_airspace.always_a_path = document.get("always_a_path") is True
    if origin:  # the saved positions are about it, wherever the vehicle's home is now
        mission.configure(replace(mission.settings, origin=origin), replan=False)
    mission.mission_id, mission.order = mission_id, order
    mission.plan_id, mission.time = int(document["plan_id"]), now
    mission.expects_reports, mission.overrides, mission.aircraft.began = True, overrides, began
    for entry in entries:
        if entry.state.is_final:
            mission.book.totals[entry.state] += 1
            mission.book.shelve(entry)
        elif entry.status.reason.why is Why.AWAITS_WORD:
            mission.book.confirmations.awaited[entry.id] = entry
        else:
            mission.book.open[entry.id] = entry
        mission.book.outbox.append(entry.notice)
    mission.book.confirmations.early = early
    mission.book.rounds.standing = {each.entry.id: each for each in rounds}
    mission.book.outbox += [entry.notice for entry in mission.book.rounds]
