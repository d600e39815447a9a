"""A test autopilot: the mock's physics behind MAVLink on loopback, with the real ones' quirks.

It is written from what ArduCopter and PX4 are documented or seen to do, and shares no protocol code
with the bridge.
"""

import math
import random
import socket
from dataclasses import replace

from pymavlink.dialects.v20 import ardupilotmega as mav

from uav_planner.model import preset
from uav_planner.model.frames import Origin
from uav_planner.sim.airframe import Airframe, Conditions

HOME = Origin(47.3977, 8.5456)
WAYPOINT, LAND, TAKEOFF, CHANGE_SPEED = 16, 21, 22, 178


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class TestAutopilot:
    __test__ = False

    def __init__(self, time, *, loss=0.0, seed=0, system=1, port=None):
        """`port` is where the bridge listens."""
        self.port = port or free_port()
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self.out = mav.MAVLink(self, system, 1)
        self.airframe = Airframe(
            self.VEHICLE, Conditions(wind=(1.5, -1.0), gust=0.5, seed=seed), (0, 0), time
        )
        self.parameters = dict(self.PARAMETERS)
        self.loss, self.link_up, self.cut_upload_at, self.refusal = loss, True, None, None
        self.mode, self.armed, self.items, self.index = self.MANUAL, False, [], 0
        self.speed, self.speed_cap = self.VEHICLE.max_speed, 12.0
        self.hovers = []  # (x, y, began, ended) of each completed waypoint
        self.commands, self.uploads, self.flew_half_written = [], 0, False
        self._random, self._boot = random.Random(seed), time
        self._intervals, self._sent = dict(self.DEFAULT_STREAMS), {}
        self._incoming, self._wanted, self._asked_at, self._item_at = None, 0, 0.0, 0.0
        self._half_written, self._arrived_at, self._spooled_at = False, None, 0.0
        self._reached = []

    def close(self):
        self._socket.close()

    def _carries(self):
        return self.link_up and self._random.random() >= self.loss

    def write(self, data):
        if self._carries():
            self._socket.sendto(data, ("127.0.0.1", self.port))

    @property
    def now(self):
        return self.airframe.time

    def step(self, time):
        while True:
            try:
                data = self._socket.recv(4096)
            except BlockingIOError:
                break
            if self._carries():
                for message in self.out.parse_buffer(data) or []:
                    self._peer = message.get_srcSystem(), message.get_srcComponent()
                    getattr(self, f"on_{message.get_type().lower()}", lambda _: None)(message)
        while time - self.now > 1e-6:
            self._fly(time - self.now)
        self._keep_asking()
        self._stream()

    # Flight

    def set_mode(self, mode):
        self.mode, self._arrived_at = mode, None

    def _fly(self, seconds):
        airframe = self.airframe
        if not self.armed:
            airframe.rest(seconds)
        elif self.mode != self.AUTO or self.index >= len(self.items) or self.now < self._spooled_at:
            airframe.hover(seconds)
        else:
            self.flew_half_written |= self._half_written
            if self._run(self.items[self.index], seconds):
                self.index, self._arrived_at = self.index + 1, None

    def _run(self, item, seconds):
        airframe = self.airframe
        if item.command == CHANGE_SPEED:
            self.speed = item.param2
            return True
        if item.command == TAKEOFF:
            return airframe.move_vertically(item.z, seconds)
        if item.command == LAND:
            if airframe.move_vertically(0.0, seconds):
                self.armed, self.index = False, 0
            return False
        assert airframe.height > 0, "told to fly to a waypoint from the ground"
        if self._arrived_at is None:
            target = HOME.to_local(item.x / 1e7, item.y / 1e7)
            if airframe.fly_to(target, min(self.speed, self.speed_cap), seconds):
                self._arrived_at = self.now
            return False
        left = self._arrived_at + self.VEHICLE.settling_time + self.hover_time(item) - self.now
        if left > 1e-6:
            airframe.hover(min(left, seconds))
            return False
        self.hovers.append((*airframe.position, self._arrived_at, self.now))
        self._reached = self.reached_messages()
        return True

    # Commands

    def on_command_long(self, message):
        command, result = message.command, mav.MAV_RESULT_ACCEPTED
        if command == mav.MAV_CMD_SET_MESSAGE_INTERVAL:
            self._intervals[int(message.param1)] = message.param2 / 1e6
        else:
            self.commands.append((self.now, command))
            if command == mav.MAV_CMD_DO_SET_MODE:
                self.set_mode(self.mode_from(message))
            elif command == mav.MAV_CMD_COMPONENT_ARM_DISARM and self.may_arm():
                if not self.armed:
                    self.armed, self._spooled_at = True, self.now + self.VEHICLE.takeoff_time
            elif command == mav.MAV_CMD_MISSION_START:
                self.mode = self.AUTO
            elif command == mav.MAV_CMD_DO_SET_MISSION_CURRENT:
                self.index, self._arrived_at = int(message.param1), None
            elif command == CHANGE_SPEED and (message.param1, message.param3) == (1, -1):
                self.speed = message.param2
            else:
                result = mav.MAV_RESULT_FAILED
        self.out.command_ack_send(command, result, 0, 0, *self._peer)

    def on_param_request_read(self, message):
        if message.param_id in self.parameters:
            self.out.param_value_send(
                message.param_id.encode(), self.parameters[message.param_id], 9, 1, 0
            )

    # Mission transfer

    def on_mission_count(self, message):
        self.commands.append((self.now, "upload"))
        self._incoming, self._wanted, self._item_at = [None] * message.count, 0, self.now
        self._ask()

    def _ask(self):
        self._asked_at = self.now
        self.request_item(*self._peer, self._wanted)

    def _keep_asking(self):
        if self._incoming and self.now - self._item_at > self.GIVES_UP_AFTER:
            self._incoming = None
            self.out.mission_ack_send(*self._peer, mav.MAV_MISSION_OPERATION_CANCELLED)
        elif self._incoming and self.now - self._asked_at > self.ASKS_AGAIN_AFTER:
            self._ask()

    def on_mission_item_int(self, item):
        if not self._incoming or item.seq != self._wanted:
            self.on_unexpected_item()
        elif item.seq == self.cut_upload_at:
            self._incoming = self.cut_upload_at = None
        elif result := self.refusal or self.fault_in(item):
            self._incoming = None
            self.out.mission_ack_send(*self._peer, result)
        else:
            self._incoming[item.seq], self._wanted, self._item_at = item, item.seq + 1, self.now
            self.on_item_stored(item)
            if self._wanted < len(self._incoming):
                self._ask()
            else:
                self.items, self._incoming, self._half_written = self._incoming, None, False
                self.uploads += 1
                self.on_upload_complete()
                self.out.mission_ack_send(*self._peer, mav.MAV_MISSION_ACCEPTED)

    def on_mission_request_list(self, _message):
        self.out.mission_count_send(*self._peer, len(self.items))

    def on_mission_request_int(self, message):
        item = self.items[message.seq]
        fields = [getattr(item, name) for name in item.get_fieldnames()[2:]]
        self.out.mission_item_int_send(*self._peer, *fields)

    # Telemetry

    def _due(self, number):
        due = (
            self.now - self._sent.get(number, -math.inf)
            >= self._intervals.get(number, math.nan) - 1e-6
        )
        if due:
            self._sent[number] = self.now
        return due

    def _stream(self):
        airframe, out = self.airframe, self.out
        if self._reached:
            out.mission_item_reached_send(self._reached.pop())
        if self._due(mav.MAVLINK_MSG_ID_HEARTBEAT):
            out.heartbeat_send(
                mav.MAV_TYPE_QUADROTOR, self.KIND, 1 | 128 * self.armed, self.mode, 4
            )
        if self._due(mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT):
            lat, lon = (round(1e7 * part) for part in HOME.to_geodetic(*airframe.position))
            east, north = (round(100 * part) for part in airframe.velocity)
            height, boot = round(1e3 * airframe.height), round(1e3 * (self.now - self._boot))
            down = round(-100 * airframe.climb_rate)
            out.global_position_int_send(
                boot, lat, lon, 488_000 + height, height, north, east, down, 9000
            )
        if self._due(mav.MAVLINK_MSG_ID_MISSION_CURRENT):
            out.mission_current_send(self.index)
        if self._due(mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE):
            out.extended_sys_state_send(0, 2 if airframe.height else 1)
        if self._due(mav.MAVLINK_MSG_ID_BATTERY_STATUS):
            cells = [round(14_000 + 2800 * airframe.charge), *[0xFFFF] * 9]
            used, percent = round(airframe.energy_used / 100), int(100 * airframe.charge)
            out.battery_status_send(0, 0, 0, 0, cells, 1000, -1, used, percent)
        self.stream_wind(*airframe.conditions.wind)


