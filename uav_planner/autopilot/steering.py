"""What the bridge does in the air: it keeps the autopilot on the item that the plan calls for."""

import math
from collections.abc import Callable

from uav_planner.autopilot.aircraft import Aircraft
from uav_planner.autopilot.commands import LinkLostError
from uav_planner.autopilot.pacing import Pacing
from uav_planner.autopilot.parting import IN_TURN
from uav_planner.autopilot.protocol import NoRoomError, RefusedError, Task
from uav_planner.autopilot.route import Route, is_low, is_same_stop
from uav_planner.autopilot.services import Visit
from uav_planner.autopilot.states import Event
from uav_planner.execution.service_counter import STILL
from uav_planner.model import Kind, Waypoint
from uav_planner.model.actions import heading_in
from uav_planner.model.flight import Dispatch
from uav_planner.model.plan import actions_at, is_relied_on

_COMMITTED_TO_LAND = 3.0  # m
_OVER_DEPOT = 5.0  # m
_SMALL_MOVE = 0.2  # of the distance to a user; one who has moved less is not worth a new leg yet
_AFTER_REFUSAL = 30.0  # s before a refused route is offered again
_WHILE_STOPPED = 2.0  # s, likewise


class Steering:
    def __init__(self, aircraft: Aircraft) -> None:
        self._aircraft = aircraft
        self._pacing = Pacing(aircraft)
        self._speed_sent: tuple[Route, int, float] | None = None
        self._refused: tuple[list[str | None], float] | None = None  # which stops, and when

    def forget_speed(self) -> None:
        """ArduCopter forgets it after a pause."""
        self._speed_sent = None

    def must_stop(self, now: float) -> bool:
        aircraft, route = self._aircraft, self._aircraft.onboard.route
        if aircraft.services.lost_at is not None or (route and self._is_touching_down(route)):
            return False
        return self._pacing.must_stop(now)

    def _is_touching_down(self, route: Route) -> bool:
        vehicle = self._aircraft.vehicle
        return route.is_landing(vehicle.current_item) and vehicle.height < _COMMITTED_TO_LAND

    def next_task(self, now: float) -> Task[Event | None] | None:
        aircraft = self._aircraft
        dispatch, onboard, item = aircraft.dispatch, aircraft.onboard, aircraft.onboard.item
        if dispatch is None or item is None or aircraft.vehicle.on_ground:
            return None
        flown, stops = onboard.route, aircraft.stops()
        if flown and self._is_touching_down(flown):
            return None
        wanted, task = self._route_for(stops, dispatch), None
        # With nothing on board that the plan calls for, a hover is the best place to wait.
        waits = not wanted and flown and flown.stop_of(item) == flown.index - 1
        if (route := wanted or flown) and not (waits or (flown and flown.is_climb(item))):
            task = self._keep_on_item(route, item, now)
        if task is None and self._needs_upload(wanted, stops, now):
            return self._upload(stops)
        return task or self._keep_speed(stops[0], item)

    def _must_climb(self, stop: Waypoint, flight: Dispatch | Route) -> bool:
        vehicle = self._aircraft.vehicle
        assert vehicle.position
        is_over_it = math.dist(vehicle.position, (stop.x, stop.y)) < _OVER_DEPOT
        return is_low(vehicle, flight) and not (stop.kind is Kind.DEPOT and is_over_it)

    def _route_for(self, stops: list[Waypoint], dispatch: Dispatch) -> Route | None:
        """The route on board that flies the most of these stops from here, set to the first."""
        aircraft, onboard, position = (
            self._aircraft,
            self._aircraft.onboard,
            self._aircraft.vehicle.position,
        )
        assert position
        must_climb = self._must_climb(stops[0], dispatch)

        def merit(route: Route) -> tuple[int, bool]:
            is_usable = onboard.is_whole and (route.can_climb_from(position) or not must_climb)
            count = route.find(stops, dispatch.altitude)[1] if is_usable else 0
            return count, aircraft.is_safe(route)

        best = max(filter(None, (onboard.route, onboard.staged)), key=merit, default=None)
        if best is None or not merit(best)[0]:
            return None
        best.take_up(stops, dispatch)
        return best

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
        if now < services.rests_until:
            return None
        # Starting a leg again costs time, so a switch to a route that shares it waits.
        shares_leg = flown and is_same_stop(flown.stop, route.stop) and is_on_its_way
        # At a corner it would be too late: the vehicle turns for the old route's next point.
        is_under_way = aircraft.vehicle.speed > STILL and not route.stop.passes
        is_harmless = flown and (visit or is_under_way) and aircraft.is_safe(flown)
        # A switch just as the actions run would leave them to run again.
        may_wait = is_harmless or (visit and actions_at(route.stop))
        if flown and shares_leg and (route is flown or may_wait):
            return self._time_hover(flown, visit, now) if visit else None
        if route.stop_of(item) == route.index - 1:
            last, position = route.stops[route.index - 1], aircraft.vehicle.position
            is_turning = (
                last.passes and position and math.dist(position, (last.x, last.y)) < IN_TURN
            )
            if is_turning or now < services.leaves_by:
                return None
        return self._go_to(route, self._item_for(route))

    def _time_hover(self, route: Route, visit: Visit, now: float) -> Task[None] | None:
        """The autopilot's timer knows no clock, so it may end before the window or long after."""
        aircraft, round_trip = self._aircraft, self._aircraft.exchange.round_trip
        if aircraft.services.itinerary.awaits_actions:
            return self._act(route, visit) if visit.may_be_cut(now, round_trip) else None
        if visit.would_leave_early(now, round_trip):
            return self._go_to(route, route.speed_item(route.index))
        return None

    def _act(self, route: Route, visit: Visit) -> Task[None]:
        """If the command is lost, the timer will do it."""
        visit.was_cut = True
        yield from self._aircraft.commands.go_to_item(route.hover_item(route.index) + 1)

    def _go_to(self, route: Route, item: int) -> Task[None]:
        aircraft, begun = self._aircraft, self._aircraft.exchange.now
        self._speed_sent = None
        if (yield from aircraft.commands.go_to_item(item)):
            aircraft.onboard.note_current(item)
            if visit := aircraft.services.visit:  # a hover starts again with its item
                visit.timer_ends = begun + route.hover

    def _needs_upload(self, wanted: Route | None, stops: list[Waypoint], now: float) -> bool:
        aircraft, flown = self._aircraft, self._aircraft.onboard.route
        if wanted and self._is_complete(wanted, stops):
            return False
        if flown and aircraft.is_safe(flown):
            is_refused = self._refused and self._refused[0] == [stop.request_id for stop in stops]
            if self._refused and is_refused and now < self._refused[1] + _AFTER_REFUSAL:
                return False
            if self._have_only_moved(stops):
                return False
        is_stale = flown and (
            is_low(aircraft.vehicle, flown) or flown.is_landing(aircraft.vehicle.current_item)
        )
        return bool(is_stale) or self._pacing.is_upload_due(wanted or flown, stops, now)

    def _is_complete(self, route: Route, stops: list[Waypoint]) -> bool:
        """Whether an upload would add nothing to it."""
        aircraft, count = self._aircraft, route.shared(route.index, stops)
        is_full = count >= aircraft.onboard.most_stops and aircraft.is_safe(route)
        return is_full or count == len(stops)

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

    def _upload(self, stops: list[Waypoint]) -> Task[Event | None]:
        aircraft, flown = self._aircraft, self._aircraft.onboard.route
        try:
            yield from aircraft.upload(stops)
        except RefusedError as error:
            is_unsafe = flown and not aircraft.is_safe(flown)
            may_stop = aircraft.has_failsafe or aircraft.vehicle.speed < STILL
            if is_unsafe or (isinstance(error, NoRoomError) and may_stop):
                return Event.OUT_OF_ROUTE
            self._note_refusal(error)
        self._speed_sent = None
        return None

    def _note_refusal(self, error: RefusedError) -> None:
        aircraft = self._aircraft
        self._refused = [stop.request_id for stop in aircraft.stops()], aircraft.exchange.now
        text = f"{error}; the vehicle keeps to the route that it has, which ends at the depot"
        aircraft.faults.set("upload", text, "error")

    def _keep_speed(self, planned: Waypoint, item: int) -> Task[None] | None:
        """Only once the leg's own speed item has run, since that would undo the command."""
        route = self._aircraft.onboard.route
        if route is None or item != route.hover_item(route.index):
            return None
        is_same_leg = planned.request_id == route.stop.request_id and planned.kind is not Kind.PASS
        speed = planned.speed if is_same_leg else route.stop.speed
        wanted = route, route.index, speed
        return None if wanted == self._speed_sent else self._set_speed(wanted)

    def _set_speed(self, wanted: tuple[Route, int, float]) -> Task[None]:
        """And the heading, which ArduCopter also forgets when a write starts its leg again."""
        (route, index, speed), commands = wanted, self._aircraft.commands
        heading = heading_in(actions_at(route.stops[index]))
        has_own_item = route.hover_item(index) > route.speed_item(index) + 1
        if has_own_item and heading is not None and not (yield from commands.face(heading)):
            return
        if (yield from commands.set_speed(speed)):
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
        route = yield from self._put_on_board()
        return (yield from self._fly(route, self._aircraft.failsafe))

    def stop_and_reroute(self) -> Task[Event | None]:
        """A stop is one short command, so it comes first. None if the vehicle must wait on."""
        aircraft, onboard = self._aircraft, self._aircraft.onboard
        was_in_failsafe = aircraft.vehicle.in_failsafe
        try:
            yield from aircraft.commands.stop()
            if aircraft.vehicle.in_failsafe and not was_in_failsafe:
                return Event.CROSSED
            try:
                route = yield from self._put_on_board()
            except RefusedError as error:
                if not (onboard.route and onboard.is_whole and self._may_fall_back(onboard.route)):
                    raise
                self._note_refusal(error)
                route = onboard.route
            return (yield from self._fly(route, self._failsafe_in_stop_mode))
        except LinkLostError:
            return None
        except RefusedError as error:
            aircraft.faults.set("upload", str(error), "error")
            yield from aircraft.exchange.pause(_WHILE_STOPPED)
            return None

    def _may_fall_back(self, route: Route) -> bool:
        """On a path, it would only be stopped again."""
        aircraft = self._aircraft
        return aircraft.is_safe(route) and not any(map(is_relied_on, aircraft.stops()))

    def _failsafe_in_stop_mode(self) -> str | None:
        """One that has left the vehicle in a mode that only we choose is no more than a warning."""
        vehicle, stack = self._aircraft.vehicle, self._aircraft.vehicle.stack
        is_ours = vehicle.mode == stack.stop_mode != stack.parked_mode
        return None if is_ours else self._aircraft.failsafe()

    def _put_on_board(self) -> Task[Route]:
        """The plan may change during an upload. Raises RefusedError."""
        aircraft, has_uploaded = self._aircraft, False
        while True:
            assert aircraft.dispatch
            stops = aircraft.stops()
            route = self._route_for(stops, aircraft.dispatch)
            if route and (
                self._is_complete(route, stops) or (has_uploaded and aircraft.is_safe(route))
            ):
                return route
            yield from aircraft.upload_until_done()
            has_uploaded = True

    def _fly(self, route: Route, obstacle: Callable[[], str | None]) -> Task[Event]:
        aircraft = self._aircraft
        yield from aircraft.go_to_item(item := self._item_for(route))
        aircraft.onboard.note_current(item)
        yield from aircraft.commands.set_mode(aircraft.vehicle.stack.mission_mode, obstacle)
        if visit := aircraft.services.visit:
            visit.timer_ends = aircraft.exchange.now + route.hover
        return Event.ON_MISSION

    def send_home(self, *, is_stopped: bool) -> Task[None]:
        """A vehicle that we have stopped is not left hovering for a failsafe's sake."""
        aircraft = self._aircraft
        stack = aircraft.vehicle.stack
        # It drops into Hold by itself, and a command that crossed with that would be undone.
        aircraft.commands.expect(stack.parked_mode)
        yield from aircraft.exchange.wait(lambda: not aircraft.vehicle.in_mission_mode, 3.0)
        obstacle = (lambda: None) if is_stopped else aircraft.failsafe
        yield from aircraft.commands.set_mode(stack.return_mode, obstacle)
