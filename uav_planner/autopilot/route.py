"""A list of stops as mission items, and which item belongs to which stop."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from uav_planner.autopilot.mission_items import (
    CHANGE_SPEED,
    TAKEOFF,
    WAYPOINT,
    Item,
    hover_time,
    item_over,
    mission_items,
)
from uav_planner.autopilot.telemetry import Telemetry
from uav_planner.model import Kind, Waypoint
from uav_planner.model.flight import Dispatch
from uav_planner.model.plan import actions_at

NOBODY = " "  # the id of a stop whose request is not known; no request may have it
_LOW = 5.0  # m below the altitude, from where the vehicle climbs before it moves
_OVERHEAD = 10.0  # m
_OVER_HOME = 3.0  # m
# The hover before a window is this much longer than planned, and the bridge ends it on time.
_WINDOW_PAD, _WINDOW_REACH = 4.0, 30.0  # s, and for a window that opens this shortly before arrival


def is_same_stop(one: Waypoint, other: Waypoint) -> bool:
    """Whether they differ only in speed and predicted times."""
    return (
        one.request_id == other.request_id
        and (one.kind is Kind.DEPOT) == (other.kind is Kind.DEPOT)  # a corner may lie over it
        and math.dist((one.x, one.y), (other.x, other.y)) < 0.01
        and math.isclose(one.z or 0.0, other.z or 0.0, abs_tol=0.01)
        and math.isclose(one.earliest, other.earliest, abs_tol=1e-3, rel_tol=0.0)
        and math.isclose(one.service_time, other.service_time, abs_tol=1e-3)
        and actions_at(one) == actions_at(other)
    )


def is_low(vehicle: Telemetry, flight: "Dispatch | Route") -> bool:
    """Over terrain, the plan knows the ground everywhere but at the take-off."""
    altitude = flight.altitude
    if flight.over_terrain and math.dist(vehicle.position or (0, 0), vehicle.home) > _OVER_HOME:
        return False
    return vehicle.height < max(altitude - _LOW, 0.5 * altitude)


@dataclass(eq=False, kw_only=True)
class Route:
    """Its items are a lead-in, the items of each stop from its speed on, and the landing."""

    stops: list[Waypoint]  # the last is the depot
    items: list[Item]
    altitude: float
    plan_id: int  # of the newest plan that it has wholly agreed with
    over_terrain: bool = False
    is_cut: bool = False  # it holds only the first stops of a long plan
    keeps_numbers: bool = False  # those of the route before it, for the stops that they share
    climbs_at: tuple[float, float] | None = None  # if the lead-in ends in a climb
    offset: int = 0  # the autopilot's number for the first item
    index: int = 0  # of the stop being flown to or served
    begun: bool = True  # false until the autopilot's current item says anything about it

    def __post_init__(self) -> None:
        self._find_speeds()

    def _find_speeds(self) -> None:
        self._speeds = [at for at, item in enumerate(self.items) if item.command == CHANGE_SPEED]

    @classmethod
    def through(
        cls,
        stops: Sequence[Waypoint],
        dispatch: Dispatch,
        vehicle: Telemetry,
        *,
        round_trip: float,
        corner_radius: float,
        most_stops: int,
    ) -> "Route":
        """From where the vehicle is."""
        origin, position, stack = vehicle.origin, vehicle.position, vehicle.stack
        assert origin and position
        altitude = dispatch.altitude
        is_cut = len(stops) - 1 > most_stops
        stops = [*stops[:-1][:most_stops], stops[-1]]
        pad = _WINDOW_PAD + 2.0 * round_trip
        hovers = [
            hover_time(stop, stack.autopilot, pad if _may_be_early(stop) else 0.0) for stop in stops
        ]
        climbs = vehicle.on_ground or is_low(vehicle, dispatch)
        items = mission_items(
            stops,
            origin,
            altitude,
            stack.autopilot,
            takeoff_from=None,
            corner_radius=corner_radius,
            hovers=hovers,
        )
        if climbs or stack.checks_first_position:
            command = TAKEOFF if vehicle.on_ground else stack.climbs_with if climbs else WAYPOINT
            z = vehicle.height if dispatch.over_terrain and not climbs else altitude
            items.insert(0, item_over(command, (*position, z), origin, stack.autopilot))
        return cls(
            stops=stops,
            items=items,
            altitude=altitude,
            plan_id=dispatch.id,
            over_terrain=dispatch.over_terrain,
            is_cut=is_cut,
            climbs_at=position if climbs else None,
            offset=stack.first_item,
            begun=vehicle.armed,
        )

    def number_like(self, flown: "Route") -> None:
        """Put the stops that the other has passed before ours. Each has one item as its lead-in."""
        passed = flown.items[1 : flown.speed_item(flown.index) - flown.offset]
        self.items[1:1], self.stops[:0] = passed, flown.stops[: flown.index]
        self.index, self.keeps_numbers = flown.index, True
        self._find_speeds()

    @property
    def stop(self) -> Waypoint:
        return self.stops[self.index]

    @property
    def end(self) -> int:
        """One past the landing."""
        return self.offset + len(self.items)

    def speed_item(self, index: int) -> int:
        return self.offset + self._speeds[index]

    def hover_item(self, index: int) -> int:
        """The waypoint of a stop. Any actions follow it."""
        item = self.speed_item(index) + 1
        return item + (self.items[item - self.offset].command != WAYPOINT)

    def acted_at(self, item: int) -> Waypoint | None:
        """The stop whose actions have run, if that is one of them or the hover after them."""
        index = self.stop_of(item)
        if index is None or item <= self.hover_item(index) or not actions_at(self.stops[index]):
            return None
        return self.stops[index]

    @property
    def entry(self) -> int:
        """The item to begin with. A lead-in that is no climb is there only to pass a check."""
        return self.offset if self.climbs_at else self.speed_item(0)

    @property
    def hover(self) -> float:
        return self.hover_at(self.index)

    def hover_at(self, index: int) -> float:
        return self.items[self.hover_item(index) - self.offset].params[0]

    def holds(self, item: int) -> bool:
        return self.offset <= item < self.end

    def is_climb(self, item: int) -> bool:
        return self.climbs_at is not None and item == self.offset

    def is_landing(self, item: int) -> bool:
        return item == self.end - 1

    def stop_of(self, item: int) -> int | None:
        """The index of the stop that an item leads to."""
        if not self.speed_item(0) <= item < self.end:
            return None
        return bisect.bisect(self._speeds, item - self.offset) - 1

    def can_climb_from(self, position: tuple[float, float]) -> bool:
        return self.climbs_at is not None and math.dist(self.climbs_at, position) < _OVERHEAD

    def shared(self, index: int, wanted: Sequence[Waypoint]) -> int:
        """How many of these stops it flies, one after the other, from that index."""
        return sum(itertools.takewhile(bool, map(is_same_stop, self.stops[index:], wanted)))

    def find(self, wanted: Sequence[Waypoint], altitude: float) -> tuple[int, int]:
        """The index from which it flies the most of these stops, and how many."""
        if altitude != self.altitude:
            return self.index, 0
        # A path may come by the same corner twice.
        nearest_first = sorted(range(len(self.stops)), key=lambda at: abs(at - self.index))
        matches = ((at, self.shared(at, wanted)) for at in nearest_first)
        # Going back for a part would count its corners as passed again.
        usable = (match for match in matches if match[0] >= self.index or match[1] == len(wanted))
        return max(usable, key=lambda match: match[1])

    def take_up(self, wanted: Sequence[Waypoint], dispatch: Dispatch) -> None:
        """Go on with as many of these stops as the items allow, at their speeds and times."""
        self.index, count = self.find(wanted, dispatch.altitude)
        self.stops[self.index : self.index + count] = wanted[:count]
        if count == len(wanted):
            self.plan_id = dispatch.id


def _may_be_early(stop: Waypoint) -> bool:
    return stop.earliest > 0.0 and stop.arrival < stop.earliest + _WINDOW_REACH
