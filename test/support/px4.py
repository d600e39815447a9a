"""A test autopilot that behaves as PX4 does: 1.18's defaults, and 1.15's check of a mission."""

import math
import struct
import zlib

from pymavlink.dialects.v20 import ardupilotmega as mav

from support.autopilot import ACCEPTED, CHANGE_SPEED, DENIED, TestAutopilot
from support.motion import Px4Motion
from support.track import HOME

EVENT, CHECK_BYTES = 410, {410: 160, mav.MAVLINK_MSG_ID_MISSION_CURRENT: 28}
NO_VALID_MISSION, NO_GROUND_STATION = 0x0133BACC, 0x0167C97B


class Px4(TestAutopilot):
    KIND, VEHICLE, MOTION = mav.MAV_AUTOPILOT_PX4, "px4", Px4Motion
    MISSION, PILOT, RETURN = (4 << 16 | sub << 24 for sub in (4, 3, 5))
    PARAMETERS = {  # noqa: RUF012
        "MPC_XY_VEL_MAX": 12.0,
        "MPC_ACC_HOR": 3.0,
        "MPC_JERK_AUTO": 4.0,
        "MPC_Z_V_AUTO_UP": 3.0,
        "NAV_ACC_RAD": 10.0,
        "MIS_DIST_1WP": 900.0,
        "MIS_TKO_LAND_REQ": 0,
        "NAV_DLL_ACT": 0,
        "COM_LOW_BAT_ACT": 3,
        "GF_ACTION": 2,
        "GF_MAX_HOR_DIST": 0.0,
        "GF_MAX_VER_DIST": 0.0,
    }
    DEFAULT_STREAMS = (
        (mav.MAVLINK_MSG_ID_HEARTBEAT, 1.0),
        (mav.MAVLINK_MSG_ID_MISSION_CURRENT, 1.0),
    )
    CRUISE, BOOT, ASKS_AGAIN_AFTER, GIVES_UP_AFTER = 5.0, 30.0, 0.25, 5.0
    COUNTS_FROM_BOOT = False
    hears_ground_station, _is_valid, _mission_id = False, False, 0

    def on_heartbeat(self, message):
        self.hears_ground_station = message.type == mav.MAV_TYPE_GCS

    def say(self, text, severity=mav.MAV_SEVERITY_CRITICAL):
        if self.hears_ground_station:
            super().say(text + "\t", severity)

    def _send_raw(self, number, payload):
        """For what is newer than pymavlink's definitions."""
        seq, self.out.seq = self.out.seq, (self.out.seq + 1) % 256
        header = struct.pack("<BBBBBBHB", len(payload), 0, 0, seq, self.system, 1, number, 0)
        checksum = mav.x25crc(header + payload + bytes([CHECK_BYTES[number]])).crc
        self.write(b"\xfd" + header + payload + struct.pack("<H", checksum))

    def _lacks_ground_station(self):
        return self.parameters["NAV_DLL_ACT"] and not self.hears_ground_station

    def reason_not_to_arm(self):
        if not self.is_ready():
            return "Preflight Fail: ekf2 missing data"
        if self.in_failsafe:
            return "Preflight Fail: Low battery"
        return "Preflight Fail: No connection to the GCS" if self._lacks_ground_station() else None

    def on_command_long(self, message):
        if message.command == mav.MAV_CMD_RUN_PREARM_CHECKS and self._lacks_ground_station():
            self._send_raw(EVENT, struct.pack("<I", NO_GROUND_STATION))
        super().on_command_long(message)
        self._intervals[mav.MAVLINK_MSG_ID_HEARTBEAT] = 1.0  # its rate is fixed

    def may_run(self):
        return self._is_valid

    def on_landed(self):
        """It stays on its last item."""

    def is_outside_fence(self):
        return self.parameters["GF_ACTION"] > 1 and self._is_too_far(self.motion.position)

    def _is_too_far(self, place):
        return abs(place) > (self.parameters["GF_MAX_HOR_DIST"] or math.inf)

    def hover_time(self, item):
        return item.param1 + (4 if item.param4 == 0 else 0)  # turning to face north

    def encode(self, value):
        if isinstance(value, int):
            return struct.unpack("<f", struct.pack("<i", value))[0], mav.MAV_PARAM_TYPE_INT32
        return value, mav.MAV_PARAM_TYPE_REAL32

    def obey(self, message):
        starts = message.command == mav.MAV_CMD_MISSION_START
        if not starts and message.command != mav.MAV_CMD_DO_SET_MODE:
            return super().obey(message)
        mode = self.MISSION if starts else int(message.param2) << 16 | int(message.param3) << 24
        if mode == self.MISSION and self.armed and not self._is_valid:
            self.say("No valid mission")
            return DENIED
        self.set_mode(mode)
        return ACCEPTED if not starts or self.arm() else DENIED

    def on_mission_count(self, message):
        if self._incoming and self._wanted:
            self._item_at = self.now
            self.out.mission_ack_send(*self._peer, mav.MAV_MISSION_ERROR)
        else:
            super().on_mission_count(message)

    def on_mission_ack(self, message):
        if message.type == mav.MAV_MISSION_OPERATION_CANCELLED:
            self._incoming = None

    def on_mission_set_current(self, message):
        if not self._incoming:
            super().on_mission_set_current(message)

    def request_item(self, *address):
        self.out.mission_request_int_send(*address)

    def fault_in(self, item):
        wrong = item.command == CHANGE_SPEED and item.frame != mav.MAV_FRAME_MISSION
        return mav.MAV_MISSION_UNSUPPORTED if wrong else None

    def on_unexpected_item(self, item):
        """The last item again means that the answer to it was lost."""
        if not self._incoming:
            is_last = item.seq + 1 == self._wanted == len(self.items)
            result = mav.MAV_MISSION_ACCEPTED if is_last else mav.MAV_MISSION_ERROR
            self.out.mission_ack_send(*self._peer, result)

    def on_item_stored(self, _item):
        """Nothing takes effect until the upload is whole."""

    def take_mission(self, items):
        """The old mission is gone before the new one is checked."""
        mission_id = zlib.crc32(repr([(item.x, item.y, item.param1) for item in items]).encode())
        if self.items and mission_id == self._mission_id:
            return
        self.items, self._mission_id = items, mission_id
        self.go_to(next((item.seq for item in items if item.current), self.index))
        first = next(item for item in items if item.frame != mav.MAV_FRAME_MISSION)
        away = abs(complex(*HOME.to_local(first.x / 1e7, first.y / 1e7)) - self.motion.position)
        lacks_takeoff = self.parameters["MIS_TKO_LAND_REQ"] == 1 and first.command != 22
        places = (HOME.to_local(item.x / 1e7, item.y / 1e7) for item in items if item.x > 1)
        is_outside = any(self._is_too_far(complex(*place)) for place in places)  # any GF_ACTION
        self._is_valid = away < self.parameters["MIS_DIST_1WP"] and not (
            lacks_takeoff or is_outside
        )
        if not self._is_valid and self.mode == self.MISSION and self.height:
            self.say("Mission rejected")
            self._send_raw(EVENT, struct.pack("<I", NO_VALID_MISSION))
            self.set_mode(self.PILOT)

    def send_current(self):
        fields = self.index, len(self.items) or 0xFFFF, 0, 0, self._mission_id
        fields += (len(self.fence_items),)  # as the fence's id
        self._send_raw(mav.MAVLINK_MSG_ID_MISSION_CURRENT, struct.pack("<HHBBII", *fields))
