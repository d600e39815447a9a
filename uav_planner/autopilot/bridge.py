"""Keeps the planner's newest plan on board, and reports the vehicle's progress along it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from uav_planner.autopilot import readiness, recovery, transfer
from uav_planner.autopilot.aircraft import Aircraft
from uav_planner.autopilot.audit import Audit
from uav_planner.autopilot.contact import Contact
from uav_planner.autopilot.faults import Log
from uav_planner.autopilot.ground import Ground
from uav_planner.autopilot.link import Link
from uav_planner.autopilot.protocol import RefusedError, Task
from uav_planner.autopilot.route import is_low
from uav_planner.autopilot.states import IN_THE_AIR, ON_THE_GROUND, TRANSITIONS, Event, State
from uav_planner.autopilot.steering import Steering
from uav_planner.autopilot.telemetry import LINK_TIMEOUT
from uav_planner.model import InputError, Kind, Service, Vehicle
from uav_planner.model.bands import Bands
from uav_planner.model.flight import Dispatch, Limits, Phase, Progress
from uav_planner.model.frames import Origin

Reply = Callable[[bool, str], None]  # whether `start` succeeded, and what to tell the operator

_CLEARANCE = 300.0  # s for which `start` holds with no request to serve
_LONGEST_SYNC = 5.0  # s for which the pose is held back; a planner with none makes no plan
_REPLAN_TIME = 2.0  # s for the planner to hear that we have restarted
_LAUNCHING = State.ARMING, State.TAKING_OFF
_PATIENCE = 15.0  # s for which a stopped vehicle waits for its route, whatever its charge
_STOPPED = "the vehicle is stopped, and hovers until a new route is on board"
_UNCONFIRMED = "the vehicle was told to stop, but may still be flying its old route"
_RECENT = 3.0  # s within which an upload or a remark may explain a change of mode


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
        self._aircraft = aircraft = Aircraft(link, vehicle, origin, log)
        self.vehicle, self.faults, self._auto_start = aircraft.vehicle, aircraft.faults, auto_start
        self._contact = Contact(aircraft.exchange, self.vehicle, aircraft.parameters, self.faults)
        self._audit = Audit(vehicle, self.vehicle, self.faults)
        self._ground, self._steering = Ground(aircraft), Steering(aircraft)
        self.state, self._entered_at = State.SYNCING, math.inf
        self._task: Task[Event | None] | None = None
        self._replies: list[Reply] = []  # to calls of `start` whose outcome is still open

    @property
    def connected(self) -> bool:
        return self._contact.connected

    def is_tracking(self, now: float) -> bool:
        """Whether the vehicle's state is known well enough to act on."""
        return self.connected and self.vehicle.age("position", now) < LINK_TIMEOUT

    def may_report(self, now: float) -> bool:
        """Where the vehicle is would mislead the planner until it is known whom it has served."""
        syncing = self.state is State.SYNCING and now < self._entered_at + _LONGEST_SYNC
        return self.is_tracking(now) and not syncing and self._aircraft.services.lost_at is None

    def follow(self, dispatch: Dispatch) -> None:
        if self._aircraft.services.logbook.admit(dispatch):
            self._aircraft.follow(dispatch)

    def note_safe_plans(self, mission_id: str, oldest_id: int, *, is_commanded: bool) -> None:
        self._aircraft.note_oldest_safe(mission_id, oldest_id)
        self._aircraft.is_commanded = is_commanded

    def note_bands(self, bands: Bands) -> None:
        self._aircraft.bands = bands
        self._aircraft.parameters.is_in_a_fleet = True

    def limits(self) -> Limits:
        aircraft = self._aircraft
        # Beside the upload: the age of the last position, and the switch to the new route.
        latency = aircraft.onboard.upload_time + 1.5 * aircraft.exchange.round_trip
        latency = self._ground.launch_time if self.vehicle.on_ground else latency
        return replace(aircraft.limits(), change_latency=latency)

    def take_actions(self) -> list[Service]:
        return self._aircraft.services.itinerary.take_actions()

    def progress(self, now: float) -> Progress:
        services, phase = self._aircraft.services, self._phase(now)
        service, left = services.itinerary.service, services.itinerary.seconds_left
        return services.logbook.report(
            time=now,
            phase=phase,
            request_id=service.id if service else None,
            service_left=(left or 0.0) if phase is Phase.SERVING else 0.0,
            energy=self.vehicle.energy_used,
        )

    def _phase(self, now: float) -> Phase:
        route, visit = self._aircraft.onboard.route, self._aircraft.services.visit
        if self.state is State.TAKING_OFF:
            return Phase.CLIMBING
        if self.vehicle.on_ground:
            return Phase.LANDED
        follows_plan = self.state in (State.FLYING, State.SYNCING) and self.vehicle.in_mission_mode
        if not ((follows_plan or self.state is State.STOPPED) and route):
            return Phase.PAUSED
        itinerary = self._aircraft.services.itinerary
        if itinerary.seconds_left is not None:
            return Phase.SERVING
        if visit:
            return Phase.WAITING
        item = self._aircraft.onboard.item
        if item is None and route.index == 0 and is_low(self.vehicle, route):
            item = route.entry
        if item is not None and route.is_climb(item):
            return Phase.CLIMBING
        return Phase.LANDING if item is not None and route.is_landing(item) else Phase.FLYING

    def start(self, reply: Reply) -> None:
        """The operator's go-ahead: for one take-off, or to take the mission up again in the air.

        The reply comes once the autopilot has done it or refused, or has passed its checks for a
        take-off that is not due yet.
        """
        self._replies.append(reply)
        if why := self._obstacle_to_start():
            self._answer(False, why)
        elif self.state in (State.FLYING, State.STOPPED):
            self._answer(True, "the vehicle is flying the plan already")
        elif self.state is State.CLEARED:
            self._entered_at = self._aircraft.exchange.now
        else:
            self._fire(Event.STARTED)

    def _obstacle_to_start(self) -> str | None:
        now = self._aircraft.exchange.now
        if why := self._contact.obstacle:
            return why
        if not self.connected:
            return "no link to the vehicle"
        if not self.is_tracking(now):
            return f"the vehicle has no position{self.vehicle.reasons(now - 10 * _RECENT)}"
        if self.state in (State.YIELDED, State.RETURNING):
            return self._steering.obstacle_to_resuming(sent_home=self.state is State.RETURNING)
        if self.state is State.SYNCING and self.vehicle.armed:
            return "it is not yet known what the vehicle is flying; call again in a moment"
        is_stuck = self.vehicle.in_mission_mode and self._aircraft.dispatch is None
        if self.state is State.SYNCING and is_stuck:
            return "there is no plan yet to compare the mission on board with"
        if self.state in ON_THE_GROUND and self._aircraft.is_commanded:
            return readiness.COMMANDED
        return self._aircraft.failsafe()

    def _answer(self, success: bool, text: str) -> None:
        replies, self._replies = self._replies, []
        for warn in (readiness.failsafe_warning, readiness.return_warning):
            if replies and success and (warning := warn(self._aircraft)):
                text = f"{text}; but {warning}"
        for reply in replies:
            reply(success, text)

    def _fire(self, event: Event, detail: str | None = None) -> None:
        """The only place where the state changes."""
        state = TRANSITIONS[self.state].get(event)
        if state is None:
            return
        before, why = self.state, detail or event.value
        if self._task:
            self._task.close()
        self.state, self._entered_at, self._task = state, self._aircraft.exchange.now, None
        self._steering.forget_speed()
        self.faults.log("info", f"{state.name.lower()}: {event.value}")
        if event in (Event.STARTED, Event.ON_MISSION):
            self.faults.clear("control", "mission")
        if state is State.STOPPED:
            self._aircraft.onboard.give_up_pending()
            self._task = self._steering.stop_and_reroute()
        elif state is State.FLYING:
            self._answer(True, "taking off" if before is State.TAKING_OFF else "flying the plan")
        elif state in (State.HELD, State.YIELDED, State.RETURNING):
            self._answer(False, why)
            self._note_standing_down(event, why)
        elif state is State.STANDBY and self._replies:  # `start` came while we were syncing
            self._fire(Event.STARTED)
        if state is State.RETURNING:
            self._task = self._steering.send_home(is_stopped=before is State.STOPPED)

    def _note_standing_down(self, event: Event, why: str) -> None:
        if event in (Event.REJECTED, Event.REPLACED, Event.CROSSED, Event.STRANDED):
            self.faults.clear("control")
            action = "leaving it alone" if event is Event.REPLACED else "sending the vehicle home"
            self.faults.set("mission", f"{why}; {action} until `start` is called", "error")
        elif event is Event.REFUSED:
            self.faults.set("mission", f"{why}; call `start` to try again", "error")
        elif "control" not in self.faults and "mission" not in self.faults:
            self.faults.set("control", f"{why}; not commanding until `start` is called")

    def step(self, now: float) -> None:
        """Read what has come, and take the next step of whatever needs doing."""
        aircraft, exchange = self._aircraft, self._aircraft.exchange
        exchange.now, exchange.inbox = now, exchange.link.receive()
        for message in exchange.inbox:
            self._hear(message, now)
        self._contact.keep(now)
        aircraft.services.notice_gap()
        if self.connected:
            self._audit.watch_health(now)
        if why := self._contact.obstacle:
            self._answer(False, why)
        if self.is_tracking(now):
            self._track(now)
            self._task = self._task or self._next_task(now)
            if self.state is State.FLYING and self._steering.must_stop(now):
                self._fire(Event.OUT_OF_ROUTE)
        else:
            self._steering.forget_speed()
            self._answer(False, "the link was lost; see what the vehicle does before calling again")
        self._work()
        self._tell_of_stop()

    def _tell_of_stop(self) -> None:
        if self.state is not State.STOPPED:
            self.faults.clear("stopped")
        elif self.vehicle.in_mission_mode:
            self.faults.set("stopped", _UNCONFIRMED, "error")
        else:
            self.faults.set("stopped", _STOPPED)

    def _work(self) -> None:
        try:
            if self._task:
                next(self._task)
        except StopIteration as end:
            self._task = None
            if end.value:
                self._fire(end.value)
        except RefusedError as error:
            self._task = None
            self._fire(Event.REFUSED, str(error))

    def _hear(self, message: Any, now: float) -> None:
        aircraft, vehicle, kind = self._aircraft, self.vehicle, message.get_type()
        swaps = vehicle.swaps
        try:
            vehicle.hear(message, now)
        except InputError as error:
            self.faults.log("error", f"ignoring {kind}: {error}")
        if not vehicle.heartbeats:
            return
        if vehicle.swaps != swaps:
            self._fire(Event.POWER_CYCLED)
        aircraft.onboard.hear(message, now)
        aircraft.fence.hear(message)
        if remark := vehicle.stack.remark_in(message):
            self.faults.log("warning", f"the autopilot says: {remark}")
        if kind == "HEARTBEAT" and aircraft.commands.mode_was_taken():
            self._fire(Event.MODE_CHANGED, self._why_the_mode_changed(now))
        elif kind == "PARAM_VALUE":
            aircraft.parameters.hear(message, now)
        elif vehicle.stack.announces_rejection(message) and aircraft.onboard.is_ours:
            aircraft.onboard.disown()
            if vehicle.mode in (vehicle.stack.mission_mode, vehicle.stack.parked_mode):
                self._fire(Event.REJECTED, Event.REJECTED.value + vehicle.reasons(now - _RECENT))

    def _why_the_mode_changed(self, now: float) -> str:
        vehicle, stack = self.vehicle, self.vehicle.stack
        who = "a failsafe" if vehicle.in_failsafe else "the pilot or a failsafe"
        just_uploaded = abs(now - self._aircraft.onboard.written_at) < _RECENT
        if just_uploaded and stack.swaps_missions_whole and vehicle.mode == stack.parked_mode:
            who += ", or a rejection of the new mission,"
        mode = stack.mode_name(vehicle.mode)
        return f"{who} changed the mode to {mode}{vehicle.reasons(now - _RECENT)}"

    def _track(self, now: float) -> None:
        """Turn what the vehicle has done into events."""
        aircraft, vehicle, route = self._aircraft, self.vehicle, self._aircraft.onboard.route
        self._entered_at = min(self._entered_at, now)
        aircraft.services.follow(now, is_stopped=self.state is State.STOPPED)
        if aircraft.parameters.are_read:
            has_corners = bool(route and route.stop.passes)
            self._audit.watch_parameters(aircraft.parameters.values, has_corners)
            self.faults.set("no failsafe", readiness.failsafe_warning(aircraft))
            self.faults.set("return height", readiness.return_warning(aircraft))
        # On a slope, the autopilot's own limits may set the speed.
        is_flying = self.state is not State.STOPPED and self._phase(now) is Phase.FLYING
        on_leg = route and not route.over_terrain and is_flying
        self._audit.watch_speed(route.stop.speed if route and on_leg else None, now)
        if self.state in ON_THE_GROUND and vehicle.armed:
            self._fire(Event.ARMED_BY_OTHERS)
        elif self.state is State.TAKING_OFF and vehicle.armed and vehicle.in_mission_mode:
            self._answer(True, "taking off")
        elif self.state is State.YIELDED and vehicle.armed:
            if vehicle.in_mission_mode and aircraft.onboard.is_ours:
                self._fire(Event.ON_MISSION)
        elif self.state in IN_THE_AIR and not vehicle.armed and aircraft.services.lost_at is None:
            aircraft.onboard.forget_route()
            self.faults.clear("speed", "upload", "heights")
            is_done = route and route.stop.kind is Kind.DEPOT
            self._fire(Event.LANDED if is_done else Event.DISARMED)
        elif self.state is State.CLEARED and aircraft.is_commanded:
            self._fire(Event.WITHDRAWN)
        elif self.state is State.STOPPED and self._is_stranded(now):
            self._fire(Event.STRANDED)

    def _is_stranded(self, now: float) -> bool:
        is_low_on_charge = self.vehicle.charge <= self._aircraft.believed.reserve
        return is_low_on_charge and abs(now - self._entered_at) > _PATIENCE

    def _next_task(self, now: float) -> Task[Event | None] | None:
        aircraft, state = self._aircraft, self.state
        if state is State.YIELDED and aircraft.commands.has_overridden:
            return aircraft.commands.give_back()
        if state is State.SYNCING and (self._contact.obstacle or not aircraft.parameters.are_read):
            return None
        if state not in _LAUNCHING and aircraft.fence.needs_reading(now):
            return aircraft.fence.read()
        if state is State.SYNCING:
            return self._sync()
        if aircraft.onboard.needs_reading:
            return aircraft.onboard.read_back()
        if aircraft.services.lost_at is not None:
            return None
        aircraft.onboard.spot_check(now)
        if state in ON_THE_GROUND:
            return self._next_on_ground(now)
        if state is State.ARMING:
            return self._ground.arm()
        if state is State.TAKING_OFF:
            return self._ground.take_off()
        if state is State.RESUMING:
            return self._steering.resume()
        if state is State.STOPPED:
            return self._steering.stop_and_reroute()
        if state is not State.FLYING:
            return None
        if self.vehicle.heard.get("status") == now:  # its fence may have been switched on
            self.faults.set("heights", readiness.outside_heights(aircraft), "error")
        return self._steering.next_task(now)

    def _next_on_ground(self, now: float) -> Task[Event | None] | None:
        cleared = self.state is State.CLEARED
        unasked = self._auto_start and self.state is State.STANDBY and not self._unready()
        if (cleared or unasked) and self._ground.is_due(now):
            self._fire(Event.DUE)
            return self._ground.arm()
        if cleared and self._replies:
            return self._check()
        if cleared and len(self._aircraft.stops()) < 2 and now > self._entered_at + _CLEARANCE:
            self._fire(Event.LAPSED)
        return self._ground.tidy(uploads=self.state is not State.HELD)

    def _unready(self) -> bool:
        return self.vehicle.is_ready is False and not self.vehicle.in_mission_mode

    def _check(self) -> Task[None]:
        aircraft = self._aircraft
        yield from self._ground.check()
        when = "when there is a request"
        if aircraft.dispatch and len(aircraft.stops()) > 1:
            when = f"in {max(aircraft.dispatch.plan.takeoff - aircraft.exchange.now, 0.0):.0f} s"
        self._answer(True, f"the vehicle passes its checks, and will arm and take off {when}")

    def _sync(self) -> Task[Event | None]:
        """After a restart, the mission on board tells what was flown while we were away."""
        aircraft, vehicle = self._aircraft, self.vehicle
        if not (vehicle.armed or vehicle.in_mission_mode):
            return Event.FOUND_ON_GROUND
        items = (yield from transfer.download(aircraft.exchange)) if aircraft.dispatch else None
        if items is None or aircraft.dispatch is None:
            return None
        if route := recovery.recognise(items, aircraft.dispatch, vehicle):
            aircraft.onboard.adopt(route)
            aircraft.services.assume_flown(route, vehicle.current_item, 0.0, aircraft.exchange.now)
        # The plan may list stops that were served before this route. A new one will not.
        self._entered_at, old = -math.inf, aircraft.dispatch
        yield from aircraft.exchange.wait(lambda: aircraft.dispatch is not old, _REPLAN_TIME)
        if not vehicle.armed:
            aircraft.onboard.forget_route()
            return Event.FOUND_ON_GROUND
        return Event.ON_MISSION if route and vehicle.in_mission_mode else Event.ARMED_BY_OTHERS
