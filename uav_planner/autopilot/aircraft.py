"""The parts through which the bridge hears and moves one aircraft, and the plan to fly."""

import math

from uav_planner.autopilot.commands import Commands
from uav_planner.autopilot.faults import Faults, Log
from uav_planner.autopilot.fence import OwnFence
from uav_planner.autopilot.link import Link
from uav_planner.autopilot.onboard import Onboard
from uav_planner.autopilot.parameters import Parameters
from uav_planner.autopilot.protocol import Exchange, RefusedError, Task
from uav_planner.autopilot.route import Route
from uav_planner.autopilot.services import Services
from uav_planner.autopilot.telemetry import Telemetry
from uav_planner.model import Vehicle, Waypoint
from uav_planner.model.bands import Bands
from uav_planner.model.flight import Dispatch, Limits
from uav_planner.model.frames import Origin

_MOST_FAILURES = 8  # uploads in a row
_REPLAN_TIME = 10.0  # s
_INSIDE_FENCE = 3.0  # m, for the overshoot at a stop
_FENCE_GRID = 0.5  # m; a home that wanders by less does not move the fence


class Aircraft:
    def __init__(self, link: Link, believed: Vehicle, origin: Origin | None, log: Log) -> None:
        self.exchange, self.vehicle, self.faults = Exchange(link), Telemetry(origin), Faults(log)
        self.commands = Commands(self.exchange, self.vehicle)
        self.parameters = Parameters(self.exchange, self.vehicle)
        self.fence = OwnFence(self.exchange, self.vehicle, self.parameters, self.faults)
        self.onboard = Onboard(self.exchange, self.vehicle)
        self.services = Services(self.exchange, self.vehicle, self.onboard, believed)
        self.believed = believed
        self.dispatch: Dispatch | None = None
        self.bands: Bands | None = None  # in a fleet
        self.is_commanded = False  # the operator has called `hold` or `return_home`
        self._oldest_safe: tuple[str, int] = "", 0

    def note_oldest_safe(self, mission_id: str, plan_id: int) -> None:
        """The plans before this one are no longer to be flown to their end."""
        mission, known = self._oldest_safe
        self._oldest_safe = mission_id, max(plan_id, known if mission == mission_id else 0)

    def follow(self, dispatch: Dispatch) -> None:
        if self.dispatch and dispatch.mission_id != self.dispatch.mission_id:
            for route in filter(None, (*self.onboard.may_be_flown, self.onboard.staged)):
                route.plan_id = 0
        self.dispatch = dispatch
        if dispatch.is_commanded is not None:
            self.is_commanded = dispatch.is_commanded
        oldest_safe = dispatch.id if dispatch.urgent else dispatch.oldest_safe
        self.note_oldest_safe(dispatch.mission_id, max(oldest_safe, 1))
        self.services.follow_plan(dispatch)

    def is_safe(self, route: Route) -> bool:
        """To fly to its end. Word of that may come before the plan that there is to fly instead."""
        assert self.dispatch
        return route.plan_id >= min(self._oldest_safe[1], self.dispatch.id)

    @property
    def has_failsafe(self) -> bool:
        """For a vehicle that we have stopped, and then lost the link to."""
        return self.vehicle.stack.failsafe_advice(self.parameters.values) is None

    def limits(self) -> Limits:
        """Those that come from the autopilot's parameters and its fence."""
        stack, values = self.vehicle.stack, self.parameters.values
        radius = max(self.fence.bounds.radius - _INSIDE_FENCE, _FENCE_GRID)
        east, north = (round(part / _FENCE_GRID) * _FENCE_GRID for part in self.vehicle.home)
        return Limits(
            change_delay=stack.turn_delay,
            max_speed=stack.max_speed(values),
            fence_centre=(east, north) if math.isfinite(radius) else (0.0, 0.0),
            fence_radius=radius,
            fences=self.fence.fences,
            zones=self.fence.zones,
            height_limit=self.fence.bounds.height,
            max_waypoints=self.onboard.most_stops,
            leaves_slopes=stack.leaves_slopes,
        )

    def stops(self) -> list[Waypoint]:
        """Those of the plan that are left. It may have been made before the fence was known."""
        if self.dispatch is None or not self.vehicle.heartbeats:
            return []
        limits, itinerary = self.limits(), self.services.itinerary
        itinerary.leave_out(lambda stop: limits.fence_fault(stop.x, stop.y))
        points = list(itinerary.points)
        if not self.vehicle.on_ground:
            return points
        is_outside = any(limits.fence_fault(stop.x, stop.y) for stop in points[:-1])
        # Corners alone are no reason to take off.
        may_leave = itinerary.service and not is_outside and self.fence.allows(points)
        return points if may_leave else points[-1:]

    def upload(self, stops: list[Waypoint]) -> Task[bool]:
        """One attempt, with a pause if it fails. Raises RefusedError."""
        assert self.dispatch
        exchange, dispatch, most_stops = self.exchange, self.dispatch, self.onboard.most_stops
        route = Route.through(
            stops,
            self.dispatch,
            self.vehicle,
            round_trip=exchange.round_trip,
            corner_radius=self.believed.corner_radius,
            most_stops=self.onboard.most_stops,
        )
        if (yield from self.onboard.write(route)):
            self.faults.clear("upload")
            self.faults.log("info", f"uploaded {len(route.stops) - 1} stops")
            return True
        self.faults.set("upload", "an upload did not get through")
        if self.onboard.most_stops < most_stops:  # only the planner can cut a route among zones
            yield from exchange.wait(lambda: self.dispatch is not dispatch, _REPLAN_TIME)
        yield from exchange.pause(exchange.timeout)
        return False

    def upload_until_done(self) -> Task[None]:
        """Raises RefusedError."""
        for _ in range(_MOST_FAILURES):
            if (yield from self.upload(self.stops())):
                return
        raise RefusedError(f"{_MOST_FAILURES} uploads in a row have failed")

    def go_to_item(self, item: int) -> Task[None]:
        """Raises RefusedError."""
        for _ in range(_MOST_FAILURES):
            if (yield from self.commands.go_to_item(item)):
                return
        raise RefusedError("the autopilot does not confirm the current item")

    def failsafe(self) -> str | None:
        """Why the vehicle must be left to its autopilot, if it must."""
        if not self.vehicle.in_failsafe:
            return None
        fault = self.faults.worst_first().get("failsafe")
        return fault.text if fault else "a failsafe is active"