class ArduCopter(TestAutopilot):
    KIND, MANUAL, AUTO = mav.MAV_AUTOPILOT_ARDUPILOTMEGA, 5, 3
    VEHICLE = preset("quad")
    PARAMETERS = (
        ("WPNAV_SPEED", 1000),
        ("WPNAV_ACCEL", 250),
        ("WPNAV_JERK", 1),
        ("AUTO_OPTIONS", 3),
    )
    DEFAULT_STREAMS = ((mav.MAVLINK_MSG_ID_HEARTBEAT, 1.0),)
    ASKS_AGAIN_AFTER, GIVES_UP_AFTER = 1.0, 8.0

    def set_mode(self, mode):
        if mode != self.mode:
            self.speed = self.VEHICLE.max_speed  # a pause forgets the leg's speed
        super().set_mode(mode)

    def mode_from(self, message):
        return int(message.param2)

    def may_arm(self):
        return self.mode != self.AUTO or self.parameters["AUTO_OPTIONS"] == 3

    def hover_time(self, item):
        return math.floor(item.param1)

    def reached_messages(self):
        return [self.index + 1]

    def request_item(self, *address):
        self.out.mission_request_send(*address)

    def fault_in(self, _item):
        return None

    def on_unexpected_item(self):
        result = mav.MAV_MISSION_INVALID_SEQUENCE if self._incoming else mav.MAV_MISSION_ERROR
        self.out.mission_ack_send(*self._peer, result)

    def on_item_stored(self, item):
        """Items take effect one by one, and the item number stays what it was."""
        self.items[item.seq : item.seq + 1] = [item]
        self._half_written = True

    def on_upload_complete(self):
        self.index = max(self.index, 1)

    def stream_wind(self, east, north):
        if self._due(mav.MAVLINK_MSG_ID_WIND):
            self.out.wind_send(math.degrees(math.atan2(-east, -north)), math.hypot(east, north), 0)


