"""The commands that move an aircraft, and the rule that it is the pilot's once the mode changes."""

from uav_planner.autopilot.link import mavlink
from uav_planner.autopilot.protocol import TIMEOUT, TRIES, Exchange, RefusedError, Task
from uav_planner.autopilot.telemetry import LINK_TIMEOUT, Telemetry
from uav_planner.model.mission_items import CHANGE_SPEED, Autopilot, speed_params


class InterruptedTaskError(Exception):
    """Control or the link was lost. What is left of the task must not be done."""


class Commands:
    def __init__(self, exchange: Exchange, vehicle: Telemetry) -> None:
        self._exchange, self._vehicle = exchange, vehicle
        self._expected: tuple[int, ...] = ()  # the modes that we found or asked for

    @property
    def in_control(self) -> bool:
        return bool(self._expected)

    def take_control(self) -> None:
        self._expected = (self._vehicle.mode,)

    def release(self) -> None:
        self._expected = ()

    def mode_was_taken(self) -> bool:
        """Call after each heartbeat. True, once, when someone else has changed the mode."""
        mode = self._vehicle.mode
        if self._expected and mode not in self._expected:
            self.release()
            return True
        if self._expected and mode == self._expected[-1]:
            self._expected = (mode,)
        return False

    def _confirm_control(self) -> Task[None]:
        """Wait for a heartbeat, so that a take-over of a moment ago is not overridden."""
        before = self._vehicle.heartbeats
        heard = yield from self._exchange.wait(
            lambda: self._vehicle.heartbeats > before, LINK_TIMEOUT
        )
        if not (heard and self.in_control):
            raise InterruptedTaskError

    def _command(self, command: int, *params: float, tries: int = TRIES) -> Task[int | None]:
        """The result, or None if none came."""
        for attempt in range(tries):
            if not self.in_control:
                raise InterruptedTaskError
            self._exchange.send_command(command, *params, confirmation=attempt)
            if ack := (
                yield from self._exchange.wait(lambda: self._exchange.answer(command), TIMEOUT / 2)
            ):
                return int(ack.result)
        return None

    def set_mode(self, mode: int) -> Task[None]:
        vehicle = self._vehicle
        px4 = vehicle.autopilot is Autopilot.PX4
        custom = (mode >> 16 & 0xFF, mode >> 24) if px4 else (mode,)
        for _ in range(2 * TRIES):
            yield from self._confirm_control()
            if vehicle.mode == mode:
                return
            self._expected = (vehicle.mode, mode)
            flag = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
            if (yield from self._command(mavlink.MAV_CMD_DO_SET_MODE, flag, *custom, tries=1)):
                self._expected = (vehicle.mode,)
                raise RefusedError("the change of mode was refused")
            if (yield from self._exchange.wait(lambda: vehicle.mode == mode, TIMEOUT / 2)):
                return
        raise InterruptedTaskError

    def arm(self) -> Task[None]:
        for _ in range(2 * TRIES):
            yield from self._confirm_control()
            if self._vehicle.armed:
                return
            if (yield from self._command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1, tries=1)):
                raise RefusedError("arming was refused")
        raise RefusedError("the vehicle did not arm")

    def start_mission(self) -> Task[None]:
        """This also sets the mode, so it is never repeated blindly. Most vehicles go without it."""
        for _ in range(TRIES):
            yield from self._confirm_control()
            if not self._vehicle.on_ground:
                return
            if (yield from self._command(mavlink.MAV_CMD_MISSION_START, tries=1)) is not None:
                return

    def set_current_item(self, item: int) -> Task[bool]:
        """Whether the autopilot confirmed it."""
        exchange, vehicle = self._exchange, self._vehicle
        result = yield from self._command(mavlink.MAV_CMD_DO_SET_MISSION_CURRENT, item, tries=2)
        if result == mavlink.MAV_RESULT_ACCEPTED:
            return True

        def is_current() -> bool:  # it may report the waypoint that follows a speed item
            return not vehicle.age("item", exchange.now) and 0 <= vehicle.current_item - item <= 1

        if not self.in_control:
            raise InterruptedTaskError
        exchange.link.mav.mission_set_current_send(*exchange.link.target, item)  # the older way
        return bool((yield from exchange.wait(is_current, TIMEOUT)))

    def set_speed(self, speed: float) -> Task[int | None]:
        return (yield from self._command(CHANGE_SPEED, *speed_params(speed), tries=2))
