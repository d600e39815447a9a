"""Keeps the planner's newest plan on board, and reports the vehicle's progress along it."""

import math
from collections.abc import Callable
from typing import Any

from uav_planner.autopilot.audit import Audit
from uav_planner.autopilot.commands import Commands, InterruptedTaskError
from uav_planner.autopilot.link import Link, mavlink
from uav_planner.autopilot.protocol import Exchange, RefusedError, Task, Upload
from uav_planner.autopilot.route import Route
from uav_planner.autopilot.telemetry import COPTER_BRAKE, COPTER_RTL, LINK_TIMEOUT, Telemetry
from uav_planner.model import InputError, Vehicle, Waypoint
from uav_planner.model.flight import Dispatch, Logbook, Phase, Progress
from uav_planner.model.frames import Origin
from uav_planner.model.mission_items import Autopilot

Log = Callable[[str, str], None]  # "info", "warning" or "error", and the text

# Hz. ArduPilot sends nothing until it is asked.
_STREAMS = {
    "HEARTBEAT": 5,
    "GLOBAL_POSITION_INT": 5,
    "MISSION_CURRENT": 4,
    "BATTERY_STATUS": 1,
    "EXTENDED_SYS_STATE": 2,
    "HOME_POSITION": 0.5,
    "WIND": 1,
    "WIND_COV": 1,
}
_ASK_EVERY, _ASKS = 2.0, 8  # s, and how often in a row for what an autopilot may never send
_ABOUT_TO_ARRIVE = 7.0  # s
_COMMITTED_TO_LAND = 3.0  # m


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
        self.connected = False
        self._link, self._log, self._auto_start = link, log, auto_start
        self._exchange = Exchange(link)
        self._commands = Commands(self._exchange, self.vehicle)
        self._audit = Audit(vehicle, lambda text: log("warning", text))
        self._logbook = Logbook()
        self._dispatch: Dispatch | None = None
        self._route: Route | None = None  # None while what is on board is unknown or half written
        self._task: Task[None] | None = None
        self._speed_sent: tuple[int, float] | None = None  # for which stop, and what
        self._ours_on_board = False  # whole or not
        self._cleared = False  # the operator has allowed one take-off
        self._held_off = False  # by a take-over or a refusal, until the operator acts
        self._flown = False
        self._beat_at = self._asked_at = -math.inf
        self._asks = 0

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
        self._commands.take_control()
        self._cleared, self._held_off = self.vehicle.on_ground, False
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

    def step(self, now: float) -> None:
        """Read what has come, and take the next step of whatever needs doing."""
        exchange = self._exchange
        exchange.now, exchange.inbox = now, self._link.receive()
        for message in exchange.inbox:
            self._hear(message, now)
        self._keep_link(now)
        if self.connected and self.vehicle.position is not None:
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
            if vehicle.armed or self._cleared:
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
        self._log(
            "warning",
            f"{why}; not commanding until `start` is called or the pilot resumes the mission",
        )

    def _keep_link(self, now: float) -> None:
        vehicle, link = self.vehicle, self._link
        if abs(now - self._beat_at) >= 1.0:
            self._beat_at = now
            link.reopen()
            link.mav.heartbeat_send(
                mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
                mavlink.MAV_AUTOPILOT_INVALID,
                0,
                0,
                mavlink.MAV_STATE_ACTIVE,
            )
        # After an outage the mode is unknown, so only a heartbeat ends one.
        connected = vehicle.age("anything" if self.connected else "heartbeat", now) < LINK_TIMEOUT
        if connected != self.connected:
            self.connected, self._asks, self._speed_sent = connected, 0, None
            if connected and vehicle.autopilot:
                self._log("info", f"link up: {vehicle.autopilot.name}, system {link.system_id}")
            else:
                self._log("error", "link lost; the vehicle keeps to the mission that it has")
        if connected and abs(now - self._asked_at) >= _ASK_EVERY:
            self._asked_at = now
            self._ask_for_news(now)

    def _ask_for_news(self, now: float) -> None:
        vehicle, link = self.vehicle, self._link
        assert vehicle.autopilot
        silent = any(
            vehicle.age(news, now) > LINK_TIMEOUT for news in ("position", "item", "battery")
        )
        if silent or self._asks < _ASKS // 2:
            for name, rate in _STREAMS.items():
                number = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
                self._exchange.send_command(
                    mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, 1e6 / rate
                )
        if self._asks < _ASKS:
            self._asks += 1
            for name in self._audit.unread(vehicle.autopilot):
                link.mav.param_request_read_send(*link.target, name.encode(), -1)

    def _track(self, now: float) -> None:
        vehicle, route, commands = self.vehicle, self._route, self._commands
        if route and (vehicle.armed or self._flown):
            reached = [message.seq for message in self._exchange.find("MISSION_ITEM_REACHED")]
            for name, time in route.follow(vehicle, reached, now):
                self._logbook.record(name, time)
        if self._flown and not vehicle.armed and not vehicle.age("item", now):
            self._route, self._flown, self._speed_sent = None, False, None  # the flight is over
            if not self._cleared:
                commands.release()
        self._flown |= not vehicle.on_ground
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
            if not current:
                return self._upload(Route(stops, dispatch.altitude, vehicle))
            may_go = self._cleared or self._auto_start
            return self._launch() if may_go and now >= dispatch.plan.takeoff - 1.0 else None
        if vehicle.on_ground or not self._commands.in_control:
            return None
        if not current and not self._must_wait(dispatch, stops[0], now):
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

    def _must_wait(self, dispatch: Dispatch, first: Waypoint, now: float) -> bool:
        """Whether what the vehicle is doing should be finished before its mission is replaced."""
        vehicle, route = self.vehicle, self._route
        if route is None or route.derailed or vehicle.mode != vehicle.mission_mode:
            return False
        phase = route.phase(vehicle, now)
        if phase is Phase.LANDING:
            return vehicle.height < _COMMITTED_TO_LAND
        if phase is Phase.CLIMBING or (phase is Phase.SERVING and not dispatch.urgent):
            return True
        same = (first.request_id, first.x, first.y) == (
            route.stop.request_id,
            route.stop.x,
            route.stop.y,
        )
        soon = route.distance(vehicle) < max(0.5 * _ABOUT_TO_ARRIVE * vehicle.speed, 5.0)
        return same and soon and first.earliest <= route.stop.earliest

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
            self._route = old
            self._log("warning", "an upload did not get through; trying again")
            yield from exchange.wait(lambda: False, 0.5)
            raise InterruptedTaskError
        self._log("info", f"uploaded {len(route.items)} items")
        # In the air ArduPilot is still on the old item number, so the route does not count yet.
        self._route = None if ardupilot and not route.from_ground else route

    def _replace(self, route: Route) -> Task[None]:
        vehicle, commands = self.vehicle, self._commands
        if vehicle.autopilot is Autopilot.PX4:
            identical = self._route is None or self._route.derailed
            yield from self._upload(route)
            if identical:  # older versions ignore an upload that equals what they have
                yield from commands.set_current_item(route.first)
            return
        yield from commands.set_mode(COPTER_BRAKE)
        if not route.can_fly(self._stops(), route.altitude):  # a service ended meanwhile
            return
        yield from self._upload(route)
        while not (yield from commands.set_current_item(route.first)):
            self._log("warning", "the autopilot has not confirmed the current item; trying again")
        self._route = route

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
        yield from commands.set_current_item(self._route.first)
        yield from commands.set_mode(vehicle.mission_mode)
        yield from commands.arm()
        self._cleared = False
        yield from commands.start_mission()
        if (
            not (yield from self._exchange.wait(lambda: self._flown or not vehicle.armed, 60.0))
            or not self._flown
        ):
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
