"""The planner's parameters, and the settings that they make."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from rclpy.node import Node

from uav_planner.formats import Scenario
from uav_planner.formats.airspace import TERRAIN_KEYS, Sources
from uav_planner.mission.settings import Settings, settings_of
from uav_planner.model import InputError
from uav_planner.model.bands import Bands
from uav_planner.model.errors import require_number
from uav_planner.model.limits import ALGORITHMS, SPEED_SOLVERS, check_batteries, check_options
from uav_planner.model.problem import OBJECTIVES, require_objective
from uav_planner.nodes import LAUNCHED_MISSION, UNNAMED_LAUNCH
from uav_planner.nodes.common.runtime import declare
from uav_planner.nodes.common.scenario_parameters import declare_aircraft, declare_scenario
from uav_planner.solve import require_cvxpy

# name: description, range
_LIVE_SETTINGS: dict[str, tuple[str, tuple[float, float] | None]] = {
    "algorithm": (f"One of {', '.join(ALGORITHMS)}.", None),
    "speed_solver": (f"One of {', '.join(SPEED_SOLVERS)}.", None),
    "objective": (f"One of {', '.join(OBJECTIVES)}.", None),
    "time_limit": ("Wall time for one search, in s.", (0.005, 60.0)),
    "improve": ("Whether idle time is used to search for a better plan.", None),
    "threads": ("For one search. Leave a core for whatever flies the aircraft.", (1, 64)),
    "pose_timeout": ("A pose older than this is stale, in s.", (0.1, 3600.0)),
    "plan_latency": ("From publishing a plan until it takes effect, in s.", (0.0, 60.0)),
    "change_delay": (
        "Time that the vehicle loses in taking a new route in flight, in s.",
        (0.0, 60.0),
    ),
    "reorder_cost": ("A new order must save more than hovering this long, in s.", (0.0, 600.0)),
    "energy_margin": ("Extra energy allowed for, as a fraction of a plan's.", (0.0, 1.0)),
    "wind_margin": ("An unreported wind that promises must hold in, in m/s.", (0.0, 50.0)),
    "confirm_services": ("Whether a service counts only on the payload's word.", None),
    "confirm_timeout": ("How long that word may take after a service, in s.", (0.1, 3600.0)),
    "service_retries": ("How often a service that fails is tried again.", (0, 20)),
    "land_to_wait": ("Whether it may land at the depot, and fly on with the same battery.", None),
    "swap_timeout": ("A swap that is this late is not counted on any more, in s.", (0.0, 1e6)),
    "max_range": ("Requests further from the depot are refused, in m.", (1.0, 1e5)),
}
_LIVE_VEHICLE = {
    "max_speed": ("Lowers the vehicle's, in m/s; 0 leaves it.", (0.0, 200.0)),
    "reserve": ("Overrides the vehicle's, as a fraction; -1 leaves it.", (-1.0, 0.99)),
    "deadline_margin": ("Overrides the vehicle's, in s; -1 leaves it.", (-1.0, 600.0)),
    "service_step": ("Overrides the vehicle's, in s; -1 leaves it.", (-1.0, 60.0)),
    "min_service_time": ("Overrides the vehicle's, in s; -1 leaves it.", (-1.0, 60.0)),
}


def _with_files(node: Node, sources: Sources) -> Sources:
    zones = declare(node, "zones", [""], "Files of zones to stay out of, beside the scenario's.")
    zones = [zones] if isinstance(zones, str) else zones
    if not isinstance(zones, list) or not all(isinstance(each, str) for each in zones):
        raise InputError(f"parameter zones must be a file or a list of files, not {zones!r}")
    fence = declare(node, "fence", "", "A file with the fence; empty for the scenario's.")
    terrain = declare(node, "terrain", "", "A file or a folder; empty for the scenario's.")
    about = {
        key: declare(
            node, key, "", f"{meaning.capitalize()}; empty for the scenario's.", any_type=True
        )
        for key, meaning in TERRAIN_KEYS.items()
    }
    return sources.with_files(list(filter(None, zones)), fence, terrain, **about)


class FileParameters:
    def __init__(self, node: Node) -> None:
        self.state_file = declare(
            node, "state_file", "", "Where the mission is saved; empty for nowhere."
        )
        self.report_file = declare(
            node, "report_file", "", "A CSV file with a row for each request that ends; or empty."
        )
        launched = os.environ.get(LAUNCHED_MISSION, "")
        self.mission_id = declare(
            node,
            "mission_id",
            launched,
            "If set, a state file is resumed exactly when it has this id.",
            fixed=bool(launched),
        )
        is_named = self.mission_id and not os.environ.get(UNNAMED_LAUNCH)
        self.can_go_on = bool(self.state_file and is_named)  # after it is shut down on purpose
        self.resume_within = declare(
            node,
            "resume_within",
            120.0,
            "With no mission_id, a state file is resumed only this soon after a crash, in s.",
            (0.0, 1e6),
        )


def declare_job(node: Node) -> tuple[Scenario, str]:
    """The scenario with its files and its end, not yet `placed`; and the frame's name."""
    scenario, frame_id = declare_scenario(node)
    about = "The latest touchdown, in s from the mission's first plan; 0 for the scenario's."
    return_by = declare(node, "return_by", 0.0, about, (0.0, 1e9)) or scenario.return_by
    sources = _with_files(node, scenario.sources)
    return replace(scenario, sources=sources, return_by=return_by), frame_id


