"""What the bridge does in the air: it keeps the autopilot on the item that the plan calls for."""

import math

from uav_planner.autopilot.aircraft import Aircraft
from uav_planner.autopilot.protocol import RefusedError, Task
from uav_planner.autopilot.route import Route, is_low, is_same_stop
from uav_planner.autopilot.states import Event
from uav_planner.execution.service_counter import STILL
from uav_planner.model import Kind, Waypoint
from uav_planner.model.flight import Dispatch
from uav_planner.model.plan import is_relied_on

_COMMITTED_TO_LAND = 3.0  # m
_OVER_DEPOT = 5.0  # m
_IN_TURN = 50.0  # m from a corner; ArduCopter counts it as reached only once the turn is over
_SMALL_MOVE = 0.2  # of the distance to a user; one who has moved less is not worth a new leg yet
_AFTER_REFUSAL = 30.0  # s before a refused route is offered again


class Steering:
    def __init__(self, aircraft: Aircraft) -> None:
        self._aircraft = aircraft
        self._speed_sent: tuple[Route, int, float] | None = None
        self._refused: tuple[list[str | None], float] | None = None  # which stops, and when

    def forget_speed(self) -> None:
        """ArduCopter forgets it after a pause."""
        self._speed_sent = None

    def next_task(self, now: float) -> Task[None] | None:
        aircraft = self._aircraft
        dispatch, onboard, item = aircraft.dispatch, aircraft.onboard, aircraft.onboard.item
        if dispatch is None or item is None or aircraft.vehicle.on_ground:
            return None
        flown, stops = onboard.route, aircraft.stops()
        if flown and flown.is_landing(item) and aircraft.vehicle.height < _COMMITTED_TO_LAND:
            return None
        wanted, task = self._route_for(stops, dispatch), None
        if (route := wanted or flown) and not (flown and flown.is_climb(item)):
            task = self._keep_on_item(route, item, now)
        if task is None and wanted is None:
            task = self._change_route(stops, now)
        return task or self._keep_speed(stops[0], item)

    def _must_climb(self, stop: Waypoint, flight: Dispatch | Route) -> bool:
        vehicle = self._aircraft.vehicle
        assert vehicle.position
        is_over_it = math.dist(vehicle.position, (stop.x, stop.y)) < _OVER_DEPOT
        return is_low(vehicle, flight) and not (stop.kind is Kind.DEPOT and is_over_it)

    def _route_for(self, stops: list[Waypoint], dispatch: Dispatch) -> Route | None:
        """The route on board that flies these stops from here, set to the first of them."""
        onboard, position = self._aircraft.onboard, self._aircraft.vehicle.position
        assert position
        must_climb = self._must_climb(stops[0], dispatch)
        for route in (onboard.route, onboard.staged):
            if (
                route
                and (route.can_climb_from(position) or not must_climb)
                and route.take_up(stops, dispatch.altitude)
            ):
                return route
        return None

    def _item_for(self, route: Route) -> int:
        position = self._aircraft.vehicle.position
        assert position
        if self._must_climb(route.stop, route) and route.can_climb_from(position):
            return route.entry
        return route.speed_item(route.index)

    def _keep_on_item(self, route: Route, item: int, now: float) -> Task[None] | None:
        aircraft = self._aircraft
        flown, services = aircraft.onboard.route, aircraft.services
        visit, is_on_its_way = services.visit, flown and flown.stop_of(item) == flown.index
        # Starting a leg again costs time, so a switch to a route that shares it waits.
        shares_leg = flown and is_same_stop(flown.stop, route.stop) and is_on_its_way
        # At a corner it would be too late: the vehicle turns for the old route's next point.
        may_wait = visit or (aircraft.vehicle.speed > STILL and not route.stop.passes)
        if flown and shares_leg and (route is flown or may_wait):
            if visit and visit.would_leave_early(now, aircraft.exchange.round_trip):
                return self._go_to(flown, flown.speed_item(flown.index))
            return None
        if route.stop_of(item) == route.index - 1:
            last, position = route.stops[route.index - 1], aircraft.vehicle.position
            is_turning = (
                last.passes and position and math.dist(position, (last.x, last.y)) < _IN_TURN
            )
            if is_turning or now < services.leaves_by:
                return None
        return self._go_to(route, self._item_for(route))

    def _go_to(self, route: Route, item: int) -> Task[None]:
        aircraft, begun = self._aircraft, self._aircraft.exchange.now
        self._speed_sent = None
        if (yield from aircraft.commands.go_to_item(item)):
            aircraft.onboard.note_current(item)
            if visit := aircraft.services.visit:  # a hover starts again with its item
                visit.timer_ends = begun + route.hover

    def _change_route(self, stops: list[Waypoint], now: float) -> Task[None] | None:
        names = [stop.request_id for stop in stops]
        if self._refused and self._refused[0] == names and now < self._refused[1] + _AFTER_REFUSAL:
            return None
        return None if self._have_only_moved(stops) else self._upload(stops)

    def _have_only_moved(self, stops: list[Waypoint]) -> bool:
        route, position = self._aircraft.onboard.route, self._aircraft.vehicle.position
        if not (route and position) or is_low(self._aircraft.vehicle, route):
            return False
        old, new = route.stop, stops[0]
        if any(map(is_relied_on, stops)):
            return False
        wishes = [
            [(stop.request_id, stop.earliest, stop.service_time) for stop in each]
            for each in (route.stops[route.index :], stops)
        ]
        shift, distance = (math.dist((old.x, old.y), place) for place in ((new.x, new.y), position))
        return bool(old.request_id) and wishes[0] == wishes[1] and shift <= _SMALL_MOVE * distance

    def _upload(self, stops: list[Waypoint]) -> Task[None]:
        aircraft = self._aircraft
        try:
            yield from aircraft.upload(stops)
        except RefusedError as error:
            self._refused = [stop.request_id for stop in stops], aircraft.exchange.now
            text = f"{error}; the vehicle keeps to the route that it has, which ends at the depot"
            aircraft.faults.set("upload", text, "error")
        self._speed_sent = None

    def _keep_speed(self, planned: Waypoint, item: int) -> Task[None] | None:
        """Only once the leg's own speed item has run, since that would undo the command."""
        route = self._aircraft.onboard.route
        if route is None or item != route.speed_item(route.index) + 1:
            return None
        is_same_leg = planned.request_id == route.stop.request_id and planned.kind is not Kind.PASS
        speed = planned.speed if is_same_leg else route.stop.speed
        wanted = route, route.index, speed
        return None if wanted == self._speed_sent else self._set_speed(wanted)

    def _set_speed(self, wanted: tuple[Route, int, float]) -> Task[None]:
        if (yield from self._aircraft.commands.set_speed(wanted[-1])):
            self._speed_sent = wanted

    def obstacle_to_resuming(self, *, sent_home: bool) -> str | None:
        """A return or a landing that we did not ask for may be a failsafe's, whatever it says."""
        vehicle = self._aircraft.vehicle
        if vehicle.on_ground:
            return "the vehicle is armed on the ground; disarm it first"
        if why := self._aircraft.failsafe():
            return why
        is_ours = sent_home and vehicle.mode == vehicle.stack.return_mode
        if vehicle.mode in vehicle.stack.homing_modes and not is_ours:
            return (
                f"the vehicle is in {vehicle.stack.mode_name(vehicle.mode)}, which a failsafe may "
                "have chosen; if it is safe to go on, select another mode first"
            )
        return None if self._aircraft.dispatch else "there is no plan yet"

    def resume(self) -> Task[Event]:
        """Put the plan on board, and only then take the vehicle from the pilot."""
        aircraft = self._aircraft
        while aircraft.dispatch and not self._route_for(aircraft.stops(), aircraft.dispatch):
            yield from aircraft.upload_until_done()
        assert aircraft.dispatch
        route = self._route_for(aircraft.stops(), aircraft.dispatch)
        assert route
        yield from aircraft.go_to_item(item := self._item_for(route))
        aircraft.onboard.note_current(item)
        yield from aircraft.commands.set_mode(
            aircraft.vehicle.stack.mission_mode, aircraft.failsafe
        )
        return Event.ON_MISSION

    def send_home(self) -> Task[None]:
        aircraft = self._aircraft
        stack = aircraft.vehicle.stack
        # It drops into Hold by itself, and a command that crossed with that would be undone.
        aircraft.commands.expect(stack.parked_mode)
        yield from aircraft.exchange.wait(lambda: not aircraft.vehicle.in_mission_mode, 3.0)
        yield from aircraft.commands.set_mode(stack.return_mode, aircraft.failsafe)
