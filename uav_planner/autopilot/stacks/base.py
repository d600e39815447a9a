"""What the bridge needs to know of an autopilot."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from uav_planner.autopilot.link import mavlink
from uav_planner.autopilot.mission_items import Autopilot
from uav_planner.model import Vehicle

Values = Mapping[str, float]  # the autopilot's parameters, as far as they have been read


class Limit(NamedTuple):
    """A parameter that should agree with the planner's vehicle."""

    key: str  # the vehicle's
    unit: float = 1.0  # in SI


class Fence(NamedTuple):
    """About home, less the margin that the autopilot keeps."""

    radius: float = math.inf
    height: float = math.inf
    floor: float = -math.inf
    has_shapes: bool = False  # any polygons or circles that it holds are in force


class FlightStack(ABC):
    autopilot: Autopilot
    name: str

    mode_names: Mapping[int, str]
    mission_mode: int
    arming_mode: int  # arms without starting the mission
    parked_mode: int  # where it is left on the ground
    return_mode: int
    stop_mode: int  # brakes and hovers, with no pilot
    homing_modes: frozenset[int]  # those that failsafes choose

    first_item: int  # those before it are never flown
    swaps_missions_whole: bool  # otherwise each item takes effect as it arrives
    answers_stray_requests: bool  # gives any one item, outside a download
    checks_first_position: bool  # rejects a mission whose first point is far from the vehicle
    climbs_with: int  # the command for a climb in the air
    sets_item_by_command: bool
    counts_charge_from_boot: bool
    leaves_slopes: bool  # changes height at its full rate, in some versions
    turn_delay: float  # s lost in leaving a leg for another, beyond the turn itself

    limits: Mapping[str, Limit]
    other_parameters: tuple[str, ...]
    return_heights: Mapping[str, float]  # the parameters, each with its unit in metres

    def mode_name(self, mode: int) -> str:
        return self.mode_names.get(mode, f"mode {mode}")

    @abstractmethod
    def mode_command(self, mode: int) -> tuple[float, ...]:
        """The command for a mode, and its parameters."""

    def takeoff_command(self) -> tuple[float, ...]:
        """What starts the mission of an armed vehicle on the ground."""
        return self.mode_command(self.mission_mode)

    def parameter_value(self, message: Any) -> float:
        return float(message.param_value)

    def heartbeat_type(self, values: Values) -> int:
        return int(mavlink.MAV_TYPE_ONBOARD_CONTROLLER)

    def passes_checks(self, enabled: int, healthy: int) -> bool | None:
        """From the masks of SYS_STATUS."""
        bit = mavlink.MAV_SYS_STATUS_PREARM_CHECK
        return bool(healthy & bit) if enabled & bit else None

    def remark_in(self, message: Any) -> str | None:
        """A warning for the operator, if this message is one. Some failsafes are only notices."""
        if message.get_type() == "STATUSTEXT" and message.severity <= mavlink.MAV_SEVERITY_NOTICE:
            return str(message.text).strip()
        return None

    def mission_mark(self, current: Any) -> Hashable:
        """What in MISSION_CURRENT changes with the mission."""
        return int(current.total)

    def fence_id(self, current: Any) -> Hashable:
        """What in MISSION_CURRENT changes with the fence; None if nothing does."""
        return None

    def announces_rejection(self, message: Any) -> bool:
        """Whether this says that a mission which was taken will not be flown."""
        return False

    def max_speed(self, values: Values) -> float:
        return math.inf

    @abstractmethod
    def fence(self, values: Values, *, is_on: bool, home_elevation: float) -> Fence:
        """`is_on` is by its status."""

    def other_airframe(self, values: Values) -> str | None:
        """What it is, if it only calls itself a multirotor."""
        return None

    @abstractmethod
    def failsafe_advice(self, values: Values) -> str | None:
        """None if it would bring down a vehicle that hovers with no link."""

    def own_advice(self, values: Values, vehicle: Vehicle) -> str | None:
        """On a setting that no comparison with the vehicle shows to be wrong."""
        return None