def declare_fixed(node: Node, scenario: Scenario, names: Iterable[str]) -> dict[str, Any]:
    """Some of the planner's live settings, for a node in which they cannot change."""
    defaults = settings_of(scenario)
    return {n: declare(node, n, getattr(defaults, n), *_LIVE_SETTINGS[n]) for n in names}


class PlannerParameters:
    def __init__(self, node: Node) -> None:
        self.scenario, frame_id = declare_job(node)
        self.bands: Bands | None = None
        if aircraft := declare_aircraft(node, self.scenario):
            fleet = self.scenario.placed()
            self.scenario, self.bands = fleet.parts()[aircraft], fleet.bands(aircraft)
        self._fixed = settings_of(self.scenario, frame_id=frame_id)
        self._live = {
            name: declare(node, name, getattr(self._fixed, name), *about, live=True)
            for name, about in _LIVE_SETTINGS.items()
        } | {
            name: declare(node, name, limits[0], description, limits, live=True)
            for name, (description, limits) in _LIVE_VEHICLE.items()
        }
        self.files = FileParameters(node)

    def is_live(self, name: str) -> bool:
        return name in self._live

    def settings(self, changes: Mapping[str, Any]) -> Settings | None:
        """Apply changes; None if none of them is ours. Raises InputError, keeping nothing."""
        if changes and not changes.keys() & self._live.keys():
            return None
        live = {name: changes.get(name, value) for name, value in self._live.items()}
        check_options(live["algorithm"], live["speed_solver"])
        require_objective(live["objective"])
        check_batteries(live["algorithm"], self._fixed.batteries)
        if live["speed_solver"] == "cvxpy":
            require_cvxpy()
        for name, (_, limits) in (_LIVE_SETTINGS | _LIVE_VEHICLE).items():
            if limits:
                require_number(name, live[name], *limits)
                live[name] = type(limits[0])(live[name])
        overrides = {
            name: live[name]
            for name, (_, (unset, _)) in _LIVE_VEHICLE.items()
            if live[name] != unset
        }
        vehicle = replace(self._fixed.vehicle, **overrides)
        if vehicle.max_speed > self._fixed.vehicle.max_speed:
            raise InputError(
                f"max_speed cannot exceed the vehicle's {self._fixed.vehicle.max_speed:g} m/s"
            )
        self._live = live
        return replace(
            self._fixed, vehicle=vehicle, **{name: live[name] for name in _LIVE_SETTINGS}
        )