class Px4(TestAutopilot):
    KIND, MANUAL, AUTO = mav.MAV_AUTOPILOT_PX4, 3 << 16, 4 << 16 | 4 << 24
    VEHICLE = replace(preset("quad"), max_acceleration=3, max_jerk=4, climb_speed=3)
    PARAMETERS = (("MPC_XY_VEL_MAX", 12), ("MPC_ACC_HOR", 3), ("MPC_JERK_AUTO", 4))
    DEFAULT_STREAMS = (
        (mav.MAVLINK_MSG_ID_HEARTBEAT, 1.0),
        (mav.MAVLINK_MSG_ID_MISSION_CURRENT, 1.0),
    )
    ASKS_AGAIN_AFTER, GIVES_UP_AFTER = 0.25, 5.0
    holds = False  # as when it has judged an accepted mission infeasible

    def on_command_long(self, message):
        super().on_command_long(message)
        self._intervals[mav.MAVLINK_MSG_ID_HEARTBEAT] = 1.0  # its rate is fixed

    def _run(self, item, seconds):
        if self.holds:
            return self.airframe.hover(seconds)
        return super()._run(item, seconds)

    def mode_from(self, message):
        return int(message.param2) << 16 | int(message.param3) << 24

    def may_arm(self):
        return True

    def hover_time(self, item):
        return item.param1 + (0 if math.isnan(item.param4) else 4)  # turning to the given yaw

    def reached_messages(self):
        return [self.index] * 10

    def request_item(self, *address):
        self.out.mission_request_int_send(*address)

    def fault_in(self, item):
        wrong = item.command == CHANGE_SPEED and item.frame != mav.MAV_FRAME_MISSION
        return mav.MAV_MISSION_UNSUPPORTED if wrong else None

    def on_unexpected_item(self):
        if self._incoming:
            self._ask()

    def on_item_stored(self, _item):
        """Nothing takes effect until the upload is whole."""

    def on_upload_complete(self):
        self.index = next((item.seq for item in self.items if item.current), self.index)
        self._arrived_at = None

    def stream_wind(self, east, north):
        if self._due(mav.MAVLINK_MSG_ID_WIND_COV):
            self.out.wind_cov_send(0, north, east, 0, 0, 0, 0, 0, 0)
