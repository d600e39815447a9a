"""What the bridge does on the ground, where arming by hand must never start a mission of ours."""

import contextlib
import math

from uav_planner.autopilot.aircraft import Aircraft
from uav_planner.autopilot.commands import LinkLostError
from uav_planner.autopilot.protocol import RefusedError, Task
from uav_planner.autopilot.readiness import COMMANDED, obstacle_to_flight
from uav_planner.autopilot.states import Event

_FRESH_UPLOAD = 10.0  # s; an older mission has stale speeds, and may have been edited unseen
_ROUND_TRIPS_TO_ARM, _TIME_TO_ARM = 5.0, 0.5  # besides the upload; s
_EARLY = 2.5  # s; leaving a little early costs less than checking first and leaving late
_LIFT_OFF = 20.0  # s, by when an armed vehicle must have left the ground
_FIRST_READING = 5.0  # s
_RETRY = 5.0  # s


class Ground:
    def __init__(self, aircraft: Aircraft) -> None:
        self._aircraft = aircraft

    @property
    def launch_time(self) -> float:
        """Seconds from deciding to take off until the mission starts."""
        aircraft = self._aircraft
        asking = _ROUND_TRIPS_TO_ARM * aircraft.exchange.round_trip
        return aircraft.onboard.upload_time + asking + _TIME_TO_ARM

    def is_due(self, now: float) -> bool:
        dispatch = self._aircraft.dispatch
        if dispatch is None or len(self._aircraft.stops()) < 2:
            return False
        return now >= dispatch.plan.takeoff - self.launch_time - _EARLY

    def _plan_is_on_board(self) -> bool:
        aircraft = self._aircraft
        route, dispatch, stops = aircraft.onboard.route, aircraft.dispatch, aircraft.stops()
        if not (route and dispatch and stops):
            return False
        # A long plan is on board if its first stops are.
        enough = len(route.stops) - 1 if route.is_cut else len(stops)
        if route.find(stops, dispatch.altitude) != (0, enough):
            return False
        route.take_up(stops, dispatch)
        return True

    def tidy(self, *, uploads: bool) -> Task[None] | None:
        """Leave the mission mode, and keep on board the plan or nothing."""
        aircraft = self._aircraft
        onboard, is_current = aircraft.onboard, self._plan_is_on_board()
        uploads = uploads and len(aircraft.stops()) > 1 and not is_current
        if aircraft.vehicle.in_mission_mode and (onboard.is_ours or uploads):
            return self._park()
        aircraft.faults.clear("parking")
        if uploads:
            return aircraft.upload_until_done()
        return onboard.erase() if onboard.is_ours and not is_current else None

    def _park(self) -> Task[None]:
        aircraft, stack = self._aircraft, self._aircraft.vehicle.stack
        try:
            yield from aircraft.commands.set_mode(stack.parked_mode, self._armed_meanwhile)
            aircraft.faults.log("info", f"left the vehicle in {stack.mode_name(stack.parked_mode)}")
        except RefusedError as error:
            aircraft.faults.set(
                "parking", f"do not arm: it would fly the mission; {error}", "error"
            )
            yield from aircraft.onboard.erase()
            yield from aircraft.exchange.pause(_RETRY)

    def _armed_meanwhile(self) -> str | None:
        return Event.ARMED_BY_OTHERS.value if self._aircraft.vehicle.armed else None

    def _enter_arming_mode(self) -> Task[None]:
        aircraft = self._aircraft
        if math.isnan(aircraft.vehicle.charge):  # the first reading may be on its way
            yield from aircraft.exchange.wait(
                lambda: aircraft.vehicle.charge >= 0.0, _FIRST_READING
            )
        if why := obstacle_to_flight(aircraft):
            raise RefusedError(why)
        yield from aircraft.commands.set_mode(
            aircraft.vehicle.stack.arming_mode, self._armed_meanwhile
        )

    def _restoring_mode(self, task: Task[Event | None]) -> Task[Event | None]:
        """After a refusal, the vehicle is back in the mode that the pilot's switch shows."""
        vehicle, found = self._aircraft.vehicle, self._aircraft.vehicle.mode
        try:
            return (yield from task)
        except RefusedError as error:
            if found != vehicle.stack.mission_mode and not isinstance(error, LinkLostError):
                with contextlib.suppress(RefusedError):
                    yield from self._aircraft.commands.set_mode(found, self._armed_meanwhile)
            raise

    def check(self) -> Task[Event | None]:
        """Raises RefusedError if the vehicle could not arm now."""

        def run() -> Task[None]:
            yield from self._enter_arming_mode()
            yield from self._aircraft.commands.run_checks()

        return self._restoring_mode(run())

    def arm(self) -> Task[Event | None]:
        return self._restoring_mode(self._arm())

    def _arm(self) -> Task[Event]:
        aircraft = self._aircraft
        onboard, exchange = aircraft.onboard, aircraft.exchange
        yield from self._enter_arming_mode()
        if not self._plan_is_on_board() or abs(exchange.now - onboard.written_at) > _FRESH_UPLOAD:
            yield from aircraft.upload_until_done()
        assert onboard.route
        yield from aircraft.go_to_item(onboard.route.entry)
        if aircraft.vehicle.armed:
            return Event.ARMED_BY_OTHERS
        if aircraft.is_commanded or len(aircraft.stops()) < 2 or not self._plan_is_on_board():
            return Event.POSTPONED
        yield from aircraft.commands.arm()
        return Event.ARMED

    def take_off(self) -> Task[Event]:
        """Once the mission may have started, only what the vehicle then does settles the matter."""
        aircraft = self._aircraft
        vehicle, exchange, begun = aircraft.vehicle, aircraft.exchange, aircraft.exchange.now
        assert aircraft.onboard.route
        aircraft.onboard.route.begun = True
        try:
            with contextlib.suppress(LinkLostError):
                yield from aircraft.commands.start_mission(self._obstacle_to_take_off)
            while not vehicle.is_known(exchange.now) or (
                vehicle.in_mission_mode
                and vehicle.armed
                and vehicle.on_ground
                and abs(exchange.now - begun) < _LIFT_OFF
            ):
                if aircraft.is_commanded and vehicle.on_ground and vehicle.is_known(exchange.now):
                    raise RefusedError(COMMANDED)
                yield
            if vehicle.in_mission_mode and not (vehicle.armed and vehicle.on_ground):
                return Event.ON_MISSION
            raise RefusedError(f"the vehicle armed but did not take off{vehicle.reasons(begun)}")
        except RefusedError:
            aircraft.onboard.forget_route()
            with contextlib.suppress(RefusedError):
                yield from aircraft.commands.disarm()
            raise

    def _obstacle_to_take_off(self) -> str | None:
        if not self._aircraft.vehicle.armed:
            return "the vehicle disarmed again"
        if self._aircraft.is_commanded:
            return COMMANDED
        if len(self._aircraft.stops()) < 2:
            return "the plan was withdrawn while the vehicle armed"
        return self._aircraft.failsafe()
