"""Keeps the planner's newest plan on board, and reports the vehicle's progress along it."""

import math
from typing import Any

from uav_planner.autopilot.audit import Audit
from uav_planner.autopilot.commands import Commands, InterruptedTaskError
from uav_planner.autopilot.contact import Contact, Log
from uav_planner.autopilot.link import Link, mavlink
from uav_planner.autopilot.protocol import Exchange, RefusedError, Task, Upload
from uav_planner.autopilot.route import Route
from uav_planner.autopilot.telemetry import COPTER_BRAKE, COPTER_RTL, LINK_TIMEOUT, Telemetry
from uav_planner.model import InputError, Vehicle, Waypoint
from uav_planner.model.flight import Dispatch, Logbook, Phase, Progress
from uav_planner.model.frames import Origin
from uav_planner.model.mission_items import Autopilot

_CLEARANCE = 300.0  # s for which `start` holds with no request to serve
_FRESH_UPLOAD = 10.0  # s
_MOST_FAILURES = 8


class Bridge:
    def __init__(
        self,
        link: Link,
        vehicle: Vehicle,
        origin: Origin | None,
        log: Log,
        *,
        auto_start: bool = False,
    ) -> None:
        self.vehicle = Telemetry(origin)
        self._link, self._log, self._auto_start = link, log, auto_start
        self._exchange = Exchange(link)
        self._commands = Commands(self._exchange, self.vehicle)
        self._audit = Audit(vehicle, lambda text: log("warning", text))
        self._contact = Contact(self._exchange, self.vehicle, self._audit, log)
        self._logbook = Logbook()
        self._dispatch: Dispatch | None = None
        self._route: Route | None = None  # None while what is on board is unknown or half written
        self._task: Task[None] | None = None
        self._speed_sent: tuple[int, float] | None = None  # for which stop, and what
        self._ours_on_board = False  # whole or not
        self._cleared = False  # the operator has allowed one take-off
        self._held_off = False  # by a take-over or a refusal, until the operator acts
        self._flown = False  # since it was last armed
        self._armed = False
        self._failures = 0  # uploads in a row
        self._cleared_at = self._uploaded_at = -math.inf

    @property
    def connected(self) -> bool:
        return self._contact.connected

    def follow(self, dispatch: Dispatch) -> None:
        if self._logbook.admit(dispatch):
            self._dispatch = dispatch

    def start(self) -> tuple[bool, str]:
        """The operator's go-ahead: for one take-off, or to take the mission up again in the air."""
        if not self.connected or self.vehicle.position is None:
            return (
                False,
                "no link to the vehicle"
                if not self.connected
                else "the vehicle has no position yet",
            )
        if not self._commands.in_control:
            self._commands.take_control()
        self._cleared, self._held_off = self.vehicle.on_ground and not self._flown, False
        self._cleared_at, self._failures = self._exchange.now, 0
        if not self.vehicle.on_ground:
            return True, "taking the mission up"
        return True, "will arm and take off " + (
            "as planned" if len(self._stops()) > 1 else "when there is a request"
        )

    def progress(self, now: float) -> Progress:
        vehicle, route = self.vehicle, self._route
        phase, left = Phase.FLYING, 0.0
        if vehicle.on_ground:
            phase = Phase.LANDED
        elif not self._commands.in_control:
            phase = Phase.PAUSED
        elif route:
            phase = route.phase(vehicle, now)
            left = route.hover_left(now) if phase is Phase.SERVING else 0.0
        return self._logbook.report(
            now, phase, route.stop.request_id if route else None, left, vehicle.energy_used
        )

    def is_tracking(self, now: float) -> bool:
        """Whether the vehicle's state is known well enough to act on, or to report."""
        return self.connected and self.vehicle.age("position", now) < LINK_TIMEOUT

    def step(self, now: float) -> None:
        """Read what has come, and take the next step of whatever needs doing."""
        exchange = self._exchange
        exchange.now, exchange.inbox = now, self._link.receive()
        for message in exchange.inbox:
            self._hear(message, now)
        self._contact.keep(now)
        if not self.connected:
            self._speed_sent = None
        if self.is_tracking(now):
            self._track(now)
            self._task = self._task or self._next_task(now)
        try:
            if self._task:
                next(self._task)
        except (StopIteration, InterruptedTaskError):
            self._task = None
        except RefusedError as error:
            self._task = self._give_up(str(error))

    def _hear(self, message: Any, now: float) -> None:
        vehicle, kind = self.vehicle, message.get_type()
        try:
            vehicle.hear(message, now)
        except InputError as error:
            self._log("error", f"ignoring {kind}: {error}")
        if kind == "HEARTBEAT" and self._commands.mode_was_taken():
            # A change of mode is no take-over on the ground, nor after a landing that we watched.
            route = self._route
            home = route and not route.stop.request_id and not route.is_unseen(now)
            if vehicle.armed or self._cleared or (self._armed and not home):
                self._stand_down("the pilot or a failsafe changed the mode")
        elif kind.startswith("MISSION_REQUEST") and not self._link.is_for_us(message):
            if self._ours_on_board and not message.mission_type:
                self._route, self._ours_on_board = None, False
                self._stand_down("another station is uploading a mission")
        elif kind == "PARAM_VALUE" and vehicle.autopilot:
            self._audit.hear_parameter(vehicle.autopilot, message)
        elif kind == "STATUSTEXT" and message.severity <= mavlink.MAV_SEVERITY_WARNING:
            self._log("warning", f"the autopilot says: {message.text}")

    def _stand_down(self, why: str) -> None:
        self._commands.release()
        self._cleared, self._held_off, self._speed_sent = False, True, None
        exposed = self.vehicle.armed and self.vehicle.autopilot is Autopilot.ARDUPILOT
        if exposed and self._ours_on_board and self._route is None:
            self._log(
                "error", f"{why}, and the mission is incomplete: do not select AUTO, call `start`"
            )
            return
        self._log(
            "warning",
            f"{why}; not commanding until `start` is called or the pilot resumes the mission",
        )

    def _track(self, now: float) -> None:
        vehicle, route, commands = self.vehicle, self._route, self._commands
        if self._armed and not vehicle.armed:
            self._end_flight(now)
        elif route and vehicle.armed:
            reached = [message.seq for message in self._exchange.find("MISSION_ITEM_REACHED")]
            for stop, time in route.follow(vehicle, reached, now):
                self._logbook.record(stop, time)
        if self._cleared and ((vehicle.armed and not self._armed) or not vehicle.on_ground):
            self._stand_down("someone else has armed the vehicle or taken off")
        elif self._cleared and len(self._stops()) < 2 and abs(now - self._cleared_at) > _CLEARANCE:
            self._stand_down("no request has come since `start`")
        self._armed, self._flown = vehicle.armed, self._flown or not vehicle.on_ground
        on_mission = vehicle.armed and vehicle.mode == vehicle.mission_mode
        if on_mission and not commands.in_control and self._ours_on_board and not self._task:
            commands.take_control()
            self._held_off = False
            self._log("info", "the pilot has put the vehicle on the mission; commanding again")
        on_leg = (
            route
            and commands.in_control
            and on_mission
            and self.progress(now).phase is Phase.FLYING
        )
        self._audit.watch_speed(route.stop.speed if route and on_leg else None, vehicle.speed, now)

    def _end_flight(self, now: float) -> None:
        """ArduCopter forgets its place in the mission on disarming, so the item is no help."""
        vehicle, route, flown = self.vehicle, self._route, self._flown
        self._route, self._flown, self._speed_sent = None, False, None
        if route and route.stop.request_id and route.is_unseen(now) and not self._held_off:
            depot = route.stops[-1]
            home = math.dist(vehicle.position or (math.inf, 0.0), (depot.x, depot.y)) < 10.0
            if not (flown and home and vehicle.mode == vehicle.mission_mode):
                self._stand_down(
                    "the vehicle disarmed out of contact, so whom it served is unknown"
                )
                return
            for stop, time in route.assume_flown(now):
                self._logbook.record(stop, time)
        self._cleared = False
        self._commands.release()

    def _stops(self) -> list[Waypoint]:
        return self._logbook.unserved(self._dispatch.plan.waypoints) if self._dispatch else []

    def _next_task(self, now: float) -> Task[None] | None:
        vehicle, route, dispatch, stops = self.vehicle, self._route, self._dispatch, self._stops()
        if dispatch is None or self._held_off:
            return None
        current = route is not None and route.can_fly(stops, dispatch.altitude)
        if route and current:
            route.adopt(stops)
        if vehicle.on_ground and not self._flown and (self._cleared or not vehicle.armed):
            if len(stops) == 1:
                return None
            going = (self._cleared or self._auto_start) and now >= dispatch.plan.takeoff - 1.0
            # Behind a router we cannot see a ground station's edits, so trust no old upload.
            if not current or (going and abs(now - self._uploaded_at) > _FRESH_UPLOAD):
                return self._upload(Route(stops, dispatch.altitude, vehicle))
            return self._launch() if going else None
        if vehicle.on_ground or not self._commands.in_control:
            return None
        if not current and not (route and route.should_go_on(stops, dispatch.urgent, vehicle, now)):
            return self._replace(Route(stops, dispatch.altitude, vehicle))
        if route and vehicle.mode != vehicle.mission_mode:
            return self._commands.set_mode(vehicle.mission_mode)
        # Not in the climb: the leg's own speed item comes after it, and would undo the command.
        if (
            route
            and route.phase(vehicle, now) is Phase.FLYING
            and self._speed_sent != (route.index, route.stop.speed)
        ):
            return self._set_speed(route)
        return None

    def _upload(self, route: Route) -> Task[None]:
        """One attempt. PX4 flies the old mission until the new one is whole; ArduPilot does not."""
        exchange, ardupilot = self._exchange, self.vehicle.autopilot is Autopilot.ARDUPILOT
        self._ours_on_board, self._speed_sent = True, None
        if ardupilot:
            self._route = None
        result = yield from exchange.upload(route.items, route.first)
        old = self._route
        if result is Upload.UNSURE:
            self._route = None  # until it is known which mission the item numbers belong to
            while (arrived := (yield from exchange.holds(route.items, route.first))) is None:
                if ardupilot or self._held_off:
                    break
            result = Upload.ACCEPTED if arrived else Upload.BROKEN
        if result is Upload.BROKEN:
            self._route, self._failures = old, self._failures + self.connected
            if self._failures >= _MOST_FAILURES:
                raise RefusedError(f"{self._failures} uploads in a row have failed")
            self._log("warning", "an upload did not get through")
            yield from exchange.wait(lambda: False, 0.5)
            raise InterruptedTaskError
        self._failures, self._uploaded_at = 0, exchange.now
        self._log("info", f"uploaded {len(route.items)} items")
        # In the air ArduPilot is still on the old item number, so the route does not count yet.
        self._route = None if ardupilot and not route.from_ground else route

    def _replace(self, route: Route) -> Task[None]:
        vehicle, commands = self.vehicle, self._commands
        if vehicle.autopilot is Autopilot.PX4:
            identical = self._route is None or self._route.derailed
            yield from self._upload(route)
            if identical:  # older versions ignore an upload that equals what they have
                yield from self._rewind(route)
            return
        yield from commands.set_mode(COPTER_BRAKE)
        if not route.can_fly(self._stops(), route.altitude):  # a service ended meanwhile
            return
        yield from self._upload(route)
        yield from self._rewind(route)
        self._route = route

    def _rewind(self, route: Route) -> Task[None]:
        """Make the first item current. PX4 has done so with the upload, and need not answer."""
        for _ in range(_MOST_FAILURES):
            confirmed = yield from self._commands.set_current_item(route.first)
            if confirmed or self.vehicle.autopilot is Autopilot.PX4:
                return
            if not self.connected:
                raise InterruptedTaskError
        raise RefusedError("the autopilot does not confirm the current item")

    def _set_speed(self, route: Route) -> Task[None]:
        wanted = route.index, route.stop.speed
        if (yield from self._commands.set_speed(wanted[1])) is not None:
            self._speed_sent = wanted

    def _launch(self) -> Task[None]:
        vehicle, commands = self.vehicle, self._commands
        assert self._route
        self._cleared = True
        if not commands.in_control:
            commands.take_control()
        yield from self._rewind(self._route)
        yield from commands.set_mode(vehicle.mission_mode)
        self._cleared = False  # spent now, whatever becomes of the answer
        yield from commands.arm()
        yield from commands.start_mission()
        yield from self._exchange.wait(lambda: not (vehicle.on_ground and vehicle.armed), 60.0)
        if self.is_tracking(self._exchange.now) and vehicle.on_ground:
            raise RefusedError("the vehicle armed but did not take off")

    def _give_up(self, why: str) -> Task[None]:
        """A vehicle that we have stopped in the air must not be left hanging there."""
        self._log("error", f"{why}; call `start` to try again")
        try:
            if self._commands.in_control and self.vehicle.mode == COPTER_BRAKE:
                self._log("error", "sending the vehicle home in RTL")
                yield from self._commands.set_mode(COPTER_RTL)
        except RefusedError as error:
            self._log("error", f"{error}; the pilot must take over")
        finally:
            self._commands.release()
            self._cleared, self._held_off, self._ours_on_board = False, True, False
