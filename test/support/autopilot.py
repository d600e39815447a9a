"""What the two test autopilots share: MAVLink on loopback, and flying a list of items.

They are written from what ArduCopter and PX4 are documented or seen to do, and share no code with
the bridge. A test can do to one whatever it can do to a `Simulator`.
"""

import math
import socket

from pymavlink.dialects.v20 import ardupilotmega as mav

from support.motion import towards
from support.radio import Radio, free_port
from support.track import HOME, Track

WAYPOINT, LAND, TAKEOFF, CHANGE_SPEED = 16, 21, 22, 178
ACCEPTED, DENIED, FAILED = mav.MAV_RESULT_ACCEPTED, mav.MAV_RESULT_DENIED, mav.MAV_RESULT_FAILED
PAYLOAD = {183: "servo", 187: "actuator", 203: "photo", 211: "gripper", 2000: "photo"}
SPOOL_UP, IDLE_LIMIT = 3.5, 10.0  # s on the ground, armed
POWER, BATTERY = 165.0, 266400.0


class TestAutopilot:
    __test__ = False
    fence_is_on = False  # by what it reports

    def __init__(self, time=100.0, *, system=1, ready=True, **parameters):
        self.now, self.system, self.port = time, system, free_port()
        self.radio, self.track = Radio(), Track()
        self.track.origin = HOME
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self.out = mav.MAVLink(self, system, 1)
        self.parameters = self.PARAMETERS | parameters
        self.motion = self.MOTION(self.parameters)
        self.height = self.climb = self.energy_used = self._used_at_boot = 0.0
        self.mode, self.armed, self.in_failsafe = self.PILOT, False, False
        self.items, self.index, self.speed = [], 0, self.CRUISE
        self.fence_items = []
        self.acted = []  # the time and the kind of each payload item that has run
        self.cut_upload_at = self.refusal = None
        self.capacity, self.items_heard = 650, 0
        self.vehicle_type, self.is_deaf, self.home = mav.MAV_TYPE_QUADROTOR, False, 0j
        self.knows_charge, self.other_packs = True, []  # each is (function, per cent)
        self.commands, self.uploads, self.texts = [], 0, []
        self.ready_at = time + (0 if ready else self.BOOT)
        self._boot, self._peer = time, (0, 0)
        self._intervals, self._sent = dict(self.DEFAULT_STREAMS), {}
        self._incoming, self._wanted, self._asked_at, self._item_at = None, 0, 0.0, 0.0
        self._arrived_at = self._spooled_at = None
        self._armed_at = 0.0
        self.track.add_local(time, 0.0, 0.0, 0.0)

    def close(self):
        self._socket.close()

    def write(self, data):
        self.radio.send(self.now, self._to_bridge, data)

    def _to_bridge(self, data):
        self._socket.sendto(data, ("127.0.0.1", self.port))

    def _receive(self, data):
        for message in [] if self.is_deaf else self.out.parse_buffer(data) or []:
            self._peer = message.get_srcSystem(), message.get_srcComponent()
            getattr(self, f"on_{message.get_type().lower()}", lambda _: None)(message)

    def step(self, time):
        seconds, self.now = time - self.now, time
        while True:
            try:
                self.radio.send(time - seconds, self._receive, self._socket.recv(4096))
            except BlockingIOError:
                break
        self.radio.deliver(time)
        if self.armed and seconds:
            self._fly(seconds)
        place = self.motion.position
        self.track.add_local(time, place.real, place.imag, self.height)
        self._keep_asking()
        self._stream()
        self.radio.deliver(time)

    # What a pilot, another station or a fault can do

    def is_ready(self):
        return self.now >= self.ready_at

    def set_mode(self, mode):
        if mode != self.mode:
            self.mode = mode
            self.restart_item()

    def arm(self):
        if why := self.reason_not_to_arm():
            self.say(why)
        elif not self.armed:
            self.armed, self._armed_at, self._spooled_at = True, self.now, None
            self.home = self.motion.position
        return self.armed

    def drain_to(self, charge):
        self.energy_used = (1 - charge) * BATTERY

    def swap_battery(self, charge=1.0):
        self.reboot()
        self.energy_used = self._used_at_boot = (1 - charge) * BATTERY

    def reboot(self):
        """It forgets all but its mission and parameters."""
        self._boot, self.ready_at = self.now, self.now + self.BOOT
        self._intervals, self._used_at_boot = dict(self.DEFAULT_STREAMS), self.energy_used
        self.mode, self.index = self.PILOT, 0

    def set_parameter(self, name, value):
        self.parameters[name] = value

    def trip_failsafe(self):
        self.say("Battery failsafe")
        self.in_failsafe = True
        self.set_mode(self.RETURN)

    def upload(self, items):
        """On another port. Each item is (frame, command, four parameters, lat, lon, altitude)."""
        self.take_mission(
            [
                mav.MAVLink_mission_item_int_message(
                    0, 0, seq, frame, command, seq == 0, 1, *params, *degrees(lat, lon), height
                )
                for seq, (frame, command, *params, lat, lon, height) in enumerate(items)
            ]
        )

    def upload_fence(self, items):
        """Like `upload`. It holds the fence, but does not enforce it."""
        self.fence_items = [
            mav.MAVLink_mission_item_int_message(
                0, 0, seq, frame, command, 0, 1, *params, *degrees(lat, lon), 0, 1
            )
            for seq, (frame, command, *params, lat, lon, _) in enumerate(items)
        ]

    def say(self, text, severity=mav.MAV_SEVERITY_CRITICAL):
        self.texts.append(text)
        self.out.statustext_send(severity, text.encode())

    # Flight

    def restart_item(self):
        self._arrived_at = None
        self.motion.release()

    def go_to(self, index):
        self.index = index
        self.restart_item()

    def _fly(self, seconds):
        self.energy_used += POWER * seconds
        if self.is_outside_fence() and self.mode != self.RETURN:
            self.say("Circle fence breached", mav.MAV_SEVERITY_NOTICE)
            self.set_mode(self.RETURN)
        if self.mode == self.RETURN:
            self._land_at(self.home, seconds)
        elif self.mode == self.MISSION and self.may_run() and self.index < len(self.items):
            while self.items[self.index].command not in (WAYPOINT, LAND, TAKEOFF):
                self._do(self.items[self.index])
                self.index += 1
            if self._run(self.items[self.index], seconds):
                self.out.mission_item_reached_send(self.index)
                self.index, self._arrived_at = self.index + 1, None
        else:
            self.motion.hold(seconds)
            self.climb = 0.0
            self.armed = bool(self.height) or self.now < self._armed_at + IDLE_LIMIT

    def _do(self, item):
        if item.command == CHANGE_SPEED:
            self.speed = item.param2
        elif item.command in PAYLOAD:
            self.acted.append((self.now, PAYLOAD[item.command]))

    def _move_vertically(self, height, seconds):
        gap, motion = height - self.height, self.motion
        limit = (motion.climb_rate if gap > 0 else motion.descent_rate)(self.height)
        wanted = math.copysign(min(limit, math.sqrt(2 * abs(gap)) if height else limit), gap)
        self.climb = towards(self.climb, wanted, 1.2 * seconds).real
        self.height = max(self.height + self.climb * seconds, 0.0)
        return abs(gap) < 0.2

    def _land_at(self, place, seconds):
        if self.motion.fly(place, self.speed, seconds, radius=1.0) or not self.height:
            self._move_vertically(0.0, seconds)
            if not self.height:
                self.armed, self.climb, self.motion.velocity = False, 0.0, 0j
                self.on_landed()

    def _run(self, item, seconds):
        target = complex(*HOME.to_local(item.x / 1e7, item.y / 1e7))
        if item.command == TAKEOFF:
            self._spooled_at = self._spooled_at or self.now + SPOOL_UP
            self.motion.hold(seconds)
            return self.now >= self._spooled_at and self._move_vertically(item.z, seconds)
        if item.command == LAND:
            return self._land_at(target, seconds)
        assert self.height > 0, "told to fly to a waypoint from the ground"
        hover, is_last = self.hover_time(item), self.items[self.index + 1].command == LAND
        is_level = self._move_vertically(item.z, seconds)
        onward = None
        if is_level and not (hover or is_last):
            following = next(each for each in self.items[self.index + 1 :] if each.x > 1)
            onward = complex(*HOME.to_local(following.x / 1e7, following.y / 1e7))
        reached = self.motion.fly(target, self.speed, seconds, radius=item.param2, onward=onward)
        if reached and is_level and self._arrived_at is None:
            self._arrived_at = self.now
        return self._arrived_at is not None and self.now >= self._arrived_at + hover - 1e-6

    # Commands

    def on_command_long(self, message):
        command, result = message.command, ACCEPTED
        if command == mav.MAV_CMD_SET_MESSAGE_INTERVAL:
            self._intervals[int(message.param1)] = message.param2 / 1e6
        elif command == mav.MAV_CMD_REQUEST_MESSAGE:
            self._sent.pop(int(message.param1), None)
        elif command == mav.MAV_CMD_RUN_PREARM_CHECKS:
            if why := self.reason_not_to_arm():
                self.say(why)
        else:
            self.commands.append((self.now, command))
            result = self.obey(message)
        self.out.command_ack_send(command, result, 0, 0, *self._peer)

    def obey(self, message):
        if message.command == mav.MAV_CMD_COMPONENT_ARM_DISARM:
            if message.param1:
                return ACCEPTED if self.arm() else FAILED
            self.armed = bool(self.height)
            return FAILED if self.armed else ACCEPTED
        if message.command == CHANGE_SPEED and (message.param1, message.param3) == (1, -1):
            self.speed = message.param2
            return ACCEPTED
        return mav.MAV_RESULT_UNSUPPORTED

    def on_param_request_read(self, message):
        if (value := self.parameters.get(message.param_id)) is not None:
            self.out.param_value_send(message.param_id.encode(), *self.encode(value), 1, 0)

    def on_mission_set_current(self, message):
        self.commands.append((self.now, "set current"))
        if message.seq < len(self.items):
            self.go_to(message.seq)

    # Mission transfer

    def on_mission_count(self, message):
        self.commands.append((self.now, "upload"))
        if message.count > self.capacity or self.refusal == mav.MAV_MISSION_NO_SPACE:
            self.out.mission_ack_send(*self._peer, mav.MAV_MISSION_NO_SPACE)
        else:
            self.expect_items(0, message.count)

    def expect_items(self, first, end):
        self._incoming, self._wanted, self._item_at = [None] * end, first, self.now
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
            self.on_unexpected_item(item)
        elif item.seq == self.cut_upload_at:
            self._incoming = self.cut_upload_at = None
        elif result := self.refusal or self.fault_in(item):
            self._incoming = None
            self.out.mission_ack_send(*self._peer, result)
        else:
            self._incoming[item.seq], self._wanted, self._item_at = item, item.seq + 1, self.now
            self.items_heard += 1
            self.on_item_stored(item)
            if self._wanted < len(self._incoming):
                self._ask()
            else:
                items, self._incoming, self.uploads = self._incoming, None, self.uploads + 1
                self.out.mission_ack_send(*self._peer, mav.MAV_MISSION_ACCEPTED)
                self.on_upload_done(items)

    def on_upload_done(self, items):
        self.take_mission(items)

    def on_mission_clear_all(self, _message):
        self.commands.append((self.now, "clear"))
        self.items, self.index = [], 0
        self.out.mission_ack_send(*self._peer, mav.MAV_MISSION_ACCEPTED)

    def on_mission_request_list(self, message):
        items = self.fence_items if message.mission_type else self.items
        self.out.mission_count_send(*self._peer, len(items), message.mission_type)

    def on_mission_request_int(self, message):
        items = self.fence_items if message.mission_type else self.items
        if self._incoming or message.seq >= len(items):
            self.out.mission_ack_send(*self._peer, mav.MAV_MISSION_DENIED)
        else:
            item = items[message.seq]
            fields = [getattr(item, name) for name in item.get_fieldnames()[2:]]
            self.out.mission_item_int_send(*self._peer, *fields)

    # Telemetry

    def due(self, name):
        number = getattr(mav, f"MAVLINK_MSG_ID_{name}")
        since = self.now - self._sent.get(number, -math.inf)
        if due := since >= self._intervals.get(number, math.nan) - 1e-6:
            self._sent[number] = self.now
        return due

    def _stream(self):
        motion, out = self.motion, self.out
        if self.due("HEARTBEAT"):
            state = mav.MAV_STATE_CRITICAL if self.in_failsafe else mav.MAV_STATE_ACTIVE
            out.heartbeat_send(self.vehicle_type, self.KIND, 1 | 128 * self.armed, self.mode, state)
        if self.due("GLOBAL_POSITION_INT"):
            place = degrees_at(motion.position)
            speeds = motion.velocity.imag, motion.velocity.real, -self.climb
            height, boot = round(1e3 * self.height), round(1e3 * (self.now - self._boot))
            out.global_position_int_send(
                boot, *place, 488_000 + height, height, *(round(100 * v) for v in speeds), 9000
            )
        if self.due("HOME_POSITION"):
            out.home_position_send(*degrees_at(self.home), 488_000, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)
        if self.due("MISSION_CURRENT"):
            self.send_current()
        if self.due("EXTENDED_SYS_STATE"):
            out.extended_sys_state_send(0, 2 if self.height else 1)
        if self.due("SYS_STATUS"):
            fence = mav.MAV_SYS_STATUS_GEOFENCE * self.fence_is_on
            enabled = mav.MAV_SYS_STATUS_PREARM_CHECK | fence
            healthy = fence if self.reason_not_to_arm() else enabled
            out.sys_status_send(enabled, enabled, healthy, *[0] * 10)
        if self.due("BATTERY_STATUS"):
            charge = 1 - self.energy_used / BATTERY
            cells = [round(14_000 + 2800 * charge), *[0xFFFF] * 9]
            counted = self.energy_used - self._used_at_boot
            used = round(counted / 100)
            percent = int(100 * (1 - counted / BATTERY if self.COUNTS_FROM_BOOT else charge))
            percent = percent if self.knows_charge else -1
            out.battery_status_send(0, 0, 0, 0, cells, 1000, -1, used, percent)
            for number, (function, left) in enumerate(self.other_packs, 1):
                out.battery_status_send(number, function, 0, 0, cells, 1000, -1, -1, left)


def degrees(lat, lon):
    return round(lat * 1e7), round(lon * 1e7)


def degrees_at(place):
    """By a few corrections, since the exact way would take a quarter of each test's time."""
    lat, lon = HOME.lat, HOME.lon
    for _ in range(3):
        miss = place - complex(*HOME.to_local(lat, lon))
        lat, lon = lat + miss.imag / 111_180, lon + miss.real / 75_490
    return degrees(lat, lon)
