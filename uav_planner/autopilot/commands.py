"""The commands that move an aircraft, and the watch for a change of mode that was not ours."""

import math
from collections.abc import Callable

from uav_planner.autopilot.link import mavlink
from uav_planner.autopilot.mission_items import (
    CHANGE_SPEED,
    CONDITION_YAW,
    speed_params,
    yaw_params,
)
from uav_planner.autopilot.protocol import TRIES, Exchange, RefusedError, Task
from uav_planner.autopilot.telemetry import LINK_TIMEOUT, Telemetry

_REASONS_FOLLOW = 1.0  # s after a refusal, within which its reasons come
_ON_ITS_WAY = 4.0  # time-outs, by when a command has been heard to take effect
_HEARTBEAT_DUE = 1.2  # s
_CHECKS_TAKE = 1.5  # s; both autopilots run their checks and report them about once a second


class LinkLostError(RefusedError):
    """What is left of the task must not be done once the link is back."""

    def __init__(self) -> None:
        super().__init__("the link was lost")


class Commands:
    def __init__(self, exchange: Exchange, vehicle: Telemetry) -> None:
        self._exchange, self._vehicle = exchange, vehicle
        self._mode: int | None = None  # at the last heartbeat
        self._asked_for: int | None = None
        self._stop_sent_at = -math.inf
        self._crossed: int | None = None  # the mode that someone chose as our stop was on its way

    def mode_was_taken(self) -> bool:
        """Call after each heartbeat. True, once, when someone else has changed the mode."""
        before, self._mode = self._mode, self._vehicle.mode
        if before in (None, self._mode):
            return False
        asked_for, self._asked_for = self._asked_for, None
        if self._mode != self._vehicle.stack.stop_mode:
            self._crossed = None if self._mode == asked_for else self._mode
        return self._mode != asked_for

    @property
    def has_overridden(self) -> bool:
        """Whether our stop has just arrived after someone else's change of mode."""
        is_recent = (
            abs(self._exchange.now - self._stop_sent_at) < _ON_ITS_WAY * self._exchange.timeout
        )
        is_stopped = self._vehicle.mode == self._vehicle.stack.stop_mode
        return is_recent and is_stopped and self._crossed is not None

    def give_back(self) -> Task[None]:
        mode, self._crossed = self._crossed, None
        assert mode is not None
        yield from self.set_mode(mode)

    def expect(self, mode: int) -> None:
        """A change to this mode is no take-over."""
        self._asked_for = mode

    def fresh_heartbeat(self) -> Task[None]:
        """Wait for one, so that a take-over of a moment ago is not overridden."""
        exchange, before = self._exchange, self._vehicle.heartbeats
        exchange.send_command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_HEARTBEAT)
        while self._vehicle.heartbeats == before:
            if self._vehicle.age("anything", exchange.now) > LINK_TIMEOUT:
                raise LinkLostError
            yield

    def _achieve(
        self,
        what: str,
        command: tuple[float, ...],
        is_done: Callable[[], bool],
        *,
        obstacle: Callable[[], str | None] = lambda: None,
        refusals: int = 1,
    ) -> Task[None]:
        """A command is never repeated blindly: each try follows a heartbeat."""
        exchange, begun = self._exchange, self._exchange.now
        for attempt in range(3 * TRIES):
            if attempt or self._vehicle.age("heartbeat", exchange.now) > 0.0:
                yield from self.fresh_heartbeat()
            if is_done():
                return
            if why := obstacle():
                raise RefusedError(why)
            if (yield from exchange.command(*command)):
                yield from exchange.pause(_REASONS_FOLLOW)
                if not (refusals := refusals - 1):
                    raise RefusedError(f"{what} was refused{self._vehicle.reasons(begun)}")
            elif is_done():
                return
        raise RefusedError(f"{what} had no effect{self._vehicle.reasons(begun)}")

    def set_mode(self, mode: int, obstacle: Callable[[], str | None] = lambda: None) -> Task[None]:
        stack = self._vehicle.stack
        yield from self._enter(mode, stack.mode_command(mode), obstacle, refusals=1)

    def stop(self) -> Task[None]:
        """The first try does not wait for a heartbeat, unless the last one is overdue."""
        exchange, vehicle, mode = self._exchange, self._vehicle, self._vehicle.stack.stop_mode
        if vehicle.mode != mode and vehicle.age("heartbeat", exchange.now) < _HEARTBEAT_DUE:
            exchange.send_command(*vehicle.stack.mode_command(mode))
        self._crossed = None
        for _ in self.set_mode(mode):
            self._stop_sent_at = exchange.now
            yield

    def start_mission(self, obstacle: Callable[[], str | None]) -> Task[None]:
        """PX4 refuses while it is still checking the mission."""
        stack = self._vehicle.stack
        yield from self._enter(stack.mission_mode, stack.takeoff_command(), obstacle, refusals=3)

    def _enter(
        self,
        mode: int,
        command: tuple[float, ...],
        obstacle: Callable[[], str | None],
        refusals: int,
    ) -> Task[None]:
        vehicle = self._vehicle
        if vehicle.mode == mode:
            return
        self.expect(mode)
        yield from self._achieve(
            f"the change to {vehicle.stack.mode_name(mode)}",
            command,
            lambda: vehicle.mode == mode,
            obstacle=obstacle,
            refusals=refusals,
        )

    def arm(self) -> Task[None]:
        command, begun = (mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1), self._exchange.now
        try:
            yield from self._achieve("arming", command, lambda: self._vehicle.armed)
        except LinkLostError:
            raise
        except RefusedError:  # PX4 says which check failed only when it is asked
            yield from self._ask_for_checks()
            raise RefusedError(f"arming was refused{self._vehicle.reasons(begun)}") from None

    def disarm(self) -> Task[None]:
        """Never forced, so that an autopilot in the air refuses it too."""
        vehicle, command = self._vehicle, (mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0)
        yield from self._achieve(
            "disarming", command, lambda: not (vehicle.armed and vehicle.on_ground)
        )

    def _ask_for_checks(self) -> Task[None]:
        yield from self._exchange.command(mavlink.MAV_CMD_RUN_PREARM_CHECKS)
        yield from self._exchange.pause(_CHECKS_TAKE)

    def run_checks(self) -> Task[None]:
        """Raises RefusedError if the vehicle could not arm in its present mode."""
        vehicle, begun = self._vehicle, self._exchange.now
        yield from self._ask_for_checks()
        if vehicle.is_ready is False:
            raise RefusedError(f"the vehicle is not ready to arm{vehicle.reasons(begun)}")

    def go_to_item(self, item: int) -> Task[bool]:
        """One try. Whether the autopilot confirmed it."""
        exchange, vehicle, begun = self._exchange, self._vehicle, self._exchange.now

        def is_current() -> bool:  # it may report the waypoint that follows a speed item
            is_answer = vehicle.heard.get("item", 0.0) >= begun + 0.5 * exchange.round_trip
            return is_answer and 0 <= vehicle.current_item - item <= 1

        result = None
        if vehicle.stack.sets_item_by_command:
            result = yield from exchange.command(mavlink.MAV_CMD_DO_SET_MISSION_CURRENT, item)
            if result == mavlink.MAV_RESULT_ACCEPTED:
                vehicle.current_item = item
            if result != mavlink.MAV_RESULT_UNSUPPORTED:
                return bool(
                    result == mavlink.MAV_RESULT_ACCEPTED or (result is None and is_current())
                )
        exchange.link.mav.mission_set_current_send(*exchange.link.target, item)
        return bool((yield from exchange.wait(is_current, 2.0 * exchange.timeout)))

    def set_speed(self, speed: float) -> Task[bool]:
        """One try. Whether an answer came."""
        return (yield from self._exchange.command(CHANGE_SPEED, *speed_params(speed))) is not None

    def face(self, heading: float) -> Task[bool]:
        """Likewise."""
        return (yield from self._exchange.command(CONDITION_YAW, *yaw_params(heading))) is not None
