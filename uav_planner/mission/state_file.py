"""The state file, from which a restarted planner takes its mission up again."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

from uav_planner.formats.plans import plan_from, plan_values
from uav_planner.mission.aircraft.battery_swaps import BatterySwaps, Sortie, Wait
from uav_planner.mission.aircraft.progress import RouteProgress
from uav_planner.mission.aircraft.route import Route
from uav_planner.mission.mission import Mission
from uav_planner.mission.resumable import Common, ResumableFile, airspace_values
from uav_planner.mission.saved_values import number_from, or_null, time_from, time_or_never
from uav_planner.model.errors import require_number
from uav_planner.model.frames import Origin
from uav_planner.model.path_validity import Track
from uav_planner.model.problem import MAX_BATTERIES


class StateFile(ResumableFile[Mission]):
    def _place(self, mission: Mission) -> list[Any]:
        return [mission.settings.frame_id, *mission.settings.depot]

    def _own_values(self, mission: Mission) -> dict[str, Any]:
        aircraft, battery = mission.aircraft, mission.aircraft.battery
        return {
            "took_off": aircraft.took_off,
            "plan_id": mission.plan_id,
            "order": mission.order,
            "energy": or_null(aircraft.energy),
            "consumption": [battery.drained, battery.expected, or_null(battery.gauge_step)],
            "parameters": mission.overrides,
            **airspace_values(aircraft.live_airspace),
            "always_a_path": aircraft.live_airspace.always_a_path,
            "batteries": _swap_values(mission.swaps),
            "route": mission.progress and _route_values(mission.progress),
            "has_turned_home": mission.guard.has_turned_home,
            "obeyed": mission.obeyed,
            "has_visits": mission.book.has_visits,
        }

    def _fill(self, mission: Mission, document: dict[str, Any], common: Common) -> None:
        require_number("plan_id", document["plan_id"], 0, 2**63)
        energy = min(number_from(document["energy"]), mission.settings.vehicle.battery_energy)
        order = tuple(map(str, document["order"]))
        overrides = dict(document.get("parameters", {}))  # 0.1.0 did not save them
        took_off = None if document.get("took_off") is None else time_from(document["took_off"])
        drained, expected, gauge_step = document.get("consumption", (0.0, 0.0, None))
        require_number("the energy drained", drained)
        require_number("the energy expected", expected, 0.0)
        consumption = float(drained), float(expected), number_from(gauge_step)
        swaps = _swaps(document["batteries"]) if document.get("batteries") else {"level": energy}
        progress = _progress(mission, document["route"]) if document.get("route") else None
        origin = Origin(**document["origin"]) if document["origin"] else None

        aircraft, battery = mission.aircraft, mission.aircraft.battery
        common.fill(mission, aircraft.live_airspace)
        battery.energy = energy
        battery.drained, battery.expected, battery.gauge_step = consumption
        aircraft.began, aircraft.took_off = common.began, took_off
        aircraft.live_airspace.always_a_path = document.get("always_a_path") is True
        vars(mission.swaps).update(swaps)
        if origin:  # the saved positions are about it, wherever the vehicle's home is now
            mission.configure(replace(mission.settings, origin=origin), replan=False)
        mission.plan_id, mission.order, mission.progress = int(document["plan_id"]), order, progress
        mission.guard.has_turned_home = document.get("has_turned_home") is True
        mission.expects_reports, mission.overrides = True, overrides
        mission.obeyed = str(document.get("obeyed", ""))
        mission.book.has_visits = document.get("has_visits") is True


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
