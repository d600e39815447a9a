"""The autopilots' own simulators, each in a network namespace that has nothing but loopback.

One of its MAVLink ports is relayed to the bridge. On the other, the test is a second station that
records the simulator's true track.
"""

import contextlib
import math
import os
import select
import signal
import socket
import struct
import subprocess
import sys
import time
from pathlib import Path

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from support.autopilot import PAYLOAD, degrees
from support.radio import Radio, free_port
from support.track import HOME, Track

SPEEDUP = float(os.environ.get("UAV_PLANNER_SPEEDUP", "8"))


class Simulator:
    def __init__(self, folder, *, speedup=SPEEDUP, home=HOME, **parameters):
        """PX4 keeps its own home, which is within a few metres of HOME."""
        if not os.environ.get(self.VARIABLE):
            pytest.skip(f"{self.VARIABLE} does not name a simulator's executable")
        self.executable = Path(os.environ[self.VARIABLE]).resolve(strict=True)
        self.folder, self._speedup, self._home = folder / self.VEHICLE, speedup, home
        self.folder.mkdir()
        self.port, self.radio, self.track = free_port(), Radio(), Track()
        self.now, self.last, self.texts, self.parameters = 0.0, {}, [], {}
        self.headings, self._timed_texts = [], []  # each with its time
        self.station = mav.MAVLink(self, 254, mav.MAV_COMP_ID_USER1)
        self.station.robust_parsing = True
        self._wanted, self._peers, self._mission = self.PARAMETERS | parameters, {}, []
        self._booted_at = 0.0  # our clock runs on through a reboot
        self._outside = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._outside.bind(("127.0.0.1", 0))
        self._launch()

    def _launch(self):
        ours, theirs = socket.socketpair()
        command, environment = self.command()
        isolate = [sys.executable, Path(__file__).with_name("isolate.py"), str(theirs.fileno())]
        with ours, (self.folder / "output").open("wb") as log:
            self.process = subprocess.Popen(
                ["unshare", "--map-root-user", "--net", *isolate, "14550,14551", *command],
                cwd=self.folder,
                env=os.environ | environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[theirs.fileno()],
            )
            theirs.close()
            numbers = socket.recv_fds(ours, 16, 2)[1]
        assert numbers, f"no network namespace: {(self.folder / 'output').read_text()}"
        self._bridge_side, self._station_side = (socket.socket(fileno=n) for n in numbers)

    def close(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        for each in (self._outside, self._bridge_side, self._station_side):
            each.close()

    @contextlib.contextmanager
    def paused(self):
        os.killpg(self.process.pid, signal.SIGSTOP)
        yield
        os.killpg(self.process.pid, signal.SIGCONT)

    def boot(self, ready=True):
        """Wait until it has our parameters and, unless told not to, until it could fly."""
        self.until(lambda: "HEARTBEAT" in self.last and len(self._peers) == 2)
        self.until(lambda: self.now, again=self.ask_for_streams)
        self.ask_for_streams()
        for name, value in self._wanted.items():
            self.set_parameter(name, value)
        if ready:
            self.until(self.is_ready)
        return self

    def until(self, condition, again=lambda: None, seconds=120):
        end, asked = time.monotonic() + seconds, 0.0
        while not (result := condition()):
            assert time.monotonic() < end, self.texts
            if time.monotonic() - asked > 0.5:
                again()
                asked = time.monotonic()
            self.pump(0.02)
        return result

    def pump(self, seconds=0.0):
        """Pass on what has come, waiting this long for the first of it."""
        assert self.process.poll() is None, (self.folder / "output").read_text()
        sockets = [self._outside, self._bridge_side, self._station_side]
        for _ in range(200):
            if not (ready := select.select(sockets, [], [], seconds)[0]):
                break
            seconds = 0.0
            for each in ready:
                data, sender = each.recvfrom(65536)
                if each is self._outside:
                    self.radio.send(self.now, self._to_simulator, data)
                    continue
                self._peers[each] = sender
                if each is self._bridge_side:
                    self.radio.send(self.now, self._to_bridge, data)
                else:
                    for message in self.station.parse_buffer(data) or []:
                        self._hear(message)
        self.radio.deliver(self.now)

    def _to_bridge(self, data):
        self._outside.sendto(data, ("127.0.0.1", self.port))

    def _to_simulator(self, data):
        self._bridge_side.sendto(data, self._peers[self._bridge_side])

    def write(self, data):
        self._station_side.sendto(data, self._peers[self._station_side])

    def _hear(self, message):
        kind = message.get_type()
        if message.get_srcSystem() != self.system:
            return
        self.last[kind] = message
        if kind == "ATTITUDE":
            if self._booted_at + message.time_boot_ms / 1e3 < self.now - 1:
                self._booted_at = self.now
            self.now = self._booted_at + message.time_boot_ms / 1e3
            self.headings.append((self.now, math.degrees(message.yaw) % 360))
        elif kind == self.TRUTH and self.now:
            self.track.add(self.now, *self.truth(message))
        elif kind == "STATUSTEXT":
            self.texts.append(message.text)
            self._timed_texts.append((self.now, message.text))
        elif kind == "PARAM_VALUE":
            self.parameters[message.param_id] = message.param_value
        elif kind.startswith("MISSION_REQUEST") and message.seq < len(self._mission):
            self.station.mission_item_int_send(self.system, 1, *self._mission[message.seq])

    @property
    def armed(self):
        return bool(self.last["HEARTBEAT"].base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def mode(self):
        return self.last["HEARTBEAT"].custom_mode

    def send(self, command, *params):
        self.station.command_long_send(self.system, 1, command, 0, *(*params, *[0] * 7)[:7])

    def ask_for_streams(self):
        rates = {"ATTITUDE": 10, self.TRUTH: 10} | dict.fromkeys(self.STATUS, 1)
        for name, rate in rates.items():
            self.send(mav.MAV_CMD_SET_MESSAGE_INTERVAL, number_of(name), 1e6 / rate)

    def set_parameter(self, name, value):
        encoded, kind = self.encode(value)
        self.parameters.pop(name, None)
        self.until(
            lambda: name in self.parameters,
            again=lambda: self.station.param_set_send(self.system, 1, name.encode(), encoded, kind),
        )

    def arm(self):
        self.send(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)

    def upload_fence(self, items):
        self.upload(items, mav.MAV_MISSION_TYPE_FENCE)
        self.until(lambda: "MISSION_ACK" in self.last)
        assert self.last["MISSION_ACK"].type == mav.MAV_MISSION_ACCEPTED

    def upload(self, items, kind=mav.MAV_MISSION_TYPE_MISSION):
        """Each item is (frame, command, four parameters, latitude, longitude, altitude)."""
        self._mission = [
            (seq, frame, command, seq == 0, 1, *params, *degrees(lat, lon), height, kind)
            for seq, (frame, command, *params, lat, lon, height) in enumerate(items)
        ]
        self.last.pop("MISSION_ACK", None)
        self.station.mission_count_send(self.system, 1, len(items), kind)

    def passes_its_checks(self):
        status = self.last.get("SYS_STATUS")
        return status and status.onboard_control_sensors_health & mav.MAV_SYS_STATUS_PREARM_CHECK


def number_of(name):
    return getattr(mav, f"MAVLINK_MSG_ID_{name}")


class ArduCopterSimulator(Simulator):
    VARIABLE, VEHICLE, TRUTH = "UAV_PLANNER_ARDUCOPTER", "quad", "SIM_STATE"
    STATUS = "SYS_STATUS", "EKF_STATUS_REPORT"
    PARAMETERS = {"BATT_FS_LOW_ACT": 2}  # noqa: RUF012
    MISSION, PILOT, RETURN = 3, 17, 6
    system = 1

    def command(self):
        stock = self.executable.parents[3] / "Tools/autotest/default_params/copter.parm"
        ours = {"BATT_CAPACITY": 12000, "LOG_BACKEND_TYPE": 0} | self._wanted
        (self.folder / "ours.parm").write_text("".join(f"{k} {v}\n" for k, v in ours.items()))
        command = [self.executable, "--model", "+", "--speedup", str(self._speedup), "--wipe"]
        command += [
            "--defaults",
            f"{stock},ours.parm",
            "--home",
            f"{self._home.lat},{self._home.lon},488,0",
        ]
        command += ["--serial0", "udpclient:127.0.0.1:14550"]
        return [*command, "--serial1", "udpclient:127.0.0.1:14551"], {}

    @property
    def acted(self):
        """The time and the kind of each payload item that has run. It names each as it starts."""
        names = {"ImageStartCapture": "photo", "SetServo": "servo", "Gripper": "gripper"}
        items = ((time, text.split()) for time, text in self._timed_texts if "Mission:" in text)
        return [(time, names[words[-1]]) for time, words in items if words[-1] in names]

    def truth(self, message):
        return message.lat_int / 1e7, message.lon_int / 1e7, message.alt

    def encode(self, value):
        return value, mav.MAV_PARAM_TYPE_REAL32

    def is_ready(self):
        estimator = self.last.get("EKF_STATUS_REPORT")
        return self.passes_its_checks() and estimator and estimator.flags & mav.EKF_POS_HORIZ_ABS

    def set_mode(self, mode):
        self.send(mav.MAV_CMD_DO_SET_MODE, 1, mode)

    def drain_to(self, charge):
        self.send(mav.MAV_CMD_BATTERY_RESET, 1, 100 * charge)

    def swap_battery(self):
        """By a reboot, after which it counts from a full charge."""
        before = self._booted_at
        self.send(mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1)
        self.until(lambda: self._booted_at != before, again=self.ask_for_streams)
        self.ask_for_streams()
        self.last.pop("EKF_STATUS_REPORT", None)

    def set_wind(self, east):
        self.set_parameter("SIM_WIND_T", 1)  # the same at every height
        self.set_parameter("SIM_WIND_DIR", 270 if east > 0 else 90)
        self.set_parameter("SIM_WIND_SPD", abs(east))

    def switch_fence_on(self):
        self.send(mav.MAV_CMD_DO_FENCE_ENABLE, 1)

    def trip_failsafe(self):
        for name, value in (("BATT_FS_LOW_ACT", 2), ("BATT_LOW_TIMER", 1), ("BATT_LOW_VOLT", 30)):
            self.set_parameter(name, value)


class Px4Simulator(Simulator):
    VARIABLE, VEHICLE, TRUTH = "UAV_PLANNER_PX4", "px4", "HIL_STATE_QUATERNION"
    STATUS = ("SYS_STATUS",)
    # As it comes, its battery lasts a minute, and its drag is too high for it to reach 10 m/s.
    PARAMETERS = {"SIM_BAT_DRAIN": 3000.0, "SIH_KDV": 0.2}  # noqa: RUF012
    MISSION, PILOT, RETURN = (4 << 16 | sub << 24 for sub in (4, 3, 5))
    # The instance names its lock files, so each worker has one that a user is unlikely to run.
    INSTANCE = 5 + int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 5
    system = INSTANCE + 1

    def command(self):
        # Found on the path before its own, which streams more than Python can read at this pace.
        (self.folder / "px4-rc.mavlink").write_text(
            "".join(f"mavlink start -m custom -r 400000 -u 1858{n} -o 1455{n}\n" for n in "01")
        )
        command = [self.executable, "-d", "-i", str(self.INSTANCE), "-w", self.folder]
        environment = {"PX4_SIM_MODEL": "sihsim_quadx", "PX4_SIMULATOR": "sihsim"}
        environment["PATH"] = f"{self.folder}{os.pathsep}{os.environ['PATH']}"
        environment["PX4_SIM_SPEED_FACTOR"] = str(round(self._speedup))
        return [*command, self.executable.parents[1] / "etc"], environment

    @property
    def acted(self):
        """Likewise, from the commands in its own log."""
        from pyulog import ULog

        (file,) = self.folder.glob("log/*/*.ulg")
        commands = ULog(str(file), ["vehicle_command"]).get_dataset("vehicle_command").data
        rows = zip(commands["timestamp"] / 1e6, commands["command"], strict=True)
        # It closes its gripper as it boots.
        return [(time, PAYLOAD[kind]) for time, kind in rows if kind in PAYLOAD and time > 3]

    def truth(self, message):
        return message.lat / 1e7, message.lon / 1e7, message.alt / 1e3

    def encode(self, value):
        if isinstance(value, int):  # sent byte for byte
            return struct.unpack("<f", struct.pack("<i", value))[0], mav.MAV_PARAM_TYPE_INT32
        return value, mav.MAV_PARAM_TYPE_REAL32

    def is_ready(self):
        return self.mode == self.PILOT and self.passes_its_checks()

    def set_mode(self, mode):
        self.send(mav.MAV_CMD_DO_SET_MODE, 1, mode >> 16 & 0xFF, mode >> 24)

    def drain_to(self, charge):
        self.set_parameter("SIM_BAT_MIN_PCT", 100.0 * charge)
        self.set_parameter("SIM_BAT_DRAIN", 2.0)

    def set_wind(self, east):
        self.set_parameter("SIH_WIND_E", float(east))

    def trip_failsafe(self):
        """Not the battery's: the planner would see that drain, and be home before it."""
        self.set_parameter("COM_FLT_TIME_MAX", 5)
