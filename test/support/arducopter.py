"""A test autopilot that behaves as ArduCopter 4.6 does."""

import math

from pymavlink.dialects.v20 import ardupilotmega as mav

from support.autopilot import ACCEPTED, FAILED, TAKEOFF, WAYPOINT, TestAutopilot
from support.motion import ArduCopterMotion

GUIDED = 4


class ArduCopter(TestAutopilot):
    KIND, VEHICLE, MOTION = mav.MAV_AUTOPILOT_ARDUPILOTMEGA, "quad", ArduCopterMotion
    MISSION, PILOT, RETURN = 3, 17, 6
    PARAMETERS = {  # noqa: RUF012
        "WPNAV_ACCEL": 250,
        "WPNAV_JERK": 1,
        "WPNAV_RADIUS": 200,
        "WPNAV_SPEED_UP": 250,
        "AUTO_OPTIONS": 0,
        "MIS_RESTART": 0,
        "FENCE_ENABLE": 0,
        "FENCE_AUTOENABLE": 0,
        "FENCE_TYPE": 7,
        "FENCE_RADIUS": 150,
        "FENCE_ALT_MAX": 100,
        "FENCE_MARGIN": 2,
        "FENCE_ALT_MIN": -10,
        "FENCE_TOTAL": 0,
        "BATT_FS_LOW_ACT": 2,
        "BATT_LOW_VOLT": 13.0,
        "BATT_LOW_MAH": 0,
    }
    DEFAULT_STREAMS = ((mav.MAVLINK_MSG_ID_HEARTBEAT, 1.0),)
    CRUISE, BOOT, ASKS_AGAIN_AFTER, GIVES_UP_AFTER = 10.0, 42.0, 1.0, 8.0
    COUNTS_FROM_BOOT, _started, _fence_switch = True, False, False

    @property
    def fence_is_on(self):
        return bool(self.parameters["FENCE_ENABLE"] or self._fence_switch)

    def switch_fence_on(self):
        """As a pilot's switch does, which leaves the parameter alone."""
        self._fence_switch = True

    def set_mode(self, mode):
        if mode != self.mode:
            self.speed = self.CRUISE  # a pause forgets the leg's speed
            if mode == self.MISSION and self.parameters["MIS_RESTART"]:
                self.index = 1
        super().set_mode(mode)

    def set_wind(self, east):
        """It sends no estimate of it."""
        self.motion.wind = complex(east)

    def reason_not_to_arm(self):
        if self.in_failsafe:
            return "PreArm: Battery failsafe"
        if self.mode == self.MISSION and not self.parameters["AUTO_OPTIONS"] & 1:
            return "Arm: AUTO mode not armable"
        if self.mode in (self.MISSION, GUIDED) and not self.is_ready():
            return "PreArm: Need Position Estimate"
        return None

    def may_run(self):
        return self.height or self._started or self.parameters["AUTO_OPTIONS"] & 2

    def on_landed(self):
        self.index, self._started = 1, False

    def is_outside_fence(self):
        radius = self.parameters["FENCE_RADIUS"]
        return self.fence_is_on and abs(self.motion.position) > radius

    def hover_time(self, item):
        return math.floor(item.param1)

    def encode(self, value):
        return value, mav.MAV_PARAM_TYPE_REAL32

    def obey(self, message):
        if message.command == mav.MAV_CMD_DO_SET_MODE:
            self.set_mode(int(message.param2))
        elif message.command == mav.MAV_CMD_MISSION_START:
            if not any(item.command == TAKEOFF for item in self.items[1:2]):
                self.say("Auto: Missing Takeoff Cmd")
                return FAILED
            self.set_mode(self.MISSION)
            self._started = self.armed
        elif message.command == mav.MAV_CMD_DO_SET_MISSION_CURRENT:
            if message.param1 >= len(self.items):
                return FAILED
            self.go_to(int(message.param1))
        else:
            return super().obey(message)
        return ACCEPTED

    def request_item(self, *address):
        self.out.mission_request_send(*address)

    def fault_in(self, _item):
        return None

    def on_unexpected_item(self, _item):
        result = mav.MAV_MISSION_INVALID_SEQUENCE if self._incoming else mav.MAV_MISSION_ERROR
        self.out.mission_ack_send(*self._peer, result)

    def on_mission_count(self, message):
        if message.count < len(self.items) and self.refusal != mav.MAV_MISSION_NO_SPACE:
            self._change(self.items[: message.count])
        super().on_mission_count(message)

    def on_mission_write_partial_list(self, message):
        self.commands.append((self.now, "upload"))
        if self._incoming:
            self.out.mission_ack_send(*self._peer, mav.MAV_MISSION_DENIED)
        elif message.start_index <= message.end_index <= len(self.items):
            self.expect_items(message.start_index, message.end_index + 1)
        else:
            self.out.mission_ack_send(*self._peer, mav.MAV_MISSION_ERROR)

    def on_item_stored(self, item):
        """Items take effect one by one, and the item number stays what it was."""
        self._change([*self.items[: item.seq], item, *self.items[item.seq + 1 :]])

    def on_upload_done(self, _items):
        self.take_mission(self.items)

    def take_mission(self, items):
        self._change(items)
        self.index = max(self.index, 1)
        self.say("Flight plan received", mav.MAV_SEVERITY_INFO)

    def _change(self, items):
        """Any write starts the waypoint again, even one that changes nothing."""
        self.items = items
        is_on_leg = self.index < len(items) and items[self.index].command == WAYPOINT
        if self.mode == self.MISSION and is_on_leg:
            self.say("Auto mission changed, restarted command")
            self.restart_item()

    def send_current(self):
        self.out.mission_current_send(self.index, max(len(self.items) - 1, 0))
